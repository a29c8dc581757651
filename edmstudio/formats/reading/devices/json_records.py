"""JSON as tables: one for each list of records, and one for each array of arrays."""

from functools import partial
from typing import NoReturn

import numpy as np

from edmstudio.formats.reading.devices.entries import Entries, range_rank
from edmstudio.formats.reading.devices.json_shapes import Walker
from edmstudio.formats.reading.devices.json_text import documents
from edmstudio.formats.reading.devices.labels import may_be_anchor
from edmstudio.formats.reading.journal import Journal, Row
from edmstudio.formats.reading.made import MadeTable, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.programs import arrays
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.numbers import is_text, value_of

_ROOT = "records"


def open_json(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    lines, walker = Entries(source), Walker(source)
    for walker.document in documents(whole_text(source, options, journal), lines, journal):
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
        table = tables[path or _ROOT] = log.table(options, journal, unused=walker.unused)
        table.extras.is_aside = not label and any(labels.values())
        if not options.columns and not any(range_rank(k) or may_be_anchor(k) for k in log.counts()):
            table.read = partial(_refuse, table)
    for number, (path, table) in enumerate(tables.items() if len(tables) > 1 else (), 1):
        table.sheet, table.sheet_number = path, number
        table.extras.unused += [other for other in tables if other != path]
    return list(tables.values())


def _refuse(table: MadeTable) -> NoReturn:
    remedy = "If one of its values is the distance, choose it (--columns FROM,TO,DISTANCE)."
    raise table.question("columns", "no key of the JSON names a distance or an anchor", remedy)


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
