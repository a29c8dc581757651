"""All findings in their order, and the one line that sums a result up."""

from dataclasses import replace

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.pipeline.phrases import agreeing, counted, length, listed
from edmstudio.pipeline.result import CHECK_FIRST, Result
from edmstudio.pipeline.wording import control, faults, points, sides, statistics, tracks
from edmstudio.pipeline.wording.facts import Facts

_DOUBTS = {
    "poor-fit": "the map fits the readings poorly",
    "not-converged": "the solver did not finish",
    "anchor-misfit": "the control is in doubt",
    "offset": "the readings share a bias",
    "unreliable-precision": "the precision cannot be trusted",
    "dimension": "the dimension does not suit the data",
}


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
    findings = [finding for writer in _WRITERS for finding in writer(result, facts)]
    findings.sort(key=lambda finding: finding.code is None)
    return with_verdict(replace(result, findings=tuple(findings)))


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
    codes = {finding.code for finding in result.findings}
    if result.calibration and np.isfinite(result.calibration.offset_sd):
        codes.discard("offset")  # It was corrected.
    if doubts := [doubt for code, doubt in _DOUBTS.items() if code in codes]:
        verdict = f"{CHECK_FIRST}: {listed(doubts)}. {verdict}"
    return replace(result, verdict=verdict)
