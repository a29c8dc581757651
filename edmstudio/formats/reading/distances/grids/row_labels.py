"""Tell whether the whole numbers that start a triangle's rows are labels or distances.

With no header and nothing on the diagonal, n labelled rows have the shape of n + 1 unlabelled ones.
"""

from dataclasses import replace
from itertools import combinations

from edmstudio.formats.reading.distances.grids.cells import (
    Frame,
    Grid,
    Shape,
    read_grid,
    reader_for,
)
from edmstudio.formats.reading.journal import listed
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import Column
from edmstudio.formats.reading.text.tables import Table

_SAMPLE_ROWS, _ENOUGH_ROWS = 30, 5


def with_row_labels(table: Table, frame: Frame) -> Frame:
    """The frame, with its first column of numbers set aside if that names the rows."""
    stated, column = table.options.row_labels, frame.first_column
    if stated == "no" and frame.label_column is not None:
        return replace(frame, first_column=frame.label_column, label_column=None, is_square=False)
    if stated == "no" or frame.label_column is not None:
        return frame
    labelled = replace(frame, first_column=column + 1, label_column=column, is_square=False)
    if stated or frame.header:
        return labelled if stated else frame
    rows = [row for row in table.rows if row.line >= frame.first_line]
    firsts = Column([row.cell(column) for row in rows if row.cell(column)])
    if len(rows) < 2 or not firsts.is_whole or len(set(firsts.values)) < len(firsts.values):
        return frame
    block = Block.from_rows(rows)
    grid = read_grid(reader_for(table, frame), [block], frame, strict=False)
    shape = grid.shape(exact=False, whole=table.is_short)
    if shape not in (Shape.BELOW, Shape.AFTER_DIAGONAL) or len(firsts.values) < grid.height:
        return frame
    are_labels = _are_labels(grid, shape, firsts)
    shown = listed(firsts.cells, len(firsts.cells), 3)
    if are_labels is None:
        cause = f"the numbers that start the rows ({shown}) may be names of points or distances"
        remedy = "Say whether the rows are labelled (--row-labels yes or no)."
        raise table.question("row_labels", cause, remedy, frame.first_line)
    table.note(
        f"the numbers that start the rows ({shown}) were read as "
        f"{'names of points' if are_labels else 'distances'}. If that is wrong, say whether the "
        "rows are labelled (--row-labels)."
    )
    return labelled if are_labels else frame


def _are_labels(grid: Grid, shape: Shape, firsts: Column) -> bool | None:
    """None where the numbers do not tell."""
    rest = grid.values[grid.columns > 0]
    is_coarser = 2 * (rest % 1 != 0).sum() > len(rest)
    triangles = _triangles(grid, shape)
    if not triangles:
        return None
    # Distances obey the triangle inequality, and among several points some triangle is flat.
    broken = sum(2 * max(sides) > 1.02 * sum(sides) for sides in triangles) / len(triangles)
    is_flat = any(2 * max(sides) > 0.9 * sum(sides) for sides in triangles)
    is_large = grid.height >= _ENOUGH_ROWS
    if broken > 1 / 2 and (is_coarser or is_large):
        return True
    if broken > 0.1 or is_coarser or firsts.is_rising:
        return None
    return False if is_large and is_flat else None


def _triangles(grid: Grid, shape: Shape) -> list[list[float]]:
    """The sides of the triangles that the first column would be part of, if it held distances."""
    top = grid.rows < _SAMPLE_ROWS
    places = zip(grid.rows[top].tolist(), grid.columns[top].tolist(), strict=True)
    cells = dict(zip(places, grid.values[top].tolist(), strict=True))
    triangles = (
        [(a, 0), (b, 0), (b, a + 1)]
        if shape is Shape.BELOW
        else [(a, 0), (a, b - a), (a + 1, b - a - 1)]
        for a, b in combinations(range(min(grid.height, _SAMPLE_ROWS)), 2)
    )
    return [[cells[at] for at in sides] for sides in triangles if all(at in cells for at in sides)]
