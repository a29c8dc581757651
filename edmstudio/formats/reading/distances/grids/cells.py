"""Tables that are all numbers beyond their labels, and the shapes in which they hold a matrix."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Row, quoted
from edmstudio.formats.reading.text.cells import QUOTE, Block
from edmstudio.formats.reading.text.records import COMMENT_MARKS, unit_above
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import parse_heading
from edmstudio.formats.reading.values.lengths import LengthReader
from edmstudio.formats.reading.values.numbers import is_text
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
    stop_column: int | None = None
    """The first column of text beyond the numbers."""
    is_square: bool = False
    """Whether every row stands for a point, however blank."""
    on_diagonal: bool = False
    """Whether the labels stand on the diagonal."""

    @property
    def column_labels(self) -> list[str]:
        if not self.header:
            return []
        return self.header.cells[self.first_column : self.stop_column or self.header.used]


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
    sample = [cell for row in rows for cell in row.cells[frame.first_column : frame.stop_column]]
    headings = frame.header.cells[: frame.first_column] if frame.header else []
    units = {parse_heading(cell).unit for cell in frame.column_labels[:20]}
    in_corner = next(filter(None, (parse_heading(cell).unit for cell in headings)), None)
    unit = table.options.unit or in_corner or (units.pop() if len(units) == 1 else None)
    return LengthReader.for_sample(table, sample, unit or unit_above(table, frame.first_line))


def read_grid(reader: LengthReader, blocks: Iterable[Block], frame: Frame, *, strict: bool) -> Grid:
    """Read the numbers in a frame. Text among them is refused if `strict`, else passed over."""
    parts: list[Grid] = []
    height = count = 0
    for block in blocks:
        parts.append(_read_block(reader, block, frame, height, strict))
        height += parts[-1].height
        count += len(parts[-1].values)
        # A file that is on course for twice the limit is refused before it fills the memory.
        foreseen = count / done / 2 if strict and (done := reader.table.done) > 0.02 else 0
        limits.check(
            max(count, int(foreseen)), limits.READINGS, "readings", reader.table.source.name
        )
    if strict and not count:
        remedy = "Give at least one positive distance."
        raise reader.table.error("there is no usable reading", remedy, frame.first_line)
    arrays = ("rows", "columns", "values", "lines", "lengths", "used")
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays}
    labels = [label for part in parts for label in part.labels]
    return _without_spacing(Grid(**joined, labels=labels, unit=reader.unit), frame)


def _read_block(reader: LengthReader, block: Block, frame: Frame, top: int, strict: bool) -> Grid:
    if not frame.on_diagonal:
        block = block[_are_table_rows(block, frame)]
    labels = [] if frame.label_column is None else block.columns(frame.label_column).texts()
    if frame.stop_column:
        block = replace(block, counts=np.minimum(block.counts, frame.stop_column))
    cells, rows, columns = block.from_column(frame.first_column)
    values, texts = reader.read(cells, block.lines[rows])
    if frame.on_diagonal:
        labels = cells[rows + top == columns].texts()
        texts &= rows + top != columns
    if strict and texts.any():
        at = np.flatnonzero(texts)[:1]
        column = frame.first_column + columns[at[0]] + 1
        cause = f"{quoted(cells[at].texts()[0])} in column {column} is not a number"
        line = int(block.lines[rows[at[0]]])
        raise reader.table.error(cause, "Correct it, or leave the cell blank.", line)
    filled = cells.sizes > 0
    gaps = np.flatnonzero(filled & np.isnan(values))
    if len(gaps):
        firsts, places = cells[gaps].distinct()
        filled[gaps] = np.array([bool(text) for text in cells[gaps[firsts]].texts()])[places]
    used = np.zeros(len(block), dtype=np.int64)
    np.maximum.at(used, rows[filled], columns[filled] + 1)
    measured = ~np.isnan(values) & ~np.isin(values, NOT_MEASURED)
    return Grid(
        rows=(rows[measured] + top).astype(np.int32),
        columns=columns[measured].astype(np.int32),
        values=values[measured],
        lines=block.lines,
        lengths=np.maximum(block.counts - frame.first_column, 0),
        used=used,
        labels=labels,
        unit=reader.unit,
    )


def _without_spacing(grid: Grid, frame: Frame) -> Grid:
    """Drop the rows that stand for no point: blank ones, and the footnotes."""
    if frame.is_square or not len(grid.values):
        return grid
    kept = np.arange(grid.height) < _height_without_footer(grid, frame)
    if grid.labels:
        holds = np.bincount(grid.rows, minlength=grid.height) > 0
        kept &= holds | np.array([bool(label) for label in grid.labels])
    elif (grid.used > 0).sum() >= grid.width > 1 and grid.used[0] == grid.width:
        kept &= grid.used > 0  # The matrix is whole without them.
    if kept.all():
        return grid
    return replace(
        grid,
        rows=(np.cumsum(kept, dtype=np.int32) - 1)[grid.rows],
        lines=grid.lines[kept],
        lengths=grid.lengths[kept],
        used=grid.used[kept],
        labels=[label for label, keep in zip(grid.labels, kept, strict=False) if keep],
    )


def _are_table_rows(block: Block, frame: Frame) -> Mask:
    """False for comments, footnotes and lines of spaces."""
    kept = np.ones(len(block), dtype=bool)
    first = block.columns(0)
    if frame.label_column == 0:
        suspect = block.are_marked()
    else:
        suspect = ~np.isin(first.first_bytes(), list(b"0123456789-+.")) & (first.sizes > 0)
    for index in np.flatnonzero(suspect).tolist():
        row = block.row(index)
        start, words = row.cells[0], sum(map(is_text, row.cells))
        if frame.label_column == 0:
            kept[index] = start in frame.column_labels or not any(map(is_text, row.cells[1:]))
        elif is_text(start) and frame.first_column == 0:
            is_word = start.replace("_", "").isalpha() and row.filled == 1
            is_remark = is_word or start.startswith(COMMENT_MARKS) or " " in start or words > 2
            kept[index] = not (is_remark and 2 * words > row.filled)
        elif len(row.cells) == 1:
            kept[index] = bool(row.used) or first.first_bytes()[index] == QUOTE
    return kept


def _height_without_footer(grid: Grid, frame: Frame) -> int:
    used, labels, named = grid.used, grid.labels, set(frame.column_labels)
    height = int(np.flatnonzero(used)[-1]) + 1
    # The last point of an upper triangle has a label and no numbers.
    is_stepped = not named and used[0] == grid.width == height and used[height - 1] == 1
    while height < len(labels) and labels[height]:
        if labels[height] not in named and height >= grid.width + is_stepped:
            break
        height += 1
    return height
