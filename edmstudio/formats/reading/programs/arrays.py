"""Arrays of numbers as tables. A square one is read as a matrix without ever being text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.distances.grids.cells import NOT_MEASURED, Frame, Grid
from edmstudio.formats.reading.distances.grids.matrices import matrix_of
from edmstudio.formats.reading.journal import Journal, Row, listed, quoted
from edmstudio.formats.reading.made import MadeTable, number_cell
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices

_SHOWN = 50
"""Rows and columns of a matrix in the preview."""


@dataclass(frozen=True)
class Entries:
    """The cells of a sparse matrix that hold anything."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices
    values: Array

    @classmethod
    def of(cls, array: NDArray[Any]) -> "Entries":
        rows, columns = np.nonzero(array)
        return cls((len(array), array.shape[1]), rows, columns, as_floats(array[rows, columns]))

    @classmethod
    def from_compressed(
        cls,
        shape: tuple[int, int],
        starts: NDArray[Any],
        places: NDArray[Any],
        values: NDArray[Any],
    ) -> "Entries":
        """From compressed rows. ValueError if the parts do not fit together."""
        counts = np.diff(starts.astype(np.int64)).astype(np.int64)
        if len(starts) != shape[0] + 1 or starts[0] or counts.min(initial=0) < 0:
            raise ValueError
        if (count := int(starts[-1])) > min(len(places), len(values)):
            raise ValueError
        rows = np.repeat(np.arange(shape[0]), counts)
        return cls(shape, rows, places[:count].astype(np.int64), as_floats(values[:count]))

    def __post_init__(self) -> None:
        for places, size in zip((self.rows, self.columns), self.shape, strict=True):
            if places.shape != self.values.shape or ((places < 0) | (places >= size)).any():
                raise ValueError

    def transposed(self) -> "Entries":
        return Entries((self.shape[1], self.shape[0]), self.columns, self.rows, self.values)

    def dense(self, height: int, width: int) -> Array:
        corner = np.zeros((min(height, self.shape[0]), min(width, self.shape[1])))
        inside = (self.rows < height) & (self.columns < width)
        corner[self.rows[inside], self.columns[inside]] = self.values[inside]
        return corner


Variable = NDArray[Any] | Entries | list[str] | str
"""Numbers, a list of names, or in words what else it is."""


def as_floats(array: NDArray[Any]) -> Array:
    with np.errstate(invalid="ignore"):  # A damaged file may hold a signalling NaN.
        return array.astype(float) + 0.0


def matrix_table(
    source: Source,
    options: ReadOptions,
    journal: Journal,
    matrix: Entries,
    lines: Indices | None = None,
    names: Sequence[str] = (),
) -> MadeTable:
    """A square matrix. Without the `lines` of its rows, their numbers stand in."""
    size = matrix.shape[0]
    limits.check(size, limits.NODES, "points", source.name)
    limits.check(len(matrix.values), 2 * limits.READINGS, "cells of a matrix", source.name)
    lines = np.arange(1, size + 1) if lines is None else lines
    corner = matrix.dense(_SHOWN, _SHOWN).tolist()
    rows = [Row(int(lines[at]), [f"{v:.7g}" for v in row]) for at, row in enumerate(corner)]
    table = MadeTable(source, options, journal, None, lambda: rows, size)
    table.preview.detected["layout"] = "matrix"
    table.preview.header = Row(0, list(names[:_SHOWN])) if names else None

    def read() -> Network:
        kept = ~np.isnan(matrix.values) & ~np.isin(matrix.values, NOT_MEASURED)
        order = np.flatnonzero(kept)[np.lexsort((matrix.columns[kept], matrix.rows[kept]))]
        widths = np.full(size, size)
        at, to = (each[order].astype(np.int32) for each in (matrix.rows, matrix.columns))
        grid = Grid(at, to, matrix.values[order], lines, widths, widths, list(names), options.unit)
        return matrix_of(table, grid, Frame(int(lines[0]), 0, is_square=True))

    table.read = read
    return table


def is_matrix(variable: Variable) -> bool:
    """Whether it is square, with hardly anything on its diagonal, and no mere 0 and 1."""
    if isinstance(variable, str | list) or not 1 < variable.shape[0] == variable.shape[1]:
        return False
    if isinstance(variable, Entries):
        values, diagonal = variable.values, variable.values[variable.rows == variable.columns]
    else:
        values, diagonal = variable, np.diagonal(variable)
    usable = (values > 0) & (values < np.inf)
    # Distances that are worked out from coordinates leave rounding errors there.
    filled = (diagonal > 1e-6 * values.max(where=usable, initial=0)) & (diagonal < np.inf)
    return bool(4 * filled.sum() <= variable.shape[0] and (usable & (values != 1)).any())


def _plain_table(
    source: Source, options: ReadOptions, journal: Journal, numbers: NDArray[Any] | Entries
) -> MadeTable:
    height, width = numbers.shape
    limits.check(height * width, limits.SHEET_CELLS, "cells in an array", source.name)
    array = numbers.dense(height, width) if isinstance(numbers, Entries) else numbers
    array = array.T if height == 1 and width > 3 else array  # a condensed vector

    def rows() -> Iterator[Row]:
        for line, row in enumerate(array, 1):
            yield Row(line, [number_cell(value) or "NaN" for value in as_floats(row).tolist()])

    return MadeTable(source, options, journal, None, rows, len(array))


def _as_two_dimensional(variable: Variable) -> Variable:
    if isinstance(variable, str | list):
        return variable
    if np.prod(variable.shape, dtype=float) <= 1:
        return "a single number" if all(variable.shape) else "empty"
    if isinstance(variable, Entries) or variable.ndim == 2:
        return variable
    array = variable.squeeze()
    return np.atleast_2d(array) if array.ndim < 3 else f"{array.ndim}-dimensional"


def array_tables(
    source: Source, options: ReadOptions, journal: Journal, variables: Mapping[str, Variable]
) -> list[Table]:
    """A table for each array, as if they were a workbook's sheets. A lone one may have no name."""
    limits.check(len(variables), limits.VARIABLES, "variables", source.name)
    variables = {name: _as_two_dimensional(each) for name, each in variables.items()}
    matrices = [name for name, each in variables.items() if is_matrix(each)]
    lists = {name: each for name, each in variables.items() if isinstance(each, list)}
    tables: list[Table] = []
    for name, each in variables.items():
        if isinstance(each, str | list):
            continue
        is_square = each.shape[0] == each.shape[1]
        is_whole = name in matrices or (is_square and isinstance(each, Entries))
        labels: list[str] = []
        if is_whole and options.layout in (None, "matrix") and not options.columns:
            labels = [key for key, names in lists.items() if len(names) == each.shape[0]]
            labels = labels if len(labels) == 1 and not options.names else []
            entries = each if isinstance(each, Entries) else Entries.of(each)
            names = lists[labels[0]] if labels else ()
            table = matrix_table(source, options, journal, entries, names=names)
        else:
            table = _plain_table(source, options, journal, each)
        table.extras.is_aside = bool(matrices) and name not in matrices
        table.extras.unused = [other for other in variables if other not in (name, *labels)]
        if name:
            table.sheet, table.sheet_number = name, len(tables) + 1
            table.extras.used = [f"{quoted(key)} as the names" for key in labels]
        tables.append(table)
    if not tables:
        kinds = (
            f"{quoted(name) if name else 'it'} is {each if isinstance(each, str) else 'text'}"
            for name, each in variables.items()
        )
        cause = f"the file holds no matrix of numbers: {listed(kinds, len(variables)) or 'nothing'}"
        raise InputError(cause, "Save the distances alone, as a plain array.", source.name)
    return tables
