"""Choose between two positions that fit alike, by what the user knows beside the readings.

Rough positions and a stated radio range settle a choice. A range that was only inferred from the
data settles nothing: one blocked path would make a wrong position look certain.
"""

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.network.graph import Graph
from edmstudio.quality.flips import Flip
from edmstudio.quality.windows import links_of
from edmstudio.runtime.arrays import Array, Mask

STAY, MOVE, OPEN = -1, 1, 0

_WELL_INSIDE = 0.85
"""An unmeasured pair contradicts the radio range only this far inside it."""


def by_nearness(flip: Flip, positions: Array, hint: Array | None) -> int:
    """Which of the two positions lies clearly nearer to the hinted ones."""
    if hint is None:
        return OPEN
    rows = np.isfinite(hint[flip.nodes, 0]) & np.isin(flip.nodes, flip.far)
    target = hint[flip.nodes[rows]]
    here = np.sum((positions[flip.nodes[rows]] - target) ** 2)
    there = np.sum((flip.positions[rows] - target) ** 2)
    return STAY if 1.5 * here < there else MOVE if 1.5 * there < here else OPEN


class RangeTest:
    """Tells which of two positions keeps unmeasured pairs out of range of each other."""

    def __init__(
        self, graph: Graph, positions: Array, sure: Mask, spreads: Array, radio_range: float
    ) -> None:
        self.graph, self.positions, self.spreads, self.range = graph, positions, spreads, radio_range
        self.sure = np.flatnonzero(sure)
        self.tree = cKDTree(positions[self.sure], balanced_tree=False)

    def __call__(self, flip: Flip) -> int:
        here, there = (
            self._contradicts(flip, places) for places in (self.positions[flip.nodes], flip.positions)
        )
        return OPEN if here == there else MOVE if here else STAY

    def _contradicts(self, flip: Flip, places: Array) -> bool:
        rows = np.flatnonzero(np.isin(flip.nodes, flip.far))
        for row in rows[:: 1 + len(rows) // 100]:
            node = flip.nodes[row : row + 1]
            radius = min(_WELL_INSIDE * self.range, self.range - 4 * self.spreads[node[0]])
            near = self.sure[self.tree.query_ball_point(places[row], max(radius, 0.0))]
            if len(np.setdiff1d(near, np.concatenate([links_of(self.graph, node)[0], flip.nodes]))):
                return True
        return False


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
