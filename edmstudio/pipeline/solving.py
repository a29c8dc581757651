"""One connected part, from its solved layout to its assessment: the one loop that solves again.

Each check reads an adjustment and may propose another. A proposal is adjusted, and since what was
wrong may have folded the map, it is also solved afresh. The likelier of the two goes on.
"""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import is_placed
from edmstudio.adjust.noise import with_noise_estimated
from edmstudio.checks.ambiguity import Ambiguity
from edmstudio.checks.assessment import Assessment, Diagnosis
from edmstudio.checks.calibration import with_offset
from edmstudio.checks.control import blame_control
from edmstudio.checks.dimension import better_dimension
from edmstudio.checks.disputes import settle_disputes
from edmstudio.checks.evidence import deviance
from edmstudio.checks.outliers import adjust
from edmstudio.checks.sides import Hints
from edmstudio.checks.summary import around, summed_up
from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.network.subgraphs import components
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Stage, Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.methods import METHODS
from edmstudio.search.others.mirrors import on_preferred_side
from edmstudio.search.plan import SMALL
from edmstudio.search.solve import solve
from edmstudio.search.trials import Solution
from edmstudio.starts.outcomes import SolverError

_MOST_PASSES = 6
_NEARLY_RIGHT = 0.25
"""In median lengths. An anchor that is off by less still tells on which side the map lies."""


def first_adjustment(graph: Graph, solution: Solution, trusted: Mask) -> Adjustment:
    start = replace(Adjustment.at(graph, solution.positions, solution.noise), trusted=trusted)
    return start if solution.noise else with_noise_estimated(start, start.kept, classical=True)


class Checking:
    """The best adjustment so far, and the checks that may replace it.

    If the user asked for a method's own estimate, or for the paper's steepest descent, that layout
    is returned as it is, and its distance from the adjusted one counts as uncertainty.
    """

    def __init__(self, start: Adjustment, solution: Solution, options: Options, workers: Workers):
        self.fit, self.solution, self.options, self.workers = start, solution, options, workers
        self.given, self.fits = start.graph, solution.fits
        self.robust = options.adjusts and not options.keep_outliers
        self.rivals: list[Adjustment] = []
        """Adjustments that blame other readings, and are about as likely."""

    def run(self, gaps: Array, hints: Hints, frame: Indices | None) -> Steps[Assessment]:
        """Where two sides of an edge's readings disagree, they read its length ± its gap."""
        yield Stage("Checking the readings", "Testing each reading and anchor against the others.")
        yield from self._adjust(self.fit)
        settled, undecided = yield from settle_disputes(self.fit, gaps * self.robust, self.workers)
        if settled is not self.fit:
            yield from self._revise(settled)
        elif not self.fit.kept.all():
            yield from self._solve_again()
        diagnosis = yield from self._diagnose()
        found = None
        if not self.given.control.in_plan or is_placed(self.given.control, self.fit.positions):
            yield Stage("Checking the positions", "Looking for points that can move or flip.")
            found = yield from self._best_layout(self._with_released(hints))
        assessment = summed_up(self.given, self.fit, found, gaps * undecided, frame)
        assessment = replace(
            assessment, diagnosis=diagnosis, folded=assessment.folded or not self.fits
        )
        if self.options.adjusts:
            return assessment
        return around(assessment, self.fit, self.solution.positions)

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

    def _afresh(self, fit: Adjustment) -> Steps[Adjustment]:
        """A new solution from the kept and corrected readings, adjusted."""
        self._afresh_fits = self.fits
        if components(fit.graph, fit.kept).any():
            return fit
        yield Stage("Solving again", "Starting afresh, without what seems to be wrong.")
        graph = fit.with_terms_held().graph.with_edges(fit.kept)
        try:
            solution = yield from quietly(solve(graph, self.options, self.workers))
        except SolverError:
            return fit
        start = replace(fit.with_all_edges(), positions=np.ascontiguousarray(solution.positions))
        self._afresh_fits = solution.fits
        return (yield from adjust(start, self.robust, self.workers))[0]

    def _diagnose(self) -> Steps[Diagnosis]:
        """The one fault of the set-up that explains the misfit best, if any does."""
        offset = yield from with_offset(self.fit, self.workers)
        if offset and self.options.offset == "auto":
            yield from self._revise(offset)
            offset = None
        fit = self.fit
        if offset and deviance(offset) + 8 > deviance(fit):
            offset = None
        blame = yield from blame_control(fit, self.robust, self.workers, self.fits, self._afresh)
        if offset and blame and deviance(offset) + 4 < blame.deviance:
            blame = None
        other = blame.fit if blame else offset or fit
        if self.fits or METHODS[self.options.method].repairs:
            variance = other.factor * other.typical_variance
            if dimension := (yield from better_dimension(fit, variance / fit.typical_variance)):
                return Diagnosis(dimension=dimension)
        if blame and blame.identified and self.robust:
            self.fit, self.rivals = other, []
            yield from self._solve_again()
        elif other is not fit:
            # Outliers show better once a fault is allowed for, even if it is not corrected.
            other = (yield from adjust(other.with_all_edges(), self.robust, self.workers))[0]
            start = replace(fit, kept=other.kept, discounts=1.0)
            self.fit, *self.rivals = yield from adjust(start, False, self.workers)
        if blame:
            nodes = tuple(zip(blame.nodes.tolist(), blame.distances.tolist(), strict=True))
            released = blame.identified and self.robust
            return Diagnosis(control=nodes, released=released, stretch=blame.stretch)
        return Diagnosis(offset=(other.offset, 0.0) if offset else None)

    def _with_released(self, hints: Hints) -> Hints:
        given, positions = self.given.control, self.fit.positions
        released = given.complete & ~self.fit.graph.control.complete
        released &= np.linalg.norm(positions - given.values, axis=1) < _NEARLY_RIGHT
        if not released.any():
            return hints
        rough = np.nan if hints.rough is None else hints.rough
        return hints._replace(rough=np.where(released[:, None], given.values, rough))

    def _best_layout(self, hints: Hints) -> Steps[Ambiguity]:
        """Search for other layouts. If one is better, take it and search again."""
        may_move = self.options.adjusts and METHODS[self.options.method].repairs
        if may_move:
            self.fit = replace(
                self.fit, positions=on_preferred_side(self.fit.graph, self.fit.positions)
            )
        for passes_left in reversed(range(_MOST_PASSES if self.fit.is_cheap else 2)):
            found = Ambiguity(self.fit, hints, self.options, self.workers)
            yield from found.examine(self.rivals)
            if not (may_move and passes_left) or (better := found.better_layout()) is None:
                break
            yield from self._adjust(replace(self.fit, positions=better).with_all_edges())
        return found
