"""Other layouts that fit about as well: points and groups that can flip.

Candidates are single nodes mirrored across their neighbours, groups mirrored in a nearly straight
hinge, and, where the network is sparse, fresh starts. Each is fitted together with its
surroundings, and counts if χ² rises little while some node leaves its ellipse. A large network is
searched only outside its firm bodies, and for hinges between them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edmstudio.geometry.alignment import best_motion
from edmstudio.quality.adjustment import Adjustment, refit
from edmstudio.quality.bodies import firm_bodies
from edmstudio.quality.hinges import hinged_groups, mirrored, nearest_plane, second_places
from edmstudio.quality.relaxation import relax, relax_lifted
from edmstudio.quality.rigidity import Rigidity
from edmstudio.quality.stiffness import inverted, node_blocks
from edmstudio.quality.vicinity import Vicinity
from edmstudio.quality.windows import Window, ball, components, window_on
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.workers import Workers, spans
from edmstudio.solvers.events import Progress, Steps

ABOUT_AS_WELL = 13.0
"""The rise in χ² up to which another layout counts."""

_REJECTED = 16.0
"""The most that a rejected reading adds to χ²."""
_UNFITTED = 30.0
"""Before its fit, a candidate may cost this many times the limit."""
_FIRM_BODY = 20
_MOST_PLACEMENTS = 10


class _Effort(NamedTuple):
    hinges: int
    groups: int
    restarts: int


_WHOLE_NETWORK = _Effort(2200, 40, 24)
_WEAK_AREA = _Effort(400, 8, 1)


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


class FlipSearch:
    """`factor` is the variance factor by which fits and ellipses are judged."""

    def __init__(
        self, adjustment: Adjustment, rigidity: Rigidity, cofactors: Array, factor: float,
        mirror_open: bool, random: np.random.Generator,
    ) -> None:  # fmt: skip
        self.adjustment, self.graph, self.positions = (
            adjustment,
            adjustment.graph,
            adjustment.positions,
        )
        self.mirror_open, self.random, self.unique = mirror_open, random, rigidity.unique
        self.movable = rigidity.fixed & ~self.graph.is_anchor
        self.limit = ABOUT_AS_WELL * factor
        spreads = np.where(self.movable[:, None, None], cofactors, 0.0) * self.limit * 1.2
        self._reach = inverted(spreads + 1e-10 * np.eye(self.graph.dim))
        self._found: dict[bytes, Flip] = {}
        self._shown = np.zeros(self.graph.size, dtype=bool)
        self.by_vicinity = np.zeros(self.graph.size, dtype=bool)
        self._trials = 300 + self.graph.size // 20

    def run(self, rivals: list[Adjustment], workers: Workers) -> Steps[list[Flip]]:
        """The flips that were found, the best fitting first."""
        graph = self.graph
        if graph.size <= graph.dim + 1:
            return []
        if self.adjustment.is_small:
            whole = window_on(graph, np.flatnonzero(~graph.is_anchor))
            for rival in rivals:
                self._record(whole, rival.positions[whole.nodes], 0.0)
            yield from self._single_nodes(whole, workers)
            yield from self._search(whole, _WHOLE_NETWORK)
        else:
            yield from self._single_nodes(None, workers)
            yield from self._weak_areas(workers)
        return sorted(self._found.values(), key=lambda flip: flip.rise)

    def leaves_ellipse(self, nodes: Indices, positions: Array) -> Mask:
        moves = positions - self.positions[nodes]
        distances = np.einsum("na,nab,nb->n", moves, self._reach[nodes], moves)
        return self.movable[nodes] & (distances > 1)

    def _single_nodes(self, whole: Window | None, workers: Workers) -> Steps[None]:
        graph, adjustment, nodes = self.graph, self.adjustment, np.flatnonzero(self.movable)
        ceiling = self.limit * (_UNFITTED if whole else 6.0)
        pieces = workers.map(
            lambda span: second_places(
                graph, self.positions, adjustment.weights, nodes[slice(*span)], ceiling
            ),
            spans(len(nodes), 20_000) or [(0, 0)],
        )
        places, rises = (np.concatenate(columns) for columns in zip(*pieces, strict=True))
        rows = np.flatnonzero(np.isfinite(rises) & self.leaves_ellipse(nodes, places))
        doubted = np.zeros(graph.size, dtype=bool)
        doubted[graph.first[~adjustment.kept]] = doubted[graph.second[~adjustment.kept]] = True
        for row in rows[np.argsort(rises[rows], kind="stable")]:
            node = nodes[row : row + 1]
            if whole is None and rises[row] < self.limit and not doubted[node]:
                self._keep(Flip(node, places[row : row + 1], float(rises[row]), node))
            elif self._trials > 0:
                window = whole or window_on(graph, ball(graph, node, 16, ~graph.is_anchor))
                layout = self.positions[window.nodes]
                layout[window.nodes == node] = places[row]
                self._try(window, layout)
                yield Progress()

    def _weak_areas(self, workers: Workers) -> Steps[None]:
        graph, weights = self.graph, self.adjustment.weights
        sample = window_on(graph, np.arange(0, graph.size, 1 + graph.size // 200))
        levers = weights[sample.edges] * self.adjustment.fitted[sample.edges] ** 2
        usual = np.linalg.eigvalsh(node_blocks(sample.graph, self.positions[sample.nodes], levers))
        bar = min(
            2 * self.limit,
            0.05 * float(np.median(usual[~sample.held, 0] if (~sample.held).any() else 0.0)),
        )
        bodies = firm_bodies(graph, weights, self.positions, bar)
        sizes = np.bincount(bodies + 1)
        sizes[0] = 0
        weak = self.movable & (sizes < _FIRM_BODY)[bodies + 1]
        yield Progress()
        for body in np.argsort(-sizes, kind="stable")[: min(np.sum(sizes >= _FIRM_BODY), 12)] - 1:
            yield from self._beyond(bodies == body, workers)
        # Nodes that are ambiguous in any case only lack a ghost, so they come last.
        waiting = weak.copy()
        for node in np.flatnonzero(weak)[np.argsort(~self.unique[weak], kind="stable")]:
            if not waiting[node] or self._trials <= 0:
                continue
            area = ball(graph, np.array([node]), 24, weak)
            waiting[area] = False
            if len(area) > 1:
                self._trials -= 8
                window = window_on(graph, ball(graph, area, len(area) + 12, ~graph.is_anchor))
                yield from self._search(window, _WEAK_AREA)

    def _beyond(self, body: Mask, workers: Workers) -> Steps[None]:
        """Mirror each large group that meets `body`, across the nodes at which it does."""
        graph, adjustment = self.graph, self.adjustment
        if np.sum(~body) < _FIRM_BODY:
            return
        inside, beyond = body[graph.first], body[graph.second]
        groups = components(graph, ~inside & ~beyond & adjustment.kept)
        crossing = np.flatnonzero((inside != beyond) & adjustment.kept)
        near = np.where(inside, graph.first, graph.second)[crossing]
        owners = groups[np.where(inside, graph.second, graph.first)[crossing]]
        for group in np.flatnonzero(np.bincount(groups) >= _FIRM_BODY):
            side, hinge = groups == group, np.unique(near[owners == group])
            if len(hinge) < graph.dim:
                continue
            anchored = side[graph.anchor_nodes].sum(), (~side)[graph.anchor_nodes].sum()
            if (anchored[0], side.sum()) > (anchored[1], np.sum(~side)):
                side = ~side
            image = mirrored(self.positions, *nearest_plane(self.positions[hinge]))
            layout = np.where((side & ~graph.is_anchor)[:, None], image, self.positions)
            before = misfit_of(adjustment, adjustment.fitted)
            if (
                misfit_of(adjustment, graph.fitted_lengths(layout))
                < before + _UNFITTED * self.limit
            ):
                fit = yield from refit(replace(adjustment, positions=layout), workers)
                everything = Window(graph, np.arange(graph.size), np.arange(0), graph.is_anchor)
                self._record(everything, fit.positions, misfit_of(adjustment, fit.fitted) - before)
        yield Progress()

    def _search(self, window: Window, effort: _Effort) -> Steps[None]:
        positions, weights = self.positions[window.nodes], self.adjustment.weights[window.edges]
        movable = self.movable[window.nodes] & ~window.held
        tried = 0
        for group, layout in hinged_groups(
            window, positions, weights, _UNFITTED * self.limit, effort.hinges, self.random
        ):
            nodes = window.nodes[group & movable]
            if not self._shown[nodes].all() and tried < effort.groups:
                tried += 1
                self._try(window, layout)
                yield Progress()
        degrees = window.graph.degrees
        thin = np.flatnonzero(movable & (degrees <= 3 * self.graph.dim))
        if degrees.min() == window.graph.size - 1:
            return  # With every pair measured, a fit has no trap to fall into.
        for _ in range(min(effort.restarts, 2 * len(thin))):
            size = int(np.exp(self.random.uniform(0.7, np.log(movable.sum() + 2))))
            area = ball(window.graph, self.random.choice(thin, 1), size, ~window.held)
            lifted = np.column_stack([positions, np.zeros(len(positions))])
            lifted[area] += self.random.normal(0.0, 0.7, lifted[area].shape)
            layout, _ = relax_lifted(window.graph, lifted, weights, window.held)
            self._try(window, layout)
            yield Progress()

    def _try(self, window: Window, layout: Array) -> None:
        self._trials -= 1
        adjustment, edges = self.adjustment, window.edges
        layout, _ = relax(window.graph, layout, adjustment.weights[edges], window.held, 1e-4)
        before = misfit_of(adjustment, adjustment.fitted[edges], edges)
        self._record(
            window,
            layout,
            misfit_of(adjustment, window.graph.fitted_lengths(layout), edges) - before,
        )

    def _record(self, window: Window, layout: Array, rise: float) -> None:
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
            if flip := self.weighed(
                Flip(window.nodes[moved], layout[moved], rise, window.nodes[far])
            ):
                self._keep(flip)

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

    def _keep(self, flip: Flip) -> None:
        """Keep a flip that shows a node anew, or that fits better than the present layout."""
        key, better = flip.far.tobytes(), flip.rise < -self.limit / ABOUT_AS_WELL
        if key in self._found and self._found[key].rise <= flip.rise:
            return
        if better or not self._shown[flip.far].all():
            self._found[key], self._shown[flip.far] = flip, True
