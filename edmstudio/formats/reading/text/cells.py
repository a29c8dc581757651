"""Rows of cells as offsets into their bytes, so that whole columns are handled by numpy at once.

No library does this job for less. On 2 million rows the csv module makes the whole read 2 to 4
times as slow. pyarrow and polars would save it about half a second, but each adds 170 MB, and
neither keeps the rows of uneven length, the runs of spaces and the line numbers that are needed.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edmstudio.formats.reading.journal import Row
from edmstudio.runtime.arrays import Indices, Mask

Words = NDArray[np.uint64]

WIDEST = 64
"""Bytes. A longer cell is handled on its own."""
_FEW = 100
"""So many cells are cut out one by one faster than numpy gathers them."""
QUOTE = ord('"')
_NEWLINE = ord("\n")
_PADDING = bytes(WIDEST + 8)
_FIRST_BYTES = np.tril(np.full((WIDEST + 1, WIDEST), 255, np.uint8), -1).view("<u8")
"""Row n is the mask of a cell's first n bytes."""
_SPACES = " \t\n\xa0\u2007\u202f\u3000\u200b"
_MAY_PAD = np.isin(np.arange(256), list(_SPACES.encode()))


def cell_text(token: str) -> str:
    """A cell without the spaces around it, and without its quotes."""
    text = token.strip(_SPACES)
    if text.startswith('="'):  # how spreadsheets are told to keep leading zeros
        return text[2:-1] if text.endswith('"') and text.count('"') == 2 else text
    if len(text) > 1 and text[0] == '"' == text[-1]:
        return text[1:-1].replace('""', '"')
    return text


def count_byte(content: bytes, byte: bytes) -> int:
    """As `bytes.count`, but several times as fast for a byte that is in every line."""
    return int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord(byte)))


def _cut(text: str) -> bytes:
    return text.encode()[:WIDEST].decode(errors="ignore").encode()


@dataclass(frozen=True)
class Cells:
    """Some cells of a block, in any order."""

    content: bytes
    starts: Indices
    ends: Indices

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Indices | Mask | slice) -> "Cells":
        return Cells(self.content, self.starts[which], self.ends[which])

    def tokens(self) -> list[bytes]:
        if len(self) > _FEW and self.sizes.max() <= WIDEST:
            tokens: list[bytes] = self.padded.tolist()
            return tokens
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [self.content[start:end] for start, end in spans]

    def texts(self) -> list[str]:
        """Each cell as `cell_text` gives it."""
        joined = b"\0".join(self.tokens()).decode()
        if '"' in joined:
            plain = joined[1:-1].replace('"\0"', "\0")
            if (
                joined[0] == '"' == joined[-1]
                and joined.count('"') == 2 * len(self)
                and '"' not in plain
            ):
                return plain.split("\0")
            return list(map(cell_text, joined.split("\0")))
        texts = joined.split("\0") if len(self) else []
        if any(space in joined for space in _SPACES):
            return [text.strip(_SPACES) for text in texts]
        return texts

    def as_bytes(self) -> NDArray[np.bytes_]:
        """Each cell as `cell_text` gives it, in UTF-8, as far as `WIDEST` bytes go."""
        cells = self.unquoted()
        last_bytes = np.frombuffer(self.content, np.uint8).take(cells.ends - 1)
        padded = _MAY_PAD.take(cells.first_bytes()) | _MAY_PAD.take(last_bytes)
        odd = (padded & (cells.sizes > 0)) | (cells.sizes > WIDEST)
        if QUOTE in self.content:
            odd |= np.strings.find(cells.padded, b'"') >= 0
        texts = [_cut(text) for text in self[odd].texts()]
        width = max([int(cells.sizes.max(where=~odd, initial=1)), *map(len, texts)])
        is_even = (cells.sizes == width).all()  # as time stamps are
        array = cells._windows(f"S{width}") if is_even else cells.padded.astype(f"S{width}")
        array[odd] = texts
        return array

    def unquoted(self) -> "Cells":
        """The same cells, each without the pair of quotes that it may stand in."""
        if QUOTE not in self.content:
            return self
        quoted = (self.first_bytes() == QUOTE) & (self.sizes > 1)
        quoted &= np.frombuffer(self.content, np.uint8)[self.ends - 1] == QUOTE
        return Cells(self.content, self.starts + quoted, self.ends - quoted)

    def first_bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.content, np.uint8).take(self.starts)

    @cached_property
    def sizes(self) -> Indices:
        return self.ends - self.starts

    def _windows(self, dtype: str) -> NDArray[np.bytes_]:
        """So many bytes from each cell's start on, whether or not they are its own."""
        return np.ndarray(len(self.content) - WIDEST, dtype, self.content, 0, 1)[self.starts]

    @cached_property
    def words(self) -> Words:
        """(cells, words): each cell's first `WIDEST` bytes, padded with zeros."""
        count = -(-min(int(self.sizes.max(initial=1)), WIDEST) // 8)
        words = self._windows(f"S{8 * count}").view("<u8").reshape(-1, count)
        words &= _FIRST_BYTES[:, :count].take(self.sizes, axis=0, mode="clip")
        return words

    @property
    def padded(self) -> NDArray[np.bytes_]:
        """`words`, as one string for each cell."""
        return self.words.view(f"S{self.words.itemsize * self.words.shape[1]}").ravel()

    @cached_property
    def hashes(self) -> Words:
        hashes = np.zeros(len(self), dtype=np.uint64)
        for column in self.words.T:
            hashes = (hashes ^ column) * np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(29)
        return hashes * np.uint64(0xBF58476D1CE4E5B9)

    def distinct(self) -> tuple[Indices, Indices]:
        """The first cell of each content, in order, and each cell's place among those."""
        _, first, group = np.unique(self.hashes, return_index=True, return_inverse=True)
        leader, own = first[group], np.arange(len(self))
        alone = (self.words != self.words[leader]).any(axis=1) | (self.sizes >= WIDEST)
        leader[alone] = own[alone]
        leads = leader == own
        return np.flatnonzero(leads), (np.cumsum(leads) - 1)[leader]


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a table. Empty lines and comments are not among them."""

    cells: Cells
    firsts: Indices
    """Each row's first cell."""
    counts: Indices
    lines: Indices

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> "Block":
        tokens = [
            ('"' + cell.replace('"', '""') + '"' if '"' in cell else cell)
            .replace("\0", "")
            .encode(errors="replace")
            for row in rows
            for cell in row.cells
        ]
        sizes = np.fromiter(map(len, tokens), np.int64, len(tokens))
        counts = np.array([len(row.cells) for row in rows], dtype=np.int64)
        ends = np.cumsum(sizes)
        cells = Cells(b"".join(tokens) + _PADDING, ends - sizes, ends)
        lines = np.array([row.line for row in rows], dtype=np.int64)
        return cls(cells, np.cumsum(counts) - counts, counts, lines)

    @classmethod
    def from_text(cls, text: str, separator: str, first_line: int = 1) -> "Block":
        """Split whole lines. With a space as separator, a run of spaces counts as one."""
        content = text.encode(errors="replace") + (b"" if text.endswith("\n") else b"\n")
        data = np.frombuffer(content, np.uint8)
        is_break = data == _NEWLINE
        ends = np.flatnonzero((data == ord(separator)) | is_break)
        lasts = _last_cells(is_break, ends)
        breaks = ends[lasts]
        if QUOTE in content and not _are_whole_cells_quoted(data, ends):
            spans = np.searchsorted(ends, _quotes(content, separator, breaks)).reshape(-1, 2)
            if (spans[:, 0] != spans[:, 1]).any():
                passed = np.bincount(spans.ravel(), minlength=len(ends)).cumsum()
                ends = ends[passed % 2 == 0]
                lasts = _last_cells(is_break, ends)
        starts, firsts = _starts(ends), _starts(lasts)
        on_own_lines = len(lasts) == len(breaks)
        lines = np.arange(len(lasts)) if on_own_lines else np.searchsorted(breaks, starts[firsts])
        if separator == " ":
            filled = ends > starts
            counts = np.add.reduceat(filled, firsts, dtype=np.int64)
            starts, ends, firsts = starts[filled], ends[filled], np.cumsum(counts) - counts
            kept = counts > 0
        else:
            counts = lasts - firsts + 1
            kept = ends[lasts] > starts[firsts]
        block = cls(Cells(content + _PADDING, starts, ends), firsts, counts, lines + first_line)
        return block if kept.all() else block[kept]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Block":
        return Block(self.cells, self.firsts[rows], self.counts[rows], self.lines[rows])

    def row(self, index: int) -> Row:
        first = int(self.firsts[index])
        cells = self.cells[first : first + int(self.counts[index])]
        return Row(int(self.lines[index]), cells.texts())

    def are_marked(self) -> Mask:
        """The rows that start, outside quotes, as a comment may."""
        lead = np.frombuffer(self.cells.content, np.uint8)[self.cells.starts[self.firsts]]
        marked: Mask = (lead == ord("#")) | (lead == ord("%")) | (lead == ord("/"))
        return marked

    def columns(self, *columns: int) -> Cells:
        """These columns' cells, row by row. A row that is too short gives empty cells."""
        if len(self) and self.counts.min() > max(columns):
            return self.cells[np.column_stack([self.firsts + at for at in columns]).ravel()]
        wanted, counts = np.array(columns), self.counts[:, None]
        cells = self.cells[(self.firsts[:, None] + np.minimum(wanted, counts - 1)).ravel()]
        ends = np.where((wanted < counts).ravel(), cells.ends, cells.starts)
        return Cells(cells.content, cells.starts, ends)

    def from_column(self, column: int) -> tuple[Cells, Indices, Indices]:
        """All cells from a column on, with their rows, and their columns counted from there."""
        counts = np.maximum(self.counts - column, 0)
        rows = np.repeat(np.arange(len(self)), counts)
        columns = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        return self.cells[self.firsts[rows] + column + columns], rows, columns


def _last_cells(is_break: Mask, ends: Indices) -> Indices:
    """The cells that end a line. Mostly all lines have as many, which is quick to check."""
    lines = np.count_nonzero(is_break)
    width, rest = divmod(len(ends), lines)
    if not rest and is_break[ends[width - 1 :: width]].all():
        return np.arange(width - 1, len(ends), width)
    return np.flatnonzero(is_break[ends])


def _starts(ends: Indices) -> Indices:
    """Where each piece starts, if it does so one past the end of the piece before."""
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    return starts


def _are_whole_cells_quoted(data: NDArray[np.uint8], ends: Indices) -> bool:
    """Whether no quote hides a separator, because each pair stands at both edges of one cell."""
    starts = _starts(ends)
    quoted = (data[starts] == QUOTE) & (data[ends - 1] == QUOTE) & (ends - starts > 1)
    return 2 * np.count_nonzero(quoted) == np.count_nonzero(data == QUOTE)


def _quotes(content: bytes, separator: str, breaks: Indices) -> Indices:
    """The quotes that open and close cells, in turn. An inch mark inside a cell does neither."""
    data = np.frombuffer(content, np.uint8)
    quotes = np.flatnonzero(data == QUOTE)
    outside = np.concatenate([data[quotes[0::2] - 1], data[quotes[1::2] + 1]])
    if len(quotes) % 2 or not np.isin(outside, (ord(separator), _NEWLINE, QUOTE)).all():
        edge, pad = re.escape(separator), "" if separator == " " else " *"
        pattern = f'(?<![^{edge}\n]){pad}("(?:[^"]++|"")*+"){pad}(?=[{edge}\n])'.encode()
        found = [(match.start(1), match.end(1) - 1) for match in re.finditer(pattern, content)]
        quotes = np.array(found, dtype=np.int64).ravel()
    spans = quotes.reshape(-1, 2)
    lines = np.searchsorted(breaks, spans)
    real = np.ones(len(spans), dtype=bool)
    for span in np.flatnonzero(lines[:, 0] != lines[:, 1]):
        # Two ditto marks, one above the other, would swallow the row between them.
        inside = content[spans[span, 0] + 1 : spans[span, 1]].decode()
        real[span] = inside[0] not in (separator, "\n") or inside.count(separator) < 2
    return spans[real].ravel()
