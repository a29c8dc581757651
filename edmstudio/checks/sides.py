"""Choose between two positions that fit alike, by what the user knows beside the readings.

Rough positions and a stated radio range can settle any such choice.
"""

import numpy as np

from edmstudio.checks.flips import Flip
from edmstudio.checks.vicinity import Vicinity
from edmstudio.geometry.alignment import best_motion
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Mask

STAY, MOVE, OPEN = -1, 1, 0

_NEARBY = 12


def by_nearness(flip: Flip, graph: Graph, positions: Array, hint: Array | None) -> int:
    """Which of the two positions lies clearly nearer to the hinted ones.

    Without anchors the hint may be in any frame, so only its shape counts.
    """
    if hint is None:
        return OPEN
    rows = np.isfinite(hint[flip.nodes, 0]) & np.isin(flip.nodes, flip.far)
    if not rows.any():
        return OPEN
    target, layouts = hint[flip.nodes[rows]], [positions[flip.nodes[rows]], flip.positions[rows]]
    if not len(graph.anchor_nodes):
        rest = np.setdiff1d(np.flatnonzero(np.isfinite(hint[:, 0])), flip.nodes, assume_unique=True)
        rest = rest[np.argsort(np.linalg.norm(positions[rest] - layouts[0][0], axis=1))[:_NEARBY]]
        target = np.vstack([target, hint[rest]])
        layouts = [np.vstack([layout, positions[rest]]) for layout in layouts]
        layouts = [best_motion(layout, target)(layout) for layout in layouts]
    here, there = (np.sum((layout - target) ** 2) + 1e-12 for layout in layouts)
    return STAY if 1.5 * here < there else MOVE if 1.5 * there < here else OPEN


def by_range(flip: Flip, vicinity: Vicinity) -> int:
    """Which of the two positions alone keeps unmeasured pairs out of range of each other."""
    rows = np.flatnonzero(np.isin(flip.nodes, flip.far))
    rows = rows[:: 1 + len(rows) // 300]
    here, there = (
        vicinity.intrusions(flip.nodes[rows], places[rows], flip.nodes) > 0
        for places in (vicinity.positions[flip.nodes], flip.positions)
    )
    return OPEN if here == there else MOVE if here else STAY


def grown(graph: Graph, kept: Mask, sure: Mask, settled: Mask, barred: Mask) -> Mask:
    """The sure nodes, and all that follow from them: by dim + 1 edges, or by dim edges, which
    leave two positions, for a node whose flip is `settled`.
    """
    sure = sure.copy()
    edges = kept & ~(sure[graph.first] & sure[graph.second])
    first, second = graph.first[edges], graph.second[edges]
    while True:
        ends = np.concatenate([first[sure[second]], second[sure[first]]])
        joining = ~sure & ~barred & (np.bincount(ends, minlength=graph.size) + settled > graph.dim)
        if not joining.any():
            return sure
        sure |= joining
