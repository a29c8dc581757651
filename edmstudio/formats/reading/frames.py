"""Find a matrix among a table's first rows: its numbers, its labels and its header."""

from dataclasses import replace
from itertools import combinations

from edmstudio.formats.reading.cells import Block
from edmstudio.formats.reading.grids import Frame, read_grid
from edmstudio.formats.reading.ids import loose
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.lengths import LengthReader
from edmstudio.formats.reading.numbers import Marks, is_number, is_text, is_whole, value_of
from edmstudio.formats.reading.records import COMMENT_MARKS, MOST_TITLE_ROWS, Column
from edmstudio.formats.reading.tables import Table

_MOST_LABEL_COLUMNS = 4


def _starts(table: Table) -> list[int]:
    """The rows that only titles and a header precede."""
    rows, header = table.rows, table.options.header
    if header == "no":
        return [next((at for at, row in enumerate(rows) if any(map(is_number, row.cells))), 0)]
    starts = []
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        starts.append(index)
        numbers = [cell for cell in row.cells if is_number(cell)]
        is_count = len(numbers) == 1 == row.filled and is_whole(numbers[0])
        is_title = (
            not numbers or 2 * len(numbers) < row.filled or row.cells[0].startswith(COMMENT_MARKS)
        )
        is_setting = (
            len(numbers) == 1
            and row.filled == 2
            and rows[-1].filled > 2 < len(rows[-1].cells) != len(row.cells)
        )
        if not (is_title or is_count or is_setting):
            if index + 1 < len(rows) and (header == "yes" or Column(numbers).is_counter):
                starts.append(index + 1)
            break
    return starts[1:] if header == "yes" and len(starts) > 1 else starts


def label_columns(rows: list[Row]) -> int:
    """How many columns at the left hold mostly text."""
    rows = [row for row in rows if row.filled > 1] or rows
    count = 0
    for column in range(_MOST_LABEL_COLUMNS):
        cells = [cell for row in rows if (cell := row.cell(column))]
        if 2 * sum(map(is_text, cells)) > len(cells) > len(rows) / 2:
            count = column + 1
    return count


def frame_at(table: Table, start: int, first_column: int) -> Frame:
    """The frame whose numbers begin at this row and column."""
    rows = table.rows[start:]
    columns = [[row.cell(at) for row in rows if row.filled > 1] for at in range(first_column)]
    filled = [at for at, cells in enumerate(columns) if any(cells)]
    distinct = [at for at in filled if len(set(columns[at])) == len(columns[at])]
    texts = [at for at in distinct if any(map(is_text, columns[at]))]
    header = _header_above(table, start, first_column)
    if header:
        names = set(header.cells)
        texts = [at for at in filled if len(names.intersection(columns[at])) > 1] or texts
    label = next(iter(texts or distinct or filled), None)
    return Frame(rows[0].line, first_column, label, header)


def _header_above(table: Table, start: int, first_column: int) -> Row | None:
    if table.options.header == "no":
        return None
    body = table.rows[start:]
    width = max(row.used for row in body)
    widest = max(max(len(row.cells) for row in body), width + 1)
    comments = [row for row in table.comments if row.line < body[0].line]
    for row in [*table.rows[max(start - 1, 0) : start], *comments[-1:]]:
        is_prose = table.separator == "space" and any(
            cell.islower() and cell.isalpha() and len(cell) > 1 for cell in row.cells[1:]
        )
        labels = {each.cell(0) for each in body}
        if is_prose and labels.isdisjoint(row.cells) and (row in comments or row.used != width):
            continue
        cornerless = row.cells[0] and (
            row.used < width or (row.cells[0] in labels and row.used == width)
        )
        cells = [""] * first_column + row.cells if cornerless else row.cells
        header = Row(row.line, cells)
        enough = header.used >= width or not table.is_short
        if (
            enough
            and header.used <= widest
            and all(cells[first_column : header.used])
            and row.filled > 1
        ):
            return header
    return None


def find_square(table: Table) -> Frame | None:
    """A matrix that is known by its shape: square or triangular, with an empty diagonal."""
    widest = max(len(row.cells) for row in table.rows)
    reader = LengthReader(table, Marks(), "m")
    for start in _starts(table):
        rows = table.rows[start:]
        if sum(row.filled > 2 for row in rows) > widest + 2:
            continue
        block = Block.from_rows([row for row in table.head if row.line >= rows[0].line])
        grids = []
        for first_column in _first_columns(rows):
            if not any(map(is_text, rows[0].cells[first_column:])) or _has_a_typo(
                rows[0], first_column
            ):
                frame = frame_at(table, start, first_column)
                grid = read_grid(reader, [block], frame, strict=False)
                named = len(set(grid.labels)) >= len(grid.labels) - 1
                if named and (first_column < 2 or grid.height > 3 or frame.header):
                    grids.append((frame, grid))
        for exact in (True, False):
            for frame, grid in grids:
                if grid.shape(exact=exact, whole=table.is_short):
                    return frame
    return None


def _has_a_typo(row: Row, first_column: int) -> bool:
    cells = row.cells[first_column:]
    return sum(map(is_text, cells)) == 1 and sum(map(is_number, cells)) > 2


def _first_columns(rows: list[Row]) -> range:
    """Beyond the columns of text, labels may be numbers, and a column may be blank."""
    first = last = label_columns(rows)
    while last < _MOST_LABEL_COLUMNS:
        cells = [cell for row in rows if row.filled > 1 and (cell := row.cell(last))]
        if len(set(cells)) < len(cells) or not all(is_whole(c) or is_text(c) for c in cells):
            break
        last += 1
    return range(first, last + 1)


def find_labelled(table: Table) -> Frame | None:
    """A matrix that is known by its labels: the header repeats the names of the rows."""
    if table.options.header == "no":
        return None
    for top in _starts(table) if table.options.header is None else [_starts(table)[0] - 1]:
        header, body = table.rows[max(top, 0)], table.rows[max(top, 0) + 1 :]
        if not body or header.filled < 2:
            continue
        indent = min(next(at for at, cell in enumerate(row.cells) if cell) for row in body)
        first_column = max(label_columns(body), indent + 1)
        frame = frame_at(table, max(top, 0) + 1, first_column)
        if frame.label_column is None or not frame.header or frame.header.line != header.line:
            continue
        columns = [loose(label) for label in frame.column_labels]
        labels = [loose(row.cell(frame.label_column)) for row in body if row.filled > 1]
        shared = set(columns) & set(labels)
        if len(shared) < max(2, 0.6 * min(len(labels), len(columns))):
            continue
        if any(map(is_text, frame.column_labels)) or _numbers_are_labels(table, frame, body):
            return frame
    return None


def _numbers_are_labels(table: Table, frame: Frame, body: list[Row]) -> bool:
    """The first row and column of any symmetric matrix are alike, whether labels or distances."""
    assert frame.header and frame.label_column is not None
    names = frame.column_labels
    labels = [row.cell(frame.label_column) for row in body if row.filled > 1]
    if (
        len(set(names)) < len(names)
        or len(set(labels)) < len(labels)
        or not all(map(is_whole, names))
    ):
        return False
    corner = frame.header.cell(frame.label_column)
    if table.options.header == "yes" or is_text(corner):
        return True
    if corner and value_of(corner) > 0:
        return False
    cells = {
        (row.cell(frame.label_column), name): cell
        for row in body[:12]
        for name, cell in zip(names, row.cells[frame.first_column :], strict=False)
    }
    diagonal = {cells[name, name] for name in names if (name, name) in cells}
    if not corner and ("" not in diagonal or Column(names).is_counter):
        return True
    # Distances obey the triangle inequality, and are written to as many decimals as the rest.
    sides = [
        (value_of(first), value_of(second), value_of(cells.get((second, first), "")))
        for first, second in combinations(names[:12], 2)
    ]
    sides = [side for side in sides if min(side) > 0 and side[2] > 0]
    broken = sum(2 * max(side) > 1.1 * sum(side) for side in sides)
    fractions = sum(not side[2].is_integer() for side in sides)
    return Column(names).is_rising and (
        3 * broken > len(sides) or (Column(names).is_counter and 2 * fractions > len(sides) > 1)
    )


def assumed_frame(table: Table) -> Frame:
    """The frame of a table that is taken for all numbers, whatever its shape."""
    starts = _starts(table)
    labels = label_columns(table.rows[starts[-1] :])
    numeric = [
        start
        for start in starts
        if any(map(is_number, table.rows[start].cells[labels:]))
        and not is_text(table.rows[start].cells[table.rows[start].used - 1])
    ]
    start = numeric[0] if numeric else starts[-1]
    frame = frame_at(table, start, labels)
    if frame.header and not labels and not frame.header.cells[0]:
        return replace(frame_at(table, start, 1), label_column=0)
    if not frame.header and start and not table.rows[start - 1].cells[0]:
        indexed = frame_at(table, start, labels + 1)
        return indexed if indexed.header else frame
    return frame
