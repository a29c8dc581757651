"""A node's second place: across the line or plane of its neighbours, and then fitted alone."""

import numpy as np

from edmstudio.adjust.alone import Surroundings, fit_alone
from edmstudio.geometry.small_matrices import symmetric_eigen
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.jit import kernel, whole


@kernel
def second_places(around: Surroundings, nodes: Indices, limit: float) -> tuple[Array, Array]:
    """Each node's other best place among fixed neighbours, and the rise in χ² there.

    The rise is infinite if there is no such place within about `limit`.
    """
    (starts, neighbours, edges), lengths, weights, springs, positions = around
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
        cost = fit_alone(around, node, whole(0), place, before + 3 * limit, matrix, step)
        crossed = 0.0
        for a in range(dim):
            crossed += (place[a] - positions[node, a]) * axes[a, dim - 1] * height
        if crossed > 0.5 * height**2 and cost - before < limit:
            rises[row] = cost - before
    return places, rises
