"""Findings: the gravest first, a line each, and nothing moves by itself."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QSize
from PySide6.QtWidgets import QApplication, QPushButton

from edmstudio import Network, localize
from edmstudio.checks.findings import Finding
from edmstudio.formats.contents import Project, Run
from edmstudio.formats.writing.facts import fit_facts
from edmstudio.gui.state.kept_run import KeptRun
from edmstudio.gui.window import first_size
from edmstudio.pipeline.revisions import take_alternative

PLACES = dict(
    zip("ABCDEFGQ", [(0, 0), (9, 0), (10, 7), (0, 8), (4, 3), (6, 6), (2, 5), (5, -3)], strict=True)
)


@pytest.fixture(scope="module")
def troubled():
    """No anchors and no unit, Q on either side of A–B, and A–C typed 0.9 too long."""
    pairs = [*combinations("ABCDEFG", 2), "AQ", "BQ"]
    lengths = [np.hypot(*np.subtract(PLACES[a], PLACES[b])) for a, b in pairs]
    lengths += np.random.default_rng(1).normal(0, 0.003, len(pairs))
    lengths[1] += 0.9
    return localize(Network.from_arrays(*zip(*pairs, strict=True), lengths))


@pytest.fixture
def panel(window, troubled):
    project = Project(troubled.network, troubled.options, runs=(Run("1. Automatic", troubled),))
    window.document.open(project, "pegs")
    QApplication.processEvents()
    return window.docks.findings


def places(panel):
    for _ in range(3):
        QApplication.processEvents()
    parts = [*panel.rows.values(), *panel.findChildren(QPushButton)]
    return [part.mapTo(panel, QPoint()) for part in parts if part.isVisible()]


@pytest.mark.parametrize("arrangement", ["Survey", "Methods"])
def test_the_verdict_and_the_three_gravest_show_a_line_each(window, user, panel, arrangement):
    user.tool(arrangement)
    places(panel)
    rows = list(panel.rows.values())[:3]
    assert [row.line.text() for row in rows] == [
        "May be elsewhere: Q",
        "Rejected: A–C, 0.9 too long",
        "The whole map may be mirrored",
    ]
    for part in (panel.verdict, *rows):
        assert part.visibleRegion().boundingRect() == part.rect()
    for row in rows:
        assert row.height() < 2.5 * row.fontMetrics().height()
        assert row.fontMetrics().horizontalAdvance(row.line.text()) <= row.line.width()


def test_a_line_opens_by_a_click_or_a_key_and_shows_its_subject(window, user, panel):
    row = panel.rows["outliers", 1]
    assert not user.buttons("Restore")
    user.click(row.head)
    assert user.buttons("Restore") and window.document.selection.readings.tolist() == [1]
    assert "Setup > Reject bad readings" in user.reads(row)
    row.setFocus()
    user.press("Space")
    assert not user.buttons("Restore")


def test_no_edit_moves_the_list(window, user, panel):
    user.open_findings()
    restore = user.button("Restore")
    panel.list.ensureWidgetVisible(restore, 0, 150)
    before = places(panel)
    assert panel.list.verticalScrollBar().value() > 0
    user.click(restore)
    assert window.document.stale and "Stale" in user.reads(panel.verdict)
    assert places(panel) == before and not user.button("Restore").isEnabled()
    user.press("Ctrl+Z")
    assert places(panel) == before and user.button("Restore").isEnabled()
    user.type_in_cell(user.table("Measurements"), 1, "Distance", "12.2")
    assert places(panel) == before and not user.button("Restore").isEnabled()
    user.press("Ctrl+Z")

    user.click_cell(user.table("Measurements"), 0, "From")
    user.press("Del")
    assert places(panel) == before
    user.click(user.button("Switch off"))
    assert window.document.network.enabled.tolist() == [False] + [True] * 21


def test_closing_the_last_line_does_not_scroll(user, panel):
    user.open_findings()
    places(panel)
    bar, last = panel.list.verticalScrollBar(), list(panel.rows.values())[-1]
    bar.setValue(bar.maximum())
    before = places(panel)
    last.arrow.click()
    assert places(panel) == before


def test_a_new_warning_is_brought_into_view(window, user, panel, troubled):
    user.open_findings()
    places(panel)
    bar = panel.list.verticalScrollBar()
    bar.setValue(scrolled := bar.maximum())
    window.document.add_run(KeptRun("2. Automatic", troubled))
    places(panel)
    assert bar.value() == scrolled > 0 and not panel.verdict.visibleRegion().isEmpty()
    worse = replace(troubled, findings=(*troubled.findings, Finding("poor-fit", "It is bent.")))
    window.document.add_run(KeptRun("3. Automatic", worse))
    assert bar.value() == 0 and next(iter(panel.rows)) == ("poor-fit", 1)


def test_a_run_has_one_rms_residual(window, user, panel, troubled):
    figure = f"{np.sqrt(np.mean(np.delete(troubled.residuals, 1) ** 2)):.3g}"
    user.click(user.button("Plots", window.status))
    window.docks.plot_tabs.setCurrentIndex(1)
    assert user.column(user.table("Runs"), "RMS residual") == [figure]
    user.open_findings()
    shown = re.findall(r"RMS residual ([\d.]+)", user.reads(window))
    assert len(shown) >= 2 and set(shown) == {figure} == {fit_facts(troubled)["RMS residual"]}


def test_the_rms_residual_follows_another_position(troubled):
    other = replace(troubled.alternatives[0], positions=troubled.alternatives[0].positions + 0.05)
    taken = take_alternative(replace(troubled, alternatives=(other,)), 0)
    ends = taken.layout[taken.network.pairs]
    misses = taken.network.distances - np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    assert taken.rms_residual == pytest.approx(np.sqrt(np.mean(np.delete(misses, 1) ** 2)))


def test_the_unit_is_asked_for_and_makes_nothing_stale(window, user, panel, troubled, tmp_path):
    document, question = window.document, window.workspace.unit_question
    user.click(user.button("Mirror it"))
    user.click(user.button("Feet", question))
    assert not question.isVisible() and not window.workspace.banner.isVisible()
    assert document.is_current and document.unsaved and "It is 0.9 ft too long" in user.reads(panel)
    assert re.search(r"±[\d.]+ ft", document.result.verdict)
    assert " ft" in user.reads(window.status) and "Lengths in ft" in user.reads(window.docks.setup)
    user.run()
    user.press("Ctrl+Z")
    assert question.isVisible() and not document.stale and " ft" not in user.reads(panel)
    user.press("Ctrl+Y")
    user.will_choose(path := tmp_path / "pegs.edmproj")
    user.press("Ctrl+S")
    user.open(path)
    user.will_press("Rename the Unit")
    user.menu("Network", "Name the Unit", "Metres")
    assert all(document.holds(run.result.network) for run in document.runs)
    assert "It is 0.9 m too long" in user.reads(panel)
    assert np.array_equal(document.network.distances, troubled.network.distances)


def test_a_unit_named_during_a_run_reaches_its_result(window, user, panel):
    user.tool("Step")
    user.click(user.button("Metres"))
    assert user.run().network.unit == "m"
    assert len(window.document.runs) == 2 and not window.document.stale


def test_the_question_can_be_declined_and_spares_a_simulation(window, user, panel, troubled):
    question = window.workspace.unit_question
    user.click(user.button("×", question))
    user.click(user.button("Mirror it"))
    assert not question.isVisible()
    window.document.open(Project(troubled.network), "pegs")
    assert question.isVisible()
    window.document.open(Project(troubled.network, radio_range=9.0), "Simulated")
    assert not question.isVisible()


@pytest.mark.parametrize("room", [(1024, 728), (1366, 728), (1366, 768), (1920, 1040)])
def test_the_first_window_leaves_room_for_its_frame(room):
    size = first_size(QSize(*room))
    assert 0.75 * room[0] < size.width() <= room[0] - 8
    assert 0.75 * room[1] < size.height() <= room[1] - 32
