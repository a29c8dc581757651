"""What a plan's survey would give, and the links that would reach its tolerance."""

from dataclasses import replace

import numpy as np

from edmstudio.checks.findings import Finding, Status
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.network.errors import InputError
from edmstudio.pipeline.phrases import agreeing, named, quantity
from edmstudio.pipeline.result import Result
from edmstudio.planning.forecast import forecast
from edmstudio.planning.proposal import propose, semi_axes
from edmstudio.runtime.arrays import Indices
from edmstudio.runtime.events import Steps

TOLERANCE = "tolerance"
"""The warning code of a plan that misses its tolerance."""
MOST_POINTS_WITHOUT_RANGE = 300
"""Without a range every pair is a candidate, and their number grows with the square."""


def forecast_of(plan: SurveyPlan, quick: bool = False) -> Result:
    """Raises `InputError` that says what the plan still lacks."""
    _check_noise(plan)
    if not len(plan.network.pairs):
        is_by_range = plan.links_all_in_range and plan.radio_range
        cause = "no two points lie within the range" if is_by_range else "the plan has no link"
        raise InputError(cause, "Link the points that will be measured, or widen the range.")
    result = _advising(forecast(plan.network, plan.positions, plan.run_options, quick=quick))
    if plan.tolerance and len(nodes := beyond(result, plan.tolerance)):
        verb = agreeing(len(nodes), "misses", "miss")
        message = f"{named(plan.network, nodes)} {verb} the tolerance of "
        message += f"{quantity(plan.tolerance, plan.unit)}."
        remedy = "Add links that cross at a wide angle there, or control nearby."
        finding = Finding(TOLERANCE, message, remedy, nodes)
        return replace(result, findings=(*result.findings, finding))
    return result


def beyond(result: Result, tolerance: float | None) -> Indices:
    """The points whose 95% ellipses reach farther. No link would mend the control's own."""
    is_judged = result.status != Status.ANCHOR
    return np.flatnonzero(is_judged & (semi_axes(result) > (tolerance or np.inf)))


def reach_tolerance(
    plan: SurveyPlan, among: Indices | None = None
) -> Steps[tuple[SurveyPlan, Result]]:
    """The plan with a proposal in place of its links by range, and its forecast.

    The user's own links stay. The others come from `among`, or else from the pairs in range.
    """
    _check_noise(plan)
    if plan.tolerance is None:
        raise InputError("there is no tolerance", "Say how far a point's 95% ellipse may reach.")
    if among is None and plan.radio_range is None and len(plan.ids) > MOST_POINTS_WITHOUT_RANGE:
        cause = f"a proposal for over {MOST_POINTS_WITHOUT_RANGE} points needs a range"
        raise InputError(cause, "Give the longest distance that can be measured.")
    candidates = plan.network_with(plan.in_range() if among is None else among)
    if not len(candidates.pairs):
        raise InputError("there is no pair to choose from", "Add points, or widen the range.")
    kept = plan.among(candidates.pairs, plan.chosen)
    proposal = yield from propose(
        candidates, plan.positions, plan.run_options, plan.tolerance, kept
    )
    plan = replace(
        plan, proposed=candidates.pairs[proposal.chosen & ~kept], links_all_in_range=False
    )
    result = _advising(proposal.result)
    outcome = Finding(None if proposal.is_reached else TOLERANCE, proposal.message)
    return plan, replace(result, findings=(outcome, *result.findings))


def _advising(result: Result) -> Result:
    """A run's remedies for a mirror image are for a map that is there already."""
    hinge = "line" if result.dim == 2 or result.network.heights else "plane"
    remedy = f"Plan control that spreads well off one {hinge}, or choose the side after the survey."
    findings = (replace(f, remedy=remedy) if f.code == "mirror" else f for f in result.findings)
    return replace(result, findings=tuple(findings))


def _check_noise(plan: SurveyPlan) -> None:
    if not (plan.options.noise_abs or plan.options.noise_rel):
        remedy = "Give the standard deviation of a reading (--noise-abs)."
        raise InputError("a forecast needs the noise", remedy)
