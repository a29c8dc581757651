import numpy as np
import pytest
from PySide6.QtCore import Qt

from edmstudio.gui.canvases.solver_plots.plot import round_ticks, short_number
from edmstudio.gui.canvases.solver_plots.view import SolverPlots
from edmstudio.gui.theme import DARK
from edmstudio.runtime import events

SEARCH = [
    events.OracleStep(0, 5.0, 2.0, 12.0),
    events.OracleStep(1, 5.0, 3.0, 4.0),
    events.Spectrum("gram", np.array([3.0, 1.5, 0.5]), 2),
    events.NewtonStep(0, 5.0, 3.0, 4.0, 2.0, 4.0, 1.0, 0.1),
]
REFINEMENT = [events.RefinementStep(0, 1.0), events.RefinementStep(1, 0.0)]


@pytest.fixture
def plots(qtbot):
    plots = SolverPlots()
    qtbot.addWidget(plots)
    plots.resize(320, 330)
    plots.show()
    return plots


def show(qtbot, plots, stream, expected):
    """Feed events, and wait until just the expected plots show."""
    for event in stream:
        plots.show_event(event)
    names = ("frontier", "spectrum", "gap", "refinement")
    qtbot.waitUntil(
        lambda: {name for name in names if getattr(plots, name).isVisible()} == expected
    )


def test_only_the_plots_that_have_data_show(qtbot, plots):
    show(qtbot, plots, [events.Stage("Any"), events.Progress()], set())
    assert plots.placeholder.isVisible()
    exposing = events.Spectrum("exposing", np.array([-1e-18, 1e-3, 0.5, 0.6]), 2)
    show(qtbot, plots, [exposing, *REFINEMENT], {"spectrum", "refinement"})
    assert plots.spectrum.remark.toPlainText() == "gap × 500"
    assert np.isfinite(plots.refinement.curve.getData()[1]).all()
    plots.clear()
    show(qtbot, plots, [], set())
    assert plots.placeholder.isVisible()


def test_a_search_is_drawn_where_its_numbers_say(qtbot, plots):
    show(qtbot, plots, SEARCH, {"frontier", "spectrum", "gap"})
    frontier = plots.frontier
    assert np.transpose(frontier.minorants.getData()).tolist() == [[5, 3], [4, 1]]
    assert (frontier.lowers.getData()[1], frontier.uppers.getData()[1]) == (3, 4)
    assert (frontier.bound_line.value(), frontier.tolerance_line.value()) == (1, 1.1)
    assert plots.gap.curve.getData()[1].tolist() == [1, 0]
    assert plots.spectrum.remark.toPlainText() == "90% flat"
    plots.set_theme(DARK)
    assert plots.frontier.canvas.grab().toImage().pixelColor(1, 1).name() == DARK.background


def test_the_gap_and_the_refinement_share_a_place_until_there_is_room(qtbot, plots):
    show(qtbot, plots, SEARCH + REFINEMENT, {"frontier", "spectrum", "gap"})
    qtbot.mouseClick(plots.tabs, Qt.MouseButton.LeftButton, pos=plots.tabs.tabRect(1).center())
    show(qtbot, plots, [], {"frontier", "spectrum", "refinement"})
    plots.resize(320, 600)
    show(qtbot, plots, [], {"frontier", "spectrum", "gap", "refinement"})


def test_the_band_holds_a_convex_curve_between_its_points_and_can_be_kept(qtbot, plots):
    points = [
        events.FrontierPoint(t, 1 + (t - 2) ** 2, 1 + (t - 2) ** 2, 2 * t - 4) for t in (4, 0, 1)
    ]
    show(qtbot, plots, points, {"frontier"})
    traces, floor = plots.frontier.band_bottom.getData()
    curve = 1 + (traces - 2) ** 2
    assert (traces[0], traces[-1]) == (0, 4) and (floor <= curve).all()
    assert (np.interp(traces, *plots.frontier.band_top.getData()) >= curve).all()
    plots.clear(keep_frontier=True)
    assert len(plots.frontier.points) == 3
    plots.clear()
    show(qtbot, plots, [], set())


def test_ticks_are_few_round_and_short():
    assert round_ticks(0.1, 7, 4) == [2, 4, 6]
    assert round_ticks(1, 1, 4) == []
    assert [short_number(x) for x in (0, 0.25, 1200, 3e5, 1e-4)] == [
        "0",
        "0.25",
        "1200",
        "3e5",
        "1e-4",
    ]
