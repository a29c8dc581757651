"""Sureness spreads from point to point along the readings, and so does doubt."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.geometry.alignment import nearest_plane, reflection
from edmstudio.network.graph import Graph
from edmstudio.network.subgraphs import components
from edmstudio.runtime.arrays import Array, Mask

_MOST_ISLANDS = _MOST_ANCHORS = 16
"""Each costs a search for shortest paths. An island that is not tried stays in doubt."""
_STRETCH = 3.0
"""No chain of readings is longer than read by this many standard deviations in every link."""
_GIVE = 5.0
"""The mirrored island may bend by this many of its largest standard deviations."""


def grown(graph: Graph, kept: Mask, sure: Mask, settled: Mask, barred: Mask) -> Mask:
    """The sure nodes, and all that follow from them: by one edge more than they have unknown
    coordinates, or by just as many, which leave two positions, for a node whose flip is `settled`.
    """
    if not settled.any():
        return sure
    sure, own = sure.copy(), settled + graph.control.known.sum(axis=1)
    edges = kept & ~(sure[graph.first] & sure[graph.second])
    first, second = graph.first[edges], graph.second[edges]
    while True:
        ends = np.concatenate([first[sure[second]], second[sure[first]]])
        joining = ~sure & ~barred & (np.bincount(ends, minlength=graph.size) + own > graph.dim)
        if not joining.any():
            return sure
        sure |= joining


def supported(fit: Adjustment, sure: Mask, settled: Mask, spreads: Array) -> Mask:
    """The sure nodes without those that are held only through doubtful ones.

    The search tries one flip at a time, so it misses what several doubtful points allow together.
    """
    graph, kept = fit.graph, fit.kept
    control, first, second = graph.control, graph.first, graph.second
    is_simplex = not control.in_plan and sure.sum() <= graph.dim + 1
    if sure.all() or not sure.any() or is_simplex:
        return sure
    sure, own = sure.copy(), control.known.sum(axis=1) + settled
    links = graph.at_nodes(kept & sure[first] & sure[second])
    falling = np.flatnonzero(sure & (links < graph.at_nodes(kept)))
    while len(falling):
        falling = falling[sure[falling] & ~control.complete[falling]]
        falling = falling[links[falling] + own[falling] <= graph.dim]
        sure[falling] = False
        ends, edges = graph.links_of(falling)
        np.subtract.at(links, ends, kept[edges])
        falling = np.unique(ends[kept[edges]])
    # A doubtful point between sure ones has had both its places tried, and still ties them.
    ties = np.bincount(
        np.r_[first[kept & sure[second]], second[kept & sure[first]]], minlength=graph.size
    )
    core = sure | (ties >= graph.dim)
    islands = components(graph, kept & core[first] & core[second])
    if control.in_plan:
        anchors = np.asarray(control.known[:, :2].any(axis=1))
        counts = np.bincount(islands, anchors)
        is_held = counts >= min(graph.dim + 1, anchors.sum())
        hinged = ~is_held & (counts == graph.dim) & (np.bincount(islands, sure & ~anchors) > 0)
        for island in np.flatnonzero(hinged)[:_MOST_ISLANDS]:
            is_held[island] = _would_tear(fit, islands == island, sure, anchors, spreads)
    else:
        is_held = (sizes := np.bincount(islands, sure)) == sizes.max()
    return sure & is_held[islands] | control.complete


def _would_tear(fit: Adjustment, island: Mask, sure: Mask, anchors: Mask, spreads: Array) -> bool:
    """Whether an island, mirrored in the anchors that it has, would lie farther from another
    anchor than a chain of readings reaches. No doubtful point can make up for that.
    """
    graph, positions, body = fit.graph, fit.positions, island & sure
    image = reflection(*nearest_plane(positions[island & anchors]))(positions[body])
    give = _GIVE * spreads[body].max()
    reach = (fit.fitted + _STRETCH * np.sqrt(fit.factor * fit.variances))[fit.kept]
    links = sparse.csr_array(
        (reach, (graph.first[fit.kept], graph.second[fit.kept])), (graph.size,) * 2
    )
    return any(
        np.any(
            np.linalg.norm(image - positions[other], axis=1)
            > dijkstra(links, False, other)[body] + give
        )
        for other in np.flatnonzero(graph.is_anchor & ~island)[:_MOST_ANCHORS]
    )
