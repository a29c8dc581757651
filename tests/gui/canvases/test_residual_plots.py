from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QPointF

from edmstudio.gui.canvases.residual_plots import ResidualPlots
from tests.gui.canvases.support import LEFT, lattice, look_at, result_of, shown

RESULT = result_of(
    residuals=np.array([0.07, -0.07, 0.0, 0.001, 0.5, np.nan]), rejected=np.arange(6) == 4
)


@pytest.fixture
def plots(qtbot):
    return shown(qtbot, ResidualPlots(), 800, 260)


def choose(qtbot, plots, plot, x, y):
    look_at(plots.view)
    place = plots.view.mapFromScene(plot.vb.mapViewToScene(QPointF(x, y)))
    with qtbot.waitSignal(plots.selection_changed) as chosen:
        qtbot.mouseClick(plots.view.viewport(), LEFT, pos=place)
    return chosen.args[1].tolist()


def test_the_histogram_counts_the_readings_in_use(qtbot, plots):
    plots.set_result(RESULT)
    (bars,) = (item for item in plots.histogram.items if isinstance(item, pg.BarGraphItem))
    assert bars.opts["height"].tolist() == [1, 0, 0, 2, 0, 0, 1]
    assert plots.note.text() == "RMS residual 0.02 m; 4 used, 1 rejected"
    assert choose(qtbot, plots, plots.histogram, 0, 1) == [2, 3]


def test_a_dot_is_its_reading_also_when_rejected(qtbot, plots):
    plots.set_result(RESULT)
    assert choose(qtbot, plots, plots.scatter, RESULT.network.distances[4] - 0.5, 0.5) == [4]
    assert choose(qtbot, plots, plots.scatter, 6.0, 0.3) == []


def test_the_worst_of_very_many_is_never_thinned_away(qtbot, plots):
    result = lattice(100)
    residuals = np.random.default_rng(0).normal(0, 0.01, len(result.residuals))
    residuals[12_347] = 0.3
    plots.hide()
    plots.set_result(replace(result, residuals=residuals))
    plots.show()
    assert choose(qtbot, plots, plots.scatter, 0.7, 0.3) == [12_347]


def test_no_result_and_no_residuals_are_said_in_words(plots):
    plots.set_result(replace(RESULT, residuals=np.full(6, np.nan)))
    plots.set_selection([0, 1])
    assert plots.note.text() == "No reading joins two located points."
    plots.set_result(None)
    assert "after a run" in plots.note.text()


def test_the_axes_keep_their_unit_when_redrawn_and_stack_in_a_narrow_place(plots):
    for width in (800, 280, 800):
        plots.resize(width, 300)
        plots.set_result(RESULT)
        look_at(plots.view)
        axis = plots.scatter.getAxis("left")
        assert axis.tickStrings([0.5], axis.autoSIPrefixScale * axis.scale, 0.1) == ["0.5"]
        assert (plots.scatter.pos().y() > plots.histogram.pos().y() + 50) == (width < 300)
