"""Groups that hang on a nearly straight hinge: a line through two nodes, or a plane through three.

Mirroring a group changes the square of an edge that leaves it by 4 h h′, where h and h′ are the
heights of its ends above the hinge. Edges that this would strain hold their ends together. From the
hinge outward, the nodes so held are gathered until only one set is still growing. Each set that has
closed by then can be mirrored, so the cost follows the size of the groups, not of the network.
"""

from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from edmstudio.network.graph import Adjacency, Graph
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.jit import kernel, whole
from edmstudio.runtime.workers import SERIAL, Workers

_STRONG = (1.0, 0.15, 0.02)
"""Shares of the ceiling, each tried in turn, beyond which an edge holds its ends together."""
_EVERY_HINGE = 2500
"""Up to this many, all hinges are tried."""
_HINGES_A_NODE = 20
_NECK = 25
"""A hinge that takes this many nodes to get round is a neck, perhaps one of two in a ring."""
_LINKS, _LINKS_AN_EDGE, _LINKS_A_CALL = 3e7, 30, 4e6
"""How many links the search may follow: about a third of a second, and more in a large network."""
_LANES, _FEW_HINGES = 2, 300
"""More hinges than a few are searched in lanes, side by side."""


class Stiffness(NamedTuple):
    """A layout, with the χ² that a unit strain of an edge or a known coordinate costs."""

    adjacency: Adjacency
    positions: Array
    lengths: Array
    edges: Array
    control: Array


class Group(NamedTuple):
    nodes: Indices
    places: Array
    cost: float


def hinged_groups(
    graph: Graph, stiffness: Stiffness, weak: Indices, ceiling: float, random: np.random.Generator,
    workers: Workers = SERIAL,
) -> Steps[Iterator[Group]]:  # fmt: skip
    """Groups near `weak` nodes whose mirroring costs less than `ceiling`, the cheapest first."""
    control, found = graph.control, [np.zeros((0, 3 + 2 * graph.dim))]
    # With heights, a hinge is an upright plane through two nodes.
    orders = {graph.dim} if control.complete[control.nodes].all() else {2, graph.dim}

    def step(corners: Indices) -> tuple[Array, Indices, Indices]:
        """What one call finds, the necks among its hinges, and the hinges that it leaves."""
        planes, rounds = _planes(stiffness, corners), np.zeros(len(corners), np.int64)
        levels = ceiling * np.array(_STRONG)
        rows, _, count = _closed_sets(
            stiffness, corners, planes, levels, ceiling, _LINKS_A_CALL, 0.0, rounds
        )
        hinges = rows[:, 3].astype(int)
        padded = np.pad(corners[hinges], ((0, 0), (0, graph.dim - corners.shape[1])), "edge")
        return np.c_[rows[:, :3], padded, planes[hinges]], corners[rounds > _NECK], corners[count:]

    def scan(corners: Indices) -> Steps[Indices]:
        budget, necks = _LINKS + _LINKS_AN_EDGE * len(graph.lengths), [corners[:0]]
        lanes = np.array_split(corners, _LANES if len(corners) > _FEW_HINGES else 1)
        while (lanes := [lane for lane in lanes if len(lane)]) and budget > 0:
            budget -= len(lanes) * _LINKS_A_CALL
            rows, thin, lanes = map(list, zip(*workers.map(step, lanes), strict=True))
            found.extend(rows)
            necks += thin
            yield Progress()
        return np.unique(np.concatenate(necks))

    for order in [2] if control.has_all_heights else sorted(orders):
        if comb(graph.size, order) <= _EVERY_HINGE:
            yield from scan(_among(np.arange(graph.size), order, random))
            continue
        necks = yield from scan(_nearby(graph, weak, order, random))
        anchors = np.flatnonzero(control.known[:, :2].any(axis=1))[:_NECK]
        loose = np.concatenate(found)[:, 3 : 3 + order].astype(int)
        if len(ends := np.union1d(necks, loose)):
            yield from scan(_among(ends, order, random))
            if len(anchors):
                corners = _among(np.union1d(ends, anchors), order, random, anchors)
                yield from scan(np.r_[_among(anchors, order, random), corners])
    return _groups(stiffness, np.concatenate(found), ceiling)


def _groups(stiffness: Stiffness, found: Array, ceiling: float) -> Iterator[Group]:
    """Each row holds a cost, the group's key, a level, a hinge's corners and its normal."""
    dim = stiffness.positions.shape[1]
    found = found[np.argsort(found[:, 0].astype(np.float32), kind="stable")]
    for row in found[np.sort(np.unique(found[:, 1], return_index=True)[1])]:
        corners, normal = row[None, 3 : 3 + dim].astype(np.int64), row[None, 3 + dim :].copy()
        nodes = _closed_sets(
            stiffness,
            corners,
            normal,
            row[2:3].copy(),
            ceiling,
            np.inf,
            row[1],
            np.zeros(1, np.int64),
        )[1]
        places = stiffness.positions[nodes]
        heights = (places - stiffness.positions[corners[0, 0]]) @ normal.T
        yield Group(nodes, places - 2 * heights * normal, row[0])


def _planes(stiffness: Stiffness, corners: Indices) -> Array:
    arms = stiffness.positions[corners[:, 1:]] - stiffness.positions[corners[:, :1]]
    normals = np.zeros((len(corners), arms.shape[2]))
    if corners.shape[1] == 3:
        normals[:] = np.cross(arms[:, 0], arms[:, 1])
    else:
        normals[:, 0], normals[:, 1] = -arms[:, 0, 1], arms[:, 0, 0]
    return normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-100)


def _among(
    nodes: Indices, order: int, random: np.random.Generator, firsts: Indices | None = None
) -> Indices:
    """Hinges through any of some nodes, or with one corner among `firsts`: all, or a sample."""
    if firsts is None and comb(len(nodes), order) <= _EVERY_HINGE:
        return np.array(list(combinations(nodes, order)), dtype=np.int64).reshape(-1, order)
    corners = random.choice(nodes, (_EVERY_HINGE, order))
    if firsts is not None:
        corners[:, 0] = random.choice(firsts, _EVERY_HINGE)
    return _distinct(corners, random)


def _nearby(graph: Graph, nodes: Indices, order: int, random: np.random.Generator) -> Indices:
    """Random hinges whose corners are at most two steps from one of `nodes`."""
    starts, neighbours, _ = graph.adjacency
    corners = np.repeat(nodes, _HINGES_A_NODE * (order - 1) * order)
    for share in (0.8, 0.4):
        onward = neighbours[starts[corners] + random.integers(graph.degrees[corners])]
        corners = np.where(random.random(len(corners)) < share, onward, corners)
    return _distinct(corners.reshape(-1, order), random)


def _distinct(corners: Indices, random: np.random.Generator) -> Indices:
    corners = np.sort(corners.astype(np.int64), axis=1)
    corners = corners[(np.diff(corners, axis=1) > 0).all(axis=1)]
    keys = corners @ (corners.max(initial=0) + 1) ** np.arange(corners.shape[1])
    return corners[random.permutation(np.unique(keys, return_index=True)[1])]


@kernel
def _root(roots: Indices, node: int) -> int:
    while roots[node] != node:
        roots[node] = roots[roots[node]]
        node = roots[node]
    return node


@kernel
def _closed_sets(
    stiffness: Stiffness, corners: Indices, normals: Array, levels: Array, ceiling: float,
    budget: float, wanted: float, rounds: Indices,
) -> tuple[Array, Indices, int]:  # fmt: skip
    """A row (cost, key, level, hinge) for each set, and how many hinges the `budget` paid for.

    If the set with the key `wanted` is met, its nodes are returned at once. `rounds` gets the
    number of nodes that it took to settle each hinge.
    """
    (starts, neighbours, edges), positions, lengths, weights, springs = stiffness
    size, dim = positions.shape
    seen, roots, waiting = (
        np.zeros(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    queue, cuts = np.empty(size, np.int64), np.empty(len(neighbours))
    rows, count, turn = np.empty((20_000, 4)), 0, 0
    for hinge in range(len(corners)):
        if budget < 0 or count > len(rows) // 2:
            return rows[:count], queue[:0], hinge
        normal, origin = normals[hinge], 0.0
        for a in range(dim):
            origin += normal[a] * positions[corners[hinge, 0], a]
        for level in levels:
            turn, head, tail, least_open = turn + 1, 0, 0, 1
            for corner in corners[hinge]:
                for node in neighbours[
                    starts[corner] : min(starts[corner + 1], starts[corner] + 60)
                ]:
                    if seen[node] != turn:
                        seen[node], roots[node], waiting[node], queue[tail] = turn, node, 1, node
                        tail += 1
            growing, has_closed = tail, False
            while growing > least_open:
                node, height = queue[head], -origin
                head, root = head + 1, _root(roots, node)
                for a in range(dim):
                    height += normal[a] * positions[node, a]
                for link in range(starts[node], starts[node + 1]):
                    other, cuts[link] = whole(neighbours[link]), 0.0
                    if seen[other] == turn and _root(roots, other) == root:
                        continue
                    length, rise = lengths[edges[link]], -origin
                    for a in range(dim):
                        rise += normal[a] * positions[other, a]
                    strain = np.sqrt(max(length * length + 4 * height * rise, 0.0)) - length
                    cuts[link] = weights[edges[link]] * strain * strain
                    if cuts[link] > level and seen[other] != turn:
                        seen[other], roots[other], queue[tail] = turn, root, other
                        tail, waiting[root] = tail + 1, waiting[root] + 1
                    elif cuts[link] > level:
                        joined = _root(roots, other)
                        roots[joined], waiting[root] = root, waiting[root] + waiting[joined]
                        growing -= 1
                budget -= starts[node + 1] - starts[node]
                waiting[root] -= 1
                growing -= waiting[root] == 0
                has_closed |= waiting[root] == 0 and (root != node or height * height > 1e-20)
                if waiting[root] > 0 or root == node:
                    continue
                cut = pull = key = 0.0
                members = np.empty(head, np.int64)
                found = 0
                for member in queue[:head]:
                    if _root(roots, member) == root:
                        members[found], height = member, -origin
                        found, key = found + 1, key + (member + 1) ** 2 * 2654435761 % 4294967291
                        for link in range(starts[member], starts[member + 1]):
                            other = whole(neighbours[link])
                            cut += cuts[link] * (seen[other] != turn or _root(roots, other) != root)
                        for a in range(dim):
                            height += normal[a] * positions[member, a]
                        for a in range(dim):
                            pull += springs[member, a] * (2 * height * normal[a]) ** 2
                if key == wanted:
                    return rows[:0], members[:found], 0
                if cut + pull < ceiling and count < len(rows):
                    for column, value in enumerate((cut + pull, key, level, float(hinge))):
                        rows[count, column] = value
                    count += 1
                elif cut < ceiling:
                    least_open = 0  # Control holds this side, so the other may be free.
            rounds[hinge] = max(rounds[hinge], head)
            if not has_closed:
                break  # At a lower level more edges hold, so no group comes loose either.
    return rows[:count], queue[:0], len(corners)
