"""An approximate inverse of the Gauss-Newton matrix H = Σ w (u uᵀ) over the edges.

It is the sum of two parts: exact inverses of H's blocks on small clusters of nodes, and the exact
inverse of H on the rigid motions of larger groups. The first takes care of stiff short edges, the
second of the slow bending of the whole map. Control enters both as springs.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from edmstudio.geometry.factorization import factorize
from edmstudio.geometry.small_matrices import cholesky
from edmstudio.network.clusters import cluster
from edmstudio.network.graph import Adjacency, Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel
from edmstudio.runtime.workers import SERIAL, Workers, spans

_BLOCK_NODES = 8
_NODES_A_TASK, _EDGES_A_TASK = 12_000, 40_000
_TURN_DAMPING = 0.03
_SWAY_DAMPING = 0.3
_TURNS = np.array([False, False, True, False, True, True])


class _Levels(NamedTuple):
    """Nodes sorted into blocks, and blocks into groups. A node's slot is its place in `order`."""

    order: Indices
    slots: Indices
    groups: Indices
    block_starts: Indices
    group_blocks: Indices
    rows: Indices
    columns: Indices
    """With `rows`, the groups that each group touches."""


class Preconditioner:
    """Built once for a graph and its control; `update` follows the positions and weights."""

    def __init__(self, graph: Graph) -> None:
        self._adjacency, self._held = graph.adjacency, graph.control.held
        self._is_pinned = np.all(self._held, axis=1)
        # Where every height is known, the groups can only shift and turn in plan.
        soft_axes = 2 if graph.control.has_all_heights else graph.dim
        self._motions = 3 * (soft_axes - 1)
        degree = 2 * len(graph.lengths) // graph.size
        # Larger groups need more steps. But their factor costs their number squared in space.
        balanced = 0.8 * graph.size ** (1 / 3) if soft_axes == 2 else 0.7 * graph.size ** (3 / 7)
        group_nodes = max(8 * soft_axes, degree // 2, int(balanced))
        blocks, groups = cluster(graph, _BLOCK_NODES, group_nodes, adopt=True)
        order = np.lexsort((blocks, groups)).astype(np.int32)
        slots = np.empty(graph.size, np.int32)
        slots[order] = np.arange(graph.size)
        block_starts, self._group_starts = _run_starts(blocks[order]), _run_starts(groups[order])
        self._levels = _Levels(
            order,
            slots,
            groups,
            block_starts,
            np.searchsorted(block_starts, self._group_starts),
            *_touching(*graph.adjacency[:2], order, self._group_starts, groups),
        )
        count = len(self._group_starts) - 1
        self._solving = spans(count, 1 + count * _NODES_A_TASK // graph.size)
        self._assembling = spans(count, 1 + count // (1 + len(graph.lengths) // _EDGES_A_TASK))
        self.factored_at: tuple[Array, Array] | None = None
        """The positions and a sample of the weights, as the fit noted them at the last update."""

    @classmethod
    def of(cls, graph: Graph) -> "Preconditioner":
        """The one that all fits of this graph share."""
        cls.prepare(graph, SERIAL)
        return graph.memo["preconditioner"][1]()

    @classmethod
    def prepare(cls, graph: Graph, workers: Workers) -> None:
        """Let a helper build that one meanwhile."""
        if graph.memo.get("preconditioner", (None,))[0] is not graph.control:
            apart = replace(graph)  # Else the memo would refer to itself, and be freed late.
            apart.memo["adjacency"] = graph.adjacency
            graph.memo["preconditioner"] = graph.control, cache(workers.ahead(lambda: cls(apart)))

    def update(
        self, positions: Array, weights: Array, springs: Array, damping: float, workers: Workers
    ) -> None:
        """Factor H at these positions, with `springs` and `damping` times its diagonal added."""
        levels, motions = self._levels, self._motions
        sums = np.add.reduceat(positions[levels.order], self._group_starts[:-1])
        self._centres = centres = sums / np.diff(self._group_starts)[:, None]
        shape = positions.size, _BLOCK_NODES * positions.shape[1]
        self._factors, springs = np.zeros(shape, np.float32), springs.copy()
        coarse = np.zeros((len(levels.columns), motions, motions))
        workers.map(
            lambda task: _assemble(
                *task, self._adjacency, levels, weights, positions, self._held, self._is_pinned,
                centres, damping, springs, self._factors, coarse,
            ),
            self._assembling,
        )  # fmt: skip
        _stiffen_joints(levels.rows, levels.columns, centres, damping * _SWAY_DAMPING, coarse)
        homes, turns, own = levels.rows[:-1, None], _TURNS[:motions], np.arange(motions)
        diagonal = coarse[homes, own, own]
        # A turn is linear only while it is small, and nothing else resists one about a hinge.
        ridge = np.where(
            turns,
            damping * _TURN_DAMPING * diagonal[:, turns].mean(axis=1, keepdims=True),
            1e-8 * diagonal[:, ~turns].mean(axis=1, keepdims=True),
        )
        ridge += np.where(turns, 1e-6, 1e-9) * (np.median(diagonal) or diagonal.max() or 1.0)
        coarse[homes, own, own] += ridge
        _add_springs(levels, positions, centres, springs, coarse)
        self._solve = factorize(sparse.bsr_array((coarse, levels.columns, levels.rows)).tocsc())

    def __call__(self, forces: Array, positions: Array, workers: Workers) -> Array:
        """Apply the approximate inverse to forces that are 0 on the held coordinates.

        Groups turn with the current `positions`, so that a turn of the whole map stays exactly
        free of force between updates.
        """
        moves, levels = np.empty_like(forces), self._levels

        def coarsely() -> Array:
            loads = np.zeros((len(self._centres), self._motions))
            _add_loads(forces, positions, levels.groups, self._centres, loads)
            return self._solve(loads.ravel()).reshape(loads.shape)

        coarse = (workers if len(self._solving) > 1 else SERIAL).ahead(coarsely)
        workers.map(
            lambda task: _solve_blocks(*task, levels, forces, self._factors, moves), self._solving
        )
        motions = coarse()
        _add_motions(motions, positions, self._held, self._levels.groups, self._centres, moves)
        return moves


def _run_starts(labels: Indices) -> Indices:
    return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1], True])


@kernel
def _touching(
    starts: Indices, neighbours: Indices, order: Indices, group_starts: Indices, groups: Indices
) -> tuple[Indices, Indices]:
    """Compressed rows of the groups that each group has an edge to, itself first."""
    count = len(group_starts) - 1
    rows = np.zeros(count + 1, np.int32)
    columns = np.empty(len(neighbours) + count, np.int32)
    seen = np.zeros(count, np.int32)
    used = 0
    for group in range(count):
        seen[group], columns[used] = group + 1, group
        used += 1
        for node in order[group_starts[group] : group_starts[group + 1]]:
            for other in neighbours[starts[node] : starts[node + 1]]:
                if seen[groups[other]] != group + 1:
                    seen[groups[other]], columns[used] = group + 1, groups[other]
                    used += 1
        rows[group + 1] = used
    return rows, columns[:used].copy()


@kernel
def _wrench(
    fx: float, fy: float, fz: float, x: float, y: float, z: float
) -> tuple[float, float, float, float, float, float]:
    """A force that acts at (x, y, z), with its torque. The plane's three parts come first."""
    return fx, fy, x * fy - y * fx, fz, y * fz - z * fy, z * fx - x * fz


@kernel
def _assemble(
    first_group: int, last_group: int, adjacency: Adjacency, levels: _Levels, weights: Array,
    positions: Array, held: Mask, pinned: Mask, centres: Array, damping: float, springs: Array,
    factors: NDArray[np.float32], coarse: Array,
) -> None:  # fmt: skip
    """Factor the blocks of some groups, and fill their rows of the coarse matrix.

    `factors` get the inverse M of each block's Cholesky factor. However M is rounded, MᵀM stays
    positive, and to apply it takes no division and no loop of changing length.

    To the groups, a held coordinate of a node that is not wholly held is as stiff as the node.
    """
    starts, neighbours, edges = adjacency
    order, slots, groups, block_starts, group_blocks, rows, columns = levels
    dim = positions.shape[1]
    last, deep = dim - 1, dim - 2.0
    entries, room = np.empty(len(centres), np.int32), np.empty(factors.shape[1] ** 2)
    for group in range(first_group, last_group):
        for entry in range(rows[group], rows[group + 1]):
            entries[columns[entry]] = entry
        for block in range(group_blocks[group], group_blocks[group + 1]):
            low, high = block_starts[block], block_starts[block + 1]
            size = (high - low) * dim
            matrix = room[: size * size].reshape(size, size)
            matrix[:] = 0.0
            for slot in range(low, high):
                node, row = order[slot], (slot - low) * dim
                x, y, z = positions[node, 0], positions[node, 1], positions[node, last]
                xx = xy = yy = xz = yz = zz = 0.0
                for link in range(starts[node], starts[node] if pinned[node] else starts[node + 1]):
                    other = neighbours[link]
                    u, v = x - positions[other, 0], y - positions[other, 1]
                    w = deep * (z - positions[other, last])
                    root = np.sqrt(weights[edges[link]] / (u * u + v * v + w * w + 1e-200))
                    u, v, w = root * u, root * v, root * w
                    xx, xy, yy = xx + u * u, xy + u * v, yy + v * v
                    xz, yz, zz = xz + u * w, yz + v * w, zz + w * w
                    if low <= slots[other] < slot and not pinned[other]:
                        along = (u, v, w)
                        for a in range(dim):
                            for b in range(dim):
                                column = (slots[other] - low) * dim + b
                                matrix[row + a, column] = -along[a] * along[b]
                    far = groups[other]
                    if far == group and not pinned[other]:
                        continue
                    own = _wrench(
                        u, v, w, x - centres[group, 0], y - centres[group, 1],
                        z - centres[group, last],
                    )  # fmt: skip
                    theirs = _wrench(
                        u, v, w, x - centres[far, 0], y - centres[far, 1], z - centres[far, last]
                    )
                    home, away, free = rows[group], entries[far], 1.0 - pinned[other]
                    if coarse.shape[1] == 3:  # Constant bounds let the compiler unroll these loops.
                        for a in range(3):
                            for b in range(3):
                                coarse[home, a, b] += own[a] * own[b]
                                coarse[away, a, b] -= free * own[a] * theirs[b]
                    else:
                        for a in range(6):
                            for b in range(6):
                                coarse[home, a, b] += own[a] * own[b]
                                coarse[away, a, b] -= free * own[a] * theirs[b]
                ridge = damping * (xx + yy + zz) if xx + yy + zz > 0 else 1.0
                matrix[row, row], matrix[row + 1, row] = xx + ridge, xy
                matrix[row + 1, row + 1] = yy + ridge
                if dim == 3:
                    matrix[row + 2, row], matrix[row + 2, row + 1] = xz, yz
                    matrix[row + 2, row + 2] = zz + ridge
                for a in range(dim):
                    matrix[row + a, row + a] += springs[node, a]
                    if held[node, a]:
                        springs[node, a] = (xx + yy + zz) / dim
            for row in range(size):
                if held[order[low + row // dim], row % dim]:
                    matrix[row, :], matrix[:, row], matrix[row, row] = 0.0, 0.0, 1.0
            cholesky(matrix)
            for row in range(size):
                for column in range(row):
                    total = 0.0
                    for k in range(column, row):
                        total -= matrix[row, k] * matrix[k, column]
                    matrix[row, column] = total * matrix[row, row]
                for column in range(row + 1):
                    factors[low * dim + row, column] = matrix[row, column]


@kernel
def _stiffen_joints(
    rows: Indices, columns: Indices, centres: Array, share: float, coarse: Array
) -> None:
    """Tie touching groups at their midpoint, in every direction, by a share of their edges' weight.

    Without this a group that hangs on one edge would swing without bound. Rigid motions of the
    whole map stay free. A group with edges to anchors is tied to the ground in the same way.
    """
    motions = coarse.shape[1]
    dim = 2 if motions == 3 else 3
    for group in range(len(centres)):
        home = rows[group]
        grounded = coarse[home, 0, 0] + coarse[home, 1, 1] + (coarse[home, 3, 3] if dim == 3 else 0)
        for entry in range(home + 1, rows[group + 1]):
            weight = -coarse[entry, 0, 0] - coarse[entry, 1, 1]
            weight -= coarse[entry, 3, 3] if dim == 3 else 0.0
            grounded -= weight
            x = 0.5 * (centres[columns[entry], 0] - centres[group, 0])
            y = 0.5 * (centres[columns[entry], 1] - centres[group, 1])
            z = 0.5 * (centres[columns[entry], dim - 1] - centres[group, dim - 1])
            for axis in range(dim):
                u, v, w = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
                own, theirs = _wrench(u, v, w, x, y, z), _wrench(u, v, w, -x, -y, -z)
                for a in range(motions):
                    for b in range(motions):
                        coarse[home, a, b] += share * weight * own[a] * own[b]
                        coarse[entry, a, b] -= share * weight * own[a] * theirs[b]
        for a in (0, 1, 3 if dim == 3 else -1):
            if a >= 0:
                coarse[home, a, a] += share * max(grounded, 0.0)


@kernel
def _add_springs(
    levels: _Levels, positions: Array, centres: Array, springs: Array, coarse: Array
) -> None:
    last = positions.shape[1] - 1
    for node in range(len(positions)):
        group = levels.groups[node]
        for axis in range(last + 1):
            if springs[node, axis] > 0:
                pull = _wrench(
                    1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2),
                    positions[node, 0] - centres[group, 0], positions[node, 1] - centres[group, 1],
                    positions[node, last] - centres[group, last],
                )  # fmt: skip
                for a in range(coarse.shape[1]):
                    for b in range(coarse.shape[1]):
                        coarse[levels.rows[group], a, b] += springs[node, axis] * pull[a] * pull[b]


@kernel
def _solve_blocks(
    first_group: int, last_group: int, levels: _Levels, forces: Array,
    factors: NDArray[np.float32], moves: Array,
) -> None:  # fmt: skip
    order, block_starts, width = levels.order, levels.block_starts, factors.shape[1]
    dim, pushes, shifts = np.uint64(forces.shape[1]), forces.ravel(), moves.ravel()
    vector, image, places = np.zeros(width), np.zeros(width), np.empty(width, np.uint64)
    for block in range(levels.group_blocks[first_group], levels.group_blocks[last_group]):
        size = np.uint64(0)
        for slot in range(np.uint64(block_starts[block]), np.uint64(block_starts[block + 1])):
            for a in range(dim):
                places[size] = np.uint64(order[slot]) * dim + a
                vector[size] = pushes[places[size]]
                size += np.uint64(1)
        head = np.uint64(block_starts[block]) * dim
        for row in range(head, head + size):
            share = 0.0
            for column in range(width):
                share += factors[row, column] * vector[column]
            for column in range(width):
                image[column] += share * factors[row, column]
        for entry in range(size):
            shifts[places[entry]], image[entry] = image[entry], 0.0


@kernel
def _add_loads(
    forces: Array, positions: Array, groups: Indices, centres: Array, loads: Array
) -> None:
    last = positions.shape[1] - 1
    for node in range(len(positions)):
        group = np.uint32(groups[node])
        load = _wrench(
            forces[node, 0], forces[node, 1], forces[node, last],
            positions[node, 0] - centres[group, 0], positions[node, 1] - centres[group, 1],
            positions[node, last] - centres[group, last],
        )  # fmt: skip
        for a in range(3):
            loads[group, a] += load[a]
            if loads.shape[1] == 6:
                loads[group, a + 3] += load[a + 3]


@kernel
def _add_motions(
    motions: Array, positions: Array, held: Mask, groups: Indices, centres: Array, moves: Array
) -> None:
    for node in range(len(positions)):
        group = groups[node]
        x, y = positions[node, 0] - centres[group, 0], positions[node, 1] - centres[group, 1]
        moves[node, 0] += motions[group, 0] - motions[group, 2] * y
        moves[node, 1] += motions[group, 1] + motions[group, 2] * x
        if motions.shape[1] == 6:
            z = positions[node, 2] - centres[group, 2]
            moves[node, 0] += motions[group, 5] * z
            moves[node, 1] -= motions[group, 4] * z
            moves[node, 2] += motions[group, 3] + motions[group, 4] * y - motions[group, 5] * x
        for axis in range(positions.shape[1]):
            moves[node, axis] *= not held[node, axis]
