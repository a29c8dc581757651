"""All findings in their order, and the one line that sums a result up."""

from dataclasses import replace

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.network.model import Network
from edmstudio.pipeline.phrases import agreeing, counted, length, listed
from edmstudio.pipeline.result import CHECK_FIRST, Result
from edmstudio.pipeline.wording import control, faults, points, sides, statistics, tracks
from edmstudio.pipeline.wording.facts import Facts
from edmstudio.pipeline.wording.gravity import DOUBTS, Gravity, gravest_first, gravity
from edmstudio.pipeline.wording.lengths import with_lengths_noted, with_unit_renamed

_WRITERS = (
    faults.on_fit,
    faults.on_search,
    control.on_misfit,
    tracks.on_tracks,
    faults.on_calibration,
    control.on_heights,
    points.on_parts,
    points.on_unlocated,
    points.on_mirrors,
    sides.on_sides,
    control.on_frame,
    faults.on_outliers,
    statistics.on_residuals,
    faults.on_input,
    control.on_grid,
    points.on_precision,
)


def with_findings(result: Result, facts: Facts) -> Result:
    """The result with its warnings, the gravest first, then its remarks, and its verdict."""
    findings = (with_lengths_noted(each) for writer in _WRITERS for each in writer(result, facts))
    result = replace(result, findings=tuple(findings))
    return with_verdict(replace(result, findings=gravest_first(result)))


def for_renamed_unit(result: Result, network: Network) -> Result:
    """The result for its own network under another name of the unit. No number changes."""
    units = result.network.unit, network.unit
    findings = tuple(with_unit_renamed(finding, *units) for finding in result.findings)
    return with_verdict(replace(result, network=network, findings=findings))


def with_verdict(result: Result) -> Result:
    """The result, with the verdict that its statuses and findings call for."""
    located, ambiguous, unlocated = (
        int(np.sum(result.status == status))
        for status in (Status.LOCATED, Status.AMBIGUOUS, Status.UNLOCATED)
    )
    total = located + ambiguous + unlocated
    if not total:
        clauses = ["Every point is an anchor"]
    elif unlocated == total:
        clauses = ["No point could be located"]
    elif not located:
        clauses = ["No point is located for certain"]
    elif located == total:
        clauses = ["The point is located" if total == 1 else f"All {total:,} points are located"]
    else:
        clauses = [f"{located:,} of {total:,} points {agreeing(located, 'is', 'are')} located"]
    spreads = np.linalg.norm(result.deviations[result.status == Status.LOCATED], axis=1)
    if np.isfinite(spreads).any():
        typical = float(np.nanmedian(spreads))
        if typical > 1e-7 * np.ptp(result.layout, axis=0).max():
            clauses[0] += f", {'typically ' * (located > 1)}to ±{length(result.network, typical)}"
    for count, status in ((ambiguous, "ambiguous"), (unlocated, "unlocated")):
        if count and unlocated < total:
            clauses.append(f"{count:,} {agreeing(count, 'is', 'are')} {status}")
    if rejected := int(result.rejected.sum()):
        clauses.append(
            f"{counted(rejected, 'reading')} {agreeing(rejected, 'was', 'were')} rejected"
        )
    verdict = "; ".join(clauses) + "."
    codes = {each.code for each in result.findings if gravity(result, each) is Gravity.MAP}
    if doubts := [doubt for code, doubt in DOUBTS.items() if code in codes]:
        verdict = f"{CHECK_FIRST}: {listed(doubts)}. {verdict}"
    return replace(result, verdict=verdict)
