"""The normal equations of a network too large to factor, by conjugate gradients.

Cofactors come from simulated errors. Each sample x solves N x = b, where b is the load of random
errors, so its covariance is N⁻¹. A node's scatter about the place that its neighbours give it is
known exactly, as the inverse of its own block. Only the scatter of that place is taken from the
samples (Rao-Blackwellization).
"""

from collections import deque
from collections.abc import Iterator
from copy import copy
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

_MOST_STEPS = 150
_SETTLED = 0.01
"""Conjugate gradients end when two steps running add less than this share to a solution."""


class IterativeNormals:
    """N of an adjustment, at its own positions or others. Only `counted` nodes must settle."""

    def __init__(
        self, fit: Adjustment, positions: Array | None = None, counted: Mask | None = None
    ) -> None:
        graph, self.fit, self.dim = fit.graph, fit, fit.graph.dim
        self.positions = positions = fit.positions if positions is None else positions
        counted = np.ones(graph.size, bool) if counted is None else counted
        self._counted, self._held = (
            counted[:, None].astype(float),
            np.flatnonzero(~fit.unknowns.free),
        )
        self._datum = datum_over(graph.control, positions, counted)
        springs, priors = parted(fit.unknowns.weights, graph.dim)
        self._term_inverses = (priors > 0) / (fit.term_stiffness() + priors + 1e-200)
        self._preconditioner = copy(Preconditioner.of(graph))
        self._preconditioner.update(positions, fit.weights, springs, 1e-6, SERIAL)
        roots, lengths = np.sqrt(fit.weights), graph.fitted_lengths(positions)
        self._slopes = (positions[graph.first] - positions[graph.second]).astype(np.float32)
        self._slopes *= (roots * (1 + fit.vector[SCALE]) / (lengths + 1e-100))[:, None]
        count = len(roots) if any(fit.priors) else 0
        self._term_slopes = np.c_[roots[:count], roots[:count] * lengths[:count]]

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
        """Draw the samples, two at a time."""
        self.samples, self._drawn = samples + samples % 2, []
        self._inverses = inverted(self.fit.node_blocks(self.positions), self.fit.graph.control.held)
        for _ in range(0, samples, 2):
            searches = [self._sample(generator) for generator in random.spawn(2)]
            latest: dict[int, tuple[Array, Array]] = {}
            while any(states := workers.map(lambda search: next(search, None), searches)):
                latest |= {number: state for number, state in enumerate(states) if state}
                yield Progress()
            for moves, loads in latest.values():
                own = np.einsum("nab,nb->na", self._inverses, parted(loads, self.dim)[0])
                self._drawn.append((moves.astype(np.float32), own.astype(np.float32)))
        return self

    def of_rows(self) -> Array:
        return local_cofactors(self.fit.graph, self.positions, self.fit.weights, self._inverses)

    def diagonal(self) -> Array:
        return np.mean([moves.astype(float) ** 2 for moves, _ in self._drawn], axis=0)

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

    def _sample(self, random: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        def signs(count: int) -> Array:
            return random.integers(0, 2, count, np.int8) * 2.0 - 1.0

        weights = self.fit.unknowns.weights
        loads = self.product(np.zeros(len(weights)), signs(len(self._slopes)))
        return self._iterates(loads + np.sqrt(weights) * signs(len(weights)), _SETTLED)

    def _iterates(self, loads: Array, settled: float) -> Iterator[tuple[Array, Array]]:
        """Each iterate x for N x = `loads`, with N x."""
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
            yield moves, loads - left
            if calm == 2 or not size > 0:
                return


@kernel
def _add_forces(
    first: Indices, second: Indices, delay_nodes: Indices, slopes: NDArray[np.float32],
    term_slopes: Array, moves: Array, terms: Array, errors: Array, forces: Array,
    term_forces: Array,
) -> None:  # fmt: skip
    """The readings' part of `product`, on rows that are kept in a third of the plain ones' room."""
    last = moves.shape[1] - 1
    for edge in range(len(first)):
        one, other = np.uint32(first[edge]), np.uint32(second[edge])
        x, y, z = slopes[edge, 0], slopes[edge, 1], slopes[edge, last]
        pull = x * (moves[one, 0] - moves[other, 0]) + y * (moves[one, 1] - moves[other, 1])
        if len(errors):
            pull += errors[edge]
        if last == 2:
            pull += z * (moves[one, 2] - moves[other, 2])
        if len(term_slopes):
            root, lever = term_slopes[edge, 0], term_slopes[edge, 1]
            own, partners = delay_nodes[one], delay_nodes[other]
            pull += root * (terms[own] + terms[partners] + terms[-2]) + lever * terms[-1]
            term_forces[own] += pull * root
            term_forces[partners] += pull * root
            term_forces[-2] += pull * root
            term_forces[-1] += pull * lever
        if last == 2:
            forces[one, 2] += pull * z
            forces[other, 2] -= pull * z
        forces[one, 0] += pull * x
        forces[one, 1] += pull * y
        forces[other, 0] -= pull * x
        forces[other, 1] -= pull * y
