"""Tell a table's layout from its first rows, and read it accordingly."""

from dataclasses import dataclass

from edmstudio.formats.reading.frames import assumed_frame, find_labelled, find_square, frame_at
from edmstudio.formats.reading.grids import Frame
from edmstudio.formats.reading.headings import FROM, ID, TIME, TO, parse_heading
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.list_columns import (
    ListColumns,
    find_columns,
    names_a_distance,
    names_both_ends,
)
from edmstudio.formats.reading.lists import read_list
from edmstudio.formats.reading.logs import Log, log_frame, read_log
from edmstudio.formats.reading.matrices import points_of_condensed, read_condensed, read_matrix
from edmstudio.formats.reading.numbers import is_number, is_text
from edmstudio.formats.reading.point_columns import names_coordinates
from edmstudio.formats.reading.records import Records, find_header, find_records
from edmstudio.formats.reading.tables import Table
from edmstudio.network.model import Network


@dataclass(frozen=True)
class ListPlan:
    records: Records
    columns: ListColumns

    def read(self) -> Network:
        return read_list(self.records, self.columns)


@dataclass(frozen=True)
class GridPlan:
    table: Table
    layout: str
    frame: Frame

    def read(self) -> Network | Log:
        if self.layout == "log":
            return read_log(self.table, self.frame)
        return (read_matrix if self.layout == "matrix" else read_condensed)(self.table, self.frame)


def holds_points(table: Table) -> bool:
    """Whether the header names coordinates and no distance."""
    if find_header(table, names_both_ends) or find_header(table, names_a_distance):
        return False
    return bool(find_header(table, names_coordinates)) and not find_labelled(table)


def plan_for(table: Table, file_count: int) -> ListPlan | GridPlan:
    """The surest signs are asked first: a header of from and to, then a matrix's labels or shape."""
    layout = table.options.layout or ("list" if table.options.columns else None)
    if layout in (None, "list") and (records := find_header(table, names_both_ends)):
        return _list(records, file_count)
    if layout in (None, "matrix") and (frame := find_labelled(table) or find_square(table)):
        return _grid(table, "matrix", frame)
    if layout == "matrix":
        return _grid(table, layout, assumed_frame(table))
    if layout == "log":
        return _grid(table, layout, log_frame(table))
    records = find_header(table, names_a_distance) or find_records(table)
    table.preview.header = records.header
    if layout == "list":
        return _list(records, file_count)
    if layout == "condensed" or _is_vector(records):
        return _grid(table, "condensed", _vector_frame(records))
    if holds_points(table):
        cause = "the table holds coordinates, not distances"
        remedy = "Open the measurements, and give this file as their anchors (--anchors)."
        raise table.error(cause, remedy, records.header and records.header.line)
    if not any(is_number(cell) for row in table.rows for cell in row.cells) and records.width < 3:
        cause = "the file holds no table of distances"
        raise table.error(
            cause, "Give rows of from, to and distance, or a matrix.", table.rows[0].line
        )
    return _wide(records, file_count) or _list(records, file_count)


def _list(records: Records, file_count: int) -> ListPlan:
    preview = records.table.preview
    preview.header = records.header
    preview.detected.update(layout="list", header="yes" if records.header else "no")
    return ListPlan(records, find_columns(records, file_count > 1))


def _grid(table: Table, layout: str, frame: Frame) -> GridPlan:
    table.preview.detected.update(layout=layout, header="yes" if frame.header else "no")
    return GridPlan(table, layout, frame)


def _is_vector(records: Records) -> bool:
    """One column of numbers, perhaps numbered, or one row of them."""
    columns = [column for column in records.columns if column.cells]
    if not columns or not all(column.is_numeric for column in columns):
        return False
    if len(records.sample) == 1 and not records.header:
        like_a_list = len(columns) == 3 and columns[0].is_whole and columns[1].is_whole
        return len(columns) > 2 and not like_a_list and bool(points_of_condensed(records.width))
    return len(columns) == 1 or (len(columns) == 2 and columns[0].is_counter)


def _vector_frame(records: Records) -> Frame:
    numbered = records.width == 2 and len(records.sample) > 1 and records.columns[0].is_counter
    header = records.header
    if header and header.used < 2 and numbered:
        header = Row(header.line, ["", *header.cells])
    return Frame(records.first_line, int(numbered), None, header)


def _wide(records: Records, file_count: int) -> GridPlan | None:
    """A table with a column for each point that is no square matrix: a log, or tags by anchors."""
    table, header = records.table, records.header
    columns = [column for column in records.columns[1:] if column.cells]
    if len(columns) < 2 or any(
        any(map(is_text, each.cells)) and not each.is_numeric for each in columns
    ):
        return None
    headings = [parse_heading(cell) for cell in header.cells[1:]] if header else []
    if any(each.is_sigma or each.is_only(FROM | TO, ID) for each in headings):
        return None
    if sum(each.distance_rank > 1 for each in headings) == 1:
        return None
    first = records.columns[0]
    names_other_end = any(column.is_whole and min(column.values) >= 0 for column in columns[:2])
    is_list = (
        records.width <= 5 and names_other_end and (first.may_name_points or columns[0].is_whole)
    )
    corner = parse_heading(header.cells[0]) if header else None
    timed = first.is_clock or bool(corner and corner.words & TIME)
    has_labels = not timed and (
        not first.is_numeric or bool(corner and (corner.names_point or not corner.words))
    )
    if header and has_labels and file_count == 1:
        distinct = len(set(first.cells)) == len(first.cells)
        if not is_list or (distinct and records.width > 3 and not header.cells[0]):
            start = next(at for at, row in enumerate(table.rows) if row.line >= records.first_line)
            return _grid(table, "matrix", frame_at(table, start, 1))
    if is_list and not (
        file_count > 1
        and any(
            min(each.values, default=0) <= 0 and max(each.values, default=0) <= 0
            for each in records.columns
        )
    ):
        return None
    if first.is_numeric or timed or not first.cells or not any(map(is_text, first.cells)):
        if (
            file_count > 1
            or table.options.names is not None
            and abs(len(table.rows) - records.width) > 2
        ):
            return _grid(table, "log", log_frame(table))
    if table.is_short and abs(len(records.sample) - records.width) <= 2 and records.width > 4:
        return _grid(table, "matrix", assumed_frame(table))
    if not any(column.may_name_points for column in columns):
        cause = "the table is neither a list of from, to and distance nor a square matrix"
        remedy = "If it is one node's log, open the logs of all nodes together; else set the layout (--layout)."
        raise table.question("layout", cause, remedy, records.first_line)
    return None
