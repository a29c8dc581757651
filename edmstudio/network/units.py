"""The size of each unit that a network may be in."""

import math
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


MIXED_UP = {
    float(METRES[one] / METRES[other]): (other, one)
    for larger, smaller in (
        ("cm", "mm"), ("m", "mm"), ("m", "cm"), ("m", "ft"), ("m", "in"), ("ft", "in"),
        ("in", "cm"),
        ("in", "mm"), ("ft", "cm"), ("ft", "mm"), ("mi", "km"),
    )
    for one, other in ((larger, smaller), (smaller, larger))
}  # fmt: skip
"""For each factor by which coordinates may be too large for distances: the units of the two."""
_NEAR_RATIO = 0.1


def mixed_up_units(ratio: float) -> tuple[str, str] | None:
    """The units of the coordinates and the distances, if the first are `ratio` times too large."""
    nearest = min(MIXED_UP, key=lambda factor: abs(math.log(ratio / factor)))
    return MIXED_UP[nearest] if abs(math.log(ratio / nearest)) < _NEAR_RATIO else None
