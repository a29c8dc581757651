"""Placing one node at a time from its placed neighbours, with the radio-range test of mirrors."""

import numpy as np

from edmstudio.adjust.losses import student_cost, student_weight
from edmstudio.adjust.noise import robust_spread
from edmstudio.geometry.small_matrices import principal_frame
from edmstudio.network.graph import Graph
from edmstudio.network.unmeasured import RangeEvidence, depth
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

DIRECTIONS = 8
_MOST_NEIGHBOURS = 40


def place_remaining(graph: Graph, positions: Array, evidence: RangeEvidence) -> Array:
    """Fill the rows that are NaN, best-connected node first. At least one row must be known."""
    placed = ~np.isnan(positions[:, 0])
    if placed.all():
        return positions
    noise = relative_misfit(graph, positions)
    positions = np.nan_to_num(positions)
    grow(
        *graph.adjacency, graph.lengths, positions, placed, evidence.reach, evidence.penalty, noise
    )
    return positions


def relative_misfit(graph: Graph, positions: Array) -> float:
    """A robust standard deviation of the residuals of placed edges, relative to their lengths."""
    stride = 1 + len(graph.lengths) // 20_000
    gaps = positions[graph.first[::stride]] - positions[graph.second[::stride]]
    strains = np.abs(np.linalg.norm(gaps, axis=1) / graph.lengths[::stride] - 1)
    strains = strains[~np.isnan(strains)]
    return max(robust_spread(strains), 0.01) if len(strains) else 0.05


@kernel
def rough_scale(length: float, reach: float) -> float:
    """How noise is taken to grow before it is known: mostly with the length, but never to 0."""
    return 0.7 * length + 0.25 * reach


@kernel
def edge_cost(residual: float, reading: float, reach: float, noise: float) -> float:
    """Minus the log-likelihood of a residual, under mostly relative noise with heavy tails."""
    return student_cost(residual, noise * rough_scale(reading, reach))


@kernel
def places_near(ends: Array, readings: Array, node: int) -> Array:
    """Places at about `readings` from `ends`: both sides of their best line or plane.

    Where even that is not fixed, a ring of places. The last row is left to the caller.
    """
    count, dim = ends.shape
    centre, spreads, axes = principal_frame(ends)
    along, remainder = np.zeros(dim), 0.0
    for k in range(count):
        excess = -(readings[k] ** 2)
        for a in range(dim):
            excess += (ends[k, a] - centre[a]) ** 2
        remainder -= excess / count
        for axis in range(dim):
            if spreads[axis] > 1e-10 * spreads[0] + 1e-20:
                for a in range(dim):
                    along[axis] += excess * (ends[k, a] - centre[a]) * axes[a, axis] / spreads[axis]
    ring = spreads[dim - 2] <= 1e-10 * spreads[0] + 1e-20
    for axis in range(dim):
        along[axis] *= 0.5
        if axis < dim - 1:
            remainder -= along[axis] ** 2
    height = np.sqrt(remainder) if remainder > 0 else 0.1 * readings[0]
    places = np.empty((DIRECTIONS + 1 if ring else 4, dim))
    for row in range(len(places) - 1):
        if ring:
            angle = 2.399963 * node + 2 * np.pi * row / DIRECTIONS
            along[dim - 2], along[dim - 1] = height * np.cos(angle), height * np.sin(angle)
        elif row > 0:
            along[dim - 1] = height if row == 1 else -height
        for a in range(dim):
            places[row, a] = centre[a]
            for axis in range(dim):
                places[row, a] += along[axis] * axes[a, axis]
    return places


@kernel
def _settle(places: Array, ends: Array, readings: Array, reach: float, noise: float) -> Array:
    """Move each place downhill by reweighted majorization, and return their costs."""
    count, last = len(ends), places.shape[1] - 1
    # Rows of a multiple of four, filled up with ends of no weight, let the loop run in vectors.
    table, costs = np.zeros((5, (count + 3) // 4 * 4)), np.zeros(len(places))
    for k in range(table.shape[1]):
        end = min(k, count - 1)
        table[0, k], table[1, k], table[2, k] = (
            ends[end, 0],
            ends[end, 1],
            (last - 1) * ends[end, last],
        )
        table[3, k] = readings[end]
        table[4, k] = noise * rough_scale(readings[end], reach) if k < count else 1e100
    for row in range(len(places)):
        x, y, z = places[row, 0], places[row, 1], (last - 1) * places[row, last]
        for _ in range(10):
            fx = fy = fz = total = 0.0
            for k in range(table.shape[1]):
                u, v, w = x - table[0, k], y - table[1, k], z - table[2, k]
                length = np.sqrt(u * u + v * v + w * w + 1e-200)
                weight = student_weight(table[3, k] - length, table[4, k])
                pull = weight * (table[3, k] - length) / length
                fx, fy, fz, total = fx + pull * u, fy + pull * v, fz + pull * w, total + weight
            x, y, z = x + 1.6 * fx / total, y + 1.6 * fy / total, z + 1.6 * fz / total
        for k in range(count):
            length = np.sqrt(
                (x - table[0, k]) ** 2 + (y - table[1, k]) ** 2 + (z - table[2, k]) ** 2
            )
            costs[row] += edge_cost(readings[k] - length, readings[k], reach, noise)
        places[row, last] = z
        places[row, 0], places[row, 1] = x, y
    return costs


@kernel
def _locate(
    node: int, starts: Indices, neighbours: Indices, edges: Indices, lengths: Array,
    positions: Array, placed: Mask, reach: Array, penalty: float, noise: float, marks: Indices,
) -> bool:  # fmt: skip
    """Put a node where it fits best. One that has a place leaves it only for a clearly better.

    Intrusions are sought among the neighbours of its neighbours. Returns whether it moved.
    """
    dim = positions.shape[1]
    ends, readings = np.empty((_MOST_NEIGHBOURS, dim)), np.empty(_MOST_NEIGHBOURS)
    count, degree = 0, 0
    for other in neighbours[starts[node] : starts[node + 1]]:
        degree += placed[other]
    passed = 0
    for link in range(starts[node], starts[node + 1]):
        if placed[neighbours[link]]:
            if count * degree <= passed * _MOST_NEIGHBOURS:  # An even sample of a long list.
                for a in range(dim):
                    ends[count, a] = positions[neighbours[link], a]
                readings[count] = lengths[edges[link]]
                count += 1
            passed += 1
    if count == 0:
        return False
    places = places_near(ends[:count], readings[:count], node)
    options = len(places) - 1
    if placed[node]:
        for a in range(dim):
            places[options, a] = positions[node, a]
        options += 1
    costs = _settle(places[:options], ends[:count], readings[:count], reach[node], noise)
    distinct = False
    for row in range(options):
        for a in range(dim):
            distinct |= abs(places[row, a] - places[0, a]) > 0.05 * reach[node]
    if distinct and penalty > 0:
        marks[-1] += 1
        marks[node] = marks[-1]
        for other in neighbours[starts[node] : starts[node + 1]]:
            marks[other] = marks[-1]
        for other in neighbours[starts[node] : min(starts[node + 1], starts[node] + 40)]:
            for far in neighbours[starts[other] : min(starts[other + 1], starts[other] + 200)]:
                if placed[far] and marks[far] != marks[-1]:
                    marks[far] = marks[-1]
                    for row in range(options):
                        square = 0.0
                        for a in range(dim):
                            square += (places[row, a] - positions[far, a]) ** 2
                        costs[row] += penalty * depth(np.sqrt(square), min(reach[node], reach[far]))
    best = options - 1
    if placed[node]:
        costs[best] -= 0.5
    for row in range(options):
        if costs[row] < costs[best] - 1e-12:
            best = row
    if placed[node] and (best == options - 1 or not distinct):
        return False
    for a in range(dim):
        positions[node, a] = places[best, a]
    return True


@kernel
def grow(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, positions: Array,
    placed: Mask, reach: Array, penalty: float, noise: float,
) -> None:  # fmt: skip
    """Place all nodes that have no place, always the one with the most placed neighbours."""
    size = len(placed)
    marks, links = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    # One ring-shaped list of waiting nodes for each count of links, headed by size + count.
    after = np.arange(size + _MOST_NEIGHBOURS + 1)
    before = np.arange(size + _MOST_NEIGHBOURS + 1)
    given, top = 0, 0
    was_placed = placed.copy()
    while True:
        while given < size and not was_placed[given]:
            given += 1
        if given < size:
            node = given
            given += 1
        else:
            while top > 0 and after[size + top] == size + top:
                top -= 1
            if top == 0:
                return
            node = after[size + top]
            after[size + top], before[after[node]] = after[node], size + top
            _locate(
                node, starts, neighbours, edges, lengths, positions, placed, reach, penalty, noise,
                marks,
            )  # fmt: skip
            placed[node] = True
        for other in neighbours[starts[node] : starts[node + 1]]:
            if not placed[other] and links[other] < _MOST_NEIGHBOURS:
                after[before[other]], before[after[other]] = after[other], before[other]
                links[other] += 1
                head, top = size + links[other], max(top, links[other])
                after[before[head]], before[other] = other, before[head]
                after[other], before[head] = head, other


@kernel
def relocate(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, positions: Array,
    chosen: Mask, reach: Array, penalty: float, noise: float,
) -> Mask:  # fmt: skip
    """Move each chosen node that has a clearly better place, and return those that moved."""
    size = len(chosen)
    marks, moved = np.zeros(size + 1, np.int64), np.zeros(size, np.bool_)
    placed = np.ones(size, np.bool_)
    for node in range(size):
        if chosen[node]:
            moved[node] = _locate(
                node, starts, neighbours, edges, lengths, positions, placed, reach, penalty, noise,
                marks,
            )  # fmt: skip
    return moved
