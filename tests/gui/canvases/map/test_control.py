"""How the map shows heights, delays, and control that is weighted or partial."""

from dataclasses import replace

import numpy as np
import pytest

from edmstudio.gui.canvases.compare_view import CompareView
from edmstudio.gui.canvases.map.edges import Edges
from edmstudio.gui.canvases.map.picking import Target, describe
from edmstudio.gui.canvases.map.scene import Role, Scene
from edmstudio.network.model import Heights, Points
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Calibration
from tests.gui.canvases.support import look_at, result_of, result_on, shown


def scene_of(result):
    return Scene(Edges(result.network), "result", result.layout, result)


def tooltip(scene, name):
    return describe(scene, Target("node", scene.network.index[name]))


def test_a_weighted_anchor_has_an_ellipse_and_both_coordinates(view):
    result = result_of(options=Options(anchor_sigma=0.05))
    result.layout[0] += 0.01
    result.covariances[1:] = 0
    assert tooltip(scene_of(result), "A")[1:5] == [
        "Anchor",
        "x 0.010   y 0.010 m",
        "sx 20 mm   sy 20 mm",
        "Given: x 0.000 ± 0.05   y 0.000 ± 0.05 m",
    ]
    view.set_result(result)
    look_at(view.canvas)
    assert any(key.startswith("95% ellipse") for key in view.canvas.picture.legend)


def test_partial_control_is_no_anchor_and_holds_its_part_in_place():
    result = result_of(anchors="")
    partial = Points(("A", "Q"), np.array([[0, np.nan], [np.nan, 4.5]]))
    network = replace(result.network, anchors=partial)
    unsolved = Scene(Edges(network), "sketch", result.layout)
    assert unsolved.roles_present == [Role.BACKDROP]
    assert tooltip(unsolved, "Q")[2] == "Given: y 4.500 m"
    assert not scene_of(replace(result, network=network, parts=np.array([1] * 5 + [2]))).asides


def test_the_part_that_holds_the_frame_stays():
    result = result_of(anchors="", options=Options(frame=("B", "C", "Q")))
    parts = np.array([1 + (name in "BCQ") for name in result.ids])
    assert [aside.title for aside in scene_of(replace(result, parts=parts)).asides] == [
        "Part 1, own frame"
    ]


def test_a_delay_is_in_the_tooltip():
    terms = Calibration(0, np.nan, 1, np.nan, np.full(6, 0.25), np.full(6, 0.03))
    assert "Delay +0.25 m ± 30 mm" in tooltip(scene_of(result_of(calibration=terms)), "P")


def test_runs_with_heights_are_compared_without_tilting_them(qtbot):
    flat = result_of(anchors="")
    layout = np.column_stack([flat.layout, np.arange(6.0)])
    network = replace(flat.network, heights=Heights(flat.ids, layout[:, 2]))
    turned = layout[:, [1, 0, 2]] + [5, 5, 0]
    turned[0, 2] += 1
    view = shown(qtbot, CompareView())
    view.set_runs("1", result_on(network, layout), "2", result_on(network, turned))
    drawn = view.right.picture.shown.positions
    assert drawn == pytest.approx(np.column_stack([flat.layout, turned[:, 2]]))
