"""The new distances that would help most: for ambiguous, unlocated and weak points."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.checks.findings import Suggestion
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.search.others.flips import Flip

_MOST_POINTS = 200
"""Of each kind. Nobody measures more than that by hand."""
_CANDIDATES = 12
_REACH = 2.0
"""A distance of more than this many times the longest reading is taken to be out of reach."""
_WEAK = 3.0
"""A point is weak if its ellipse is this many times as long as the median one."""


def suggest(
    fit: Adjustment, cofactors: Array, fixed: Mask, ambiguous: Mask, flips: list[Flip]
) -> tuple[Suggestion, ...]:
    """Distances from each point that needs them to points that are sure."""
    graph = fit.graph
    # Nobody can measure again to where a moving device once was.
    is_there = np.bincount(graph.delay_nodes)[graph.delay_nodes] == 1
    sure, ambiguous = fixed & ~ambiguous & is_there, ambiguous & is_there
    flips = [replace(flip, far=flip.far[is_there[flip.far]]) for flip in flips]
    spreads = np.where(sure & ~graph.control.complete, np.einsum("nii->n", cofactors), np.nan)
    weak = np.zeros(0, dtype=int)
    if np.isfinite(spreads).any():
        weak = np.flatnonzero(spreads > _WEAK**2 * np.nanmedian(spreads))
        weak = weak[np.argsort(-spreads[weak], kind="stable")][:10]
    if not sure.any() or (sure[is_there].all() and not len(weak)):
        return ()
    planner = _Planner(graph, fit.positions, fit.weights, sure)
    found: list[Suggestion] = []
    helped = np.zeros(graph.size, dtype=bool)
    for flip in flips[:_MOST_POINTS]:
        if not helped[flip.far].all():
            found += planner.against(flip)
            helped[flip.far] = True
    for node in np.flatnonzero(ambiguous & ~helped)[:_MOST_POINTS]:
        found += planner.to_fix(node, "settles its position")
    for node in np.flatnonzero(~fixed & is_there)[:_MOST_POINTS]:
        found += planner.to_fix(node, "helps to locate it")
    for node in weak:
        found += planner.to_sharpen(node, cofactors)
    return tuple({(hint.first, hint.second): hint for hint in reversed(found)}.values())[::-1]


class _Planner:
    def __init__(self, graph: Graph, positions: Array, weights: Array, sure: Mask) -> None:
        self.graph, self.positions, self.weights, self.is_sure = graph, positions, weights, sure
        self.sure, self.reach = np.flatnonzero(sure), _REACH * graph.lengths.max()
        self.tree = cKDTree(positions[self.sure], balanced_tree=False, compact_nodes=False)

    def against(self, flip: Flip) -> list[Suggestion]:
        """The distance that differs most between the two layouts, for its length."""
        rows = np.flatnonzero(np.isin(flip.nodes, flip.far))
        options = []
        for row in rows[:: 1 + len(rows) // 6]:
            node = int(flip.nodes[row])
            others, arms = self._candidates(node)
            here = np.linalg.norm(arms, axis=1)
            there = np.linalg.norm(self.positions[others] - flip.positions[row], axis=1)
            gains = np.abs(here - there) / np.maximum(here, 1.0) ** 2
            options += [(gain, node, int(other)) for gain, other in zip(gains, others, strict=True)]
        gain, node, other = max(options, default=(0.0, 0, 0))
        return [Suggestion(node, other, "tells its two positions apart")] if gain > 1e-3 else []

    def to_fix(self, node: int, reason: str) -> list[Suggestion]:
        """Enough distances to sure points for one more than its unknown coordinates.

        They are well spread in the directions of those coordinates.
        """
        ends, edges = self.graph.links_of(np.array([node]))
        positions = self.positions[:, ~self.graph.control.known[node]]
        supports, dim = (
            positions[ends[self.is_sure[ends] & (self.weights[edges] > 0)]],
            positions.shape[1],
        )
        others, arms = self._candidates(node)
        chosen = []
        for _ in range(min(max(dim + 1 - len(supports), 1), len(others))):
            gains = 1 / np.maximum(np.linalg.norm(arms, axis=1), 1.0) ** 2
            if len(supports):
                spans = supports[1:dim] - supports[0]
                off = positions[others] - supports[0]
                gains *= np.linalg.norm(off - off @ np.linalg.pinv(spans) @ spans, axis=1)
            best = int(np.argmax(gains))
            chosen.append(Suggestion(int(node), int(others[best]), reason))
            supports = np.vstack([supports, positions[others[best]]])
            others, arms = np.delete(others, best), np.delete(arms, best, axis=0)
        return chosen

    def to_sharpen(self, node: int, cofactors: Array) -> list[Suggestion]:
        """The distance that takes the most off the trace of the node's covariance."""
        others, arms = self._candidates(node)
        if not len(others):
            return []
        lengths = np.linalg.norm(arms, axis=1) + 1e-100
        along = arms / lengths[:, None]
        weights = self.weights[self.graph.links_of(np.array([node]))[1]]
        noise = np.maximum(lengths, 1.0) ** 2 / np.median(weights[weights > 0])
        doubt = np.einsum("na,nab,nb->n", along, cofactors[others] + cofactors[node], along)
        gains = np.sum((along @ cofactors[node]) ** 2, axis=1) / (noise + doubt)
        return [Suggestion(int(node), int(others[np.argmax(gains)]), "shrinks its ellipse most")]

    def _candidates(self, node: int) -> tuple[Indices, Array]:
        """The nearest sure points that `node` has no reading to, and the way to each."""
        measured = self.graph.links_of(np.array([node]))[0]
        count = min(_CANDIDATES + len(measured), len(self.sure))
        near = self.sure[self.tree.query(self.positions[node], range(1, count + 1))[1]]
        near = near[(near != node) & (near[:, None] != measured).all(axis=1)]
        arms = self.positions[near] - self.positions[node]
        within = np.linalg.norm(arms, axis=1) <= self.reach
        return near[within], arms[within]
