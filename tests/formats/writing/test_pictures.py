import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.image import imread

from edmstudio.formats.exporting import export
from edmstudio.formats.writing import report
from edmstudio.formats.writing.figures import draw_map
from tests.formats.results import IDS, PLACES, make_result

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text.strip())


def test_the_map_has_each_point_in_its_place_on_equal_axes():
    draw_map(replace(make_result(3), suggestions=()), figure := Figure(layout="constrained"))
    plan, front = figure.axes
    for axes, columns in ((plan, [0, 1]), (front, [0, 2])):
        drawn = {each.get_label(): each.get_offsets() for each in axes.collections}
        places = np.vstack([drawn["anchor"], drawn["located"], drawn["ambiguous"]])
        np.testing.assert_array_equal(places, PLACES[:6, columns])
        assert axes.get_aspect() == 1
    [ellipses] = (each for each in plan.collections if isinstance(each, EllipseCollection))
    assert "95% ellipse, enlarged 2 times" in plan.get_legend_handles_labels()[1]
    shape = ellipses.get_widths()[0], ellipses.get_heights()[0], ellipses.get_angles()[0]
    assert shape == pytest.approx((0.4, 0.2, 30))


def test_in_svg_text_stays_text(tmp_path):
    result = make_result()
    export(result, tmp_path / "map.svg")
    texts = texts_of((tmp_path / "map.svg").read_bytes())
    assert set(texts) >= {*IDS[:6], result.verdict, "1 unlocated, not drawn", "x (m)"}
    assert "lost" not in texts


def test_png_and_pdf_are_pictures(tmp_path):
    export(make_result(), tmp_path / "map.png")
    export(make_result(), tmp_path / "map.pdf")
    pixels = np.round(255 * imread(tmp_path / "map.png"))
    assert pixels.shape[1] == 1800
    assert (pixels[:, :, :3] == (0x00, 0x72, 0xB2)).all(axis=2).sum() > 200
    pdf = (tmp_path / "map.pdf").read_bytes()
    assert pdf.startswith(b"%PDF-") and b"/Count 1" in pdf


def test_the_report_is_whole_in_one_file_and_text_stays_text(tmp_path):
    result = make_result()
    export(result, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    headings = {"Findings", "Input", "Settings", "Coordinates", "Rejected readings", "Residuals"}
    figures = {"500000.333", "5600006.000", "0.036", "1.500"}
    assert set(page.texts) >= {*IDS, *headings, *figures, result.verdict, "<i>site.csv"}
    assert page.texts.count("x") == 1  # The heading, and not the inside of a <b>.
    assert not page.tags & {"script", "link", "i"}
    drawn, plots = (link.removeprefix("data:image/svg+xml;base64,") for link in page.links)
    assert "東京" in texts_of(base64.b64decode(drawn))
    assert "residual (m)" in texts_of(base64.b64decode(plots))


def test_a_long_report_keeps_the_doubtful_points_and_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_ROWS", 2)
    monkeypatch.setattr(report, "_picture", lambda draw: "")
    export(make_result(), tmp_path / "report.html")
    texts = Page(tmp_path / "report.html").texts
    assert {"ambiguous", "unlocated"} <= set(texts) and "anchor" not in texts
    assert any(text.startswith("Of 7 rows, 2 are shown") for text in texts)
