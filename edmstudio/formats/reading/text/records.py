"""Tables with a record in each row: where they start, what their columns hold, and stray rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest

from edmstudio.formats.reading.journal import Row, quoted
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import (
    OF_HEIGHTS,
    declared_unit,
    parse_heading,
    vocabulary,
)
from edmstudio.formats.reading.values.numbers import is_number, is_text, is_whole, value_of
from edmstudio.formats.reading.values.units import unit_named

COMMENT_MARKS = ("#", "%", "//")
MOST_TITLE_ROWS = 100
TOTALS = vocabulary("total totals sum mean average avg median count min max summe gesamt 合计")
_JOINTS = {"-", "--", "–", "—", "->", "<->", "→", "↔", "=", ":", "to"}
_MEASURE = re.compile(r"(?<![\w.])\d+(?:\.\d+)? ?(?:dBm?|[mnuµ]s)$")
_CLOCK = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{1,2}:\d\d")


@dataclass(frozen=True)
class Column:
    """A sample of one column's cells, without the blank ones."""

    cells: list[str]

    @cached_property
    def values(self) -> list[float]:
        return [value_of(cell) for cell in self.cells if is_number(cell)]

    @cached_property
    def is_numeric(self) -> bool:
        return len(self.values) >= max(1, sum(map(is_text, self.cells)))

    @cached_property
    def is_whole(self) -> bool:
        return bool(self.values) and all(is_whole(cell) for cell in self.cells if is_number(cell))

    @cached_property
    def is_clock(self) -> bool:
        """Whether it holds dates, times of day, or seconds since 1970."""
        if self.is_numeric:
            return min(self.values) > 1e9 and self.values == sorted(self.values)
        return bool(self.cells) and all(map(_CLOCK.match, self.cells))

    @cached_property
    def is_rising(self) -> bool:
        return len(self.values) == len(self.cells) and all(a < b for a, b in pairwise(self.values))

    @cached_property
    def is_counter(self) -> bool:
        """Whether it numbers the rows, from 0 or 1."""
        start = self.values[0] if self.values else None
        return start in (0, 1) and self.values == [start + row for row in range(len(self.cells))]

    @property
    def may_name_points(self) -> bool:
        is_joint = set(self.cells) <= _JOINTS  # as in "A - B = 3.5", or no cells at all
        is_other = is_joint or self.is_clock or all(map(_MEASURE.search, self.cells))
        return not is_other and (self.is_whole or not self.is_numeric)

    def overlap(self, other: "Column") -> float:
        """The share of the smaller set of cells that both columns hold."""
        mine, theirs = set(self.cells), set(other.cells)
        return len(mine & theirs) / max(min(len(mine), len(theirs)), 1)


@dataclass(frozen=True)
class Records:
    """The header of a table, if it has one, and a sample of the rows under it."""

    table: Table
    header: Row | None
    sample: list[Row]
    first_line: int

    @cached_property
    def width(self) -> int:
        if self.header:
            return len(self.header.cells)
        usual = Counter(row.used for row in self.sample).most_common()
        return max(used for used, count in usual if count >= usual[0][1] / 3) if usual else 0

    @cached_property
    def columns(self) -> list[Column]:
        rows = [row for row in self.sample if not self.is_aside(row) and row.filled > 1]
        plain = [row for row in rows if not row.cells[0].startswith(COMMENT_MARKS)]
        rows = (plain if 2 * len(plain) > len(rows) else rows) or self.sample
        return [
            Column([cell for row in rows if (cell := row.cell(column))])
            for column in range(self.width)
        ]

    @property
    def starts_with_pairs(self) -> bool:
        """Whether the first two of three bare columns are names like 1.1, by how they recur."""
        return (
            not self.header and self.width == 3 and self.columns[0].overlap(self.columns[1]) >= 0.5
        )

    def title(self, column: int) -> str:
        """How a message names a column."""
        name = self.header.cell(column) if self.header else ""
        return quoted(name) if name else f"column {column + 1}"

    def unit_of(self, column: int) -> str | None:
        return parse_heading(self.header.cell(column)).unit if self.header else None

    @property
    def height_unit(self) -> str | None:
        """The unit that a title declares for the heights, as in "Depths in feet"."""
        line = self.header.line if self.header else self.first_line
        titles = (row.cells[0] for row in self.table.titles if row.line < line)
        return declared_unit(titles, OF_HEIGHTS)

    def is_aside(self, row: Row) -> bool:
        """Whether a row is a total, or the header again."""
        if self.header and [cell.casefold() for cell in row.cells[: row.used]] == [
            cell.casefold() for cell in self.header.cells[: self.header.used]
        ]:
            return True
        words = [cell for cell in row.cells if is_text(cell)]
        short = row.filled < max(self.header.filled if self.header else self.width, 3)
        return short and len(words) == 1 and bool(parse_heading(words[0]).words & TOTALS)

    def chosen(self, option: str, stated: str, counts: range, usage: str) -> list[int | None]:
        """The columns that an option names. A place left empty gives None."""
        names = [cell.casefold() for cell in self.header.cells] if self.header else []
        remedy = f"Name the columns, or number them from 1 (--{option.replace('_', '-')} {usage})."
        chosen: list[int | None] = []
        for part in map(str.strip, stated.split(",")):
            if part.isdecimal() and len(part) < 9 and 0 < int(part) <= self.width:
                chosen.append(int(part) - 1)
            elif part and part.casefold() not in names:
                raise self.table.question(option, f"there is no column {quoted(part)}", remedy)
            else:
                chosen.append(names.index(part.casefold()) if part else None)
        if len(chosen) not in counts:
            cause = f"{counts[0]} or {counts[-1]} columns are needed, not {quoted(stated)}"
            raise self.table.question(option, cause, remedy)
        return chosen

    def check_width(self, row: Row) -> None:
        """Refuse a row with cells beyond the last column, unless they are a remark."""
        extra = [cell for cell in row.cells[self.width :] if cell]
        if not extra or extra[0].startswith(COMMENT_MARKS):
            return
        loosely_cut = self.table.separator in ("space", "aligned", "tab", None)
        last = self.columns[-1]
        remarks = is_text(row.cell(self.width - 1)) and not last.is_numeric
        if (loosely_cut and is_text(extra[0])) or remarks or self.table.separator is None:
            return
        remedy = "Correct the row."
        if self.table.separator == "comma":
            remedy = "Put a name or a number that holds a comma in quotes, or use decimal points."
        cause = f"the row has {row.used} cells, but the table has {self.width} columns"
        raise self.table.error(cause, remedy, row.line)


def unit_above(table: Table, line: int) -> str | None:
    """The unit that a title or comment above a line declares."""
    return declared_unit(row.cells[0] for row in table.titles if row.line < line)


def find_header(table: Table, is_header: Callable[[Row], bool]) -> Records | None:
    """The records under the first row that `is_header` accepts, with no record above it."""
    if table.options.header == "no":
        return None
    rows = table.rows
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if is_header(row) and not is_number(row.cells[row.used - 1]):
            like_records = [
                above
                for above in rows[:index]
                if above.filled == row.filled > 2
                and is_number(above.cells[above.used - 1])
                and not above.cells[0].startswith(COMMENT_MARKS)
            ]
            return None if like_records else _under(table, row, rows[index + 1 :])
    return None


def find_records(table: Table) -> Records:
    """Tell titles, header and records apart by their shapes alone."""
    rows = table.rows
    if table.options.header == "yes":
        header = next((row for row in rows if row.filled > 1), rows[0])
        return _under(table, header, [row for row in rows if row.line > header.line])
    start = _first_record(table)
    bare = Records(table, None, rows[start:], rows[start].line)
    if table.options.header == "no":
        return bare
    if _numbers_its_columns(bare.sample):
        return _under(table, rows[start], rows[start + 1 :])
    for index in range(start - 1, max(start - 3, -1), -1):  # A row of units may stand between.
        if _may_head(rows[index], bare):
            return _under(table, rows[index], rows[index + 1 :])
    for comment in reversed([row for row in table.comments if row.line < bare.first_line]):
        headings = [parse_heading(cell) for cell in comment.cells]
        known = sum(each.names_point or each.distance_rank > 0 for each in headings)
        # In "# from to distance", the mark itself may head a column of row numbers.
        padding = [""] if comment.used == bare.width - 1 and bare.columns[0].is_counter else []
        if known >= 2 and len(padding) + comment.used == bare.width:
            return replace(bare, header=Row(comment.line, padding + comment.cells))
    return bare


def _may_head(row: Row, records: Records) -> bool:
    if row.filled < min(2, records.width) or row.used < records.width - 1 or _is_units(row):
        return False
    too_wide = row.used > max(each.used for each in records.sample)
    return not any(map(is_number, row.cells)) and not (
        too_wide and records.table.separator == "space"
    )


def _first_record(table: Table) -> int:
    """The first row that may be a record. In doubt it is one: a title that is read is noticed."""
    rows = table.rows
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    late = Records(table, None, numeric[len(numeric) // 2 :], 0)
    measures = [index for index, column in enumerate(late.columns) if column.is_numeric]
    if not measures:
        return 0
    widest = max(row.used for row in late.sample)
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        cells = [row.cell(column) for column in measures]
        is_prose = table.separator == "space" and (
            row.used > widest or any(map(is_text, cells[-1:]))
        )
        is_comment = row.cells[0].startswith(COMMENT_MARKS) and any(map(is_text, cells))
        is_full = any(map(is_number, cells)) and row.filled >= min(late.width, 3)
        if is_full and not (is_prose or is_comment):
            return index
        # A record with a gap or a typing error is known by the points that it shares with others.
        later = {cell for each in numeric if each.line > row.line for cell in each.cells[:2]}
        names = [row.cell(0), row.cell(1)]
        is_setting = 0 in measures and is_text(names[0])
        if all(names) and later.intersection(names) and row.used <= widest and not is_setting:
            return index
    return 0


def _numbers_its_columns(rows: list[Row]) -> bool:
    """Whether the first row is pandas' header, which gives unnamed columns the numbers 0, 1, 2."""
    names = [cell for cell in rows[0].cells if cell]
    if len(rows) < 2:
        return False
    if names[-1] == "0" and len(names) == 3 and all(map(is_text, names[:2])):
        later = {cell for row in rows[1:] for cell in row.cells}
        return later.isdisjoint(names[:2]) and all(parse_heading(n).names_point for n in names[:2])
    if names != [str(number) for number in range(len(names))]:
        return False
    ends = {cell for row in rows[1:] for cell in row.cells[-len(names) :][:2]}
    has_whole_distances = any(is_whole(row.cells[-1]) for row in rows[1:])
    return len(names) != 3 or "0" not in ends or not has_whole_distances


def _is_units(row: Row) -> bool:
    """Whether a row holds the units of the columns, as in ",,mm" or "[-] [-] [m]"."""
    cells = [cell for cell in row.cells if cell.strip("-–[]() ")]
    units = sum(bool(unit_named(cell)) or cell.strip("[]()") in ("°", "deg") for cell in cells)
    is_reading = all(row.cells[:2]) and not row.cell(2) and row.cells[0] in cells
    return not any(map(is_number, cells)) and 2 * units >= len(cells) and not is_reading


def _under(table: Table, header: Row, body: list[Row]) -> Records:
    first_line = header.line + 1
    cells = [header.cells[0].lstrip("#%/ ") or header.cells[0], *header.cells[1:]]
    if body and _is_units(body[0]):
        units = [unit_named(cell) for cell in body[0].cells]
        if table.separator == "space":
            units = [None] * (len(cells) - len(units)) + units
        pairs = zip_longest(cells, units[: len(cells)])
        cells = [f"{name} ({unit})" if unit else name for name, unit in pairs]
        first_line, body = body[0].line + 1, body[1:]
    if body and _leaves_row_names_unheaded(table, header, body):
        cells = ["", *cells]
    return Records(table, Row(header.line, cells), body, first_line)


def _leaves_row_names_unheaded(table: Table, header: Row, body: list[Row]) -> bool:
    """R's write.table does. But an unquoted decimal comma also makes each row a cell too long."""
    if any(len(row.cells) != len(header.cells) + 1 for row in body) or not body[0].cells[-1]:
        return False
    names = Column([row.cells[0] for row in body])
    if table.quotes_cells:
        return len(set(names.cells)) == len(body)
    return table.separator != "comma" and names.is_rising and names.is_whole
