"""Read a table of points as it stands: names, coordinates, and the unit that it states."""

from collections.abc import Collection
from dataclasses import dataclass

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
    Records,
    find_header,
    find_records,
    unit_above,
)
from edmstudio.formats.reading.tables import Table
from edmstudio.formats.reading.units import convert
from edmstudio.runtime.arrays import Array, Mask


@dataclass(frozen=True)
class PointFile:
    table: Table
    columns: PointColumns
    ids: list[str]
    positions: Array
    """Longitude and latitude, where the columns are geographic."""
    lines: list[int]
    unit: str | None


def point_records(table: Table) -> Records:
    records = find_header(table, names_coordinates) or find_records(table)
    if not records.header and table.options.header != "no":
        above = [row for row in table.comments if row.line < records.first_line]
        header = next(filter(names_coordinates, reversed(above)), None)
        if header and header.used == records.width:
            records = Records(table, header, records.sample, records.first_line)
    table.preview.header, table.preview.first_line = records.header, records.first_line
    table.preview.detected["header"] = "yes" if records.header else "no"
    return records


def read_point_file(table: Table, known: Collection[str], in_degrees: bool) -> PointFile:
    """`known` are the network's ids; `in_degrees` says that x and y are longitude and latitude."""
    records = point_records(table)
    columns = find_point_columns(records, known)
    if in_degrees:
        columns = PointColumns(columns.name, columns.coordinates, True, columns.is_named)
    roles = dict(zip("xyz", columns.coordinates, strict=False))
    table.preview.roles = roles if columns.name is None else {"id": columns.name, **roles}
    readers = _readers(records, columns)
    unit = next((reader.unit for reader in readers if reader and reader.unit), None)
    ids: list[str] = []
    parts, lines = [], []
    for block in table.blocks(records.first_line):
        positions = np.empty((len(block), len(readers)))
        for axis, (reader, at) in enumerate(zip(readers, columns.coordinates, strict=True)):
            positions[:, axis] = _coordinates(block, at, reader, unit)
        names = [""] * len(block) if columns.name is None else block.columns(columns.name).texts()
        kept = _are_points(block, records, columns, positions, names, known)
        ids += [name for name, keep in zip(names, kept.tolist(), strict=True) if keep]
        parts.append(positions[kept])
        lines += block.lines[kept].tolist()
        limits.check(len(ids), limits.NODES, "points", table.source.name)
    if not ids:
        line = records.header.line if records.header else records.first_line
        raise table.error("there is no point with coordinates", "Add rows of id, x and y.", line)
    if columns.name is None:
        ids = _by_order(table, len(ids), known)
    elif table.marked and records.header and "status" in records.header.cells:
        ids = list(map(unescape_formula, ids))  # our own export for spreadsheets
    ids = ids if ids[0] in known else as_whole_numbers(ids) or ids
    return _without_repeats(PointFile(table, columns, ids, np.concatenate(parts), lines, unit))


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


def _are_points(
    block: Block,
    records: Records,
    columns: PointColumns,
    positions: Array,
    names: list[str],
    known: Collection[str],
) -> Mask:
    odd = ~np.isfinite(positions).all(axis=1) | (block.counts > records.width)
    odd |= np.isin(block.columns(0).first_bytes(), list(b"#%/"))
    if columns.name is not None:
        odd |= np.array([not name for name in names])
    kept = ~odd
    for at in np.flatnonzero(odd):
        row = block.row(at)
        whole = bool(np.isfinite(positions[at]).all())
        marked = row.cells[0].startswith(COMMENT_MARKS) and row.cells[0] not in known
        is_quoted = block.columns(0).first_bytes()[at] == ord('"')
        is_comment = marked and not is_quoted and (not whole or bool(known) or columns.name != 0)
        kept[at] = not is_comment and _is_point(row, records, columns, positions[at])
    return kept


def _is_point(row: Row, records: Records, columns: PointColumns, position: Array) -> bool:
    """False for a row to pass over, such as an unlocated point; a malformed one is refused."""
    cells = [row.cell(at) for at in columns.coordinates]
    if records.is_aside(row) or all(kind_of(cell) is Kind.MISSING for cell in cells):
        if (
            row.filled == 1
            and len(row.cells) == 1
            and any(map(is_number, row.cells[0].replace(";", " ").split()[1:][-2:-1]))
        ):
            cause = "the row is not separated like the others"
            raise records.table.error(cause, "Use one separator throughout.", row.line)
        return False
    if (
        records.table.separator == "space"
        and row.used > records.width
        and not any(map(is_number, cells))
    ):
        return False
    records.check_width(row)
    for axis, cell, value in zip("xyz", cells, position, strict=False):
        if not np.isfinite(value):
            cause = f"{axis} is {quoted(cell)}, not a number" if cell else f"{axis} is missing"
            remedy = "Give every point all its coordinates, or delete the row."
            raise records.table.error(cause, remedy, row.line)
    if columns.name is not None and not row.cell(columns.name):
        raise records.table.error("the point has no name", "Name it, or delete the row.", row.line)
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
            cause = f"{quoted(name)} is listed twice, at different positions (see line {file.lines[first]})"
            remedy = "Delete the wrong row, or rename one if they are two points."
            raise file.table.error(cause, remedy, file.lines[row])
    rows = list(firsts.values())
    ids, lines = [file.ids[row] for row in rows], [file.lines[row] for row in rows]
    return PointFile(file.table, file.columns, ids, file.positions[rows], lines, file.unit)
