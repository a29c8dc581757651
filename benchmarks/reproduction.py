"""Run the paper's experiments as published and by default, and put them in docs/reproduction.md."""

from argparse import ArgumentParser
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.report import DOCS, machine, rewrite, table
from edmstudio import generate, localize
from edmstudio.formats.examples import FIVE_SENSORS
from edmstudio.geometry.alignment import rmsd
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.workers import core_count
from edmstudio.search.methods import METHODS
from edmstudio.studies.cases import Case, Study
from edmstudio.studies.engine import conduct
from edmstudio.studies.executors import open_pool
from edmstudio.studies.plan import load_study
from edmstudio.studies.summary import Line, growth, spell, summarize, summary_table

FOLDED = 25.0
"""An RMSD, in %R, that no unfolded map of the small example comes near."""
_SEEDS = {"table1": 3, "table2": 1, "table3": 5}
"""For the rows of 1,000 nodes. Larger networks get one."""


def _lines(study: Study, folder: Path) -> list[Line]:
    course = conduct(study, folder, partial(open_pool, core_count(), None))
    return summarize(study, {row["run"]: row for news in course for row in news.rows})


def _changed(name: str, **options: object) -> Study:
    """A built-in study with other options, and with each of its rows once."""
    study, cases = load_study(name), dict[str, Case]()
    for case in study.cases:
        seeds = tuple(range(_SEEDS[name] if case.recipe["nodes"] == 1000 else 1))
        cases.setdefault(str(case.recipe), replace(case, options=options, seeds=seeds))
    return replace(study, cases=tuple(cases.values()))


def side_by_side(name: str, folder: Path) -> str:
    published = _lines(_changed(name, as_published=True), folder)
    usual = _lines(_changed(name), folder)
    figures = {"Initial": "rmsd_initial", "Refined": "rmsd_refined", "Seconds": "seconds"}
    figures |= {"Steps": "oracle_steps"} if name == "table3" else {}
    rows = []
    for one, other in zip(published, usual, strict=True):
        row = [f"{one['nodes']}, {one['noise']:g}, {one['radio_range']:g}", one["runs"]]
        for title, column in figures.items():
            ours = [spell(column, line[column]) for line in (one, other)]
            row.append(" / ".join([str(one[f"published_{title.lower()}"]), *ours]))
        rows.append([*row[:4], spell("rmsd_floor", other["rmsd_floor"]), *row[4:]])
    titles = list(figures)
    ratios = [
        line["rmsd_refined"] / line["published_refined"]
        for line in published
        if line["noise"] and line["nodes"] == published[0]["nodes"]
    ]
    notes = (
        f"As published, the refined error on {published[0]['nodes']:,} nodes with noise is "
        f"{min(ratios):.2f} to {max(ratios):.2f} times the paper's.\nBy default it is at most "
        f"{max(line.get('floor_ratio', 0) for line in usual):.2f} times the floor."
    )
    if name == "table1":
        bare = _lines(_changed(name, as_published=True, clique_union=False), folder)
        errors = ", ".join(spell("rmsd_initial", line["rmsd_initial"]) for line in bare)
        notes += f"\nAs published but with `--no-clique-union`, the initial errors are {errors}."
    return f"{table(['Network', 'Runs', *titles[:2], 'Floor', *titles[2:]], rows)}\n\n{notes}"


def noise_law(_: str, folder: Path) -> str:
    study = load_study("noise")
    lines = _lines(study, folder)
    power = f"The initial error grows as the noise to the power {growth(study, lines):.3f}."
    return f"{summary_table(study, lines)}\n\n{power}"


def count_folds(method: str, seeds: int, **options: object) -> int:
    networks = (generate(50, 0.35, 0.1, seed=seed) for seed in range(seeds))
    return sum(
        100 * rmsd(localize(made.network, method, **options).layout, made.truth.positions) / 0.35
        > FOLDED
        for made in networks
    )


def folds(*_: object) -> str:
    ways = {"repair": True}, {"repair": False}, {"as_published": True}
    rows = [
        [METHODS[method].label, *(count_folds(method, 20, **way) for way in ways)]
        for method in ("pareto-max", "pareto-min", "random")
    ]
    return table(["Method", "With repair", "Without", "As published"], rows)


def is_joined_rightly(layout: Array) -> bool:
    """Whether sensors 1 and 5 lie on opposite sides of the line through 2 and 3."""
    sides = [np.linalg.det(layout[[2, end]] - layout[1]) for end in (0, 4)]
    return bool(sides[0] * sides[1] < 0)


def count_right_unions(seeds: int, **options: object) -> int:
    networks = (
        generate(positions=FIVE_SENSORS, radio_range=0.1, noise=0.05, seed=seed).network
        for seed in range(seeds)
    )
    results = (localize(each, "rfr", as_published=True, **options) for each in networks)
    return sum(is_joined_rightly(result.estimate) for result in results)


def union(*_: object) -> str:
    return (
        "Of 100 draws of the noise, the union is the right way round in "
        f"{count_right_unions(100, radio_range=0.1)} with the radio range, and in "
        f"{count_right_unions(100)} without it."
    )


SECTIONS = dict.fromkeys(_SEEDS, side_by_side) | {
    "noise": noise_law,
    "folds": folds,
    "union": union,
}


def main() -> None:
    parser = ArgumentParser("python -m benchmarks.reproduction", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}")
    parser.add_argument(
        "--out",
        type=Path,
        default=DOCS.parent / "build" / "studies",
        help="runs that this folder holds are not made again (default: build/studies)",
    )
    arguments = parser.parse_args()
    for name in arguments.names or SECTIONS:
        text = SECTIONS[name](name, arguments.out / name)
        text += f"\n\n`python -m benchmarks.reproduction {name}`; {machine()}."
        print(text, flush=True)
        rewrite(DOCS / "reproduction.md", name, text)


if __name__ == "__main__":
    main()
