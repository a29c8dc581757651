"""The window: its start, its cost to a solve, its answers meanwhile, and the map's frame rate."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.report import table

_STARTS = 5


def probe(*arguments: object) -> Any:
    """What `window_probe` reports from a process of its own, with no display needed."""
    process = subprocess.run(
        [sys.executable, "-m", "benchmarks.window_probe", *map(str, arguments)],
        cwd=Path(__file__).resolve().parents[1],
        env={"QT_QPA_PLATFORM": "offscreen", **os.environ, "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        text=True,
        timeout=900,
    )
    if process.returncode or not process.stdout:
        raise RuntimeError(f"the window's probe {arguments} failed:\n{process.stderr}")
    return json.loads(process.stdout)


def _seconds_to_show(which: str) -> float:
    launched = time.time()
    return float(probe(which) - launched)


def _start_up() -> str:
    rounds = [(_seconds_to_show("start"), _seconds_to_show("bare")) for _ in range(_STARTS)]
    ours, bare = map(min, zip(*rounds, strict=True))
    return (
        f"From the launch of Python to the first painted window, the best of {_STARTS}, against "
        "an empty pyqtgraph `PlotWidget`.\n\n"
    ) + table(
        ["EDM Studio (s)", "Bare window (s)", "Ratio"],
        [[f"{ours:.2f}", f"{bare:.2f}", f"{ours / bare:.2f}×"]],
    )


def _solving(quick: bool) -> str:
    cases = [(1000, 0.1, 0.25), (10_000, 0.1, 0.032), (9000, 0.2, 0.125)][: 2 if quick else 3]
    rows = [
        [
            f"({nodes}, {noise}, {radio_range})",
            f"{found['alone']:.2f}",
            f"{found['window']:.2f}",
            f"{found['window'] / found['alone']:.2f}×",
            f"{1e3 * found['first']:.0f} / {1e3 * found['stall']:.0f}",
            f"{found['stop']:.2f}",
        ]
        for nodes, noise, radio_range in cases
        for found in [probe("solve", nodes, noise, radio_range)]
    ]
    header = ["Network", "Command line (s)", "Window (s)", "Ratio", "Stall (ms)", "Stop (s)"]
    return (
        "A solve at full speed, from Run until the result is painted, against the solve that the "
        "command line makes, without its reading and writing; kernels loaded, the best of 3. The "
        "stall is the longest gap between the ticks of a 5 ms timer until the result is "
        "painted: in the first run after opening / the median of 3 later ones. "
        "Stop is the longest wait for the solver's thread to end, of 4 stops spread over a run.\n\n"
    ) + table(header, rows)


def measure(quick: bool) -> str:
    panning = probe("pan", 20_000 if quick else 100_000)
    return "\n\n".join(["## The window", _start_up(), _solving(quick), panning])
