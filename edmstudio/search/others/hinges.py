"""Groups that hang on a nearly straight hinge: a line through two nodes, or a plane through three.

A small network has all its hinges tried. A larger one has those near its weak nodes tried, and then
those that join the necks so found to each other and to the anchors.
"""

from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.others.gathering import Stiffness, closed_sets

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


class Group(NamedTuple):
    nodes: Indices
    places: Array
    cost: float


def hinged_groups(
    graph: Graph, stiffness: Stiffness, weak: Indices, ceiling: float, random: np.random.Generator,
    workers: Workers,
) -> Steps[Iterator[Group]]:  # fmt: skip
    """Groups near `weak` nodes whose mirroring costs less than `ceiling`, the cheapest first."""
    control, found = graph.control, [np.zeros((0, 3 + 2 * graph.dim))]
    # With heights, a hinge is an upright plane through two nodes.
    orders = {graph.dim} if control.complete[control.nodes].all() else {2, graph.dim}

    def step(corners: Indices) -> tuple[Array, Indices, Indices]:
        """What one call finds, the necks among its hinges, and the hinges that it leaves."""
        planes, rounds = _planes(stiffness, corners), np.zeros(len(corners), np.int64)
        levels = ceiling * np.array(_STRONG)
        rows, _, count = closed_sets(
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
        levels, rounds = row[2:3].copy(), np.zeros(1, np.int64)
        ring = closed_sets(stiffness, corners, normal, levels, ceiling, np.inf, row[1], rounds)[1]
        nodes = ring.astype(np.int64)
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
