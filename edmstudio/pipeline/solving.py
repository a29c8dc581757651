"""One connected part, from its solved layout to its assessment: the one loop that solves again.

Each check reads an adjustment and may propose another. A proposal is adjusted, and since what was
wrong may have folded the map, a small or folded one is also solved afresh. The likelier goes on.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import is_placed
from edmstudio.adjust.fit import fit
from edmstudio.adjust.noise import with_noise_estimated
from edmstudio.adjust.unknowns import SCALE, Priors
from edmstudio.checks.allowance import is_unreliable
from edmstudio.checks.ambiguity import Ambiguity
from edmstudio.checks.assessment import Assessment, Diagnosis
from edmstudio.checks.blame import Blame
from edmstudio.checks.calibration import calibrated, with_terms
from edmstudio.checks.control import blame_control
from edmstudio.checks.dimension import better_dimension
from edmstudio.checks.disputes import settle_disputes
from edmstudio.checks.evidence import deviance
from edmstudio.checks.outliers import adjust
from edmstudio.checks.sides import Hints
from edmstudio.checks.summary import around, summed_up
from edmstudio.checks.tags import RARE_BLUNDERS
from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.network.subgraphs import Subgraph, components
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Stage, Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.methods import repairs, would_repair
from edmstudio.search.others.mirrors import on_preferred_side
from edmstudio.search.others.tracks import track_sides
from edmstudio.search.plan import SMALL
from edmstudio.search.sampling import extended, sample_of
from edmstudio.search.solve import solve
from edmstudio.search.trials import Solution
from edmstudio.starts.outcomes import SolverError

_MOST_PASSES = 6
_FEW_NODES, _THIN = 30, 3.5
"""Readings for each coordinate, below which the starts may end in a false minimum."""
_NEARLY_RIGHT = 0.25
"""In median lengths. An anchor that is off by less still tells on which side the map lies."""


def first_adjustment(graph: Graph, solution: Solution, trusted: Mask) -> Adjustment:
    start = replace(Adjustment.at(graph, solution.positions, solution.noise), trusted=trusted)
    return start if solution.noise else with_noise_estimated(start, start.kept, classical=True)


class _Settled(NamedTuple):
    diagnosis: Diagnosis
    best: Adjustment | None
    """With the terms that the readings chose, if they chose any."""
    undecided: Mask
    found: Ambiguity | None


class Checking:
    """The best adjustment so far, and the checks that may replace it.

    If the user asked for a method's own estimate, or for a refinement of the paper's, that layout
    is returned as it is, and its distance from the adjusted one counts as uncertainty.
    """

    def __init__(self, start: Adjustment, solution: Solution, options: Options, workers: Workers):
        self.fit, self.solution, self.options, self.workers = start, solution, options, workers
        self.given, self.fits, self._afresh_fits = start.graph, solution.fits, solution.fits
        self.robust = options.adjusts and not options.keep_outliers
        self.rivals: list[Adjustment] = []
        """Adjustments that blame other readings, and are about as likely."""

    def run(self, gaps: Array, hints: Hints, frame: Indices | None) -> Steps[Assessment]:
        """Where two sides of an edge's readings disagree, they read its length ± its gap."""
        yield Stage("Checking the readings", "Testing each reading and anchor against the others.")
        if self.given.devices is not None and self.options.adjusts:
            # Rounds on the wrong side would pass for a bias.
            sides = track_sides(self.fit, self.fit.tested_factor)
            self.fit = replace(self.fit, positions=sides.best(self.fit.positions))
        sample = sample_of(self.given) if self.options.adjusts else None
        if sample is None:
            settled = yield from self._settle(gaps, hints)
        else:
            settled = yield from self._settle_on(sample, gaps, hints)
        diagnosis, best, undecided, found = settled
        if found is None or found.fit is not self.fit:
            found = yield from self._best_layout(self._with_released(hints))
        if best and self.options.calibration_terms == "auto":
            best = self.fit
        best = None if diagnosis.bias or self.options.keep_outliers else best
        assessment = summed_up(
            self.given, self.fit, found, best, gaps * undecided, frame, self.robust
        )
        assessment = replace(
            assessment,
            diagnosis=diagnosis,
            folded=assessment.folded or not self.fits,
            sampled_nodes=len(sample.nodes) if sample else 0,
        )
        if self.options.adjusts:
            return assessment
        return around(assessment, self.fit, self.solution.positions)

    def _settle(self, gaps: Array, hints: Hints) -> Steps[_Settled]:
        """Decide on the outliers, the control, the dimension and the calibration."""
        yield from self._adjust(self.fit)
        settled, undecided = yield from settle_disputes(self.fit, gaps * self.robust, self.workers)
        if settled is not self.fit:
            yield from self._revise(settled)
        elif not self.fit.kept.all():
            yield from self._solve_again()
        found = None
        if self._is_thin():  # A false minimum would pass for a bias or for a wrong anchor.
            found = yield from self._best_layout(hints)
        diagnosis = yield from self._diagnose()
        best = self.fit if self.fit.has_terms else None
        diagnosis = replace(diagnosis, unreliable=is_unreliable(self.fit))
        if best and not self.options.calibration_terms:
            diagnosis = replace(diagnosis, bias=(best.offset, float(best.vector[SCALE])))
        yield from self._calibrate_as_asked()
        return _Settled(diagnosis, best, undecided, found)

    def _settle_on(self, sample: Subgraph, gaps: Array, hints: Hints) -> Steps[_Settled]:
        """The same, decided on a sample of very many tags. All of them are then adjusted."""
        start, (_, nodes, edges) = self.fit, sample
        trusted = np.broadcast_to(start.trusted, start.kept.shape)[edges]
        solution = replace(self.solution, positions=start.positions[nodes], others=())
        inner = Checking(
            replace(start.on(sample), trusted=trusted), solution, self.options, self.workers
        )
        hints = Hints(*(None if at is None else at[nodes] for at in hints))
        diagnosis, best, among, _ = yield from inner._settle(gaps[edges], hints)
        self.fits, whole = inner.fits, extended(inner.fit, sample, start)
        if self.robust:
            whole = replace(whole, blunder_odds=inner.fit.blunder_odds or RARE_BLUNDERS)
        yield from self._adjust(whole)
        if best and self.options.calibration_terms != "auto":
            best = yield from fit(extended(best, sample, self.fit), self.workers, 0.01)
        undecided = gaps > 0
        undecided[edges] = among
        return _Settled(diagnosis.renumbered(nodes), best, undecided, None)

    def _is_thin(self) -> bool:
        graph = self.given
        among_points = len(graph.lengths) - len(np.unique(graph.links_of(graph.anchor_nodes)[1]))
        return (
            graph.size > _FEW_NODES and graph.size < among_points < _THIN * graph.dim * graph.size
        )

    def _adjust(self, start: Adjustment) -> Steps[None]:
        self.fit, *self.rivals = yield from adjust(start, self.robust, self.workers)

    def _revise(self, proposal: Adjustment) -> Steps[None]:
        yield from self._adjust(proposal.with_all_edges())
        yield from self._solve_again()

    def _solve_again(self) -> Steps[None]:
        if self.given.size <= SMALL or not self.fits:
            again = yield from self._afresh(self.fit)
            gain, margin = deviance(self.fit) - deviance(again), 1.0 + 1e-3 * len(again.kept)
            if gain > margin:
                self.fit, self.rivals = again, []
            if gain > -margin:
                self.fits = self._afresh_fits

    def _afresh(self, known: Adjustment) -> Steps[Adjustment]:
        """A new solution from the kept and corrected readings, adjusted."""
        self._afresh_fits = self.fits
        if components(known.graph, known.kept).any():
            return known
        yield Stage("Solving again", "Starting afresh, without what seems to be wrong.")
        graph = known.with_terms_held().graph.with_edges(known.kept)
        try:
            solution = yield from quietly(solve(graph, self.options, self.workers))
        except SolverError:
            return known
        start = replace(known.with_all_edges(), positions=np.ascontiguousarray(solution.positions))
        self._afresh_fits = solution.fits
        return (yield from adjust(start, self.robust, self.workers))[0]

    def _diagnose(self) -> Steps[Diagnosis]:
        """A bias, wrong control and the dimension compete. The likeliest is acted on first."""
        held = self.fit
        # The misfit of a fold that nobody tried to mend would pass for any bias.
        is_telling = self.fits or would_repair(self.options)
        calibrates = is_telling and self.options.adjusts
        terms = (yield from calibrated(held, self.workers)) if calibrates else None
        blame = yield from self._blame()
        # Letting go of all anchors also takes up a bias, so only a named fault goes before that.
        if terms and blame and (blame.identified or blame.stretch):
            terms = terms if deviance(terms) < blame.deviance else None
        if is_telling:
            other = terms or (blame.fit if blame else held)
            factor = other.factor * other.typical_variance / held.typical_variance
            if dimension := (yield from better_dimension(held, factor)):
                return Diagnosis(dimension=dimension)
        if terms:
            yield from self._revise(terms)
            blame = yield from self._blame()
        if blame is None:
            return Diagnosis()
        if released := blame.identified and self.robust:
            self.fit, self.rivals = blame.fit, []
            yield from self._solve_again()
            if not terms and (terms := (yield from calibrated(self.fit, self.workers))):
                yield from self._revise(terms)
        else:  # Outliers show better once a fault is allowed for, even if it is not corrected.
            other = (yield from adjust(blame.fit.with_all_edges(), self.robust, self.workers))[0]
            yield from self._keeping(replace(self.fit, kept=other.kept))
        nodes = tuple(zip(blame.nodes.tolist(), blame.distances.tolist(), strict=True))
        return Diagnosis(None, nodes, released, blame.stretch, blame.exchanges)

    def _calibrate_as_asked(self) -> Steps[None]:
        """Put the terms that the user named, or none, in place of those that the readings chose."""
        wanted, is_biased = self.options.calibration_terms, self.fit.has_terms
        if wanted == "auto" or not (wanted or is_biased):
            return
        start = replace(self.fit, priors=Priors(), terms=None)
        if wanted:
            start = yield from with_terms(start, wanted, self.workers)
        yield from (self._keeping(start) if is_biased else self._revise(start))

    def _keeping(self, start: Adjustment) -> Steps[None]:
        """Adjust with the rejections as they are."""
        start = yield from fit(replace(start, discounts=1.0), self.workers)
        self.fit, *self.rivals = yield from adjust(start, False, self.workers)

    def _blame(self) -> Steps[Blame | None]:
        return blame_control(self.fit, self.robust, self.workers, self.fits, self._afresh)

    def _with_released(self, hints: Hints) -> Hints:
        given, positions = self.given.control, self.fit.positions
        released = given.complete & ~self.fit.graph.control.complete
        released &= np.linalg.norm(positions - given.values, axis=1) < _NEARLY_RIGHT
        if not released.any():
            return hints
        rough = np.nan if hints.rough is None else hints.rough
        return hints._replace(rough=np.where(released[:, None], given.values, rough))

    def _best_layout(self, hints: Hints) -> Steps[Ambiguity | None]:
        """Search for other layouts. If one is better, take it and search again."""
        if self.given.control.in_plan and not is_placed(self.given.control, self.fit.positions):
            return None
        yield Stage("Checking the positions", "Looking for points that can move or flip.")
        may_move = self.options.adjusts and repairs(self.options)
        if may_move:
            preferred = on_preferred_side(self.fit.graph, self.fit.positions)
            if preferred is not self.fit.positions:
                self.fit = replace(self.fit, positions=preferred)
        found: Ambiguity | None = None
        for passes_left in reversed(range(_MOST_PASSES if self.fit.is_cheap else 2)):
            found = Ambiguity(self.fit, hints, self.options, self.workers)
            yield from found.examine(self.rivals, self.solution.others)
            if not (may_move and passes_left) or (better := found.better_layout()) is None:
                break
            found = None  # With the old fit's statistics, it is most of the memory in use.
            self.fit = replace(self.fit, positions=better).with_all_edges()
            yield from self._adjust(self.fit)
        return found
