"""Reading large lists, against pandas."""

import tempfile
import threading
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.isolation import in_fresh_process, peak_megabytes
from benchmarks.report import table

METHOD = """## Reading

Simulated lists with 20 rows for each point. `read_network`, told nothing about the file, stands
against pandas' `read_csv`, told its separator and decimal mark and that the ids are text. Each read
is the best of two, in a fresh process with its imports done. The stall is the longest that another
thread, such as the window's, had to wait while we read."""

# The header, a row, and the separator.
SPELLINGS = {
    "17 digits": ("from,to,distance", "n{a},n{b},{d!r}", ","),
    "millimetres, numbered points": ("from,to,distance", "{a},{b},{d:.3f}", ","),
    "with sigmas": ("from,to,distance,sigma", "n{a},n{b},{d!r},{s!r}", ","),
    "quoted, semicolons, decimal commas": ("from;to;distance", '"Peg {a}";"Peg {b}";{d:.4f}', ";"),
    "spaces, long ids": ("from to distance", "sensor-{a:016x} sensor-{b:016x} {d:.6e}", " "),
}


def write_list(path: Path, spelling: str, rows: int) -> None:
    header, pattern, separator = SPELLINGS[spelling]
    random = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as file:
        file.write(header + "\n")
        for first in range(0, rows, 100_000):
            starts = np.arange(first, first + 100_000) // 20
            ends = (starts + random.integers(1, rows // 20, len(starts))) % (rows // 20)
            distances = random.uniform(1, 30, len(starts))
            each = zip(starts.tolist(), ends.tolist(), distances.tolist(), strict=True)
            text = "".join(pattern.format(a=a, b=b, d=d, s=d / 100) + "\n" for a, b, d in each)
            file.write(text.replace(".", ",") if separator == ";" else text)


def best_seconds(read: Callable[[], int], rows: int) -> float:
    seconds = []
    for _ in range(2):
        began = time.process_time()
        assert read() == rows
        seconds.append(time.process_time() - began)
    return min(seconds)


def with_pandas(path: Path, separator: str, rows: int) -> tuple[float, float]:
    import pandas

    settings = {"sep": separator, "decimal": "," if separator == ";" else "."}
    ids = {"from": str, "to": str}
    seconds = best_seconds(lambda: len(pandas.read_csv(path, dtype=ids, **settings)), rows)
    return seconds, peak_megabytes()


def with_ours(path: Path, rows: int) -> tuple[float, float, float]:
    from edmstudio.formats.reading.api import read_network

    seconds = best_seconds(lambda: len(read_network(path).distances), rows)
    megabytes = peak_megabytes()
    reader = threading.Thread(target=read_network, args=[path])
    ticks = [time.perf_counter()]
    reader.start()
    while reader.is_alive():
        time.sleep(0.005)
        ticks.append(time.perf_counter())
    return seconds, megabytes, max(later - earlier for earlier, later in pairwise(ticks))


def measure(quick: bool) -> str:
    cases = [(spelling, 200_000 if quick else 2_000_000) for spelling in SPELLINGS]
    cases += [] if quick else [("17 digits", 10_000_000)]
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "list.csv")
        for spelling, rows in cases:
            write_list(path, spelling, rows)
            seconds, megabytes, stall = in_fresh_process(with_ours, path, rows)
            theirs, their_megabytes = in_fresh_process(
                with_pandas, path, SPELLINGS[spelling][2], rows
            )
            figures = [f"{figure:.2f}" for figure in (seconds, theirs, seconds / theirs)]
            sizes = [f"{figure:.0f}" for figure in (megabytes, their_megabytes, 1000 * stall)]
            lines.append([spelling, f"{rows:,}", *figures, *sizes])
    header = ["File", "Rows", "CPU seconds", "pandas", "Ratio", "Peak MB", "pandas", "Stall, ms"]
    return f"{METHOD}\n\n{table(header, lines)}"
