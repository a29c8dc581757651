"""What a user waits for besides the solver: the first start, later ones, and awkward networks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks.report import DOCS, table
from edmstudio import Network, generate, localize

METHOD = """## Waiting

The command is `edmstudio solve` on the 28 points of `uwb-trento-plant`, from its launch to its end,
after `pip install` of the checkout into a new environment. *Import* is the time that Python there
takes to import numpy, `scipy.optimize` and `scipy.sparse.linalg`. The install's own time is not
counted; it includes the compiling. The other rows are whole runs on simulated networks, checks
included and kernels loaded. But for the first start, each time is the best of a few."""


def _seconds(work: Callable[[], object], times: int) -> float:
    spent = []
    for _ in range(times):
        began = time.perf_counter()
        work()
        spent.append(time.perf_counter() - began)
    return min(spent)


def _starts(measurements: Path) -> tuple[float, list[tuple[str, float, float, str]]]:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory() as folder:
        scripts = Path(folder, "Scripts" if os.name == "nt" else "bin")

        def timed(times: int, *command: object) -> float:
            settings = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
            return _seconds(lambda: subprocess.run(list(map(str, command)), **settings), times)

        timed(1, sys.executable, "-m", "venv", folder)
        install = timed(1, scripts / "pip", "install", DOCS.parent)
        imports = timed(
            7, scripts / "python", "-c", "import numpy, scipy.optimize, scipy.sparse.linalg"
        )
        first, later = (timed(n, scripts / "edmstudio", "solve", measurements) for n in (1, 7))
    return install, [
        ("The first command, against import", first, imports, "10"),
        ("Later ones", later, imports, "2"),
    ]


def _small_parts(count: int) -> Network:
    random, pairs = np.random.default_rng(0), np.array(list(combinations(range(5), 2)))
    pairs = (pairs + 5 * np.arange(count)[:, None, None]).reshape(-1, 2)
    places = random.random((5 * count, 2))
    lengths = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    return Network.from_arrays(*pairs.T, lengths * random.normal(1, 0.01, len(lengths)))


def measure(quick: bool) -> str:
    size, count = (200, 20) if quick else (1000, 500)
    rows, note = [], "The rows of the command need `EDMSTUDIO_FIELD_DATA`, and are left out."
    if not quick and (data := os.environ.get("EDMSTUDIO_FIELD_DATA")):
        install, rows = _starts(Path(data, "uwb-trento-plant", "measurements.csv").resolve())
        note = f"The install took {install:.0f} s."
    for label, target, *networks in (
        (
            f"A complete matrix of {size:,} points, against a field with as many readings",
            "1.5",
            generate(size, 2.0, 0.05).network,
            generate(size * (size - 1) // 30, None, 0.05, neighbours=30).network,
        ),
        (
            f"{count} separate parts of 5 points, against one field of {5 * count:,}",
            "10",
            _small_parts(count),
            generate(5 * count, None, 0.01, neighbours=15).network,
        ),
    ):
        rows.append((label, *(_seconds(lambda n=n: localize(n), 2) for n in networks), target))
    cells = [[what, f"{a:.2f}", f"{b:.2f}", f"{a / b:.1f}", most] for what, a, b, most in rows]
    return (
        f"{METHOD}\n\n{table(['What', 'Seconds', 'Against', 'Ratio', 'Target'], cells)}\n\n{note}"
    )
