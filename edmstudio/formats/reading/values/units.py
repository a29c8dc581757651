"""Units of length: their sizes, their spellings, and conversion between them."""

from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from edmstudio.network.units import METRES
from edmstudio.runtime.arrays import Array

Lengths = TypeVar("Lengths", float, Array)


class Unit(NamedTuple):
    label: str
    metres: Fraction
    spellings: str


UNITS = {
    "m": Unit("metres", METRES["m"], "meter meters metre metres metros metri mtr м 米"),
    "cm": Unit("centimetres", METRES["cm"], "centimeter centimeters centimetre centimetres см"),
    "mm": Unit("millimetres", METRES["mm"], "millimeter millimeters millimetre millimetres мм"),
    "km": Unit("kilometres", METRES["km"], "kms kilometer kilometers kilometre kilometres км"),
    "ft": Unit("feet", METRES["ft"], "feet foot ift intlft ' ′ ’"),
    "us-ft": Unit(
        "US survey feet",
        METRES["us-ft"],
        "usft ftus sft usfeet usfoot ussurveyft ussurveyfeet ussurveyfoot surveyft surveyfeet "
        "surveyfoot feetus footus",
    ),
    "in": Unit("inches", METRES["in"], "inch inches \" ″ ” '' ′′"),
    "yd": Unit("yards", METRES["yd"], "yds yard yards"),
    "mi": Unit("miles", METRES["mi"], "mile miles"),
}
FINE_UNITS = ("mm", "cm", "in")
"""A sigma or a height is often given in these, beside distances that are not."""
_SPELLED = {word: name for name, unit in UNITS.items() for word in (name, *unit.spellings.split())}
_TIMES = {
    "ns": "ns nsec nanosecond nanoseconds",
    "ps": "ps psec picosecond picoseconds",
    "µs": "μs us usec microsecond microseconds",
    "ticks": "tick ticks dtu dwt",
}
TIME_SPELLED = {word: name for name, words in _TIMES.items() for word in words.split()}
_PUNCTUATION = str.maketrans("", "", " .-_()[]")


def unit_named(text: str) -> str | None:
    """The key of `UNITS` that `text` spells, as in "Metres", "[mm]" or "US survey ft"."""
    return _SPELLED.get(text.casefold().translate(_PUNCTUATION))


def length_or_time_named(text: str) -> str | None:
    """As `unit_named`, or else the key of `flight.METRES_FLOWN` that `text` spells."""
    return unit_named(text) or TIME_SPELLED.get(text.casefold().translate(_PUNCTUATION))


def convert(lengths: Lengths, unit: str | None, target: str | None) -> Lengths:
    """Lengths in another unit; unchanged if either unit is unknown.

    The ratio is applied as a fraction, so that 3606 mm is exactly the float 3.606 m.
    """
    if unit is None or target is None or unit == target:
        return lengths
    ratio = UNITS[unit].metres / UNITS[target].metres
    with np.errstate(over="ignore"):
        return lengths * ratio.numerator / ratio.denominator
