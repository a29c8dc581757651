"""Comma-separated files, in UTF-8. By default, numbers read back exactly."""

import codecs
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.formats.escaping import csv_cell, escape_formula
from edmstudio.formats.writing.rounding import Decimals, column_decimals
from edmstudio.formats.writing.tables import (
    Table,
    batches,
    cells,
    coordinate_table,
    delay_table,
    residual_table,
)
from edmstudio.pipeline.result import Result
from edmstudio.runtime.workers import spans


def write_coordinates(result: Result, stream: BinaryIO, decimals: int | None = None) -> None:
    fixed = column_decimals(result.network, decimals)
    write_table(coordinate_table(result, decimals), stream, fixed=fixed)


def write_for_spreadsheet(result: Result, stream: BinaryIO, decimals: int | None = None) -> None:
    """With the mark by which Excel knows UTF-8, and with no text that starts a formula."""
    table = coordinate_table(result, decimals)
    for name in table.keys() & {"id", "point", "time", "until"}:
        table[name] = np.array([escape_formula(text) for text in table[name]], dtype=object)
    stream.write(codecs.BOM_UTF8)
    write_table(table, stream, line_end="\r\n", fixed=column_decimals(result.network, decimals))


def write_pnezd(result: Result, stream: BinaryIO, decimals: int | None = None) -> None:
    """Point, northing (y), easting (x), elevation, description; only points that have a place."""
    table = coordinate_table(result, decimals)
    table.setdefault("z", np.zeros(len(result.ids)))
    placed = result.status != Status.UNLOCATED
    table = {name: table[name][placed] for name in ("id", "y", "x", "z", "status")}
    fixed = column_decimals(result.network, decimals)
    write_table(table, stream, header=False, line_end="\r\n", number=_without_exponent, fixed=fixed)


def write_residuals(result: Result, stream: BinaryIO) -> None:
    for start, stop in spans(len(result.residuals), 1 << 20):
        write_table(residual_table(result, slice(start, stop)), stream, header=start == 0)


def write_delays(result: Result, stream: BinaryIO) -> None:
    write_table(delay_table(result), stream)


def write_table(
    table: Table,
    stream: BinaryIO,
    *,
    header: bool = True,
    line_end: str = "\n",
    number: Callable[[float], str] = repr,
    fixed: Decimals | None = None,
) -> None:
    """`number` spells the numbers of all columns but those with `fixed` decimals."""
    spellings = {name: f"{{:.{count}f}}".format for name, count in (fixed or {}).items()}
    if header:
        stream.write((",".join(table) + line_end).encode())
    for batch in batches(table):
        columns = [_fields(column, spellings.get(name, number)) for name, column in batch.items()]
        lines = line_end.join(map(",".join, zip(*columns, strict=True))) + line_end
        stream.write(lines.encode(errors="backslashreplace"))


def _fields(column: np.ndarray, number: Callable[[float], str]) -> list[str]:
    values = cells(column)
    if column.dtype.kind == "f":
        return ["" if value is None else number(value) for value in values]
    spelt = {value: "" if value is None else csv_cell(str(value)) for value in set(values)}
    return [spelt[value] for value in values]


def _without_exponent(value: float) -> str:
    return np.format_float_positional(value, trim="0")
