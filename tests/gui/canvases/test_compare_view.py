from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage

from edmstudio.gui.canvases.compare_view import CompareView
from edmstudio.gui.theme import LIGHT
from tests.gui.canvases.support import (
    LINKS,
    SITE,
    click,
    count,
    drag,
    hover,
    look_at,
    result_of,
    shown,
    spot,
    wheel,
)


@pytest.fixture
def view(qtbot):
    return shown(qtbot, CompareView(), 903, 500)


def together(view, name):
    return (spot(view.left, name) - spot(view.right, name)).manhattanLength() <= 2


def test_both_sides_move_and_select_together_even_after_an_edit(view, tmp_path):
    view.set_runs("one", result_of(), "two", result_of(SITE | {"Q": (7, 4.5)}, LINKS[::-1]))
    assert together(view, "P") and not together(view, "Q")
    home = spot(view.left, "P")
    drag(view.right, home, home + QPoint(30, 20))
    assert spot(view.left, "P") == home + QPoint(30, 20)
    wheel(view.left, home, 1)
    assert together(view, "P") and together(view, "A")
    click(view.left, "P")
    assert count(view.right, LIGHT.selection, spot(view.right, "P"), 12) > 20
    assert (view.left.picture.caption, view.right.picture.caption) == ("one", "two")
    view.save_image(tmp_path / "both.png")
    assert QImage(tmp_path / "both.png").width() == 2 * (view.left.width() + view.right.width())


def test_a_free_map_is_turned_to_match_but_keeps_its_own_coordinates(view):
    first = result_of(anchors="")
    view.set_runs("one", first, "two", replace(first, layout=first.layout[:, ::-1] + 100))
    assert all(together(view, name) for name in SITE)
    assert "turned to match" in view.right.picture.caption
    assert hover(view.right, "P")[2] == "x 102.000   y 103.000 m"


@pytest.mark.parametrize(("shift", "key"), [(1.0, "two"), (0.001, "two, enlarged 200×")])
def test_an_overlay_draws_and_measures_the_differences(view, shift, key):
    view.set_runs("one", result_of(), "two", result_of(SITE | {"Q": (6 - shift, 4.5)}))
    view.overlaid.trigger()
    look_at(view.left)
    assert not view.right.isVisible()
    assert key in view.left.picture.legend
    assert view.left.picture.shown.reference.rmsd == pytest.approx(shift / np.sqrt(2))
    assert count(view.left, LIGHT.series[1], spot(view.left, (5.85, 4.5))) > 3


@pytest.mark.parametrize("order", [1, -1])
def test_runs_of_different_dimensions_can_be_compared(view, order):
    raised = {name: (*place, len(name) + place[0] / 4) for name, place in SITE.items()}
    first, second = [result_of(anchors=""), result_of(raised, anchors="")][::order]
    view.set_runs("one", first, "two", second)
    assert all(count(canvas, LIGHT.located) > 100 for canvas in (view.left, view.right))
    view.overlaid.trigger()
    look_at(view.left)
    assert "RMS difference" in view.left.picture.caption
