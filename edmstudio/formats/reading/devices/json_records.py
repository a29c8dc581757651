"""JSON as tables: one for each list of records, and one for each array of arrays."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import NoReturn

import numpy as np

from edmstudio.formats.reading.devices.entries import Entries, Entry, range_rank
from edmstudio.formats.reading.devices.json_shapes import Walker
from edmstudio.formats.reading.devices.json_text import Document, documents
from edmstudio.formats.reading.devices.labels import may_be_anchor
from edmstudio.formats.reading.journal import Journal, Row
from edmstudio.formats.reading.made import MadeTable, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.programs import arrays
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.numbers import is_text, value_of

_ROOT = "records"
_PLACE = re.compile(r" \d+$")
_STRAY = 0.05
"""A length of list that is rarer than this is that of two lines run together."""


def open_json(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    lines = Entries(source)
    found = documents(whole_text(source, options, journal), lines, journal)
    return tables_of(found, lines, options, journal)


def tables_of(
    found: Iterable[Document], lines: Entries, options: ReadOptions, journal: Journal
) -> list[Table]:
    """`lines` is told of those that hold no document."""
    source = lines.source
    walker = Walker(source)
    for walker.document in found:
        before = walker.count
        walker.visit(walker.document.value, "", walker.document.prefix, 0)
        lines.passed += [walker.document.line] * (walker.count == before)
    tables = {
        path or _ROOT: _grid_table(
            source, options, journal, rows, *walker.names.get(path, ([], []))
        )
        for path, rows in walker.grids.items()
    }
    logs = walker.logs or ({} if tables else {"": Entries(source)})
    labels = {path: log.range_label() for path, log in logs.items()}
    for path, log in logs.items():
        log.skipped += lines.skipped
        log.passed += lines.passed
        if label := labels[path]:
            log.keep_readings(label)
        else:
            _keep_whole_rounds(log)
        table = tables[path or _ROOT] = log.table(options, journal, unused=walker.unused)
        table.extras.is_aside = not label and any(labels.values())
        if not options.columns and not any(range_rank(k) or may_be_anchor(k) for k in log.counts()):
            table.read = partial(_refuse, table)
    for number, (path, table) in enumerate(tables.items() if len(tables) > 1 else (), 1):
        table.sheet, table.sheet_number = path, number
        table.extras.unused += [other for other in tables if other != path]
    return list(tables.values())


def _keep_whole_rounds(log: Entries) -> None:
    """In a list of ranges without names, a missing one would give the rest to other anchors."""
    places = {label for label in log.counts() if _PLACE.search(label) and range_rank(label)}
    if not any(label.endswith(" 0") for label in places):
        return
    sizes = Counter(len(places.intersection(entry.labels)) for entry in log.entries)
    whole = max((size for size in sizes if sizes[size] >= _STRAY * sizes.total()), default=0)

    def is_whole(entry: Entry) -> bool:
        if (size := len(places.intersection(entry.labels))) not in (0, whole):
            log.skip(entry.line, f"it lists {size} ranges, not {whole}, and does not say whose")
        return size in (0, whole)

    log.keep(is_whole)


def _refuse(table: MadeTable) -> NoReturn:
    remedy = "If one of its values is the distance, choose it (--columns FROM,TO,DISTANCE)."
    raise table.question("columns", "no key of the records names a distance or an anchor", remedy)


def _grid_table(
    source: Source,
    options: ReadOptions,
    journal: Journal,
    rows: list[Row],
    names: list[str],
    columns: list[str],
) -> MadeTable:
    """An array of arrays: a matrix, or rows of which the first may be the header."""
    is_square = all(len(row.cells) == len(rows) for row in rows)
    if is_square and not options.layout and not any(is_text(c) for row in rows for c in row.cells):
        numbers = np.array([list(map(value_of, row.cells)) for row in rows])
        if arrays.is_matrix(numbers):
            lines = np.array([row.line for row in rows])
            matrix = arrays.Entries.of(numbers)
            return arrays.matrix_table(source, options, journal, matrix, lines, names)
    if not columns and len(rows) > 1 and all(is_text(cell) for cell in rows[0].cells[1:]):
        columns, rows = rows[0].cells, rows[1:]
    return MadeTable(source, options, journal, columns, lambda: rows, len(rows))
