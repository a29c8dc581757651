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

from edmstudio.formats.reading.units import unit_named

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
    sample = {cell: length for cell in cells if (length := parse_length(cell))}
    lengths = [length for length in sample.values() if 0 < abs(length.value) < math.inf]
    proven = {length.decimal for length in lengths} - {None}
    proven = proven or {length.decimal for cell in witnesses if (length := parse_length(cell))}
    point, comma = "." in proven, "," in proven

    def open_cells(mark: str) -> list[str]:
        return [
            cell for cell, each in sample.items() if each.thousands and each.thousands[0] == mark
        ]

    def by_size(mark: str) -> bool | None:
        """Thousands or not, by which is of the size of the numbers that leave no doubt."""
        sure = [abs(each.value) for each in lengths if not each.thousands and each.value != -1]
        unsure = [abs(sample[cell].value) for cell in open_cells(mark)]
        if not sure or not unsure:
            return None
        ratio = statistics.median(sure) / statistics.median(unsure)
        return True if ratio > 50 else False if ratio < 20 else None

    commas, points = open_cells(","), open_cells(".")
    if comma and not point:
        sized = by_size(".")
        # Where the size says that 1.234 is a small number, the marks are mixed: ask.
        return Marks(False, False if separator is None else sized or None)
    if point:
        return Marks((by_size(",") or None) if not comma else None, False)
    if commas and points:
        return Marks(None, None)
    if points:
        european = separator == "semicolon" and by_size(".") is True
        return Marks(None, None if european else False)
    if separator == "semicolon":
        return Marks(None if by_size(",") else False, False)
    sized = by_size(",")
    if commas and sized is None and separator != "comma":
        return Marks(False, False, commas[0])
    return Marks(sized, False, commas[0] if sized is not None else None)
