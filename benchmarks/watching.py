"""A watched run: how long it and its stages take, and that pacing changes no coordinate."""

from benchmarks.report import table
from benchmarks.window import probe

METHOD = """## Watching a run

A generated network is opened in the window, a method is picked, and Run is pressed, with the
kernels loaded. A stage lasts from when the line under the map names it until that names the next.
The frames are those that the map painted. The coordinates are compared, bit for bit, with those of
`localize`, which also gives the time at full speed."""

_CASES = [(50, 0.1, 0.35), (1000, 0.05, 0.1), (10_000, 0.05, 0.032)]


def measure(quick: bool) -> str:
    rows = [
        [
            str(case),
            f"`{method}`",
            f"{found['alone']:.2f}",
            f"{found['watched']:.1f}",
            str(len(found["stages"])),
            f"{min(found['stages']):.2f}",
            str(found["frames"]),
            "equal" if found["is_equal"] else "different",
        ]
        for case in _CASES[: 1 if quick else None]
        for method, found in probe("watch", *case).items()
    ]
    header = ["Network", "Method", "Full speed (s)", "Watched (s)", "Stages", "Shortest stage (s)"]
    return f"{METHOD}\n\n{table([*header, 'Frames', 'Coordinates'], rows)}"
