"""Where a network lies on the Earth, and how lengths on its map grid differ from the ground's.

A tape measures the straight line between two points. A grid shows them dropped onto the ellipsoid,
which shortens that line by R / (R + height), and then projected, which stretches it by a scale that
changes with the place, and in some systems with the direction.

Heights are taken as heights above the ellipsoid. Each 6 m between it and the geoid is 1 ppm.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from edmstudio.network.model import Network
from edmstudio.network.units import METRES
from edmstudio.runtime.arrays import Array, Indices

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WGS84 = "EPSG:4326"
_SAME_FOOT = 1e-5  # The two feet differ by 2e-6. On a grid in survey feet, "ft" means those.
_PROBE_METRES = 100.0  # Long against rounding in the projection, short against the Earth's curve.
_PROBE_DIRECTIONS = 16
_AREA_MARGIN = 0.1  # Degrees. A site on the border of a zone is not worth a warning.


@dataclass(frozen=True)
class Grid:
    """A projected system, for positions in a network's unit."""

    system: "CRS"
    """Without its vertical part."""
    metres: float
    """In the network's unit."""

    def native(self, positions: Array) -> tuple[Array, Array]:
        """x and y in the system's own unit."""
        ratio = self.metres / self.system.axis_info[0].unit_conversion_factor
        x, y = positions[:, :2].T * (ratio if abs(ratio - 1) > _SAME_FOOT else 1.0)
        return x, y

    def radians(self, positions: Array) -> tuple[Array, Array]:
        """Longitude from Greenwich, and latitude, on the system's own datum. NaN off the Earth."""
        geodetic, meridian = self.system.geodetic_crs, self.system.prime_meridian
        assert geodetic is not None and meridian is not None
        angles = np.array(moved(self._inverse, *self.native(positions)))
        angles *= geodetic.axis_info[0].unit_conversion_factor  # French systems count in grads.
        angles[:, ~np.isfinite(angles).all(axis=0)] = np.nan
        offset = meridian.longitude * float(meridian.unit_conversion_factor)
        return angles[0] + offset, angles[1]

    def geocentric(self, positions: Array, heights: Array | float) -> Array:
        """(points, 3): from the Earth's centre, in the network's unit like `heights`."""
        longitude, latitude = self.radians(positions)
        major, squared_eccentricity = _ellipsoid(self.system)
        normal = major / self.metres / np.sqrt(1 - squared_eccentricity * np.sin(latitude) ** 2)
        from_axis = (normal + heights) * np.cos(latitude)
        along_axis = (normal * (1 - squared_eccentricity) + heights) * np.sin(latitude)
        return np.column_stack(
            [from_axis * np.cos(longitude), from_axis * np.sin(longitude), along_axis]
        )

    def scale(self, place: Array) -> float:
        """Grid length over length on the ellipsoid, as a mean over directions.

        It is measured, since PROJ's own factors for Web Mercator are those of a sphere.
        """
        angles = np.arange(_PROBE_DIRECTIONS) * np.pi / _PROBE_DIRECTIONS
        length = _PROBE_METRES / self.metres
        half = length / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
        chords = self.geocentric(place + half, 0.0) - self.geocentric(place - half, 0.0)
        return float(np.mean(length / np.linalg.norm(chords, axis=1)))

    @cached_property
    def _inverse(self) -> "Transformer":
        from pyproj import Transformer

        return Transformer.from_crs(self.system, self.system.geodetic_crs, always_xy=True)


@dataclass(frozen=True)
class Ground:
    """The site of a network whose control is on a map grid."""

    grid: Grid
    projection: float
    """Grid length over length on the ellipsoid, at the middle of the control."""
    height: float | None
    """The mean of the known heights. Without any, the site is taken to lie at 0."""
    factor: float
    """Grid length over ground length: the combined scale factor."""

    def lengths(self, positions: Array, first: Indices, second: Indices) -> Array:
        """The straight distances between rows of grid positions. Without a z, they are level."""
        heights = positions[:, 2] if positions.shape[1] > 2 else self.height or 0.0
        places = self.grid.geocentric(positions, heights)
        lengths: Array = np.linalg.norm(places[first] - places[second], axis=1)
        return lengths


def grid_of(network: Network) -> Grid | None:
    """None unless the network is in a projected system."""
    return _grid(network.crs, network.unit) if network.crs else None


def ground_of(network: Network) -> Ground | None:
    """None without a projected system, and anchors that give a place in it."""
    grid, middle = grid_of(network), _middle(network)
    if grid is None or middle is None:
        return None
    projection = grid.scale(middle)
    if not 0 < projection < math.inf:
        return None
    height = mean_height(network)
    radius = earth_radius(grid.system, grid.radians(middle)[1][0]) / grid.metres
    return Ground(grid, projection, height, projection * radius / (radius + (height or 0.0)))


def mean_height(network: Network) -> float | None:
    """Of the points whose height is known, each counted once."""
    heights, anchors = network.heights, network.anchors
    known = dict(zip(heights.ids, heights.values.tolist(), strict=True)) if heights else {}
    if anchors and anchors.dim > 2:
        own = zip(anchors.ids, anchors.positions[:, 2].tolist(), strict=True)
        known |= {name: z for name, z in own if not math.isnan(z)}
    return math.fsum(known.values()) / len(known) if known else None


def earth_radius(system: "CRS", latitude: float) -> float:
    """The ellipsoid's mean radius of curvature, in metres, at a latitude in radians."""
    major, squared_eccentricity = _ellipsoid(system)
    flattened = 1 - squared_eccentricity * math.sin(latitude) ** 2
    return major * math.sqrt(1 - squared_eccentricity) / flattened


def outside_area(network: Network) -> str | None:
    """What to tell the user if the control is not where its system is meant to be used."""
    grid, middle = grid_of(network), _middle(network)
    if grid is None or middle is None or _is_in_area(grid, middle):
        return None
    longitude, latitude = np.degrees(grid.radians(middle))[:, 0]
    place = f"at latitude {latitude:.2f}, longitude {longitude:.2f}"
    advice = "Check the system (--crs) and the anchors' unit (--anchor-unit)."
    if _is_in_area(grid, middle[:, ::-1]):
        advice = "With x and y swapped it lies inside, so check the axes (--anchor-axes)."
    return (
        f"The control lies outside the area of use of {grid.system.name}, "
        f"{place if np.isfinite(latitude) else 'at no place on Earth'}. {advice}"
    )


def shift_to_wgs84(network: Network) -> float | None:
    """The `shift_accuracy` of exported longitudes and latitudes, in the network's unit."""
    grid, middle = grid_of(network), _middle(network)
    if grid is None or middle is None:
        return None
    x, y = grid.native(middle)
    accuracy = shift_accuracy(grid.system, WGS84, x[0], y[0])
    return None if accuracy is None else accuracy / grid.metres


def shift_accuracy(source: "CRS | str", target: "CRS | str", x: float, y: float) -> float | None:
    """How good the change of datum between two systems is at a place in the first, in metres.

    None if they share their datum, and infinite if PROJ knows no accuracy, as for a ballpark shift.
    """
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    transformer = Transformer.from_crs(source, target, always_xy=True)
    if not np.isfinite(transformer.transform(float(x), float(y))).all():
        return math.inf
    try:
        accuracy = transformer.get_last_used_operation().accuracy
    except ProjError:  # None is recorded where the only operation changes nothing.
        accuracy = transformer.accuracy
    return math.inf if accuracy < 0 else float(accuracy) or None


def moved(transformer: "Transformer", x: Array, y: Array) -> tuple[Array, Array]:
    """Transformed coordinates. pyproj would take arrays of one point for scalars."""
    new_x, new_y = transformer.transform(x.tolist(), y.tolist())
    return np.array(new_x), np.array(new_y)


@lru_cache(maxsize=8)
def _grid(crs: str, unit: str | None) -> Grid | None:
    from pyproj import CRS

    system = CRS.from_user_input(crs)
    if not system.is_projected:
        return None
    plan = system.sub_crs_list[0] if system.is_compound else system
    metres = float(METRES[unit]) if unit else plan.axis_info[0].unit_conversion_factor
    return Grid(plan, metres)


def _ellipsoid(system: "CRS") -> tuple[float, float]:
    """The major semi-axis in metres, and the squared eccentricity."""
    assert system.ellipsoid is not None
    major, minor = system.ellipsoid.semi_major_metre, system.ellipsoid.semi_minor_metre
    return major, 1 - (minor / major) ** 2


def _middle(network: Network) -> Array | None:
    """(1, 2): the mean of the anchors' known x, and of their known y."""
    if not network.anchors or np.isnan(network.anchors.positions[:, :2]).all(axis=0).any():
        return None
    middle: Array = np.nanmean(network.anchors.positions[:, :2], axis=0, keepdims=True)
    return middle


def _is_in_area(grid: Grid, place: Array) -> bool:
    longitude, latitude = np.degrees(grid.radians(place))[:, 0]
    area = grid.system.area_of_use
    if area is None:
        return bool(np.isfinite(latitude))
    width = (area.east - area.west) % 360 or 360  # An area may cross the 180th meridian.
    return bool(
        (longitude - area.west + _AREA_MARGIN) % 360 <= width + 2 * _AREA_MARGIN
        and area.south - _AREA_MARGIN <= latitude <= area.north + _AREA_MARGIN
    )
