"""Anchors in a start: their mutual distances are known, and the layout must reach their frame."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.geometry.alignment import best_motion
from edmstudio.network.graph import Graph, edge_order
from edmstudio.runtime.arrays import Array

_NEAREST_ANCHORS = 24


def without_anchor_edges(graph: Graph) -> Graph:
    """Readings between two anchors can move nothing."""
    fixed = graph.is_anchor[graph.first] & graph.is_anchor[graph.second]
    return graph.with_edges(~fixed) if fixed.any() else graph


def with_anchor_edges(graph: Graph) -> Graph:
    """The graph in which each anchor is linked to its nearest anchors by their known distance."""
    nodes, known = graph.anchor_nodes, graph.anchor_positions
    if len(nodes) < 2:
        return graph
    count = min(len(nodes), _NEAREST_ANCHORS + 1)
    pairs = np.c_[
        np.repeat(np.arange(len(nodes)), count), cKDTree(known).query(known, count)[1].ravel()
    ]
    measured = graph.is_anchor[graph.first] & graph.is_anchor[graph.second]
    rows = np.zeros(graph.size, np.int64)
    rows[nodes] = np.arange(len(nodes))
    pairs = np.r_[pairs, np.c_[rows[graph.first[measured]], rows[graph.second[measured]]]]
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    lengths = np.linalg.norm(known[pairs[:, 0]] - known[pairs[:, 1]], axis=1)
    ends = np.sort(nodes[pairs], axis=1).astype(np.int32)
    first, second = (
        np.r_[graph.first[~measured], ends[:, 0]],
        np.r_[graph.second[~measured], ends[:, 1]],
    )
    order = edge_order(graph.size, first, second)
    sigmas = graph.sigmas
    if sigmas is not None:
        sigmas = np.r_[sigmas[~measured], np.full(len(ends), sigmas.min())][order]
    lengths = np.r_[graph.lengths[~measured], np.maximum(lengths, 1e-9)][order]
    return replace(graph, first=first[order], second=second[order], lengths=lengths, sigmas=sigmas)


def into_anchor_frame(graph: Graph, positions: Array, mirrored: bool | None = None) -> Array:
    """The layout moved rigidly onto the anchors, with the anchors then put exactly in place."""
    if not len(graph.anchor_nodes):
        return positions
    moved = best_motion(positions[graph.anchor_nodes], graph.anchor_positions, mirrored)(positions)
    moved[graph.anchor_nodes] = graph.anchor_positions
    return moved


def bent_onto_anchors(graph: Graph, positions: Array, mirrored: bool | None = None) -> Array:
    """As `into_anchor_frame`, but each anchor's last step carries the nodes around it along.

    A start drifts over a large field. Pulled into place alone, an anchor would have only gross
    residuals, and a robust fit would cut it loose.
    """
    nodes = graph.anchor_nodes
    if len(nodes) < 2:
        return into_anchor_frame(graph, positions)
    moved = best_motion(positions[nodes], graph.anchor_positions, mirrored)(positions)
    steps = graph.anchor_positions - moved[nodes]
    gaps, nearest = cKDTree(moved[nodes]).query(moved, min(len(nodes), 6))
    weights = 1 / (gaps**2 + 1e-12) ** 1.5
    moved += np.einsum("nk,nkd->nd", weights, steps[nearest]) / weights.sum(axis=1)[:, None]
    moved[nodes] = graph.anchor_positions
    return moved


def mirror_choices(graph: Graph) -> tuple[bool | None, ...]:
    """Both sides where the anchors lie so flat that a rough layout cannot tell which is right."""
    if len(graph.anchor_nodes) <= graph.dim:
        return (None,)
    centred = graph.anchor_positions - graph.anchor_positions.mean(axis=0)
    extents = np.linalg.svd(centred, compute_uv=False)
    return (False, True) if 1e-9 * extents[0] < extents[-1] < 0.15 * extents[0] else (None,)
