"""The normal equations of a network too large to factor, by conjugate gradients.

Cofactors come from simulated errors. Each sample x solves N x = b, where b is the load of random
errors, so its covariance is N⁻¹. A node's scatter about the place that its neighbours give it is
known exactly, as the inverse of its own block. Only the scatter of that place is taken from the
samples (Rao-Blackwellization).
"""

from collections import deque
from collections.abc import Iterator
from copy import copy
from functools import reduce
from itertools import chain, islice
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.local import inverted, local_cofactors
from edmstudio.adjust.datum import Datum, datum_over
from edmstudio.adjust.preconditioner import Preconditioner
from edmstudio.adjust.unknowns import SCALE, parted
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.jit import kernel
from edmstudio.runtime.workers import SERIAL, Workers

_Sample = tuple[NDArray[np.float32], NDArray[np.float32]]
"""The unknowns' errors, and the part of each node's that it has among fixed neighbours."""

_EDGES_A_CALL = 4_000_000
_MOST_STEPS = 150
_SETTLED = 0.01
"""Conjugate gradients end when two steps running add less than this share to a solution."""


class IterativeNormals:
    """N of an adjustment, at its own positions or others. Only `counted` nodes must settle."""

    def __init__(
        self, fit: Adjustment, positions: Array | None = None, counted: Mask | None = None,
        workers: Workers = SERIAL,
    ) -> None:  # fmt: skip
        graph, self.fit, self.dim = fit.graph, fit, fit.graph.dim
        self.positions = positions = fit.positions if positions is None else positions
        edges, stretch = (graph.first, graph.second, fit.weights), 1 + fit.vector[SCALE]
        rows = workers.on(len(fit.kept)).ahead(
            lambda: _compact_rows(*edges, positions, stretch, any(fit.priors))
        )
        counted = np.ones(graph.size, bool) if counted is None else counted
        self._counted, self._held = (
            counted[:, None].astype(float),
            np.flatnonzero(~fit.unknowns.free),
        )
        self._datum = datum_over(graph.control, positions, counted)
        springs, priors = parted(fit.unknowns.weights, graph.dim)
        self._term_inverses = (priors > 0) / (fit.term_stiffness() + priors + 1e-200)
        self._preconditioner = copy(Preconditioner.of(graph))
        self._preconditioner.update(positions, fit.weights, springs, 1e-6, workers)
        self._slopes, self._term_slopes = rows()

    def newton_step(self) -> Steps[tuple[Array, float]]:
        """The Gauss-Newton step on all unknowns, and the fall in χ² that it promises."""
        fit = self.fit
        loads = self.product(np.zeros_like(fit.vector), np.sqrt(fit.weights) * fit.residuals)
        loads += fit.unknowns.weights * (fit.unknowns.targets - fit.vector)
        for step, _ in self._iterates(loads, _SETTLED / 10):  # noqa: B007
            yield Progress()
        return step, float(step @ loads)

    def solve(self, loads: Array) -> Array:
        """N⁻¹ times a vector with an entry for each unknown, which no free motion may strain."""
        loads = np.where(self.fit.unknowns.free, loads, 0.0)
        return deque(self._iterates(loads, _SETTLED**2), maxlen=1)[0][0]

    def run(self, samples: int, random: np.random.Generator, workers: Workers) -> Steps[Self]:
        """Draw the samples, in two lanes."""
        self.samples = samples + samples % 2
        self._drawn: list[_Sample] = []
        self._inverses = inverted(self.fit.node_blocks(self.positions), self.fit.graph.control.held)
        stride = 1 + _EDGES_A_CALL // len(self._slopes)
        lanes = [self._samples(each, self.samples // 2) for each in random.spawn(2)]
        while lanes:
            steps = workers.map(lambda lane: list(islice(lane, stride)), lanes)
            lanes = [lane for lane, done in zip(lanes, steps, strict=True) if len(done) == stride]
            self._drawn += filter(None, chain(*steps))
            yield Progress()
        return self

    def of_rows(self) -> Array:
        return local_cofactors(self.fit.graph, self.positions, self.fit.weights, self._inverses)

    def diagonal(self) -> Array:
        return reduce(np.add, (moves.astype(float) ** 2 for moves, _ in self._drawn)) / self.samples

    def of_nodes(self, datum: Datum) -> Array:
        """(nodes, dim, dim): the coordinates' cofactors in a datum."""
        # The few points that define a frame have no scatter of their own in it.
        tied = np.any(datum.constraints, axis=(1, 2))
        apart = ~tied if tied.sum() <= 3 else np.ones_like(tied)
        scatter = self._inverses * apart[:, None, None]
        for moves, own in self._drawn:
            places = (
                datum.taken_out(parted(moves.astype(float), self.dim)[0]) - own * apart[:, None]
            )
            scatter += places[:, :, None] * places[:, None, :] / self.samples
        return scatter

    def product(self, moves: Array, errors: Array) -> Array:
        """N moves + Jᵀ √W errors. `errors` may be empty."""
        graph, forces = self.fit.graph, self.fit.unknowns.weights * moves
        _add_forces(
            graph.first, graph.second, graph.delay_nodes, self._slopes, self._term_slopes,
            *parted(moves, self.dim), errors, *parted(forces, self.dim),
        )  # fmt: skip
        forces[self._held] = 0.0
        return forces

    def _samples(self, random: np.random.Generator, count: int) -> Iterator[_Sample | None]:
        """None after each step on the way to one."""

        def signs(size: int) -> Array:
            bits = np.unpackbits(random.integers(0, 256, 1 + size // 8, np.uint8), count=size)
            return (2 * bits.view(np.int8) - 1).astype(float)

        weights = self.fit.unknowns.weights
        for _ in range(count):
            loads = self.product(np.zeros(len(weights)), signs(len(self._slopes)))
            loads += np.sqrt(weights) * signs(len(weights))
            for moves, left in self._iterates(loads, _SETTLED):  # noqa: B007
                yield None
            own = np.einsum("nab,nb->na", self._inverses, parted(loads - left, self.dim)[0])
            yield moves.astype(np.float32), own.astype(np.float32)

    def _iterates(self, loads: Array, settled: float) -> Iterator[tuple[Array, Array]]:
        """Each iterate x for N x = `loads`, with the part of the loads that it leaves."""
        moves, direction, guess = np.zeros((3, len(loads)))
        left, before, calm = loads.copy(), np.inf, 0
        (forces, term_forces), (shifts, terms) = parted(left, self.dim), parted(guess, self.dim)
        for _ in range(_MOST_STEPS):
            shifts[:] = self._datum.taken_out(self._preconditioner(forces, self.positions, SERIAL))
            terms[:] = self._term_inverses * term_forces
            size = float(guess @ left)
            direction *= size / before
            direction += guess
            image, before = self.product(direction, loads[:0]), size
            step = size / (float(direction @ image) or np.inf)
            moves += step * direction
            left -= step * image
            shown = parted(moves, self.dim)[0] * self._counted
            gain = 2 * abs(step * np.vdot(parted(direction, self.dim)[0], shown))
            calm = calm + 1 if gain < settled * (np.vdot(shown, shown) or 1.0) else 0
            yield moves, left
            if calm == 2 or not size > 0:
                return


@kernel
def _compact_rows(
    first: Indices, second: Indices, weights: Array, positions: Array, stretch: float,
    with_terms: bool,
) -> tuple[NDArray[np.float32], Array]:  # fmt: skip
    """√W J in a third of the plain rows' room: the slopes at the first end, and at the terms."""
    slopes = np.empty((len(first), positions.shape[1]), np.float32)
    term_slopes, last = np.empty((len(first) * with_terms, 2)), positions.shape[1] - 1
    for edge in range(len(first)):
        one, other = np.uint32(first[edge]), np.uint32(second[edge])
        x, y = positions[one, 0] - positions[other, 0], positions[one, 1] - positions[other, 1]
        z = (last - 1) * (positions[one, last] - positions[other, last])
        root, length = np.sqrt(weights[edge]), np.sqrt(x * x + y * y + z * z + 1e-200)
        scale = root * stretch / length
        slopes[edge, last] = scale * z
        slopes[edge, 0], slopes[edge, 1] = scale * x, scale * y
        if with_terms:
            term_slopes[edge, 0], term_slopes[edge, 1] = root, root * length
    return slopes, term_slopes


@kernel
def _add_forces(
    first: Indices, second: Indices, delay_nodes: Indices, slopes: NDArray[np.float32],
    term_slopes: Array, moves: Array, terms: Array, errors: Array, forces: Array,
    term_forces: Array,
) -> None:  # fmt: skip
    """The readings' part of `product`. A node's own edges follow one another."""
    dim, one, two = np.uint64(moves.shape[1]), np.uint64(1), np.uint64(2)
    shifts, pulled, along = moves.ravel(), forces.ravel(), slopes.ravel()
    edge, count = np.uint64(0), np.uint64(len(first))
    while edge < count:
        node, fx, fy, fz = first[edge], 0.0, 0.0, 0.0
        i = np.uint64(node) * dim
        u, v, w = shifts[i], shifts[i + one], shifts[i + dim - one]
        while edge < count and first[edge] == node:
            j, x, y = np.uint64(second[edge]) * dim, along[edge * dim], along[edge * dim + one]
            pull = x * (u - shifts[j]) + y * (v - shifts[j + one])
            if len(errors):
                pull += errors[edge]
            if dim == 3:
                pull += along[edge * dim + two] * (w - shifts[j + two])
            if len(term_slopes):
                root, lever = term_slopes[edge, 0], term_slopes[edge, 1]
                own, partners = delay_nodes[node], delay_nodes[second[edge]]
                pull += root * (terms[own] + terms[partners] + terms[-2]) + lever * terms[-1]
                term_forces[own] += pull * root
                term_forces[partners] += pull * root
                term_forces[-2] += pull * root
                term_forces[-1] += pull * lever
            if dim == 3:
                fz += pull * along[edge * dim + two]
                pulled[j + two] -= pull * along[edge * dim + two]
            pulled[j], pulled[j + one] = pulled[j] - pull * x, pulled[j + one] - pull * y
            fx, fy, edge = fx + pull * x, fy + pull * y, edge + one
        pulled[i], pulled[i + one] = pulled[i] + fx, pulled[i + one] + fy
        pulled[i + dim - one] += fz
