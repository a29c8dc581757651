"""Watching a run and studying its plots, by clicks, on a clock that the test moves."""

import math

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from benchmarks.reproduction import is_joined_rightly
from edmstudio import localize
from edmstudio.formats.project import Project
from edmstudio.geometry.alignment import rmsd
from edmstudio.gui.running.runner import State
from edmstudio.runtime.events import Stage
from tests.gui.sites import simulated, site_network
from tests.gui.user import LEFT, PATIENCE


def stand_at(qtbot, window, seconds):
    """Let the run's clock go on to this time, and wait until the solver is held there."""
    clock = window.runner.clock
    clock.limit = seconds
    qtbot.waitUntil(lambda: clock.held_at == seconds, timeout=PATIENCE)


@pytest.mark.parametrize(
    ("example", "times"), [("Facial reduction", (1.6, 2.5, 4)), ("Max-trace", (4.3, 6.3, 8))]
)
def test_a_new_user_presses_run_and_sees_them_arrive_one_after_another(
    qtbot, window, user, example, times
):
    plots, clock, stages = window.docks.solver_plots, window.runner.clock, []
    window.runner.events_arrived.connect(
        lambda events: stages.extend(each for each in events if isinstance(each, Stage))
    )

    def on_show():
        """The cliques that the plot counts and the map has drawn, or the table's iterates."""
        if example == "Max-trace":
            return plots.iterates.rowCount() * plots.frontier.isVisible()
        live = window.workspace.map.canvas.picture.live
        count = live.counts.get("clique", 0) if live else 0
        return count * (
            plots.cliques.isVisible() and plots.cliques.heading.text().startswith(f"{count} ")
        )

    clock.limit = 0
    user.click(user.card(example))
    user.tool("Run")
    seen = 0
    for seconds in times:
        stand_at(qtbot, window, seconds)
        qtbot.waitUntil(lambda seen=seen: on_show() > seen)
        seen = on_show()
        assert window.runner.state is State.RUNNING and window.document.result is None
    clock.limit = math.inf
    result = user.wait()
    assert 12 < clock.time < 18 and len(stages) >= 7
    np.testing.assert_array_equal(result.layout, localize(result.network, result.method).layout)


def test_one_click_skips_to_the_end_and_that_is_remembered(qtbot, window, user, new_window):
    window.runner.clock.limit = 0
    user.click(user.card("Tape survey"))
    assert not user.buttons("Skip to the end")
    user.tool("Run")
    stand_at(qtbot, window, 0.5)
    user.click(user.button("Skip to the end"))
    assert user.wait() is not None and window.runner.clock.time == 0.5
    assert "full speed" in window.status.activity.text()
    again = new_window()
    again.opening.open_example("room")
    assert again.runner.stretch == 0
    QTest.mouseClick(again.workspace.banner.button, LEFT)  # Watch it run, this once.
    assert again.runner.stretch == 1
    again.runner.stop()
    assert again.runner.stretch == 0


def test_a_file_is_watched_only_by_the_papers_methods_and_never_after_an_edit(window, user):
    clock = window.runner.clock
    window.document.open(Project(site_network()), "site")
    user.run()
    assert clock.time == 0
    user.pick(window.toolbar.method, "Robust facial reduction")
    user.run()
    watched = clock.time
    user.click_cell(user.table("Measurements"), 0, "Use")
    user.run()
    assert clock.time == watched > 8 and not window.document.stale
    QTest.keyClick(window.toolbar.speed, Qt.Key.Key_Left)
    assert "about 30 s" in window.status.activity.text()
    user.pick(window.toolbar.method, "Automatic")
    assert window.runner.stretch == 0


def test_the_iterates_lead_to_the_map_and_outlast_a_tracing_and_a_save(
    qtbot, window, user, tmp_path
):
    plots, picture = window.docks.solver_plots, window.workspace.map.canvas.picture
    user.click(user.card("Max-trace"))
    summary = user.run().pareto
    user.menu("Solve", "Trace Frontier")
    user.wait()
    user.will_choose(tmp_path / "kept.edmproj")
    user.menu("File", "Save")
    user.menu("File", "Close")
    assert not plots.course.iterates
    user.open(tmp_path / "kept.edmproj")
    qtbot.waitUntil(lambda: plots.frontier.isVisible() and bool(plots.frontier.points))
    table, frontier = plots.iterates, plots.frontier
    assert table.rowCount() == summary.newton_steps and plots.course.refinements[0].fits
    assert frontier.bound_line.isVisible()
    assert frontier.bound_line.value() == pytest.approx(summary.misfit_bound)
    steps = [int(table.item(row, 5).text()) for row in range(table.rowCount())]
    assert sum(steps) == summary.oracle_steps

    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(table.item(0, 1)).center())
    qtbot.waitUntil(lambda: picture.shown.source == "projection")
    spread = np.sum((picture.shown.layout - picture.shown.layout.mean(axis=0)) ** 2)
    assert spread == pytest.approx(float(table.item(0, 1).text()), rel=0.05)
    user.click(user.button("Back to the result"))
    assert picture.shown.source == "result" and not table.selectedItems()

    user.will_choose(tmp_path / "frontier.csv")
    user.click(frontier.save)
    lines = (tmp_path / "frontier.csv").read_text().splitlines()
    assert len(lines) == 1 + summary.newton_steps + len(frontier.points)
    user.run()
    assert window.document.shown.course.frontier == window.document.runs[0].course.frontier


def test_a_clique_leads_to_the_map_and_the_replay_to_the_first_estimate(qtbot, window, user):
    project = simulated(40, 0.45, 0.05)
    window.document.open(project, "field")
    user.tool("Methods")
    user.pick(window.toolbar.method, "Robust facial reduction")
    user.run()
    plots, network = window.docks.solver_plots, project.network
    qtbot.waitUntil(plots.cliques.isVisible)
    user.click(plots.cliques.canvas.viewport())
    nodes = window.document.selection.nodes
    inside = np.isin(network.pairs, nodes).all(axis=1).sum()
    assert (
        inside == len(nodes) * (len(nodes) - 1) // 2 > 2 and "weight" in plots.patch.heading.text()
    )

    timeline, picture = window.workspace.timeline, window.workspace.map.canvas.picture
    user.click(user.button("Replay the Run"))
    while timeline.play.property("glyph") == "pause":
        timeline.advance()
    qtbot.waitUntil(lambda: picture.shown.source == "estimate")
    assert timeline.caption.text().startswith("First estimate")
    truth = project.truth.positions[[project.truth.ids.index(name) for name in network.ids]]
    error = rmsd(localize(network, "rfr", refine=False).layout, truth)
    assert rmsd(picture.shown.layout, truth) == pytest.approx(error)
    (shown,) = user.column(user.table("Runs"), "Unrefined RMSD")
    assert float(shown) == pytest.approx(100 * error / (project.radio_range or 100), rel=0.001)


def test_as_published_is_a_switch_and_all_methods_are_then_run_alike(window, user):
    window.opening.open_example("max-min-trace")
    fields = window.docks.setup.fields
    user.pick(fields["repair"], "Default")
    assert fields["repair"].currentText() == "Default: on"
    user.click(fields["as_published"], at=QPoint(8, fields["as_published"].height() // 2))
    assert fields["repair"].currentText() == "Default: off"
    assert fields["oracle"].currentText() == "Frank-Wolfe" and not fields["oracle"].isEnabled()
    user.menu("Solve", "Run All")
    user.wait()
    table = user.table("Runs")
    assert user.column(table, "Repair") == ["off"] * 6
    assert sum("as published" in label for label in user.column(table, "Run")) == 4
    assert {run.result.options.refinement for run in window.document.runs} == {"unweighted"}
    user.pick(fields["method"], "Automatic")
    assert not window.document.options.as_published and not fields["as_published"].isVisible()


def test_the_papers_figures_are_one_click_from_their_examples(window, user):
    window.opening.open_example("five-sensors")
    user.click(user.button("Run both"))
    user.press("F8")
    user.wait()
    assert [is_joined_rightly(run.result.layout) for run in window.document.runs] == [True, False]
    window.opening.open_example("frontier-exact")
    user.click(user.button("Trace φ, and run both"))
    user.wait()
    frontier = window.document.shown.course.frontier
    lowest = min(frontier, key=lambda point: point.upper)
    assert frontier[0].trace < lowest.trace < frontier[-1].trace
    assert lowest.upper < 0.02 * frontier[0].upper
