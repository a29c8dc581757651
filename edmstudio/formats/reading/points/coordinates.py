"""Read a table of points as it stands: names, coordinates, sigmas, and the unit that it states."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from edmstudio.formats.escaping import unescape_formula
from edmstudio.formats.flight import METRES_FLOWN
from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Question, Row, listed, quoted
from edmstudio.formats.reading.points.column_notes import note_columns
from edmstudio.formats.reading.points.delay_columns import (
    delay_unit,
    find_delay_columns,
    names_delays,
)
from edmstudio.formats.reading.points.height_columns import find_height_columns, names_heights
from edmstudio.formats.reading.points.point_columns import (
    PointColumns,
    find_point_columns,
    names_coordinates,
    with_meanings,
)
from edmstudio.formats.reading.points.point_lengths import PointLengths, Reference
from edmstudio.formats.reading.text.records import (
    COMMENT_MARKS,
    TOTALS,
    Records,
    find_header,
    find_records,
)
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.ids import as_whole_numbers, composed
from edmstudio.formats.reading.values.lengths import note_negative_depths
from edmstudio.formats.reading.values.numbers import Kind, is_number, kind_of
from edmstudio.runtime.arrays import Array

PARTLY_KNOWN = "a blank coordinate was taken as unknown"
_OTHERWISE_SEPARATED = re.compile(r"\S+([\s,;|]+-?[\d.]+){2}$")
_OTHERWISE_SEPARATED_VALUE = re.compile(r"^[^\s,;|]+[\s,;|]+-?[\d.,]+$")


@dataclass(frozen=True)
class PointFile:
    table: Table
    columns: PointColumns
    ids: list[str]
    positions: Array
    """Longitude and latitude, where the columns are geographic. NaN where one is unknown."""
    sigmas: Array
    """0 where there is none."""
    lines: list[int]
    unit: str | None

    def only(self, rows: Sequence[int]) -> "PointFile":
        ids, lines = [self.ids[row] for row in rows], [self.lines[row] for row in rows]
        positions, sigmas = self.positions[list(rows)], self.sigmas[list(rows)]
        return replace(self, ids=ids, positions=positions, sigmas=sigmas, lines=lines)


def _point_records(table: Table, is_header: Callable[[Row], bool]) -> Records:
    records = find_header(table, is_header) or find_records(table)
    if not records.header and table.options.header != "no":
        above = [row for row in table.comments if row.line < records.first_line]
        header = next(filter(is_header, reversed(above)), None)
        if header and header.used == records.width:
            records = replace(records, header=header)
    table.preview.header, table.preview.first_line = records.header, records.first_line
    table.preview.detected["header"] = "yes" if records.header else "no"
    return records


def read_point_file(
    table: Table, known: Collection[str], reference: Reference, is_control: bool
) -> PointFile:
    """`known` are the network's ids. Only control may have sigmas, and unknown coordinates."""
    records, system = _point_records(table, names_coordinates), reference.system
    columns = find_point_columns(records, known, system)
    if table.options.crs and system and system.is_geographic:
        columns = replace(columns, is_geographic=True)
    columns = with_meanings(records, columns, system, is_control)
    if columns.is_depth and not is_control:
        columns = _without_patchy_depths(records, columns)
    file = _read(records, columns, known, reference, is_control)
    if columns.has_height and np.isnan(file.positions[:, 2]).all():
        file = replace(file, positions=file.positions[:, :2], sigmas=file.sigmas[:, :2])
    if len(partial := np.flatnonzero(np.isnan(file.positions).any(axis=1))):
        shown = listed((quoted(file.ids[row]) for row in partial), len(partial))
        table.note(f"{PARTLY_KNOWN}, for {shown}.")
    if is_control:
        note_columns(records, columns)
    return file


def read_height_file(table: Table, known: Collection[str], reference: Reference) -> PointFile:
    """Points whose one coordinate is z."""
    records = _point_records(table, names_heights)
    columns = with_meanings(records, find_height_columns(records, known), reference.system, True)
    return _read_lone(records, columns, known, reference)


def read_delay_file(table: Table, known: Collection[str]) -> PointFile:
    """Points whose one coordinate is a delay. Its unit may be one of time."""
    records = _point_records(table, names_delays)
    columns = find_delay_columns(records, known)
    unit = delay_unit(records, columns.coordinates[0])
    if unit not in METRES_FLOWN:
        return _read_lone(records, columns, known, Reference(unit=unit))
    file = _read_lone(records, columns, known, Reference())
    if file.unit:
        cause = f"the delays are said to be in {unit}, but their cells are in {file.unit}"
        raise table.error(cause, "State one unit.", records.first_line)
    return replace(file, unit=unit)


def _read_lone(
    records: Records, columns: PointColumns, known: Collection[str], reference: Reference
) -> PointFile:
    try:
        return _read(records, columns, known, reference, True)
    except Question as question:
        if question.option != "anchor_unit":
            raise
        # That option is not read for these tables, so it would settle nothing.
        remedy = f"State the unit in the heading, as in {columns.axes[0]} (m)."
        raise records.table.error(question.cause, remedy, question.line) from question


def _without_patchy_depths(records: Records, columns: PointColumns) -> PointColumns:
    """True and rough positions need every coordinate, and are of use without their depths."""
    x, _, depth = columns.coordinates
    if len(records.columns[depth].values) >= len(records.columns[x].values):
        return columns
    records.table.note(f"{records.title(depth)} was not used, since some points have none.")
    return replace(columns, coordinates=columns.coordinates[:2], is_depth=False)


def _read(
    records: Records,
    columns: PointColumns,
    known: Collection[str],
    reference: Reference,
    gaps: bool,
) -> PointFile:
    table = records.table
    roles = dict(zip(columns.axes, columns.coordinates, strict=True))
    for axis, at in zip(columns.axes, columns.sigmas, strict=False):
        if at is not None:
            roles[f"s{axis}"] = at
    table.preview.roles = roles if columns.name is None else {"id": columns.name, **roles}
    file = _read_rows(PointLengths(records, columns, reference), known, gaps)
    if columns.is_depth:
        note_negative_depths(table, file.positions[:, -1])
    ids = file.ids
    if columns.name is None:
        ids = _by_order(table, len(ids), known)
    elif table.marked and records.header and "status" in records.header.cells:
        ids = list(map(unescape_formula, ids))  # our own export for spreadsheets
    elif ids[0] not in known:
        ids = as_whole_numbers(ids) or ids
    file = replace(file, ids=ids)
    return _without_repeats(file.only(range(len(ids) - _ends_with_total(file, known))))


def _read_rows(lengths: PointLengths, known: Collection[str], gaps: bool) -> PointFile:
    records, columns, table = lengths.records, lengths.columns, lengths.table
    ids: list[str] = []
    parts, spreads, lines, blank = [], [], [], []
    for block in table.blocks(records.first_line):
        positions, sigmas = lengths.positions(block), lengths.sigmas(block)
        names = [""] * len(block) if columns.name is None else block.columns(columns.name).texts()
        marked = block.are_marked()
        odd = marked | ~np.isfinite(positions).all(axis=1) | (block.counts > records.width)
        odd |= ((sigmas < 0) | np.isinf(sigmas)).any(axis=1)
        if columns.name is not None:
            odd |= np.array([not name for name in names])
        kept = ~odd
        for at in np.flatnonzero(odd).tolist():
            row = block.row(at)
            is_comment = marked[at] and row.cells[0].startswith(COMMENT_MARKS)
            given = np.isfinite(positions[at])
            if is_comment and columns.name == 0 and (given.any() if gaps else given.all()):
                is_comment = bool(known) and names[at] not in known
            kept[at] = not is_comment and _is_point(row, records, columns, positions[at], gaps)
            if kept[at]:
                _check_sigmas(row, table, columns, sigmas[at])
            elif columns.lone == "height" and names[at] in known:
                blank.append(names[at])
        ids += compress(names, kept)
        parts.append(positions[kept])
        spreads.append(np.where(np.isnan(positions), 0.0, sigmas)[kept])
        lines += block.lines[kept].tolist()
        limits.check(len(ids), limits.NODES, "points", table.source.name)
    table.note_commented(records.header, columns.coordinates[:2])
    if blank:
        table.note(f"no height is given for {listed(map(quoted, blank), len(blank))}.")
    if not ids:
        line = records.header.line if records.header else records.first_line
        what = f"a {columns.lone}" if columns.lone else "coordinates"
        row_of = f"id and {columns.axes[0]}" if columns.lone else "id, x and y"
        raise table.error(f"there is no point with {what}", f"Add rows of {row_of}.", line)
    positions, sigmas = np.concatenate(parts), np.concatenate(spreads)
    return PointFile(table, columns, ids, positions, sigmas, lines, lengths.unit)


def _ends_with_total(file: PointFile, known: Collection[str]) -> bool:
    name, (*others, last) = file.ids[-1], file.positions
    if name.casefold() not in TOTALS or name in known or not others:
        return False
    sums, counts = np.nansum(others, axis=0), np.isfinite(others).sum(axis=0).clip(1)
    return any(np.allclose(last, summary, atol=0.01) for summary in (sums, sums / counts))


def _is_point(
    row: Row, records: Records, columns: PointColumns, position: Array, gaps: bool
) -> bool:
    """False for a row to pass over, such as an unlocated point; a malformed one is refused."""
    table, cells = records.table, [row.cell(at) for at in columns.coordinates]
    pattern = _OTHERWISE_SEPARATED_VALUE if columns.lone else _OTHERWISE_SEPARATED
    if len(row.cells) == 1 and pattern.search(row.cells[0]):
        cause = "the row is not separated like the others"
        raise table.error(cause, "Use one separator throughout.", row.line)
    if records.is_aside(row) or all(kind_of(cell) is Kind.MISSING for cell in cells):
        return False
    if table.separator == "space" and row.used > records.width and not any(map(is_number, cells)):
        return False  # a sentence
    records.check_width(row)
    for axis, at, value in zip(columns.axes, columns.coordinates, position, strict=True):
        if not np.isfinite(value) and not (gaps and _is_gap(row, records, at, axis)):
            cell = row.cell(at)
            cause = f"{axis} is {quoted(cell)}, not a number" if cell else f"{axis} is missing"
            remedy = "Give the point all its coordinates, or delete it."
            remedy = "Give a number, or NA if it is unknown." if gaps else remedy
            remedy += " A unit of time goes in the heading, as in delay (ns)." * columns.is_delay
            raise table.error(cause, remedy, row.line)
    if columns.is_geographic and np.isnan(position[:2]).sum() == 1:
        given, missing = ("latitude", "longitude")[:: 1 if np.isnan(position[0]) else -1]
        cause = f"the point has a {given} but no {missing}"
        raise table.error(cause, "Give both, or leave both blank.", row.line)
    if columns.name is not None and not row.cell(columns.name):
        raise table.error("the point has no name", "Name it, or delete the row.", row.line)
    return True


def _is_gap(row: Row, records: Records, at: int, axis: str) -> bool:
    """Whether a coordinate was left out on purpose. A row may end before its z, but no sooner."""
    if at < len(row.cells) or records.table.separator is None:
        return kind_of(row.cell(at)) is Kind.MISSING
    # Spaces do not show which cell is blank.
    is_unclear = records.table.separator in ("space", "aligned") and at < records.width - 1
    return axis in ("z", "delay") and not is_unclear


def _check_sigmas(row: Row, table: Table, columns: PointColumns, sigmas: Array) -> None:
    for at, sigma in zip(columns.sigmas, sigmas, strict=False):
        if at is not None and not 0 <= sigma < np.inf:
            cause = (
                f"the sigma {quoted(row.cell(at))} is {'negative' if sigma < 0 else 'not a number'}"
            )
            remedy = "Give a standard deviation, or leave the cell blank to hold the value exactly."
            raise table.error(cause, remedy, row.line)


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
        if first == row:
            continue
        is_moved = not np.array_equal(file.positions[first], file.positions[row], equal_nan=True)
        if is_moved or (file.sigmas[first] != file.sigmas[row]).any():
            how = f"at different {file.columns.lone or 'position'}s"
            how = "with different delays" if file.columns.is_delay else how
            how = how if is_moved else "with different sigmas"
            cause = f"{quoted(name)} is listed twice, {how}"
            remedy = f"Delete this row or line {file.lines[first]}, or rename one of the points."
            raise file.table.error(cause, remedy, file.lines[row])
    return file.only(list(firsts.values()))
