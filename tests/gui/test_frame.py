"""A frame by three points is an input of every run."""

import numpy as np
import pytest

from edmstudio.formats.project import Project
from tests.gui.sites import SITE, site_network

PLACES = np.array([*SITE.values()], dtype=float)


@pytest.fixture
def framed(window, user):
    window.document.open(Project(site_network()), "site")
    user.run()
    assert user.set_frame(*"ABD").layout == pytest.approx(PLACES, abs=2e-3)
    return window.document


def test_it_outlives_edits_a_rename_and_reopening(window, user, framed, tmp_path):
    user.click_cell(user.table("Measurements"), 9, "Use")
    user.type_in_cell(user.table("Points"), 0, "Point", "R&D <gate>")
    assert "Origin: R&D <gate>\nOn +x: B" in user.reads(window.docks.setup)
    user.will_choose(tmp_path / "site")
    user.press("Ctrl+S")
    user.menu("File", "Close")
    user.open(tmp_path / "site.edmproj")
    user.menu("Solve", "Run from Scratch")
    result = user.wait()
    assert result.layout == pytest.approx(PLACES, abs=2e-3) and not result.deviations[0].any()


def test_it_is_undone_and_cleared(window, user, framed):
    free, fixed = (run.result for run in framed.runs)
    assert not window.revise.mirror.isEnabled()
    user.press("Ctrl+Z")
    assert framed.options.frame is None and framed.result is free
    user.press("Ctrl+Y")
    assert framed.result is fixed
    user.click(user.button("Clear frame"))
    assert framed.options.frame is None and window.revise.mirror.isEnabled()


def test_it_is_dropped_with_a_word(window, user, framed):
    user.click_cell(user.table("Points"), 1, "Point")
    user.press("Del")
    assert "dropped, since its point “B” is gone" in user.reads(window.workspace.banner)
    assert framed.options.frame is None
    user.press("Ctrl+Z")
    assert framed.options.frame == tuple("ABD") and not window.workspace.banner.isVisible()
    for answer in ("Cancel", "Replace"):
        assert framed.options.frame
        user.will_fill("P", "3", "", "2")
        user.will_press(answer)
        user.menu("Network", "Make an Anchor")
    assert "the anchors now define it" in user.reads(window.workspace.banner)
    assert framed.options.frame is None and not user.buttons("Set frame…")


def test_three_points_in_a_line_get_a_plain_message(window, user):
    window.document.open(Project(site_network(SITE | {"M": (4, 0)})), "site")
    assert user.set_frame(*"ABM") is None
    assert "they lie in one line" in user.reads(window.workspace.banner)
    assert user.set_frame(*"ABC").layout[5] == pytest.approx([4, 0], abs=2e-3)


def test_export_asks_before_writing_another_frame(user, framed):
    user.click_cell(user.table("Runs"), 0, "Run")
    user.will_press("Cancel")
    user.tool("Export")
    assert "not in the frame" in user.messages[-1]


def test_in_space_most_points_are_put_above_it_and_it_can_be_mirrored(window, user):
    places = {name: (x, y, 0) for name, (x, y) in SITE.items()} | {"P": (3, 2, 2), "Q": (5, 4, 3)}
    window.document.open(Project(site_network(places)), "hall")
    user.pick(window.docks.setup.fields["dim"], "3-D")
    user.run()
    assert user.set_frame(*"ABD").layout[4] == pytest.approx([3, 2, 2], abs=0.01)
    user.click(user.button("Mirror it"))
    assert window.document.result.layout[4] == pytest.approx([3, 2, -2], abs=0.01)
