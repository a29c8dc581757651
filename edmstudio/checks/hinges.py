"""Candidates for flips: nodes and groups that hang on a nearly straight hinge.

Mirroring a group in a line (a plane in 3-D) changes the square of an edge that leaves it by
4 h h′, where h and h′ are the heights of its ends above that line.
"""

from itertools import combinations
from math import comb

import numpy as np

from edmstudio.checks.windows import Window
from edmstudio.geometry.small_matrices import cholesky, cholesky_solve, symmetric_eigen
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel


def mirrored(positions: Array, centre: Array, normal: Array) -> Array:
    return positions - 2 * np.outer((positions - centre) @ normal, normal)


def nearest_plane(points: Array) -> tuple[Array, Array]:
    """A point of the line or plane that fits `points` best, and its unit normal."""
    centre = points.mean(axis=0)
    return centre, np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]


def second_places(
    graph: Graph, positions: Array, weights: Array, nodes: Indices, limit: float
) -> tuple[Array, Array]:
    """Each node's other best place among fixed neighbours, and the rise in χ² there.

    The rise is infinite if there is no such place within about `limit`.
    """
    return _second_places(*graph.adjacency, graph.lengths, weights, positions, nodes, limit)


def hinged_groups(
    window: Window,
    positions: Array,
    weights: Array,
    limit: float,
    most: int,
    random: np.random.Generator,
) -> list[tuple[Mask, Array]]:
    """Groups whose mirroring costs less than `limit` before any fit, the cheapest first.

    Each comes with the window's layout in which it is mirrored. At most `most` hinges are tried,
    each through some nodes.
    """
    graph, dim = window.graph, window.graph.dim
    if comb(graph.size, dim) <= most:
        corners = np.array(list(combinations(range(graph.size), dim)), dtype=int).reshape(-1, dim)
    else:
        corners = _nearby(graph, np.flatnonzero(~window.held), most, random)
    arms = positions[corners[:, 1:]] - positions[corners[:, :1]]
    normals = arms[:, 0, ::-1] * [-1.0, 1.0] if dim == 2 else np.cross(arms[:, 0], arms[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-100
    heights = normals @ positions.T - np.sum(normals * positions[corners[:, 0]], 1, keepdims=True)
    bits = np.where(window.held, 0, 1 << np.maximum(np.cumsum(~window.held) - 1, 0))
    edges = graph.first, graph.second, graph.fitted_lengths(positions), weights
    found = [_loose_groups(*edges, heights, bits, limit * share, limit) for share in (0.03, 0.4)]
    groups, hinges, costs = (np.concatenate(columns) for columns in zip(*found, strict=True))
    order = np.argsort(costs.astype(np.float32), kind="stable")
    order = order[np.sort(np.unique(groups[order], return_index=True)[1])]
    members = (groups[order, None] & bits) != 0
    return [
        (group, positions - 2 * np.outer(heights[hinge] * group, normals[hinge]))
        for group, hinge in zip(members, hinges[order], strict=True)
    ]


def _nearby(graph: Graph, nodes: Indices, count: int, random: np.random.Generator) -> Indices:
    """Random hinges whose corners are neighbours of one node, or two steps from it."""
    starts, neighbours, _ = graph.adjacency
    corners = np.repeat(random.choice(nodes, count), graph.dim)
    for share in (1.0, 0.4):
        onward = neighbours[starts[corners] + random.integers(graph.degrees[corners])]
        corners = np.where(random.random(len(corners)) < share, onward, corners)
    corners = np.sort(corners.reshape(-1, graph.dim), axis=1)
    corners = corners[(np.diff(corners, axis=1) > 0).all(axis=1)]
    return corners[np.unique(corners @ graph.size ** np.arange(graph.dim), return_index=True)[1]]


@kernel
def _loose_groups(
    first: Indices, second: Indices, fitted: Array, weights: Array, heights: Array, bits: Indices,
    strong: float, limit: float,
) -> tuple[Indices, Indices, Array]:  # fmt: skip
    """For each hinge, the components that edges costlier than `strong` hold together.

    A group is the sum of its nodes' `bits`, which are 0 for nodes that cannot move.
    """
    size, room, count = len(bits), 4 * len(heights) + 64, 0
    groups, hinges, costs = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    roots, members = np.empty(size, np.int64), np.empty(size, np.int64)
    prices, totals = np.empty(len(first)), np.empty(size)
    for hinge in range(len(heights)):
        for node in range(size):
            roots[node], members[node], totals[node] = node, 0, 0.0
        for edge in range(len(first)):
            square = (
                fitted[edge] ** 2 + 4 * heights[hinge, first[edge]] * heights[hinge, second[edge]]
            )
            prices[edge] = weights[edge] * (np.sqrt(max(square, 0.0)) - fitted[edge]) ** 2
        for edge in range(len(first)):
            if prices[edge] > strong:
                one, other = roots[first[edge]], roots[second[edge]]
                while roots[one] != one:
                    one = roots[one]
                while roots[other] != other:
                    other = roots[other]
                low = min(one, other)
                roots[one] = roots[other] = roots[first[edge]] = roots[second[edge]] = low
        for node in range(size):
            root = roots[node] = roots[roots[node]]
            members[root] += bits[node] if abs(heights[hinge, node]) > 1e-6 else 0
            totals[root] += 0.0 if bits[node] else np.inf
        for edge in range(len(first)):
            if roots[first[edge]] != roots[second[edge]]:
                totals[roots[first[edge]]] += prices[edge]
                totals[roots[second[edge]]] += prices[edge]
        for root in range(size):
            several = members[root] & (members[root] - 1)
            if several and totals[root] < limit and count < room:
                groups[count], hinges[count], costs[count] = members[root], hinge, totals[root]
                count += 1
    return groups[:count], hinges[:count], costs[:count]


@kernel
def _second_places(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, weights: Array,
    positions: Array, nodes: Indices, limit: float,
) -> tuple[Array, Array]:  # fmt: skip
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
