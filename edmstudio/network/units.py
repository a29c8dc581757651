"""The size of each unit that a network may be in."""

from fractions import Fraction

METRES = {
    "m": Fraction(1),
    "cm": Fraction(1, 100),
    "mm": Fraction(1, 1000),
    "km": Fraction(1000),
    "ft": Fraction(3048, 10000),
    "us-ft": Fraction(1200, 3937),
    "in": Fraction(254, 10000),
    "yd": Fraction(9144, 10000),
    "mi": Fraction(1609344, 1000),
}
