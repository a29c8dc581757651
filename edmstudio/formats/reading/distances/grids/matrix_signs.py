"""Recognise a matrix among a table's first rows, by its shape or by its labels."""

from collections.abc import Iterator
from itertools import combinations

from edmstudio.formats.reading.distances.grids.cells import Frame, Grid, read_grid
from edmstudio.formats.reading.distances.grids.frames import (
    MOST_LABEL_COLUMNS,
    frame_at,
    is_title,
    label_columns,
    possible_starts,
)
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import Column
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.ids import loose
from edmstudio.formats.reading.values.lengths import LengthReader
from edmstudio.formats.reading.values.numbers import Marks, is_number, is_text, is_whole, value_of

_SAMPLE_POINTS = 12


def find_square(table: Table) -> Frame | None:
    """A matrix that is known by its shape: square or triangular, with an empty diagonal."""
    if frame := _around_blank_diagonal(table, 0) or _around_blank_diagonal(table, 1):
        return frame
    widest = max(len(row.cells) for row in table.rows)
    for start in possible_starts(table):
        rows = table.rows[start:]
        if sum(row.filled > 2 for row in rows) > widest + 2:
            continue
        if len(rows) > 2 and all(map(_names_its_diagonal, rows, range(len(rows)))):
            return Frame(rows[0].line, 0, on_diagonal=True)
        grids = list(_grids_at(table, start))
        for exact in (True, False):
            for frame, grid in grids:
                if grid.shape(exact=exact, whole=table.is_short):
                    return frame
    return None


def _around_blank_diagonal(table: Table, first_column: int) -> Frame | None:
    """A square of cells that ends the table. With no zeros, only its blank cells show its size."""
    width = len(table.head[-1].cells)
    count = width - first_column
    above, body = table.head[:-count], table.head[-count:]
    if not table.is_short or count < 3 or [len(row.cells) for row in body] != [width] * count:
        return None
    cells = [row.cells[first_column:] for row in body]
    if any(cells[at][at] for at in range(count)) or any(any(map(is_text, row)) for row in cells):
        return None
    for down in (0, 1):  # Zeros beside it are the true diagonal, moved by a blank row or column.
        if all(value_of(cells[at + down][at + 1 - down]) == 0 for at in range(count - 1)):
            return None
    if first_column and not Column([row.cells[0] for row in body]).is_counter:
        return None
    is_headed = bool(above) and len(above[-1].cells) == width and above[-1].filled >= count
    header = above.pop() if is_headed else None
    if not all(is_title(row, table.rows) for row in above):
        return None
    return Frame(body[0].line, first_column, 0 if first_column else None, header, is_square=True)


def _names_its_diagonal(row: Row, index: int) -> bool:
    """As in a road atlas, where each town's name ends its row."""
    return [at for at, cell in enumerate(row.cells) if is_text(cell)] == [index]


def _grids_at(table: Table, start: int) -> Iterator[tuple[Frame, Grid]]:
    """The first rows as numbers, for each column at which the numbers may begin."""
    rows = table.rows[start:]
    block = Block.from_rows([row for row in table.head if row.line >= rows[0].line])
    needs_header = start > 0 and not is_title(table.rows[start - 1], table.rows)
    for first_column in _first_columns(rows):
        frame = frame_at(table, start, first_column)
        cells = rows[0].cells[first_column : frame.stop_column]
        # One word among many numbers is a typing error, which is refused later with its place.
        if sum(map(is_text, cells)) > (sum(map(is_number, cells)) > 2):
            continue
        grid = read_grid(LengthReader(table, Marks(), "m"), [block], frame, strict=False)
        distinct = len(set(grid.labels)) >= len(grid.labels) - (grid.height > 3)
        like_a_list = first_column > 1 and grid.height <= 3
        if distinct and (frame.header or not (needs_header or like_a_list)):
            yield frame, grid


def _first_columns(rows: list[Row]) -> range:
    """Beyond the columns of text, labels may be numbers, and a column may be blank."""
    first = last = label_columns(rows)
    while last < MOST_LABEL_COLUMNS:
        cells = [cell for row in rows if row.filled > 1 and (cell := row.cell(last))]
        if len(set(cells)) < len(cells) or not all(is_whole(c) or is_text(c) for c in cells):
            break
        last += 1
    return range(first, last + 1)


def find_labelled(table: Table) -> Frame | None:
    """A matrix that is known by its labels: the header repeats the names of the rows."""
    starts = possible_starts(table) if table.options.header != "no" else []
    for start in starts if table.options.header else [start + 1 for start in starts]:
        body = table.rows[start:]
        if not body or not start or table.rows[start - 1].filled < 2:
            continue
        indent = min(next(at for at, cell in enumerate(row.cells) if cell) for row in body)
        frame = frame_at(table, start, label_columns(body))
        if frame.label_column is None:  # The labels may be numbers.
            frame = frame_at(table, start, indent + 1)
        if frame.label_column is None or not frame.header:
            continue
        labels = [loose(row.cell(frame.label_column)) for row in body if row.filled > 1]
        names = [loose(label) for label in frame.column_labels]
        shared = set(names) & set(labels)
        if frame.header.line != table.rows[start - 1].line or len(shared) < max(
            2, 0.6 * min(len(labels), len(names))
        ):
            continue
        cells = _cells_by_labels(frame, body)
        own = sum(value_of(cells.get((name, name), "")) > 0 for name in shared)
        worded = any(map(is_text, names))
        if worded and len(shared) > 2:
            return frame
        if 2 * own < len(shared) and (worded or _numbers_are_labels(table, frame, labels, cells)):
            return frame
    return None


def _cells_by_labels(frame: Frame, body: list[Row]) -> dict[tuple[str, str], str]:
    names = [loose(label) for label in frame.column_labels]
    return {
        (loose(row.cell(frame.label_column or 0)), name): cell
        for row in body[:_SAMPLE_POINTS]
        for name, cell in zip(names, row.cells[frame.first_column :], strict=False)
    }


def _numbers_are_labels(
    table: Table, frame: Frame, labels: list[str], cells: dict[tuple[str, str], str]
) -> bool:
    """The first row and column of any symmetric matrix are alike, whether labels or distances."""
    assert frame.header and frame.label_column is not None
    names = Column([loose(label) for label in frame.column_labels])
    if len(set(names.cells)) < len(names.cells) or len(set(labels)) < len(labels):
        return False
    corner = frame.header.cell(frame.label_column)
    diagonal = {cells[name, name] for name in names.cells if (name, name) in cells}
    if table.options.header == "yes":
        return True
    if not names.is_whole and names.values != sorted(names.values):
        return False  # Points may be named 1.1, 1.2 and 2.1, but they come in order.
    if is_text(corner):
        return True
    if not corner and ("" not in diagonal or names.is_counter):
        return True
    if value_of(corner) > 0 or not names.is_whole or (corner and not names.is_rising):
        return False
    measured = [pair for pair, cell in cells.items() if value_of(cell) > 0]
    if not corner and not any(value_of(cells.get(pair[::-1], "")) > 0 for pair in measured):
        return len(measured) > 1  # Within its labels, the matrix is a triangle.
    # Distances obey the triangle inequality, and are written to as many decimals as the rest.
    triangles = [
        (value_of(first), value_of(second), side)
        for first, second in combinations(names.cells[:_SAMPLE_POINTS], 2)
        if (side := value_of(cells.get((second, first), ""))) > 0
    ]
    broken = sum(2 * max(sides) > 1.02 * sum(sides) for sides in triangles)
    fractions = sum(not sides[2].is_integer() for sides in triangles)
    if names.is_counter:
        return len(triangles) > 1 and (broken > 0 or 2 * fractions > len(triangles))
    is_finer = fractions > (0 if names.is_rising else len(triangles) / 2)
    return 3 * broken > len(triangles) > 1 or (not corner and is_finer)
