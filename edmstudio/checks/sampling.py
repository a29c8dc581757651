"""Cofactors of a network too large to invert, from simulated errors of its readings.

Each sample x solves N x = b, where b is the load of random errors, so its covariance is N⁻¹. A
node's scatter about the place that its neighbours give it is known exactly, as the inverse of its
own block. Only the scatter of that place is taken from the samples (Rao-Blackwellization).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edmstudio.adjust.preconditioner import Preconditioner
from edmstudio.checks.stiffness import inverted, rigid_motions
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.jit import kernel
from edmstudio.runtime.workers import SERIAL, Workers

SAMPLES = 8
_MOST_STEPS = 150
_SETTLED = 0.01
"""Conjugate gradients end when two steps running add less than this share to a sample."""


def sampled_cofactors(
    graph: Graph,
    positions: Array,
    weights: Array,
    blocks: Array,
    fixed: Mask,
    random: np.random.Generator,
    workers: Workers,
) -> Steps[Array]:
    """Each node's cofactors: in the anchors' frame, or with the least trace over `fixed`."""
    preconditioner = Preconditioner(graph, SERIAL)
    yield Progress()
    preconditioner.update(positions, weights, 1e-6)
    yield Progress()
    system = _System(graph, positions, weights, fixed, preconditioner)
    inverses, scatter = inverted(blocks), np.zeros_like(blocks)
    for _ in range(0, SAMPLES, 2):
        searches = [system.search(generator) for generator in random.spawn(2)]
        latest: dict[int, tuple[Array, Array]] = {}
        while any(states := workers.map(lambda search: next(search, None), searches)):
            latest |= {number: state for number, state in enumerate(states) if state}
            yield Progress()
        for moves, loads in latest.values():
            places = moves - np.einsum("nab,nb->na", inverses, loads)
            scatter += places[:, :, None] * places[:, None, :]
    return inverses + scatter / SAMPLES


class _System:
    def __init__(
        self,
        graph: Graph,
        positions: Array,
        weights: Array,
        fixed: Mask,
        preconditioner: Preconditioner,
    ) -> None:
        self.graph, self.positions, self.preconditioner = graph, positions, preconditioner
        self.fixed = fixed[:, None].astype(float)
        self.rows = (positions[graph.first] - positions[graph.second]).astype(np.float32)
        self.rows *= (np.sqrt(weights) / (graph.fitted_lengths(positions) + 1e-100))[:, None]
        self.motions = np.zeros((positions.size, 0))
        if not len(graph.anchor_nodes):
            self.motions = rigid_motions(positions, fixed).reshape(positions.size, -1)

    def search(self, random: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """Conjugate gradients on one sample: each iterate x in the datum, with N x."""
        graph = self.graph
        errors = random.integers(0, 2, len(self.rows), np.int8) * np.float32(2) - np.float32(1)
        moves = np.zeros_like(self.positions)
        loads = self._forces(moves, errors)
        left, direction, before, calm = loads.copy(), np.zeros_like(moves), np.inf, 0
        for _ in range(_MOST_STEPS):
            guess = self.preconditioner(left, self.positions)
            guess -= (self.motions @ ((guess * self.fixed).ravel() @ self.motions)).reshape(
                -1, graph.dim
            )
            size = float(np.vdot(guess, left))
            direction *= size / before
            direction += guess
            forces, before = self._forces(direction, errors[:0]), size
            step = size / (float(np.vdot(direction, forces)) or np.inf)
            moves += step * direction
            left -= step * forces
            shown = moves * self.fixed
            gain = 2 * abs(step * np.vdot(direction, shown)) / (np.vdot(shown, shown) or 1.0)
            calm = calm + 1 if gain < _SETTLED else 0
            yield moves, loads - left
            if calm == 2 or not size > 0:
                return

    def _forces(self, moves: Array, errors: Array) -> Array:
        forces = _forces(self.graph.first, self.graph.second, self.rows, moves, errors)
        forces[self.graph.anchor_nodes] = 0.0
        return forces


@kernel
def _forces(
    first: Indices, second: Indices, rows: NDArray[np.float32], moves: Array, errors: Array
) -> Array:
    """Jᵀ (J moves + errors), where `rows` holds each edge's √w u. `errors` may be empty."""
    forces, last = np.zeros(moves.shape), moves.shape[1] - 1
    for edge in range(len(first)):
        one, other = np.uint32(first[edge]), np.uint32(second[edge])
        x, y, z = rows[edge, 0], rows[edge, 1], rows[edge, last]
        pull = x * (moves[one, 0] - moves[other, 0]) + y * (moves[one, 1] - moves[other, 1])
        if len(errors):
            pull += errors[edge]
        if last == 2:
            pull += z * (moves[one, 2] - moves[other, 2])
            forces[one, 2] += pull * z
            forces[other, 2] -= pull * z
        forces[one, 0] += pull * x
        forces[one, 1] += pull * y
        forces[other, 0] -= pull * x
        forces[other, 1] -= pull * y
    return forces
