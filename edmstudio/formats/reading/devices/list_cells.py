"""A table with a round's ranges in one cell, as pandas and ROS 2 write "[3.6, 5.4, 6.4]"."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from edmstudio.formats.reading.devices.entries import Entries, range_rank
from edmstudio.formats.reading.devices.json_records import tables_of
from edmstudio.formats.reading.devices.json_text import Document
from edmstudio.formats.reading.devices.literals import literal
from edmstudio.formats.reading.journal import Journal, Row
from edmstudio.formats.reading.made import whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.dialects import COMMENT
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import parse_heading
from edmstudio.formats.reading.values.numbers import is_number
from edmstudio.formats.reading.values.units import unit_named
from edmstudio.network.errors import InputError

_KEY = re.compile(r"(\w+)['\"]? ?[:=]")
_LIST = re.compile(r"[\[{](?![a-zµ]+\])|[\"(]-?\d[\d.]*, ?-?\d|\d\.\d+[ ;|]\d")
"""In a line. A unit in brackets is none."""
_BARE = re.compile(r"[\w.+-]+(?:[;|] ?[\w.+-]+){2,}|-?\d+\.\d+(?:(?:, ?| )-?\d+\.\d+){2,}")
"""A list without brackets. Between commas or spaces, whole numbers may be groups of thousands."""
_CELL = re.compile(r"[^,;\t]*\w[^,;\t]*")
_SAMPLE_ROWS, _MOST_TITLES = 20, 30
_ROWS_A_TICK = 2000


def has_list_cells(text: str) -> bool:
    """Not so a table with its ranges in a plain column, and a position or the like in brackets."""
    with suppress(csv.Error):
        rows = list(islice(_rows(text), _SAMPLE_ROWS))
        whole = [row for row in rows[1:] if len(row.cells) >= rows[0].used >= row.used]
        # With one cell, it may as well be a title above a matrix, or a table between spaces.
        whole = [row for row in whole if min(row.filled, rows[0].filled) > 1]
        named = [pair for row in whole for pair in zip(rows[0].cells, row.cells, strict=False)]
        if any(range_rank(name) > 1 and is_number(cell) for name, cell in named):
            return False
        return any(_holds_ranges(name, cell) for name, cell in named)
    return False


def _value(cell: str) -> Any:
    return re.split("[,;| ]+", cell) if _BARE.fullmatch(cell) else literal(cell)


def _holds_ranges(heading: str, cell: str) -> bool:
    try:
        if isinstance(value := _value(cell), str):
            return False
    except ValueError:
        return False
    if len(value) < 2 and cell.startswith("("):
        return False  # a doubtful reading in brackets
    is_named = range_rank(heading) or parse_heading(heading).words & {"data", "values"}
    return bool(is_named) or any(range_rank(key) > 1 for key in _KEY.findall(cell))


def _rows(text: str) -> Iterator[Row]:
    """From the header on: of the lines above the first list, that with the most filled cells."""
    lines = COMMENT.sub("", text).split("\n")
    top = lines[:_MOST_TITLES]
    first = next((at for at, line in enumerate(top) if at and _LIST.search(line)), 1)
    start = max(reversed(range(first)), key=lambda at: len(_CELL.findall(lines[at])))
    mark = max(",;\t", key=lines[start].count)
    if re.search(r"[:={]|^\s*\[", lines[start]) or any(map(is_number, lines[start].split(mark))):
        return
    reader = csv.reader(
        io.StringIO("\n".join(lines[start:])), delimiter=mark, skipinitialspace=True
    )
    line = start + 1
    for cells in reader:
        if any(cells):
            yield Row(line, _rejoined(cells))
        line = start + reader.line_num + 1


def _rejoined(parts: list[str]) -> list[str]:
    """A list that was printed without quotes is cut at its own commas."""
    cells: list[list[str]] = []
    depth = 0
    for part in map(str.strip, parts):
        if depth <= 0:
            cells.append([])
        cells[-1].append(part)
        depth = max(depth, 0) + sum(map(part.count, "[{")) - sum(map(part.count, "]}"))
    return [",".join(cell) for cell in cells]


def open_list_cells(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    lines = Entries(source)
    rows = _rows(whole_text(source, options, journal))
    try:
        return tables_of(_documents(rows, lines, journal), lines, options, journal)
    except csv.Error:
        cause = "a quote is not closed, or a cell is far too long for a list of ranges"
        raise InputError(cause, "Close the quote, or delete that column.", source.name) from None


def _documents(rows: Iterator[Row], lines: Entries, journal: Journal) -> Iterator[Document]:
    header = next(rows, Row(0, []))
    names = [
        cell.lstrip("#% ") or f"unnamed {at}"
        for at, cell in enumerate(header.cells[: header.used], 1)
    ]
    if len(set(names)) < len(names):
        cause = "two columns have the same heading"
        raise InputError(cause, "Rename one.", lines.source.name, header.line)
    lines.passed += range(1, header.line)
    for count, row in enumerate(rows):
        if not count % _ROWS_A_TICK:
            journal.advance(0)
        if row.cells == header.cells:
            continue
        if not count and any(map(unit_named, row.cells)) and not any(map(_LIST.search, row.cells)):
            units = (unit_named(row.cell(at)) for at in range(len(names)))
            names = [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True)]
            continue
        cells = row.cells[: max(len(names), row.used)]
        try:
            yield Document(dict(zip(names, map(_value, cells), strict=True)), row.line, {})
        except ValueError:
            lines.skip(row.line, "the row is cut, or has not the cells of the header")
