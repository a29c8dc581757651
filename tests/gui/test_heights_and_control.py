"""Heights, depths and uncertain or partial control, from the files to the coordinates."""

import csv
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from edmstudio.formats.project import Project, load_project, save_project
from edmstudio.network.model import Network, Points
from tests.gui.sites import SITE, site_network, write_csv

WRECK = Path(__file__).parents[1] / "cases" / "wreck-with-depths"
ROOM = {
    "door": (0, 0, 2.4),
    "window": (9, 0, 0.3),
    "shelf": (9.2, 6, 2.1),
    "desk": (0.4, 6.5, 0.8),
    "lamp": (4, 3, 2.7),
    "floor": (6, 1.5, 0.1),
    "pillar": (2.5, 5, 1.5),
    "rack": (7, 4.5, 1.1),
}


def read_rows(path, columns="xyz"):
    with path.open(newline="", encoding="utf-8-sig") as stream:
        return {row["id"]: [float(row[name]) for name in columns] for row in csv.DictReader(stream)}


def is_bold(user, table, row, title):
    font = user.cell(table, row, title).data(Qt.ItemDataRole.FontRole)
    return font is not None and font.bold()


def paste(user, text):
    QGuiApplication.clipboard().setText(text)
    user.press("Ctrl+V")


@pytest.fixture
def room(tmp_path):
    """Ranges with 2 cm of noise, and a file of taped heights."""
    pairs, noise = list(combinations(ROOM, 2)), np.random.default_rng(3)
    ranges = [np.linalg.norm(np.subtract(ROOM[a], ROOM[b])) for a, b in pairs]
    ranges += noise.normal(0, 0.02, len(pairs))
    heights = tmp_path / "taped.csv"
    heights.write_text("id,height\n" + "".join(f"{name},{at[2]}\n" for name, at in ROOM.items()))
    network = Network.from_arrays(*zip(*pairs, strict=True), ranges)
    return write_csv(tmp_path / "room.csv", network), heights


@pytest.fixture
def site(window):
    window.document.open(Project(site_network(anchors="ABC")), "site")
    return window.document


def test_a_wreck_with_depths(window, user, tmp_path):
    user.open(WRECK / "tapes.csv")
    user.will_choose(WRECK / "control.csv")
    user.click(user.button("Anchors…"))
    assert "offset" not in [finding.code for finding in user.run().warnings]
    user.export(tmp_path / "finds.csv")
    found = read_rows(tmp_path / "finds.csv")
    for name, (x, y, depth) in read_rows(WRECK / "truth.csv", ("x", "y", "depth")).items():
        assert found[name] == pytest.approx([x, y, -depth], abs=0.05)


def test_a_room_with_taped_heights(window, user, room, tmp_path):
    document, dimension = window.document, window.docks.setup.fields["dim"]
    user.open(room[0])
    user.pick(dimension, "2-D")
    flat = user.run()
    user.will_choose(room[1])
    user.click(user.button("Open Heights…", window.docks.findings))
    assert "Dimension is no longer set to 2-D" in user.reads(window.workspace.banner)
    assert "8 heights" in user.reads(window.docks.setup)
    user.press("Ctrl+Z")
    assert document.result is flat and dimension.currentText() == "2-D"
    user.press("Ctrl+Y")
    assert document.dim == 3 and dimension.currentText() == "Automatic"

    level = user.run()
    user.click(user.button("Mirror it"))
    assert document.result.layout == pytest.approx(level.layout * [1, -1, 1])
    user.set_frame("door", "window", "desk")
    assert not window.revise.mirror.isEnabled() and not document.result.warnings
    user.export(tmp_path / "radios.csv")
    for name, place in read_rows(tmp_path / "radios.csv").items():
        assert place == pytest.approx(ROOM[name], abs=0.07) and place[2] == ROOM[name][2]


def test_a_file_of_heights_is_known_when_it_is_dropped(window, user, room):
    user.will_press("OK")
    window.opening.open_paths([room[1]])
    assert "Open the measurements first" in user.messages[-1]
    window.opening.open_paths(room)
    assert window.document.title == "room" and len(window.document.network.distances) == 28
    assert window.document.network.heights.values.tolist() == [at[2] for at in ROOM.values()]
    user.menu("Network", "Remove All Heights")
    assert window.document.dim == 2
    user.open(room[1])
    assert window.document.dim == 3 and window.edit.undo.text() == "&Undo Open heights"


def test_a_height_of_an_unmeasured_point_is_a_question(user, site, tmp_path):
    (path := tmp_path / "depths.csv").write_text("id,depth\nP,1.5\nD,0.5\nbuoy,0\n")

    def leave_it_out(dialog):
        assert "'buoy' has a height" in dialog.message.text()
        user.click(user.button("Leave out unmeasured points", dialog))
        user.qtbot.waitUntil(dialog.import_button.isEnabled)
        assert dialog.summary.text() == "2 heights, from -1.5 to -0.5"
        user.click(dialog.import_button)

    user.will_choose(path)
    user.answers.append(leave_it_out)
    user.menu("Network", "Open Heights")
    assert site.network.heights.ids == ("P", "D")


def test_heights_are_typed_pasted_and_cleared(window, user, site):
    table = user.table("Points")
    user.type_in_cell(table, 0, "z", "1,5")
    assert "Heights make the run 3-D" in user.reads(window.workspace.banner)
    user.press("Down")
    user.type("2\n")
    user.qtbot.waitUntil(lambda: len(site.network.heights.ids) == 2)
    user.type_in_cell(table, 1, "Sigma z", "0.05")
    user.click_cell(table, 2, "z")
    paste(user, "3\n\n-5\n")
    assert user.column(table, "z") == ["1.500", "2.000", "3.000", "", "-5.000"]
    assert site.network.heights.sigmas.tolist() == [0, 0.05, 0, 0]
    before = site.network
    user.will_press("OK")
    paste(user, "1\n2\n3\n4\n")
    assert site.network is before and "4 values for 3 rows" in user.messages[-1]

    user.click_cell(table, 1, "z")
    user.click_cell(table, 2, "z", Qt.KeyboardModifier.ShiftModifier)
    user.press("Backspace")
    assert site.network.heights.ids == ("A", "P")
    assert user.column(table, "Status") == ["anchor", "", "", "", ""]
    paste(user, "D\t4\nB\t6\n")
    assert user.column(table, "z") == ["1.500", "6.000", "", "4.000", "-5.000"]


def test_a_project_opens_after_a_point_with_a_height_was_deleted(user, site, tmp_path):
    table = user.table("Points")
    for row in (3, 4):
        user.type_in_cell(table, row, "z", str(row))
    user.press("Del")
    save_project(site.project(), tmp_path / "site.edmproj")
    assert load_project(tmp_path / "site.edmproj").network.heights.ids == ("D",)


def test_a_weighted_anchor_shows_as_given_and_as_adjusted(window, user, site):
    user.fill(window.docks.setup.fields["noise_abs"], "0.001")
    table = user.table("Points")
    user.type_in_cell(table, 2, "x", "8.04")
    user.type_in_cell(table, 2, "Sigma x", "0.1")
    assert user.run().layout[2] == pytest.approx([8, 6], abs=2e-3)
    assert float(user.column(table, "x")[2]) == pytest.approx(8, abs=2e-3)
    assert float(user.column(table, "Given x")[2]) == 8.04
    assert [is_bold(user, table, 2, title) for title in ("x", "y", "Given x")] == [0, 1, 1]
    assert not is_bold(user, table, 4, "x")

    user.fill(window.docks.setup.fields["anchor_sigma"], "0.02")
    assert "other settings" in user.reads(window.workspace.banner)
    assert user.column(table, "Sigma y") == ["0.02"] * 3 + [""] * 2
    assert not user.cell(table, 2, "Sigma x").flags() & Qt.ItemFlag.ItemIsEditable


def test_partial_control_is_judged_like_any_other_point(window, user, site):
    table = user.table("Points")
    user.type_in_cell(table, 2, "x", "")
    user.will_fill("D", "0", "0.01", "", "", "")
    user.click_cell(table, 3, "Point")
    user.menu("Network", "Make an Anchor")
    assert site.network.anchors.sigmas.tolist() == [[0, 0]] * 3 + [[0.01, 0]]
    assert user.column(table, "Status") == ["anchor", "anchor", "", "", ""]
    assert user.run().layout == pytest.approx(np.array([*SITE.values()]), abs=2e-3)
    assert user.column(table, "Status") == ["anchor"] * 2 + ["located"] * 3
    assert not window.revise.mirror.isEnabled() and not window.revise.frame.isEnabled()


def test_a_setting_shows_only_with_something_to_act_on(window, user, site):
    fields, names = window.docks.setup.fields, ("anchor_sigma", "height_sigma", "grid_distances")
    assert [fields[name].isVisible() for name in names] == [True, False, False]
    corner, anchors = np.array([500_000, 5_300_000]), site.network.anchors
    on_grid = Points(anchors.ids, anchors.positions + corner)
    site.open(Project(replace(site.network, anchors=on_grid, crs="EPSG:25832", unit="m")), "grid")
    user.click(fields["grid_distances"])
    result = user.run()
    assert result.options.grid_distances and result.grid_factor is None
    assert user.column(user.table("Runs"), "Options") == ["Grid distances: on"]
