"""A table, whatever it was saved as: its first rows to look at, and all of it block by block."""

import io
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from copy import copy
from dataclasses import replace
from itertools import islice

from edmstudio.formats.reading.journal import (
    Journal,
    Preview,
    Question,
    Row,
    lines_named,
    quoted,
)
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.cells import Block, count_byte
from edmstudio.formats.reading.text.dialects import COMMENT, comments_in, find_dialect
from edmstudio.formats.reading.text.encodings import find_encoding
from edmstudio.formats.reading.text.noise import without_garbage, without_noise
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.workbooks import Sheet, open_sheets
from edmstudio.formats.reading.values.numbers import is_number
from edmstudio.network.errors import InputError

_BLOCK_CHARACTERS = 2**19
_HEAD_ROWS, _HEAD_CELLS, _FEWEST_HEAD_ROWS = 500, 20_000, 12


class Table(ABC):
    """`options` were given for this table; `hints` were given for another, and only break ties."""

    separator: str | None = None
    """None for a workbook."""
    sheet: str | None = None
    sheet_number = 0
    marked = False
    """Whether a text starts with UTF-8's byte-order mark."""
    quotes_cells = False
    line_count = 0
    last_line: int | None = None
    """Where a `section` ends."""
    done = 0.0
    """The share of a text that has been handed out in blocks."""

    def __init__(
        self, source: Source, options: ReadOptions, hints: ReadOptions, journal: Journal
    ) -> None:
        self.source, self.options, self.hints, self.journal = source, options, hints, journal
        self.preview = Preview(source.name)
        self.head: list[Row] = []
        """The first rows from `options.first_line` on, those of blank cells included."""
        self.rows: list[Row] = []
        """The rows of `head` that hold anything."""
        self.is_short = True
        """Whether `head` is the whole table."""
        self.comments: list[Row] = []
        """The comment lines among the first rows, cut into cells: one may be the header."""
        self.titles: list[Row] = []
        """The first rows as they stand, comments included."""

    @abstractmethod
    def commented_rows(self, after: int) -> Iterator[Row]:
        """The comments below a line, cut into cells without their marks. Read all blocks first."""

    @abstractmethod
    def _blocks(self) -> Iterator[Block]: ...

    def blocks(self, first_line: int) -> Iterator[Block]:
        """All rows from a line on."""
        for block in self._blocks():
            if self.last_line is not None:
                block = block[block.lines <= self.last_line]
            if len(block) and block.lines[-1] >= first_line:
                yield block if block.lines[0] >= first_line else block[block.lines >= first_line]

    def section(self, first_line: int, last_line: int | None) -> "Table":
        """Some of its lines as a table of their own, with a preview that nobody is shown."""
        part = copy(self)
        part.options, part.last_line = replace(self.options, first_line=first_line), last_line
        part.preview = Preview(self.source.name)
        part.head, part.rows, part.is_short = [], [], True
        part._take_head()
        return part

    def _take_head(self) -> None:
        cells = 0
        blocks = self.blocks(self.options.first_line or 1)
        for row in (block.row(index) for block in blocks for index in range(len(block))):
            enough = _FEWEST_HEAD_ROWS if cells > _HEAD_CELLS else _HEAD_ROWS
            if len(self.rows) >= enough:
                self.is_short = False
                break
            if row.used:
                self.rows.append(row)
                cells += len(row.cells)
            if row.used or len(self.head) < 2 * _HEAD_ROWS:
                self.head.append(row)
        self.preview.rows = self.head

    @property
    def stores_fractions(self) -> bool:
        """Whether it holds numbers that are not text, which arrive with a decimal point."""
        return False

    def note_commented(self, header: Row | None, columns: Sequence[int]) -> None:
        """Name the comments that have numbers in these columns, as the table's own rows do."""
        lines = [
            row.line
            for row in self.commented_rows(header.line if header else 0)
            if row.filled > 1 and all(is_number(row.cell(at)) for at in columns)
        ]
        if lines:
            where = lines_named(lines)
            self.note(f"left out as commented: {where}. A name that starts with # needs quotes.")

    def error(self, cause: str, remedy: str, line: int | None = None) -> InputError:
        return InputError(cause, remedy, self.source.name, line)

    def question(self, option: str, cause: str, remedy: str, line: int | None = None) -> Question:
        return Question(cause, remedy, self.source.name, line).about(option)

    def note(self, message: str, doubt: str | None = None) -> None:
        self.journal.note(f"{self.source.short_name}: {message}", doubt)


class TextTable(Table):
    def __init__(
        self, source: Source, options: ReadOptions, hints: ReadOptions, journal: Journal
    ) -> None:
        super().__init__(source, options, hints, journal)
        journal.previews.append(self.preview)
        self._commented: dict[int, str] = {}
        self.encoding = find_encoding(
            source, options.encoding, hints.encoding, lambda: journal.advance(0)
        )
        self.line_count = self.encoding.lines
        self.marked = self.encoding.name == "utf-8-sig"
        self.preview.detected["encoding"] = self.encoding.name.removesuffix("-sig")
        if self.encoding.example:
            self.note(
                f"the text is not plain UTF-8. Read as {self.encoding.name}, it spells "
                f"{quoted(self.encoding.example)}; if that is wrong, set the encoding "
                "(--encoding).",
                "encoding" if self.encoding.doubtful else None,
            )
        start, first_line = self._start()
        self.dialect = find_dialect(start, options.separator)
        self.separator = self.preview.detected["separator"] = self.dialect.separator
        self.quotes_cells = start.startswith('"') and '\n"' in start
        for number, line in enumerate(start.split("\n", 100)[:100], first_line):
            self.titles.append(Row(number, [line[:200]]))
            if (comment := COMMENT.match(line)) and comment[1]:
                self.comments += self.dialect.rows(comment[1], number)
        self._take_head()

    def _start(self) -> tuple[str, int]:
        """The text from the table's first line on, as far as one block goes."""
        wanted = self.options.first_line or 1
        with closing(self._texts()) as texts:
            for text, line in texts:
                if line + text.count("\n") >= wanted:
                    return text.split("\n", max(wanted - line, 0))[-1], wanted
        return "", wanted

    def _texts(self) -> Generator[tuple[str, int], None, None]:
        """Runs of whole lines, each with the number of its first."""
        line, garbled = 1, []
        with (
            self.source.open() as stream,
            io.TextIOWrapper(stream, self.encoding.name, self.encoding.errors) as reader,
        ):
            try:
                while text := reader.read(_BLOCK_CHARACTERS) + reader.readline():
                    text += _rest_of_quoted_cell(text, reader)
                    self.done = stream.tell() / self.encoding.size
                    text = without_noise(text)
                    if self.encoding.garbled:
                        text, emptied = without_garbage(text, line)
                        garbled += emptied
                    yield text, line
                    line += count_byte(text.encode(errors="replace"), b"\n")
                    self.journal.advance(self.done)
            except UnicodeError as error:
                cause = f"the text is not {self.encoding.name} throughout"
                remedy = "Set its encoding (--encoding), or save it as UTF-8."
                raise self.question("encoding", cause, remedy) from error
        if garbled:
            self.note(
                f"bytes that are no text were left out, with any reading in their line: "
                f"{lines_named(garbled)}. If they are letters, set the encoding (--encoding)."
            )

    def _blocks(self) -> Iterator[Block]:
        for text, line in self._texts():
            self._commented.update(comments_in(text, line))
            yield self.dialect.split(text, line)

    def commented_rows(self, after: int) -> Iterator[Row]:
        lines = [line for line in self._commented if line > after]
        # A quote in one comment must not run on into the next.
        texts = (self._commented[line] for line in lines)
        text = "\n".join(each.replace('"', "") if each.count('"') % 2 else each for each in texts)
        block = self.dialect.split(text, 0)
        for index in range(len(block)):
            self.journal.advance(self.done)
            row = block.row(index)
            yield Row(lines[row.line], row.cells)


def _rest_of_quoted_cell(text: str, reader: io.TextIOWrapper) -> str:
    """The further lines of a cell that is still open at the end of `text`."""
    rest = ""
    if '"' in text and count_byte(text.encode(errors="replace"), b'"') % 2:
        for line in islice(iter(reader.readline, ""), 100):
            rest += line
            if line.count('"') % 2:
                break
    return rest


class SheetTable(Table):
    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        hints: ReadOptions,
        journal: Journal,
        sheet: Sheet,
    ) -> None:
        super().__init__(source, options, hints, journal)
        self._sheet = sheet
        self._commented: dict[int, Row] = {}
        self.sheet, self.sheet_number = sheet.name, sheet.number
        self.titles = [
            Row(row.line, [" ".join(row.cells[:20])]) for row in islice(sheet.rows(), 100)
        ]
        self._take_head()

    @property
    def stores_fractions(self) -> bool:
        return self._sheet.stores_fractions

    def _blocks(self) -> Iterator[Block]:
        rows = self._sheet.rows()
        for first in rows:
            batch = [first, *islice(rows, _HEAD_CELLS // len(first.cells))]
            for row in batch:
                if row.cells[0] != "#" and (comment := COMMENT.match(row.cells[0])):
                    self._commented[row.line] = Row(row.line, [comment[1] or "", *row.cells[1:]])
            yield Block.from_rows([row for row in batch if row.line not in self._commented])
            self.journal.advance(batch[-1].line / self._sheet.height)

    def commented_rows(self, after: int) -> Iterator[Row]:
        return (row for row in self._commented.values() if row.line > after)


def open_tables(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None = None
) -> list[Table]:
    """The one table of a text, or one for each sheet of a workbook. None of them is empty."""
    hints = hints or ReadOptions()
    tables: list[Table]
    if source.is_workbook():
        sheets = open_sheets(source, lambda: journal.advance(0))
        tables = [SheetTable(source, options, hints, journal, sheet) for sheet in sheets]
    else:
        tables = [TextTable(source, options, hints, journal)]
    tables = [table for table in tables if table.rows]
    if not tables and options.first_line:
        cause = f"there is nothing from line {options.first_line} on"
        remedy = "Set an earlier first line (--first-line)."
        raise Question(cause, remedy, source.name).about("first_line")
    if not tables:
        raise InputError(
            "the file is empty", "Save the table again, with its rows.", source.name, 1
        )
    return tables
