"""Tell a table's layout from its first rows, and read it accordingly."""

from dataclasses import dataclass
from itertools import pairwise

from edmstudio.formats.reading.distances.grids.cells import Frame
from edmstudio.formats.reading.distances.grids.frames import assumed_frame, frame_at
from edmstudio.formats.reading.distances.grids.matrices import (
    points_of_condensed,
    read_condensed,
    read_matrix,
)
from edmstudio.formats.reading.distances.grids.matrix_signs import find_labelled, find_square
from edmstudio.formats.reading.distances.grids.node_logs import Log, log_frame, read_log
from edmstudio.formats.reading.distances.grids.row_labels import with_row_labels
from edmstudio.formats.reading.distances.lists.columns import (
    ListColumns,
    find_columns,
    names_a_distance,
    names_both_ends,
)
from edmstudio.formats.reading.distances.lists.reader import read_list
from edmstudio.formats.reading.distances.tags import names_a_recording
from edmstudio.formats.reading.distances.time_columns import find_time, names_a_time
from edmstudio.formats.reading.distances.wide.columns import WideColumns, find_wide
from edmstudio.formats.reading.distances.wide.range_headings import range_heading
from edmstudio.formats.reading.distances.wide.reader import read_wide_log
from edmstudio.formats.reading.distances.wide.single_links import find_single_link
from edmstudio.formats.reading.journal import HoldsPoints, Row
from edmstudio.formats.reading.points.point_columns import names_coordinates
from edmstudio.formats.reading.text.records import Records, find_header, find_records
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import FROM, ID, TIME, TO, parse_heading
from edmstudio.formats.reading.values.numbers import is_number, is_text, value_of
from edmstudio.formats.reading.values.quantities import device_named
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


@dataclass(frozen=True)
class WidePlan:
    columns: WideColumns

    def read(self) -> Network:
        return read_wide_log(self.columns)


def holds_points(table: Table) -> bool:
    """Whether the header names coordinates, and not distances between points named x and y."""
    if find_header(table, names_both_ends) or find_header(table, names_a_distance):
        return False
    records = find_header(table, names_coordinates)
    if not records or not records.header or find_labelled(table):
        return False
    headings = [parse_heading(cell) for cell in records.header.cells if cell.lower() != "x"]
    return any(each.names_point for each in headings) or not any(
        each.distance_rank for each in headings
    )


def plan_for(table: Table, file_count: int) -> ListPlan | GridPlan | WidePlan:
    """The surest signs are asked first: a matrix's labels, its shape, and then a list's header."""
    if len(table.rows) == 1 and sum("\\n" in cell for cell in table.rows[0].cells) > 1:
        cause = "its lines end in the two characters \\n"
        raise table.error(cause, "Replace those with line breaks.", table.rows[0].line)
    layout = table.options.layout or ("list" if table.options.columns else None)
    if layout == "log":
        return _grid(table, layout, log_frame(table))
    if layout == "wide" or (table.options.column_anchors and not layout):
        return _stated_wide_log(table)
    if layout == "matrix":
        return _grid(
            table, layout, find_labelled(table) or find_square(table) or assumed_frame(table)
        )
    with_ends = find_header(table, names_both_ends)
    headed = with_ends or find_header(table, names_a_distance)
    wide = None if layout else find_wide(table)
    if headed and not (layout or wide) and _names_anchors(headed):
        return _list(headed, file_count)
    may_be_matrix = not (layout or (wide and _has_a_clock(wide)))
    if may_be_matrix and (
        frame := find_labelled(table) or _unmistakable_square(table, headed, wide)
    ):
        return _grid(table, "matrix", frame)
    records = headed or find_records(table)
    table.preview.header = records.header
    if layout == "list" or (with_ends and not layout):
        return _list(records, file_count)
    if wide and not _is_plain_grid(wide, file_count):
        return _wide_log(wide)
    if not (layout or wide) and _is_long_log(records):
        return _list(records, file_count)
    is_one_round = 1 < file_count == records.width
    if layout == "condensed" or (_is_vector(records) and not is_one_round):
        return _grid(table, "condensed", _vector_frame(records))
    _refuse_other_tables(records)
    if not wide and (link := find_single_link(records, file_count)):
        return _wide_log(link)
    plan = _other_grid(records, file_count, must_be_known=not wide)
    return plan or (_wide_log(wide) if wide else _list(records, file_count))


def _names_anchors(records: Records) -> bool:
    """Whether a column is headed as the anchors' names, as in a tag's long log."""
    assert records.header
    headings = list(map(parse_heading, records.header.cells))
    anchors = [at for at, each in enumerate(headings) if device_named(each) == "anchor"]
    # In a matrix's corner, the word stands over labels, and each other heading is a point.
    is_corner = anchors == [0] and find_labelled(records.table)
    return not is_corner and any(not headings[at].number for at in anchors)


def _is_long_log(records: Records) -> bool:
    """Whether a time stands before names that recur, though no heading speaks of a distance."""
    if records.width != 3 or not records.columns[1].may_name_points:
        return False
    names, cells = records.columns[1].cells, records.header.cells if records.header else [""] * 3
    is_counted = 3 <= len(set(names)) <= len(names) / 3 and not records.columns[2].is_whole
    return is_counted and bool(find_time(records, [*map(parse_heading, cells)], (1, 2)))


def _has_a_clock(wide: WideColumns) -> bool:
    """Whether a column is headed so beyond doubt: a matrix may have a point called T."""
    header = wide.records.header
    return bool(wide.time and header and len(header.cell(wide.time.at[0])) > 1)


def _is_plain_grid(wide: WideColumns, file_count: int) -> bool:
    """Whether it may as well be a table of tags by anchors, or one of the logs of all nodes."""
    records = wide.records
    if any(isinstance(slot.anchor, int) for slot in wide.slots):
        return False
    beside = records.width - len(wide.slots)
    if beside > 1 or wide.slots[0].distance != beside:
        return False
    if beside and not wide.time:
        labels = records.columns[0].cells
        are_tags = records.header and device_named(parse_heading(records.header.cell(0))) == "tag"
        shares_numbers = are_tags and any(slot.anchor in labels for slot in wide.slots)
        are_distinct = len(set(labels)) == len(labels) and not shares_numbers
        return wide.are_bare and are_distinct and _has_row_labels(records)
    is_of_nodes = file_count > 1 and not names_a_recording(records.table.source.stem)
    return is_of_nodes or records.table.options.names is not None


def _stated_wide_log(table: Table) -> WidePlan:
    wide = find_wide(table, is_stated=True)
    if not wide:
        cause = "the table has no columns of ranges to several anchors"
        raise table.question("layout", cause, "Read it as a list (--layout list).")
    return _wide_log(wide)


def _wide_log(wide: WideColumns) -> WidePlan:
    records, preview = wide.records, wide.records.table.preview
    preview.header, preview.first_line = records.header, records.first_line
    preview.detected.update(layout="wide", header="yes" if records.header else "no")
    return WidePlan(wide)


def _unmistakable_square(
    table: Table, headed: Records | None, wide: WideColumns | None
) -> Frame | None:
    """A few rows of a list or of points have a matrix's shape too, if zeros fall that way."""
    if wide and len(wide.records.sample) > 2 * wide.records.width:
        return None  # So have the last rows of a log with one range in each.
    frame = find_square(table)
    if frame and headed and headed.header:
        labels = 0 if names_both_ends(headed.header) else 1
        named = any(parse_heading(label).distance_rank == 4 for label in frame.column_labels)
        return frame if frame.first_column <= labels and not named else None
    return None if frame and frame.label_column is not None and holds_points(table) else frame


def _refuse_other_tables(records: Records) -> None:
    table = records.table
    if holds_points(table):
        cause = "the table holds coordinates, not distances"
        remedy = "Open the measurements, and give this file as their anchors (--anchors)."
        cells = records.header.cells if records.header else []
        if any(names_a_time(parse_heading(cell)) for cell in cells):
            remedy += " If it is a track that a device worked out, have it log its ranges."
        raise HoldsPoints(cause, remedy, table.source.name, records.header and records.header.line)
    rows = records.sample
    if len(rows) == records.width > 2 and all(
        value_of(row.cell(at)) == 0 for at, row in enumerate(rows)
    ):
        cause = "a matrix follows other numbers, which may belong to it or scale it"
        remedy = f"If they do not, set the first line (--first-line {rows[0].line})."
        raise table.question("first_line", cause, remedy, rows[0].line)
    is_headed = records.header and names_a_distance(records.header)
    if not is_headed and not any(is_number(cell) for row in table.rows for cell in row.cells):
        remedy = "Give rows of from, to and distance, or a matrix."
        raise table.error("the file holds no table of distances", remedy, table.rows[0].line)


def _list(records: Records, file_count: int) -> ListPlan:
    preview = records.table.preview
    preview.header, preview.first_line = records.header, records.first_line
    preview.detected.update(layout="list", header="yes" if records.header else "no")
    return ListPlan(records, find_columns(records, file_count > 1))


def _grid(table: Table, layout: str, frame: Frame) -> GridPlan:
    table.preview.detected.update(layout=layout, header="yes" if frame.header else "no")
    if layout == "matrix":
        frame = with_row_labels(table, frame)
        table.preview.detected["row_labels"] = "no" if frame.label_column is None else "yes"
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


def _other_grid(records: Records, file_count: int, must_be_known: bool) -> GridPlan | None:
    """A table with a column for each point that is no square matrix: a log, or tags by anchors."""
    table = records.table
    if not _has_a_column_for_each_point(records):
        return None
    like_a_list = _is_like_a_list(records)
    if _has_row_labels(records):
        labels = records.columns[0].cells
        cornered = records.header and not records.header.cells[0] and records.width > 3
        is_cross = not like_a_list or (cornered and len(set(labels)) == len(labels))
        if records.header and is_cross and not (like_a_list and records.columns[0].is_counter):
            start = sum(row.line < records.first_line for row in table.rows)
            return _grid(table, "matrix", frame_at(table, start, 1))
    elif file_count > 1 or table.options.names is not None:
        # A node's own column holds no reading, which no column of a list can afford.
        columns = records.columns if records.width <= file_count + 1 else records.columns[:3]
        has_own_column = any(max(each.values, default=0) <= 0 for each in columns)
        if has_own_column or not like_a_list:
            return _grid(table, "log", log_frame(table))
    if like_a_list or not must_be_known:
        return None
    if records.header and not _may_head_ranges(records.header):
        return None
    height = len(records.sample)
    if table.is_short and abs(height - records.width) <= 2 and min(height, records.width) > 3:
        return _grid(table, "matrix", assumed_frame(table))  # to say what is wrong with it
    cause = "the table is neither a list of from, to and distance nor a square matrix"
    remedy = (
        "If each row is a round of one tag's ranges, say so (--layout wide). If it is one node's "
        "log, open all the logs together. If it is a list, choose its columns, with FROM empty "
        "if none names the tag (--columns FROM,TO,DISTANCE)."
    )
    raise table.question("layout", cause, remedy, records.first_line)


def _may_head_ranges(header: Row) -> bool:
    return sum(not cell or bool(range_heading(cell)) for cell in header.cells[1:]) > 1


def _has_a_column_for_each_point(records: Records) -> bool:
    """Whether all beyond the first column is numbers, under no heading that a list would have."""
    columns = records.columns[1:]
    if len(columns) < 2 or any(
        any(map(is_text, each.cells)) for each in columns if not each.is_numeric
    ):
        return False
    headings = [parse_heading(cell) for cell in records.header.cells[1:]] if records.header else []
    if any(each.is_sigma or each.is_only(FROM | TO, ID) for each in headings):
        return False
    return sum(each.distance_rank > 1 for each in headings) != 1


def _is_like_a_list(records: Records) -> bool:
    """Whether two neighbouring columns may name points, with few columns of numbers beside them."""
    columns = records.columns
    if records.starts_with_pairs:
        return True
    is_mixed = records.width < 8 or not all(column.is_whole for column in columns)
    pairs = [pair for pair in pairwise(columns[:4]) if all(each.may_name_points for each in pair)]
    shares_names = any(set(first.cells) & set(second.cells) for first, second in pairs)
    return bool(pairs) and (records.width <= 4 or (shares_names and is_mixed))


def _has_row_labels(records: Records) -> bool:
    first = records.columns[0]
    corner = parse_heading(records.header.cells[0]) if records.header else None
    if first.is_clock or (corner and corner.words & TIME):
        return False
    if any(map(is_text, first.cells)) and not first.is_numeric:
        return True
    is_heading = corner and (corner.is_only(ID | FROM) and not corner.number)
    return bool(is_heading or (records.header and not records.header.cells[0])) and first.is_whole
