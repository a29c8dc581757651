"""Weighted least squares on plain distances, by preconditioned L-BFGS.

An edge of reading d and fitted length ℓ pulls with the force w (ℓ − d) / (1 + κℓ²). With κ = 0
that is ordinary weighted least squares. With κ > 0 the weights follow the fitted lengths, as
relative noise asks, and the forces are still those of one potential, so no outer loop of
reweighting is needed. Far beyond the reading the weight stops falling, or a torn piece could drift
away at almost no cost. The potential's change over a step is summed edge by edge under the mean
of the old and new weights, which is exact for κ = 0 and loses no digits near the minimum.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from edmstudio.adjust.preconditioner import Preconditioner
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Positions, RefinementStep, Steps
from edmstudio.runtime.jit import kernel
from edmstudio.runtime.workers import SERIAL, Workers, spans

_EDGES_A_TASK = 100_000
_MEMORY = 6
_EXACT = 1e-13


@dataclass(frozen=True, eq=False)
class Fit:
    positions: Array
    converged: bool


@dataclass(frozen=True, eq=False)
class _State:
    positions: Array
    fitted: Array
    gradient: Array
    change: float
    """Of the potential, since the state before."""
    weighted_squares: float
    squares: float


def fit(
    graph: Graph,
    positions: Array,
    weights: Array,
    workers: Workers = SERIAL,
    *,
    tolerance: float | None = None,
    most_steps: int = 1000,
) -> Steps[Fit]:
    """Minimize Σ weights × (length − reading)² from `positions`, with the anchors held there."""
    return Fitter(graph, workers).run(positions, weights, 0.0, tolerance, most_steps)


class Fitter:
    """Fits one graph again and again, keeping what does not change between fits."""

    def __init__(self, graph: Graph, workers: Workers) -> None:
        self.graph, self.workers = graph, workers
        self._preconditioner = Preconditioner(graph, workers)
        self._factored_at = np.zeros(0)
        self._factored_weights = np.zeros(0)
        self._sample = slice(None, None, 1 + len(graph.lengths) // 2000)
        self._tasks = [
            (start, stop, int(graph.first[start]), int(graph.second[start:stop].max()) + 1)
            for start, stop in spans(len(graph.lengths), max(_EDGES_A_TASK, graph.size // 2))
        ]

    def run(
        self,
        positions: Array,
        weights: Array,
        falloff: float = 0.0,
        tolerance: float | None = None,
        most_steps: int = 1000,
    ) -> Steps[Fit]:
        """Descend until steps gain less than `tolerance`, in units of χ².

        `falloff` is κ. The default tolerance is full precision for a small graph, and a small
        fraction of a standard deviation in the softest direction for a large one.
        """
        graph, preconditioner = self.graph, self._preconditioner
        count = max(len(graph.lengths), 1)
        if tolerance is None:
            # Among very many nodes a few always creep on, long after the map has settled.
            slack = np.clip(graph.size / 10_000, 1, 10)
            tolerance = 1e-14 if preconditioner.is_exact else 5e-7 * graph.size * slack
        positions = np.array(positions, dtype=float, order="C")
        weights = np.ascontiguousarray(weights, dtype=float)
        state = self._evaluate(positions, graph.fitted_lengths(positions), weights, falloff)
        exact = _EXACT * max(1.0, float(np.abs(positions).max()))
        history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        lifetime = 4 if preconditioner.is_exact else 40
        damping, age, calm = 3e-3, lifetime, 0
        if not preconditioner.is_exact and not self._is_stale(state, weights, falloff):
            age = 0
        for iteration in range(most_steps):
            yield RefinementStep(iteration, float(np.sqrt(state.squares / count)))
            if calm >= 2 or state.squares <= count * exact**2:
                return Fit(state.positions, True)
            if age >= lifetime or (age % 4 == 3 and self._is_stale(state, weights, falloff)):
                if not preconditioner.is_exact:
                    # H leaves out the edges' stiffness across their length, which is their strain.
                    strain = np.sqrt(state.squares / np.vdot(state.fitted, state.fitted))
                    damping = max(damping, float(np.clip(1.3 * strain, 1e-3, 0.3)))
                current = weights / (1 + falloff * state.fitted**2)
                preconditioner.update(state.positions, current, damping)
                self._factored_at = state.positions
                self._factored_weights = current[self._sample].copy()
                damping, age = max(damping / 10, 1e-10), 0
                if preconditioner.is_exact:
                    history.clear()
            age += 1
            direction = self._direction(state, history)
            slope = float(np.vdot(direction, state.gradient))
            if not slope < 0:
                return Fit(state.positions, True)
            step = 1.0
            for _ in range(12):
                moved = state.positions + step * direction
                trial = self._evaluate(moved, state.fitted, weights, falloff)
                if trial.change <= 1e-4 * step * slope:
                    break
                lowest = -slope * step**2 / (2 * (trial.change - slope * step))
                step = min(max(lowest, 0.05 * step), 0.5 * step) if lowest > 0 else 0.05 * step
            else:
                if age == 1 and not history:
                    return Fit(state.positions, True)  # Rounding hides any further gain.
                step, trial = 0.0, state
                history.clear()
            if step < 0.1 and (age > 2 or preconditioner.is_exact or step == 0):
                damping, age = min(damping * 100, 0.3), lifetime
            if step > 0:
                shift, swing = step * direction, trial.gradient - state.gradient
                curvature = float(np.vdot(shift, swing))
                if curvature > -1e-3 * step * slope:
                    history.append((shift, swing, curvature))
                gain = -slope * count
                calm = calm + 1 if gain <= tolerance * trial.weighted_squares else 0
                state = trial
                yield Positions("refinement", state.positions)
        return Fit(state.positions, False)

    def _is_stale(self, state: _State, weights: Array, falloff: float) -> bool:
        """Whether many edges have turned or changed weight since the last factoring."""
        before, after, rows = self._factored_at, state.positions, self._sample
        if not len(before):
            return True
        first, second = self.graph.first[rows], self.graph.second[rows]
        old, new = before[first] - before[second], after[first] - after[second]
        turned = np.sum((new - old) ** 2, axis=1) > 0.1 * np.sum(new**2, axis=1)
        now, then = weights[rows] / (1 + falloff * state.fitted[rows] ** 2), self._factored_weights
        return bool(turned.mean() > 0.1 or np.mean(np.abs(now - then) > 0.3 * (now + then)) > 0.03)

    def _direction(self, state: _State, history: deque[tuple[Array, Array, float]]) -> Array:
        """L-BFGS's two loops around the preconditioner."""
        vector, shares = -state.gradient, []
        for shift, swing, curvature in reversed(history):
            shares.append(float(np.vdot(shift, vector)) / curvature)
            _add_multiple(vector.ravel(), -shares[-1], swing.ravel())
        vector = self._preconditioner(vector, state.positions)
        if not self._preconditioner.is_exact:
            vector *= 0.5  # The two levels overlap, and together overshoot.
        for (shift, swing, curvature), share in zip(history, reversed(shares), strict=True):
            factor = share - float(np.vdot(swing, vector)) / curvature
            _add_multiple(vector.ravel(), factor, shift.ravel())
        return vector

    def _evaluate(self, positions: Array, before: Array, weights: Array, falloff: float) -> _State:
        graph = self.graph
        fitted = np.empty_like(before)
        pieces = self.workers.map(
            lambda task: _forces(
                *task, graph.first, graph.second, graph.lengths, weights, falloff, positions,
                before, fitted,
            ),
            self._tasks,
        )  # fmt: skip
        gradient, sums = np.zeros_like(positions), np.zeros(3)
        for (_, _, low, high), (forces, *piece_sums) in zip(self._tasks, pieces, strict=True):
            gradient[low:high] += forces
            sums += piece_sums
        gradient[graph.anchor_nodes] = 0.0
        return _State(positions, fitted, gradient, *sums)


@kernel
def _add_multiple(target: Array, factor: float, source: Array) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@kernel
def _forces(
    start: int, stop: int, low: int, high: int, first: Indices, second: Indices, lengths: Array,
    weights: Array, falloff: float, positions: Array, before: Array, fitted: Array,
) -> tuple[Array, float, float, float]:  # fmt: skip
    """The gradient from edges start..stop on nodes low..high, and three sums over those edges.

    Edges go in batches, so that the roots and divisions run in a loop that vectorizes.
    """
    dim = positions.shape[1]
    forces = np.zeros((high - low, dim))
    points, pulled = positions.ravel(), forces.ravel()
    dx, dy, dz, pulls = np.empty(512), np.empty(512), np.zeros(512), np.empty(512)
    width, one, two = np.uint64(dim), np.uint64(1), np.uint64(2)
    base = np.uint64(low) * width
    change = weighted = squares = 0.0
    for head in range(start, stop, 512):
        tail = min(head + 512, stop)
        ones, others = first[head:tail], second[head:tail]
        for k in range(tail - head):
            i, j = np.uint64(ones[k]) * width, np.uint64(others[k]) * width
            dx[k], dy[k] = points[i] - points[j], points[i + one] - points[j + one]
            if dim == 3:
                dz[k] = points[i + two] - points[j + two]
        readings, weight = lengths[head:tail], weights[head:tail]
        old, new = before[head:tail], fitted[head:tail]
        for k in range(tail - head):
            square = dx[k] * dx[k] + dy[k] * dy[k] + dz[k] * dz[k]
            length = np.sqrt(square)
            residual = length - readings[k]
            longest = 9.0 * (readings[k] * readings[k] + 1.0)
            now = weight[k] / (1.0 + falloff * min(square, longest))
            then = weight[k] / (1.0 + falloff * min(old[k] * old[k], longest))
            change += 0.25 * (now + then) * (residual + old[k] - readings[k]) * (length - old[k])
            pull = now * residual
            weighted += pull * residual
            squares += residual * residual * (weight[k] > 0)
            new[k], pulls[k] = length, pull / max(length, 1e-100)
        for k in range(tail - head):
            i, j = np.uint64(ones[k]) * width - base, np.uint64(others[k]) * width - base
            pulled[i] += pulls[k] * dx[k]
            pulled[j] -= pulls[k] * dx[k]
            pulled[i + one] += pulls[k] * dy[k]
            pulled[j + one] -= pulls[k] * dy[k]
            if dim == 3:
                pulled[i + two] += pulls[k] * dz[k]
                pulled[j + two] -= pulls[k] * dz[k]
    return forces, change, weighted, squares
