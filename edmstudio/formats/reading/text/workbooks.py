"""The sheets of xlsx, xls and ods workbooks, as rows of text."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO, Any

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.text.sources import Source
from edmstudio.network.errors import InputError

_XLSX_COLUMN = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)\d+"[^>]*(?<!/)>(?!</)')
_XLSX_ROW = re.compile(rb'r="[A-Z]+(\d{1,9})"[^>]*(?<!/)>(?!</)')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ />][^>]*)")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,12})"')


class Sheet:
    """One sheet, held in memory by calamine."""

    def __init__(self, sheet: Any, number: int) -> None:
        self.number = number
        self.name: str = sheet.name
        self.height: int = sheet.end[0] + 1
        self._sheet = sheet

    @cached_property
    def stores_fractions(self) -> bool:
        """False if all its numbers with decimals were entered as text."""
        values = (value for row in self._sheet.iter_rows() for value in row)
        return any(isinstance(value, float) and not value.is_integer() for value in values)

    def rows(self) -> Iterator[Row]:
        """Rows with the spreadsheet's numbers. A cell merged downwards stands in all its rows."""
        top, left = self._sheet.start
        merged: dict[int, list[tuple[int, int]]] = {}
        for (row, column), (last_row, last_column) in self._sheet.merged_cell_ranges or ():
            if column == last_column:
                merged.setdefault(row, []).append((column - left, last_row))
        carried: dict[int, tuple[str, int]] = {}
        for number, values in enumerate(self._sheet.iter_rows()):
            if number < top:
                continue
            cells = list(map(_as_text, values))
            for column, last_row in merged.get(number, ()):
                if 0 <= column < len(cells):
                    carried[column] = cells[column], last_row
            for column, (text, last_row) in carried.items():
                if number <= last_row:
                    cells[column] = text
            yield Row(number + 1, cells)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).replace("\0", "").strip()


def open_sheets(source: Source, tick: Callable[[], None]) -> list[Sheet]:
    """The visible sheets that hold anything."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with source.open() as stream, _explaining_damage(source):
        _check_size(stream, source, tick)
        stream.seek(0)
        workbook = CalamineWorkbook.from_filelike(stream)
        names = [
            about.name
            for about in workbook.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
        ]
    sheets = []
    for number, name in enumerate(names, 1):
        tick()
        with _explaining_damage(source):
            sheet = workbook.get_sheet_by_name(name)
        if sheet.end is not None:
            sheets.append(Sheet(sheet, number))
    return sheets


@contextmanager
def _explaining_damage(source: Source) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        expected = (
            CalamineError,
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            RuntimeError,
            ValueError,
        )
        # A panic in calamine's Rust arrives as a BaseException of no importable class.
        if not isinstance(error, expected) and type(error).__name__ != "PanicException":
            raise
        cause = "the file is not a workbook, or is damaged or protected by a password"
        remedy = "Open it in a spreadsheet program, and save it again as xlsx or CSV."
        raise InputError(cause, remedy, source.name) from None


def _check_size(stream: IO[bytes], source: Source, tick: Callable[[], None]) -> None:
    """Calamine unpacks without limit and stores each sheet as a full rectangle, so look first."""
    size = stream.seek(0, 2)
    limits.check(size, limits.WORKBOOK_BYTES, "bytes in a workbook", source.name)
    stream.seek(0)
    if stream.read(2) != b"PK":
        return
    with zipfile.ZipFile(stream) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check(size, limits.WORKBOOK_BYTES, "bytes in an unpacked workbook", source.name)
        cells = 0
        for member in archive.infolist():
            is_ods = member.filename == "content.xml"
            if is_ods or re.search(r"worksheets/[^/]*\.xml$", member.filename):
                with archive.open(member) as xml:
                    cells += (_ods_cells if is_ods else _xlsx_cells)(_whole_tags(xml, tick))
        what = "cells, counted from A1 to each sheet's last filled row and column"
        limits.check(cells, limits.SHEET_CELLS, what, source.name)


def _whole_tags(xml: IO[bytes], tick: Callable[[], None]) -> Iterator[bytes]:
    rest = b""
    while chunk := xml.read(2**19):
        tick()
        chunk = rest + chunk
        cut = chunk.rfind(b"<", -4096)
        chunk, rest = (chunk[:cut], chunk[cut:]) if cut > 0 else (chunk, b"")
        yield chunk
    yield rest


def _xlsx_cells(chunks: Iterator[bytes]) -> int:
    width = height = 0
    for chunk in chunks:
        for letters in set(_XLSX_COLUMN.findall(chunk)):
            places = enumerate(reversed(letters[:5]))
            width = max(width, sum((letter - 64) * 26**place for place, letter in places))
        height = max(height, *map(int, _XLSX_ROW.findall(chunk)), 0)
    return width * height


def _ods_cells(chunks: Iterator[bytes]) -> int:
    total = width = height = row = column = 0
    for chunk in chunks:
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeat = int(match[1]) if (match := _ODS_REPEAT.search(attributes)) else 1
            if tag == b"table":
                total += width * height
                width = height = row = 0
            elif tag == b"table-row":
                row, column = row + repeat, 0
            else:
                column += repeat
                if b"office:" in attributes:
                    width, height = max(width, column), row
    return total + width * height
