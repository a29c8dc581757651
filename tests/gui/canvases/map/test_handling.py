"""The map under the pointer and the keys."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication, QMenu

from edmstudio.checks.findings import Alternative, Suggestion
from edmstudio.gui.canvases.map.look import Layer, PointColour
from edmstudio.gui.canvases.map_view import MapView
from edmstudio.gui.theme import LIGHT
from tests.gui.canvases.support import (
    LEFT,
    LINKS,
    SITE,
    click,
    count,
    drag,
    hover,
    lattice,
    look_at,
    result_of,
    spot,
    wheel,
)

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
ROOM = {
    "A": (0, 0, 0),
    "B": (8, 0, 0),
    "C": (8, 6, 0),
    "D": (0, 6, 3),
    "P": (3, 2, 1),
    "Q": (6, 4, 2),
}


@pytest.fixture
def choices(view):
    """Each selection that the user makes, as ids and reading numbers."""
    made = []

    def note(nodes, readings):
        ids = view.canvas.picture.shown.network.ids
        made.append((sorted(ids[node] for node in nodes), readings.tolist()))

    view.selection_changed.connect(note)
    return made


def test_clicks_select_add_and_clear(site, choices):
    click(site.canvas, "P")
    assert count(site.canvas, LIGHT.selection, spot(site.canvas, "P"), 12) > 20
    click(site.canvas, "Q", CONTROL)
    click(site.canvas, (1.5, 1), CONTROL)
    click(site.canvas, "P", CONTROL)
    click(site.canvas, (4, 5.5))
    assert choices == [(["P"], []), (["P", "Q"], []), (["P", "Q"], [0]), (["Q"], [0]), ([], [])]
    assert count(site.canvas, LIGHT.selection) == 0


def test_a_selection_from_outside_is_drawn_but_not_announced(qtbot, site, choices):
    site.set_selection([1, 999], [2, 999])
    assert count(site.canvas, LIGHT.selection, spot(site.canvas, "P"), 12) > 20
    assert choices == []
    qtbot.keyClick(site.canvas, Qt.Key.Key_Escape)
    assert choices == [([], [])]


@pytest.mark.parametrize("with_button", [False, True])
def test_a_band_takes_points_and_the_readings_between_them(site, choices, with_button):
    if with_button:
        site.controls.select.trigger()
    before = spot(site.canvas, "A")
    corners = spot(site.canvas, (5, 6.3)), spot(site.canvas, (8.4, -0.2))
    drag(site.canvas, *corners, Qt.KeyboardModifier.NoModifier if with_button else SHIFT)
    assert choices == [(["B", "C", "Q"], [4, 5])]
    assert spot(site.canvas, "A") == before


def test_a_line_stands_for_all_readings_of_its_pair(view, choices):
    result = result_of(links=[*LINKS, ("P", "A"), ("A", "P")])
    view.set_result(replace(result, rejected=np.arange(8) == 6))
    card = hover(view.canvas, (1.5, 1))
    assert card[1] == "Measured 3.606 m, mean of 3 readings"
    assert "Rejected: 1 of 3" in card
    click(view.canvas, (1.5, 1))
    assert choices == [([], [0, 6, 7])]


def test_hover_gives_names_as_they_are_and_values(view):
    name = "<b>東京</b> & co"
    links = [(a, name if b == "P" else b) for a, b in LINKS]
    view.set_result(result_of(SITE | {name: (3, 2)}, links, residuals=np.full(6, -0.0125)))
    card = [name, "Located", "x 3.000   y 2.000 m", "sx 20 mm   sy 20 mm", "4 readings"]
    assert hover(view.canvas, name) == card
    card = [f"D – {name}", "Measured 5.000 m", "Residual −12.5 mm", "Line 4"]
    assert hover(view.canvas, (1.5, 4)) == card
    assert hover(view.canvas, (4, 5.5)) == []
    x, y = map(float, view.controls.readout.text().split()[1::2])
    assert (x, y) == pytest.approx((4, 5.5), abs=0.03)


def test_ghosts_and_suggestions_can_be_clicked_until_they_are_stale(qtbot, view):
    result = result_of(
        status={"Q": "ambiguous"},
        alternatives=(Alternative(np.array([5]), np.array([[10.0, 4.5]])),),
        suggestions=(Suggestion(4, 5, "settles Q"),),
    )
    view.set_result(result)
    assert hover(view.canvas, (10, 4.5))[:2] == ["Other position of Q", "x 10.000   y 4.500 m"]
    with qtbot.waitSignal(view.ghost_clicked) as ghost:
        click(view.canvas, (10, 4.5))
    assert hover(view.canvas, (2, 5.5))[:2] == ["Measure D – Q", "settles Q"]
    with qtbot.waitSignal(view.suggestion_clicked) as suggestion:
        click(view.canvas, (2, 5.5))
    assert (ghost.args, suggestion.args) == ([0], [4, 5])
    view.set_result(result, stale=True)
    with qtbot.assertNotEmitted(view.suggestion_clicked):
        click(view.canvas, (2, 5.5))


def test_double_click_and_context_menu(qtbot, site, choices):
    with qtbot.waitSignal(site.point_activated) as activated:
        qtbot.mouseDClick(site.canvas.viewport(), LEFT, pos=spot(site.canvas, "P"))
    assert activated.args == [1]
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, spot(site.canvas, "Q"), QPoint(7, 9))
    with qtbot.waitSignal(site.context_menu_requested) as menu:
        QApplication.sendEvent(site.canvas.viewport(), event)
    assert (menu.args, choices[-1]) == ([QPoint(7, 9)], (["Q"], []))


def test_drag_wheel_and_keys_move_the_view(qtbot, site, choices):
    canvas = site.canvas
    home, width = spot(canvas, "P"), (spot(canvas, "B") - spot(canvas, "A")).x()
    drag(canvas, home, home + QPoint(40, -30))
    assert spot(canvas, "P") == home + QPoint(40, -30)
    qtbot.keyClick(canvas, Qt.Key.Key_Right)
    moved = spot(canvas, "P")
    assert moved == home + QPoint(-20, -30)
    wheel(canvas, moved, 2)
    assert (spot(canvas, "P") - moved).manhattanLength() <= 2
    qtbot.keyClick(canvas, Qt.Key.Key_Minus)
    wider = (spot(canvas, "B") - spot(canvas, "A")).x()
    assert wider == pytest.approx(width * 1.25**2 / 1.4, abs=2)
    qtbot.keyClick(canvas, Qt.Key.Key_Home)
    assert (spot(canvas, "P"), choices) == (home, [])


def test_resizing_keeps_the_fit_or_else_the_users_scale(site):
    site.resize(400, 300)
    look_at(site.canvas)
    assert len(site.canvas.picture.frame().visible) == 6
    wheel(site.canvas, spot(site.canvas, "P"), 2)
    scale = site.canvas.picture.frame().scale
    site.resize(700, 250)
    look_at(site.canvas)
    assert site.canvas.picture.frame().scale == pytest.approx(scale)


def test_a_ghost_that_hides_under_its_point_takes_no_click(qtbot, view, choices):
    ghost = Alternative(np.array([5]), np.array([[6.08, 4.5]]))
    view.set_result(result_of(status={"Q": "ambiguous"}, alternatives=(ghost,)))
    with qtbot.assertNotEmitted(view.ghost_clicked):
        click(view.canvas, (6.08, 4.5))
    assert choices == [(["Q"], [])]


def test_the_view_survives_an_edit_but_not_another_network(site):
    wheel(site.canvas, spot(site.canvas, "P"), 2)
    zoomed = spot(site.canvas, "Q")
    edited = result_of(links=[*LINKS, ("P", "Q")])
    site.set_network(edited.network, keep_view=True)
    site.set_result(edited, stale=True)
    assert spot(site.canvas, "Q") == zoomed
    site.set_network(edited.network)
    site.set_result(edited)
    assert len(site.canvas.picture.frame().visible) == 6


def test_millimetres_show_at_millions_of_metres(view):
    places = {name: np.add(place, (6_500_000, 5_400_000)) for name, place in SITE.items()}
    places["Q"] = places["P"] + (0.001, 0)
    view.set_result(result_of(places))
    for _ in range(16):
        wheel(view.canvas, spot(view.canvas, "P"), 2)
    gap = spot(view.canvas, "Q") - spot(view.canvas, "P")
    assert gap.x() == pytest.approx(0.001 * view.canvas.picture.frame().scale, abs=1)
    assert gap.x() > 50
    assert count(view.canvas, LIGHT.located, spot(view.canvas, "Q")) > 40
    assert hover(view.canvas, "Q")[2] == "x 6500003.001   y 5400002.000 m"


def test_reveal_brings_one_of_many_near(view):
    view.set_result(lattice(100))
    view.reveal([1234])
    frame = view.canvas.picture.frame()
    assert 1234 in frame.visible
    assert len(frame.visible) < 600
    assert hover(view.canvas, "1234")[0] == "1234"


def test_three_dimensions_turn_and_have_square_views(qtbot, view):
    view.set_result(result_of(ROOM))
    canvas = view.canvas
    for name, (across, up) in {"Plan": (3, 2), "Front": (3, 1), "Side": (2, 1)}.items():
        view.controls.views[name].trigger()
        step, scale = spot(canvas, "P") - spot(canvas, "A"), canvas.picture.frame().scale
        assert (step.x(), -step.y()) == pytest.approx((across * scale, up * scale), abs=1.5)
    view.controls.views["Front"].trigger()
    near, far = spot(canvas, "B"), spot(canvas, "C")
    assert near == far
    drag(canvas, QPoint(300, 200), QPoint(340, 240))
    parted = spot(canvas, "B") - spot(canvas, "C")
    assert parted.x() > 0 and parted.y() > 0  # The near side follows the hand.
    qtbot.keyClick(canvas, Qt.Key.Key_Down, SHIFT)
    assert (spot(canvas, "B") - spot(canvas, "C")).y() > parted.y()


def test_only_what_has_data_is_offered_and_choices_are_kept(qtbot, view):
    controls, menu = view.controls, QMenu()
    controls.fill_menu(menu)
    assert controls.fit in menu.actions() and not controls.fit.isEnabled()
    view.set_result(result_of())
    assert controls.colours[PointColour.UNCERTAINTY].isEnabled()
    assert not controls.colours[PointColour.ERROR].isEnabled()
    assert not controls.view_menu.menuAction().isEnabled()
    controls.colours[PointColour.UNCERTAINTY].trigger()
    controls.layers[Layer.EDGES].trigger()
    assert hover(view.canvas, (1.5, 1)) == []

    other = MapView()
    qtbot.addWidget(other)
    other.restore_settings({"hidden": 3, "point_colour": None})
    other.restore_settings(view.settings())
    assert other.canvas.picture.look == view.canvas.picture.look
    look_at(view.canvas)
    assert "Uncertainty" in view.canvas.picture.legend
