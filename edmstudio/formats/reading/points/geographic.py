"""Latitude and longitude, and the plane that they are projected onto."""

import math
import re
from typing import TYPE_CHECKING

import numpy as np

from edmstudio.formats.reading.journal import Question
from edmstudio.formats.reading.values.numbers import parse_length
from edmstudio.network.ground import WGS84, earth_radius, moved
from edmstudio.runtime.arrays import Array

if TYPE_CHECKING:
    from pyproj import CRS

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


def middle(degrees: Array) -> tuple[float, float]:
    """The mean longitude and latitude, also of points on both sides of the 180th meridian."""
    turns = np.exp(1j * np.radians(degrees[:, 0]))
    return float(np.degrees(np.angle(turns.mean()))), float(degrees[:, 1].mean())


def local_plane(longitude: float, latitude: float, height: float = 0.0) -> tuple[str, float]:
    """A transverse Mercator plane in metres, and its scale k = (R + height) / R.

    It is true to scale at this place and height, so that its x and y are ground coordinates. A
    national grid differs from the ground by up to 1 m a km.
    """
    radius = earth_radius(parse_crs(WGS84), math.radians(latitude))
    scale = round(1 + height / radius, 10)
    plane = (
        f"+proj=tmerc +lat_0={latitude:.6f} +lon_0={longitude:.6f} +k={scale:.12g} +x_0=0 +y_0=0 "
        "+datum=WGS84 +units=m +no_defs"
    )
    return plane, scale


def raised(plane: str, height: float) -> tuple[str, float]:
    """A `local_plane` at another height, and the factor by which that stretches x and y."""
    terms = dict(re.findall(r"\+(\w+)=(\S+)", plane))
    higher, scale = local_plane(float(terms["lon_0"]), float(terms["lat_0"]), height)
    return higher, scale / float(terms["k"])


def transform(positions: Array, source: str, target: str) -> Array:
    """East and north, or longitude and latitude, in another system. Heights and gaps stay."""
    from pyproj import Transformer

    systems = parse_crs(source).to_2d(), parse_crs(target).to_2d()
    transformer = Transformer.from_crs(*systems, always_xy=True)
    rows, new = ~np.isnan(positions[:, 0]), positions.copy()
    new[rows, 0], new[rows, 1] = moved(transformer, positions[rows, 0], positions[rows, 1])
    return new
