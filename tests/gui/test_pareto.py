"""The Pareto search in the window, by clicks."""

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from edmstudio.gui.running.runner import State
from edmstudio.runtime.events import OracleStep, Positions, Progress
from tests.gui.user import LEFT, PATIENCE


@pytest.mark.parametrize("method", ["Pareto max-trace", "Pareto min-trace"])
def test_iterates_arrive_live_and_the_oracle_can_be_paused_stepped_and_stopped(
    qtbot, window, user, method
):
    shown = []
    window.runner.events_arrived.connect(
        lambda events: shown.extend(event for event in events if not isinstance(event, Progress))
    )

    def step():
        count = len(shown)
        user.tool("Step")
        qtbot.waitUntil(lambda: len(shown) > count, timeout=PATIENCE)
        return shown[count:]

    user.click(user.card("Max-trace against min-trace"))
    user.pick(window.toolbar.method, method)
    iterations = []
    while len(iterations) < 3:
        (event,) = step()
        iterations += [event.iteration] if isinstance(event, OracleStep) else []
    assert iterations == [0, 1, 2] and window.runner.state is State.PAUSED
    assert any(isinstance(event, Positions) and event.kind == "projection" for event in shown)

    frontier = window.docks.solver_plots.frontier
    window.runner.clock.rate = 2
    user.tool("Run")
    qtbot.waitUntil(lambda: len(frontier.uppers.getData()[0]) > 0, timeout=PATIENCE)
    assert window.runner.state is State.RUNNING and frontier.isVisible()
    assert len(frontier.minorants.getData()[0]) >= 2

    user.tool("Pause")
    while not isinstance(step()[-1], OracleStep):
        assert window.runner.state is State.PAUSED
    user.tool("Stop")
    assert user.wait() is None
    QTest.keyClick(window.toolbar.speed, Qt.Key.Key_End)
    assert user.run().pareto.ending == "met"


def test_trace_the_frontier_and_drag_the_bound_for_the_next_run(qtbot, window, user):
    user.click(user.card("Max-trace against min-trace"))
    user.pick(window.toolbar.method, "Pareto max-trace")
    user.menu("Solve", "Trace Frontier")
    user.wait()
    frontier = window.docks.solver_plots.frontier
    qtbot.waitUntil(
        lambda: (
            frontier.isVisible()
            and frontier.points[-1:] == window.docks.solver_plots.course.frontier[-1:]
        )
    )
    frontier.grab()  # The view fits its data when it is painted.
    assert frontier.points[0].slope < 0 < frontier.points[-1].slope

    def pixel(misfit):
        place = QPointF(frontier.points[-1].trace / 2, misfit)
        return frontier.canvas.mapFromScene(frontier.canvas.getViewBox().mapViewToScene(place))

    held, wanted = frontier.handle.value(), 0.3 * frontier.points[0].upper
    viewport = frontier.canvas.viewport()
    QTest.mouseMove(viewport, pixel(held))
    QTest.mousePress(viewport, LEFT, pos=pixel(held))

    def has_followed():
        QTest.mouseMove(viewport, pixel(wanted))
        QTest.mouseMove(viewport, pixel(1.03 * wanted))
        return frontier.handle.moving

    qtbot.waitUntil(has_followed)
    QTest.mouseRelease(viewport, LEFT, pos=pixel(wanted))
    bound = window.document.options.misfit_bound
    assert bound == pytest.approx(wanted, rel=0.1)
    assert user.run().pareto.misfit_bound == pytest.approx(bound)
    qtbot.waitUntil(lambda: bool(frontier.steps))
    assert frontier.points, "the iterates land on the traced band"
