"""Reading large lists and logs, against pandas."""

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

Simulated lists with 20 rows for each point, and simulated logs of one tag and 8 anchors at 10 Hz.
`read_network`, told nothing about the file, stands against pandas' `read_csv`, told its separator,
its decimal mark, which columns are ids and which is a date. Each read is the best of two, in a
fresh process with its imports done. The stall is the longest that another thread, such as the
window's, had to wait while we read."""

# The header, a row, and the separator.
SPELLINGS = {
    "17 digits": ("from,to,distance", "n{a},n{b},{d!r}", ","),
    "millimetres, numbered points": ("from,to,distance", "{a},{b},{d:.3f}", ","),
    "with sigmas": ("from,to,distance,sigma", "n{a},n{b},{d!r},{s!r}", ","),
    "quoted, semicolons, decimal commas": ("from;to;distance", '"Peg {a}";"Peg {b}";{d:.4f}', ";"),
    "spaces, long ids": ("from to distance", "sensor-{a:016x} sensor-{b:016x} {d:.6e}", " "),
}
LONG_LOG, WIDE_LOG = "long log, dates and times", "wide log, seconds"
ANCHORS = 8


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


def write_log(path: Path, kind: str, rows: int) -> None:
    random = np.random.default_rng(0)
    anchors = [f"A{number}" for number in range(ANCHORS)]
    with path.open("w", encoding="utf-8") as file:
        file.write(f"time,{','.join(anchors)}\n" if kind == WIDE_LOG else "time,tag,anchor,range\n")
        for first in range(0, rows, 100_000):
            steps = np.arange(first, first + 100_000)
            if kind == WIDE_LOG:
                ranges = random.uniform(1, 30, (len(steps), ANCHORS))
                np.savetxt(file, np.column_stack([steps / 10, ranges]), "%.3f", ",")
                continue
            stamps = np.datetime64("2026-03-01", "ms") + steps * 100 // ANCHORS
            ranges = random.uniform(1, 30, len(steps))
            each = zip(stamps.astype(str), steps % ANCHORS, ranges.tolist(), strict=True)
            file.writelines(f"{stamp},T1,{anchors[at]},{d:.3f}\n" for stamp, at, d in each)


def best_seconds(read: Callable[[], int], rows: int) -> float:
    seconds = []
    for _ in range(2):
        began = time.process_time()
        assert read() == rows
        seconds.append(time.process_time() - began)
    return min(seconds)


def with_pandas(path: Path, kind: str, rows: int) -> tuple[float, float]:
    import pandas

    separator = SPELLINGS[kind][2] if kind in SPELLINGS else ","
    settings = {
        "sep": separator,
        "decimal": "," if separator == ";" else ".",
        "dtype": dict.fromkeys(["from", "to", "tag", "anchor"], str),
        "parse_dates": ["time"] if kind == LONG_LOG else None,
    }
    seconds = best_seconds(lambda: len(pandas.read_csv(path, **settings)), rows)
    return seconds, peak_megabytes()


def with_ours(path: Path, readings: int) -> tuple[float, float, float]:
    from edmstudio.formats.reading.api import read_network

    seconds = best_seconds(lambda: len(read_network(path).distances), readings)
    megabytes = peak_megabytes()
    reader = threading.Thread(target=read_network, args=[path])
    ticks = [time.perf_counter()]
    reader.start()
    while reader.is_alive():
        time.sleep(0.005)
        ticks.append(time.perf_counter())
    return seconds, megabytes, max(later - earlier for earlier, later in pairwise(ticks))


def measure(quick: bool) -> str:
    cases = [(kind, 200_000 if quick else 2_000_000) for kind in (*SPELLINGS, LONG_LOG, WIDE_LOG)]
    cases += [] if quick else [("17 digits", 10_000_000)]
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "list.csv")
        for kind, rows in cases:
            (write_list if kind in SPELLINGS else write_log)(path, kind, rows)
            readings = rows * ANCHORS if kind == WIDE_LOG else rows
            seconds, megabytes, stall = in_fresh_process(with_ours, path, readings)
            theirs, their_megabytes = in_fresh_process(with_pandas, path, kind, rows)
            figures = [f"{figure:.2f}" for figure in (seconds, theirs, seconds / theirs)]
            sizes = [f"{figure:.0f}" for figure in (megabytes, their_megabytes, 1000 * stall)]
            lines.append([kind, f"{rows:,}", *figures, *sizes])
    header = ["File", "Rows", "CPU seconds", "pandas", "Ratio", "Peak MB", "pandas", "Stall, ms"]
    return f"{METHOD}\n\n{table(header, lines)}"
