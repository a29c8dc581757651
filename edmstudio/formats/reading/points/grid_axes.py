"""What a coordinate system says about its axes: their order, their directions and their units.

Within a network, x and y are the system's own coordinates in the order that GIS programs use. That
is east and north in all but the few systems that count westward or southward.
"""

from typing import TYPE_CHECKING

from edmstudio.formats.reading.journal import Question
from edmstudio.formats.reading.values.units import UNITS

if TYPE_CHECKING:
    from pyproj import CRS

MERIDIONAL = ("north", "south")


def unit_of(system: "CRS", axis: int = 0) -> str | None:
    """The key of `UNITS` in which an axis of lengths counts."""
    size = system.axis_info[axis].unit_conversion_factor
    return next((name for name, unit in UNITS.items() if abs(unit.metres / size - 1) < 1e-9), None)


def height_unit(system: "CRS | None") -> str | None:
    """None for a system without heights."""
    if system is None or len(system.axis_info) < 3:
        return None
    if unit := unit_of(system, 2):
        return unit
    cause = f"{system.name} counts heights in {system.axis_info[2].unit_name}, an unknown unit"
    remedy = "Give only the horizontal system (--crs), and head the heights with a unit: z (m)."
    raise Question(cause, remedy).about("crs")


def counts_depths(system: "CRS | None") -> bool:
    return system is not None and system.axis_info[-1].direction == "down"


def directions(system: "CRS") -> tuple[str, str]:
    """Where a network's x and y point. Around a pole they are called east and north."""
    first, second = (axis.direction for axis in system.axis_info[:2])
    if (first in MERIDIONAL) == (second in MERIDIONAL) or (first, second) == ("north", "east"):
        return "east", "north"
    return first, second


def leaves_order_open(system: "CRS", by_letters: bool) -> bool:
    """Whether a surveyor and a GIS would take two columns, headed X and Y or unheaded, differently.

    Gauss-Krüger lists its X, the northing, first. The Swiss grid lists that X second, and Europe's
    equal-area grid lists the northing first but calls it Y.
    """
    meridional = [axis for axis in system.axis_info[:2] if axis.direction in MERIDIONAL]
    if not system.is_projected or len(meridional) != 1:
        return False
    letter = meridional[0].abbrev.upper()
    is_first = system.axis_info[0].direction in MERIDIONAL
    return letter == "X" or (is_first and not (by_letters and letter == "Y"))
