"""Bodies: sets of nodes that grow by trilateration, one well-held node at a time."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.jit import kernel

_LARGEST_SEED = 64
"""A body must grow beyond its seed, which it could not if that held all of a complete network."""


def generic_bodies(graph: Graph, weights: Array) -> Indices:
    """Each node's body, or −1. A body has one shape for almost all positions of its nodes.

    It starts from a simplex, or as body 0 from the anchors, and takes in each node that has
    dim + 1 edges of positive weight into it.
    """
    anchors = np.flatnonzero(graph.control.complete)
    return _bodies(graph, weights, np.zeros((0, graph.dim)), 0.0, anchors)


def firm_bodies(graph: Graph, weights: Array, positions: Array, bar: float) -> Indices:
    """Each node's body, or −1, judged by the noise.

    A body starts from a node's neighbourhood. It takes in a node whose neighbours in it
    stand off their nearest line or plane by Σ weight × height² > `bar`.
    """
    return _bodies(graph, weights, positions, bar, np.zeros(0, np.int64))


def _bodies(
    graph: Graph, weights: Array, positions: Array, bar: float, anchors: Indices
) -> Indices:
    seeds = np.argsort(-graph.degrees, kind="stable")
    return _grow(*graph.adjacency, weights, positions, bar, seeds, anchors)


@kernel
def _grow(
    starts: Indices, neighbours: Indices, edges: Indices, weights: Array, positions: Array,
    bar: float, seeds: Indices, anchors: Indices,
) -> Indices:  # fmt: skip
    size, dim, placed = len(seeds), positions.shape[1], len(positions) > 0
    labels, seen = np.full(size, -1, np.int64), np.full(size, -1, np.int64)
    links, queue = np.zeros(size, np.int64), np.empty(size, np.int64)
    moments = np.zeros((len(positions), 10))
    for body in range(size + 1):
        count = 0
        if body == 0:
            for count in range(1, len(anchors) + 1):
                queue[count - 1] = anchors[count - 1]
        elif labels[seeds[body - 1]] < 0:
            count = _seed(
                starts, neighbours, edges, weights, labels, seeds[body - 1], dim, placed, queue
            )
        for head in range(count):
            labels[queue[head]] = body
        head, seeded = 0, count
        while head < count:
            node = queue[head]
            head += 1
            for link in range(starts[node], starts[node + 1]):
                other = neighbours[link]
                if labels[other] >= 0 or weights[edges[link]] <= 0:
                    continue
                if seen[other] != body:
                    seen[other], links[other] = body, 0
                links[other] += 1
                clear = not placed or _stands_clear(
                    moments[other], links[other], positions, node, other, weights[edges[link]], bar
                )
                if clear and links[other] > dim:
                    labels[other], queue[count] = body, other
                    count += 1
        if body > 0 and count == seeded:
            for head in range(count):
                labels[queue[head]] = -1
    return labels


@kernel
def _seed(
    starts: Indices, neighbours: Indices, edges: Indices, weights: Array, labels: Indices,
    node: int, dim: int, whole: bool, members: Indices,
) -> int:  # fmt: skip
    """Gather a simplex at `node`, or its `whole` neighbourhood. Returns how many, or 0."""
    members[0] = node
    for begin in range(starts[node], min(starts[node + 1], starts[node] + 8)):
        count = 1
        for link in range(begin, starts[node + 1]):
            other, shared = neighbours[link], 1
            if labels[other] >= 0 or weights[edges[link]] <= 0:
                continue
            for back in range(starts[other], starts[other] if whole else starts[other + 1]):
                for member in range(1, count):
                    shared += neighbours[back] == members[member] and weights[edges[back]] > 0
            if whole or shared == count:
                members[count] = other
                count += 1
                if count >= (_LARGEST_SEED if whole else dim + 1):
                    break
        if count > dim:
            return count
    return 0


@kernel
def _stands_clear(
    sums: Array, links: int, positions: Array, support: int, node: int, weight: float, bar: float
) -> bool:
    """Add a support to a node's moments. True if their scatter exceeds `bar` in each direction."""
    last = positions.shape[1] - 1
    x, y = positions[support, 0] - positions[node, 0], positions[support, 1] - positions[node, 1]
    z = positions[support, last] - positions[node, last]
    for index, term in enumerate((1.0, x, y, z, x * x, x * y, y * y, x * z, y * z, z * z)):
        sums[index] = (sums[index] if links > 1 else 0.0) + weight * term
    total, x, y, z = sums[0], sums[1], sums[2], sums[3]
    xx, yy = sums[4] - x * x / total - bar, sums[6] - y * y / total - bar
    xy, xz, yz = sums[5] - x * y / total, sums[7] - x * z / total, sums[8] - y * z / total
    minor, zz = xx * yy - xy * xy, sums[9] - z * z / total - bar
    whole = minor * zz - xx * yz * yz - yy * xz * xz + 2 * xy * xz * yz
    return xx > 0 and minor > 0 and (last == 1 or whole > 0)
