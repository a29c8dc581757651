"""Units of length: their sizes, their spellings, and conversion between them."""

from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from edmstudio.runtime.arrays import Array

Lengths = TypeVar("Lengths", float, Array)


class Unit(NamedTuple):
    label: str
    metres: Fraction
    spellings: str


UNITS = {
    "m": Unit("metres", Fraction(1), "meter meters metre metres metros metri mtr м 米"),
    "cm": Unit("centimetres", Fraction(1, 100), "centimeter centimeters centimetre centimetres см"),
    "mm": Unit(
        "millimetres", Fraction(1, 1000), "millimeter millimeters millimetre millimetres мм"
    ),
    "km": Unit("kilometres", Fraction(1000), "kms kilometer kilometers kilometre kilometres км"),
    "ft": Unit("feet", Fraction(3048, 10000), "feet foot ift intlft ' ′ ’"),
    "us-ft": Unit(
        "US survey feet",
        Fraction(1200, 3937),
        "usft ftus sft usfeet usfoot ussurveyft ussurveyfeet ussurveyfoot surveyft surveyfeet "
        "surveyfoot feetus footus",
    ),
    "in": Unit("inches", Fraction(254, 10000), "inch inches \" ″ ” '' ′′"),
    "yd": Unit("yards", Fraction(9144, 10000), "yds yard yards"),
    "mi": Unit("miles", Fraction(1609344, 1000), "mile miles"),
}
_SPELLED = {word: name for name, unit in UNITS.items() for word in (name, *unit.spellings.split())}
_PUNCTUATION = str.maketrans("", "", " .-_()[]")


def unit_named(text: str) -> str | None:
    """The key of `UNITS` that `text` spells, as in "Metres", "[mm]" or "US survey ft"."""
    return _SPELLED.get(text.casefold().translate(_PUNCTUATION))


def convert(lengths: Lengths, unit: str | None, target: str | None) -> Lengths:
    """Lengths in another unit; unchanged if either unit is unknown.

    The ratio is applied as a fraction, so that 3606 mm is exactly the float 3.606 m.
    """
    if unit is None or target is None or unit == target:
        return lengths
    ratio = UNITS[unit].metres / UNITS[target].metres
    with np.errstate(over="ignore"):
        return lengths * ratio.numerator / ratio.denominator
