"""Ground distances with control on a map grid. The truth comes from geocentric coordinates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer
from scipy.spatial.distance import pdist

from edmstudio import Network, localize, read_network
from edmstudio.formats.reading.api import read_points
from edmstudio.network.model import Points
from edmstudio.pipeline.truth import compare_with_truth
from tests.sites import codes

GEOCENTRIC = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def site(crs, height=0.0, relief=0.0, size=500.0, on_grid=False):
    """Twenty points near 9° east, 47° north, read to 3 mm. The first five are anchors."""
    random = np.random.default_rng(0)
    shares = np.r_[
        [[0, 0, 0], [1, 0, 1], [1, 1, 0], [0, 1, 1], [0.5, 0.5, 0.5]], random.random((15, 3))
    ]
    degrees = shares * [size / 76_000, size / 111_000, relief] + [9.0, 47.0, height]
    grid = np.c_[Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees.T[:2])]
    grid = np.c_[grid, degrees[:, 2]] if height or relief else grid
    lengths = pdist(grid if on_grid else np.transpose(GEOCENTRIC.transform(*degrees.T)))
    network = Network.from_arrays(*np.triu_indices(20, 1), lengths + random.normal(0, 0.003, 190))
    anchors = Points(network.ids[:5], grid[:5])
    return replace(network, anchors=anchors, crs=crs, unit="m"), grid, degrees


def plan_error(result, grid):
    return np.linalg.norm(result.positions[:, :2] - grid[:, :2], axis=1).max()


def says(result, words):
    return any(words in finding.message for finding in result.findings)


@pytest.mark.parametrize(
    ("crs", "options", "dim"),
    [
        ("EPSG:32632", {}, 2),
        ("EPSG:32632", {"height": 2000.0}, 2),
        ("EPSG:32632", {"height": 2000.0, "relief": 300.0}, 3),
        ("EPSG:3857", {"height": 500.0, "relief": 100.0}, 3),
        ("EPSG:3035", {"size": 20_000.0}, 2),
    ],
)
def test_ground_distances_are_reduced_and_that_is_said(crs, options, dim):
    network, grid, _ = site(crs, **options)
    result = localize(network, dim=dim)
    assert plan_error(result, grid) < 0.006 * max(result.grid_factor, 1) and not codes(result)
    assert result.rms_residual < 0.0035 and says(result, "reduced to the grid")


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3857"])
def test_grid_distances_are_left_as_they_are(crs):
    network, grid, _ = site(crs, on_grid=True)
    found, told = localize(network), localize(network, grid_distances=True)
    assert says(found, "not reduced") and not says(told, "reduced")
    for result in (found, told):
        assert plan_error(result, grid) < 0.006 and result.grid_factor is None and not codes(result)


def test_latitude_and_longitude_high_up_give_ground_coordinates(tmp_path):
    network, _, degrees = site("EPSG:32632", 2000.0, 60.0)
    rows = (f"{a},{b},{d}\n" for (a, b), d in zip(network.pairs, network.distances, strict=True))
    (tmp_path / "tape.csv").write_text("from,to,distance\n" + "".join(rows))
    rows = (f"{k},{lat:.11f},{lon:.11f},{h}\n" for k, (lon, lat, h) in enumerate(degrees[:5]))
    (tmp_path / "control.csv").write_text("id,latitude,longitude,height\n" + "".join(rows))
    result = localize(read_network(tmp_path / "tape.csv", tmp_path / "control.csv"))
    plane = Transformer.from_crs(4326, result.network.crs, always_xy=True).transform(*degrees.T[:2])
    assert plan_error(result, np.c_[(*plane, degrees[:, 2])]) < 0.006 and not codes(result)
    assert np.abs(pdist(result.positions) - network.distances).max() < 0.012


def test_control_outside_the_area_of_use_is_warned_of():
    result = localize(site("EPSG:32634")[0])
    assert codes(result) == {"anchor-misfit"} and says(result, "outside the area of use")


def test_a_datum_shift_is_stated_only_where_it_is_worse_than_the_survey():
    network = site("EPSG:32632")[0]
    assert says(localize(replace(network, shift_accuracy=2.0)), "good to about 2 m")
    assert not says(localize(replace(network, shift_accuracy=1e-4)), "datum shift")


def test_a_wreck_is_surveyed_with_its_depths():
    folder = Path(__file__).parents[1] / "cases" / "wreck-with-depths"
    network = read_network(folder / "tapes.csv", folder / "control.csv")
    result, truth = localize(network), read_points(folder / "truth.csv", network)
    assert np.nanmax(compare_with_truth(network, result.layout, truth).errors) < 0.05
    assert not codes(result) and result.offset == 0 and "ambiguous" not in result.status


def test_a_room_with_taped_heights_needs_no_anchor(field_data):
    folder = field_data / "wild-uwb-room-3d"
    network = read_network(folder / "measurements.csv", heights=folder / "truth.csv")
    result, truth = localize(network), read_points(folder / "truth.csv", network)
    plan = Points(truth.ids, truth.positions[:, :2])
    assert compare_with_truth(network, result.layout[:, :2], plan).rmsd <= 0.12
