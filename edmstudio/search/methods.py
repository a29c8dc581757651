"""The methods, from which the window and the command line both build their choices."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    description: str
    options: tuple[str, ...]
    """The fields of `Options` that only this method and its kin read."""
    generator: str
    """As "package.module:function": (graph, options, workers) -> Steps[Start | Solution]."""
    caution: str = ""
    repairs: bool = True
    """False for a method that is here to show how maps fold."""
    watched: bool = False
    """Whether the window paces its runs by default, since it is chosen to be seen at work."""

    def load(self) -> Callable[..., Any]:
        """Import the method's generator, and with it scipy and numba."""
        module, function = self.generator.split(":")
        return getattr(import_module(f"edmstudio.{module}"), function)


_PARETO_OPTIONS = ("misfit_bound", "tolerance", "oracle", "step_limit")

METHODS = {
    method.name: method
    for method in (
        Method(
            "auto",
            "Automatic",
            "Tries the cheapest start that suits the network, and others until the map fits.",
            (),
            "search.auto:search",
        ),
        Method(
            "rfr",
            "Robust facial reduction",
            "Finds groups of points that all see each other, and the one layout they agree on.",
            ("clique_size", "clique_union", "clique_weights"),
            "starts.facial_reduction:facial_reduction",
            watched=True,
        ),
        Method(
            "stitch",
            "Stitching",
            "Maps small patches on their own, then turns and shifts them until they meet.",
            ("clique_size", "clique_union"),
            "starts.stitching:stitching",
        ),
        Method(
            "pareto-max",
            "Pareto max-trace",
            "Spreads the points as far apart as the measurements allow. Needs no cliques.",
            _PARETO_OPTIONS,
            "starts.pareto.search:max_trace",
            watched=True,
        ),
        Method(
            "pareto-min",
            "Pareto min-trace",
            "Draws the points as close together as the measurements allow.",
            _PARETO_OPTIONS,
            "starts.pareto.search:min_trace",
            watched=True,
            caution="Min-trace tends to fold the map. It is here for comparison with max-trace.",
            repairs=False,
        ),
        Method(
            "random",
            "Random start (baseline)",
            "Refines from random positions: the paper's baseline.",
            (),
            "starts.lifting:random_start",
            caution="A random start nearly always folds the map. It is here for comparison.",
            repairs=False,
        ),
    )
}
