"""The formats that are read. File choosers, folders, recognition and an option all follow this."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

START_BYTES = 2**16
"""A format is known by this much of a file's start, which leaves room for a device's banners."""

_TABLES = "text.tables:open_tables"
TEXT_OPTIONS = ("encoding", "separator", "decimal", "first_line", "header")
LIST_OPTIONS = ("layout", "columns", "names", "unit", "squared", "column_anchors", "good_status")
TABLE_OPTIONS = (*LIST_OPTIONS, "row_labels")


@dataclass(frozen=True)
class Format:
    name: str
    label: str
    suffixes: tuple[str, ...]
    """For file choosers and folders. A file's own suffix never decides how it is read."""
    reader: str
    """As "module:function" in `formats.reading`: (source, options, journal, hints) -> tables."""
    options: tuple[str, ...]
    """Those of `SHAPING_OPTIONS` that do something in this format."""
    sign: bytes | str = ""
    """A pattern that the file's start holds: its bytes, or its text without a byte-order mark."""
    test: str | None = None
    """Where the sign is not enough, a further "module:function": (that text) -> bool."""
    part: str = "sheet"
    """What it calls one of several tables in a file."""

    @property
    def is_table(self) -> bool:
        return self.reader == _TABLES

    def fits(self, start: bytes, text: str) -> bool:
        if isinstance(self.sign, bytes):
            return bool(re.match(self.sign, start, re.DOTALL))
        return bool(re.search(self.sign, text)) and (not self.test or loaded(self.test)(text))


FORMATS = (
    Format(
        "matlab",
        "MATLAB data",
        (".mat",),
        "programs.matlab:open_matlab",
        ("sheet", *TABLE_OPTIONS),
        # Version 4 has no signature, but starts with a small type code and a variable's name.
        rb"MATLAB \d\.\d MAT-file|[\0-\x34]\0{3}.{3}\0.{3}\0[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]|"
        rb"\0\0\x03[\xe8-\xea]\0.{3}\0.{3}\0{3}[\0\1]\0{3}[\2-\x40][A-Za-z]",
        part="variable",
    ),
    Format(
        "numpy",
        "NumPy array",
        (".npy", ".npz"),
        "programs.numpy_files:open_numpy",
        ("sheet", *TABLE_OPTIONS),
        rb"\x93NUMPY|PK\x03\x04.{26}[^/\0]{1,200}\.npy",
        part="array",
    ),
    Format(
        "workbook",
        "Workbook",
        (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
        _TABLES,
        ("sheet", "decimal", "first_line", "header", *TABLE_OPTIONS),
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    ),
    Format(
        "gama",
        "GNU Gama XML",
        (".gkf", ".xml"),
        "programs.gama:open_gama",
        ("unit",),
        r"(?s)\A\s*(?=<).*?<(?:!DOCTYPE\s+|\w+:)?gama-(?:local|xml)[\s>\[]",
    ),
    Format(
        "tsplib",
        "TSPLIB matrix",
        (".tsp", ".atsp", ".vrp"),
        "programs.tsplib:open_tsplib",
        ("names", "unit", "squared"),
        r"(?ms)\A(?=.*?^[ \t]*DIMENSION\b).*?^[ \t]*(?:EDGE_WEIGHT|NODE_COORD)_SECTION",
    ),
    Format(
        "json",
        "JSON or JSON Lines",
        (".json", ".jsonl", ".ndjson"),
        "devices.json_records:open_json",
        ("sheet", "encoding", *LIST_OPTIONS),
        r'\{\s*"|\[\s*\[',
        "devices.json_text:is_json",
        part="list",
    ),
    Format(
        "ros",
        "ROS topic echo",
        (".txt", ".log", ".yaml"),
        "devices.ros_echo:open_echo",
        ("sheet", "encoding", *LIST_OPTIONS),
        r"(?m)^--- *$",
        "devices.ros_echo:is_echo",
        part="list",
    ),
    Format(
        "firmware",
        "Firmware's range reports",
        (".txt", ".log"),
        "devices.fixed_lines:open_fixed_lines",
        (),
        r"mc \w\w |:RR:|ANCHOR_RCV=|Estimated RTT|ms, \d+ ?mm",
        "devices.fixed_lines:has_fixed_lines",
    ),
    Format(
        "dwm1001",
        "DWM1001 shell log",
        (".txt", ".log"),
        "devices.dwm1001:open_dwm1001",
        (),
        r'[0-9A-Fa-f]{4}\[[-\d.,;" \t]{5,40}\] ?=|'
        r'\bAN0[,;" \t]+[0-9A-Fa-f]{4}(?:[,;" \t]+-?[\d.eE+-]+){4}',
    ),
    Format(
        "starnet",
        "STAR*NET data",
        (".dat",),
        "programs.starnet:open_starnet",
        ("encoding", "unit"),
        r"(?mi)^[ \t]*(?:C|DV?|[BD]?M|T|SS)[ \t,]",
        "programs.starnet_lines:is_starnet",
    ),
    Format(
        "lists",
        "Table with lists in cells",
        (".csv",),
        "devices.list_cells:open_list_cells",
        ("sheet", "encoding", *LIST_OPTIONS),
        r"[\[{(]|\d[,;| ] ?\d",
        "devices.list_cells:has_list_cells",
        part="list",
    ),
    Format(
        "serial",
        "Labelled serial text",
        (".txt", ".log"),
        "devices.serial_text:open_serial_text",
        ("columns", "column_anchors", "good_status", "unit"),
        r"[:=][ \t('\"]*[-+]?\d",
        "devices.labels:is_labelled",
    ),
    Format(
        "monitor",
        "Serial monitor's table",
        (".txt", ".log"),
        "devices.stamped_rows:open_stamped_rows",
        ("separator", *LIST_OPTIONS),
        r"(?m)(?:^(?:\d\d:\d\d:\d\d\.\d+ -> |\[[-\d/. ]*\d:\d\d:\d\d[.\d]*\] ?[^\s,;]).*\n){2}",
    ),
    Format(
        "table",
        "Table as text",
        (".csv", ".tsv", ".txt", ".dat", ".md", ".log"),
        _TABLES,
        (*TEXT_OPTIONS, *TABLE_OPTIONS),
    ),
)
"""In the order in which they are tried. The last takes whatever is left."""
FORMAT_NAMED = {each.name: each for each in FORMATS}
SHAPING_OPTIONS = ("sheet", *TEXT_OPTIONS, *TABLE_OPTIONS)
"""The read options that apply to some formats and not to others."""

PACKED = ".gz"
PLAIN_SUFFIXES = (*FORMAT_NAMED["table"].suffixes, *FORMAT_NAMED["workbook"].suffixes, PACKED)
SUFFIXES = tuple(dict.fromkeys([*PLAIN_SUFFIXES, *(s for each in FORMATS for s in each.suffixes)]))


def loaded(function: str) -> Callable[..., Any]:
    module, name = function.split(":")
    found: Callable[..., Any] = getattr(import_module(f"{__package__}.{module}"), name)
    return found


def recognised(start: bytes) -> Format:
    """The format of a file that starts so."""
    # The signs are ASCII, which is all that is left of UTF-16 and UTF-32 without their zeros.
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    text = re.sub(r"\r\n?", "\n", text)
    if len(start) == START_BYTES and "\n" in text.strip():
        text = text.rpartition("\n")[0]
    return next(each for each in FORMATS if each.fits(start, text))
