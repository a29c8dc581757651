import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QDialogButtonBox

from edmstudio.formats.project import FloorPlan
from edmstudio.gui.dialogs.floor_plan import FloorPlanDialog
from edmstudio.network.model import Points
from tests.gui.canvases.support import LEFT, SITE, look_at, quartered_png, shown


@pytest.fixture
def image(tmp_path):
    (tmp_path / "plan.png").write_bytes(quartered_png())
    return tmp_path / "plan.png"


def point_at(qtbot, dialog, column, row):
    look_at(dialog.view)
    place = dialog.view.mapFromScene(dialog.box.mapViewToScene(QPointF(column, row)))
    qtbot.mouseClick(dialog.view.viewport(), LEFT, pos=place)


def can_accept(dialog):
    return dialog.buttons.button(QDialogButtonBox.StandardButton.Ok).isEnabled()


def test_two_clicks_place_an_image_by_known_points(qtbot, image):
    dialog = shown(qtbot, FloorPlanDialog(None, Points.from_mapping(SITE), None, "m"))
    dialog.open_image(image)
    assert dialog.hint.text().startswith("Click where A is")
    point_at(qtbot, dialog, 20, 80)
    assert dialog.hint.text().startswith("Click where C is") and not can_accept(dialog)
    point_at(qtbot, dialog, 100, 20)
    assert can_accept(dialog)
    plan = dialog.plan()
    assert (plan.image, plan.map_points) == (image.read_bytes(), ((0, 0), (8, 6)))
    assert np.array(plan.pixel_points) == pytest.approx(np.array([[20, 80], [100, 20]]), abs=0.5)


def test_coordinates_can_be_typed_and_must_differ(qtbot, image):
    dialog = shown(qtbot, FloorPlanDialog(None, None, None, None))
    dialog.open_image(image)
    for tie, column in zip(dialog.pins, (20, 150), strict=True):
        point_at(qtbot, dialog, column, 50)
        qtbot.keyClicks(tie.x, "5400000,25")
        qtbot.keyClicks(tie.y, "7")
    assert not can_accept(dialog) and "must lie apart" in dialog.hint.text()
    qtbot.keyClicks(dialog.pins[1].y, "0")
    assert dialog.plan().map_points == ((5_400_000.25, 7), (5_400_000.25, 70))


@pytest.mark.parametrize("name", ["notes.png", "missing.png"])
def test_a_file_that_is_no_image_is_named_and_the_plan_is_kept(qtbot, tmp_path, name):
    (tmp_path / "notes.png").write_text("not an image")
    current = FloorPlan(quartered_png(), ((0, 0), (200, 0)), ((2, 0), (2, 6)), 0.4)
    dialog = shown(qtbot, FloorPlanDialog(None, None, current, "m"))
    dialog.open_image(tmp_path / name)
    assert dialog.hint.text().startswith(f"{name} cannot be read")
    assert dialog.plan() == current
