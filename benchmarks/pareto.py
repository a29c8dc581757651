"""The speed of max-trace: its two oracles against each other and GTSAM, and its growth."""

from functools import partial

from benchmarks.contenders import Judge, gtsam_from_truth, race
from benchmarks.report import table
from edmstudio.network.generators import Recipe, Simulation
from edmstudio.runtime.arrays import Array

METHOD = """## Speed of the Pareto search

`pareto-max` with default options on simulated squares. Seconds are `seconds.solve`: the estimate
of σ, the search and the refinement. Both oracles stop at the same σ + β. Memory is the peak of a
fresh process that simulates the network, solves it and checks the result."""


def max_trace(made: Simulation, oracle: str = "low-rank") -> tuple[Array, float]:
    from edmstudio import localize

    result = localize(made.network, "pareto-max", oracle=oracle)
    return result.layout, result.seconds["solve"]


def name(recipe: Recipe) -> str:
    return f"{recipe.nodes}, {recipe.noise:g}, {recipe.radio_range:g}"


def measure(quick: bool) -> str:
    small, large = Recipe(5000, 0.08, 0.2), Recipe(15_000, 0.05, 0.2)
    if quick:
        small, large = Recipe(300, 0.25, 0.2), Recipe(900, 0.15, 0.2)
    judges = {recipe: Judge(recipe) for recipe in (small, large)}
    rows, seconds = [], []
    for label, contender, recipe in (
        ("Low-rank oracle", max_trace, small),
        ("Frank-Wolfe oracle", partial(max_trace, oracle="frank-wolfe"), small),
        ("GTSAM from the truth", gtsam_from_truth, small),
        ("Low-rank oracle", max_trace, large),
    ):
        outcome, judge = race(contender, recipe), judges[recipe]
        error = judge.error(outcome.layout)
        seconds.append(outcome.seconds)
        cost = [f"{outcome.seconds:.3g}", f"{outcome.megabytes:.0f}"]
        rows.append([name(recipe), label, *cost, f"{error:.2f}", f"{error / judge.floor:.2f}"])
    header = ["Network", "Solver", "Seconds", "MB", "RMSD, %R", "× floor"]
    frank_wolfe, gtsam, growth = (each / seconds[0] for each in seconds[1:])
    return (
        f"{METHOD}\n\n{table(header, rows)}\n\n"
        f"The low-rank oracle is {frank_wolfe:.1f} times as fast as Frank-Wolfe and {gtsam:.1f} "
        f"times as fast as GTSAM.\nThree times the nodes take {growth:.1f} times as long."
    )
