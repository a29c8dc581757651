"""Run the paper's studies, and put their tables in docs/reproduction.md."""

import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path

from benchmarks.report import DOCS, machine, rewrite
from edmstudio.studies.ledger import read_rows
from edmstudio.studies.plan import BUILT_IN, load_study
from edmstudio.studies.summary import growth, summarize, summary_table


def reproduce(name: str, seeds: int | None, folder: Path) -> None:
    arguments = ["study", name, *(["--seeds", str(seeds)] if seeds else [])]
    subprocess.run([sys.executable, "-m", "edmstudio", *arguments, "--out", folder], check=True)
    study = load_study(name, seeds)
    lines = summarize(study, read_rows(folder / "runs.csv"))
    notes = []
    if ratios := [line["floor_ratio"] for line in lines if "floor_ratio" in line]:
        notes.append(f"The refined error is at most {max(ratios):.2f} times the floor.")
    if published := [line for line in lines if line.get("published_initial")]:
        ahead = sum((x["rmsd_initial"] or 1e9) <= x["published_initial"] for x in published)
        notes.append(
            f"The initial error is no greater than the paper's in {ahead} of the "
            f"{len(published)} rows in which that is not 0."
        )
    if (power := growth(study, lines)) is not None:
        notes.append(f"The initial error grows as the noise to the power {power:.3f}.")
    command = f"`edmstudio {' '.join(arguments)} --out {name}`; {machine()}."
    text = "\n\n".join([summary_table(study, lines), "\n".join(notes), command])
    rewrite(DOCS / "reproduction.md", name, text)


def main() -> None:
    parser = ArgumentParser("python -m benchmarks.reproduction", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="STUDY", help=f"of {', '.join(BUILT_IN)}")
    parser.add_argument("--seeds", type=int, help="for each row (default: as many as the paper)")
    parser.add_argument(
        "--out",
        type=Path,
        default=DOCS.parent / "build" / "studies",
        help="runs that this folder holds are not made again (default: build/studies)",
    )
    arguments = parser.parse_args()
    for name in arguments.names or BUILT_IN:
        reproduce(name, arguments.seeds, arguments.out / name)


if __name__ == "__main__":
    main()
