"""Latitude and longitude, and the plane that they are projected onto."""

import re
from typing import TYPE_CHECKING

import numpy as np

from edmstudio.formats.reading.journal import Question
from edmstudio.formats.reading.numbers import parse_length
from edmstudio.formats.reading.units import UNITS
from edmstudio.runtime.arrays import Array

if TYPE_CHECKING:
    from pyproj import CRS

WGS84 = "EPSG:4326"
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}(?:(?:\s*[°º:dD]\s*|\s+){_PART}(?:(?:\s*['′’:m]\s*|\s+){_PART})?)?"
    r"\s*(?:[°º'′’\"″”]|'')?\s*([NSEW]?)",
    re.ASCII,
)


def parse_angle(cell: str) -> float | None:
    """Degrees from 48.2, 48,2 N, or 48° 12' 30.5" N. None if the cell is no angle."""
    match = _ANGLE.fullmatch(cell.replace("−", "-").replace("\xa0", " "))
    if not match or len(cell) > 60:
        length = parse_length(cell)
        return length.value if length and not length.unit else None
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if max(minutes, seconds) > 60:
        return None
    sign = -1 if {before, after} & {"-", "S", "W"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def is_marked_angle(cell: str) -> bool:
    """Whether a cell is an angle with a degree sign or a hemisphere."""
    return ("°" in cell or cell.endswith(tuple("NSEW"))) and bool(_ANGLE.fullmatch(cell))


def parse_crs(text: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    remedy = "Give a code such as EPSG:25832 (--crs)."
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        raise Question(f"{text!r} is no known coordinate system", remedy).about("crs") from None
    if not (crs.is_projected or crs.is_geographic):
        raise Question(f"{crs.name} is neither a map's grid nor in degrees", remedy).about("crs")
    return crs


def unit_of(crs: "CRS") -> str | None:
    """The key of `UNITS` in which a projected system counts."""
    size = crs.axis_info[0].unit_conversion_factor
    return next((name for name, unit in UNITS.items() if abs(unit.metres / size - 1) < 1e-9), None)


def local_plane(degrees: Array) -> str:
    """A transverse Mercator plane in metres, true to scale at the middle of these points.

    A national grid would stretch the anchors against the measured distances by up to 1 m a km.
    """
    turns = np.exp(1j * np.radians(degrees[:, 0]))
    longitude, latitude = np.degrees(np.angle(turns.mean())), degrees[:, 1].mean()
    return (
        f"+proj=tmerc +lat_0={latitude:.6f} +lon_0={longitude:.6f} +k=1 +x_0=0 +y_0=0 "
        "+datum=WGS84 +units=m +no_defs"
    )


def transform(positions: Array, source: str, target: str) -> Array:
    """East and north, or longitude and latitude, in another system. Heights stay."""
    from pyproj import Transformer

    transformer = Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    moved = positions.copy()
    moved[:, 0], moved[:, 1] = transformer.transform(
        positions[:, 0].tolist(), positions[:, 1].tolist()
    )
    return moved


def stretch(degrees: Array, crs: str) -> float:
    """The largest relative error of lengths that a projection makes at these points."""
    from pyproj import Proj

    factors = Proj(parse_crs(crs)).get_factors(degrees[:, 0].tolist(), degrees[:, 1].tolist())
    return float(np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max())
