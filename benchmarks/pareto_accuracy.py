"""Max-trace on every row of the paper's table 3, and against min-trace on its small example."""

from benchmarks.contenders import Judge
from benchmarks.pareto import name
from benchmarks.report import table
from edmstudio import localize
from edmstudio.network.generators import Recipe

METHOD = """## Accuracy of the Pareto search

`pareto-max`, refined, with default options, on one simulated network for each distinct row of the
paper's table 3."""

_ROWS = [
    *(Recipe(1000, 0.1, noise) for noise in (0.0, 0.1, 0.2, 0.3)),
    *(Recipe(1000, reach, 0.1) for reach in (0.15, 0.2, 0.25, 0.3)),
    *(
        Recipe(1000 * thousands, reach, 0.2)
        for thousands, reach in enumerate([0.1] * 2 + [0.08] * 3 + [0.06] * 4 + [0.05] * 5, 2)
    ),
]
_FOLDED = 25.0
"""An RMSD, in %R, that no unfolded map of the small example comes near."""


def measure(quick: bool) -> str:
    rows = []
    for recipe in _ROWS[: 3 if quick else None]:
        judge = Judge(recipe)
        result = localize(judge.made.network, "pareto-max")
        error, search = judge.error(result.layout), result.pareto
        ratio = f"{error / judge.floor:.2f}" if recipe.noise else "exact"
        rows.append([name(recipe), search.newton_steps, search.oracle_steps, f"{error:.2f}", ratio])
    header = ["Network", "Newton steps", "Oracle steps", "RMSD, %R", "× floor"]

    judges = [Judge(Recipe(50, 0.35, 0.1, seed=seed)) for seed in range(10)]
    widest, tightest = (
        [judge.error(localize(judge.made.network, method).layout) for judge in judges]
        for method in ("pareto-max", "pareto-min")
    )
    near = sum(error <= 1.2 * judge.floor for error, judge in zip(widest, judges, strict=True))
    return (
        f"{METHOD}\n\n{table(header, rows)}\n\n"
        f"On ten networks like the paper's example (50, 0.1, 0.35), max-trace is within 1.2 times "
        f"the floor in {near}.\nMin-trace stays folded after refinement, over {_FOLDED:g} %R, in "
        f"{sum(error > _FOLDED for error in tightest)}."
    )
