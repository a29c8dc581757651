"""TSPLIB's explicit matrices, whose numbers run on regardless of the ends of lines."""

import math
import re

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Journal, quoted
from edmstudio.formats.reading.made import KnownPoint, MadeTable, numbered_lines, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.programs.arrays import Entries, matrix_table
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.network.errors import InputError
from edmstudio.runtime.arrays import Array, Indices

_TRIANGLES = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
}
"""One triangle by columns has the order of the other by rows."""
_FULL, _WEIGHTS = "FULL_MATRIX", "EDGE_WEIGHT_SECTION"
_KEYWORD = re.compile(r"([A-Z][A-Z_]*_SECTION|EOF)\b\s*:?(.*)|([A-Za-z_]{4,})\s*[:\s](.*)")

Lines = list[tuple[int, str]]


def open_tsplib(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    settings, sections = _parts(whole_text(source, options, journal), journal)
    table: MadeTable
    if _WEIGHTS in sections:
        matrix, lines = _matrix(source, settings, sections.pop(_WEIGHTS))
        table = matrix_table(source, options, journal, matrix, lines)
    else:
        table = MadeTable(source, options, journal, None, list, 0)
    table.extras.unused = list(sections)
    for name in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
        for line, text in sections.get(name, ()):
            node, *cells = text.split()
            x, y, z = np.append(_numbers(source, line, cells), [math.nan] * 3)[:3].tolist()
            table.extras.positions.append(KnownPoint(line, node, (x, y, z)))
    return [table]


def _parts(text: str, journal: Journal) -> tuple[dict[str, tuple[int, str]], dict[str, Lines]]:
    settings: dict[str, tuple[int, str]] = {}
    sections: dict[str, Lines] = {}
    section: Lines = []
    for line, content in numbered_lines(text, journal):
        match = _KEYWORD.match(content)
        if not match:
            section.append((line, content))
        elif match[1] == "EOF":
            break
        elif match[1]:
            section = sections.setdefault(match[1], [])
            section += [(line, match[2])] * bool(match[2].strip())
        else:
            settings[match[3].upper()], section = (line, match[4].strip(": \t").upper()), []
    return settings, sections


def _numbers(source: Source, line: int, cells: list[str]) -> Array:
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        cause = f"{quoted(' '.join(cells))} is not all numbers"
        remedy = "Put spaces between them, and use decimal points."
        raise InputError(cause, remedy, source.name, line) from None


def _matrix(
    source: Source, settings: dict[str, tuple[int, str]], section: Lines
) -> tuple[Entries, Indices]:
    """The matrix, and the line on which each of its rows starts."""
    line, stated = settings.get("DIMENSION", (1, ""))
    if not re.fullmatch(r"[0-9]{1,18}", stated) or (size := int(stated)) < 2:
        cause = f"DIMENSION is {quoted(stated)}, not a number of points"
        raise InputError(cause, "Write it as in DIMENSION: 7.", source.name, line)
    limits.check(size * (size - 1) // 2, limits.READINGS, "readings", source.name, line)
    line, form = settings.get("EDGE_WEIGHT_FORMAT", (line, _FULL))
    if form not in (_FULL, *_TRIANGLES):
        cause = f"EDGE_WEIGHT_FORMAT cannot be {quoted(form)}"
        raise InputError(cause, f"Choose {', '.join((_FULL, *_TRIANGLES))}.", source.name, line)
    parts = [_numbers(source, at, text.split()) for at, text in section]
    values = np.concatenate([np.zeros(0), *parts])
    wanted = size**2 if form == _FULL else size * (size + (1 if "DIAG" in form else -1)) // 2
    if len(values) != wanted:
        cause = f"there are {len(values):,} weights, but {form} has {wanted:,} for {size:,} points"
        remedy = "Check DIMENSION and EDGE_WEIGHT_FORMAT, and that the file is whole."
        raise InputError(cause, remedy, source.name, section[-1][0] if section else line)
    rows: Indices
    columns: Indices
    if form == _FULL:
        rows, columns = np.divmod(np.arange(wanted), size)
    else:
        triangle, offset = _TRIANGLES[form]
        rows, columns = triangle(size, offset)
    lines = np.repeat([at for at, _ in section], list(map(len, parts)))
    starts = np.searchsorted(rows, np.arange(size)).clip(max=wanted - 1)
    apart = rows != columns  # The diagonal often holds a large number, to forbid staying.
    return Entries((size, size), rows[apart], columns[apart], values[apart]), lines[starts]
