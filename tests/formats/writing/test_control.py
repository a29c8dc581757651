"""Weighted anchors, partial control and heights, in every format."""

import json
from dataclasses import replace

import ezdxf
import numpy as np
import openpyxl
import pytest
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from edmstudio.formats.exporting import export
from edmstudio.formats.writing.facts import fit_facts, input_facts, setting_facts
from edmstudio.formats.writing.figures import draw_map
from edmstudio.formats.writing.summary import summarize
from edmstudio.formats.writing.tables import coordinate_table
from edmstudio.network.errors import InputError
from edmstudio.network.model import Heights, Points
from edmstudio.network.options import Options
from tests.formats.results import IDS, PLACES, make_controlled_result, make_result

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")

ADJUSTED = PLACES[1] + 0.03
FACTS = {
    "Anchors": "2",
    "Partial control": "1 point with some axes given",
    "Anchor sigma": "0.02 m to 0.08 m; some held exactly",
    "Heights": "2",
    "Height sigma": "0.1 m",
    "Degrees of freedom": "12",
    "Grid factor": "0.99958432, from the ground to the grid",
}


@pytest.fixture
def written(tmp_path):
    def write(name):
        export(make_controlled_result(), tmp_path / name)
        return tmp_path / name

    return write


def test_the_workbook_and_the_report_state_the_control(written):
    book = openpyxl.load_workbook(written("out.xlsx"))
    assert dict(book["Findings"].values).items() >= FACTS.items()
    _, exact, weighted, partial, *_ = book["Coordinates"].values
    assert exact[4:8] == ("anchor", 0, 0, 0) and partial[4:8] == ("located", 0, 0.01, 0.01)
    assert weighted[1:4] + weighted[-3:] == pytest.approx((*ADJUSTED, 0.1, 0.05, 30), abs=1e-8)
    page = written("out.html").read_text(encoding="utf-8")
    assert all(f">{text}<" in page for pair in FACTS.items() for text in pair)
    assert ">nan<" not in page


def test_a_weighted_anchor_is_drawn_where_it_was_adjusted_to_with_its_ellipse(written):
    weighted, partial, *_ = ezdxf.readfile(written("out.dxf")).modelspace().query("ELLIPSE")
    assert list(weighted.dxf.center) == ADJUSTED.tolist()
    assert (weighted.dxf.major_axis.magnitude, weighted.dxf.ratio) == pytest.approx((0.1, 0.5))
    assert list(partial.dxf.major_axis) == pytest.approx([0, 0.025, 0])
    draw_map(make_controlled_result(), figure := Figure(layout="constrained"))
    [drawn] = (each for each in figure.axes[0].collections if isinstance(each, EllipseCollection))
    np.testing.assert_array_equal(drawn.get_offsets()[:2], [ADJUSTED[:2], PLACES[2, :2]])


def test_point_files_hold_the_result_and_not_the_given_control(written):
    lines = written("out.pnezd").read_text(encoding="utf-8").splitlines()
    assert lines[1].endswith(",5600000.03,500008.03,101.03,anchor")
    assert lines[2].endswith(",5600006.0,500008.0,100.0,located")
    features = json.loads(written("out.geojson").read_bytes())["features"]
    assert features[1]["properties"]["ellipse_major"] == pytest.approx(0.1)
    assert features[2]["geometry"]["coordinates"] == pytest.approx([9, 50.55, 100], abs=0.003)


def test_the_summary_has_the_freedom_and_the_grid_factor():
    results = make_controlled_result(), make_result()
    figures = [(summary["freedom"], summary["grid_factor"]) for summary in map(summarize, results)]
    assert figures == [(12, 0.99958432), (None, None)]
    assert not {"Degrees of freedom", "Grid factor"} & fit_facts(make_result()).keys()


def test_options_stand_in_place_of_the_files_sigmas():
    options = Options(anchor_sigma=0, height_sigma=0.3, frame=IDS[3:6], grid_distances=True)
    result = replace(make_controlled_result(), options=options)
    facts = input_facts(result) | setting_facts(result)
    assert (facts["Anchor sigma"], facts["Height sigma"]) == ("held exactly", "0.3 m")
    assert facts["Frame"] == "Köln at the origin, 東京 on +x, 007 at y > 0"
    assert facts["Distances"] == "given on the grid"


def test_an_anchor_in_plan_is_complete_only_with_its_height():
    plan, heights = Points(IDS[:3], PLACES[:3, :2]), Heights(IDS[2:4], PLACES[2:4, 2])
    assert input_facts(make_result(3, anchors=plan))["Anchors"] == "3"
    assert input_facts(make_result(3, anchors=plan, heights=heights))["Anchors"] == "1"


@pytest.mark.parametrize("anchors", [None, Points(IDS[:1], np.array([[np.nan, np.nan, 100]]))])
def test_heights_alone_give_no_place_on_earth(tmp_path, anchors):
    result = make_result(3, anchors=anchors, heights=Heights(IDS[3:5], PLACES[3:5, 2]))
    facts = input_facts(result)
    assert (facts["Anchors"], facts["Heights"], facts["Height sigma"]) == ("0", "2", "held exactly")
    assert "longitude" not in coordinate_table(result)
    with pytest.raises(InputError, match="place on the Earth is not known"):
        export(result, tmp_path / "out.geojson")
