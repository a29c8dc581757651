"""Exact cofactors, from the blocks of N's inverse that lie on its own pattern.

In a sweep along the map N is block tridiagonal. One pass forward factors it, and one pass back
gives the inverse's diagonal blocks and those beside them (Takahashi's recurrence), which is all
that the points and the edges need.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from edmstudio.checks.stiffness import rigid_motions
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps

_LEAST_BLOCK = 40
_WIDEST_BLOCK = 1000
"""In unknowns: a wider block would make one step too long."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """The free nodes in order. Block k is order[bounds[k]:bounds[k + 1]]."""

    order: Indices
    bounds: Indices
    flops: float


def plan_sweep(graph: Graph, positions: Array, budget: float) -> Sweep | None:
    """A sweep along the map's longest axis or through its graph, if one is within `budget`."""
    free = np.flatnonzero(~graph.is_anchor)
    if len(free) <= 2 * _LEAST_BLOCK:
        return Sweep(free, np.array([0, len(free)]), (len(free) * graph.dim) ** 3)
    inner = ~(graph.is_anchor[graph.first] | graph.is_anchor[graph.second])
    first, second = graph.first[inner], graph.second[inner]
    centred = positions[free] - positions[free].mean(axis=0)
    axes = [np.linalg.eigh(centred.T @ centred)[1][:, -1]]
    if graph.size < 5000:
        axes += [np.eye(graph.dim)[:2].T @ [np.cos(t), np.sin(t)] for t in np.arange(4) * np.pi / 4]
    sweeps = [_cut(free[np.argsort(centred @ axis)], first, second, graph) for axis in axes]
    best = min(sweeps, key=lambda sweep: sweep.flops)
    if budget < best.flops < 30 * budget:
        links = sparse.csr_array((np.ones(len(first), bool), (first, second)), (graph.size,) * 2)
        order = reverse_cuthill_mckee(links)
        best = _cut(order[~graph.is_anchor[order]], first, second, graph)
    narrow = np.diff(best.bounds).max() * graph.dim <= _WIDEST_BLOCK
    return best if best.flops <= budget and narrow else None


def _cut(order: Indices, first: Indices, second: Indices, graph: Graph) -> Sweep:
    place = np.zeros(graph.size, np.int32)
    place[order] = np.arange(len(order))
    one, other = place[first], place[second]
    reach = np.arange(len(order), dtype=np.int32)
    np.maximum.at(reach, np.minimum(one, other), np.maximum(one, other))
    reach = np.maximum.accumulate(reach)
    bounds = [0, _LEAST_BLOCK]
    while bounds[-1] < len(order):
        bounds.append(min(max(reach[bounds[-1] - 1] + 1, bounds[-1] + _LEAST_BLOCK), len(order)))
    return Sweep(order, np.array(bounds), 8.0 * np.sum((np.diff(bounds) * float(graph.dim)) ** 3))


def exact_cofactors(
    graph: Graph, positions: Array, weights: Array, blocks: Array, sweep: Sweep, datum: Mask | None
) -> Steps[tuple[Array, Array]]:
    """The cofactors of each node and of each fitted length.

    `blocks` are N's diagonal blocks. Without anchors, `datum` names the nodes over which the
    trace is made least; with None the nodes' cofactors mean nothing.
    """
    dim = graph.dim
    cofactors, crossed = np.zeros_like(blocks), np.zeros(len(weights))
    along = positions[graph.first] - positions[graph.second]
    along /= np.sqrt(np.einsum("ea,ea->e", along, along) + 1e-200)[:, None]
    if not len(sweep.order):
        return cofactors, crossed
    loads = np.zeros((graph.size, dim, 0))
    if datum is not None:
        motions = rigid_motions(positions, datum)
        loads = motions * datum[:, None, None]
        blocks = _pinned(blocks, loads)
    band = _Band(graph, sweep, along)
    responses = yield from band.invert(blocks, weights, loads, cofactors, crossed)
    lengthwise = sum(
        along[:, a] * along[:, b] * (cofactors[graph.first, a, b] + cofactors[graph.second, a, b])
        for a in range(dim)
        for b in range(dim)
    )
    if datum is not None:
        mixed = motions @ responses.transpose(0, 2, 1)
        common = np.einsum("nak,nal->kl", loads, responses)
        cofactors += (
            motions @ common @ motions.transpose(0, 2, 1) - mixed - mixed.transpose(0, 2, 1)
        )
    return cofactors, np.maximum(lengthwise - 2 * crossed, 0.0)


def _pinned(blocks: Array, motions: Array) -> Array:
    """Springs on just enough coordinates to hold the map. The change of datum takes them out."""
    count, dim = motions.shape[2], blocks.shape[1]
    chosen = linalg.qr(motions.reshape(-1, count).T, mode="r", pivoting=True)[1][:count]
    blocks = blocks.copy()
    blocks[chosen // dim, chosen % dim, chosen % dim] += np.einsum("nii->", blocks) / len(blocks)
    return blocks


class _Band:
    """Where each edge lies in the block tridiagonal matrix."""

    def __init__(self, graph: Graph, sweep: Sweep, along: Array) -> None:
        self.dim, self.along = graph.dim, along
        self.members = np.split(sweep.order, sweep.bounds[1:-1])
        place = np.full(graph.size, -1)
        place[sweep.order] = np.arange(len(sweep.order))
        one, other = place[graph.first], place[graph.second]
        early, late = np.minimum(one, other), np.maximum(one, other)
        block_of = np.repeat(np.arange(len(self.members)), np.diff(sweep.bounds))
        self.columns = (early - sweep.bounds[block_of[early]]) * self.dim
        self.rows = (late - sweep.bounds[block_of[late]]) * self.dim
        # Slot 2k holds the edges inside block k, and 2k + 1 those from there to the next.
        slots = np.where(early < 0, 2 * len(self.members), block_of[early] + block_of[late])
        order = np.argsort(slots.astype(np.min_scalar_type(slots.max())), kind="stable")
        self.edges = np.split(order, np.cumsum(np.bincount(slots, minlength=2 * len(self.members))))

    def invert(
        self, blocks: Array, weights: Array, loads: Array, cofactors: Array, crossed: Array
    ) -> Steps[Array]:
        """Fill in the nodes' blocks of the inverse and uᵀ N⁻¹ᵢⱼ u, and return N⁻¹ `loads`."""
        dim, count, factors = self.dim, len(self.members), []
        sides = [loads[nodes].reshape(len(nodes) * dim, -1) for nodes in self.members]
        coupling = np.zeros((0, 0))
        for k, nodes in enumerate(self.members):
            matrix, own = self._block(2 * k, weights), np.arange(len(nodes))
            for a, b in np.ndindex(dim, dim):
                matrix[own * dim + a, own * dim + b] = blocks[nodes, a, b]
            if k:
                matrix = blas.dsyrk(-1.0, coupling, 1.0, matrix, lower=1, overwrite_c=1)
                sides[k] -= coupling @ sides[k - 1]
            root = lapack.dtrtri(_cholesky(matrix), lower=1, overwrite_c=1)[0]
            sides[k] = root @ sides[k]
            if k + 1 < count:
                below = self._block(2 * k + 1, weights)
                coupling = blas.dtrmm(1.0, root, below, side=1, lower=1, trans_a=1, overwrite_b=1)
            factors.append((root, coupling))
            yield Progress()
        responses, after = np.zeros_like(loads), None
        for k in reversed(range(count)):
            (root, coupling), nodes = factors.pop(), self.members[k]
            inverse = lapack.dlauum(root, lower=1)[0]
            if after is not None:
                sides[k] -= coupling.T @ sides[k + 1]
                carried = blas.dtrmm(1.0, root, coupling, side=1, lower=1, overwrite_b=1)
                beside = blas.dsymm(-1.0, after, carried, lower=1)
                inverse = blas.dgemm(-1.0, carried, beside, 1.0, inverse, trans_a=1, overwrite_c=1)
                self._read(2 * k + 1, beside, crossed)
            self._read(2 * k, inverse, crossed)
            own = np.arange(len(nodes)) * dim
            for a, b in np.ndindex(dim, dim):
                cofactors[nodes, a, b] = inverse[own + max(a, b), own + min(a, b)]
            sides[k], after = root.T @ sides[k], inverse
            responses[nodes] = sides[k].reshape(len(nodes), dim, loads.shape[2])
            yield Progress()
        return responses

    def _block(self, slot: int, weights: Array) -> Array:
        edges, dim = self.edges[slot], self.dim
        shape = len(self.members[(slot + 1) // 2]) * dim, len(self.members[slot // 2]) * dim
        matrix, along = np.zeros(shape, order="F"), self.along[edges]
        rows, columns, pulls = self.rows[edges], self.columns[edges], -weights[edges, None] * along
        for a, b in np.ndindex(dim, dim):
            matrix[rows + a, columns + b] = pulls[:, a] * along[:, b]
        return matrix

    def _read(self, slot: int, inverse: Array, crossed: Array) -> None:
        edges = self.edges[slot]
        rows, columns, along = self.rows[edges], self.columns[edges], self.along[edges]
        crossed[edges] = sum(
            along[:, a] * along[:, b] * inverse[rows + a, columns + b]
            for a, b in np.ndindex(self.dim, self.dim)
        )


def _cholesky(matrix: Array) -> Array:
    """The lower factor, with as much more of a ridge as rounding calls for."""
    ridge = 1e-12 * np.abs(np.diag(matrix)).max()
    for _ in range(14):
        factor, failure = lapack.dpotrf(matrix, lower=1)
        if not failure:
            break
        matrix[np.diag_indices(len(matrix))] += ridge
        ridge *= 10
    return factor
