"""Control that the readings contradict: a wrong anchor or height is a group of outlying rows.

A node's control is let go, and the new fit is scored like an explanation by outliers: it has to
gain more than the new unknowns cost.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import log

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.local import pull_gains
from edmstudio.adjust.datum import is_placed
from edmstudio.adjust.fit import fit
from edmstudio.checks.blame import WRONG_CONTROL, Blame
from edmstudio.checks.evidence import deviance, price_of_unknown
from edmstudio.checks.mix_ups import mix_up
from edmstudio.checks.outliers import adjust
from edmstudio.geometry.alignment import best_motion, rmsd
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

_STRONG_PULL = 14.0
_FEW_SPARE = 300
"""Among so few readings, wrong control inflates the noise by which its pull is judged."""
_MOST_BLAMED = 4
_STRAYS = 0.15
"""Up to this share of an anchor's readings, the rejected ones say nothing against it."""
_CONTRADICTION = 0.15
"""Of a reading: more than the noise of any instrument that is used between anchors."""
_GROSS = 3.0
"""Real readings share errors at a point, so control must be off by more than their noise
and their bias."""


def blame_control(
    held: Adjustment, robust: bool, workers: Workers, is_sound: bool,
    afresh: Callable[[Adjustment], Steps[Adjustment]],
) -> Steps[Blame | None]:  # fmt: skip
    """The likeliest fault of the control, if any. `afresh` solves from new starts."""
    if len(held.graph.control.nodes) < 2 or held.spare + np.sum(~held.kept) < 2:
        return _contradicted(held)
    test = _ControlTest(held, robust, workers)
    if test.is_open:
        yield from test.one_by_one()
    if len(test.anchors) > 1 and test.is_open:
        yield from test.all_at_once(test.best.fit)
        if test.is_open and (len(test.best.nodes) or not is_sound or not held.kept.all()):
            free = _without(held, test.anchors).with_all_edges()
            yield from test.all_at_once((yield from afresh(free)))
    free_shape = test.best.fit.positions if len(test.best.nodes) else test.free
    blames = [test.best, (yield from mix_up(held, free_shape, robust, workers))]
    best = min(filter(None, blames), key=lambda blame: blame.deviance)
    return best if len(best.nodes) else _contradicted(held)


def _contradicted(held: Adjustment) -> Blame | None:
    """Where anchors are all there is, only their misfit tells the noise. It must be small."""
    graph = held.graph
    if held.is_stated or not graph.is_anchor.all():
        return None
    gross = held.kept & (np.abs(held.residuals) > _CONTRADICTION * graph.lengths)
    nodes = np.flatnonzero(graph.at_nodes(gross))
    misses = np.full(len(nodes), np.abs(held.residuals[gross]).max(initial=0.0))
    return Blame(held, deviance(held), nodes, misses, False) if len(nodes) else None


def _without(start: Adjustment, nodes: Indices) -> Adjustment:
    """The adjustment without the control of some nodes, and with all their readings back in."""
    graph = start.graph.with_values(control=start.graph.control.without(nodes))
    kept = start.kept.copy()
    kept[graph.links_of(nodes)[1]] = True
    return replace(start, graph=graph, kept=kept)


class _ControlTest:
    def __init__(self, held: Adjustment, robust: bool, workers: Workers) -> None:
        self.held, self.robust, self.workers = held, robust, workers
        self.control = control = held.graph.control
        self.anchors = np.flatnonzero(control.known[:, :2].any(axis=1))
        self._most = min(_MOST_BLAMED, (len(control.nodes) - held.graph.dim + 1) // 2)
        self.best = Blame(held, deviance(held), self.anchors[:0], np.zeros(0))
        self.free: Array | None = None
        """The best layout without anchors."""
        self._free_deviance = np.inf

    @property
    def is_open(self) -> bool:
        """Whether the readings still pull at the control."""
        return not self.best.identified or len(_suspects(self.best.fit)) > 0

    def one_by_one(self) -> Steps[None]:
        """Let go of the node that is pulled at hardest, then of another, while that pays."""
        latest = self.best
        for _ in range(self._most):
            blames = []
            for node in _suspects(latest.fit):
                blames.append((yield from self._try(latest.fit, np.r_[latest.nodes, node])))
            found = min(filter(None, blames), key=lambda blame: blame.deviance, default=None)
            if found is None or found.deviance > self.best.deviance + 2 * WRONG_CONTROL:
                break
            latest = found
        yield from self._hold_again()

    def all_at_once(self, start: Adjustment) -> Steps[None]:
        """Fit without any anchor, and see which of them agree with that shape.

        A grossly wrong anchor may have turned the map over, which letting go of it does not undo.
        """
        free = yield from self._try(start, self.anchors, identified=False)
        if free is not None and free.deviance < self._free_deviance:
            self.free, self._free_deviance = free.fit.positions, free.deviance
        if free is not None and free.deviance < self.best.deviance + 4 * WRONG_CONTROL:
            for nodes, positions in self._consensus(free.fit.positions):
                yield from self._try(replace(free.fit, positions=positions), nodes)
            yield from self._hold_again()

    def _hold_again(self) -> Steps[None]:
        """Acquit those blamed nodes that have ended up about where they were given."""
        best = self.best
        far = best.distances > 0.2 * best.distances.max(initial=0.0)
        if best.identified and not far.all():
            yield from self._try(best.fit, best.nodes[far])

    def _consensus(self, free: Array) -> Iterator[tuple[Indices, Array]]:
        """The free layout on all anchors but the one that agrees least, then but two, and so on."""
        given, nodes = self.control.imposed(self.held.positions), self.anchors
        for _ in range(min(self._most, len(nodes) - 2)):
            laid = best_motion(free[nodes], given[nodes])(free[nodes])
            worst = np.argsort(-np.linalg.norm(laid - given[nodes], axis=1), kind="stable")[:8]
            rests = [np.delete(nodes, row) for row in worst]
            nodes = min(rests, key=lambda rest: rmsd(free[rest], given[rest]))
            yield np.setdiff1d(self.anchors, nodes), best_motion(free[nodes], given[nodes])(free)

    def _try(
        self, start: Adjustment, nodes: Indices, identified: bool = True
    ) -> Steps[Blame | None]:
        held, control = self.held, self.control
        other = _without(replace(start, graph=held.graph), nodes)
        rest = other.graph.control
        if identified and not (
            rest.in_plan == control.in_plan and is_placed(rest, other.positions)
        ):
            return None
        other = yield from fit(other, self.workers)
        if not held.kept.all() or other.factor < held.factor / 2:
            other = (yield from adjust(other.with_all_edges(), self.robust, self.workers))[0]
        if other.spare < (not other.is_stated):
            return None
        places, given = other.positions[nodes], control.imposed(held.positions)[nodes]
        if not identified:
            places = best_motion(places, given)(places)
        distances = np.linalg.norm((places - given) * control.known[nodes], axis=1)
        unknowns = held.spare - other.spare + int(other.kept.sum() - held.kept.sum())
        size = float(np.sqrt(np.sum(distances**2) / control.known[nodes].sum()))
        price = deviance(other) + WRONG_CONTROL + max(unknowns, 1) * price_of_unknown(other, size)
        if identified:
            blame = Blame(
                other, price + len(nodes) * (2 * log(len(control.nodes)) + 2), nodes, distances
            )
        else:
            price += WRONG_CONTROL * (len(nodes) > held.graph.dim)
            blame = Blame(other, price, nodes, distances, False, _stretch(places, given))
        noise = other.tested_factor * np.median(other.variances[other.graph.links_of(nodes)[1]])
        noise += np.mean((other.graph.lengths - other.corrected) ** 2)
        if (distances**2 > _GROSS**2 * (noise + control.sigmas[nodes].max(axis=1) ** 2)).any():
            self.best = min(self.best, blame, key=lambda blame: blame.deviance)
        return blame


def _stretch(places: Array, given: Array) -> float | None:
    ratio = float(np.sqrt(given.var(axis=0).sum() / (places.var(axis=0).sum() + 1e-300)))
    is_similar = rmsd(places * ratio, given) < 0.2 * rmsd(places, given)
    return ratio if is_similar and abs(ratio - 1) > 0.02 else None


def _suspects(held: Adjustment) -> Indices:
    """The nodes with control that their readings pull at hardest, all in one direction."""
    graph, factor, is_few = held.graph, held.tested_factor, held.spare <= _FEW_SPARE
    nodes = graph.control.nodes[graph.degrees[graph.control.nodes] >= 2]
    if not len(nodes):
        return nodes
    weights, residuals = np.where(held.kept, held.weights, 1 / held.variances), held.residuals
    if not is_few:  # There are stray outliers at the anchors, which must not pull at full strength.
        is_crowded = graph.at_nodes(~held.kept) > _STRAYS * graph.degrees
        is_crowded &= graph.control.known.any(axis=1)
        say = is_crowded[graph.first] | is_crowded[graph.second]
        limit = np.where(held.kept, np.inf, 3 * np.sqrt(factor * held.variances) * say)
        residuals = np.clip(residuals, -limit, limit)
    gains = pull_gains(graph, held.positions, weights, residuals)[nodes] / factor
    order = np.argsort(-gains, kind="stable")
    bar, most = (1.0, 3) if is_few else (_STRONG_PULL + 2 * log(len(nodes)), 2)
    return nodes[order[gains[order] > bar][:most]]
