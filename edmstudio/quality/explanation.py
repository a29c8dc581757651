"""Find what best explains a part's misfit: outliers, an offset, an anchor or the dimension."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.quality.adjustment import Adjustment, refit
from edmstudio.quality.anchors import blame_anchors
from edmstudio.quality.assessment import Diagnosis
from edmstudio.quality.dimension import better_dimension
from edmstudio.quality.disputes import settle_disputes
from edmstudio.quality.offsets import Offset, estimate_offset, hints_at_offset
from edmstudio.quality.outliers import adjust
from edmstudio.quality.snooping import score
from edmstudio.quality.windows import components
from edmstudio.runtime.arrays import Mask
from edmstudio.runtime.workers import Workers
from edmstudio.solvers.events import Stage, Steps, quietly
from edmstudio.solvers.options import Options
from edmstudio.solvers.outcomes import SolverError
from edmstudio.solvers.solve import solve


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


def explain(start: Adjustment, fits: bool, options: Options, workers: Workers) -> Steps[Explanation]:
    """Adjust the solver's layout. `fits` is the solver's own opinion of it."""
    robust = not options.keep_outliers
    fit, *rivals = yield from adjust(start, robust, workers)
    settled, undecided = yield from settle_disputes(fit, workers)
    if settled is not fit:
        fit, *rivals = yield from adjust(settled, robust, workers)
    if not fit.kept.all() and (fit.is_small or not fits):
        again, fits = yield from _solved_again(fit, fits, options, workers)
        fit, rivals = again, rivals * (again is fit)

    applied = suspected = None
    if options.offset == "auto":
        applied = yield from _best_offset(fit, workers)
        if applied is not None:
            applied, fits = yield from _applied(applied, fits, options, workers)
            fit, rivals = applied.adjustment, []
    elif fit.is_small or hints_at_offset(fit):
        suspected = yield from _best_offset(fit, workers)
        if suspected and not (suspected.is_significant and suspected.score < score(fit)):
            suspected = None
    blame = yield from blame_anchors(fit, robust, workers)
    if blame and suspected:
        blame, suspected = (blame, None) if blame.score < suspected.score else (None, suspected)
    best = blame or suspected
    factor = fit.factor
    if best is not None:
        factor = best.adjustment.factor * float(np.median(best.adjustment.variances / fit.variances))
    diagnosis = Diagnosis(dimension=better_dimension(fit, factor))
    if diagnosis.dimension == 3:
        pass
    elif suspected:
        diagnosis = replace(diagnosis, offset=(suspected.value, suspected.deviation))
        if (suspected.adjustment.kept != fit.kept).any():
            fit, rivals = (yield from adjust(fit.with_all_edges(), False, workers))[0], []
    elif blame:
        diagnosis = replace(diagnosis, anchors=blame.anchors, released=blame.identified and robust)
        if diagnosis.released:
            fit, fits = yield from _solved_again(blame.adjustment, fits, options, workers)
            rivals = []
    return Explanation(fit, rivals, undecided, diagnosis, applied, fits)


def _best_offset(fit: Adjustment, workers: Workers) -> Steps[Offset | None]:
    """An offset may have got good readings rejected, so a small network also tries them all."""
    offsets = [(yield from estimate_offset(fit, workers))]
    if fit.is_small and not fit.kept.all():
        whole = yield from refit(fit.with_all_edges(), workers)
        offsets.append((yield from estimate_offset(whole, workers)))
    return min(filter(None, offsets), key=lambda offset: offset.score, default=None)


def _applied(
    offset: Offset, fits: bool, options: Options, workers: Workers
) -> Steps[tuple[Offset, bool]]:
    """Judge the readings and the layout anew without the offset, and then the offset again."""
    fit = (yield from adjust(offset.adjustment.with_all_edges(), not options.keep_outliers, workers))[0]
    if fit.is_small or not fits:
        fit, fits = yield from _solved_again(fit, fits, options, workers)
    rest = yield from estimate_offset(replace(fit, extra_unknowns=0), workers)
    if rest is None:
        return replace(offset, adjustment=fit), fits
    return replace(rest, value=offset.value + rest.value), fits


def _solved_again(
    fit: Adjustment, fits: bool, options: Options, workers: Workers
) -> Steps[tuple[Adjustment, bool]]:
    """What was wrong with the data may have folded the first layout, so start afresh without it."""
    if components(fit.graph, fit.kept).any():
        return fit, fits
    yield Stage("Solving again", "Starting afresh from the corrected readings.")
    try:
        graph = fit.graph.with_edges(fit.kept)
        solution = yield from quietly(solve(graph, replace(options, offset=0.0), workers))
    except SolverError:
        return fit, fits
    start = replace(fit.with_all_edges(), positions=solution.positions)
    again = (yield from adjust(start, not options.keep_outliers, workers))[0]
    gain = score(fit) - score(again)
    margin = 1.0 + 1e-3 * len(fit.kept)
    return again if gain > margin else fit, solution.fits if gain > -margin else fits
