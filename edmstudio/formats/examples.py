"""The bundled examples, all simulated: recipes, or files from `resources/examples/make.py`."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from edmstudio.network.errors import InputError
from edmstudio.network.generators import Recipe, simulate
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.runtime.resources import resource_path
from edmstudio.search.methods import alike

FIVE_SENSORS = Points.from_mapping(
    {
        "1": (0.4582, -0.4116),
        "2": (0.4793, -0.3952),
        "3": (0.4360, -0.3150),
        "4": (0.4467, -0.3393),
        "5": (0.5031, -0.3221),
    }
)
"""The paper's example of a union. It prints sensor 5 third, and a radio range of 0.05 for 0.1."""


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    description: str
    options: Options = field(default_factory=Options)
    compare: tuple[str, ...] = ()
    """Methods whose runs are worth seeing side by side."""
    recipe: Recipe | None = None
    """None: its files are in `folder`."""
    varies_range: bool = False
    """Whether the runs with and without its radio range are worth seeing side by side."""
    traces: bool = False
    """Whether it is there for its Pareto frontier."""

    def runs(self, options: Options) -> list[Options]:
        if self.varies_range:
            stated = options.radio_range or self.options.radio_range
            return [replace(options, radio_range=value) for value in (stated, None)]
        return alike(options, self.compare) if self.compare else [options]

    @property
    def folder(self) -> Path:
        return resource_path("examples", self.name)


@dataclass(frozen=True, eq=False)
class LoadedExample:
    network: Network
    truth: Points
    radio_range: float | None
    options: Options


EXAMPLES = {
    example.name: example
    for example in (
        Example(
            "warehouse",
            "UWB warehouse with blocked paths",
            "Simulated: 28 radios in a hall of 60 by 36 m, four of them surveyed. Paths through "
            "the steel racks read too long, and are found and left out.",
        ),
        Example(
            "tape-survey",
            "Tape survey with one blunder",
            "Simulated: a wreck site, taped from four control points. One reading was written "
            "down with two digits swapped.",
        ),
        Example(
            "c-field",
            "C-shaped sensor field",
            "Simulated: 400 sensors around a bay, each of which hears only its neighbours. Bent "
            "fields like this one defeat methods that rely on shortest paths.",
        ),
        Example(
            "room",
            "Room in 3-D",
            "Simulated: eight radios on the walls of a room, four of them surveyed, and ten "
            "places of a tag. Drag the map to turn it.",
        ),
        Example(
            "walking-tag",
            "Walking tag with three stops",
            "Simulated: a tag is carried through an office with six anchors, and logs five rounds "
            "a second. After the run, a slider follows it in time.",
        ),
        Example(
            "max-min-trace",
            "Max-trace against min-trace",
            "Simulated as in the paper: 50 nodes, noise 0.1, radio range 0.35. With no repair, "
            "max-trace unfolds the map, and min-trace folds it.",
            Options(method="pareto-max", repair=False),
            compare=("pareto-max", "pareto-min"),
            recipe=Recipe(50, 0.35, 0.1, seed=0),
        ),
        Example(
            "facial-reduction",
            "Facial reduction against a random start",
            "Simulated as in the paper: 1,000 nodes, noise 0.05, radio range 0.1. With no "
            "repair, refinement finds the map from facial reduction, and a tangle from a random "
            "start.",
            Options(method="rfr", repair=False),
            compare=("rfr", "random"),
            recipe=Recipe(1000, 0.1, 0.05, seed=0),
        ),
        Example(
            "five-sensors",
            "Five sensors that need the radio range",
            "Simulated as in the paper, with noise 0.05. Two cliques meet almost in a line, and "
            "only the radio range tells which way round to join them.",
            Options(method="rfr", radio_range=0.1, as_published=True),
            recipe=Recipe(None, 0.1, 0.05, seed=3, positions=FIVE_SENSORS),
            varies_range=True,
        ),
        Example(
            "frontier-noisy",
            "The frontier φ with noise",
            "Simulated as in the paper: 50 nodes, noise 0.1. φ meets the bound σ twice, and "
            "Newton's method comes from the left for min-trace, and from the right for max-trace.",
            Options(method="pareto-max", as_published=True),
            compare=("pareto-max", "pareto-min"),
            recipe=Recipe(50, 0.35, 0.1, seed=0),
            traces=True,
        ),
        Example(
            "frontier-exact",
            "The frontier φ without noise",
            "Simulated as in the paper: the same 50 nodes, read exactly. φ comes down to 0 almost "
            "flat from the left, and steeply from the right.",
            Options(method="pareto-max", as_published=True),
            compare=("pareto-max", "pareto-min"),
            recipe=Recipe(50, 0.35, 0.0, seed=0),
            traces=True,
        ),
    )
}


def load_example(name: str) -> LoadedExample:
    """Read or simulate the example of this name."""
    if name not in EXAMPLES:
        raise InputError(f"there is no example {name!r}", f"Use one of {', '.join(EXAMPLES)}.")
    example = EXAMPLES[name]
    if example.recipe:
        simulation = simulate(example.recipe)
        network, truth, radio_range = simulation.network, simulation.truth, simulation.radio_range
    else:
        from edmstudio.formats.reading.api import read_network, read_points

        folder, radio_range = example.folder, None
        network = read_network(folder / "measurements.csv", anchors=folder / "anchors.csv")
        network = replace(network, sources=(f"{name} (simulated example)",))
        truth = read_points(folder / "truth.csv")
    return LoadedExample(network, truth, radio_range, example.options)
