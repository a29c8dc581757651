"""Starts the real program, drives it, and prints what it measured as JSON.

Imports wait until they are needed, since start-up time is among the things measured.
"""

import itertools
import json
import os
import shutil
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication, QMainWindow


def _painted(window: Any) -> float:
    window.repaint()
    return time.time()


def _wait(until: Callable[[], bool]) -> float:
    """Run the event loop, and return its longest stall."""
    loop, ticks = QEventLoop(), [time.perf_counter()]

    def tick() -> None:
        ticks.append(time.perf_counter())
        if until():
            loop.quit()

    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return max(after - before for before, after in itertools.pairwise(ticks))


def _rest(seconds: float) -> float:
    end = time.perf_counter() + seconds
    return _wait(lambda: time.perf_counter() >= end)


def _simulate(nodes: int, noise: float, radio_range: float, window: Any) -> Any:
    from edmstudio import generate

    window.resize(1366, 768)
    _rest(0.3)
    _wait(lambda: not window.runner.warming)
    simulation = generate(nodes, radio_range, noise, seed=1)
    window.opening.open_simulation(simulation)
    return simulation


def _watch(nodes: int, noise: float, radio_range: float, window: Any) -> dict[str, Any]:
    from edmstudio import localize
    from edmstudio.runtime.events import Stage

    network, found = _simulate(nodes, noise, radio_range, window).network, {}
    stages: list[float] = []
    frames: list[str] = []
    window.runner.events_arrived.connect(
        lambda events: stages.extend(time.perf_counter() for e in events if isinstance(e, Stage))
    )
    window.workspace.map.live_drawn.connect(frames.append)
    for method in ("rfr", "pareto-max"):
        localize(network, method)
        began = time.perf_counter()
        result = localize(network, method)
        alone = time.perf_counter() - began
        window.document.set_options(method=method)
        _rest(0.5)
        del stages[:], frames[:]
        began = time.perf_counter()
        window.solve.run.trigger()
        _wait(lambda: window.runner.job is None)
        ended = time.perf_counter()
        found[method] = {
            "alone": alone,
            "watched": ended - began,
            "stages": [after - before for before, after in itertools.pairwise([*stages, ended])],
            "frames": len(frames),
            "is_equal": bool((window.document.result.layout == result.layout).all()),
        }
    return found


def _solve(nodes: int, noise: float, radio_range: float, window: Any) -> dict[str, float]:
    from edmstudio import localize

    simulation = _simulate(nodes, noise, radio_range, window)
    window.solve.speed.setValue(window.solve.speed.maximum())
    _rest(0.5)
    QTimer.singleShot(0, window.solve.run.trigger)
    first = max(_wait(lambda: bool(window.document.runs)), _rest(0.3))
    alone, shown, stalls, stops = [], [], [], []
    for _ in range(3):
        _rest(0.3)
        began = time.perf_counter()
        localize(simulation.network)
        alone.append(time.perf_counter() - began)
        began, runs = time.perf_counter(), len(window.document.runs)
        QTimer.singleShot(0, window.solve.run_afresh.trigger)
        stall = _wait(lambda runs=runs: len(window.document.runs) > runs)
        stall = max(stall, _rest(0))
        shown.append(time.perf_counter() - began)
        stalls.append(max(stall, _rest(0.3)))
    for share in (0.1, 0.35, 0.6, 0.85):
        window.solve.run_afresh.trigger()
        _rest(share * min(alone))
        began = time.perf_counter()
        window.solve.stop.trigger()
        window.runner.wait()
        stops.append(time.perf_counter() - began)
    return {
        "alone": min(alone),
        "window": min(shown),
        "first": first,
        "stall": sorted(stalls)[1],
        "stop": max(stops),
    }


def _drag(points: int, neighbours: int, window: Any) -> dict[str, float]:
    from benchmarks.plan_dragging import dragging

    return dragging(points, neighbours, _wait, window)


def _drive(task: Callable[[Any], Any], settings: Path) -> None:
    """Give the task the main window, print its outcome, and leave at once."""
    try:
        window = next(w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow))
        print(json.dumps(task(window)), flush=True)
    except Exception:
        traceback.print_exc()
    shutil.rmtree(settings, ignore_errors=True)
    os._exit(0)


def main(which: str, *arguments: str) -> None:
    application, settings = QApplication(["edmstudio"]), Path(tempfile.mkdtemp())
    if which == "bare":
        import pyqtgraph as pg

        window = QMainWindow()
        window.setCentralWidget(pg.PlotWidget())
        window.show()
        QTimer.singleShot(0, partial(_drive, _painted, settings))
        application.exec()
    elif which == "pan":
        from benchmarks.window_panning import panning

        settings.rmdir()
        print(json.dumps(panning(int(arguments[0]))))
    else:
        from edmstudio.__main__ import main as start
        from edmstudio.gui import preferences

        tasks = {"start": _painted, "solve": _solve, "watch": _watch, "drag": _drag}
        task = partial(tasks[which], *map(json.loads, arguments))
        QTimer.singleShot(0, partial(_drive, task, settings))
        preferences.Preferences = partial(preferences.Preferences, settings)
        start([])


if __name__ == "__main__":
    main(*sys.argv[1:])
