"""The manual's guides, click by click on their simulated files, up to the file handed over."""

import csv
import math
import re

import numpy as np
import pytest

from edmstudio.runtime.resources import resource_path
from tests.formats.writing.test_drawing import MM, NUMBER, first_page
from tests.gui.canvases.support import click
from tests.gui.test_statistics import ADD, card, numbers

RADIOS, DIVE = (resource_path("examples", name) for name in ("radio-logs", "dive"))


def read_columns(path, *names, order=None):
    """Some columns of a CSV file, and its ids. `order` lists the ids of the rows wanted."""
    with path.open(newline="", encoding="utf-8") as stream:
        rows = {row["id"]: row for row in csv.DictReader(stream)}
    ids = order or list(rows)
    return ids, np.array([[rows[name][column] for column in names] for name in ids], float)


def marks_in_pdf(path):
    """The points' marks in mm from the first. The file gives each as a step from the last."""
    steps = re.findall(rf"1 0 0 1 {NUMBER} {NUMBER} cm\s+/M0 Do", first_page(path))
    places = MM * np.cumsum(np.array(steps, float), axis=0)
    return places - places[0]


def test_an_installer_goes_from_logs_to_coordinates_and_delays(window, user, tmp_path):
    user.open(" ".join(f'"{path}"' for path in sorted((RADIOS / "logs").iterdir())))
    user.will_choose(RADIOS / "heights.csv")
    user.click(user.button("Heights…"))
    user.pick(window.docks.setup.fields["calibrate"], "Offset, delays")
    user.run()
    user.will_fill("R1", "R4", "R9")
    user.click(user.button("Set frame…"))
    result = user.wait()
    assert set(result.status) == {"located"} and not result.warnings
    assert "12 delays" in user.reads(window.docks.setup)
    user.export(tmp_path / "radios.csv")
    user.export(tmp_path / "delays.csv", "Delays")

    ids, truth = read_columns(RADIOS / "truth.csv", "x (m)", "y (m)", "z (m)", "delay (m)")
    _, found = read_columns(tmp_path / "radios.csv", "x", "y", "z", order=ids)
    assert found[0, :2].tolist() == [0, 0] and found[3, 1] == 0
    assert found == pytest.approx(truth[:, :3], abs=0.1)
    _, delays = read_columns(tmp_path / "delays.csv", "delay", "add_ticks", order=ids)
    assert delays[:, 0] == pytest.approx(truth[:, 3], abs=0.07)
    left = truth[:, 3] - 0.00469 * delays[:, 1]
    assert np.sqrt(np.mean(left**2)) < 0.03 < np.std(truth[:, 3]) / 2


def test_a_diver_goes_from_tapes_and_depths_to_a_drawing(qtbot, window, user, tmp_path):
    user.open(DIVE / "tapes.csv")
    user.click(user.button("Metres"))
    user.will_choose(DIVE / "depths.csv")
    user.click(user.button("Heights…"))
    user.fill(window.docks.setup.fields["height_sigma"], "0.1")
    assert user.run().rejected.sum() == 1

    user.click(user.card("Rejected: CP1–Bell").head)
    user.click(user.button("Show in the table"))
    table = window.docks.table
    row = [user.column(table, title) for title in ("From", "To", "Distance", "Line")]
    assert row == [["CP1"], ["Bell"], ["14.72"], ["27"]]
    user.type_in_cell(table, 0, "Distance", "14.27")
    user.click(user.button("Solve again"))
    assert not user.wait().rejected.any()
    result = user.set_frame("CP1", "CP2", "CP4")
    assert set(result.status) == {"located"} and not result.warnings

    canvas = window.workspace.map.canvas
    click(canvas, "Bower")
    click(canvas, "Rudder", ADD)
    _, distance, height, _ = card(qtbot, canvas)
    _, ends = read_columns(DIVE / "truth.csv", "x (m)", "y (m)", "z (m)", order=["Bower", "Rudder"])
    for line, true in ((distance, math.dist(*ends)), (height, ends[0, 2] - ends[1, 2])):
        found, deviation = numbers(line)
        assert abs(found - true) < 3 * deviation < 0.4

    def choose_scale(dialog):
        user.fill(dialog.scale.lineEdit(), "1:100", enter=False)
        assert "1:100 on A4" in user.reads(dialog)
        user.click(dialog.go_on)

    user.answers.append(choose_scale)
    user.will_choose(tmp_path / "site.pdf")
    user.menu("File", "Export a Drawing")
    ids, truth = read_columns(DIVE / "truth.csv", "x (m)", "y (m)", order=result.ids)
    on_paper = marks_in_pdf(tmp_path / "site.pdf")
    assert on_paper[ids.index("CP2")] == pytest.approx([176, 0], abs=0.5)  # 17.6 m
    assert on_paper == pytest.approx(10 * truth, abs=0.5)
