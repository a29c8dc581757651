"""Other layouts that fit about as well, and the judge that says which of them count."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edmstudio.checks.adjustment import Adjustment
from edmstudio.checks.hinges import mirrored, nearest_plane
from edmstudio.checks.rigidity import Rigidity
from edmstudio.checks.stiffness import inverted
from edmstudio.checks.vicinity import Vicinity
from edmstudio.checks.windows import Window
from edmstudio.geometry.alignment import best_motion
from edmstudio.runtime.arrays import Array, Indices, Mask

ABOUT_AS_WELL = 13.0
"""The rise in χ² up to which another layout counts."""

_REJECTED = 16.0
"""The most that a rejected reading adds to χ²."""
_MOST_PLACEMENTS = 10


@dataclass(frozen=True, eq=False)
class Flip:
    nodes: Indices
    """All that move."""
    positions: Array
    rise: float
    """In χ², before the variance factor."""
    far: Indices
    """Those of `nodes` that leave their ellipses."""


def misfit_of(adjustment: Adjustment, fitted: Array, edges: Indices | slice = slice(None)) -> float:
    """χ² of some edges at other lengths. It counts for a layout if rejected readings fit it."""
    squares = (adjustment.graph.lengths[edges] - fitted) ** 2
    capped = np.minimum(squares / adjustment.variances[edges], _REJECTED * adjustment.tested_factor)
    return float(adjustment.weights[edges] @ squares + capped[~adjustment.kept[edges]].sum())


class FlipJudge:
    """Keeps the layouts in which χ² rises little while some node leaves its ellipse.

    `factor` is the variance factor by which both are measured.
    """

    def __init__(
        self, adjustment: Adjustment, rigidity: Rigidity, cofactors: Array, factor: float,
        mirror_open: bool, random: np.random.Generator,
    ) -> None:  # fmt: skip
        self.graph, self.positions = adjustment.graph, adjustment.positions
        self.mirror_open, self.random, self.unique = mirror_open, random, rigidity.unique
        self.movable = rigidity.fixed & ~self.graph.is_anchor
        self.limit = ABOUT_AS_WELL * factor
        spreads = np.where(self.movable[:, None, None], cofactors, 0.0) * self.limit * 1.2
        self._reach = inverted(spreads + 1e-10 * np.eye(self.graph.dim))
        self._found: dict[bytes, Flip] = {}
        self.shown = np.zeros(self.graph.size, dtype=bool)
        self.by_vicinity = np.zeros(self.graph.size, dtype=bool)

    @property
    def flips(self) -> list[Flip]:
        """Those that count, the best fitting first."""
        return sorted(self._found.values(), key=lambda flip: flip.rise)

    def leaves_ellipse(self, nodes: Indices, positions: Array) -> Mask:
        moves = positions - self.positions[nodes]
        distances = np.einsum("na,nab,nb->n", moves, self._reach[nodes], moves)
        return self.movable[nodes] & (distances > 1)

    def record(self, window: Window, layout: Array, rise: float) -> None:
        """Judge another layout of a window, whose χ² is higher by `rise`."""
        if not rise < self.limit:
            return
        layout = min(
            self._placements(window, layout),
            key=lambda placed: np.sum(
                self.leaves_ellipse(window.nodes, placed) * (1 + 9 * self.unique[window.nodes])
            ),
        )
        far = self.leaves_ellipse(window.nodes, layout)
        if far.any():
            moves = np.linalg.norm(layout - self.positions[window.nodes], axis=1)
            moved = far | (moves > 0.2 * moves[far].min()) & ~window.held
            found = Flip(window.nodes[moved], layout[moved], rise, window.nodes[far])
            if flip := self.weighed(found):
                self.keep(flip)

    def weighed(self, flip: Flip) -> Flip | None:
        """The flip with what the unmeasured pairs say about it; None if they rule it out."""
        rise = flip.rise + self._crowding(flip) * self.limit / ABOUT_AS_WELL
        self.by_vicinity[flip.far] |= rise >= self.limit
        return replace(flip, rise=rise) if rise < self.limit else None

    def _crowding(self, flip: Flip) -> float:
        """What the unmeasured pairs add to the rise in χ² of a group that the readings do fix.

        They never speak for a single point, where one blocked path would mislead them, nor for
        a group whose two positions fit exactly alike.
        """
        rows = np.flatnonzero(self.unique[flip.nodes] & np.isin(flip.nodes, flip.far))
        if len(rows) < 2 or not self._vicinity.surprise:
            return 0.0
        rows = rows[:: 1 + len(rows) // 1000]
        here, there = (
            self._vicinity.intrusions(flip.nodes[rows], places[rows], flip.nodes)
            for places in (self.positions[flip.nodes], flip.positions)
        )
        return self._vicinity.surprise * (there - here)

    @cached_property
    def _vicinity(self) -> Vicinity:
        return Vicinity.from_readings(self.graph, self.positions, self.unique)

    def _placements(self, window: Window, layout: Array) -> list[Array]:
        """Ways to lay a layout over the present one, since a motion of the whole is no flip."""
        present, dim = self.positions[window.nodes], self.graph.dim
        if window.held.any():
            if not (self.mirror_open and window.graph.size == self.graph.size):
                return [layout]
            image = mirrored(layout, *nearest_plane(self.graph.anchor_positions))
            return [layout, np.where(window.held[:, None], layout, image)]
        firm = waiting = np.flatnonzero(self.unique[window.nodes])
        placements = [layout]
        while len(waiting) and len(placements) < _MOST_PLACEMENTS:
            distances = np.linalg.norm(present[firm] - present[self.random.choice(waiting)], axis=1)
            staying = firm[np.argsort(distances)[: max(dim + 1, len(firm) // 6)]]
            for _ in range(3):
                placed = best_motion(layout[staying], present[staying])(layout)
                still = firm[~self.leaves_ellipse(window.nodes[firm], placed[firm])]
                staying = still if len(still) > dim else staying
            placements.append(placed)
            if 2 * len(still) > len(firm) + dim:
                break
            waiting = np.setdiff1d(waiting, still)
        return placements

    def keep(self, flip: Flip) -> None:
        """Keep a flip that shows a node anew, or that fits better than the present layout."""
        key, better = flip.far.tobytes(), flip.rise < -self.limit / ABOUT_AS_WELL
        if key in self._found and self._found[key].rise <= flip.rise:
            return
        if better or not self.shown[flip.far].all():
            self._found[key], self.shown[flip.far] = flip, True
