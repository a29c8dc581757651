"""The normal matrix N = Σ w (u uᵀ) of an adjustment, edge by edge and node by node.

An edge of weight w and direction u resists a change of its length. N's inverse holds the
cofactors of the coordinates. An edge's leverage h is the share of its own error that the fit
follows; 1 − h is its redundancy, the share that shows in its residual.
"""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

RIDGE = 1e-11
"""Added to N, relative to its diagonal, so that points which can move leave it invertible."""


def node_blocks(graph: Graph, positions: Array, weights: Array) -> Array:
    """(nodes, dim, dim): N's diagonal blocks, the stiffness of each node among fixed neighbours."""
    return _with_ridge(_node_sums(graph.first, graph.second, graph.lengths, weights, positions)[0])


def pull_gains(graph: Graph, positions: Array, weights: Array) -> Array:
    """How far χ² would fall if one node alone gave way to the pull of its edges."""
    blocks, pulls = _node_sums(graph.first, graph.second, graph.lengths, weights, positions)
    return np.einsum(
        "na,na->n", pulls, np.einsum("nab,nb->na", inverted(_with_ridge(blocks)), pulls)
    )


def _with_ridge(blocks: Array) -> Array:
    traces = np.einsum("nii->n", blocks)
    ridges = RIDGE * np.where(traces > 0, traces, traces.max() or 1.0)
    return blocks + ridges[:, None, None] * np.eye(blocks.shape[1])


def inverted(blocks: Array) -> Array:
    """The inverses of symmetric blocks of 2 or 3 rows, much faster than by LAPACK."""
    if blocks.shape[1] == 2:
        adjugates = blocks[:, ::-1, ::-1] * np.array([[1.0, -1.0], [-1.0, 1.0]])
        return adjugates / np.einsum("ni,ni->n", blocks[:, 0], adjugates[:, 0])[:, None, None]
    return np.asarray(np.linalg.inv(blocks), dtype=np.float64)


def local_cofactors(graph: Graph, positions: Array, weights: Array) -> Array:
    """The cofactor of each fitted length if all nodes but its two ends were fixed.

    That is a little too small, so redundancies that follow from it are a little too large.
    """
    inverses = inverted(node_blocks(graph, positions, weights))
    inverses[graph.anchor_nodes] = 0.0
    return _local_cofactors(graph.first, graph.second, weights, positions, inverses)


def rigid_motions(positions: Array, nodes: Mask) -> Array:
    """(nodes, dim, motions): small shifts and turns, orthonormal over `nodes`."""
    size, dim = positions.shape
    centred = positions - positions[nodes].mean(axis=0)
    motions = np.zeros((size, dim, dim * (dim + 1) // 2))
    motions[:, range(dim), range(dim)] = 1.0
    for column, (a, b) in enumerate(zip(*np.triu_indices(dim, 1), strict=True), dim):
        motions[:, a, column], motions[:, b, column] = -centred[:, b], centred[:, a]
    rows = motions[nodes].reshape(-1, motions.shape[2])
    values, axes = np.linalg.eigh(rows.T @ rows)
    real = values > 1e-14 * values[-1]
    return motions @ (axes[:, real] / np.sqrt(values[real]))


@kernel
def _node_sums(
    first: Indices, second: Indices, lengths: Array, weights: Array, positions: Array
) -> tuple[Array, Array]:
    """Each node's block of N, and the pull of its edges."""
    size, dim = positions.shape
    blocks, pulls, last = np.zeros((size, dim, dim)), np.zeros((size, dim)), dim - 1
    for edge in range(len(first)):
        one, other = np.uint32(first[edge]), np.uint32(second[edge])
        x, y = positions[one, 0] - positions[other, 0], positions[one, 1] - positions[other, 1]
        z = (dim - 2) * (positions[one, last] - positions[other, last])
        square = x * x + y * y + z * z + 1e-200
        scale = weights[edge] / square
        tension = scale * (lengths[edge] * np.sqrt(square) - square)
        for node, pull in ((one, tension), (other, -tension)):
            blocks[node, 0, 0] += scale * x * x
            blocks[node, 1, 0] += scale * x * y
            blocks[node, 1, 1] += scale * y * y
            pulls[node, 0] += pull * x
            pulls[node, 1] += pull * y
            if dim == 3:
                blocks[node, 2, 0] += scale * z * x
                blocks[node, 2, 1] += scale * z * y
                blocks[node, 2, 2] += scale * z * z
                pulls[node, 2] += pull * z
    for row in range(size):
        for a in range(dim):
            for b in range(a):
                blocks[row, b, a] = blocks[row, a, b]
    return blocks, pulls


@kernel
def _local_cofactors(
    first: Indices, second: Indices, weights: Array, positions: Array, inverses: Array
) -> Array:
    cofactors, last = np.empty(len(first)), positions.shape[1] - 1
    for edge in range(len(first)):
        one, other = np.uint32(first[edge]), np.uint32(second[edge])
        x, y = positions[one, 0] - positions[other, 0], positions[one, 1] - positions[other, 1]
        z = (last - 1) * (positions[one, last] - positions[other, last])
        square, weight, without = x * x + y * y + z * z + 1e-200, weights[edge], 0.0
        # Take the edge out of both ends, add their cofactors, and put it back in.
        for node in (one, other):
            own = x * (inverses[node, 0, 0] * x + 2 * inverses[node, 1, 0] * y)
            own += inverses[node, 1, 1] * y * y + inverses[node, last, last] * z * z
            own += 2 * z * (inverses[node, last, 0] * x + inverses[node, last, 1] * y)
            without += own / max(square - weight * own, 1e-12 * square)
        cofactors[edge] = without / (1 + weight * without)
    return cofactors
