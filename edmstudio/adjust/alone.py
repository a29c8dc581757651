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
_MOST_STEPS, _SETTLED = 12, 2e-3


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
        if (held := graph.control.held).any():
            springs = np.where(held, _HELD * graph.at_nodes(weights)[:, None], springs)
        return cls(graph.adjacency, lengths, weights, springs, np.ascontiguousarray(positions))


def tags_of(graph: Graph) -> Mask:
    """The nodes that read only anchors and nodes with far more readings, and are no anchors."""
    key = "tags", graph.control
    if key not in graph.memo:
        degrees, anchors = graph.degrees, graph.control.complete
        tags = ~graph.control.known[:, :2].any(axis=1) & (degrees <= MOST_LINKS)
        bars = np.maximum(_STATION[0], _STATION[1] * degrees)
        tags &= anchors.any() | (bars <= degrees.max(initial=0))
        for own, other in ((graph.first, graph.second), (graph.second, graph.first)):
            if tags.any():
                tags[own[~anchors[other] & (degrees[other] < bars[own])]] = False
        graph.memo[key] = tags
    return graph.memo[key]


@kernel
def fit_alone(
    around: Surroundings, node: int, left_out: int, place: Array, hopeless: float, matrix: Array,
    step: Array,
) -> float:  # fmt: skip
    """Move `place` downhill and return its χ², or give up early where that stays `hopeless`.

    Links whose bits are set in `left_out` do not count. `matrix` is left as the factor of the
    normal matrix, which a stretched or a compressed reading makes stiffer.
    """
    (starts, neighbours, edges), lengths, weights, springs, positions = around
    last, before, cost = len(place) - 1, np.inf, np.inf
    deep = last - 1.0
    for turn in range(_MOST_STEPS):
        xx = xy = yy = xz = yz = zz = fx = fy = fz = stiff = 0.0
        before, cost = cost, 0.0
        for link in range(starts[node], starts[node + 1]):
            if left_out and left_out >> (link - starts[node]) & 1:
                continue
            other, weight = neighbours[link], weights[edges[link]]
            x, y = place[0] - positions[other, 0], place[1] - positions[other, 1]
            z = deep * (place[last] - positions[other, last])
            square = x * x + y * y + z * z + 1e-200
            strain, share = 1.0 - lengths[edges[link]] / np.sqrt(square), weight / square
            cost, stiff = cost + weight * strain**2 * square, stiff + weight * (abs(strain) + 1e-9)
            fx, fy, fz = (
                fx + weight * strain * x,
                fy + weight * strain * y,
                fz + weight * strain * z,
            )
            xx, xy, yy = xx + share * x * x, xy + share * x * y, yy + share * y * y
            xz, yz, zz = xz + share * x * z, yz + share * y * z, zz + share * z * z
        matrix[last, 0], matrix[last, 1], matrix[last, last], step[last] = xz, yz, zz, -fz
        matrix[0, 0], matrix[1, 0], matrix[1, 1], step[0], step[1] = xx, xy, yy, -fx, -fy
        for a in range(last + 1):
            move = place[a] - positions[node, a]
            cost, step[a] = cost + springs[node, a] * move**2, step[a] - springs[node, a] * move
            matrix[a, a] += stiff + springs[node, a]
        cholesky(matrix)
        is_calm = abs(before - cost) <= _SETTLED * cost
        if turn == _MOST_STEPS - 1 or is_calm or (turn >= 2 and cost > hopeless):
            break
        cholesky_solve(matrix, step)
        for a in range(last + 1):
            place[a] += step[a]
    return cost
