"""An approximate inverse of the Gauss-Newton matrix H = Σ w (u uᵀ) over the edges.

It is the sum of two parts: exact inverses of H's blocks on small clusters of nodes, and the exact
inverse of H on the rigid motions of larger groups. The first takes care of stiff short edges, the
second of the slow bending of the whole map. A small graph is a single block, which makes the step
a damped Gauss-Newton step.
"""

import numpy as np
from scipy import sparse

from edmstudio.geometry.small_matrices import cholesky, cholesky_solve
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel
from edmstudio.runtime.workers import Workers, spans
from edmstudio.solvers.clusters import cluster
from edmstudio.solvers.factorization import factorize

SINGLE_BLOCK_UNKNOWNS = 240
_BLOCK_NODES = 8
_NODES_A_TASK = 12_000
_COARSE_DAMPING = 1e-6


class Preconditioner:
    """Built once for a graph; `update` follows the positions and weights."""

    def __init__(self, graph: Graph, workers: Workers) -> None:
        self._graph, self._workers = graph, workers
        self.is_exact = graph.size * graph.dim <= SINGLE_BLOCK_UNKNOWNS
        if self.is_exact:
            blocks = groups = np.zeros(graph.size, np.int32)
        else:
            degree = 2 * len(graph.lengths) // graph.size
            group_nodes = max(8 * graph.dim, degree // 2, int(0.8 * graph.size ** (1 / 3)))
            blocks, groups = cluster(graph, _BLOCK_NODES, group_nodes)
        self._groups = groups
        self._order = np.lexsort((blocks, groups)).astype(np.int32)
        self._slots = np.empty(graph.size, np.int32)
        self._slots[self._order] = np.arange(graph.size)
        self._block_starts = _run_starts(blocks[self._order])
        self._group_starts = _run_starts(groups[self._order])
        self._group_blocks = np.searchsorted(self._block_starts, self._group_starts)
        self._offsets = np.r_[0, np.cumsum((np.diff(self._block_starts) * graph.dim) ** 2)]
        self._factors = np.empty(self._offsets[-1])
        count = len(self._group_starts) - 1
        self._tasks = spans(count, max(1, count * _NODES_A_TASK // graph.size))
        self._motions = 3 * (graph.dim - 1)
        self._rows, self._columns = _touching(
            *graph.adjacency[:2], self._order, self._group_starts, groups
        )

    def update(self, positions: Array, weights: Array, damping: float) -> None:
        """Factor H at these positions, with `damping` times its diagonal added."""
        graph, motions = self._graph, self._motions
        sums = np.add.reduceat(positions[self._order], self._group_starts[:-1])
        self._centres = sums / np.diff(self._group_starts)[:, None]
        coarse = np.zeros((len(self._columns), motions, motions))
        self._workers.map(
            lambda task: _assemble(
                *task, *graph.adjacency, weights, positions, graph.is_anchor, self._order,
                self._slots, self._groups, self._centres, self._block_starts, self._group_blocks,
                self._offsets, self._rows, self._columns, damping, self._factors, coarse,
            ),
            self._tasks,
        )  # fmt: skip
        if not self.is_exact:
            matrix = sparse.bsr_array((coarse, self._columns, self._rows)).tocsc()
            stiffness = matrix.diagonal().reshape(-1, motions).mean(axis=1)
            stiffness = np.repeat(stiffness + 1e-3 * (stiffness.mean() or 1.0), motions)
            ridge = max(damping * _COARSE_DAMPING, 1e-12) * stiffness
            self._solve = factorize(matrix + sparse.diags_array(ridge))

    def __call__(self, forces: Array, positions: Array) -> Array:
        """Apply the approximate inverse.

        Groups turn with the current `positions`, so that a turn of the whole map stays exactly
        free of force between updates.
        """
        held = self._graph.is_anchor
        moves = np.empty_like(forces)
        loads = np.zeros((len(self._centres), self._motions))
        self._workers.map(
            lambda task: _solve_blocks(
                *task, forces, positions, self._order, self._centres, self._block_starts,
                self._group_blocks, self._offsets, self._factors, moves, loads,
            ),
            self._tasks,
        )  # fmt: skip
        if not self.is_exact:
            motions = self._solve(loads.ravel()).reshape(loads.shape)
            _add_motions(motions, positions, held, self._groups, self._centres, moves)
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
    force: Array, positions: Array, node: int, centres: Array, group: int, out: Array
) -> None:
    """A force at a node, as a force and a torque about its group's centre."""
    x, y = positions[node, 0] - centres[group, 0], positions[node, 1] - centres[group, 1]
    out[0], out[1], out[2] = force[0], force[1], x * force[1] - y * force[0]
    if len(out) == 6:
        z = positions[node, 2] - centres[group, 2]
        out[3], out[4], out[5] = force[2], y * force[2] - z * force[1], z * force[0] - x * force[2]


@kernel
def _assemble(
    first_group: int, last_group: int, starts: Indices, neighbours: Indices, edges: Indices,
    weights: Array, positions: Array, held: Mask, order: Indices, slots: Indices, groups: Indices,
    centres: Array, block_starts: Indices, group_blocks: Indices, offsets: Indices, rows: Indices,
    columns: Indices, damping: float, factors: Array, coarse: Array,
) -> None:  # fmt: skip
    dim, motions = positions.shape[1], coarse.shape[1]
    along, own, far = np.zeros(dim), np.zeros(motions), np.zeros(motions)
    entries = np.empty(len(centres), np.int32)
    for group in range(first_group, last_group):
        for entry in range(rows[group], rows[group + 1]):
            entries[columns[entry]] = entry
        for block in range(group_blocks[group], group_blocks[group + 1]):
            low, high = block_starts[block], block_starts[block + 1]
            size = (high - low) * dim
            matrix = factors[offsets[block] : offsets[block + 1]].reshape(size, size)
            matrix[:] = 0.0
            for slot in range(low, high):
                node, row, total = order[slot], (slot - low) * dim, 0.0
                for link in range(starts[node], starts[node] if held[node] else starts[node + 1]):
                    other, square = neighbours[link], 1e-300
                    for a in range(dim):
                        along[a] = positions[node, a] - positions[other, a]
                        square += along[a] * along[a]
                    total += weights[edges[link]]
                    weight = weights[edges[link]] / square
                    inside = low <= slots[other] < slot and not held[other]
                    for a in range(dim):
                        for b in range(dim):
                            value = weight * along[a] * along[b]
                            matrix[row + a, row + b] += value
                            if inside:
                                matrix[row + a, (slots[other] - low) * dim + b] -= value
                    if groups[other] != group or held[other]:
                        _wrench(along, positions, node, centres, group, own)
                        _wrench(along, positions, other, centres, groups[other], far)
                        home, away = rows[group], entries[groups[other]]
                        coupling = 0.0 if held[other] else weight
                        for a in range(motions):
                            for b in range(motions):
                                coarse[home, a, b] += weight * own[a] * own[b]
                                coarse[away, a, b] -= coupling * own[a] * far[b]
                for a in range(dim):
                    matrix[row + a, row + a] += damping * total if total > 0 else 1.0
            cholesky(matrix)


@kernel
def _solve_blocks(
    first_group: int, last_group: int, forces: Array, positions: Array, order: Indices,
    centres: Array, block_starts: Indices, group_blocks: Indices, offsets: Indices, factors: Array,
    moves: Array, loads: Array,
) -> None:  # fmt: skip
    dim = positions.shape[1]
    vector = np.empty(SINGLE_BLOCK_UNKNOWNS)
    force, load = np.empty(dim), np.empty(loads.shape[1])
    for group in range(first_group, last_group):
        for block in range(group_blocks[group], group_blocks[group + 1]):
            low, high = block_starts[block], block_starts[block + 1]
            for slot in range(low, high):
                for a in range(dim):
                    force[a] = vector[(slot - low) * dim + a] = forces[order[slot], a]
                _wrench(force, positions, order[slot], centres, group, load)
                for a in range(len(load)):
                    loads[group, a] += load[a]
            size = (high - low) * dim
            cholesky_solve(factors[offsets[block] : offsets[block + 1]].reshape(size, size), vector)
            for slot in range(low, high):
                for a in range(dim):
                    moves[order[slot], a] = vector[(slot - low) * dim + a]


@kernel
def _add_motions(
    motions: Array, positions: Array, held: Mask, groups: Indices, centres: Array, moves: Array
) -> None:
    for node in range(len(positions)):
        if held[node]:
            continue
        group = groups[node]
        x, y = positions[node, 0] - centres[group, 0], positions[node, 1] - centres[group, 1]
        moves[node, 0] += motions[group, 0] - motions[group, 2] * y
        moves[node, 1] += motions[group, 1] + motions[group, 2] * x
        if positions.shape[1] == 3:
            z = positions[node, 2] - centres[group, 2]
            moves[node, 0] += motions[group, 5] * z
            moves[node, 1] -= motions[group, 4] * z
            moves[node, 2] += motions[group, 3] + motions[group, 4] * y - motions[group, 5] * x
