"""The one line that stands for a finding until it is opened."""

import re

import numpy as np

from edmstudio.checks.findings import Finding
from edmstudio.pipeline.phrases import counted, length, listed, named, pair_name
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.gravity import DOUBTS, Gravity, gravity
from edmstudio.pipeline.wording.statistics import stands_out

_CLAUSE_END = re.compile(r"\.( [A-Z]|$)|, (since|so) ")
_ASIDE = re.compile(r" \((--|lines? \d)[^()]*\)")
_NAMES_LETTERS = 26  # With what stands before them, more would not fit a line.
_OF_POINTS = {
    "anchor-misfit": "Control in doubt",
    "disconnected": "Not joined to the rest",
    "underdetermined": "Not fixed",
    "mirror": "May be mirrored",
    "flip": "May be elsewhere",
}
_NOTICES = {
    "offset": "The readings were corrected for a bias",
    "mirror": "The whole map may be mirrored",
}


def beyond_title(title: str, message: str) -> str:
    """The message, unless its line has said it all."""
    return "" if message.rstrip(".") == title else message


def title_of(result: Result, finding: Finding) -> str:
    network, code = result.network, finding.code or ""
    if code in _OF_POINTS and len(finding.nodes):
        names = named(network, finding.nodes)
        if len(names) > _NAMES_LETTERS and len(finding.nodes) > 1:
            names = counted(len(finding.nodes), "point")
        return f"{_OF_POINTS[code]}: {names}"
    if code in _NOTICES and gravity(result, finding) is Gravity.NOTICE:
        return _NOTICES[code]
    if code == "outliers" and len(finding.readings):
        return _of_readings(result, finding)
    if stands_out(finding):
        return _of_kept(result, finding)
    if code == "skipped-rows":
        return f"{counted(len(network.skipped), 'reading')} could not be used"
    if code == "moved" and network.tracks:
        return f"Moved during the log: {listed(network.tracks.rows_by_point())}"
    return DOUBTS.get(code, "").capitalize() or first_clause(finding.message)


def first_clause(message: str) -> str:
    """A remark or a note begins with what it has to say."""
    return _CLAUSE_END.split(_ASIDE.sub("", message), maxsplit=1)[0]


def miss(result: Result, reading: int) -> str:
    """As in "0.37 m too short". Empty if an end is unlocated."""
    residual = float(result.residuals[reading])
    if not np.isfinite(residual):
        return ""
    return f"{length(result.network, abs(residual))} too {'long' if residual > 0 else 'short'}"


def _of_kept(result: Result, finding: Finding) -> str:
    worst, count = int(finding.readings[0]), len(finding.readings)
    pair = pair_name(result.network, *result.network.pairs[worst])
    if count > 1:
        return f"Stand out: {count:,} readings, worst {pair}"
    return f"Stands out: {pair}, {miss(result, worst)}"


def _of_readings(result: Result, finding: Finding) -> str:
    readings = finding.readings
    worst = int(readings[np.nan_to_num(np.abs(result.residuals[readings])).argmax()])
    pair = pair_name(result.network, *result.network.pairs[worst])
    if not result.rejected[worst]:
        return f"Repeats disagree, as of {pair}"
    if len(readings) > 1:
        return f"Rejected: {len(readings):,} readings, worst {pair}"
    return ", ".join(filter(None, [f"Rejected: {pair}", miss(result, worst)]))
