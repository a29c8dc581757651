"""Tables that a reader makes out of a file that is none, and what else it finds there."""

import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import (
    Journal,
    Row,
    lines_named,
    listed,
    quoted,
)
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.encodings import find_encoding
from edmstudio.formats.reading.text.noise import without_garbage, without_noise
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, SkippedRow

_BLOCK_CELLS = 50_000
_LINES_A_TICK = 5_000

Triple = tuple[float, float, float]


class KnownPoint(NamedTuple):
    """A point whose position a file of measurements gives."""

    line: int
    name: str
    position: Triple
    """East, north and up; NaN where one is not known."""
    sigmas: Triple = (0.0, 0.0, 0.0)


@dataclass
class Extras:
    """What a file holds beside the rows of its table."""

    control: list[KnownPoint] = field(default_factory=list)
    positions: list[KnownPoint] = field(default_factory=list)
    """Of every point that has any, be they only approximate."""
    unit: str | None = None
    """Of those."""
    is_horizontal: bool = False
    """Whether the distances are, so that heights have no part in them."""
    skipped: list[SkippedRow] = field(default_factory=list)
    used: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """As a network's `used_columns` and `unused_columns`, for values that are in no column."""
    notes: list[str] = field(default_factory=list)
    """To be made if this is the table that is read."""
    is_aside: bool = False
    """Whether another table of the file is far likelier to hold the distances."""

    def note_passed(self, lines: Sequence[int]) -> None:
        if lines:
            self.notes.append(f"passed over, as holding no range: {lines_named(lines)}.")

    def whole_positions(self) -> list[KnownPoint]:
        """Those with every coordinate. In space, a plan alone would pass for a height of 0."""
        has_heights = any(math.isfinite(point.position[2]) for point in self.positions)
        dim = 3 if has_heights and not self.is_horizontal else 2
        return [
            KnownPoint(line, name, (x, y, z if dim == 3 else math.nan))
            for line, name, (x, y, z), _ in self.positions
            if math.isfinite(sum((x, y, z)[:dim]))
        ]


class MadeTable(Table):
    """Rows carry the lines of the file, so several may share one. The header is on line 0."""

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        journal: Journal,
        header: Sequence[str] | None,
        rows: Callable[[], Iterable[Row]],
        count: int,
        extras: Extras | None = None,
    ) -> None:
        options = replace(options, header="yes" if header else "no", first_line=None, decimal=None)
        super().__init__(source, options, ReadOptions(), journal)
        self._rows, self.count, self.extras = rows, count, extras or Extras()
        self.read: Callable[[], Network] | None = None
        """Set where the format says what each cell means, so that no layout need be found."""
        self._take_head()
        if header:
            self.preview.header = Row(0, list(header))
            self.head.insert(0, self.preview.header)
            self.rows.insert(0, self.preview.header)

    @property
    def stores_fractions(self) -> bool:
        return True

    def _blocks(self) -> Iterator[Block]:
        rows, done = iter(self._rows()), 0
        for first in rows:
            batch = [first, *islice(rows, _BLOCK_CELLS // len(first.cells))]
            yield Block.from_rows(batch)
            done += len(batch)
            self.journal.advance(done / max(self.count, 1))

    def commented_rows(self, after: int) -> Iterator[Row]:
        return iter(())


def not_held(names: Sequence[str], why: str) -> str:
    """The note on anchors whose position in a log cannot be trusted."""
    shown = listed(map(quoted, names), len(names))
    return f"not held, since the anchor's position {why}: {shown}. Give the right ones (--anchors)."


def number_cell(value: float) -> str:
    """A number with all its digits; blank for NaN."""
    return "" if value != value else repr(value).removesuffix(".0")


def whole_bytes(source: Source, limit: int, journal: Journal) -> bytes:
    """All of a file. It is measured first, since a packed one may unpack past the limit."""
    size = 0
    with source.open() as stream:
        while chunk := stream.read(2**20):
            size += len(chunk)
            limits.check(size, limit, "bytes in a file of this format", source.name)
            journal.advance(0)
    with source.open() as stream:
        return stream.read(size)


def whole_text(source: Source, options: ReadOptions, journal: Journal) -> str:
    """All of a text, with plain line ends, and without what a terminal or a serial port added."""
    content, name = whole_bytes(source, limits.TEXT_BYTES, journal), source.short_name
    encoding = find_encoding(source, options.encoding, None, lambda: journal.advance(0))
    if encoding.example:
        journal.note(
            f"{name}: read as {encoding.name}, the text spells {quoted(encoding.example)}. If that "
            "is wrong, save it as UTF-8."
        )
    # A terminal that adds a return to the device's own would double every line's number.
    stream = io.BytesIO(content.replace(b"\r\r\n", b"\n"))
    try:
        text = without_noise(io.TextIOWrapper(stream, encoding.name, encoding.errors).read())
    except UnicodeError:
        cause = f"the text is not {encoding.name} throughout"
        raise InputError(cause, "Save it as UTF-8.", source.name) from None
    if encoding.garbled:
        text, lines = without_garbage(text, 1)
        if lines:
            journal.note(f"{name}: passed over, as garbled: {lines_named(lines)}.")
    return text


def numbered_lines(text: str, journal: Journal) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, trimmed."""
    for number, line in enumerate(io.StringIO(text), 1):
        if not number % _LINES_A_TICK:
            journal.advance(0)
        if line := line.strip():
            yield number, line
