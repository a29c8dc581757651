"""The rows of a list that are not plainly readings: to be kept, passed over, listed or refused."""

import re

from edmstudio.formats.reading.distances.lists.columns import ListColumns
from edmstudio.formats.reading.journal import Row, quoted
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import COMMENT_MARKS, Records
from edmstudio.formats.reading.values.ids import UNCLOSED
from edmstudio.formats.reading.values.numbers import is_number, is_text
from edmstudio.formats.reading.values.times import is_clock_time
from edmstudio.network.errors import InputError
from edmstudio.network.model import SkippedRow
from edmstudio.runtime.arrays import Indices

_LONG_LOG = 100
_MOST_GARBLED = 0.1
"""Of a radio's log. If more of its rows are malformed, it is the table that was misunderstood."""
_LIKE_A_READING = re.compile(r"\S+[\s,;|]+\S+[\s,;|]+[-+]?\d*[.,]\d+\s*$|\S+([,;|\t]\S+){2}$")


class OddRows:
    def __init__(self, records: Records, columns: ListColumns) -> None:
        self._records, self._columns, self._table = records, columns, records.table
        self.needed = max(columns.start or 0, columns.end, columns.distances[0]) + 1
        """The number of cells without which a row is too short."""
        self._is_radios = columns.is_log and bool(columns.time)
        self._skipped: list[SkippedRow] = []
        self._cut_short: Row | None = None
        self._garbled: list[InputError] = []

    def skip(self, line: int, reason: str) -> None:
        self._skipped.append(SkippedRow(self._table.source.name, line, reason))

    def expect_more(self) -> None:
        """Another block follows, so a short row before it was not the file's last."""
        if self._cut_short:
            raise self._too_short(self._cut_short)

    def check_share(self, readings: int) -> None:
        """Refuse a log's first malformed row after all, if it is one of too many."""
        if len(self._garbled) > _MOST_GARBLED * readings:
            raise self._garbled[0]

    def skipped(self) -> list[SkippedRow]:
        """Call this once, after the last block."""
        if self._cut_short:
            self.skip(self._cut_short.line, "the last row is cut short")
        header = self._records.header
        for row in self._table.commented_rows(header.line if header else 0):
            if self._is_commented_reading(row):
                self.skip(row.line, "it is commented out (a name that starts so needs quotes)")
        return self._skipped

    def _is_commented_reading(self, row: Row) -> bool:
        """Whether a comment has the cells of a reading: its mark may be the start of a name."""
        fits = self.needed <= row.used <= max(self._records.width, self.needed)
        return fits and any(is_number(row.cell(column)) for column in self._columns.distances)

    def is_reading(self, block: Block, at: int, pair: Indices) -> bool:
        """False for a row to pass over. `pair` numbers its two ids.

        A malformed row is refused, but in a radio's log: that has its messages and cut lines.
        """
        row = block.row(at)
        try:
            return self._is_reading(block, at, row, pair)
        except InputError as error:
            if not self._is_radios:
                raise
            self._garbled.append(self._garbled[0] if self._garbled else error)
            self.skip(row.line, error.cause)
            return False

    def _is_reading(self, block: Block, at: int, row: Row, pair: Indices) -> bool:
        has_distance = any(is_number(row.cell(column)) for column in self._columns.distances)
        is_comment = row.cells[0].startswith(COMMENT_MARKS) and not has_distance
        is_blank = not any(cell.strip("-–") for cell in row.cells)
        if is_blank or is_comment or self._records.is_aside(row):
            return False
        if self._is_remark(row, after_gap=at > 0 and block.lines[at - 1] < row.line - 1):
            self.skip(row.line, "it is a line of text, not a reading")
            return False
        if len(row.cells) < self.needed:
            if at == len(block) - 1 and row.line > _LONG_LOG and not self._is_radios:
                self._cut_short = row  # A logger that is switched off stops in mid-line.
                return False
            if self._table.separator not in ("space", "aligned", "tab") or pair.min() < 0:
                raise self._too_short(row)
        if pair.max() < 0 and not has_distance and not self._columns.joint:
            self.skip(row.line, "it names no point and has no distance")
            return False
        self._check_names(row, pair)
        self._records.check_width(row)
        self._check_numbers(row)
        return True

    def _is_remark(self, row: Row, after_gap: bool) -> bool:
        """Whether a row is a subheading or a footnote, and not a reading that went wrong."""
        text = " ".join(row.cells).strip()
        follows_remark = bool(self._skipped) and self._skipped[-1].line == row.line - 1
        is_set_apart = after_gap or follows_remark or ":" in text
        if self._table.separator == "space":
            is_sentence = sum(map(is_text, row.cells)) > 3 and row.used != self._records.width
            return is_sentence and is_set_apart and not is_number(row.cell(self.needed - 1))
        if row.filled > 1 or _LIKE_A_READING.match(text) or not is_text(text):
            return False
        is_name = text in self._records.columns[self._columns.end].cells
        is_padded = len(row.cells) > 1  # as a spreadsheet saves a line of text
        return not is_name and (is_set_apart or (is_padded and " " in text))

    def _too_short(self, row: Row) -> InputError:
        cells = "1 cell" if len(row.cells) == 1 else f"{len(row.cells)} cells"
        cause = f"the row has {cells}, but two points and a distance need {self.needed}"
        remedy = "Complete the row, with the separator of the others, or put # before it."
        return self._table.error(cause, remedy, row.line)

    def _check_names(self, row: Row, pair: Indices) -> None:
        if UNCLOSED in pair:
            cause = "a name opens a quote that is not closed"
            remedy = "Write the name out, with both quotes or none."
        elif pair.min() >= 0:
            return
        elif self._columns.joint and is_clock_time(row.cell(self._columns.end)):
            cause = (
                f"{quoted(row.cell(self._columns.end))} is a date, as a spreadsheet makes of 1-2"
            )
            remedy = "Format the column as text, and type the pair again."
        elif self._columns.joint:
            cause = f"{quoted(row.cell(self._columns.end))} is not two names"
            remedy = "Join them as in the other rows."
        else:
            cause, remedy = "a point's name is blank", "Name both ends in every row."
        raise self._table.error(cause, remedy, row.line)

    def _check_numbers(self, row: Row) -> None:
        columns = self._columns
        for at in (*columns.distances, columns.inches, columns.sigma):
            cell = "" if at is None else row.cell(at)
            role = "sigma" if at == columns.sigma else "distance"
            if is_text(cell) and not (role == "sigma" and cell.startswith(COMMENT_MARKS)):
                cause = f"the {role} {quoted(cell)} is not a number"
                raise self._table.error(cause, "Correct it, or leave the cell blank.", row.line)
