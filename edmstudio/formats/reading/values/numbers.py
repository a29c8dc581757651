"""Numbers as people write them: with either decimal mark, grouped, with a unit, or left out."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from edmstudio.formats.reading.values.units import unit_named

_MISSING = re.compile(
    r"|[-–—.?*x/]+|[+-]?nan(\(ind\))?|<?n[./]?\s?[ad]\.?>?|nat|null|none|nil|missing|\\n|k\.\s?a\.|"
    r"#[a-zà-ü/0]+[!?]|#n/?[avd]|#+|err(or)?(:\d+)?|fail(ed)?|time ?out|invalid|unknown|undefined|"
    r"no (data|reading|signal|response)|not measured|out of range|-?1\.#(ind|qnan)0*"
)
_INFINITE = re.compile(r"[+-]?(inf(inity)?|∞|1\.#inf0*)")
_LENGTH = re.compile(
    r"([+-]?[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:[ed]([+-]?\d{1,4}))?\s*(\D*)", re.ASCII
)
_FEET_AND_INCHES = re.compile(
    r"(?P<sign>-)?(?:(?P<feet>\d+)\s*(?:'|ft\.?|feet|foot)[\s,-]*)?"
    r"(?P<inches>\d+(?:[.,]\d+)?(?![\d/]))?[\s-]*(?:(?P<part>\d+)/(?P<whole>[1-9]\d*))?"
    r"\s*(?P<mark>\"|''|in\.?|inch|inches)?",
    re.ASCII,
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")
_UNGROUPED = re.compile(r"[+-]?\d*([.,])?\d*")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_TYPOGRAPHY = str.maketrans("−–′’‘´″”“⁄", "--''''\"\"\"/")
_FRACTIONS = re.compile("[¼-¾⅐-⅞]")


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    TEXT = "text"


class Length(NamedTuple):
    """A cell's number. `value` takes a lone mark as the decimal mark; NaN means left out."""

    value: float
    unit: str | None = None
    decimal: str | None = None
    """The decimal mark that this cell proves."""
    thousands: tuple[str, float] | None = None
    """For a cell like 1,234: its mark, and its value if that mark groups thousands."""


@lru_cache(maxsize=2**14)
def parse_length(cell: str) -> Length | None:
    """The number in a cell, or None if the cell is text."""
    if len(cell) > 200:
        return None
    text = re.split(r"\s(?:#|//|%\s)", cell)[0].strip().lower()
    if not text.isascii():
        spaced = _FRACTIONS.sub(r" \g<0>", text.translate(_TYPOGRAPHY))
        if re.search("[²³¹⁰-⁹]", spaced):
            return None
        text = unicodedata.normalize("NFKC", spaced).translate(_TYPOGRAPHY).strip()
    if _MISSING.fullmatch(text):
        return Length(math.nan)
    if _INFINITE.fullmatch(text):
        return Length(-math.inf if text.startswith("-") else math.inf)
    return _decimal(text) or _feet_and_inches(text)


def _decimal(text: str) -> Length | None:
    match = _LENGTH.fullmatch(text)
    if not match:
        return None
    digits, exponent, suffix = match.groups()
    unit = unit_named(suffix)
    if suffix and not unit:
        return None
    power = f"e{exponent or 0}"
    if plain := _UNGROUPED.fullmatch(digits):
        value = float(digits.replace(",", ".") + power)
        if not exponent and _EITHER_WAY.fullmatch(digits):
            return Length(value, unit, None, (plain[1], float(digits.replace(plain[1], ""))))
        return Length(value, unit, plain[1])
    if grouped := _GROUPED.fullmatch(digits):
        value = float(digits.replace(grouped[1], "").replace(",", ".") + power)
        return Length(value, unit, grouped[2] or {",": ".", ".": ","}.get(grouped[1]))
    return None


def _feet_and_inches(text: str) -> Length | None:
    match = _FEET_AND_INCHES.fullmatch(text)
    if not match or not (match["inches"] or match["part"]) or not (match["feet"] or match["mark"]):
        return None
    inches = float((match["inches"] or "0").replace(",", "."))
    inches += int(match["part"]) / int(match["whole"]) if match["part"] else 0
    sign = -1 if match["sign"] else 1
    if match["feet"]:
        return Length(sign * (int(match["feet"]) + inches / 12), "ft")
    return Length(sign * inches, "in")


def kind_of(cell: str) -> Kind:
    length = parse_length(cell)
    if length is None:
        return Kind.TEXT
    return Kind.MISSING if math.isnan(length.value) else Kind.NUMBER


def is_number(cell: str) -> bool:
    return kind_of(cell) is Kind.NUMBER


def is_text(cell: str) -> bool:
    return kind_of(cell) is Kind.TEXT


def value_of(cell: str) -> float:
    """A cell's number for the purpose of detection; NaN if it has none."""
    length = parse_length(cell)
    return length.value if length else math.nan


def is_whole(cell: str) -> bool:
    """Whether a cell could be a point's number: whole, not negative, and with no unit."""
    length = parse_length(cell)
    if not length or length.unit or (length.thousands and length.thousands[0] == ","):
        return False
    return length.value >= 0 and length.value.is_integer()


@dataclass(frozen=True)
class Marks:
    """What the marks mean in cells like 1,234 and 1.234: True for thousands, None for unknown."""

    comma_groups: bool | None = False
    point_groups: bool | None = False
    guessed: str | None = None
    """A cell whose meaning was chosen on weak grounds."""

    def groups(self, mark: str) -> bool | None:
        return self.comma_groups if mark == "," else self.point_groups

    @classmethod
    def stated(cls, decimal: str) -> "Marks":
        return cls(comma_groups=decimal == "point", point_groups=decimal == "comma")


def choose_marks(cells: Iterable[str], witnesses: Iterable[str], separator: str | None) -> Marks:
    """Settle the marks from a sample of one quantity, and from the table's other numbers."""
    sample = {
        cell: length
        for cell in cells
        if (length := parse_length(cell)) and 0 < abs(length.value) < math.inf
    }
    proven = {length.decimal for length in sample.values()} - {None}
    proven = proven or {length.decimal for cell in witnesses if (length := parse_length(cell))}
    commas, comma_groups = _open_cells(sample, ",")
    points, point_groups = _open_cells(sample, ".")
    # Where a mark is proven and the size speaks for the other one too, they are mixed: ask.
    if "." in proven:
        return Marks(None if "," in proven else comma_groups or None, False)
    if "," in proven:
        return Marks(False, point_groups or None)
    if commas and points:
        return Marks(None, None)
    if separator == "semicolon":
        if point_groups and len(sample) > len(points) + 1:
            return Marks(False, True, points[0])
        return Marks(None if points or comma_groups else False, None if point_groups else False)
    if commas and comma_groups is None and separator != "comma":
        return Marks(False, False, commas[0])
    return Marks(comma_groups, False, None if comma_groups is None else commas[0])


def _open_cells(sample: dict[str, Length], mark: str) -> tuple[list[str], bool | None]:
    """The cells like 1,234, and whether they are thousands, by the size of the other numbers."""
    cells = [cell for cell, each in sample.items() if each.thousands and each.thousands[0] == mark]
    sure = [abs(each.value) for each in sample.values() if not each.thousands and each.value != -1]
    if not sure or not cells:
        return cells, None
    ratio = statistics.median(sure) / statistics.median(abs(sample[cell].value) for cell in cells)
    return cells, True if ratio > 50 else False if ratio < 20 else None
