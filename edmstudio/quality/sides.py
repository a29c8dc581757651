"""Choose between two positions that fit alike, by what the user knows beside the readings.

Rough positions and a stated radio range can settle any such choice.
"""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.quality.flips import Flip
from edmstudio.quality.vicinity import Vicinity
from edmstudio.runtime.arrays import Array, Mask

STAY, MOVE, OPEN = -1, 1, 0


def by_nearness(flip: Flip, positions: Array, hint: Array | None) -> int:
    """Which of the two positions lies clearly nearer to the hinted ones."""
    if hint is None:
        return OPEN
    rows = np.isfinite(hint[flip.nodes, 0]) & np.isin(flip.nodes, flip.far)
    target = hint[flip.nodes[rows]]
    here = np.sum((positions[flip.nodes[rows]] - target) ** 2)
    there = np.sum((flip.positions[rows] - target) ** 2)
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
