"""Preconditioned L-BFGS on f(P) = ½‖A(PPᵀ) − d‖², with the trace ‖P‖² held or free.

With D orthogonal to P and ν = ‖D‖² / ‖P‖², the point (P + tD) / √(1 + νt²) has the trace of P and
the residual (r + 2tb + t²(c − νd)) / (1 + νt²). Its squared norm is a quartic over a square, so
one pass over the edges gives an exact line search and the new residual. A free trace is ν = 0.
"""

from collections import deque

import numpy as np

from edmstudio.geometry.operator import padded
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.jit import kernel
from edmstudio.starts.pareto.problem import Problem, centred, column_dots, principal

MEMORY = 6


class Descent:
    def __init__(self, problem: Problem, factor: Array, *, hold_trace: bool) -> None:
        self._problem, self._hold_trace = problem, hold_trace
        self.factor = padded(principal(factor)[1])
        self.residual = problem.operator.apply(self.factor) - problem.squares
        self.misfit = float(np.linalg.norm(self.residual))
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=MEMORY)
        self._update_gradient()
        self.spreading = self.multiplier >= 0 or not hold_trace
        # The Hessian's block for one column is about A*(r + 2Δ²), with Δ the edges' extents in it.
        edges = len(self.residual)
        pulls = problem.operator.adjoint_product(np.ones(edges), self.factor)
        extents = column_dots(self.factor, pulls) / edges
        self._softness = 1 / (2 * extents + self.misfit / edges**0.5 + 1e-3 * extents.max())

    def step(self) -> float:
        """Take one step, and return by how much the misfit fell."""
        before, factor, gradient = self.misfit, self.factor, self._gradient
        self._move(self._direction())
        moved, change = self.factor - factor, self._gradient - gradient
        curvature = float(np.vdot(moved, change))
        if curvature > 0:
            self._pairs.append((moved, change, curvature))
        else:
            self._pairs.clear()
        return before - self.misfit

    def _move(self, direction: Array) -> None:
        """Go to the least misfit along a direction, which is tangent if the trace is held."""
        size, trace = np.vdot(direction, direction), np.vdot(self.factor, self.factor)
        if not size > 0:
            return
        direction = direction * np.sqrt(trace / size)
        growth = float(self._hold_trace)
        mixed, squares = self._problem.operator.along(self.factor, direction)
        sums = _line_sums(self.residual, mixed, squares, self._problem.squares, growth)
        length = _best_length(np.array(sums), growth)
        shrink = 1 / (1 + growth * length**2)
        self.factor = (self.factor + length * direction) * np.sqrt(shrink)
        self.residual = _combine(self.residual, mixed, squares, length, shrink)
        self.misfit = float(np.linalg.norm(self.residual))
        self._update_gradient()

    def _update_gradient(self) -> None:
        pulls = self._problem.operator.adjoint_product(self.residual, self.factor)
        self.multiplier = float(np.vdot(pulls, self.factor) / np.vdot(self.factor, self.factor))
        self._gradient = pulls - self.multiplier * self.factor if self._hold_trace else pulls

    def _direction(self) -> Array:
        direction, shares = -self._gradient, []
        for moved, change, curvature in reversed(self._pairs):
            shares.append(np.vdot(moved, direction) / curvature)
            direction -= shares[-1] * change
        direction = self._problem.precondition(direction, self.spreading) * self._softness
        for (moved, change, curvature), share in zip(self._pairs, shares[::-1], strict=True):
            direction += (share - np.vdot(change, direction) / curvature) * moved
        size, direction = np.vdot(direction, direction), centred(direction)
        if self._hold_trace:
            along = np.vdot(direction, self.factor) / np.vdot(self.factor, self.factor)
            direction -= along * self.factor
        # At a stationary point only rounding errors are left, and they are not tangent.
        return direction * (np.vdot(direction, direction) > 1e-12 * size)


def _best_length(sums: Array, growth: float) -> float:
    """The t that minimises (s₀ + s₁t + … + s₄t⁴) / (1 + νt²)², for ν = `growth`."""
    s0, s1, s2, s3, s4 = sums
    slope = [
        -growth * s3,
        4 * s4 - 2 * growth * s2,
        3 * (s3 - growth * s1),
        2 * s2 - 4 * growth * s0,
        s1,
    ]
    lengths = np.append(0.0, np.roots(slope).real.clip(-1e6, 1e6))
    # The change from s₀ is formed directly, since near the end it is lost in s₀'s rounding.
    change = np.polyval([s4 - growth**2 * s0, s3, s2 - 2 * growth * s0, s1, 0], lengths)
    return float(lengths[np.argmin(change / (1 + growth * lengths**2) ** 2)])


@kernel
def _line_sums(
    residual: Array, mixed: Array, squares: Array, targets: Array, growth: float
) -> tuple[float, float, float, float, float]:
    """The coefficients of ‖r + 2tb + t²q‖². Overwrites c, in `squares`, with q = c − νd."""
    s0 = s1 = s2 = s3 = s4 = 0.0
    for edge in range(len(residual)):
        r, b, q = residual[edge], mixed[edge], squares[edge] - growth * targets[edge]
        squares[edge] = q
        s0 += r * r
        s1 += 4 * r * b
        s2 += 4 * b * b + 2 * r * q
        s3 += 4 * b * q
        s4 += q * q
    return s0, s1, s2, s3, s4


@kernel
def _combine(residual: Array, mixed: Array, rest: Array, length: float, shrink: float) -> Array:
    """The residual at t = `length`, written over `rest`."""
    for edge in range(len(residual)):
        rest[edge] = shrink * (residual[edge] + length * (2 * mixed[edge] + length * rest[edge]))
    return rest
