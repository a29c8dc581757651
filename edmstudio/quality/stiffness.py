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
    blocks = _node_blocks(graph.first, graph.second, weights, positions)
    traces = np.einsum("nii->n", blocks)
    ridges = RIDGE * np.where(traces > 0, traces, traces.max() or 1.0)
    return blocks + ridges[:, None, None] * np.eye(graph.dim)


def inverted(blocks: Array) -> Array:
    """The inverses of symmetric blocks of 2 or 3 rows, much faster than by LAPACK."""
    if blocks.shape[1] == 2:
        adjugates = blocks[:, ::-1, ::-1] * np.array([[1.0, -1.0], [-1.0, 1.0]])
        return adjugates / np.einsum("ni,ni->n", blocks[:, 0], adjugates[:, 0])[:, None, None]
    return np.linalg.inv(blocks)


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
def _node_blocks(first: Indices, second: Indices, weights: Array, positions: Array) -> Array:
    size, dim = positions.shape
    blocks, along = np.zeros((size, dim, dim)), np.empty(dim)
    for edge in range(len(first)):
        one, other, square = first[edge], second[edge], 1e-200
        for a in range(dim):
            along[a] = positions[one, a] - positions[other, a]
            square += along[a] ** 2
        for a in range(dim):
            for b in range(dim):
                entry = weights[edge] / square * along[a] * along[b]
                blocks[one, a, b] += entry
                blocks[other, a, b] += entry
    return blocks


@kernel
def _local_cofactors(
    first: Indices, second: Indices, weights: Array, positions: Array, inverses: Array
) -> Array:
    dim = positions.shape[1]
    cofactors, along = np.empty(len(first)), np.empty(dim)
    for edge in range(len(first)):
        one, other, square = first[edge], second[edge], 1e-200
        for a in range(dim):
            along[a] = positions[one, a] - positions[other, a]
            square += along[a] ** 2
        here = there = 0.0
        for a in range(dim):
            for b in range(dim):
                here += along[a] * inverses[one, a, b] * along[b] / square
                there += along[a] * inverses[other, a, b] * along[b] / square
        # Take the edge out of both ends, add their cofactors, and put it back in.
        weight = weights[edge]
        without = here / max(1 - weight * here, 1e-12) + there / max(1 - weight * there, 1e-12)
        cofactors[edge] = without / (1 + weight * without)
    return cofactors
