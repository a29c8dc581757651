"""Find what best explains a part's misfit: outliers, an offset, an anchor or the dimension."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.checks.adjustment import Adjustment, refit
from edmstudio.checks.anchors import AnchorTest, Blame, without_anchors
from edmstudio.checks.assessment import Diagnosis
from edmstudio.checks.dimension import better_dimension
from edmstudio.checks.disputes import settle_disputes
from edmstudio.checks.offsets import Offset, estimate_offset, hints_at_offset
from edmstudio.checks.outliers import adjust
from edmstudio.checks.snooping import score
from edmstudio.checks.windows import components
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Mask
from edmstudio.runtime.events import Stage, Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.methods import METHODS
from edmstudio.search.solve import solve
from edmstudio.starts.outcomes import SolverError


@dataclass(frozen=True, eq=False)
class Explanation:
    adjustment: Adjustment
    rivals: list[Adjustment]
    """Adjustments that blame other readings, about as likely."""
    undecided: Mask
    diagnosis: Diagnosis
    offset: Offset | None
    """The offset that was asked for and applied."""
    fits: bool


def explain(
    start: Adjustment, fits: bool, options: Options, workers: Workers
) -> Steps[Explanation]:
    """Adjust the solver's layout. `fits` is the solver's own opinion of it."""
    inquiry = _Inquiry(start, fits, options, workers)
    yield from inquiry.adjust(start)
    settled, undecided = yield from settle_disputes(inquiry.fit, workers)
    if settled is not inquiry.fit:
        yield from inquiry.adjust(settled)
    if not inquiry.fit.kept.all() or settled.graph is not start.graph:
        yield from inquiry.solve_again()
    applied = (yield from inquiry.apply_offset()) if options.offset == "auto" else None
    diagnosis = yield from inquiry.diagnose()
    return Explanation(inquiry.fit, inquiry.rivals, undecided, diagnosis, applied, inquiry.fits)


class _Inquiry:
    """The best adjustment so far, and the steps that may replace it."""

    def __init__(self, fit: Adjustment, fits: bool, options: Options, workers: Workers) -> None:
        self.fit, self.fits, self.options, self.workers = fit, fits, options, workers
        self.rivals: list[Adjustment] = []
        self.robust = not options.keep_outliers

    def adjust(self, start: Adjustment) -> Steps[None]:
        self.fit, *self.rivals = yield from adjust(start, self.robust, self.workers)

    def solve_again(self) -> Steps[None]:
        """What was wrong with the data may have folded the first layout, so start afresh."""
        if self.fit.is_small or not self.fits:
            again, fits = yield from self._afresh(self.fit)
            gain, margin = score(self.fit) - score(again), 1.0 + 1e-3 * len(again.kept)
            if gain > margin:
                self.fit, self.rivals = again, []
            if gain > -margin:
                self.fits = fits

    def apply_offset(self) -> Steps[Offset | None]:
        """Judge the readings and the layout anew without the offset, and then the offset again."""
        offset = yield from self._best_offset()
        if offset is None:
            return None
        yield from self.adjust(offset.adjustment.with_all_edges())
        yield from self.solve_again()
        rest = yield from estimate_offset(replace(self.fit, extra_unknowns=0), self.workers)
        if rest is None:
            return offset
        self.fit, self.rivals = rest.adjustment, []
        return replace(rest, value=offset.value + rest.value)

    def diagnose(self) -> Steps[Diagnosis]:
        """The one fault of the set-up that explains the misfit best, if any does."""
        fit, offset = self.fit, None
        if self.options.offset != "auto" and (fit.is_small or hints_at_offset(fit)):
            offset = yield from self._best_offset()
            if offset and not (offset.is_significant and offset.score < score(fit)):
                offset = None
        faults: list[Offset | Blame | None] = [offset, (yield from self._blame_anchors())]
        fault = min(filter(None, faults), key=lambda fault: fault.score, default=None)
        other = fault.adjustment if fault else fit
        factor = other.factor * float(np.median(other.variances[::7] / fit.variances[::7]))
        folds_anyway = METHODS[self.options.method].caution and not self.fits
        dimension = None if folds_anyway else better_dimension(fit, factor)
        if dimension is not None or fault is None:
            return Diagnosis(dimension=dimension)
        if isinstance(fault, Offset):
            other = (yield from adjust(other.with_all_edges(), self.robust, self.workers))[0]
            yield from self._keep(other.kept)
            return Diagnosis(offset=(fault.value, fault.deviation))
        released = fault.identified and self.robust
        if released:
            self.fit, self.rivals = other, []
            yield from self.solve_again()
        else:
            yield from self._keep(other.kept)
        anchors = tuple(zip(fault.nodes.tolist(), fault.distances.tolist(), strict=True))
        return Diagnosis(anchors=anchors, released=released, stretch=fault.stretch)

    def _keep(self, kept: Mask) -> Steps[None]:
        """Outliers show better once a fault is allowed for, even if it is not corrected."""
        if (kept != self.fit.kept).any():
            start = replace(self.fit, kept=kept, discounts=1.0)
            self.fit, *self.rivals = yield from adjust(start, False, self.workers)

    def _best_offset(self) -> Steps[Offset | None]:
        """An offset may have got good readings rejected, so a small network also tries them all."""
        offsets = [(yield from estimate_offset(self.fit, self.workers))]
        if self.fit.is_small and not self.fit.kept.all():
            whole = yield from refit(self.fit.with_all_edges(), self.workers)
            offsets.append((yield from estimate_offset(whole, self.workers)))
        return min(filter(None, offsets), key=lambda offset: offset.score, default=None)

    def _blame_anchors(self) -> Steps[Blame | None]:
        fit = self.fit
        if len(fit.graph.anchor_nodes) < 2 or fit.freedom + np.sum(~fit.kept) < 2:
            return None
        test = AnchorTest(fit, self.robust, self.workers)
        if test.is_open:
            yield from test.one_by_one()
        if test.is_open:
            yield from test.all_at_once(test.best.adjustment)
        if test.is_open and (test.blame or not self.fits or not fit.kept.all()):
            free, _ = yield from self._afresh(without_anchors(fit, test.anchors).with_all_edges())
            yield from test.all_at_once(free)
        return test.blame

    def _afresh(self, fit: Adjustment) -> Steps[tuple[Adjustment, bool]]:
        """A new solution from the kept readings, adjusted, and whether the solver trusts it."""
        if components(fit.graph, fit.kept).any():
            return fit, self.fits
        yield Stage("Solving again", "Starting afresh, without what seems to be wrong.")
        graph, options = fit.graph.with_edges(fit.kept), replace(self.options, offset=0.0)
        try:
            solution = yield from quietly(solve(graph, options, self.workers))
        except SolverError:
            return fit, self.fits
        start = replace(fit.with_all_edges(), positions=np.ascontiguousarray(solution.positions))
        return (yield from adjust(start, self.robust, self.workers))[0], solution.fits
