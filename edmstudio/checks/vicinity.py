"""What the pairs that were never measured say about a layout.

Where near points are nearly always measured, a layout that brings unmeasured ones together is
unlikely. Such pairs are called intrusions here.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.checks.windows import links_of
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask

WELL_INSIDE = 0.85
"""An unmeasured pair intrudes only this far inside the reach."""

_FEWEST_POINTS = 12
_MOST_MISSING = 0.05
_SAMPLE = 300


class Vicinity:
    """Counts intrusions on the `sure` nodes: pairs nearer than the `reach` of both ends."""

    def __init__(self, graph: Graph, positions: Array, sure: Mask, reach: Array) -> None:
        self.graph, self.positions, self.reach = graph, positions, reach
        self.sure = np.flatnonzero(sure)
        self._tree = cKDTree(positions[self.sure], balanced_tree=False, compact_nodes=False)

    @classmethod
    def from_readings(cls, graph: Graph, positions: Array, sure: Mask) -> "Vicinity":
        """Each node reaches about as far as its farthest neighbour."""
        starts, _, edges = graph.adjacency
        reach = np.maximum.reduceat(graph.fitted_lengths(positions)[edges], starts[:-1])
        return cls(graph, positions, sure, WELL_INSIDE * reach)

    def intrusions(self, nodes: Indices, places: Array, ignored: Indices) -> int:
        """How many arise with `nodes` at `places`, apart from those with the `ignored` nodes."""
        lists = self._tree.query_ball_point(places, np.maximum(self.reach[nodes], 0.0))
        rows = np.repeat(np.arange(len(nodes)), [len(near) for near in lists])
        others = self.sure[np.concatenate([[], *lists]).astype(int)]
        close = np.linalg.norm(places[rows] - self.positions[others], axis=1) < self.reach[others]
        owners = np.repeat(np.arange(len(nodes)), self.graph.degrees[nodes])
        measured = owners * self.graph.size + links_of(self.graph, nodes)[0]
        unmeasured = ~np.isin(rows * self.graph.size + others, measured, kind="sort")
        others = np.where(others == nodes[rows], -1, others)
        return int(np.sum(close & unmeasured & (others >= 0) & ~np.isin(others, ignored)))

    @cached_property
    def surprise(self) -> float:
        """What one intrusion weighs, in units of χ²; 0 unless the layout itself has next to none.

        It is half of −2 log of their rate, since neighbouring intrusions are not independent.
        """
        if len(self.sure) < _FEWEST_POINTS:
            return 0.0
        nodes = self.sure[:: 1 + len(self.sure) // _SAMPLE]
        missing = self.intrusions(nodes, self.positions[nodes], nodes[:0])
        links = int(self.graph.degrees[nodes].sum())
        return 0.0 if missing > _MOST_MISSING * links else float(np.log(links / (missing + 1)))
