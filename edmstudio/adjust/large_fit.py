"""The fit of a large network, by preconditioned L-BFGS: the fast path beside the plain rows.

A cost's change over a step is summed edge by edge under the mean of the old and new weights, which
is exact for constant weights and loses no digits near the minimum.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from edmstudio.adjust.observations import Distances, followed
from edmstudio.adjust.preconditioner import Preconditioner
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Positions, RefinementStep, Steps, cost_ratio
from edmstudio.runtime.jit import kernel
from edmstudio.runtime.workers import Workers, spans

_EDGES_A_TASK = 100_000
_MEMORY = 6
_EXACT = 1e-13
_LIFETIME = 40
"""The most steps for which one factoring of the preconditioner serves."""
_OVERLAP = 0.5
"""The preconditioner's two levels overlap, and together overshoot by about twice."""


class _State(NamedTuple):
    positions: Array
    fitted: Array
    gradient: Array
    change: float
    """Of the cost, since the state before."""
    weighted_squares: float
    squares: float


class LargeFit:
    """`springs` are the weights of the control: (nodes, dim), and 0 where it has no sigma."""

    def __init__(self, graph: Graph, distances: Distances, springs: Array, workers: Workers):
        self.graph, self.distances, self.springs, self.workers = graph, distances, springs, workers
        self._held, self._sprung = np.flatnonzero(graph.control.held), np.flatnonzero(springs)
        self._preconditioner = Preconditioner.of(graph)
        self._sample = slice(None, None, 1 + len(graph.lengths) // 2000)
        count = len(graph.lengths)
        pairs = 1 + count // (2 * max(_EDGES_A_TASK, graph.size // 2))
        self._tasks = [
            (start, stop, int(graph.first[start]), int(graph.second[start:stop].max()) + 1)
            for start, stop in spans(count, max(1 + count // (2 * pairs), _EDGES_A_TASK))
        ]

    def run(self, positions: Array, tolerance: float, most_steps: int) -> Steps[tuple[Array, bool]]:
        """Descend until steps gain less than `tolerance` in χ². Also returns whether they did."""
        count = max(len(self.graph.lengths), 1)
        state = self._evaluate(positions, positions, self.graph.fitted_lengths(positions))
        exact = _EXACT * max(1.0, float(np.abs(positions).max()))
        history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        damping, age, calm = 3e-3, _LIFETIME if self._is_stale(state) else 0, 0
        cost = 1.0
        for iteration in range(most_steps):
            yield RefinementStep(iteration, float(np.sqrt(state.squares / count)), cost)
            if calm >= 2 or (state.squares <= count * exact**2 and not len(self._sprung)):
                return state.positions, True
            if age >= _LIFETIME or (age % 4 == 3 and self._is_stale(state)):
                # H leaves out the edges' stiffness across their length, which is their strain.
                strain = np.sqrt(state.squares / np.vdot(state.fitted, state.fitted))
                damping = max(damping, float(np.clip(1.3 * strain, 1e-3, 0.3)))
                weights = self._weights(state, slice(None))
                self._preconditioner.update(
                    state.positions, weights, self.springs, damping, self.workers
                )
                self._preconditioner.factored_at = state.positions, weights[self._sample].copy()
                damping, age = max(damping / 10, 1e-10), 0
            age += 1
            direction = self._direction(state, history)
            slope = float(np.vdot(direction, state.gradient))
            if not slope < 0:
                return state.positions, True
            step, trial = self._line_search(state, direction, slope)
            if step == 0:
                if age == 1 and not history:
                    return state.positions, True  # Rounding hides any further gain.
                history.clear()
            if step < 0.1 and (age > 2 or step == 0):
                damping, age = min(damping * 100, 0.3), _LIFETIME
            if step > 0:
                shift, swing = step * direction, trial.gradient - state.gradient
                curvature = float(np.vdot(shift, swing))
                if curvature > -1e-3 * step * slope:
                    history.append((shift, swing, curvature))
                calm = calm + 1 if -slope * count <= tolerance * trial.weighted_squares else 0
                state = trial
                cost *= cost_ratio(state.weighted_squares, -2 * state.change)
                yield Positions("refinement", state.positions)
        return state.positions, False

    def _line_search(self, state: _State, direction: Array, slope: float) -> tuple[float, _State]:
        step = 1.0
        for _ in range(12):
            moved = state.positions + step * direction
            trial = self._evaluate(moved, state.positions, state.fitted)
            if trial.change <= 1e-4 * step * slope:
                return step, trial
            lowest = -slope * step**2 / (2 * (trial.change - slope * step))
            step = min(max(lowest, 0.05 * step), 0.5 * step) if lowest > 0 else 0.05 * step
        return 0.0, state

    def _weights(self, state: _State, edges: slice) -> Array:
        weights, falloff = self.distances.weights, self.distances.falloff
        return weights[edges] / (1 + falloff * state.fitted[edges] ** 2)

    def _is_stale(self, state: _State) -> bool:
        """Whether many edges have turned or changed weight since the last factoring."""
        if self._preconditioner.factored_at is None:
            return True
        (before, then), after = self._preconditioner.factored_at, state.positions
        first, second = self.graph.first[self._sample], self.graph.second[self._sample]
        old, new = (at.take(first, 0) - at.take(second, 0) for at in (before, after))
        turned = ((new - old) ** 2 - 0.1 * new**2) @ np.ones(self.graph.dim) > 0
        now = self._weights(state, self._sample)
        return bool(turned.mean() > 0.1 or np.mean(np.abs(now - then) > 0.3 * (now + then)) > 0.03)

    def _direction(self, state: _State, history: deque[tuple[Array, Array, float]]) -> Array:
        """L-BFGS's two loops around the preconditioner."""
        vector, shares = -state.gradient, []
        for shift, swing, curvature in reversed(history):
            shares.append(float(np.vdot(shift, vector)) / curvature)
            _add_multiple(vector.ravel(), -shares[-1], swing.ravel())
        vector = self._preconditioner(vector, state.positions, self.workers)
        vector *= _OVERLAP
        for (shift, swing, curvature), share in zip(history, reversed(shares), strict=True):
            factor = share - float(np.vdot(swing, vector)) / curvature
            _add_multiple(vector.ravel(), factor, shift.ravel())
        return vector

    def _evaluate(self, positions: Array, earlier: Array, before: Array) -> _State:
        """The state at `positions`, after a step from `earlier` with the lengths `before`."""
        fitted = np.empty_like(before)
        pieces = self.workers.map(
            lambda task: _forces(*task, self.distances, positions, before, fitted), self._tasks
        )
        gradient, sums = np.zeros_like(positions), np.zeros(3)
        for (_, _, low, high), (forces, *piece_sums) in zip(self._tasks, pieces, strict=True):
            gradient[low:high] += forces
            sums += piece_sums
        gradient.ravel()[self._held] = 0.0
        if len(self._sprung):
            new, old, given, springs = (
                each.ravel()[self._sprung]
                for each in (positions, earlier, self.graph.control.values, self.springs)
            )
            gradient.ravel()[self._sprung] += springs * (new - given)
            sums[0] += 0.5 * springs @ ((new + old - 2 * given) * (new - old))
            sums[1] += springs @ (new - given) ** 2
        return _State(positions, fitted, gradient, *sums)


@kernel
def _add_multiple(target: Array, factor: float, source: Array) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@kernel
def _forces(
    start: int, stop: int, low: int, high: int, distances: Distances, positions: Array,
    before: Array, fitted: Array,
) -> tuple[Array, float, float, float]:  # fmt: skip
    """The gradient from edges start..stop on nodes low..high, and three sums over those edges.

    Edges go in batches, so that the roots and divisions run in a loop that vectorizes.
    """
    first, second, lengths, weights, falloff, _ = distances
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
            now = followed(weight[k], falloff, square, readings[k])
            then = followed(weight[k], falloff, old[k] * old[k], readings[k])
            change += 0.25 * (now + then) * (residual + old[k] - readings[k]) * (length - old[k])
            pull = now * residual
            weighted += pull * residual
            squares += residual * residual * (weight[k] > 0)
            new[k], pulls[k] = length, pull / max(length, 1e-100)
        x = y = z = 0.0  # A node's own edges follow one another, and are summed apart.
        for k in range(tail - head):
            u, v, j = pulls[k] * dx[k], pulls[k] * dy[k], np.uint64(others[k]) * width - base
            pulled[j], pulled[j + one], x, y = pulled[j] - u, pulled[j + one] - v, x + u, y + v
            if dim == 3:
                pulled[j + two], z = pulled[j + two] - pulls[k] * dz[k], z + pulls[k] * dz[k]
            if k + 1 == tail - head or ones[k + 1] != ones[k]:
                i = np.uint64(ones[k]) * width - base
                pulled[i], pulled[i + one] = pulled[i] + x, pulled[i + one] + y
                pulled[i + width - one] += z
                x = y = z = 0.0
    return forces, change, weighted, squares
