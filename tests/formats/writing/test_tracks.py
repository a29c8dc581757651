import csv
import json
import re
from dataclasses import replace

import ezdxf
import numpy as np
import openpyxl
import pytest
from pyproj import Transformer

from edmstudio.formats.exporting import export
from edmstudio.formats.positions import track_lines
from edmstudio.formats.project import Project, Run, load_project, save_project
from edmstudio.formats.reading.api import read_points
from edmstudio.formats.writing.facts import fit_facts
from edmstudio.formats.writing.summary import summarize
from edmstudio.formats.writing.tables import coordinate_table
from edmstudio.network.errors import InputError
from tests.formats.results import make_result
from tests.formats.tracks import path_of, tracked_result

LOCATED = [0, 1, 4]


def rows_of(result, path, format=None):
    export(result, path, format)
    with path.open(encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def test_positions_have_their_point_and_time_and_a_stop_its_end(tmp_path):
    rows = rows_of(tracked_result(), tmp_path / "out.csv")
    assert [[row[name] for name in ("id", "point", "time", "until")] for row in rows[2:5]] == [
        ["C", "", "", ""],
        ["=T@0.0", "=T", "0.0", "0.05"],
        ["=T@0.1", "=T", "0.1", ""],
    ]
    assert "until" not in coordinate_table(tracked_result(stop=False))
    assert coordinate_table(make_result()).keys().isdisjoint({"point", "time", "until"})


def test_they_read_back_under_their_ids(tmp_path):
    result = tracked_result()
    export(replace(result, network=replace(result.network, crs=None)), tmp_path / "out.csv")
    points = read_points(tmp_path / "out.csv")
    assert points.ids[-1] == "=T@0.4" and list(points.positions[-1]) == list(path_of(5)[-1])


def test_a_moving_points_name_is_no_formula_in_a_spreadsheet(tmp_path):
    assert rows_of(tracked_result(), tmp_path / "out.csv", "csv-spreadsheet")[3]["point"] == "'=T"
    export(tracked_result(), tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["Coordinates"]
    cells = {title.value: cell for title, cell in zip(sheet[1], sheet[5], strict=True)}
    assert [(cells[name].value, cells[name].data_type) for name in ("point", "time")] == [
        ("=T", "s"),
        ("0.0", "s"),
    ]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_drawing_has_a_polyline_through_the_located_positions(tmp_path, dim):
    export(tracked_result(dim=dim), tmp_path / "out.dxf")
    drawing = ezdxf.readfile(tmp_path / "out.dxf")
    assert not drawing.audit().has_errors
    [line] = drawing.modelspace().query('*[layer=="TRACKS"]')
    corners = line.get_points("xy") if dim == 2 else line.points()
    np.testing.assert_array_equal(list(corners), path_of(5, dim)[LOCATED])
    assert len(drawing.modelspace().query('TEXT[layer=="LABELS"]')) == 7


def test_the_rounds_of_a_long_track_are_on_layers_that_start_switched_off(tmp_path):
    export(tracked_result(60), tmp_path / "out.dxf")
    drawing = ezdxf.readfile(tmp_path / "out.dxf")
    labels = drawing.modelspace().query("TEXT")
    on_show = [label.dxf.text for label in labels if drawing.layers.get(label.dxf.layer).is_on()]
    assert on_show == ["A", "B", "C", "=T@0.0"] and len(labels) == 62


def test_geojson_has_a_line_with_a_time_for_each_corner(tmp_path):
    export(tracked_result(), tmp_path / "out.geojson")
    *points, line = json.loads((tmp_path / "out.geojson").read_bytes())["features"]
    assert points[-1]["properties"].items() >= {"point": "=T", "time": "0.4"}.items()
    assert line["geometry"]["type"] == "LineString"
    assert line["properties"] == {
        "point": "=T",
        "times": ["0.0", "0.1", "0.4"],
        "end_times": ["0.05", "0.1", "0.4"],
    }
    back = Transformer.from_crs(4326, 32632, always_xy=True)
    corners = list(back.itransform(line["geometry"]["coordinates"]))
    np.testing.assert_allclose(corners, path_of(5)[LOCATED], rtol=0, atol=1e-6)


def test_no_line_joins_frames_or_stands_on_one_position():
    result = tracked_result(8)
    free = replace(result, network=replace(result.network, anchors=None))
    parts = np.array([1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3])
    lines = track_lines(replace(free, parts=parts))
    assert [nodes.tolist() for _, nodes in lines] == [[3, 4], [7, 8, 9]]


def test_a_device_has_one_delay(tmp_path):
    result = tracked_result()
    rows = rows_of(result, tmp_path / "delays.csv", "delays")
    assert [(row["id"], float(row["delay"])) for row in rows][2:] == [("C", 0), ("=T", 0.1)]
    assert summarize(result)["calibration"]["delays"] == {"=T": 0.1}
    assert "(1 estimated)" in fit_facts(result)["Delays"]


def test_the_summary_and_the_report_say_which_columns_were_used(tmp_path):
    result = tracked_result()
    summary = summarize(result)
    assert summary["used_columns"] == ["'<b>range' as the distance"]
    assert summary["unused_columns"] == ["rssi", "column 5"]
    export(result, tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text()
    facts = dict(re.findall("<dt>(.*)</dt><dd>(.*)</dd>", page))
    assert facts["Columns used"] == "&#39;&lt;b&gt;range&#39; as the distance"
    assert facts["Columns not used"] == "rssi, column 5"
    assert (facts["Points"], facts["Moving points"]) == ("4", "=T: 1 stop and 4 rounds")
    assert ">until</th>" in page


def test_the_map_of_an_hours_track_is_small_and_names_only_anchors_and_stops(tmp_path):
    export(tracked_result(36_000, name="T"), tmp_path / "out.svg")
    picture = (tmp_path / "out.svg").read_text()
    texts = re.findall(">([^<]*)</text>", picture)
    assert {"A", "track"} <= set(texts) and [text for text in texts if "@" in text] == ["T@0.0"]
    assert len(picture) < 200_000


def test_a_project_keeps_times_tracks_and_the_moving_points(tmp_path):
    result = tracked_result()
    network = result.network
    save_project(Project(network, result.options, runs=(Run("1", result),)), tmp_path / "p")
    project = load_project(tmp_path / "p")
    assert project.runs[0].result.network is project.network
    assert project.options.moving == ("=T",)
    assert vars(project.network.tracks) == vars(network.tracks)
    assert project.network.unused_columns == network.unused_columns
    np.testing.assert_array_equal(project.network.times, network.times)
    np.testing.assert_array_equal(project.network.stamps, network.stamps)


@pytest.mark.parametrize(
    ("part", "name", "value", "cause"),
    [
        ("tracks", "times", ("0.0",), "tracks"),
        ("tracks", "ids", tuple("vwxyz"), "tracks"),
        ("tracks", "ids", ("=T@0.0",) * 5, "tracks"),
        ("tracks", "points", ("A",) * 5, "tracks"),
        ("network", "times", np.full(15, np.inf), "times"),
        ("network", "stamps", np.array([b"1"]), "readings"),
        ("options", "moving", (), "moving points"),
    ],
)
def test_a_project_whose_tracks_make_no_sense_is_refused(tmp_path, part, name, value, cause):
    result = tracked_result()
    parts = {"network": result.network, "options": result.options, "tracks": result.network.tracks}
    parts[part] = replace(parts[part], **{name: value})
    network = replace(parts["network"], tracks=parts["tracks"])
    save_project(Project(network, parts["options"]), tmp_path / "p")
    with pytest.raises(InputError, match=f"its {cause} make no sense"):
        load_project(tmp_path / "p")
