"""Planning by real clicks, and the surveyor's guide up to the file handed over."""

import math
from threading import Event

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from edmstudio.__main__ import main
from edmstudio.formats.plans import forecasting
from edmstudio.runtime.events import Progress
from edmstudio.runtime.resources import resource_path
from tests.gui.planner import Planner
from tests.gui.test_guides import read_columns

SITE = resource_path("examples", "building-site")


@pytest.fixture
def planner(user):
    return Planner(user)


@pytest.fixture
def triangle(planner):
    """Three control points, and P4 within a range of 22 of only P1 and P2."""
    planner.user.click(planner.user.card("Plan"))
    planner.click((5, 5), (35, 5), (20, 34), (20, 9))
    planner.press("Control")
    planner.click("P1", "P2", "P3")
    planner.set(radio_range=22)
    planner.press("Move")
    return planner


def test_flips_ellipses_and_unchecked_links_follow_a_drag(triangle, user):
    planner, picture = triangle, triangle.view.canvas.picture
    assert planner.status("P4") == "ambiguous" and planner.links == {"P1-P4", "P2-P4"}
    assert planner.pixel("P4") and {"Unchecked", "Other position"} <= set(picture.legend)
    assert not planner.window.solve.run.isEnabled()
    before, steps = planner.plan, planner.window.document.undo_stack.count()

    planner.grab("P4")
    planner.move((20, 12))
    planner.move((20, 15))
    user.qtbot.waitUntil(lambda: not picture.shown.stale)
    shown = picture.shown.result
    assert shown.status[3] == "located" and not picture.shown.ghosts and planner.plan is before
    arms = shown.layout[3] - shown.layout[:3]
    arms /= np.linalg.norm(arms, axis=1)[:, None]
    assert shown.covariances[3] == pytest.approx(0.01**2 * np.linalg.inv(arms.T @ arms), abs=1e-7)
    planner.drop((20, 15))
    assert planner.plan.positions[3] == pytest.approx([20, 15], abs=0.1)
    assert planner.window.document.undo_stack.count() == steps + 1

    planner.grab("P4")
    planner.move((10, 10))
    QTest.keyClick(planner.view.canvas, Qt.Key.Key_Escape)
    planner.drop((10, 10))
    assert planner.forecast().layout[3] == pytest.approx([20, 15], abs=0.1)
    user.press("Ctrl+Z")
    assert planner.plan is before and planner.status("P4") == "ambiguous"
    user.press("Ctrl+Z")  # Both keys of the range.
    assert (
        planner.plan.radio_range is None and not planner.view.settings.fields["radio_range"].text()
    )


def test_links_by_hand_and_the_tables(triangle, user):
    planner, points = triangle, triangle.view.points
    planner.press("Link")
    planner.click("P3", "P4")
    planner.grab("P1")
    planner.drop("P2")
    assert planner.links == {"P1-P4", "P2-P4", "P3-P4", "P1-P2"}
    assert planner.status("P4") == "located"
    planner.click("P4", "P1")
    planner.set(radio_range=25)
    assert planner.links == {"P2-P4", "P3-P4", "P1-P2"}

    user.type_in_cell(points, 3, "Point", "Peg")
    user.type_in_cell(points, 0, "x", "4,25")
    user.click_cell(points, 0, "Known")
    planner.press("Move")
    planner.grab("P1")
    planner.drop((10, 10))
    assert planner.plan.positions[0, 0] == 4.25 and "known" in user.reads(planner.window.status)
    user.will_press("OK")
    user.type_in_cell(points, 3, "Point", "P1")
    planner.click("P2")
    user.press("Del")
    assert planner.plan.ids == ("P1", "P3", "Peg") and planner.links == {"P3-Peg"}
    assert planner.status("Peg") == "unlocated"


def test_a_plan_on_a_floor_plan_is_saved_and_reopened(planner, user, tmp_path, capsys):
    image = QImage(400, 200, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.gray)
    image.save(str(tmp_path / "hall.png"))

    def pin(dialog):
        for each, pixel, x in zip(dialog.pins, ((10, 190), (390, 190)), ["0", "190"], strict=True):
            user.click_image(dialog, pixel)
            user.fill(each.x, x, enter=False)
            user.fill(each.y, "0", enter=False)
        user.click(user.button("OK", dialog))

    planner.begin()
    user.will_choose(tmp_path / "hall.png")
    user.answers.append(pin)
    planner.press("Floor plan…")
    planner.click((10, 10), (180, 10), (180, 80), (10, 80), (90, 30))
    user.pick(planner.view.settings.fields["space"], "3-D with heights")
    planner.set(noise_abs=0.05, tolerance=0.5)
    before, path = planner.forecast(), tmp_path / "hall.edmproj"
    user.will_choose(path)
    user.press("Ctrl+S")
    user.press("Ctrl+W")
    user.open(path)

    assert np.array_equal(planner.forecast().covariances, before.covariances)
    assert planner.plan.has_height.all() and planner.plan.tolerance == 0.5
    middle = planner.pixel((60, 60, 0))
    assert planner.sheet.grab().toImage().pixelColor(middle).lightness() < 230
    assert main(["plan", str(path)]) == 0 and "Planned 10 readings" in capsys.readouterr().err
    assert main(["solve", str(path)]) == 2 and "nothing measured" in capsys.readouterr().err


def test_stop_leaves_the_plan_as_it_was(triangle, user, monkeypatch):
    began, ended = Event(), Event()

    def endless(*_):
        try:
            while True:
                began.set()
                ended.wait(0.01)
                yield Progress()
        finally:
            ended.set()

    monkeypatch.setattr(forecasting, "propose", endless)
    triangle.set(tolerance=0.1)
    before = triangle.plan
    triangle.press("Reach this precision")
    user.qtbot.waitUntil(began.is_set)
    triangle.press("Stop")
    user.qtbot.waitUntil(ended.is_set)
    assert triangle.plan is before and user.button("Reach this precision").isEnabled()


def fill_in(path, places, blunder):
    """Measure to 3 mm. The first line of sight is blocked, and one reading is 10 cm too long."""
    random, book = np.random.default_rng(0), openpyxl.load_workbook(path)
    rows = [row for row in book.active if str(row[4].value).startswith("about")]
    for start, end, distance, *_ in rows[1:]:
        length = math.dist(places[start.value], places[end.value])
        distance.value = round(random.normal(length, 0.003), 3)
    start, end, distance, *_ = next(
        row for row in rows[1:] if blunder in (row[0].value, row[1].value)
    )
    right, distance.value = distance.value, round(distance.value + 0.1, 3)
    book.save(path)
    return len(rows), [start.value, end.value], right


def test_a_surveyor_plans_fills_in_the_sheet_and_checks_the_result(planner, user, tmp_path):
    window = planner.window
    planner.begin()
    user.will_choose(SITE / "points.csv")
    planner.press("Points…")
    user.will_choose(SITE / "control.csv")
    user.will_press("Control")
    user.tool("Open")
    planner.set(noise_abs=0.003, radio_range=45, tolerance=0.01)
    in_range = len(planner.links)
    planner.press("Reach this precision")
    planner.forecast()
    assert "every point is unambiguous, checked and within 0.01 m" in user.reads(planner.view)
    assert len(planner.links) <= 0.7 * in_range
    user.export(sheet := tmp_path / "sheet.xlsx")

    ids, truth = read_columns(SITE / "truth.csv", "x (m)", "y (m)")
    count, wrong, right = fill_in(sheet, dict(zip(ids, truth, strict=True)), "J")
    assert count == len(planner.links)
    user.will_choose(sheet)
    user.will_press("Discard")
    user.tool("Open")
    result = user.run()
    assert len(result.residuals) == count - 1 and result.rejected.sum() == 1
    table = user.table("Measurements")
    user.pick(table.subset, "Rejected")
    assert user.column(table, "From") + user.column(table, "To") == wrong
    user.type_in_cell(table, 0, "Distance", str(right))
    user.click(user.button("Solve again"))
    result = user.wait()
    assert not result.rejected.any() and set(result.status) == {"anchor", "located"}
    assert 0.4 < result.variance_factor < 2 and window.document.plan is None
    user.export(tmp_path / "pegs.csv")
    _, found = read_columns(tmp_path / "pegs.csv", "x", "y", order=ids)
    assert np.linalg.norm(found - truth, axis=1).max() < 0.01


def test_the_first_plan_may_follow_an_edit(planner, user):
    planner.window.opening.open_example("room")
    user.type_in_cell(user.table("Measurements"), 0, "Distance", "3")
    user.will_press("Discard")
    planner.begin()
    assert planner.plan.ids == ()


def test_a_forecast_that_arrives_spares_what_is_being_typed(triangle, user):
    points = triangle.view.points
    user.click_cell(points, 3, "Point")
    user.press("F2")
    user.type("Peg")
    triangle.view.draft.result_changed.emit()
    user.type("\n")
    user.qtbot.waitUntil(lambda: triangle.plan.ids[3] == "Peg")
