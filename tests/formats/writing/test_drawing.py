"""Drawings to scale, measured from the files as a ruler would measure the paper."""

import re
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from edmstudio import InputError, export
from edmstudio.formats.paper import PAPERS, choose_page, read_scale
from tests.formats.results import make_result

MM = 25.4 / 72
SVG = "{http://www.w3.org/2000/svg}"
NUMBER = r"(-?[\d.]+)"


def with_line(unit="m", per_metre=1.0):
    """Its one rejected reading, the only dashed red line, runs 8 m east and 6 m north."""
    result = make_result(unit=unit, crs=None)
    layout = result.layout.copy()
    layout[4] = layout[2] - (8, 6)
    return replace(result, layout=per_metre * layout, alternatives=(), suggestions=())


def first_page(path):
    packed = re.search(rb"stream\n(.*?)endstream", path.read_bytes(), re.S)[1]
    return zlib.decompress(packed).decode("latin-1")


def from_pdf(path):
    """The size of the page and the red line's ends, in mm from the bottom left."""
    data = path.read_bytes()
    size = re.search(rf"/MediaBox \[ 0 0 {NUMBER} {NUMBER}".encode(), data).groups()
    after = re.split(r"0\.83529\d*\s+0\.36862\d*\s+0\s+RG", first_page(path))[1]
    ends = re.search(rf"{NUMBER}\s+{NUMBER}\s+m\s+{NUMBER}\s+{NUMBER}\s+l", after).groups()
    return MM * np.array(size, float), MM * np.array(ends, float).reshape(2, 2)


def from_svg(path):
    root = ElementTree.parse(path).getroot()
    size = np.array([root.get(side).removesuffix("pt") for side in ("width", "height")], float)
    assert np.array(root.get("viewBox").split(), float) == pytest.approx([0, 0, *size])
    line = next(each for each in root.iter(f"{SVG}path") if "#d55e00" in each.get("style", ""))
    ends = np.array(re.findall(NUMBER, line.get("d")), float).reshape(2, 2)
    return MM * size, MM * (ends * (1, -1) + (0, size[1]))


def texts(path):
    return [text.text for text in ElementTree.parse(path).iter(f"{SVG}text")]


@pytest.mark.parametrize(("suffix", "measure"), [("pdf", from_pdf), ("svg", from_svg)])
def test_ten_metres_at_1_to_100_are_100_mm(tmp_path, suffix, measure):
    export(with_line(), path := tmp_path / f"site.{suffix}", scale="1:100")
    size, (start, end) = measure(path)
    assert size == pytest.approx((297, 210), abs=0.01)
    assert start - end == pytest.approx((80, 60), abs=0.01)
    assert np.linalg.norm(start - end) == pytest.approx(100, abs=0.01)


def test_the_scale_and_its_bar_hold_in_any_unit(tmp_path):
    path = tmp_path / "site.svg"
    export(with_line("mm", 1000), path, scale=100, paper="letter", out_unit="ft")
    size, (start, end) = from_svg(path)
    assert size == pytest.approx((279.4, 215.9), abs=0.01)
    assert np.linalg.norm(start - end) == pytest.approx(100, abs=0.01)
    assert {"1:100 on Letter", "ft"} <= set(texts(path))
    paths = ElementTree.parse(path).iter(f"{SVG}path")
    boxes = [re.findall(NUMBER, each.get("d")) for each in paths]
    sides = [MM * np.ptp(np.array(box, float).reshape(4, 2), 0) for box in boxes if len(box) == 8]
    bar = sum(width for width, height in sides if abs(height - 1.6) < 0.01)
    assert "10" in texts(path) and bar == pytest.approx(10 * 304.8 / 100, abs=0.01)


def test_doubt_shows_in_words_and_heights_stand_under_the_names(tmp_path):
    export(make_result(3), path := tmp_path / "site.svg", title="$Site <B>$", out_decimals=1)
    found = texts(path)
    assert {"$Site <B>$", "007 ?", "or 007 ?", "Köln", "102.0", "EPSG:32632"} <= set(found)
    assert "007" not in found and "lost" not in found
    assert "Not located, and not drawn: lost." in " ".join(found)


def test_parts_in_frames_of_their_own_do_not_share_a_sheet(tmp_path):
    result = make_result(anchors=None, crs=None)
    result.parts[3:5] = 2
    export(result, path := tmp_path / "site.svg", scale="auto")
    assert "Köln" not in texts(path)
    assert "Not tied to this part, and not drawn: Köln and 東京." in " ".join(texts(path))


@pytest.mark.parametrize("paper", PAPERS)
def test_auto_is_the_largest_usual_scale_that_fits(paper):
    usual = [5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 2000]
    for extent in ((12e3, 7e3), (7e3, 31e3), (90e3, 0.0)):
        page = choose_page(extent, paper, None)
        assert all(np.divide(extent, page.scale) < page.map_box[2:])
        with pytest.raises(InputError):
            choose_page(extent, paper, usual[usual.index(page.scale) - 1])


def test_a_map_that_does_not_fit_is_told_what_does(tmp_path):
    with pytest.raises(InputError) as caught:
        export(with_line(), path := tmp_path / "site.pdf", scale=20)
    assert "400 × 450 mm" in caught.value.cause and not path.exists()
    ways = re.findall(r"(1:\d+) on (\w+)", caught.value.remedy)
    assert ways == [("1:50", "A4"), ("1:20", "A1")]
    for scale, paper in ways:
        choose_page((8e3, 9e3), paper, read_scale(scale))


def test_a_scale_needs_a_unit(tmp_path):
    result, path = with_line(None), tmp_path / "site.svg"
    with pytest.raises(InputError, match="needs the unit"):
        export(result, path, scale=100)
    export(result, path, scale=1, unit="cm")
    assert np.ptp(from_svg(path)[1], axis=0) == pytest.approx((80, 60), abs=0.01)


def test_scales_as_people_write_them():
    written = [
        "1:100",
        100,
        "1 / 100",
        "1:1,250",
        "1:1.000",
        "1:2.5",
        "5:1",
        0.125,
        "0.125",
        "AUTO",
    ]
    assert list(map(read_scale, written)) == [
        100,
        100,
        100,
        1250,
        1e3,
        2.5,
        0.2,
        0.125,
        0.125,
        None,
    ]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        *(("a.pdf", {"scale": bad}, "is no scale") for bad in ("1:0", "0:1", -5, "nan", "big", "")),
        ("a.pdf", {"paper": "B5"}, "no paper"),
        ("a.png", {"scale": 100}, "only for PDF and SVG"),
        ("a.pdf", {"out_decimals": 2}, "only for coordinates"),
        ("a.csv", {"out_decimals": 1.5}, "no number of decimals"),
        ("a.csv", {"out_unit": "cubit"}, "no unit"),
        ("a.csv", {"unit": "ft"}, "is in m"),
    ],
)
def test_options_that_mean_nothing_are_refused(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        export(make_result(), tmp_path / name, **options)
