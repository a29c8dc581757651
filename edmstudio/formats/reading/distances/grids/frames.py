"""Where a table of numbers has its titles, its header and its labels."""

import re
from dataclasses import replace

from edmstudio.formats.reading.distances.grids.cells import Frame
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.text.records import MOST_TITLE_ROWS
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.numbers import is_number, is_text, is_whole

MOST_LABEL_COLUMNS = 4
_PLAIN_WORD = re.compile(r"[a-z]{2,}")


def possible_starts(table: Table) -> list[int]:
    """The rows that only titles and a header precede."""
    rows, header = table.rows, table.options.header
    if header == "no":
        return [next((at for at, row in enumerate(rows) if any(map(is_number, row.cells))), 0)]
    last = next((at for at, row in enumerate(rows[:MOST_TITLE_ROWS]) if not is_title(row, rows)), 0)
    names = [cell for cell in rows[last].cells if cell]
    may_be_header = len(set(names)) == len(names) and all(is_whole(c) or is_text(c) for c in names)
    stop = min(last + 1 + (may_be_header or header == "yes"), len(rows))
    return list(range(header == "yes" and stop > 1, stop))


def is_title(row: Row, rows: list[Row]) -> bool:
    """Whether a row may be passed over: words, a count, or a setting such as "Points,27"."""
    numbers = [cell for cell in row.cells if is_number(cell)]
    is_count = len(numbers) == row.filled <= 2 and len(set(numbers)) == 1 and is_whole(numbers[0])
    if not numbers or (is_count and row is not rows[-1]):
        return True

    def texts(each: Row) -> list[bool]:
        return [is_text(each.cell(column)) for column in range(MOST_LABEL_COLUMNS)]

    later = [each for each in rows[:50] if each.line > row.line and any(map(is_number, each.cells))]
    is_usual = 3 * sum(texts(each) == texts(row) for each in later) >= len(later)
    return 2 * len(numbers) <= row.filled and any(texts(row)) and not is_usual


def label_columns(rows: list[Row]) -> int:
    """How many columns at the left hold mostly text."""
    rows = [row for row in rows if row.filled > 1] or rows
    width = max(row.used for row in rows)
    texts = [at for at in range(MOST_LABEL_COLUMNS) if _is_mostly_text(rows, at)]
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


def assumed_frame(table: Table) -> Frame:
    """The frame of a table that is taken for all numbers, whatever its shape."""
    starts = possible_starts(table)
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
