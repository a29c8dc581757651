"""A node's second place: across the line or plane of its neighbours, and then fitted alone."""

import numpy as np

from edmstudio.geometry.small_matrices import cholesky, cholesky_solve, symmetric_eigen
from edmstudio.network.graph import Adjacency
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.jit import kernel


@kernel
def second_places(
    adjacency: Adjacency, lengths: Array, weights: Array, springs: Array, positions: Array,
    nodes: Indices, limit: float,
) -> tuple[Array, Array]:  # fmt: skip
    """Each node's other best place among fixed neighbours, and the rise in χ² there.

    The rise is infinite if there is no such place within about `limit`. `springs` tie the known
    coordinates to where they are.
    """
    starts, neighbours, edges = adjacency
    dim = positions.shape[1]
    places, rises = np.zeros((len(nodes), dim)), np.full(len(nodes), np.inf)
    matrix, centre, step, along = np.empty((dim, dim)), np.empty(dim), np.empty(dim), np.empty(dim)
    for row in range(len(nodes)):
        node, place, total, before = nodes[row], places[row], 1e-200, 0.0
        matrix[:], centre[:] = 0.0, 0.0
        for link in range(starts[node], starts[node + 1]):
            weight, square = weights[edges[link]], 0.0
            for a in range(dim):
                along[a] = positions[neighbours[link], a] - positions[node, a]
                square += along[a] ** 2
                centre[a] += weight * along[a]
                for b in range(a + 1):
                    matrix[a, b] += weight * along[a] * along[b]
            total += weight
            before += weight * (np.sqrt(square) - lengths[edges[link]]) ** 2
        for a in range(dim):
            for b in range(a + 1):
                matrix[b, a] = matrix[a, b] = matrix[a, b] - centre[a] * centre[b] / total
            matrix[a, a] += springs[node, a]
        spreads, axes = symmetric_eigen(matrix)
        height = 0.0
        for a in range(dim):
            height += centre[a] / total * axes[a, dim - 1]
        if height**2 * total < 0.5 * spreads[dim - 1]:
            continue  # The node stands among its neighbours, not to one side of them.
        for a in range(dim):
            place[a] = positions[node, a] + 2 * height * axes[a, dim - 1]
        for turn in range(12):
            matrix[:], step[:], cost = 0.0, 0.0, 0.0
            for link in range(starts[node], starts[node + 1]):
                weight, square = weights[edges[link]], 1e-200
                for a in range(dim):
                    along[a] = place[a] - positions[neighbours[link], a]
                    square += along[a] ** 2
                strain = 1.0 - lengths[edges[link]] / np.sqrt(square)
                cost += weight * strain**2 * square
                for a in range(dim):
                    step[a] -= weight * strain * along[a]
                    matrix[a, a] += weight * (abs(strain) + 1e-9)
                    for b in range(a + 1):
                        matrix[a, b] += weight * along[a] * along[b] / square
            for a in range(dim):
                move = place[a] - positions[node, a]
                cost, step[a] = cost + springs[node, a] * move**2, step[a] - springs[node, a] * move
                matrix[a, a] += springs[node, a]
            if turn == 11 or (turn >= 2 and cost - before > 3 * limit):
                break
            cholesky(matrix)
            cholesky_solve(matrix, step)
            for a in range(dim):
                place[a] += step[a]
        crossed = 0.0
        for a in range(dim):
            crossed += (place[a] - positions[node, a]) * axes[a, dim - 1] * height
        if crossed > 0.5 * height**2 and cost - before < limit:
            rises[row] = cost - before
    return places, rises
