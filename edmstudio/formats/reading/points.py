"""Read a table of points as it stands: names, coordinates, and the unit that it states."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from edmstudio.formats.escaping import unescape_formula
from edmstudio.formats.reading import limits
from edmstudio.formats.reading.cells import Block
from edmstudio.formats.reading.geographic import parse_angle
from edmstudio.formats.reading.ids import as_whole_numbers, composed
from edmstudio.formats.reading.journal import Row, quoted
from edmstudio.formats.reading.lengths import LengthReader
from edmstudio.formats.reading.numbers import Kind, is_number, kind_of
from edmstudio.formats.reading.point_columns import (
    PointColumns,
    find_point_columns,
    names_coordinates,
)
from edmstudio.formats.reading.records import (
    COMMENT_MARKS,
    TOTALS,
    Records,
    find_header,
    find_records,
    unit_above,
)
from edmstudio.formats.reading.tables import Table
from edmstudio.formats.reading.units import convert
from edmstudio.runtime.arrays import Array

_OTHERWISE_SEPARATED = re.compile(r"\S+([\s,;|]+-?[\d.]+){2}$")


@dataclass(frozen=True)
class PointFile:
    table: Table
    columns: PointColumns
    ids: list[str]
    positions: Array
    """Longitude and latitude, where the columns are geographic."""
    lines: list[int]
    unit: str | None

    def only(self, rows: Sequence[int]) -> "PointFile":
        ids, lines = [self.ids[row] for row in rows], [self.lines[row] for row in rows]
        return replace(self, ids=ids, positions=self.positions[list(rows)], lines=lines)


def _point_records(table: Table) -> Records:
    records = find_header(table, names_coordinates) or find_records(table)
    if not records.header and table.options.header != "no":
        above = [row for row in table.comments if row.line < records.first_line]
        header = next(filter(names_coordinates, reversed(above)), None)
        if header and header.used == records.width:
            records = replace(records, header=header)
    table.preview.header, table.preview.first_line = records.header, records.first_line
    table.preview.detected["header"] = "yes" if records.header else "no"
    return records


def read_point_file(table: Table, known: Collection[str], in_degrees: bool) -> PointFile:
    """`known` are the network's ids; `in_degrees` says that x and y are longitude and latitude."""
    records = _point_records(table)
    columns = find_point_columns(records, known)
    if in_degrees:
        columns = replace(columns, is_geographic=True)
    roles = dict(zip("xyz", columns.coordinates, strict=False))
    table.preview.roles = roles if columns.name is None else {"id": columns.name, **roles}
    file = _read_rows(records, columns, known)
    ids = file.ids
    if columns.name is None:
        ids = _by_order(table, len(ids), known)
    elif table.marked and records.header and "status" in records.header.cells:
        ids = list(map(unescape_formula, ids))  # our own export for spreadsheets
    elif ids[0] not in known:
        ids = as_whole_numbers(ids) or ids
    file = replace(file, ids=ids)
    return _without_repeats(file.only(range(len(ids) - _ends_with_total(file, known))))


def _read_rows(records: Records, columns: PointColumns, known: Collection[str]) -> PointFile:
    table = records.table
    readers = _readers(records, columns)
    unit = next((reader.unit for reader in readers if reader and reader.unit), None)
    ids: list[str] = []
    parts, lines = [], []
    for block in table.blocks(records.first_line):
        axes = zip(columns.coordinates, readers, strict=True)
        positions = np.column_stack([_coordinates(block, *axis, unit) for axis in axes])
        names = [""] * len(block) if columns.name is None else block.columns(columns.name).texts()
        marked = block.are_marked()
        odd = marked | ~np.isfinite(positions).all(axis=1) | (block.counts > records.width)
        if columns.name is not None:
            odd |= np.array([not name for name in names])
        kept = ~odd
        for at in np.flatnonzero(odd).tolist():
            row = block.row(at)
            is_comment = marked[at] and row.cells[0].startswith(COMMENT_MARKS)
            if is_comment and columns.name == 0 and np.isfinite(positions[at]).all():
                is_comment = bool(known) and names[at] not in known
            kept[at] = not is_comment and _is_point(row, records, columns, positions[at])
        ids += compress(names, kept)
        parts.append(positions[kept])
        lines += block.lines[kept].tolist()
        limits.check(len(ids), limits.NODES, "points", table.source.name)
    table.note_commented(records.header, columns.coordinates[:2])
    if not ids:
        line = records.header.line if records.header else records.first_line
        raise table.error("there is no point with coordinates", "Add rows of id, x and y.", line)
    return PointFile(table, columns, ids, np.concatenate(parts), lines, unit)


def _ends_with_total(file: PointFile, known: Collection[str]) -> bool:
    name, (*others, last) = file.ids[-1], file.positions
    if name.casefold() not in TOTALS or name in known or not others:
        return False
    return any(
        np.allclose(last, summary(others, axis=0), atol=0.01) for summary in (np.sum, np.mean)
    )


def _readers(records: Records, columns: PointColumns) -> list[LengthReader | None]:
    """A reader for each coordinate; None for an angle."""
    table = records.table
    lengths = columns.coordinates[2:] if columns.is_geographic else columns.coordinates
    sample = [cell for at in lengths for cell in records.columns[at].cells]
    headed = [records.unit_of(at) for at in lengths]
    common = next(filter(None, headed), None) or unit_above(table, records.first_line)
    stated = table.options.anchor_unit
    readers = [
        LengthReader.for_sample(table, sample, stated or own or common, (), "anchor_unit")
        for own in headed
    ]
    return [*[None] * (len(columns.coordinates) - len(lengths)), *readers]


def _coordinates(block: Block, column: int, reader: LengthReader | None, unit: str | None) -> Array:
    cells = block.columns(column)
    if reader is None:
        return np.array(list(map(parse_angle, cells.texts())), dtype=float)
    return convert(reader.read(cells, block.lines)[0], reader.unit, unit)


def _is_point(row: Row, records: Records, columns: PointColumns, position: Array) -> bool:
    """False for a row to pass over, such as an unlocated point; a malformed one is refused."""
    table, cells = records.table, [row.cell(at) for at in columns.coordinates]
    if len(row.cells) == 1 and _OTHERWISE_SEPARATED.search(row.cells[0]):
        cause = "the row is not separated like the others"
        raise table.error(cause, "Use one separator throughout.", row.line)
    if records.is_aside(row) or all(kind_of(cell) is Kind.MISSING for cell in cells):
        return False
    if table.separator == "space" and row.used > records.width and not any(map(is_number, cells)):
        return False  # a sentence
    records.check_width(row)
    for axis, cell, value in zip("xyz", cells, position, strict=False):
        if not np.isfinite(value):
            cause = f"{axis} is {quoted(cell)}, not a number" if cell else f"{axis} is missing"
            raise table.error(cause, "Give the point all its coordinates, or delete it.", row.line)
    if columns.name is not None and not row.cell(columns.name):
        raise table.error("the point has no name", "Name it, or delete the row.", row.line)
    return True


def _by_order(table: Table, count: int, known: Collection[str]) -> list[str]:
    """Points without names are those of a network that numbers its nodes, from 0 or from 1."""
    for first in (1, 0):
        ids = [str(number) for number in range(first, first + count)]
        if not known or set(known) <= set(ids):
            return ids
    cause = f"the {count} points have no names, and the measurements are not of points 1 to {count}"
    remedy = "Add a column of ids, or choose it (--anchor-columns ID,X,Y[,Z])."
    raise table.question("anchor_columns", cause, remedy)


def _without_repeats(file: PointFile) -> PointFile:
    firsts: dict[str, int] = {}
    for row, name in enumerate(file.ids):
        first = firsts.setdefault(composed(name), row)
        if first != row and (file.positions[first] != file.positions[row]).any():
            cause = f"{quoted(name)} is listed twice, at different positions"
            remedy = f"Delete this row or line {file.lines[first]}, or rename one of the points."
            raise file.table.error(cause, remedy, file.lines[row])
    return file.only(list(firsts.values()))
