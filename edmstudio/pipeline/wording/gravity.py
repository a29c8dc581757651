"""How grave each finding is: the order in which they are told."""

from enum import IntEnum

import numpy as np

from edmstudio.checks.findings import Finding
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.statistics import stands_out


class Gravity(IntEnum):
    """What a finding puts in doubt."""

    REMARK = 0
    NOTICE = 1
    """Nothing, but the user must know: a tag moved, or a map without anchors may be mirrored."""
    READINGS = 2
    POINTS = 3
    MAP = 4


DOUBTS = {
    "poor-fit": "the map fits the readings poorly",
    "not-converged": "the solver did not finish",
    "anchor-misfit": "the control is in doubt",
    "offset": "the readings share a bias",
    "unreliable-precision": "the precision cannot be trusted",
    "dimension": "the dimension does not suit the data",
}
_SPOILED_POINTS = ("disconnected", "underdetermined", "mirror", "flip")
_LOST_READINGS = ("outliers", "skipped-rows")


def gravest_first(result: Result) -> tuple[Finding, ...]:
    return tuple(sorted(result.findings, key=lambda finding: -gravity(result, finding)))


def gravity(result: Result, finding: Finding) -> Gravity:
    code = finding.code
    if code is None:
        return Gravity.READINGS if stands_out(finding) else Gravity.REMARK
    if code == "offset" and result.calibration and np.isfinite(result.calibration.offset_sd):
        return Gravity.NOTICE  # It was corrected.
    if code in DOUBTS:
        return Gravity.MAP
    if code in _SPOILED_POINTS and len(finding.nodes):
        return Gravity.POINTS
    return Gravity.READINGS if code in _LOST_READINGS else Gravity.NOTICE
