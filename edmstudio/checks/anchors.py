"""Anchors whose coordinates the readings contradict.

An anchor is let go, as if it were an unknown point, and the new fit is scored like an explanation
by outliers: it has to gain more than the new unknowns cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import log

import numpy as np

from edmstudio.checks.adjustment import Adjustment, refit, with_fields
from edmstudio.checks.mirrors import anchors_fix_frame
from edmstudio.checks.outliers import adjust
from edmstudio.checks.snooping import score, unknown_score
from edmstudio.checks.stiffness import pull_gains
from edmstudio.checks.windows import links_of
from edmstudio.geometry.alignment import best_motion, rmsd
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

_WRONG_ANCHOR = 9.0
"""−2 log of the prior odds that some anchor is wrong."""
_STRONG_PULL = 14.0
_MOST_BLAMED = 4
_GROSS = 3.0
"""Real readings share errors at a point, so an anchor must be off by more than their noise."""


@dataclass(frozen=True, eq=False)
class Blame:
    adjustment: Adjustment
    """With the blamed anchors let go."""
    score: float
    nodes: Indices
    distances: Array
    """From where the readings put each of them."""
    identified: bool = True
    """False if the anchors disagree with the readings, and no few of them explain it."""
    stretch: float | None = None
    """How many times too far apart the anchors are, if their shape is right."""


def without_anchors(adjustment: Adjustment, nodes: Indices) -> Adjustment:
    """The adjustment with some anchors as unknown points, and all their readings back in."""
    given = adjustment.graph
    held = ~np.isin(given.anchor_nodes, nodes)
    graph = with_fields(
        given, anchor_nodes=given.anchor_nodes[held], anchor_positions=given.anchor_positions[held]
    )
    loose = np.isin(np.arange(graph.size), nodes)
    kept = adjustment.kept | loose[graph.first] | loose[graph.second]
    return replace(adjustment, graph=graph, kept=kept)


class AnchorTest:
    """Tries explanations of one adjustment's misfit."""

    def __init__(self, held: Adjustment, robust: bool, workers: Workers) -> None:
        self.held, self.robust, self.workers = held, robust, workers
        self.anchors = held.graph.anchor_nodes
        self._most = min(_MOST_BLAMED, (len(self.anchors) - held.graph.dim + 1) // 2)
        self.best = Blame(held, score(held), self.anchors[:0], np.zeros(0))

    @property
    def blame(self) -> Blame | None:
        return self.best if len(self.best.nodes) else None

    @property
    def is_open(self) -> bool:
        """Whether the readings still pull at an anchor."""
        return not self.best.identified or len(_suspects(self.best.adjustment)) > 0

    def one_by_one(self) -> Steps[None]:
        """Let go of the anchor that is pulled at hardest, then of another, while that pays."""
        latest = self.best
        for _ in range(self._most):
            blames = []
            for anchor in _suspects(latest.adjustment):
                blames.append(
                    (yield from self._try(latest.adjustment, np.r_[latest.nodes, anchor]))
                )
            found = min(filter(None, blames), key=lambda blame: blame.score, default=None)
            if found is None or found.score > self.best.score + 2 * _WRONG_ANCHOR:
                break
            latest = found
        yield from self._pardon()

    def all_at_once(self, start: Adjustment) -> Steps[None]:
        """Fit without any anchor, and see which of them agree with that shape.

        A grossly wrong anchor may have turned the map over, which letting go of it does not undo.
        """
        free = yield from self._try(start, self.anchors)
        if free is not None and free.score < self.best.score + 4 * _WRONG_ANCHOR:
            for nodes, positions in self._consensus(free.adjustment.positions):
                yield from self._try(replace(free.adjustment, positions=positions), nodes)
            yield from self._pardon()

    def _pardon(self) -> Steps[None]:
        """Hold those blamed anchors again that have ended up about where they were given."""
        best = self.best
        far = best.distances > 0.2 * best.distances.max(initial=0.0)
        if best.identified and not far.all():
            yield from self._try(best.adjustment, best.nodes[far])

    def _consensus(self, free: Array) -> Iterator[tuple[Indices, Array]]:
        """The free layout on all anchors but the one that agrees least, then but two, and so on."""
        given, nodes = self.held.positions, self.anchors
        for _ in range(self._most):
            laid = best_motion(free[nodes], given[nodes])(free[nodes])
            worst = np.argsort(-np.linalg.norm(laid - given[nodes], axis=1), kind="stable")[:8]
            rests = [np.delete(nodes, row) for row in worst]
            nodes = min(rests, key=lambda rest: rmsd(free[rest], given[rest]))
            yield np.setdiff1d(self.anchors, nodes), best_motion(free[nodes], given[nodes])(free)

    def _try(self, start: Adjustment, nodes: Indices) -> Steps[Blame | None]:
        held, identified = self.held, len(nodes) < len(self.anchors)
        fit = without_anchors(replace(start, graph=held.graph), nodes)
        if identified and not anchors_fix_frame(fit.graph):
            return None
        positions = np.where(fit.graph.is_anchor[:, None], held.positions, fit.positions)
        fit = yield from refit(replace(fit, positions=positions), self.workers)
        if not held.kept.all() or fit.factor < held.factor / 2:
            fit = (yield from adjust(fit.with_all_edges(), self.robust, self.workers))[0]
        if fit.freedom < (not fit.is_stated):
            return None
        places, given = fit.positions[nodes], held.positions[nodes]
        if not identified:
            places = best_motion(places, given)(places)
        distances = np.linalg.norm(places - given, axis=1)
        unknowns = held.freedom + np.sum(~held.kept) - fit.freedom - np.sum(~fit.kept)
        size = float(np.sqrt(np.mean(distances**2) / held.graph.dim))
        price = _WRONG_ANCHOR + max(unknowns, 1) * unknown_score(fit, size)
        if identified:
            price += len(nodes) * (2 * log(len(self.anchors)) + 2)
            blame = Blame(fit, score(fit) + price, nodes, distances)
        else:
            price += _WRONG_ANCHOR * (len(nodes) > held.graph.dim)
            blame = Blame(fit, score(fit) + price, nodes, distances, False, _stretch(places, given))
        noise = np.sqrt(fit.tested_factor * np.median(fit.variances[links_of(fit.graph, nodes)[1]]))
        if distances.max() > _GROSS * noise:
            self.best = min(self.best, blame, key=lambda blame: blame.score)
        return blame


def _stretch(places: Array, given: Array) -> float | None:
    ratio = float(np.sqrt(given.var(axis=0).sum() / (places.var(axis=0).sum() + 1e-300)))
    is_similar = rmsd(places * ratio, given) < 0.2 * rmsd(places, given)
    return ratio if is_similar and abs(ratio - 1) > 0.02 else None


def _suspects(adjustment: Adjustment) -> Indices:
    """The anchors that their readings pull at hardest, all in one direction."""
    graph, factor = adjustment.graph, adjustment.tested_factor
    anchors = graph.anchor_nodes[graph.degrees[graph.anchor_nodes] >= 2]
    weights = np.where(adjustment.kept, adjustment.weights, 1 / adjustment.variances)
    if not adjustment.is_small and not adjustment.kept.all():
        # A large network has stray outliers at its anchors, which must not pull at full strength.
        limit = 3 * np.sqrt(factor * adjustment.variances)
        clipped = adjustment.fitted + np.clip(adjustment.residuals, -limit, limit)
        graph = with_fields(graph, lengths=clipped)
    gains = pull_gains(graph, adjustment.positions, weights)[anchors] / factor
    order = np.argsort(-gains, kind="stable")
    # In a small network a wrong anchor inflates the noise by which its pull is judged.
    if adjustment.is_small:
        return anchors[order[gains[order] > 1.0][:3]]
    return anchors[order[gains[order] > _STRONG_PULL + 2 * log(max(len(anchors), 1))][:2]]
