"""What makes a 3-D map readable."""

import numpy as np
import pytest

from edmstudio.gui.canvases.map.frame import Camera
from edmstudio.gui.canvases.map.ink import Ink
from edmstudio.gui.canvases.map.look import Layer
from edmstudio.gui.theme import LIGHT
from edmstudio.network.model import Network
from tests.gui.canvases.support import count, look_at, result_of, result_on, spot

WRECK = {"A": (0, 0, -20), "B": (8, 0, -19), "C": (8, 6, -20), "D": (0, 6, -16)}
WRECK |= {"P": (3, 1, -17), "Q": (6, 5, -18)}


@pytest.fixture
def written(monkeypatch):
    """The names and numbers on a map, each with the pixel of its middle."""
    tags, tag = [], Ink.tag

    def record(ink, box, words, colour):
        tags.append((words, box.center().toPoint()))
        tag(ink, box, words, colour)

    def read(canvas):
        look_at(canvas)
        tags.clear()
        canvas.grab()
        return list(tags)

    monkeypatch.setattr(Ink, "tag", record)
    return read


def gap(one, other):
    return np.hypot(*(one - other).toTuple())


@pytest.mark.parametrize(
    ("camera", "places"),
    [
        (Camera(335, 35), {"4": (4, 0, -20), "2": (0, 2, -20), "−18": (0, 6, -18)}),
        (Camera(140, 20), {"4": (4, 6, -20), "2": (8, 2, -20), "−18": (8, 0, -18)}),
    ],
)
def test_each_number_stands_at_its_place_on_a_near_edge(view, written, camera, places):
    view.set_result(result_of(WRECK))
    view.canvas.turn_to(camera, fit=True)
    tags = written(view.canvas)
    assert {"x (m)", "y (m)", "z (m)", *WRECK} <= {words for words, _ in tags}
    for number, place in places.items():
        pixel = spot(view.canvas, place)
        assert min(gap(middle, pixel) for words, middle in tags if words == number) < 25


def test_zoomed_in_the_lines_are_numbered(view, written):
    view.set_result(result_of(WRECK))
    view.canvas.zoom(2.5)
    assert {"x", "y", "z"} <= {words.split()[0] for words, _ in written(view.canvas)}


def test_a_point_drops_to_the_floor_unless_its_place_means_nothing(view):
    view.set_result(result_of(WRECK, status={"Q": "unlocated"}))
    canvas = view.canvas
    below = [spot(canvas, (*canvas.picture.shown.positions[node, :2], -20)) for node in (1, 5)]
    assert canvas.picture.shown.network.ids[1::4] == ("P", "Q")
    before = [count(canvas, LIGHT.background, foot, 3) for foot in below]
    assert "Drop to z = −20 m" in canvas.picture.legend
    view.controls.layers[Layer.DROPS].setChecked(False)
    after = [count(canvas, LIGHT.background, foot, 3) for foot in below]
    assert after[0] > before[0] + 10 and after[1] == before[1]


def test_what_is_farther_is_fainter_but_doubt_never_is(view):
    canvas = view.canvas
    view.set_result(result_of(WRECK))
    view.controls.layers[Layer.ELLIPSES].setChecked(False)
    for azimuth, near, far in ((0, "P", "Q"), (180, "Q", "P")):
        canvas.turn_to(Camera(azimuth, 10), fit=True)
        near, far = (look_at(canvas).pixelColor(spot(canvas, name)) for name in (near, far))
        assert near.lightness() + 20 < far.lightness()
    view.set_result(result_of(WRECK, status={"P": "ambiguous"}))
    canvas.turn_to(Camera(180, -10), fit=True)
    assert look_at(canvas).pixelColor(spot(canvas, "P")).name() == LIGHT.ambiguous.lower()
    assert "seen from below" in canvas.picture.caption


@pytest.mark.parametrize("camera", [Camera(335, 35), Camera(0, 0)])
def test_fit_takes_in_the_ellipsoids(view, camera):
    result = result_of(WRECK)
    result.covariances[:] = np.diag([0.3, 0.3, 3.0]) ** 2
    view.set_result(result)
    canvas = view.canvas
    canvas.turn_to(camera, fit=True)
    look_at(canvas)
    for tip in (-1, 1):
        pixels = canvas.picture.frame().to_pixels(result.layout + np.array([0, 0, tip * 3 * 2.45]))
        assert pixels[1].min() > 0 and pixels[1].max() < canvas.height() - canvas.picture.footer


def test_a_point_that_stands_clear_of_a_crowd_is_named(view, written):
    layout = np.random.default_rng(0).random((600, 3))
    layout[0], layout[1] = (3, 0, 0), layout[2] + 1e-3
    pairs = np.column_stack([np.arange(599), np.arange(1, 600)])
    network = Network(tuple(f"n{node}" for node in range(600)), pairs, np.ones(599))
    view.set_result(result_on(network, layout))
    tags = dict(written(view.canvas))
    assert gap(tags["n0"], spot(view.canvas, "n0")) < 30
    assert "n1" not in tags and "n2" not in tags
