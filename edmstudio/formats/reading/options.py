"""What a user may say about a file. The command line and the import dialog are built from this."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from edmstudio.formats.reading.formats import FORMATS
from edmstudio.formats.reading.values.units import UNITS, unit_named
from edmstudio.network.errors import InputError


@dataclass(frozen=True)
class ReadOption:
    """One field of `ReadOptions`, as a flag and as a control."""

    name: str
    label: str
    help: str
    choices: Mapping[str, str] = field(default_factory=dict)
    """Each allowed value with its label. Empty where any value may be typed."""
    kind: Literal["text", "number", "file", "switch"] = "text"

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


_UNITS = {name: unit.label for name, unit in UNITS.items()}

READ_OPTIONS = (
    ReadOption(
        "input_format",
        "Format",
        "the measurements' format, if it is not recognised rightly",
        {each.name: each.label for each in FORMATS},
    ),
    ReadOption("sheet", "Sheet", "the sheet, variable or list, by name or by number from 1"),
    ReadOption("encoding", "Encoding", "the text encoding, such as utf-8, cp1250 or gbk"),
    ReadOption(
        "separator",
        "Separator",
        "what stands between cells",
        {
            "comma": "comma",
            "semicolon": "semicolon",
            "tab": "tab",
            "space": "spaces",
            "aligned": "two or more spaces",
            "bar": "bar (Markdown)",
        },
    ),
    ReadOption(
        "decimal",
        "Decimal mark",
        "the decimal mark; the other mark then groups thousands",
        {"point": "point", "comma": "comma"},
    ),
    ReadOption("first_line", "First line", "the line on which the table starts", kind="number"),
    ReadOption(
        "header",
        "Header",
        "whether the table's first row names its columns",
        {"yes": "names the columns", "no": "none"},
    ),
    ReadOption(
        "layout",
        "Layout",
        "how the distances are arranged",
        {
            "list": "list of readings",
            "matrix": "matrix",
            "condensed": "condensed vector",
            "log": "log for each node",
            "wide": "a column for each anchor",
        },
    ),
    ReadOption(
        "row_labels",
        "Row labels",
        "whether each row of a matrix starts with its point's name",
        {"yes": "name the points", "no": "none"},
    ),
    ReadOption(
        "columns", "Columns", "FROM,TO,DISTANCE[,SIGMA] of a list, by name or by number from 1"
    ),
    ReadOption(
        "column_anchors",
        "Columns' anchors",
        "ID,ID,… of the anchor of each column of ranges in a wide log, from left to right",
    ),
    ReadOption(
        "good_status",
        "Good status",
        "what a device's status column holds for a usable reading; any to use every reading",
    ),
    ReadOption("unit", "Unit", "the unit of the distances", _UNITS),
    ReadOption("squared", "Squared distances", "the file holds squared distances", kind="switch"),
    ReadOption(
        "names", "Names", "a file that names, in order, the nodes of a matrix or log", kind="file"
    ),
    ReadOption("anchor_sheet", "Sheet", "the sheet that holds the anchors"),
    ReadOption(
        "anchor_columns", "Columns", "ID,X,Y[,Z] of the anchors, by name or by number from 1"
    ),
    ReadOption(
        "anchor_axes",
        "Axes",
        "what the anchors' two coordinates are, from left to right",
        {
            "east-north": "x (east), y (north)",
            "north-east": "northing, easting",
            "lat-lon": "latitude, longitude",
            "lon-lat": "longitude, latitude",
        },
    ),
    ReadOption("anchor_unit", "Unit", "the unit of the anchors, and so of the result", _UNITS),
    ReadOption("crs", "Coordinate system", "the anchors' coordinate system, such as EPSG:25832"),
    ReadOption(
        "skip_unknown_anchors",
        "Leave out unmeasured anchors",
        "leave out anchors and heights of points that are in no measurement",
        kind="switch",
    ),
    ReadOption("height_sheet", "Sheet", "the sheet that holds the heights"),
    ReadOption("delay_sheet", "Sheet", "the sheet that holds the delays"),
)
OPTION_NAMED = {option.name: option for option in READ_OPTIONS}

_SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", " ": "space", "|": "bar"}
_DECIMAL_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class ReadOptions:
    """The values of `READ_OPTIONS`. Whatever is None is detected from the file."""

    input_format: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    first_line: int | None = None
    header: str | None = None
    layout: str | None = None
    row_labels: str | None = None
    columns: str | None = None
    column_anchors: str | None = None
    good_status: str | None = None
    unit: str | None = None
    squared: bool = False
    names: str | os.PathLike[str] | None = None
    anchor_sheet: str | None = None
    anchor_columns: str | None = None
    anchor_axes: str | None = None
    anchor_unit: str | None = None
    crs: str | None = None
    skip_unknown_anchors: bool = False
    height_sheet: str | None = None
    delay_sheet: str | None = None

    def __post_init__(self) -> None:
        for option in READ_OPTIONS:
            value = getattr(self, option.name)
            if value is None or option.kind != "text":
                continue
            value = _usual_spelling(option, value)
            if option.choices and value not in option.choices:
                raise InputError(
                    f"{option.flag} cannot be {value!r}", f"Choose {', '.join(option.choices)}."
                )
            object.__setattr__(self, option.name, value)
        if self.first_line is not None and self.first_line < 1:
            raise InputError(
                f"the first line (--first-line) cannot be {self.first_line}", "Lines count from 1."
            )


def _usual_spelling(option: ReadOption, value: object) -> str:
    """Accept what a script would write: `separator=";"`, `header=False`, `unit="feet"`."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if option.choices is _UNITS:
        return unit_named(text) or text
    names = {"separator": _SEPARATOR_NAMES, "decimal": _DECIMAL_NAMES}.get(option.name, {})
    return names.get(text, text)
