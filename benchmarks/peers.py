"""EDM Studio against GTSAM, scikit-learn and s_gd2, on the same networks."""

from importlib.metadata import version

from benchmarks import contenders
from benchmarks.contenders import Judge, race
from benchmarks.report import table
from edmstudio.network.generators import Recipe

NETWORKS = {
    "50, 0.1, 0.35": Recipe(50, 0.35, 0.1),
    "200, 0.1, 0.2": Recipe(200, 0.2, 0.1),
    "1000, 0.1, 0.1": Recipe(1000, 0.1, 0.1),
    "1000, 0.1, C shape": Recipe(1000, None, 0.1, shape="c", neighbours=30),
    "1000, 0.1, 0.25": Recipe(1000, 0.25, 0.1),
    "5000, 0.2, 0.08": Recipe(5000, 0.08, 0.2),
}
# Each with the most nodes on which it ends in reasonable time.
SOLVERS = {
    "**EDM Studio**": (contenders.studio, 5000),
    "GTSAM from the truth": (contenders.gtsam_from_truth, 5000),
    "GTSAM from the truth, equal weights": (contenders.gtsam_with_equal_weights, 5000),
    "GTSAM from landmark MDS": (contenders.gtsam_from_landmarks, 1000),
    "scikit-learn SMACOF": (contenders.smacof, 1000),
    "s_gd2": (contenders.stochastic_descent, 5000),
}
METHOD = """## Against the peers

One simulated network of each kind; the C shape has 30 neighbours a node. EDM Studio runs `auto`
with default options, and is told neither the noise nor the radio range. GTSAM {gtsam} runs
Levenberg-Marquardt on range factors with default settings, and is given the true sigmas.
scikit-learn {sklearn} and s_gd2 {sgd} fit shortest paths; s_gd2 takes 200 pivots on 5,000 nodes.
The two slowest peers are not run on 5,000 nodes.

Our seconds cover the whole run with its checks, kernels loaded; GTSAM's leave out its graph.
A time under 1.5 s is the median of three. Memory is the peak of a fresh process, with its
libraries. Where "× our time" is below 1, we lose."""


def measure(quick: bool) -> str:
    rows = []
    for network, recipe in list(NETWORKS.items())[: 2 if quick else None]:
        judge = Judge(recipe)
        outcomes = {
            name: race(solver, recipe)
            for name, (solver, most) in SOLVERS.items()
            if recipe.nodes <= most
        }
        ours = next(iter(outcomes.values()))
        for name, outcome in outcomes.items():
            error = judge.error(outcome.layout)
            times = [f"{outcome.seconds:.3g}", f"{outcome.seconds / ours.seconds:.2f}"]
            errors = [f"{error:.2f}", f"{error / judge.floor:.2f}"]
            label = network if outcome is ours else ""
            rows.append([label, name, *times, f"{outcome.megabytes:.0f}", *errors])
    header = ["Network", "Solver", "Seconds", "× our time", "MB", "RMSD, %R", "× floor"]
    method = METHOD.format(
        gtsam=version("gtsam"), sklearn=version("scikit-learn"), sgd=version("s_gd2")
    )
    return f"{method}\n\n{table(header, rows)}"
