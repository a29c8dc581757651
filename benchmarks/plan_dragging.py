"""Dragging a point of a plan in the real window, until the new ellipses are painted."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.report import table
from benchmarks.window import probe

_MOVES = 60
_CONTROL = 4
_SIDE = 100.0


def dragging(
    points: int, neighbours: int, wait: Callable[[Callable[[], bool]], float], window: Any
) -> dict[str, float]:
    from PySide6.QtCore import QPoint, Qt
    from PySide6.QtTest import QTest

    from edmstudio.formats.plans import edits
    from edmstudio.formats.plans.survey import SurveyPlan
    from edmstudio.formats.project import Project
    from edmstudio.gui.state.edits import empty_network

    places = np.random.default_rng(1).uniform(0, _SIDE, (points, 2))
    places[:_CONTROL] = _SIDE * np.array([(0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9)])
    plan = edits.add_points(SurveyPlan.blank(), tuple(f"P{n}" for n in range(points)), places)
    plan = edits.set_control(plan, np.arange(_CONTROL), True)
    plan = replace(plan, radio_range=_SIDE * (neighbours / (np.pi * points)) ** 0.5)
    window.resize(1366, 768)
    window.document.open(Project(empty_network(), plan=plan), "Simulated plan")
    view = window.workspace.planner
    wait(lambda: view.draft.is_final and not window.runner.warming)

    picture, sheet, painted = view.canvas.picture, view.canvas.viewport(), []
    picture.painted.connect(
        lambda: picture.shown.stale or painted.append((picture.shown.layout, time.perf_counter()))
    )
    node = int(np.argmin(np.linalg.norm(places - _SIDE / 2, axis=1)))
    place = QPoint(*np.rint(picture.frame().pixels[:, node]).astype(int).tolist())
    QTest.mousePress(sheet, Qt.MouseButton.LeftButton, pos=place)
    seconds = []
    for move in range(1, _MOVES + 1):
        before, began = view.draft.current.positions, time.perf_counter()
        QTest.mouseMove(sheet, place + QPoint(6 + 2 * move, move))
        now = view.draft.current.positions
        assert now is not before
        wait(lambda now=now: bool(painted) and painted[-1][0] is now)
        seconds.append(next(at for layout, at in painted if layout is now) - began)
    began = time.perf_counter()
    QTest.mouseRelease(sheet, Qt.MouseButton.LeftButton, pos=place)
    wait(lambda: view.draft.is_final)
    return {
        "links": len(plan.network.pairs),
        "median": float(np.median(seconds)),
        "slowest": max(seconds),
        "final": time.perf_counter() - began,
    }


def measure(quick: bool) -> str:
    cases = [(200, 10), (200, 25), (30, 10), (1000, 12)][: 1 if quick else None]
    rows = [
        [f"{points:,}", f"{found['links']:,}"]
        + [f"{1e3 * found[name]:.0f}" for name in ("median", "slowest", "final")]
        for points, neighbours in cases
        for found in [probe("drag", points, neighbours)]
    ]
    return (
        "## Dragging a point of a plan\n\n"
        f"Simulated plans with {_CONTROL} control points and all links in range, in a window of "
        f"1366 × 768. A point is dragged in {_MOVES} moves. Each is timed from the mouse event "
        "until the map is painted with the new links, ellipses, flips of single points and "
        "unchecked readings. The target is 50 ms for 200 points. The full forecast, with the flips "
        "of groups, follows in the background when the point is let go.\n\n"
    ) + table(["Points", "Links", "Median (ms)", "Slowest (ms)", "Full forecast (ms)"], rows)
