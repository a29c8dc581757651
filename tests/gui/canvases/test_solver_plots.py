import csv

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from edmstudio.gui.canvases.solver_plots.plot import round_ticks, short_number
from edmstudio.gui.canvases.solver_plots.view import SolverPlots
from edmstudio.gui.theme import DARK
from edmstudio.network.model import Network
from edmstudio.runtime import events
from edmstudio.runtime.course import Course
from tests.gui.user import LEFT

SEARCH = [
    events.OracleStep(0, 5.0, 2.0, 12.0),
    events.OracleStep(1, 5.0, 3.0, 4.0),
    events.Spectrum("gram", np.array([3.0, 1.5, 0.5]), 2),
    events.NewtonStep(0, 5.0, 3.0, 4.0, 2.0, 4.0, 1.0, 0.1, 1),
]
REFINEMENT = [
    events.Stage("Refining", start="<b>one</b>"),
    *(events.RefinementStep(*step) for step in [(0, 5.0, 1.0), (1, 6.0, 0.2)]),
    *(events.RefinementStep(*step) for step in [(0, 6.0, 1.0), (1, 2.0, 0.5)]),
    events.Stage("Refining", start="other"),
    *(events.RefinementStep(*step) for step in [(0, 1.0, 1.0), (1, 0.0, 0.0)]),
    events.Attempt("other", 0.0, True, ""),
]
SQUARE = np.array([[0, 0], [4, 0], [0, 3], [4, 3.0]])
LAYOUTS = events.PatchLayouts(np.array([3, 4]), np.array([0.0, 0.02]), np.r_[SQUARE, 2 * SQUARE])
CLIQUES = [
    events.Groups("clique", np.array([0, 3, 7]), np.array([0, 1, 2, 1, 2, 3, 4])),
    events.Groups("union", np.array([0, 4, 8]), np.array([0, 1, 2, 3, 1, 2, 3, 4]), 1.0, LAYOUTS),
    events.Weights(np.array([1.0, 0.25])),
]


@pytest.fixture
def plots(qtbot):
    plots = SolverPlots()
    qtbot.addWidget(plots)
    plots.resize(570, 480)
    plots.show_course(Course(), Network.from_arrays("ABCD", ["B", "C", "D", "=E"], [1.0] * 4))
    plots.show()
    return plots


def show(qtbot, plots, stream, followed):
    """Feed events, and wait until the page has followed them."""
    for event in stream:
        plots.show_event(event)
    qtbot.waitUntil(getattr(plots, followed).isVisible)


def titles(plots):
    tabs = plots.tabs
    return {tabs.tabText(place): place for place in range(tabs.count()) if tabs.isTabVisible(place)}


def turn_to(plots, title):
    QTest.mouseClick(plots.tabs, LEFT, pos=plots.tabs.tabRect(titles(plots)[title]).center())


def click_at(plot, x, y):
    plot.grab()  # The view fits its data when it is painted.
    place = plot.canvas.mapFromScene(plot.canvas.getViewBox().mapViewToScene(QPointF(x, y)))
    QTest.mouseClick(plot.canvas.viewport(), LEFT, pos=place)


def saved(plot, folder):
    plot.write(folder / "plot.csv")
    return list(csv.reader((folder / "plot.csv").read_text("utf-8").splitlines()))


def test_the_page_follows_the_solver_until_the_user_turns_to_one(qtbot, plots):
    assert plots.placeholder.isVisible()
    exposing = events.Spectrum("exposing", np.array([-1e-18, 1e-3, 0.5, 0.6]), 2)
    show(qtbot, plots, CLIQUES, "cliques")
    show(qtbot, plots, [exposing], "spectrum")
    assert plots.spectrum.remark.toPlainText() == "gap × 500"
    assert list(titles(plots)) == ["Cliques", "Eigenvalues"] and not plots.cliques.isVisible()
    turn_to(plots, "Cliques")
    show(qtbot, plots, REFINEMENT, "cliques")
    qtbot.waitUntil(lambda: "Refinement" in titles(plots))
    assert plots.cliques.isVisible()
    plots.show_course(Course(), None)
    show(qtbot, plots, [], "placeholder")


def test_a_search_is_drawn_where_its_numbers_say(qtbot, plots, tmp_path):
    show(qtbot, plots, SEARCH, "frontier")
    frontier, picked = plots.frontier, []
    assert np.transpose(frontier.minorants.getData()).tolist() == [[5, 3], [4, 1]]
    assert (frontier.lowers.getData()[1], frontier.uppers.getData()[1]) == (3, 4)
    assert (frontier.bound_line.value(), frontier.tolerance_line.value()) == (1, 1.1)
    assert [plots.iterates.item(0, column).text() for column in range(6)] == list("053421")
    assert ",".join(saved(frontier, tmp_path)[1]) == "iterate,0,5.0,3.0,4.0,2.0,1,1.0,0.1"
    plots.iterate_picked.connect(picked.append)
    click_at(frontier, 4.5, 3.5)
    click_at(frontier, 5.0, 3.5)
    assert picked == SEARCH[-1:] and plots.iterates.item(0, 0).isSelected()
    turn_to(plots, "Oracle")
    assert plots.gap.lines[0].getData()[1].tolist() == [1, 0]
    turn_to(plots, "Eigenvalues")
    assert plots.spectrum.remark.toPlainText() == "90% flat"
    plots.set_theme(DARK)
    assert plots.frontier.canvas.grab().toImage().pixelColor(1, 1).name() == DARK.background


def test_a_click_on_a_clique_shows_its_layout_and_weight(qtbot, plots, tmp_path):
    show(qtbot, plots, CLIQUES[:1], "cliques")
    picked = []
    plots.clique_picked.connect(lambda nodes: picked.append(nodes.tolist()))
    assert plots.cliques.heading.text() == "2 cliques of 3 to 4 points"
    click_at(plots.cliques, 1, 2)
    assert plots.patch.heading.text() == "Clique 1 is not laid out yet"
    assert not plots.patch.save.isEnabled()
    show(qtbot, plots, CLIQUES[1:], "patch")
    QTest.keyClick(plots.cliques.canvas, Qt.Key.Key_Right)
    assert plots.patch.heading.text() == "Clique 2: misfit 0.02, weight 0.25"
    assert picked == [[1, 2, 3, 4]]
    np.testing.assert_allclose(np.ptp(plots.patch.inner.getData(), axis=1), [8, 6])
    assert saved(plots.patch, tmp_path)[-1] == ["'=E", "1", "8.0", "6.0"]
    assert saved(plots.cliques, tmp_path)[1:] == [
        ["1", "3", "0.0", "1.0"],
        ["2", "4", "0.02", "0.25"],
    ]


def test_each_starts_cost_falls_to_its_mean_squared_residual(qtbot, plots, tmp_path):
    show(qtbot, plots, REFINEMENT, "refinement")
    one, other = (line.getData() for line in plots.refinement.lines)
    assert one[0].tolist() == [0, 1, 1, 2] and np.isfinite(other).all()
    np.testing.assert_allclose(10 ** one[1], [40, 8, 8, 4])
    legend = plots.refinement.legend.text().replace("&nbsp;", " ")
    assert "&lt;b&gt;one&lt;/b&gt;: misses by 2" in legend and "Other (chosen)" in legend
    assert saved(plots.refinement, tmp_path)[4] == ["<b>one</b>", "2", "Refining", "2", "4.0"]


def test_every_plot_has_titles_and_a_legend_and_can_be_enlarged_and_saved(qtbot, plots, tmp_path):
    show(qtbot, plots, [*SEARCH, *REFINEMENT, *CLIQUES], "cliques")
    click_at(plots.cliques, 2, 2)
    pages = {"patch": "Cliques", "cliques": "Cliques", "frontier": "Frontier", "gap": "Oracle"}
    for name, title in (pages | {"spectrum": "Eigenvalues", "refinement": "Refinement"}).items():
        turn_to(plots, title)
        plot = getattr(plots, name)
        assert plot.left.labelText and plot.bottom.labelText and plot.legend.text()
        QTest.mouseClick(plot.enlarge, LEFT)
        assert plot.isVisible() and plot.window() is not plots
        plot.write(tmp_path / "plot.png")
        with Image.open(tmp_path / "plot.png") as picture:
            assert picture.width == 2 * plot.width() and np.ptp(picture.convert("L")) > 200
        QTest.keyClick(plot.window(), Qt.Key.Key_Escape)
        assert plot.isVisible() and plot.window() is plots
        assert len(saved(plot, tmp_path)) > 1
    plot.write(tmp_path / "plot.svg")
    assert "Steps from the start" in (tmp_path / "plot.svg").read_text("utf-8")


def test_the_band_holds_a_convex_curve_between_its_points(qtbot, plots):
    points = [
        events.FrontierPoint(t, 1 + (t - 2) ** 2, 1 + (t - 2) ** 2, 2 * t - 4) for t in (4, 0, 1)
    ]
    show(qtbot, plots, points, "frontier")
    traces, floor = plots.frontier.band_bottom.getData()
    curve = 1 + (traces - 2) ** 2
    assert (traces[0], traces[-1]) == (0, 4) and (floor <= curve).all()
    assert (np.interp(traces, *plots.frontier.band_top.getData()) >= curve).all()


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
