"""The worker's controls, on solvers that do just what each test needs."""

import itertools
import threading

import numpy as np
import pytest

from edmstudio.formats.project import Project
from edmstudio.gui.running import runner as runner_module
from edmstudio.gui.running.runner import Job, State
from edmstudio.gui.running.worker import Worker
from edmstudio.runtime.events import Positions, Progress, RefinementStep, Stage
from edmstudio.starts.outcomes import SolverError
from tests.gui.sites import site_network


@pytest.fixture
def solver(window, monkeypatch):
    """Opens a network, and returns a function that sets what Run runs."""
    monkeypatch.setattr(runner_module, "_sketch", lambda *_: (event for event in ()))
    window.document.open(Project(site_network()), "site")
    return lambda steps: monkeypatch.setattr(Job, "steps", lambda _: steps())


def test_step_shows_one_event_at_a_time_and_run_goes_on(qtbot, window, user, solver):
    closed, seen = threading.Event(), []

    def endless():
        try:
            for count in itertools.count():
                yield Progress()
                yield RefinementStep(count, 1.0)
        finally:
            closed.set()

    solver(endless)
    window.runner.events_arrived.connect(
        lambda events: seen.extend(e.iteration for e in events if isinstance(e, RefinementStep))
    )
    for count in range(3):
        user.tool("Step")
        qtbot.waitUntil(lambda count=count: len(seen) > count)
        assert seen == list(range(count + 1)) and window.runner.state is State.PAUSED
    window.toolbar.speed.setValue(4)
    window.runner.clock.rate = 3
    user.tool("Run")
    qtbot.waitUntil(lambda: len(seen) > 6)
    user.tool("Pause")
    assert "Paused" in window.status.activity.text()
    user.tool("Stop")
    assert closed.wait(10) and window.runner.state is State.IDLE and not window.document.runs
    assert seen == list(range(len(seen)))


def test_a_solver_never_waits_for_the_window_and_only_the_latest_layout_is_kept():
    def many():
        yield Stage("Moving")
        for count in range(5000):
            yield Positions("refinement", np.full((2, 2), float(count)))
        return "done"

    worker = Worker(many)
    worker.start()
    assert worker.wait(30_000) and worker.outcome == "done"
    stage, layout = worker.take_events()
    assert stage.name == "Moving" and layout.positions[0, 0] == 4999


def test_stop_acts_at_once_inside_a_long_step_and_its_result_is_dropped(
    qtbot, window, user, solver
):
    inside, release = threading.Event(), threading.Event()

    def compiling():
        inside.set()
        release.wait(30)
        return "a result for nobody"
        yield

    solver(compiling)
    user.tool("Run")
    assert inside.wait(30)
    user.tool("Stop")
    assert window.runner.state is State.IDLE and window.solve.run.isEnabled()
    release.set()
    assert window.runner.wait(30)
    qtbot.wait(1)
    assert not window.document.runs


def test_closing_while_kernels_compile_waits_unseen(window, monkeypatch):
    inside, ended = threading.Event(), threading.Event()

    def compiling():
        inside.set()
        try:
            while True:
                yield Progress()
        finally:
            ended.set()

    monkeypatch.setattr(runner_module, "_warm_up", compiling)
    window.begin([])
    assert inside.wait(30) and "Preparing the solver" in window.status.activity.text()
    assert window.close() and ended.is_set()


def test_an_edit_in_mid_run_stops_it(window, user, solver):
    solver(lambda: (RefinementStep(count, 1.0) for count in itertools.count()))
    user.tool("Step")
    user.click_cell(user.table("Measurements"), 0, "Use")
    assert window.runner.state is State.IDLE and not window.document.runs


def test_a_solvers_failure_is_a_message_in_plain_text(window, user, solver):
    def failing():
        yield Progress()
        raise SolverError("No clique covers <b>x</b>.")

    solver(failing)
    assert user.run() is None
    assert "Automatic: No clique covers <b>x</b>." in user.reads(window.workspace.banner)


def test_an_unexpected_error_reaches_the_windows_thread(qtbot, user, solver):
    solver(lambda: (1 / 0 for _ in "x"))
    with qtbot.captureExceptions() as caught:
        user.run()
    assert [kind for kind, *_ in caught] == [ZeroDivisionError]
