"""Columns of cells as lengths in one unit."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edmstudio.formats.reading.journal import quoted
from edmstudio.formats.reading.text.cells import WIDEST, Cells
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.floats import parse_floats
from edmstudio.formats.reading.values.numbers import Length, Marks, choose_marks, parse_length
from edmstudio.formats.reading.values.units import convert
from edmstudio.runtime.arrays import Array, Indices, Mask


def _marks_for(table: Table, cells: Sequence[str], witnesses: Sequence[str]) -> Marks:
    """What the decimal mark is in this table, judged by a sample of cells."""
    marks = choose_marks(cells, witnesses, table.separator)
    unsettled = marks.guessed or None in (marks.comma_groups, marks.point_groups)
    if table.options.decimal:
        marks = Marks.stated(table.options.decimal)
    elif table.hints.decimal and unsettled:
        hinted = Marks.stated(table.hints.decimal)
        points = hinted.point_groups if marks.point_groups is None else marks.point_groups
        marks = Marks(hinted.comma_groups, points)
    if marks.point_groups is not False and table.stores_fractions:
        marks = Marks(marks.comma_groups, False, marks.guessed)
    has_commas = any("," in cell for cell in cells)
    is_comma = marks.point_groups or (has_commas and marks.comma_groups is False)
    table.preview.detected["decimal"] = "comma" if is_comma else "point"
    if marks.guessed:
        value = LengthReader(table, marks, unit_in_cells([marks.guessed])).read_one(
            marks.guessed, 0
        )
        table.note(
            f"{quoted(marks.guessed)} was read as {value:g}. If that is wrong, set the decimal "
            f"mark (--decimal {'point' if is_comma else 'comma'}).",
            "decimal",
        )
    return marks


def note_negative_depths(table: Table, heights: Array) -> None:
    """Some loggers write a depth of 18 as -18, which would turn the site upside down."""
    if (heights > 0).any() and not (heights < 0).any():
        table.note("the depths are negative, so the points lie above 0. If not, head them z.")


def unit_in_cells(cells: Sequence[str]) -> str | None:
    """The unit that most cells carry."""
    units = Counter(length.unit for cell in cells if (length := parse_length(cell)) and length.unit)
    if units.keys() == {"ft", "in"}:
        return "ft"
    return units.most_common(1)[0][0] if units else None


@dataclass
class LengthReader:
    """Turns cells into floats, exactly. Plain numbers are read together, the rest one by one."""

    table: Table
    marks: Marks
    unit: str | None
    """Of the result. A cell that carries another is converted."""
    bare_unit_known: bool = True
    """False if `unit` was only seen in cells, so that a bare number may be in any."""
    unit_option: str = "unit"

    @classmethod
    def for_sample(
        cls,
        table: Table,
        cells: Sequence[str],
        unit: str | None,
        witnesses: Sequence[str] = (),
        unit_option: str = "unit",
    ) -> "LengthReader":
        """A reader for cells like these, in `unit` or else in the unit that they carry."""
        carried = unit_in_cells(cells)
        marks = _marks_for(table, cells, witnesses)
        reader = cls(table, marks, unit or carried, bool(unit or not carried), unit_option)
        if reader.unit:
            table.preview.detected[unit_option] = reader.unit
        return reader

    @classmethod
    def aside(
        cls,
        table: Table,
        cells: Sequence[str],
        unit: str | None,
        witnesses: Sequence[str],
        unit_option: str = "unit",
    ) -> "LengthReader":
        """As `for_sample`, for a lesser column such as the sigmas. The preview is left alone."""
        detected = dict(table.preview.detected)
        reader = cls.for_sample(table, cells, unit, witnesses, unit_option)
        table.preview.detected = detected
        return reader

    def read(self, cells: Cells, lines: Indices) -> tuple[Array, Mask]:
        """The values, NaN where a cell has none, and which cells are text."""
        values = self._read_plain(cells.unquoted())
        is_text = np.zeros(len(cells), dtype=bool)
        odd = np.flatnonzero(np.isnan(values) & (cells.sizes > 0))
        if len(odd):
            firsts, places = cells[odd].distinct()
            each = zip(cells[odd[firsts]].texts(), lines[odd[firsts]].tolist(), strict=True)
            found = [self.read_one(text, line) for text, line in each]
            values[odd] = np.array(found, dtype=float)[places]
            is_text[odd] = np.array([value is None for value in found])[places]
        return values, is_text

    def _read_plain(self, cells: Cells) -> Array:
        """The values of the cells that hold a bare number, and NaN for the others."""
        if not self.bare_unit_known:
            return np.full(len(cells), np.nan)
        text = cells.padded.tobytes()
        if self.marks.point_groups is not False:
            text = text.replace(b".", b"?")
        if self.marks.comma_groups is False:
            text = text.replace(b",", b".")
        values = parse_floats(np.frombuffer(text, cells.padded.dtype))
        values[cells.sizes > WIDEST] = np.nan
        return values

    def read_one(self, cell: str, line: int) -> float | None:
        """One cell's value; None if it is text."""
        length = parse_length(cell)
        if length is None:
            return None
        value = self._settled(length, cell, line)
        bare = not length.unit and 0 < value < math.inf
        if (length.unit and not self.unit) or (bare and not self.bare_unit_known):
            flag = self.unit_option.replace("_", "-")
            cause = f"some numbers carry a unit and others do not, such as {quoted(cell)}"
            remedy = f"Set the unit of the bare numbers (--{flag})."
            raise self.table.question(self.unit_option, cause, remedy, line)
        if (length.unit, self.unit) == ("ft", "us-ft"):
            return value
        return convert(value, length.unit, self.unit)

    def _settled(self, length: Length, cell: str, line: int) -> float:
        if not length.thousands:
            return length.value
        mark, grouped = length.thousands
        groups = self.marks.groups(mark)
        if groups is None:
            cause = f"{quoted(cell)} can be {length.value:g} or {grouped:g}"
            remedy = "Set the decimal mark (--decimal comma or --decimal point)."
            raise self.table.question("decimal", cause, remedy, line)
        return grouped if groups else length.value
