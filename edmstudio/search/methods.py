"""The methods, from which the window and the command line both build their choices."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from edmstudio.network.options import Options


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
    """The default of `Options.repair`. False for a method that is here to show how maps fold."""
    watched: bool = False
    """Whether the window paces its runs by default, since it is chosen to be seen at work."""

    published_seconds: tuple[float, float] = (0.0, 0.0)
    """About what a run as published takes on one core, for each reading and for each point."""

    def load(self) -> Callable[..., Any]:
        """Import the method's generator, and with it scipy and numba."""
        module, function = self.generator.split(":")
        return getattr(import_module(f"edmstudio.{module}"), function)


_PARETO_OPTIONS = ("as_published", "misfit_bound", "tolerance", "oracle", "step_limit")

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
            ("as_published", "clique_size", "clique_union", "clique_weights"),
            "starts.facial_reduction:facial_reduction",
            published_seconds=(1e-5, 3e-4),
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
            published_seconds=(3e-5, 2e-3),
            watched=True,
        ),
        Method(
            "pareto-min",
            "Pareto min-trace",
            "Draws the points as close together as the measurements allow.",
            _PARETO_OPTIONS,
            "starts.pareto.search:min_trace",
            published_seconds=(5e-4, 1e-2),
            watched=True,
            caution="Without repair, min-trace tends to fold the map. It is here for comparison.",
            repairs=False,
        ),
        Method(
            "random",
            "Random start (baseline)",
            "Refines from random positions: the paper's baseline.",
            ("as_published",),
            "starts.lifting:random_start",
            caution="Without repair, a random start nearly always folds the map. It is here for "
            "comparison.",
            repairs=False,
        ),
    )
}

PUBLISHED = {"refinement": "unweighted", "clique_weights": "paper", "oracle": "frank-wolfe"}
"""What `as_published` puts in place of these options' defaults."""


_LONG_SECONDS = 10


def cautions(options: Options, points: int, readings: int) -> list[str]:
    """What a user should know before the run."""
    method = METHODS[options.method]
    said = [method.caution] if method.caution and not repairs(options) else []
    if options.repair and not options.refine:
        said.append("Repair is a part of the refinement, and is left out with it.")
    for_reading, for_point = method.published_seconds
    seconds = for_reading * min(readings, points * (points - 1) / 2) + for_point * points
    if options.as_published and seconds >= _LONG_SECONDS:
        wait = (
            f"{seconds / 60:,.0f} minutes" if seconds > 90 else f"{round(seconds, -1):.0f} seconds"
        )
        said.append(f"As published, this run will take long: roughly {wait}.")
    return said


def method_label(options: Options) -> str:
    return METHODS[options.method].label + ", as published" * options.as_published


def spelled_out(options: Options) -> Options:
    """The options with the choices that `as_published` stands for."""
    if not options.as_published:
        return options
    usual = Options()
    unset: dict[str, Any] = {
        name: value
        for name, value in PUBLISHED.items()
        if getattr(options, name) == getattr(usual, name)
    }
    return replace(options, **unset)


def for_method(options: Options, name: str) -> Options:
    """The same options for a method that may not be the paper's."""
    is_published = options.as_published and "as_published" in METHODS[name].options
    return replace(options, method=name, as_published=is_published)


def repairs(options: Options) -> bool:
    """Whether a run mends folds after its method. That is a part of the refinement."""
    return options.refine and would_repair(options)


def would_repair(options: Options) -> bool:
    """The same, were the run to refine."""
    if options.repair is not None:
        return options.repair
    is_papers = options.as_published or options.refinement == "steepest-descent"
    return METHODS[options.method].repairs and not is_papers


def alike(options: Options, names: Iterable[str]) -> list[Options]:
    """Options for comparing some methods: all get one refinement, and all or none get repair."""
    each = [replace(options, method=name) for name in names]
    repair, refinement = any(map(repairs, each)), spelled_out(options).refinement
    return [
        for_method(replace(one, repair=repair, refinement=refinement), one.method) for one in each
    ]
