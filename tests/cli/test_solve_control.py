"""Heights, uncertain and partial control, frames and grids, from the files to the outputs."""

import csv
import json
import math
import shutil
from pathlib import Path

import ezdxf
import openpyxl
import pytest
from pyproj import Geod, Transformer

from edmstudio import read_network
from edmstudio.formats.exporting import EXPORTERS
from edmstudio.formats.project import Project, save_project
from edmstudio.network.options import Options

WRECK = Path(__file__).parents[1] / "cases" / "wreck-with-depths"
FINDS = {
    "F1": (3, 2, -17),
    "F2": (6, 4, -19.8),
    "F3": (9, 2.5, -17.6),
    "F4": (4, 5, -19.3),
    "F5": (10, 5, -18),
}
GROUND = {"A": (0, 0), "B": (800, 0), "C": (800, 600), "D": (0, 600), "P": (300, 200)}
"""Metres east and north of 9° E, 50° N, where UTM zone 32 shrinks lengths by 0.9996."""


def degrees(name):
    east, north = GROUND[name]
    bearing = math.degrees(math.atan2(east, north))
    return Geod(ellps="WGS84").fwd(9, 50, bearing, math.hypot(east, north))[:2]


def utm(name):
    return Transformer.from_crs(4326, 32632, always_xy=True).transform(*degrees(name))


@pytest.fixture
def wreck(folder):
    shutil.copytree(WRECK, folder, dirs_exist_ok=True)


@pytest.fixture
def field(folder):
    def write(name, header, rows):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows([header.split(","), *rows])

    lengths = [(name, "P", round(math.dist(GROUND[name], GROUND["P"]), 3)) for name in "ABCD"]
    write("field.csv", "from,to,distance", lengths)
    write("utm.csv", "id,Easting,Northing", [(name, *utm(name)) for name in "ABCD"])
    write("degrees.csv", "id,lon,lat", [(name, *degrees(name)) for name in "ABCD"])


def assert_finds(outcome, within=0.04):
    assert outcome.status == 0
    for name, position in FINDS.items():
        assert outcome.position(name) == pytest.approx(position, abs=within)
        assert outcome.points[name]["status"] == "located"


def test_depths_beside_the_tapes_are_held(solve, wreck):
    outcome = solve("tapes.csv --anchors control.csv --truth truth.csv")
    assert_finds(outcome)
    assert (outcome.points["F2"]["z"], outcome.points["F2"]["sz"]) == ("-19.8", "0.0")
    assert (outcome.codes, outcome.summary["freedom"]) == (set(), 20 - 2 * 5)
    assert outcome.summary["rmsd"] < 0.03


def test_uncertain_control_is_adjusted(solve, wreck):
    words = "--anchor-sigma 0.02 --height-sigma 0.05 --noise-abs 0.01 --keep-outliers"
    outcome = solve(f"tapes.csv --anchors control.csv {words}")
    assert_finds(outcome, 0.06)
    post = outcome.points["CP2"]
    assert post["status"] == "anchor" and 0 < abs(float(post["x"]) - 12) < 0.04
    assert 0.005 < float(post["sx"]) < 0.02 and 0.01 < float(outcome.points["F1"]["sz"]) < 0.05


def test_a_point_known_in_one_axis_is_located_in_the_others(solve, wreck, folder):
    control = folder / "control.csv"
    control.write_text(control.read_text().replace("CP3,12,7,19.4", "CP3,12,,"))
    outcome = solve("tapes.csv --anchors control.csv")
    assert_finds(outcome)
    post = outcome.points["CP3"]
    assert (post["status"], post["x"], post["sx"]) == ("located", "12.0", "0.0")
    assert float(post["y"]) == pytest.approx(7, abs=0.05) and float(post["sy"]) > 0


def test_a_frame_fixes_the_plan_and_the_depths_the_rest(solve, wreck):
    outcome = solve("tapes.csv --frame CP1,CP2,CP3")
    assert_finds(outcome)
    assert outcome.position("CP1") == [0, 0, -18.2] and outcome.points["CP2"]["y"] == "0.0"
    assert "mirror" not in outcome.codes


def test_a_saved_project_solves_as_its_files_do(solve, wreck):
    network = read_network("tapes.csv", "control.csv")
    save_project(Project(network, Options(height_sigma=0.05)), "wreck.edmproj")
    outcome = solve("wreck.edmproj")
    assert_finds(outcome, 0.08)
    assert outcome.out == solve("tapes.csv --anchors control.csv --height-sigma 0.05").out


@pytest.mark.parametrize(
    ("words", "factor"),
    [
        ("utm.csv --crs EPSG:32632", 0.9996),
        ("degrees.csv --crs EPSG:32632", 0.9996),
        ("degrees.csv", 1),
    ],
)
def test_ground_distances_are_reduced_to_the_grid(solve, field, words, factor):
    outcome = solve(f"field.csv --anchors {words}")
    found = [float(outcome.points["P"][name]) for name in ("longitude", "latitude")]
    assert found == pytest.approx(degrees("P"), abs=2e-8, rel=0)  # 2 mm
    assert outcome.summary["grid_factor"] == pytest.approx(factor, abs=1e-7)
    assert outcome.codes == set() and outcome.summary["rms_residual"] < 0.001


def test_grid_distances_are_left_alone(solve, field):
    words = "field.csv --anchors utm.csv --grid-distances --keep-outliers"
    outcome = solve(f"{words} --crs EPSG:32632")
    assert outcome.summary["grid_factor"] is None
    assert outcome.summary["rms_residual"] == pytest.approx(0.0004 * 480, rel=0.1)
    assert "--grid-distances changes nothing" in solve(words).err


def test_every_format_holds_a_point_on_a_grid_with_a_height(solve, field, folder):
    (folder / "heights.csv").write_text("id,z\n" + "".join(f"{name},2\n" for name in GROUND))
    usual = dict.fromkeys(exporter.suffixes[0] for exporter in EXPORTERS.values())
    outputs = " ".join(f"--out out{suffix}" for suffix in usual)
    words = "field.csv --anchors utm.csv --crs EPSG:32632 --heights heights.csv"
    assert solve(f"{words} {outputs} --residuals residuals.csv").status == 0
    expected = pytest.approx((*utm("P"), 2), abs=0.002, rel=0)

    def row(name):
        lines = (folder / name).read_text().splitlines()
        return [float(cell) for cell in next(x for x in lines if x[0] == "P").split(",")[1:4]]

    north, east, up = row("out.pnezd")
    assert row("out.csv") == expected and (east, north, up) == expected
    assert list(openpyxl.load_workbook("out.xlsx")["Coordinates"].values)[2][1:4] == expected
    [point] = ezdxf.readfile("out.dxf").modelspace().query('POINT[layer=="LOCATED"]')
    assert tuple(point.dxf.location) == expected
    geometry = json.loads((folder / "out.geojson").read_bytes())["features"][1]["geometry"]
    assert geometry["coordinates"] == pytest.approx((*degrees("P"), 2), abs=2e-8, rel=0)
    assert "0.9995" in (folder / "out.html").read_text("utf-8").partition("Grid factor")[2][:30]
    for suffix, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        assert (folder / f"out.{suffix}").read_bytes().startswith(start)
    with (folder / "residuals.csv").open() as file:
        assert float(next(csv.DictReader(file))["fitted"]) == pytest.approx(360.555, abs=0.002)
