"""Read a matrix, full or triangular, and the condensed vectors of R and SciPy."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from edmstudio.formats.reading.distances.grids.cells import (
    Frame,
    Grid,
    Shape,
    mirrored,
    read_grid,
    reader_for,
)
from edmstudio.formats.reading.distances.names import names_for
from edmstudio.formats.reading.distances.readings import network_of
from edmstudio.formats.reading.distances.usage import records_of, with_grid_usage
from edmstudio.formats.reading.journal import listed, quoted
from edmstudio.formats.reading.text.records import TOTALS
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.ids import IdTable, as_whole_numbers, loose
from edmstudio.formats.reading.values.numbers import is_text
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices


def read_numbers(table: Table, frame: Frame) -> Grid:
    table.preview.header, table.preview.first_line = frame.header, frame.first_line
    if frame.label_column is not None:
        table.preview.roles = {"names": frame.label_column}
    return read_grid(reader_for(table, frame), table.blocks(frame.first_line), frame, strict=True)


def read_matrix(table: Table, frame: Frame) -> Network:
    return matrix_of(table, read_numbers(table, frame), frame)


def matrix_of(table: Table, grid: Grid, frame: Frame) -> Network:
    if frame.label_column == 0:
        table.note_commented(frame.header, [frame.first_column])
    check_row_lengths(table, grid, len(frame.column_labels))
    shape = Shape.SQUARE if frame.is_square else grid.shape(exact=False)
    if shape is None and grid.height == grid.width and table.options.layout == "matrix":
        shape = Shape.SQUARE
    if _goes_by_labels(grid, frame.column_labels, shape):
        ids, rows, columns = _by_labels(table, grid, frame)
    elif shape:
        rows, columns, count = _by_position(grid, shape)
        ids = _names(table, grid, frame, shape, count)
    else:
        cause = f"the matrix has {grid.height} rows and {grid.width} columns"
        remedy = (
            "Make it square, or label its rows and columns. If each row is a round of one tag's "
            "ranges, say so (--layout wide)."
        )
        raise table.question("layout", cause, remedy, frame.first_line)
    kept = (rows != columns) | np.isfinite(grid.values)
    if len(ids) > 3 and ids[-1].casefold() in TOTALS:
        table.note(f"{quoted(ids[-1])} was taken for a summary, and not for a point.")
        ids = ids[:-1]
        kept &= np.maximum(rows, columns) < len(ids)
    there, back = mirrored(rows, columns)
    there, back = there[kept[there]], back[kept[there]]
    if (grid.values[there] == grid.values[back]).all():
        kept[back] = False  # A copy is no second reading.
    else:
        _note_disagreements(table, ids, rows[there], columns[there], grid.values[[there, back]])
    pairs = np.column_stack([rows[kept], columns[kept]])
    lines = grid.lines[grid.rows[kept]]
    network = network_of(table, ids, pairs, grid.values[kept], lines, grid.unit)
    width = max(grid.width, len(frame.column_labels))
    return with_grid_usage(network, records_of(table, frame), frame, width, {})


def check_row_lengths(table: Table, grid: Grid, labelled: int = 0) -> None:
    """A row with a cell too few or too many would move its distances to other points."""
    steps = np.arange(grid.height)
    patterns = []
    for slope in (0, 1, -1):
        start, count = Counter((grid.lengths - slope * steps).tolist()).most_common(1)[0]
        patterns.append((count, slope == 0, start + slope * steps))
    count, _, expected = max(patterns, key=lambda pattern: pattern[:2])
    spaced = table.separator in ("space", "aligned")
    wrong = (grid.used > expected) | ((grid.lengths < expected) & (grid.used > 0))
    if count <= grid.height / 2 and not spaced:  # An editor has trimmed the blanks off the rows.
        expected = np.full(grid.height, labelled or max(grid.width, grid.height))
        wrong = grid.used > expected
    elif labelled and not wrong.any():
        expected = np.full(grid.height, labelled)
        wrong = grid.used > expected
    if wrong.any():
        row = int(np.argmax(wrong))
        cause = f"the row has {grid.lengths[row]} cells of distances, where {expected[row]} belong"
        remedy = "Give each pair a cell, with NA or 0 where it was not measured."
        raise table.error(cause, remedy, int(grid.lines[row]))


def _goes_by_labels(grid: Grid, column_labels: list[str], shape: Shape | None) -> bool:
    if not grid.labels or not column_labels:
        return False
    rows, columns = set(map(loose, grid.labels)), set(map(loose, column_labels))
    if shape is None:
        return True
    if shape is not Shape.SQUARE:
        return False
    if rows & columns:
        in_place = sum(
            loose(a) == loose(b) for a, b in zip(grid.labels, column_labels, strict=False)
        )
        return in_place < len(rows & columns)
    # Other names across than down: tags and anchors, unless the numbers say otherwise.
    two_sided = (grid.offsets > 0).any() and (grid.offsets < 0).any()
    return bool(two_sided and (grid.offsets == 0).any() and not grid.is_symmetric)


def _by_labels(table: Table, grid: Grid, frame: Frame) -> tuple[list[str], Indices, Indices]:
    assert frame.header
    for label, line, used in zip(grid.labels, grid.lines.tolist(), grid.used, strict=True):
        if used and not label:
            raise table.error("the row has no name", "Name its point in the first cell.", line)
    _check_distinct(table, frame.column_labels, [frame.header.line] * len(frame.column_labels))
    spelling = {loose(label): label for label in grid.labels}
    exact = set(grid.labels)
    across = [
        name if name in exact else spelling.get(loose(name), name) for name in frame.column_labels
    ]
    ids = IdTable()
    row_nodes = np.array([*map(ids.number, grid.labels)], dtype=np.int32)
    column_nodes = np.array([*map(ids.number, across)], dtype=np.int32)
    rows, columns = row_nodes[grid.rows], column_nodes[grid.columns]
    own = np.flatnonzero((rows == columns) & np.isfinite(grid.values))
    if len(own) > grid.height / 4 and len(set(grid.values[own].tolist())) > 1:
        cause = "points have distances to themselves, so the cells seem to be out of line"
        remedy = "Give each pair a cell, with 0 on the diagonal."
        raise table.error(cause, remedy, int(grid.lines[grid.rows[own[0]]]))
    if exact.isdisjoint(across):
        table.note(
            "rows and columns name different points, so each cell was read as the distance between "
            "the two. If they do not, set the layout (--layout).",
            "layout",
        )
    return ids.ids, rows, columns


def _by_position(grid: Grid, shape: Shape) -> tuple[Indices, Indices, int]:
    rows, columns = grid.rows, grid.columns
    if shape in (Shape.FROM_DIAGONAL, Shape.AFTER_DIAGONAL):
        columns = columns + rows
    beside = shape in (Shape.ABOVE, Shape.AFTER_DIAGONAL)
    rows, columns = rows + (shape is Shape.BELOW), columns + beside
    count = max(grid.height + (shape is Shape.BELOW), grid.width + beside)
    return rows, columns, count


def _names(table: Table, grid: Grid, frame: Frame, shape: Shape, count: int) -> list[str]:
    if stated := names_for(table, count):
        return stated
    down, across = grid.labels, frame.column_labels
    lines = grid.lines.tolist()
    if len(down) == count - 1 and across:
        first_is_missing = shape is Shape.BELOW
        down = [across[0], *down] if first_is_missing else [*down, across[-1]]
        lines = [lines[0], *lines] if first_is_missing else [*lines, lines[-1]]
    numbered = not any(map(is_text, down))
    generic = [name.lstrip("VX") for name in across] == down or all(
        name.lstrip("VXvar").isdigit() for name in across
    )
    if len(across) == count and frame.header and (len(down) != count or (numbered and not generic)):
        down, lines = across, [frame.header.line] * count
    if len(down) != count:
        if down:
            cause = f"the triangle is of {count} points, but only {len(down)} are named"
            raise table.question("names", cause, "Add the diagonal, or give the names (--names).")
        return [str(number + 1) for number in range(count)]
    _check_distinct(table, down, lines)
    return as_whole_numbers(down) or down


def _check_distinct(table: Table, names: Sequence[str], lines: Sequence[int]) -> None:
    seen = set()
    for name, line in zip(names, lines, strict=True):
        if not name or name in seen:
            cause = (
                f"two points of the matrix are named {quoted(name)}" if name else "a name is blank"
            )
            raise table.error(cause, "Give each point its own name.", line)
        seen.add(name)


def _note_disagreements(
    table: Table, ids: Sequence[str], rows: Indices, columns: Indices, values: Array
) -> None:
    """Name the pairs whose two directions differ far more than those of the others do."""
    usable = ((values > 0) & (values < np.inf)).all(axis=0)
    if not usable.any():
        return
    rows, columns, values = rows[usable], columns[usable], values[:, usable]
    gaps = np.abs(np.log(values[0]) - np.log(values[1]))
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    gross = np.flatnonzero(gaps > max(0.02, 10 * usual))
    if len(gross):
        pairs = (
            f"{ids[rows[at]]} to {ids[columns[at]]} ({values[0, at]:.10g}, but "
            f"{values[1, at]:.10g} the other way)"
            for at in gross[np.argsort(-gaps[gross], kind="stable")]
        )
        table.note(
            "the two directions of a pair disagree, as after a typing error: "
            f"{listed(pairs, len(gross), 10)}. Both readings were kept; correct the wrong one."
        )


def points_of_condensed(count: int) -> int | None:
    """The n for which a condensed vector has this many entries, n(n - 1)/2."""
    points = (1 + math.isqrt(1 + 8 * count)) // 2
    return points if points * (points - 1) == 2 * count else None


def _holds_a_diagonal(places: Indices, count: int, points: int) -> bool:
    """Whether the gaps are just those of a flattened square, or of a triangle with its diagonal."""
    if not 2 < count - len(places) < points:
        return False
    gaps = np.setdiff1d(np.arange(count), places, assume_unique=True)
    return gaps[0] == 0 and gaps[-1] == count - 1 and len(set(np.diff(gaps, 2).tolist())) == 1


def read_condensed(table: Table, frame: Frame) -> Network:
    """R's lower triangle by columns and SciPy's upper triangle by rows are the same order."""
    grid = read_numbers(table, frame)
    sizes = np.maximum(grid.used, 1)
    count = int(sizes.sum())
    points = points_of_condensed(count)
    if points is None:
        cause = f"{count} numbers are no condensed matrix, which has n(n - 1)/2 for n points"
        remedy = "Give every pair a number, 0 if it was not measured, or add columns of points."
        raise table.question("layout", cause, remedy, frame.first_line)
    places = (np.cumsum(sizes) - sizes)[grid.rows] + grid.columns
    if _holds_a_diagonal(places, count, points):
        cause = "the numbers hold the zeros of a diagonal, which a condensed matrix has not"
        raise table.error(cause, "Start a line for each row of the matrix.", frame.first_line)
    node = np.arange(points)
    row_starts = node * (2 * points - node - 1) // 2
    rows = np.searchsorted(row_starts, places, side="right") - 1
    pairs = np.column_stack([rows, places - row_starts[rows] + rows + 1])
    ids = names_for(table, points) or [str(number + 1) for number in range(points)]
    network = network_of(table, ids, pairs, grid.values, grid.lines[grid.rows], grid.unit)
    return with_grid_usage(network, records_of(table, frame), frame, grid.width, {})
