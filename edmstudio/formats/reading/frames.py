"""Find a matrix among a table's first rows: its numbers, its labels and its header."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from edmstudio.formats.reading.cells import Block
from edmstudio.formats.reading.grids import Frame, Grid, read_grid
from edmstudio.formats.reading.ids import loose
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.lengths import LengthReader
from edmstudio.formats.reading.numbers import Marks, is_number, is_text, is_whole, value_of
from edmstudio.formats.reading.records import MOST_TITLE_ROWS, Column
from edmstudio.formats.reading.tables import Table

_MOST_LABEL_COLUMNS = 4
_SAMPLE_POINTS = 12
_PLAIN_WORD = re.compile(r"[a-z]{2,}")


def _starts(table: Table) -> list[int]:
    """The rows that only titles and a header precede."""
    rows, header = table.rows, table.options.header
    if header == "no":
        return [next((at for at, row in enumerate(rows) if any(map(is_number, row.cells))), 0)]
    last = next(
        (at for at, row in enumerate(rows[:MOST_TITLE_ROWS]) if not _is_title(row, rows)), 0
    )
    names = [cell for cell in rows[last].cells if cell]
    may_be_header = len(set(names)) == len(names) and all(is_whole(c) or is_text(c) for c in names)
    stop = min(last + 1 + (may_be_header or header == "yes"), len(rows))
    return list(range(header == "yes" and stop > 1, stop))


def _is_title(row: Row, rows: list[Row]) -> bool:
    """Whether a row may be passed over: words, a count, or a setting such as "Points,27"."""
    numbers = [cell for cell in row.cells if is_number(cell)]
    if not numbers or (row.filled == 1 and is_whole(numbers[0]) and row is not rows[-1]):
        return True

    def texts(each: Row) -> list[bool]:
        return [is_text(each.cell(column)) for column in range(_MOST_LABEL_COLUMNS)]

    later = [each for each in rows[:50] if each.line > row.line]
    is_usual = 3 * sum(texts(each) == texts(row) for each in later) >= len(later)
    return 2 * len(numbers) <= row.filled and any(texts(row)) and not is_usual


def label_columns(rows: list[Row]) -> int:
    """How many columns at the left hold mostly text."""
    rows = [row for row in rows if row.filled > 1] or rows
    width = max(row.used for row in rows)
    texts = [at for at in range(_MOST_LABEL_COLUMNS) if _is_mostly_text(rows, at)]
    return max((at + 1 for at in texts if at == 0 or at < width - 1), default=0)


def frame_at(table: Table, start: int, first_column: int) -> Frame:
    """The frame whose numbers begin at this row and column. Columns of text may follow them."""
    rows = [row for row in table.rows[start:] if row.filled > 1] or table.rows[start:]
    width = stop = max(row.used for row in rows)
    while stop > first_column + 2 and _is_mostly_text(rows, stop - 1):
        stop -= 1
    columns = {
        at: [row.cell(at) for row in rows] for at in (*range(first_column), *range(stop, width))
    }
    filled = [at for at, cells in columns.items() if any(cells)]
    distinct = [at for at in filled if len(set(columns[at])) == len(columns[at])]
    texts = [at for at in distinct if any(map(is_text, columns[at])) and at < stop]
    header = _header_above(table, start, first_column, stop)
    repeated = [at for at in filled if header and len(set(header.cells) & set(columns[at])) > 1]
    label = next(iter(repeated or texts or distinct or [at for at in filled if at < stop]), None)
    return Frame(
        table.rows[start].line, first_column, label, header, stop if stop < width else None
    )


def _is_mostly_text(rows: list[Row], column: int) -> bool:
    cells = [cell for row in rows if (cell := row.cell(column))]
    return 2 * sum(map(is_text, cells)) > len(cells) > len(rows) / 2


def _header_above(table: Table, start: int, first_column: int, width: int) -> Row | None:
    """The row or comment above the numbers, if it has a name for each of their columns."""
    if table.options.header == "no":
        return None
    body = table.rows[start:]
    labels = {row.cell(0) for row in body}
    widest = max(width + 1, *(len(row.cells) for row in body))
    comments = [row for row in table.comments if row.line < body[0].line]
    for row in [*table.rows[max(start - 1, 0) : start], *comments[-1:]]:
        is_prose = table.separator == "space" and any(map(_PLAIN_WORD.fullmatch, row.cells[1:]))
        if is_prose and labels.isdisjoint(row.cells) and (row in comments or row.used != width):
            continue
        is_short = row.used < width or (row.used == width and row.cells[0] in labels)
        padding = [""] * first_column if row.cells[0] and is_short else []
        header = Row(row.line, padding + row.cells)
        fits = (header.used >= width or not table.is_short) and header.used <= widest
        if fits and row.filled > 1 and all(header.cells[first_column : min(header.used, width)]):
            return header
    return None


def find_square(table: Table) -> Frame | None:
    """A matrix that is known by its shape: square or triangular, with an empty diagonal."""
    widest = max(len(row.cells) for row in table.rows)
    for start in _starts(table):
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


def _names_its_diagonal(row: Row, index: int) -> bool:
    """As in a road atlas, where each town's name ends its row."""
    return [at for at, cell in enumerate(row.cells) if is_text(cell)] == [index]


def _grids_at(table: Table, start: int) -> Iterator[tuple[Frame, Grid]]:
    """The first rows as numbers, for each column at which the numbers may begin."""
    rows = table.rows[start:]
    block = Block.from_rows([row for row in table.head if row.line >= rows[0].line])
    needs_header = start > 0 and not _is_title(table.rows[start - 1], table.rows)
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
    while last < _MOST_LABEL_COLUMNS:
        cells = [cell for row in rows if row.filled > 1 and (cell := row.cell(last))]
        if len(set(cells)) < len(cells) or not all(is_whole(c) or is_text(c) for c in cells):
            break
        last += 1
    return range(first, last + 1)


def find_labelled(table: Table) -> Frame | None:
    """A matrix that is known by its labels: the header repeats the names of the rows."""
    starts = _starts(table) if table.options.header != "no" else []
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
    if value_of(corner) > 0 or not (names.is_whole and names.is_rising):
        return False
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
    return 3 * broken > len(triangles) or (not corner and fractions > 0)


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
