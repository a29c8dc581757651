"""Other layouts that fit about as well, and the judge that says which of them count."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.adjust.covariance.local import inverted
from edmstudio.adjust.datum import aligned, is_placed
from edmstudio.geometry.alignment import Motion, best_motion
from edmstudio.network.unmeasured import RangeEvidence, intrusions, intrusions_at
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.workers import SERIAL
from edmstudio.search.score import ABOUT_AS_WELL, Score

_OUTSIDE = 16.0
"""A squared Mahalanobis distance that no layout within the limit reaches by mere bending."""
_MOST_OVERLAYS = 10


@dataclass(frozen=True, eq=False)
class Flip:
    nodes: Indices
    """All that move."""
    positions: Array
    rise: float
    """In χ², with what the unmeasured pairs add where they may speak."""
    far: Indices
    """Those of `nodes` that leave their ellipses."""
    unheard: bool = True
    """Whether the unmeasured pairs are left out of `rise`."""


class FlipJudge:
    """Keeps the layouts in which χ² rises little while some node leaves its ellipse.

    `fixed` and `unique` are what the pattern of readings says of each node.
    """

    def __init__(
        self, score: Score, evidence: RangeEvidence, fixed: Mask, unique: Mask, covariances: Array,
        random: np.random.Generator,
    ) -> None:  # fmt: skip
        self.score, self.evidence, self.unique, self.random = score, evidence, unique, random
        self.fit, self.graph, self.positions = score.fit, score.fit.graph, score.fit.positions
        self.movable = fixed & ~self.graph.control.complete
        self.covariances = np.where(self.movable[:, None, None], covariances, 0.0)
        self._precisions = inverted(self.covariances + 1e-11 * np.eye(self.graph.dim))
        self._found: dict[bytes, Flip] = {}
        self.mirror: Motion | None = None
        """Onto the other side of the control, if the whole map may lie there."""
        self.shown = np.zeros(self.graph.size, dtype=bool)
        self.by_unmeasured = np.zeros(self.graph.size, dtype=bool)
        """Nodes with another position that only the unmeasured pairs rule out."""

    @property
    def flips(self) -> list[Flip]:
        """Those that count, the best fitting first."""
        return sorted(self._found.values(), key=lambda flip: flip.rise)

    def mahalanobis(self, nodes: Indices, positions: Array) -> Array:
        """The squared distances of other positions from the present ones; 0 for a loose node."""
        moves = positions - self.positions[nodes]
        return self.movable[nodes] * np.einsum(
            "na,nab,nb->n", moves, self._precisions[nodes], moves
        )

    def leaves_ellipse(self, nodes: Indices, positions: Array) -> Mask:
        return self.mahalanobis(nodes, positions) > _OUTSIDE

    def leaves_deviations(self, nodes: Indices, positions: Array) -> Mask:
        """The same by the standard deviations as listed, which few spare readings do not widen."""
        caution = max(self.score.factor / self.fit.tested_factor, 1.0)
        return caution * self.mahalanobis(nodes, positions) > _OUTSIDE

    def record(self, nodes: Indices, layout: Array, rise: float) -> None:
        """Judge another layout of some nodes or all, whose χ² is higher by `rise`."""
        if not rise < ABOUT_AS_WELL:
            return
        worth = 1 + 9 * self.unique[nodes]
        overlays = [layout]
        if len(nodes) == self.graph.size:
            images = [layout]
            if self.mirror:  # A layout that is only the known mirror image shows nothing new.
                image = self.mirror(self.positions)
                onto = aligned(self.graph.control, layout, image, nodes)(layout)
                images.append(best_motion(image, self.positions)(onto))
            overlays = [overlay for image in images for overlay in self._overlays(image)]
        layout = min(overlays, key=lambda placed: worth @ self.leaves_ellipse(nodes, placed))
        if (far := self.leaves_ellipse(nodes, layout)).any():
            moves = np.linalg.norm(layout - self.positions[nodes], axis=1)
            moved = far | (moves > 0.2 * moves[far].min())
            if flip := self.weighed(Flip(nodes[moved], layout[moved], rise, nodes[far])):
                self.keep(flip)

    def weighed(self, flip: Flip) -> Flip | None:
        """The flip with what the unmeasured pairs say about it; None if they rule it out.

        They never speak against a single point, where one blocked path would mislead them, nor
        against a group whose two positions fit exactly alike.
        """
        if self.evidence.is_strong and np.count_nonzero((self.unique & ~self.shown)[flip.far]) > 1:
            flip = replace(
                flip, rise=flip.rise + self.crowding(flip, self.unique & ~self.shown), unheard=False
            )
            self.by_unmeasured[flip.far] |= flip.rise >= ABOUT_AS_WELL
        return flip if flip.rise < ABOUT_AS_WELL else None

    def crowding(self, flip: Flip, among: Mask) -> float:
        """What the unmeasured pairs `among` some nodes add to the rise in χ²."""
        here, there = map(self.evidence.cost, self.intrusions(flip, self.evidence, among))
        return there - here

    def least_crowding(self, nodes: Indices, places: Array) -> float:
        """A quick lower bound on `crowding`, from the nodes that stay. 0 where it may not speak."""
        if not self.evidence.is_strong or np.count_nonzero(self.unique[nodes]) < 2:
            return 0.0
        counted = self.unique & ~self.shown
        nodes, places = nodes[counted[nodes]], places[counted[nodes]]
        counted[nodes] = False
        depths = intrusions_at(
            self.graph, self.positions, self._tree, self.evidence, nodes, places, counted
        )
        return self.evidence.penalty * float(depths[:, 0].sum())

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.positions, balanced_tree=False)

    def intrusions(
        self, flip: Flip, evidence: RangeEvidence, among: Mask, own: bool = False
    ) -> list[Array]:
        """Those around a flip, or only its nodes' `own`: as they lie now, and after it."""
        both, reach = np.r_[self.positions[flip.nodes], flip.positions], evidence.reach[flip.nodes]
        low, high = both.min(axis=0) - reach.max(), both.max(axis=0) + reach.max()
        nodes = np.flatnonzero((self.positions[:, 0] >= low[0]) & (self.positions[:, 0] <= high[0]))
        near = ((self.positions[nodes] >= low) & (self.positions[nodes] <= high)).all(axis=1)
        nodes, other = nodes[near & among[nodes]], self.positions.copy()
        other[flip.nodes] = flip.positions
        if not len(nodes):
            return [np.zeros((0, 2))] * 2
        rows = np.isin(nodes, flip.far) if own else slice(None)
        layouts = self.positions, other
        return [intrusions(self.graph, at, evidence, SERIAL, nodes)[rows] for at in layouts]

    def keep(self, flip: Flip) -> None:
        """Keep a flip that shows a node anew, or that fits better than the present layout."""
        key = flip.far.tobytes()
        if key in self._found and self._found[key].rise <= flip.rise:
            return
        if flip.rise < -1 or not self.shown[flip.far].all():
            self._found[key], self.shown[flip.far] = flip, True

    def _overlays(self, layout: Array) -> list[Array]:
        """Ways to lay a layout over the present one, since a motion of the whole is no flip."""
        present, control, dim = self.positions, self.graph.control, self.graph.dim
        if control.in_plan:
            return [control.imposed(layout, only_held=True)]
        if not is_placed(control, present):
            control = control.without(control.nodes)  # These heights would allow any tilt.
        firm = waiting = np.flatnonzero(self.unique)
        overlays = [layout]
        if len(firm) > dim:
            placed = aligned(control, layout, present, firm)(layout)
            if not self.leaves_ellipse(np.arange(len(placed)), placed).any():
                return [placed]
        while len(waiting) and len(overlays) < _MOST_OVERLAYS:
            distances = np.linalg.norm(present[firm] - present[self.random.choice(waiting)], axis=1)
            staying = firm[np.argsort(distances)[: max(dim + 1, len(firm) // 6)]]
            for _ in range(3):
                placed = aligned(control, layout, present, staying)(layout)
                still = firm[~self.leaves_ellipse(firm, placed[firm])]
                staying = still if len(still) > dim else staying
            overlays.append(placed)
            if 2 * len(still) > len(firm) + dim:
                break
            waiting = np.setdiff1d(waiting, still)
        return overlays
