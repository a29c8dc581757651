"""Advice names the command line's flags in brackets. The window puts its controls in their place.

So "solve in 3-D (--dim 3)" becomes "solve in 3-D (Setup > Dimension: 3-D)".
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from edmstudio.formats.reading.options import OPTION_NAMED
from edmstudio.gui.panels.option_fields import OPTION_FIELDS
from edmstudio.pipeline.result import Result

IMPORTING = "File > Import with Options"
DRAWING = "File > Export a Drawing to Scale"

_BRACKETS = re.compile(r" \((--[a-z][^()]*)\)")
_JOINT = re.compile(r"( and | or |, )(?=--)")
_PATTERN = re.compile(r".*(,DISTANCE|ID,X,Y).*")  # It says what to type, and is no value.


class Control(NamedTuple):
    place: str
    """The menu, panel or dialog."""
    label: str
    values: Mapping[str, str] = {}
    """How the control shows those of a flag's values that it does not show as they are typed."""


_BY_ANOTHER_NAME = {
    "anchors": Control("Network", "Open Anchors"),
    "heights": Control("Network", "Open Heights"),
    "delays": Control("Network", "Open Delays"),
    "rough": Control("Network", "Use Rough Positions"),
    "frame": Control("Network", "Set the Frame"),
    "links": Control("Plan", "Open Links"),
    "format": Control("File", "Export"),
    "out": Control("File", "Export"),
    "scale": Control(DRAWING, "Scale"),
    "paper": Control(DRAWING, "Paper"),
    "no_floor_plan": Control(DRAWING, "With the floor plan", {"": "off"}),
    "keep_outliers": Control("Setup", "Reject bad readings", {"": "off"}),
    "no_refine": Control("Setup > Advanced", "Refine the estimate"),
    "grid_distances": Control("Setup", "Distances are on the grid"),
    "columns": Control(IMPORTING, "From, To and Distance"),
    "anchor_columns": Control(IMPORTING, "Id, X, Y and Z"),
    "anchor_unit": Control(IMPORTING, "Anchors' unit"),
}


@cache
def control_for(flag: str) -> Control | None:
    """None for a flag that only the command line has."""
    name = flag.removeprefix("--").replace("-", "_")
    if name in _BY_ANOTHER_NAME:
        return _BY_ANOTHER_NAME[name]
    if option := OPTION_NAMED.get(name):
        return Control(IMPORTING, option.label, option.choices)
    if field := OPTION_FIELDS.get(name):
        return Control("Setup", field.label, field.choices)
    return None


def naming_controls(text: str, within: str = "") -> str:
    """`within` is the dialog that shows the text, to which the way need not be told."""
    return _BRACKETS.sub(lambda found: _controls(found[1], within), text)


def result_naming_controls(result: Result) -> Result:
    """For the files that the window writes."""
    findings = tuple(
        replace(each, message=naming_controls(each.message), remedy=naming_controls(each.remedy))
        for each in result.findings
    )
    return replace(result, findings=findings)


def _controls(flags: str, within: str) -> str:
    pieces, said, last = ["", *_JOINT.split(flags)], "", Control(within, "")
    for joint, piece in zip(pieces[::2], pieces[1::2], strict=True):
        flag, _, typed = piece.partition(" ")
        if (control := control_for(flag)) is None:
            continue
        words = [] if _PATTERN.fullmatch(typed) else typed.split(" or ")
        value = " or ".join(control.values.get(word, word) for word in words)
        said += joint if said else ""
        if control != last:
            way = "" if control.place == last.place else f"{control.place} > "
            said += f"{way}{control.label}{': ' * bool(value)}"
        said, last = said + value, control
    return f" ({said})" if said else ""
