"""The normal matrix node by node: each node among fixed neighbours. A fast path for any size."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

RIDGE = 1e-11
"""Added to N, relative to its diagonal, so that points which can move leave it invertible."""


def node_blocks(graph: Graph, positions: Array, weights: Array, springs: Array | float) -> Array:
    """(nodes, dim, dim): N's diagonal blocks, with the weights `springs` of the control."""
    blocks = _node_sums(graph.first, graph.second, weights, weights, positions)[0]
    return _with_diagonal(blocks, springs)


def pull_gains(
    graph: Graph, positions: Array, weights: Array, residuals: Array, held: Mask | None = None
) -> Array:
    """How far χ² would fall if one node alone gave way to its readings, on the axes not `held`."""
    blocks, pulls = _node_sums(graph.first, graph.second, residuals, weights, positions)
    moves = np.einsum("nab,nb->na", inverted(_with_diagonal(blocks, 0.0), held), pulls)
    return np.einsum("na,na->n", pulls, moves)


def ridges(diagonals: Array) -> Array:
    """For each node, from the (nodes, dim) diagonal of the readings' N."""
    traces = diagonals.sum(axis=1, keepdims=True)
    return RIDGE * np.where(traces > 0, traces, traces.max() or 1.0)


def _with_diagonal(blocks: Array, springs: Array | float) -> Array:
    diagonals = np.einsum("nii->ni", blocks)
    diagonals += ridges(diagonals) + springs
    return blocks


def inverted(blocks: Array, held: Mask | None = None) -> Array:
    """The inverses of symmetric blocks of 2 or 3 rows, with zeros for the `held` axes."""
    if held is not None and held.any():
        free = ~(held[:, :, None] | held[:, None, :])
        return inverted(np.where(free, blocks, np.eye(blocks.shape[1]))) * free
    if blocks.shape[1] == 2:
        adjugates = blocks[:, ::-1, ::-1] * np.array([[1.0, -1.0], [-1.0, 1.0]])
        return adjugates / np.einsum("ni,ni->n", blocks[:, 0], adjugates[:, 0])[:, None, None]
    return np.asarray(np.linalg.inv(blocks), dtype=np.float64)


def local_cofactors(graph: Graph, positions: Array, weights: Array, inverses: Array) -> Array:
    """The cofactor of each fitted length if all nodes but its two ends were fixed.

    That is a little too small, so redundancies that follow from it are a little too large.
    """
    return _local_cofactors(graph.first, graph.second, weights, positions, inverses)


@kernel
def _node_sums(
    first: Indices, second: Indices, residuals: Array, weights: Array, positions: Array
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
        tension = scale * residuals[edge] * np.sqrt(square)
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
