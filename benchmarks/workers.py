"""What a second worker brings to a study."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.report import table
from edmstudio.studies.ledger import read_rows

METHOD = """## Study workers

`edmstudio study` on {runs} simulated networks of the kind (1000, 0.1, 0.25), each with its floor.
Seconds cover the whole command, from its start to its last plot."""


def measure(quick: bool) -> str:
    runs = 4 if quick else 48
    seconds, errors = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(f"nodes = 1000\nnoise = 0.1\nradio_range = 0.25\nseeds = {runs}\n")
        for workers in (2, 1):
            out = Path(folder, str(workers))
            command = ["-m", "edmstudio", "study", study, "--workers", str(workers), "--out", out]
            began = time.perf_counter()
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            seconds[workers] = time.perf_counter() - began
            errors[workers] = [row["rmsd_refined"] for row in read_rows(out / "runs.csv").values()]
    rows = [
        [count, f"{seconds[count]:.1f}", f"{seconds[1] / seconds[count]:.2f}"] for count in (1, 2)
    ]
    same = "the same" if errors[1] == errors[2] else "not the same"
    return (
        f"{METHOD.format(runs=runs)}\n\n{table(['Workers', 'Seconds', 'Speed-up'], rows)}\n\n"
        f"The errors are {same}, run for run."
    )
