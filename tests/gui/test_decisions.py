"""Sides and pins outlive runs, edits, undo and reopening, and give way only after a question."""

import math
from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from edmstudio.__main__ import main
from edmstudio.formats.project import Project
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from tests.gui.canvases.support import quartered_png
from tests.gui.sites import SITE, distance, read_positions, site_network

PEGS = SITE | {"Q": (4, -3)}
PIXELS = {name: (20 + 10 * x, 80 - 10 * y) for name, (x, y) in SITE.items()}


@pytest.fixture
def site(window, user):
    """Q can flip across A–B, and the whole map can be mirrored."""
    pairs = [*combinations(SITE, 2), "AQ", "BQ"]
    lengths = [round(math.dist(PEGS[a], PEGS[b]), 3) for a, b in pairs]
    network = replace(Network.from_arrays(*zip(*pairs, strict=True), lengths), unit="m")
    window.document.open(Project(network, Options(noise_abs=0.002)), "site")
    user.run()
    return window.document


@pytest.fixture
def image(tmp_path):
    (tmp_path / "plan.png").write_bytes(quartered_png())
    return tmp_path / "plan.png"


def pin(user, image, names, mirror=False):
    user.will_pin(image, {name: PIXELS[name] for name in names}, mirror)
    user.menu("Network", "Floor Plan")


def plan_misfit(window):
    """How far the image's points are drawn from the map's."""
    drawn = window.workspace.map.canvas.picture.underlay.placing.to_map([*PIXELS.values()])
    return np.abs(drawn - window.document.result.layout[:5]).max()


def is_mirrored(result):
    return np.linalg.det(result.layout[[1, 3]] - result.layout[0]) < 0


def afresh(user):
    user.menu("Solve", "Run from Scratch")
    return user.wait()


def reopen(user, path):
    user.will_choose(path)
    user.press("Ctrl+S")
    user.menu("File", "Close")
    user.open(path)


def test_sides_outlive_edits_reopening_and_the_command_line(window, user, site, tmp_path):
    user.click(user.button("Mirror it"))
    user.click(user.button("It is right"))
    user.click(user.button("Take the other"))
    chosen = site.result
    user.click(user.button("This side is right"))
    assert not user.wait().warnings and not window.workspace.banner.isVisible()
    user.press("Ctrl+Z")
    assert site.result is chosen
    user.press("Ctrl+Y")
    user.click_cell(user.table("Measurements"), 9, "Use")
    user.type_in_cell(user.table("Points"), 5, "Point", "peg")
    assert "Side confirmed: the whole map and peg" in user.reads(window.docks.setup)
    reopen(user, path := tmp_path / "site.edmproj")
    result = afresh(user)
    assert result.layout == pytest.approx(chosen.layout, abs=0.01) and not result.warnings
    assert main(["solve", str(path), "--quiet", "--out", str(tmp_path / "out.csv")]) == 0
    solved = [*read_positions(tmp_path / "out.csv").values()]
    assert np.array(solved) == pytest.approx(chosen.layout, abs=0.01)
    user.click(user.button("Forget the sides"))
    assert {finding.code for finding in user.wait().warnings} == {"mirror", "flip"}


def test_a_selected_points_side_is_confirmed_from_the_menu(window, user, site):
    apart = distance(site.result, "Q", "C")
    user.click_cell(user.table("Points"), 0, "Point")
    assert not window.revise.keep_point.isEnabled()
    user.click_cell(user.table("Points"), 5, "Point")
    user.menu("Network", "This Side Is Right")
    result = user.wait()
    assert set(result.status) == {"located"} and distance(result, "Q", "C") == pytest.approx(apart)
    assert [finding.code for finding in result.warnings] == ["mirror"]


def test_a_frame_or_rough_positions_ask_before_they_overrule_a_side(user, site, tmp_path):
    if not is_mirrored(site.result):
        user.click(user.button("Mirror it"))
    user.click(user.button("It is right"))
    sides = site.options.sides
    (tmp_path / "rough.csv").write_text("id,x,y\nA,0,0\nB,8,0\nD,0,6\n")
    user.will_choose(tmp_path / "rough.csv")
    user.will_press("Cancel")
    user.menu("Network", "Use Rough")
    user.will_fill(*"ABD")
    user.will_press("Cancel")
    user.menu("Network", "Set the Frame")
    assert "mirrors the map" in user.messages[-1]
    assert site.options == Options(noise_abs=0.002, sides=sides)


def test_a_plan_on_two_pins_follows_the_mirror_the_frame_and_a_new_unit(
    window, user, site, image, tmp_path
):
    pin(user, image, "AC", mirror=is_mirrored(site.result))
    assert site.floor_plan.names == ("A", "C") and plan_misfit(window) < 0.1
    user.click(user.button("Mirror it"))
    assert plan_misfit(window) < 0.1
    user.type_in_cell(user.table("Points"), 0, "Point", "gate")
    user.set_frame("B", "gate", "C")
    reopen(user, tmp_path / "site.edmproj")
    assert site.floor_plan.names == ("gate", "C") and plan_misfit(window) < 0.1
    (tmp_path / "known.csv").write_text("id,x (cm),y (cm)\nB,5800,0\nC,5800,600\nD,5000,600\n")
    user.will_choose(tmp_path / "known.csv")
    user.will_press("Replace")
    user.will_press("Convert")
    user.click(user.button("Anchors…"))
    assert user.run().options.noise_abs == pytest.approx(0.2) and plan_misfit(window) < 10


@pytest.mark.parametrize("names", ["AC", "ABD"])
def test_a_plan_gives_the_frame_and_with_three_pins_the_side(window, user, site, image, names):
    if not is_mirrored(site.result):
        user.click(user.button("Mirror it"))
    pin(user, image, names, mirror=len(names) == 2)
    user.click(user.button("Take its frame"))
    user.wait()
    result = afresh(user)
    assert result.layout[:5] == pytest.approx(np.array([*SITE.values()]) + 2, abs=0.15)
    assert ("mirror" in {finding.code for finding in result.warnings}) == (len(names) == 2)
    assert plan_misfit(window) < 0.1


def test_a_pin_outlives_its_point_and_can_be_removed(window, user, site, image):
    pin(user, image, "ABP")
    user.click_cell(user.table("Points"), 4, "Point")
    user.press("Del")
    assert site.floor_plan.names == ("A", "B", None)
    assert "keeps its place without P" in user.reads(window.workspace.banner)
    user.press("Ctrl+Z")

    def remove_the_first(dialog):
        assert not dialog.mirror.isEnabled() and "fits worst" in dialog.hint.text()
        user.click(user.button("Remove the Pin", dialog))
        user.click(user.button("OK", dialog))

    user.answers.append(remove_the_first)
    user.menu("Network", "Floor Plan")
    assert site.floor_plan.names == ("B", "P") and plan_misfit(window) < 0.2


def test_a_plan_on_two_anchors_stays_while_the_other_points_are_mirrored(window, user, image):
    window.document.open(Project(site_network(anchors="AB")), "site")
    user.run()
    pin(user, image, "AB")
    assert plan_misfit(window) < 0.1
    user.click(user.button("Mirror it"))
    assert plan_misfit(window) == pytest.approx(12, abs=0.1)


def test_a_studys_row_asks_before_it_replaces_runs_that_the_user_made(window, user):
    subject = SimpleNamespace(network=site_network(), truth=None, radio_range=None, title="row")
    for _ in range(2):
        window.workspace.study_run_opened.emit(subject, Options())
        user.wait()
    user.run()
    user.will_press("Cancel")
    window.workspace.study_run_opened.emit(subject, Options())
    assert len(window.document.runs) == 2


def test_a_file_of_anchors_asks_before_it_drops_others(window, user, tmp_path):
    window.document.open(Project(site_network(anchors="ABP")), "site")
    (tmp_path / "known.csv").write_text("id,x,y\nA,0,0\nB,8,0\nC,8,6\n")
    user.will_choose(tmp_path / "known.csv")
    user.will_press("Cancel")
    user.click(user.button("Anchors…"))
    assert "do not include P" in user.messages[-1]
    assert window.document.network.anchors.ids == tuple("ABP")
