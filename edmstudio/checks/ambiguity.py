"""Which points the data fix, and which of those have a second position."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.checks.adjustment import Adjustment, refit
from edmstudio.checks.flip_search import FlipSearch
from edmstudio.checks.flips import ABOUT_AS_WELL, Flip, FlipJudge
from edmstudio.checks.freedom import LITTLE_REDUNDANCY, cautious_factor
from edmstudio.checks.mirrors import EXACTLY_FLAT, mirror_image, on_preferred_side, spans_space
from edmstudio.checks.outliers import adjust
from edmstudio.checks.precision import Precision, precision_of
from edmstudio.checks.rigidity import rigidity_of
from edmstudio.checks.sides import MOVE, STAY, by_nearness, by_range, grown
from edmstudio.checks.vicinity import WELL_INSIDE, Vicinity
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

_PASSES = 4
_LOOSE = 0.2


@dataclass(frozen=True, eq=False)
class Ambiguity:
    adjustment: Adjustment
    precision: Precision
    fixed: Mask
    ambiguous: Mask
    flips: list[Flip]
    mirror: Flip | None
    by_vicinity: Mask
    """Nodes whose other position is ruled out only by the pairs that were not measured."""


def examine(
    fit: Adjustment,
    rivals: list[Adjustment],
    options: Options,
    workers: Workers,
    *,
    may_move: bool,
    range_inferred: bool,
) -> Steps[Ambiguity]:
    """Search for other layouts. If one is better and `may_move`, take it and search again.

    With `range_inferred` the solver has already picked the likelier of two sides that fit alike.
    """
    anchors = fit.graph.anchor_positions
    if may_move and len(anchors) and not spans_space(anchors, EXACTLY_FLAT):
        fit = replace(fit, positions=on_preferred_side(fit.graph, fit.positions))
    for passes_left in reversed(range(_PASSES if fit.is_small else 2)):
        survey = _Survey(fit, options, workers)
        yield from survey.run(rivals)
        moves = survey.moves(ABOUT_AS_WELL if range_inferred else 1.0)
        if not (moves and may_move and passes_left):
            break
        moved = replace(fit, positions=_taken(moves, fit.positions))
        if fit.kept.all():
            fit, rivals = (yield from refit(moved, workers)), []
        else:
            fit, *rivals = yield from adjust(moved.with_all_edges(), True, workers)
    return survey.outcome()


class _Survey:
    """The rigidity, the precision and the flips of one layout."""

    def __init__(self, fit: Adjustment, options: Options, workers: Workers) -> None:
        self.fit, self.options, self.workers = fit, options, workers
        self.factor, self.random = _factor(fit), np.random.default_rng(options.seed)
        self.mirror: Flip | None = None

    def run(self, rivals: list[Adjustment]) -> Steps[None]:
        fit, graph = self.fit, self.fit.graph
        self.rigidity = rigidity = yield from rigidity_of(graph, fit.weights)
        self.extent = np.linalg.norm(np.ptp(fit.positions[rigidity.fixed], axis=0))
        yield from self._find_precision(rigidity.fixed)
        if not len(graph.anchor_nodes):
            # One nearly loose point would shake the whole datum.
            firm = rigidity.unique & (self.spreads <= self.spreads[rigidity.fixed].max() / 2)
            firm = firm if firm.sum() > graph.dim else rigidity.unique
            if self.spreads[rigidity.fixed].max() > _LOOSE * self.extent and firm.sum() > graph.dim:
                yield from self._find_precision(firm)
        elif not graph.is_anchor.all():
            self.mirror = yield from mirror_image(fit, ABOUT_AS_WELL * self.factor, self.workers)
        cofactors, mirror = self.precision.cofactors, self.mirror
        judge = FlipJudge(fit, rigidity, cofactors, self.factor, mirror is not None, self.random)
        if mirror is not None:
            far = mirror.nodes[judge.leaves_ellipse(mirror.nodes, mirror.positions)]
            self.mirror = judge.weighed(replace(mirror, far=far)) if len(far) else None
        yield from FlipSearch(fit, judge, self.random).run(rivals, self.workers)
        self.flips, self.by_vicinity = judge.flips, judge.by_vicinity
        self.rulings = self._rulings()

    def moves(self, margin: float) -> list[Flip]:
        """The flips to take: far better ones, those that hints favour, or else better ones."""
        chosen = []
        for flip, ruling in self.rulings.items():
            hinted = ruling or self._nearer(flip, self.fit.evidence.earlier)
            needed = ABOUT_AS_WELL if hinted == STAY else margin
            if hinted == MOVE or flip.rise < -needed * self.factor:
                chosen.append(flip)
        return chosen

    def outcome(self) -> Ambiguity:
        fit, graph = self.fit, self.fit.graph
        settled = [flip for flip in self.flips if self.rulings[flip] == STAY]
        flips = [flip for flip in self.flips if self.rulings[flip] != STAY]
        doubtful = _marked(flips, graph.size) | _outvoted(fit)
        sure = self.rigidity.unique & ~doubtful
        if settled:
            sure = grown(graph, fit.kept, sure, _marked(settled, graph.size), doubtful)
        # An ellipse as large as the map means that the geometry leaves a point loose.
        loose = self.spreads * np.sqrt(fit.factor / self.factor) > self.extent
        fixed = self.rigidity.fixed & ~loose | graph.is_anchor
        mirror = self.mirror if self.mirror and self.rulings[self.mirror] != STAY else None
        assumed = self.by_vicinity & sure
        return Ambiguity(fit, self.precision, fixed, fixed & ~sure, flips, mirror, assumed)

    def _find_precision(self, datum: Mask) -> Steps[None]:
        fit = self.fit
        self.precision = yield from precision_of(
            fit.graph, fit.positions, fit.weights, datum, self.factor, self.random, self.workers
        )
        self.spreads = np.sqrt(self.factor * np.abs(np.einsum("nii->n", self.precision.cofactors)))

    def _nearer(self, flip: Flip, hint: Array | None) -> int:
        return by_nearness(flip, self.fit.graph, self.fit.positions, hint)

    def _rulings(self) -> dict[Flip, int]:
        """What the rough positions, or else a stated radio range, say about each flip."""
        fit, radio_range = self.fit, self.options.radio_range
        flips = filter(None, [self.mirror, *self.flips])
        rulings = {flip: self._nearer(flip, fit.evidence.rough) for flip in flips}
        if radio_range and rulings:
            reach = np.minimum(WELL_INSIDE * radio_range, radio_range - 3 * self.spreads)
            sure = self.rigidity.unique & ~_marked(self.flips, fit.graph.size)
            vicinity = Vicinity(fit.graph, fit.positions, sure, reach)
            rulings = {flip: ruling or by_range(flip, vicinity) for flip, ruling in rulings.items()}
        return rulings


def _factor(fit: Adjustment) -> float:
    """A variance factor that errs on the large side where few readings tell it."""
    if fit.freedom < 1:
        return 1.0
    cautious = max(cautious_factor(fit.chi_square, fit.freedom), fit.least_factor)
    if not fit.is_stated or fit.factor > 2 or fit.freedom >= LITTLE_REDUNDANCY:
        return cautious
    return max(fit.factor, 1.0)


def _marked(flips: list[Flip], size: int) -> Mask:
    marked = np.zeros(size, dtype=bool)
    for flip in flips:
        marked[flip.far] = True
    return marked


def _taken(moves: list[Flip], positions: Array) -> Array:
    """The layout after those of the flips that do not overlap."""
    positions, touched = positions.copy(), np.zeros(len(positions), dtype=bool)
    for flip in moves:
        if not touched[flip.nodes].any():
            positions[flip.nodes], touched[flip.nodes] = flip.positions, True
    return positions


def _outvoted(fit: Adjustment) -> Mask:
    """Nodes with more readings against their position than spare ones for it."""
    graph = fit.graph
    against = sum(np.bincount(end[~fit.kept], minlength=graph.size) for end in fit.ends)
    return (against > np.maximum(graph.degrees - against - graph.dim, 0)) & ~graph.is_anchor
