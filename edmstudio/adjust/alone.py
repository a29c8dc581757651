"""One node among neighbours that stay where they are.

For a *tag*, whose neighbours are all stations, that is nearly the whole adjustment.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.geometry.small_matrices import cholesky, cholesky_solve
from edmstudio.network.graph import Adjacency, Graph
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.jit import kernel

MOST_LINKS = 60
"""Of a tag. Each has a bit in a whole number."""
_STATION = 20, 3.0
"""A station that is no anchor has so many readings, and so many times as many as the tag."""
_HELD = 1e6
"""A held coordinate is this many times as stiff as its node."""
_MOST_STEPS, _SETTLED = 12, 1e-3


class Surroundings(NamedTuple):
    adjacency: Adjacency
    lengths: Array
    weights: Array
    springs: Array
    """(nodes, dim): they tie the known coordinates to where they are."""
    positions: Array

    @classmethod
    def of(
        cls, graph: Graph, lengths: Array, weights: Array, springs: Array, positions: Array
    ) -> "Surroundings":
        """`springs` are the control's weights. Held coordinates get stiff ones."""
        springs = np.where(graph.control.held, _HELD * graph.at_nodes(weights)[:, None], springs)
        return cls(graph.adjacency, lengths, weights, springs, np.ascontiguousarray(positions))


def tags_of(graph: Graph) -> Mask:
    """The nodes that read only anchors and nodes with far more readings, and are no anchors."""
    key = "tags", graph.control
    if key not in graph.memo:
        degrees, anchors = graph.degrees, graph.control.complete
        tags = ~graph.control.known[:, :2].any(axis=1) & (degrees <= MOST_LINKS)
        bars = np.maximum(_STATION[0], _STATION[1] * degrees)
        for own, other in ((graph.first, graph.second), (graph.second, graph.first)):
            tags[own[~anchors[other] & (degrees[other] < bars[own])]] = False
        graph.memo[key] = tags
    return graph.memo[key]


@kernel
def misfit_alone(
    around: Surroundings, node: int, left_out: int, place: Array, matrix: Array, step: Array
) -> float:
    """The χ² of a node at `place`, without the links whose bits are set in `left_out`.

    Fills in the normal equations, which a stretched or a compressed reading makes stiffer.
    """
    (starts, neighbours, edges), lengths, weights, springs, positions = around
    dim, cost = len(place), 0.0
    for a in range(dim):
        move = place[a] - positions[node, a]
        cost, step[a] = cost + springs[node, a] * move**2, -springs[node, a] * move
        for b in range(a + 1):
            matrix[a, b] = springs[node, a] * (a == b)
    for link in range(starts[node], starts[node + 1]):
        if left_out and left_out >> (link - starts[node]) & 1:
            continue
        other, weight, square = neighbours[link], weights[edges[link]], 1e-200
        for a in range(dim):
            square += (place[a] - positions[other, a]) ** 2
        strain = 1.0 - lengths[edges[link]] / np.sqrt(square)
        cost += weight * strain**2 * square
        for a in range(dim):
            along = weight * (place[a] - positions[other, a])
            step[a] -= strain * along
            matrix[a, a] += weight * (abs(strain) + 1e-9)
            for b in range(a + 1):
                matrix[a, b] += along * (place[b] - positions[other, b]) / square
    return cost


@kernel
def fit_alone(
    around: Surroundings, node: int, left_out: int, place: Array, hopeless: float, matrix: Array,
    step: Array,
) -> float:  # fmt: skip
    """Move `place` downhill and return its χ², or give up early where that stays `hopeless`.

    `matrix` is left as the factor of the normal matrix.
    """
    before = cost = np.inf
    for turn in range(_MOST_STEPS):
        before, cost = cost, misfit_alone(around, node, left_out, place, matrix, step)
        cholesky(matrix)
        is_calm = abs(before - cost) <= _SETTLED * cost
        if turn == _MOST_STEPS - 1 or is_calm or (turn >= 2 and cost > hopeless):
            break
        cholesky_solve(matrix, step)
        for a in range(len(place)):
            place[a] += step[a]
    return cost
