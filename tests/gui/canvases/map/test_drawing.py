"""What the map shows of a result, judged by its pixels and its words."""

import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from PySide6.QtGui import QImage

from edmstudio.checks.findings import Finding
from edmstudio.formats.project import FloorPlan
from edmstudio.gui.canvases.map.look import Layer, PointColour
from edmstudio.gui.theme import DARK, LIGHT
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points
from tests.gui.canvases.support import (
    LINKS,
    SITE,
    channels,
    coloured,
    count,
    hover,
    lattice,
    look_at,
    quartered_png,
    result_of,
    result_on,
    spot,
    wheel,
)


def words(view):
    look_at(view.canvas)
    return view.canvas.picture.caption, view.canvas.picture.legend


def show_only(view, *layers):
    view.restore_settings({"hidden": [layer.name for layer in Layer if layer not in layers]})


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=lambda theme: theme.name)
def test_each_status_has_its_colour_and_its_shape(view, theme):
    places, links = SITE | {"R": (2, 4)}, [*LINKS, ("P", "R")]
    view.set_result(result_of(places, links, status={"Q": "ambiguous", "R": "unlocated"}))
    view.set_theme(theme)
    show_only(view, Layer.LEGEND)
    colours = {"A": theme.anchor, "P": theme.located, "Q": theme.ambiguous, "R": theme.unlocated}
    marks = [coloured(view.canvas, colours[name], spot(view.canvas, name)) for name in colours]
    assert all(mark.sum() > 10 for mark in marks)
    assert all(np.sum(one != other) > 15 for one, other in combinations(marks, 2))
    assert words(view)[1] == ["Anchor", "Located", "Ambiguous", "Not located"]
    assert hover(view.canvas, "R") == [
        "R",
        "Not located: the measurements do not fix it",
        "1 reading",
    ]


@pytest.mark.parametrize("deviation", [0.4, 0.002])
def test_an_ellipse_has_the_size_and_direction_that_the_legend_states(view, deviation):
    along = np.array([np.cos(0.5), np.sin(0.5)])
    covariances = np.zeros((6, 2, 2))
    covariances[1] = deviation**2 * (0.99 * np.outer(along, along) + 0.01 * np.eye(2))
    view.set_result(result_of(covariances=covariances))
    show_only(view, Layer.LEGEND)
    without = channels(look_at(view.canvas))
    show_only(view, Layer.LEGEND, Layer.ELLIPSES)
    rows, columns = np.nonzero((channels(look_at(view.canvas)) != without).any(axis=2)[:-60])
    centre = spot(view.canvas, "P")
    reach = np.column_stack([columns - centre.x(), centre.y() - rows]) @ along
    stated = next(key for key in words(view)[1] if "95%" in key)
    factor = float(stated.split()[-1].rstrip("×")) if "enlarged" in stated else 1
    assert (factor > 1) == (deviation < 0.1)
    expected = 2.45 * deviation * factor * view.canvas.picture.frame().scale
    assert np.ptp(reach) / 2 == pytest.approx(expected, abs=1.5)


def test_rejected_and_switched_off_readings_stand_out(view):
    result = result_of(rejected=np.arange(6) == 0)
    network = replace(result.network, enabled=np.arange(6) != 3)
    view.set_result(replace(result, network=network))
    assert count(view.canvas, LIGHT.danger, spot(view.canvas, (1.5, 1))) > 3
    assert count(view.canvas, LIGHT.danger, spot(view.canvas, (1.5, 4))) == 0
    assert "Rejected" in hover(view.canvas, (1.5, 1))
    assert "Switched off" in hover(view.canvas, (1.5, 4))


def test_an_unlocated_part_lies_in_a_box_beside_the_map(view):
    places = SITE | {"X": (3, 3), "Y": (5, 3), "Z": (4, 5)}
    result = result_of(
        places,
        [*LINKS, ("X", "Y"), ("Y", "Z"), ("Z", "X")],
        status=dict.fromkeys("XYZ", "unlocated"),
        parts=np.array([1] * 6 + [2] * 3),
    )
    view.set_result(result)
    x, y, z = (spot(view.canvas, name) for name in "XYZ")
    assert x.x() > spot(view.canvas, "C").x() + 40 and y.x() < view.canvas.width()
    assert (y - x).x() == pytest.approx((x - z).y(), abs=1)
    assert [aside.title for aside in view.canvas.picture.shown.asides] == ["Not located"]


def test_free_parts_meet_the_truth_each_in_its_own_frame(view):
    places, links = SITE | {"X": (3, 3), "Y": (5, 3), "Z": (4, 5)}, [*LINKS, *pairwise("XYZX")]
    view.set_result(result_of(places, links, anchors="", parts=np.array([1] * 6 + [2] * 3)))
    view.set_truth(Points.from_mapping(places | {"X": (23, 3), "Y": (21, 3), "Z": (22, 1)}))
    assert count(view.canvas, LIGHT.truth) == 0
    assert view.canvas.picture.shown.reference.rmsd < 1e-12
    assert [aside.title for aside in view.canvas.picture.shown.asides] == ["Part 2, own frame"]


def test_a_stale_result_is_faded_and_says_so(view):
    view.set_result(result_of(), stale=True)
    assert count(view.canvas, LIGHT.located) == 0
    assert words(view)[0].startswith("Out of date")
    assert hover(view.canvas, "P")[1] == "Located (out of date)"


def test_a_poor_fit_is_written_on_the_map_and_a_mere_mirror_is_not(view):
    for code, caption in (("poor-fit", "Poor fit"), ("mirror", "")):
        view.set_result(result_of(findings=(Finding(code, "..."),)))
        assert words(view)[0] == caption


def test_truth_gives_error_lines_the_rmsd_and_colours(site):
    site.set_truth(Points.from_mapping(SITE | {"Q": (5, 4.5)}))
    assert words(site)[0] == "RMSD 0.707 m"
    assert count(site.canvas, LIGHT.truth, spot(site.canvas, (5.5, 4.5))) > 5
    assert "1 m from the truth" in hover(site.canvas, "Q")
    site.controls.colours[PointColour.ERROR].trigger()
    assert count(site.canvas, LIGHT.sequential[0], spot(site.canvas, "P")) > 30
    assert count(site.canvas, LIGHT.sequential[-1], spot(site.canvas, "Q")) > 30


def test_edges_take_the_colour_of_their_residual(view):
    view.set_result(result_of(residuals=np.array([0.1, 0, 0, -0.1, 0, 0])))
    view.controls.residuals.trigger()
    assert count(view.canvas, LIGHT.diverging[-1], spot(view.canvas, (1.5, 1))) > 10
    assert count(view.canvas, LIGHT.diverging[0], spot(view.canvas, (1.5, 4))) > 10


def test_a_large_network_shows_every_point_and_its_faults_and_details_on_zooming(view):
    result = lattice(150)
    status = np.where(np.arange(150**2) == 7000, "ambiguous", result.status)
    view.set_result(
        replace(result, status=status, rejected=np.arange(len(result.rejected)) == 9001)
    )
    canvas = view.canvas
    assert "Zoom in for measurements and ellipses" in words(view)[1]
    assert count(canvas, LIGHT.located) >= 0.99 * 150**2
    assert count(canvas, LIGHT.ambiguous, spot(canvas, "7000")) > 10
    assert [lines.numbers.tolist() for lines in canvas.picture.edge_lines] == [[9001]]
    wheel(canvas, spot(canvas, "7000"), 12)
    assert not any("Zoom in" in key for key in words(view)[1])
    in_view = np.isin(result.network.pairs, canvas.picture.frame().visible).all(axis=1)
    assert set(np.flatnonzero(in_view)) <= set(canvas.picture.edge_lines[0].numbers)


@pytest.mark.parametrize(
    "layout",
    [
        np.zeros((3, 2)),
        np.zeros((3, 3)),
        np.array([[0, 0], [1e-9, 0], [2e-9, 0]]),
        np.array([[0, 0, 0], [0, 0, 1e12], [0, 0, 2e12]]),
        np.array([[0, 0], [np.nan, np.nan], [np.inf, 1]]),
        np.full((3, 2), np.nan),
    ],
)
def test_layouts_with_no_area_and_networks_with_no_readings_are_drawn(view, layout):
    network = Network(("a", "b", "c"), np.zeros((0, 2), np.int32), np.zeros(0))
    view.set_network(network)
    assert words(view)[0].startswith("Not solved yet")
    view.set_result(result_on(network, layout))
    for notches in (300, -600):
        wheel(view.canvas, view.canvas.rect().center(), notches)
        look_at(view.canvas)
    view.zoom_to_fit()
    assert (count(view.canvas, LIGHT.located) > 0) == np.isfinite(layout).any()


def test_a_floor_plan_is_turned_onto_its_two_points_and_not_mirrored(site):
    # The image's top edge runs up the line x = 2, so its rows run to the right.
    site.set_floor_plan(FloorPlan(quartered_png(), ((0, 0), (200, 0)), ((2, 0), (2, 6)), 1.0))
    show_only(site, Layer.FLOOR_PLAN)
    for place, colour in {(2.4, 0.8): "red", (4.5, 5): "lime", (2.4, 5): "white"}.items():
        assert count(site.canvas, colour, spot(site.canvas, place), 2) == 25
    site.set_floor_plan(None)
    assert count(site.canvas, "red") == 0


def test_images_hold_what_is_on_the_screen(view, tmp_path):
    name = "<b>Köln</b>"
    view.set_result(result_of(SITE | {name: (3, 4)}, [*LINKS, ("A", name)]))
    centre = spot(view.canvas, "P")
    for suffix in ("png", "SVG", "pdf"):
        view.save_image(tmp_path / f"map.{suffix}")
    image = QImage(tmp_path / "map.png")
    assert image.size() == view.canvas.size() * 2
    assert image.pixelColor(centre * 2).name() == LIGHT.located
    drawing = ElementTree.parse(tmp_path / "map.SVG")
    texts = {text.text for text in drawing.iterfind(".//{*}text")}
    assert {name, "P", "Anchor", "1 m"} <= texts
    assert not drawing.findall(".//{*}image")
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
    for wrong in (tmp_path / "map.xyz", tmp_path / "missing" / "map.png"):
        with pytest.raises(InputError):
            view.save_image(wrong)
        assert not wrong.exists()
