"""An Excel workbook: coordinates, residuals, delays and findings. Text is never a formula."""

import io
import tempfile
import traceback
from collections.abc import Callable, Iterable
from typing import Any, BinaryIO

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from edmstudio.formats.exporting import scale_left_out
from edmstudio.formats.writing.facts import fit_facts, input_facts, setting_facts
from edmstudio.formats.writing.rounding import Decimals, column_decimals
from edmstudio.formats.writing.tables import (
    Table,
    coordinate_table,
    delay_table,
    ellipse_table,
    residual_table,
    rows,
)
from edmstudio.pipeline.result import Result

MOST_RESIDUALS = 200_000
"""A sheet would hold five times as many, but take a minute to write."""


def write(result: Result, stream: BinaryIO, decimals: int | None = None) -> None:
    write_book(stream, lambda book: _fill(book, result, decimals))


def write_book(stream: BinaryIO, fill: Callable[[Workbook], None]) -> None:
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            with Workbook(packed, {"constant_memory": True, "tmpdir": scratch}) as book:
                fill(book)
        except FileCreateError as error:
            cause: OSError = error.args[0]
            # These frames hold an open archive, which must close while `packed` still is open.
            traceback.clear_frames(cause.__traceback__)
            raise cause from None
    stream.write(packed.getvalue())


def _fill(book: Workbook, result: Result, decimals: int | None) -> None:
    points = coordinate_table(result, decimals) | ellipse_table(result, decimals)
    _add_table(book, "Coordinates", points, column_decimals(result.network, decimals))
    lines = [("Verdict", result.verdict)]
    for finding in result.findings:
        lines.append((finding.code or "Remark", f"{finding.message} {finding.remedy}".strip()))
    if len(result.residuals) <= MOST_RESIDUALS:
        _add_table(book, "Residuals", residual_table(result))
    else:
        lines.append(("Residuals", "They are too many for a worksheet. Export them as CSV."))
    if result.calibration:
        _add_table(book, "Delays", delay_table(result))
    if caveat := scale_left_out(result):
        lines.append(("Remark", caveat))
    lines += (input_facts(result) | setting_facts(result) | fit_facts(result)).items()
    sheet = book.add_worksheet("Findings")
    sheet.set_column(0, 0, 20, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 100, book.add_format({"text_wrap": True}))
    _add_rows(sheet, 0, lines)


def _add_table(book: Workbook, name: str, table: Table, fixed: Decimals | None = None) -> None:
    sheet = book.add_worksheet(name)
    for column, heading in enumerate(table):
        shown = {"num_format": f"{0:.{fixed[heading]}f}"} if fixed and heading in fixed else None
        sheet.set_column(column, column, 15, shown and book.add_format(shown))
    sheet.write_row(0, 0, list(table), book.add_format({"bold": True, "bottom": 1}))
    last = _add_rows(sheet, 1, (row.values() for row in rows(table)))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, last, len(table) - 1)


def _add_rows(sheet: Any, first: int, lines: Iterable[Iterable[Any]]) -> int:
    """Returns the number of the last row."""
    row = first
    for row, values in enumerate(lines, first):
        for column, value in enumerate(values):
            if isinstance(value, int | float):
                sheet.write_number(row, column, value)
            elif value:
                add_text(sheet, row, column, value)
    return row


def add_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    text = text.encode(errors="backslashreplace").decode()  # A file's name may be no Unicode.
    if text.startswith("<r>"):  # XlsxWriter would pass it on as markup.
        sheet.write_rich_string(row, column, *text.partition("r"), *style)
    else:
        sheet.write_string(row, column, text, *style)
