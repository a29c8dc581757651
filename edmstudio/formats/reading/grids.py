"""Tables that are all numbers beyond their labels, and the shapes in which they hold a matrix."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.cells import Block
from edmstudio.formats.reading.headings import parse_heading
from edmstudio.formats.reading.journal import Row, quoted
from edmstudio.formats.reading.lengths import LengthReader
from edmstudio.formats.reading.numbers import is_text
from edmstudio.formats.reading.records import COMMENT_MARKS, unit_above
from edmstudio.formats.reading.tables import Table
from edmstudio.runtime.arrays import Array, Indices, Mask

NOT_MEASURED = (0, -1)


class Shape(Enum):
    """Where the cell in row i and column j belongs."""

    SQUARE = "i, j"
    BELOW = "i + 1, j"
    ABOVE = "i, j + 1"
    FROM_DIAGONAL = "i, i + j"
    AFTER_DIAGONAL = "i, i + j + 1"


@dataclass(frozen=True)
class Frame:
    """Where a table's numbers are."""

    first_line: int
    first_column: int
    label_column: int | None = None
    header: Row | None = None
    """Its cells line up with the table's columns."""
    on_diagonal: bool = False
    """Whether the labels stand on the diagonal."""

    @property
    def column_labels(self) -> list[str]:
        return self.header.cells[self.first_column : self.header.used] if self.header else []


@dataclass(frozen=True)
class Grid:
    """The cells that hold a measurement, and some facts about every row."""

    rows: Indices
    columns: Indices
    values: Array
    lines: Indices
    lengths: Indices
    """Each row's number of cells beyond the labels."""
    used: Indices
    """The same, up to the last that is not blank."""
    labels: list[str]
    unit: str | None

    @property
    def height(self) -> int:
        return len(self.lines)

    @cached_property
    def width(self) -> int:
        return int(self.used.max(initial=0))

    @cached_property
    def offsets(self) -> Indices:
        """How far each positive cell is to the right of the diagonal."""
        return (self.columns - self.rows)[(self.values > 0) & (self.values < np.inf)]

    def shape(self, *, exact: bool, whole: bool = True) -> Shape | None:
        """How a matrix lies in this grid, if one does.

        Unless `exact`, an empty last row or column may be left out. Unless `whole`, more rows
        follow.
        """
        height, width = self.height, self.width
        on, above = int((self.offsets == 0).sum()), bool((self.offsets > 0).any())
        below = bool((self.offsets < 0).any())
        longest = int(self.lengths.max(initial=0))
        square = height == width or (not whole and longest > height)
        if not len(self.offsets) or max(height, width) < 2:
            return None
        if not on:
            if square or (not exact and self._lacks_an_empty_edge(above, below, longest)):
                return Shape.SQUARE
            return None
        steps = np.arange(height)
        stepped = any((sizes == width - steps).all() for sizes in (self.used, self.lengths))
        if stepped and (square or (not exact and height == width + 1)):
            starts_with_distance = ((self.columns == 0) & (self.values > 0)).any()
            return Shape.AFTER_DIAGONAL if starts_with_distance else Shape.FROM_DIAGONAL
        if not square:
            return None
        if not above or not below:
            return Shape.ABOVE if above else Shape.BELOW if below else None
        return Shape.SQUARE if height >= 4 and (4 * on <= height or self.is_symmetric) else None

    def _lacks_an_empty_edge(self, above: bool, below: bool, longest: int) -> bool:
        # A gap beside the diagonal would mean that a title or a blank column was counted in.
        if self.width == self.height + 1:
            return not below and bool((self.offsets == 1).any())
        touches = bool((self.offsets == -1).any()) or above
        return touches and (longest == self.height or (self.width == self.height - 1 and not above))

    @property
    def is_symmetric(self) -> bool:
        """Whether most cells agree with their mirror images, roughly."""
        there, back = mirrored(self.rows, self.columns)
        agree = np.isclose(self.values[there], self.values[back], rtol=0.2, atol=0)
        return len(there) > 0 and agree.mean() >= 0.8


def mirrored(rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
    """The cells above the diagonal that have a mirror image, and those images."""
    size = int(max(rows.max(initial=0), columns.max(initial=0))) + 1
    upper, lower = np.flatnonzero(rows < columns), np.flatnonzero(rows > columns)
    if not len(upper) or not len(lower):
        return upper[:0], lower[:0]
    keys = rows[upper].astype(np.int64) * size + columns[upper]
    order = np.argsort(keys, kind="stable")
    wanted = columns[lower].astype(np.int64) * size + rows[lower]
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    matched: Mask = keys[found] == wanted
    return upper[found[matched]], lower[matched]


def reader_for(table: Table, frame: Frame) -> LengthReader:
    """How to read the numbers in a frame."""
    rows = [row for row in table.rows if row.line >= frame.first_line]
    sample = [cell for row in rows for cell in row.cells[frame.first_column :] if cell]
    headings = frame.header.cells[: frame.first_column] if frame.header else []
    units = {parse_heading(cell).unit for cell in frame.column_labels[:20]}
    in_corner = next(filter(None, (parse_heading(cell).unit for cell in headings)), None)
    unit = table.options.unit or in_corner or (units.pop() if len(units) == 1 else None)
    return LengthReader.for_sample(table, sample, unit or unit_above(table, frame.first_line))


def read_grid(reader: LengthReader, blocks: Iterable[Block], frame: Frame, *, strict: bool) -> Grid:
    """Read the numbers in a frame. Text among them is refused if `strict`, else passed over."""
    table = reader.table
    parts: dict[str, list[Any]] = defaultdict(list)
    labels: list[str] = []
    height = count = 0
    for block in blocks:
        block = block if frame.on_diagonal else block[_are_table_rows(block, frame)]
        cells, rows, columns = block.from_column(frame.first_column)
        values, texts = reader.read(cells, block.lines[rows])
        if frame.on_diagonal:
            labels += cells[rows + height == columns].texts()
            texts &= rows + height != columns
        if strict and texts.any():
            first = int(np.argmax(texts))
            column = frame.first_column + columns[first] + 1
            cause = (
                f"{quoted(cells[first : first + 1].texts()[0])} in column {column} is not a number"
            )
            line = int(block.lines[rows[first]])
            raise table.error(cause, "Correct it, or leave the cell blank.", line)
        filled = cells.sizes > 0
        gaps = np.flatnonzero(filled & np.isnan(values))
        if len(gaps):
            firsts, places = cells[gaps].distinct()
            filled[gaps] = np.array([bool(text) for text in cells[gaps[firsts]].texts()])[places]
        used = np.zeros(len(block), dtype=np.int64)
        np.maximum.at(used, rows[filled], columns[filled] + 1)
        measured = ~np.isnan(values) & ~np.isin(values, NOT_MEASURED)
        parts["rows"].append((rows[measured] + height).astype(np.int32))
        parts["columns"].append(columns[measured].astype(np.int32))
        parts["values"].append(values[measured])
        parts["lines"].append(block.lines)
        parts["lengths"].append(np.maximum(block.counts - frame.first_column, 0))
        parts["used"].append(used)
        if frame.label_column is not None:
            labels += block.columns(frame.label_column).texts()
        height += len(block)
        count += int(measured.sum())
        limits.check(count, limits.READINGS, "readings", table.source.name)
    if not height and strict:
        raise table.error("there are no numbers under the header", "Add the distances.")
    if not height:
        none = np.zeros(0, dtype=np.int64)
        return Grid(none, none, np.zeros(0), none, none, none, [], None)
    joined = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    kept = _without_footer(joined["used"], labels, frame)
    by_row = {name: joined.pop(name)[:kept] for name in ("lines", "lengths", "used")}
    return Grid(**joined, **by_row, labels=labels[:kept], unit=reader.unit)


def _are_table_rows(block: Block, frame: Frame) -> Mask:
    """False for comments and footnotes, which stand where numbers should."""
    kept = np.ones(len(block), dtype=bool)
    lead = block.columns(0).first_bytes()
    suspect = ~np.isin(lead, list(b"0123456789-+.")) & (block.columns(0).sizes > 0)
    if frame.label_column == 0:
        suspect &= np.isin(lead, list(b"#%/"))
    for index in np.flatnonzero(suspect):
        row = block.row(index)
        if frame.label_column == 0:
            kept[index] = row.cells[0] in frame.column_labels or not any(
                map(is_text, row.cells[1:])
            )
        elif is_text(row.cells[0]):
            words = sum(map(is_text, row.cells))
            is_remark = row.cells[0].startswith(COMMENT_MARKS) or " " in row.cells[0] or words > 2
            kept[index] = not (is_remark and 2 * words > row.filled)
    return kept


def _without_footer(used: Indices, labels: list[str], frame: Frame) -> int:
    """The number of rows, less the last ones that hold no number and name no point."""
    holding = np.flatnonzero(used)
    kept = int(holding[-1]) + 1 if len(holding) else 1
    width, named = int(used.max()), set(frame.column_labels)
    # The last point of an upper triangle has a label and no numbers.
    most = width + bool(not named and used[0] == width == kept and used[kept - 1] == 1)
    while kept < len(labels) and labels[kept] and (labels[kept] in named or kept < most):
        kept += 1
    return kept
