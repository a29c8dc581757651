"""What users come to do, from the first click to the last."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from edmstudio.formats.project import Project
from edmstudio.geometry.alignment import rmsd
from edmstudio.gui.running.runner import State
from edmstudio.gui.state.edits import column
from tests.gui.sites import SITE, distance, read_positions, simulated, site_network, write_csv
from tests.gui.user import PATIENCE


@pytest.fixture(params=["simulated", "measured"])
def survey(request, tmp_path):
    """A file of measurements, the true positions, and the RMS error that is allowed."""
    if request.param == "measured":
        folder = request.getfixturevalue("field_data") / "uwb-dwm1001-sport"
        return folder / "measurements.csv", read_positions(folder / "truth.csv"), 0.35
    project = simulated()
    truth = dict(zip(project.truth.ids, project.truth.positions, strict=True))
    return write_csv(tmp_path / "field.csv", project.network), truth, 0.005


def test_open_run_watch_and_export(qtbot, window, user, survey, tmp_path):
    path, truth, allowed = survey
    drawn = set()
    window.workspace.map.live_drawn.connect(drawn.add)
    user.open(path)
    user.pick(window.toolbar.method, "Robust facial reduction")
    window.runner.clock.rate = 5
    user.tool("Run")
    qtbot.waitUntil(
        lambda: "clique" in drawn and bool(drawn & {"estimate", "refinement"}), timeout=PATIENCE
    )
    assert window.runner.state is State.RUNNING and window.document.result is None
    QTest.keyClick(window.toolbar.speed, Qt.Key.Key_End)
    user.wait()
    user.export(tmp_path / "coordinates.csv")
    found = read_positions(tmp_path / "coordinates.csv")
    assert found.keys() == truth.keys()
    assert rmsd(np.array([found[name] for name in truth]), np.array([*truth.values()])) < allowed


def test_open_run_export_needs_no_setting(user, tmp_path):
    user.open(write_csv(tmp_path / "site.csv", site_network()))
    user.run()
    user.answers.append(lambda dialog: dialog.accept())
    user.tool("Export")
    found = read_positions(tmp_path / "site-result.csv")
    assert math.dist(found["A"], found["C"]) == pytest.approx(10, abs=2e-3)


def test_find_a_blunder_switch_it_off_solve_and_undo(window, user, tmp_path):
    network = simulated(14, 2.0, 0.001).network
    distances = network.distances.copy()
    distances[20] += 0.3
    user.open(write_csv(tmp_path / "tape.csv", replace(network, distances=distances)))
    user.click(window.docks.setup.fields["keep_outliers"])
    bent = user.run()
    table = user.table("Measurements")
    user.sort(table, "|Residual|")
    user.sort(table, "|Residual|")
    assert user.column(table, "Line")[0] == "22"
    user.click_cell(table, 0, "Use")
    assert np.flatnonzero(~window.document.network.enabled).tolist() == [20]
    assert "stale" in user.reads(window.workspace.banner)

    user.click(user.button("Solve again"))
    assert window.runner.job.after is bent
    assert user.wait().rms_residual < bent.rms_residual / 10
    assert not window.workspace.banner.isVisible()

    user.press("Ctrl+Z")
    assert column(window.document.network, "enabled").all()
    assert window.document.result is bent and not window.document.stale


def test_a_rejected_reading_is_shown_and_can_be_restored(window, user):
    user.click(user.card("Tape survey"))
    (blunder,) = np.flatnonzero(user.run().rejected)
    user.click(user.card(f", line {window.document.network.lines[blunder]}"))
    assert window.document.selection.readings.tolist() == [blunder]
    user.click(user.button("Restore"))
    assert not user.run().rejected[blunder]


@pytest.fixture
def flip(user, tmp_path):
    """Two triangles on the side B–C: A and D are 5 apart, or 1.4."""
    path = tmp_path / "flip.csv"
    path.write_text("from,to,distance\nA,B,4\nA,C,3\nB,C,5\nB,D,3\nC,D,4\n")
    user.open(path)
    result = user.run()
    assert "flip" in [finding.code for finding in result.warnings]
    return result


@pytest.mark.parametrize("measured", [5.0, 1.4])
def test_settle_a_flip_by_adding_the_suggested_distance(window, user, flip, measured):
    user.click(user.button("Enter the distance"))
    entry = window.docks.measurements.entry
    assert {entry.first.text(), entry.second.text()} == {"A", "D"}
    user.type(f"{measured}\n")
    assert not user.button("Enter the distance").isEnabled()
    result = user.run()
    assert set(result.status) == {"located"}
    assert distance(result, "A", "D") == pytest.approx(measured, abs=1e-3)


def test_take_a_ghost_and_undo(window, user, flip):
    user.click(user.button("Take it", user.card("The other side")))
    both = sorted(distance(result, "A", "D") for result in (flip, window.document.result))
    assert both == pytest.approx([1.4, 5.0], abs=1e-3)
    user.press("Ctrl+Z")
    assert window.document.result is flip


def test_an_example_runs_both_of_its_methods_and_compares_them(window, user):
    user.click(user.card("Max-trace against min-trace"))
    user.click(user.button("Run both"))
    assert user.wait().method == "pareto-max" and window.workspace.comparing
    fitted = []
    window.workspace.comparison.controls.fit.triggered.connect(lambda: fitted.append(True))
    user.press("Ctrl+0")
    assert fitted


def test_compare_max_trace_with_min_trace(window, user):
    user.click(user.card("Max-trace against min-trace"))
    widest = user.run()
    user.pick(window.toolbar.method, "Pareto min-trace")
    assert "tends to fold" in user.reads(window.docks.setup)
    tightest = user.run()
    assert widest.pareto.trace > tightest.pareto.trace
    table = user.table("Runs")
    assert user.column(table, "Run") == ["1. Pareto max-trace", "2. Pareto min-trace"]
    unfolded, folded = map(float, user.column(table, "RMSD"))
    assert unfolded < folded

    user.click_cell(table, 0, "Run")
    assert window.document.result is widest
    user.click_cell(table, 1, "Run", Qt.KeyboardModifier.ControlModifier)
    user.click(user.button("Compare"))
    assert window.workspace.comparing
    view = window.workspace.comparison
    assert [side.picture.title for side in (view.left, view.right)] == user.column(table, "Run")


def test_save_reopen_and_find_everything(window, user, tmp_path):
    document = window.document
    document.open(simulated(20, 0.7, anchors=3), "field")
    first = user.run()
    user.click_cell(user.table("Measurements"), 3, "Use")
    user.fill(window.docks.setup.fields["noise_rel"], "2")
    second = user.run()
    user.click_cell(user.table("Runs"), 0, "Run")
    user.will_choose(tmp_path / "field")
    user.press("Ctrl+S")
    assert not window.isWindowModified()
    user.menu("File", "Close")
    assert document.network is None

    user.click(user.card("field.edmproj"))
    assert np.flatnonzero(~document.network.enabled).tolist() == [3]
    assert document.network.anchors.ids == first.network.anchors.ids
    assert window.docks.setup.fields["noise_rel"].text() == "2"
    assert document.truth is not None and document.radio_range == 0.7
    for run, result in zip(document.runs, (first, second), strict=True):
        assert np.array_equal(run.result.layout, result.layout)
    assert document.shown is document.runs[0] and document.stale
    user.click_cell(user.table("Runs"), 1, "Run")
    assert not document.stale and not document.unsaved


def test_type_in_five_points_solve_and_set_the_frame(window, user):
    user.click(user.card("Type in"))
    assert not window.solve.run.isEnabled()
    for first, second in combinations(SITE, 2):
        typed = f"{math.dist(SITE[first], SITE[second]):.3f}".replace(".", ",")
        user.type(f"{first}\t{second}\n{typed}\n")
    user.press("F5")
    assert set(user.wait().status) == {"located"}
    assert user.set_frame(*"ABD").layout == pytest.approx(np.array([*SITE.values()]), abs=2e-3)


def test_make_three_anchors_and_get_their_frame(window, user):
    window.document.open(Project(site_network()), "site")
    user.run()
    for name in "ABC":

        def give_coordinates(form, name=name):
            assert form.fields[0].text() == name
            user.fill(form.fields[1], "east")
            assert "not a number" in form.problem.text() and form.isVisible()
            user.fill(form.fields[1], str(100 + SITE[name][0]), enter=False)
            user.fill(form.fields[3], str(SITE[name][1]))

        user.press("Ctrl+F")
        user.type(f"{name}\n")
        user.answers.append(give_coordinates)
        user.menu("Network", "Make an Anchor")
    assert user.run().layout[4] == pytest.approx([103, 2], abs=2e-3)
