"""Lengths on the ground, against geodesics and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS, Transformer

from edmstudio.network.ground import ground_of, outside_area, shift_to_wgs84
from edmstudio.network.model import Network

FIRST, SECOND = np.triu_indices(4, 1)
SURVEY_FOOT = 1200 / 3937


def site(crs, anchors, unit=None, heights=None):
    network = Network.from_arrays("ABC", "BCD", [1, 1, 1], anchors=anchors, heights=heights)
    return replace(network, crs=crs, unit=unit)


def corners(crs, longitude, latitude):
    """Four grid positions up to 700 m apart, and the geodesics between them in metres."""
    system = CRS(crs).to_2d()
    geod = system.get_geod()
    east, north, _ = geod.fwd(
        [longitude] * 4, [latitude] * 4, [0, 80, 170, 250], [300, 400, 350, 9]
    )
    east, north = np.array(east), np.array(north)
    geodesics = geod.inv(east[FIRST], north[FIRST], east[SECOND], north[SECOND])[2]
    if crs == "EPSG:27572":  # in grads
        east, north = east / 0.9, north / 0.9
    forward = Transformer.from_crs(system.geodetic_crs, system, always_xy=True)
    return np.column_stack(forward.transform(east, north)), geodesics


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude", "unit", "per_native", "metres"),
    [
        ("EPSG:25832", 11.5, 48.1, "m", 1, 1),
        ("EPSG:25832", 11.5, 48.1, "mm", 1000, 0.001),
        ("EPSG:3857", 11.5, 60, None, 1, 1),
        ("EPSG:3035", -8, 38, "m", 1, 1),
        ("EPSG:31467", 9.5, 50, "m", 1, 1),
        ("EPSG:2053", 29.5, -26, "m", 1, 1),
        ("EPSG:5513", 15, 50, "m", 1, 1),
        ("EPSG:27572", 1, 47, "m", 1, 1),
        ("EPSG:3031", 100, -80, "m", 1, 1),
        ("EPSG:2263", -74, 40.7, None, 1, SURVEY_FOOT),
        ("EPSG:2263", -74, 40.7, "ft", 1, 0.3048),
        ("EPSG:2263+5703", -74, 40.7, "m", SURVEY_FOOT, 1),
    ],
)
def test_lengths_at_sea_level_are_geodesics(crs, longitude, latitude, unit, per_native, metres):
    positions, geodesics = corners(crs, longitude, latitude)
    positions *= per_native
    network = site(crs, dict(zip("ABCD", positions, strict=True)), unit)
    ground = ground_of(network)
    assert ground.height is None
    assert ground.factor == pytest.approx(ground.projection, rel=1e-14)
    lengths = ground.lengths(positions, FIRST, SECOND)
    np.testing.assert_allclose(lengths * metres, geodesics, atol=2e-5)
    assert outside_area(network) is None


def test_the_scale_on_a_central_meridian_and_the_height_factor():
    ground = ground_of(site("EPSG:32632", {"A": (500_000, 0, 1900), "B": (500_000, 10, 2100)}))
    radius = 6_356_752.314  # The mean radius at the equator is the minor semi-axis.
    assert ground.projection == pytest.approx(0.9996, abs=1e-9)
    assert ground.height == 2000
    assert ground.factor == pytest.approx(0.9996 * radius / (radius + 2000), abs=1e-9)
    level = np.array([[499_750.0, 0], [500_250, 0]])
    expected = 500 / 0.9996 * (1 + 2000 / 6_378_137)
    assert ground.lengths(level, [0], [1])[0] == pytest.approx(expected, abs=1e-5)
    plumb = np.array([[400_000.0, 9000, 10], [400_000, 9000, 130], [np.nan, 0, 0]])
    np.testing.assert_allclose(ground.lengths(plumb, [0, 0], [1, 2]), [120, np.nan], atol=1e-8)


def test_web_mercator_is_scaled_against_the_ellipsoid():
    north = 6_378_137 * math.log(math.tan(math.radians(75)))  # 60° north
    flattened = 1 - 0.00669438 * 0.75
    along, across = 2 * flattened**1.5 / (1 - 0.00669438), 2 * flattened**0.5
    ground = ground_of(site("EPSG:3857", {"A": (0, north)}))
    assert ground.projection == pytest.approx((along + across) / 2, rel=1e-6)


def test_each_known_height_counts_once():
    anchors = {"A": (5e5, 0, 10), "B": (5e5, None, None), "C": (None, None, 20)}
    assert ground_of(site("EPSG:32632", anchors, heights={"A": 99, "D": 60})).height == 30


@pytest.mark.parametrize(
    ("crs", "anchors"),
    [
        (None, {"A": (1, 2)}),
        ("EPSG:4326", {"A": (1, 2)}),
        ("EPSG:32632", None),
        ("EPSG:32632", {"A": (None, None, 3)}),
        ("EPSG:32632", {"A": (1e12, 1e12)}),
    ],
)
def test_no_ground_without_a_place_on_a_grid(crs, anchors):
    assert ground_of(site(crs, anchors)) is None


def test_control_outside_the_area_of_use():
    swapped = outside_area(site("EPSG:31467", {"A": (5_540_000, 3_500_000)}))
    assert swapped.startswith("The control lies outside the area of use")
    assert "--anchor-axes" in swapped
    assert "latitude 0.00, longitude 4.51. Check" in outside_area(site("EPSG:25832", {"A": (0, 0)}))
    assert "no place" in outside_area(site("EPSG:25832", {"A": (1e12, 1e12)}))
    assert outside_area(site("EPSG:2263+5703", {"A": (5e6, 5e6)}))
    for longitude in (178, -179):  # Fiji lies across the 180th meridian.
        assert not outside_area(
            site("EPSG:3460", {"A": corners("EPSG:3460", longitude, -17)[0][0]})
        )


@pytest.mark.parametrize(
    ("crs", "place", "unit", "expected"),
    [
        ("EPSG:32632", (5e5, 5.4e6), "m", None),
        ("EPSG:3857", (5e5, 5.4e6), "m", None),
        ("+proj=tmerc +lat_0=48 +lon_0=11 +datum=WGS84", (0, 0), "m", None),
        ("EPSG:25832", (5e7, 5.4e8), "cm", 100),
        ("EPSG:21781", (6e5, 2e5), "m", 1.5),
        ("+proj=tmerc +lat_0=48 +lon_0=11 +ellps=bessel", (0, 0), "m", math.inf),
    ],
)
def test_the_shift_to_wgs84(crs, place, unit, expected):
    assert shift_to_wgs84(site(crs, {"A": place}, unit)) == expected
