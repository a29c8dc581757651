"""Control in a start: the anchors' mutual distances are known, and the layout must reach them."""

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.adjust.placing import placings
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array

_NEAREST_ANCHORS = 24
_ROUGHLY = 0.3
"""A start may miss its control by this share of the control's extent, and still be right."""
_MOST_PLACINGS = 4


def without_held_edges(graph: Graph) -> Graph:
    """Readings between two held points can move nothing."""
    held = np.all(graph.control.held, axis=1)
    if held.sum() < 2:
        return graph
    idle = held[graph.first] & held[graph.second]
    return graph.with_edges(~idle) if idle.any() else graph


def with_anchor_edges(graph: Graph) -> Graph:
    """The graph in which each anchor is linked to its nearest anchors by their known distance."""
    nodes, known = graph.anchor_nodes, graph.anchor_positions
    if len(nodes) < 2:
        return graph
    count = min(len(nodes), _NEAREST_ANCHORS + 1)
    near = np.c_[np.repeat(nodes, count), nodes[cKDTree(known).query(known, count)[1].ravel()]]
    measured = graph.is_anchor[graph.first] & graph.is_anchor[graph.second]
    pairs = np.r_[near, np.c_[graph.first[measured], graph.second[measured]]]
    one, other = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0).T
    lengths = np.linalg.norm(graph.control.values[one] - graph.control.values[other], axis=1)
    return graph.with_edges(~measured).with_links(one, other, np.maximum(lengths, 1e-9))


def onto_control(graph: Graph, positions: Array) -> list[Array]:
    """The layout moved rigidly onto the control, in each way that a rough one cannot rule out."""
    control = graph.control
    if not len(control.nodes):
        return [positions]
    (motion, least), *others = placings(control, positions)
    extent = np.linalg.eigvalsh(np.cov(positions[control.nodes].T, ddof=0))[-1] if others else 0.0
    # One that fits exactly as well is a mirror image, which would be refined to the same.
    close = [way for way, miss in others if 1e-12 < miss**2 - least**2 < _ROUGHLY**2 * extent]
    return [way(positions) for way in (motion, *close)[:_MOST_PLACINGS]]


def bent_onto_anchors(graph: Graph, positions: Array) -> Array:
    """The anchors put in place, each carrying the nodes around it along.

    A start drifts over a large field. Pulled into place alone, an anchor would have only gross
    residuals, and a robust fit would cut it loose.
    """
    nodes = graph.anchor_nodes
    if len(nodes) < 2:
        return positions
    steps = graph.anchor_positions - positions[nodes]
    gaps, nearest = cKDTree(positions[nodes]).query(positions, min(len(nodes), 6))
    weights = 1 / (gaps**2 + 1e-12) ** 1.5
    bent = positions + np.einsum("nk,nkd->nd", weights, steps[nearest]) / weights.sum(1)[:, None]
    bent[nodes] = graph.anchor_positions
    return bent
