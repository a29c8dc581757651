"""Simulated networks: the paper's Algorithm 3, and its kin for fields that are less kind.

A reading of the true length d is |d + noise·d·ε₁ + noise_abs·ε₂| with standard normal ε, which for
noise_abs = 0 is the square root of the paper's (1 + σε)²d². Positions, dropped links, noise,
outliers and anchors each draw from a stream of their own, so that asking for one of them leaves
the others as they were.
"""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import Generator

from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points
from edmstudio.network.shapes import SHAPES, Shape
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.workers import spans

__all__ = ["MOST_NODES", "SHAPES", "Recipe", "Simulation", "check_recipe", "generate", "simulate"]

MOST_NODES = 5_000_000
_OUTLIER_FACTORS = (1.5, 3.0)


@dataclass(frozen=True)
class Recipe:
    """All that decides a simulated network. Give one of radio_range, neighbours and nearest."""

    nodes: int | None = None
    """Left out with `positions`."""
    radio_range: float | None = None
    """Pairs no farther apart than this are measured."""
    noise: float = 0.0
    """The paper's noise factor: a reading's standard deviation, as a share of its length."""
    shape: str = "square"
    dim: int | None = None
    """None: 3 for the box, else 2."""
    anchors: int = 0
    """This many nodes, drawn at random from those with a reading, have known positions."""
    seed: int = 0
    neighbours: float | None = None
    """The radio range is chosen to leave this many neighbours on average, after `dropped`."""
    nearest: int | None = None
    """Each node measures this many of its nearest."""
    dropped: float = 0.0
    """The share of the links that is lost, at random."""
    noise_abs: float = 0.0
    """A standard deviation that does not grow with the length."""
    outliers: float = 0.0
    """The share of the readings that is made 1.5 to 3 times too long."""
    positions: Points | Array | None = None
    """True positions, in place of `nodes`, `shape` and `dim`."""


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A simulated network, and what a solver must not see."""

    network: Network
    truth: Points
    """Every node, also one with no reading, in the order of `network.ids`."""
    radio_range: float | None
    """None when nodes measure their nearest."""
    outliers: Mask
    """For each reading, whether it was made an outlier."""
    recipe: Recipe

    @property
    def mean_neighbours(self) -> float:
        return 2 * len(self.network.distances) / len(self.network.ids)

    def __repr__(self) -> str:
        return f"<Simulation of {len(self.truth.ids)} points, {len(self.outliers)} readings>"


def generate(
    nodes: int | None = None, radio_range: float | None = None, noise: float = 0.0, **more: Any
) -> Simulation:
    """Simulate a network. `more` takes the other fields of `Recipe`, such as shape and seed."""
    return simulate(Recipe(nodes, radio_range, noise, **more))


def simulate(recipe: Recipe) -> Simulation:
    """Follow a recipe. The same one always gives the same network."""
    check_recipe(recipe)
    placing, dropping, reading, spoiling, anchoring = np.random.default_rng(recipe.seed).spawn(5)
    truth = _truth(recipe, placing)
    pairs, radio_range = _link(recipe, truth.positions)
    if recipe.dropped:
        pairs = pairs[~_share(dropping, len(pairs), recipe.dropped)]
    distances = _read(recipe, truth.positions, pairs, reading)
    if not (usable := distances > 0).all():  # Two given positions may coincide.
        pairs, distances = pairs[usable], distances[usable]
    if not len(pairs):
        raise InputError("no two nodes measure each other", "Ask for a longer radio range.")
    outliers = _share(spoiling, len(pairs), recipe.outliers)
    distances[outliers] *= spoiling.uniform(*_OUTLIER_FACTORS, int(outliers.sum()))
    anchors = _anchors(recipe.anchors, truth, pairs, anchoring)
    network = Network(truth.ids, pairs, distances, anchors=anchors)
    return Simulation(network, truth, radio_range, outliers, recipe)


def check_recipe(recipe: Recipe) -> None:
    """Raise `InputError` for a recipe whose fault shows before any node is placed."""

    def demand(name: str, kind: Any, low: float, high: float, wanted: str) -> None:
        value = getattr(recipe, name)
        if value is not None and not (isinstance(value, kind) and low <= value < high):
            raise InputError(f"{name.replace('_', ' ')} must be {wanted}, not {value!r}")

    tiny = math.ulp(0.0)
    demand("nodes", Integral, 2, MOST_NODES + 1, f"a whole number from 2 to {MOST_NODES:,}")
    demand("nearest", Integral, 1, math.inf, "a whole number from 1")
    for name in ("anchors", "seed"):
        demand(name, Integral, 0, math.inf, "a whole number from 0")
    for name in ("radio_range", "neighbours"):
        demand(name, Real, tiny, math.inf, "a positive number")
    for name in ("noise", "noise_abs"):
        demand(name, Real, 0, math.inf, "zero or a positive number")
    for name in ("dropped", "outliers"):
        demand(name, Real, 0, 1, "a share from 0 to below 1")
    if [recipe.radio_range, recipe.neighbours, recipe.nearest].count(None) != 2:
        raise InputError(
            "it is not clear which pairs are measured",
            "Give just one of: a radio range, a mean number of neighbours, a number of nearest.",
        )
    if recipe.positions is None:
        _field(recipe)


def _truth(recipe: Recipe, random: Generator) -> Points:
    if recipe.positions is not None:
        return _given(recipe)
    shape, dim = _field(recipe)
    return _numbered(shape.scatter(random, recipe.nodes or 0, dim))


def _field(recipe: Recipe) -> tuple[Shape, int]:
    if recipe.nodes is None:
        raise InputError("there are no nodes", "Give their number, or their positions.")
    shape = SHAPES.get(str(recipe.shape).lower())
    if shape is None:
        raise InputError(f"there is no shape {recipe.shape!r}", f"Use one of {', '.join(SHAPES)}.")
    dim = shape.dims[0] if recipe.dim is None else recipe.dim
    if dim not in shape.dims:
        raise InputError(f"the shape {shape.name!r} does not exist in {dim}-D")
    return shape, dim


def _given(recipe: Recipe) -> Points:
    points = recipe.positions
    if not isinstance(points, Points):
        points = _numbered(np.array(points, dtype=float, ndmin=2))
    size = points.positions.shape
    if len(size) != 2 or size[0] < 2 or size[1] not in (2, 3):
        raise InputError("positions need at least two rows, of two or three coordinates")
    if not np.isfinite(points.positions).all():
        raise InputError("a coordinate is not a finite number")
    if recipe.nodes not in (None, size[0]):
        raise InputError(f"{recipe.nodes} nodes were asked for, but there are {size[0]} positions")
    if recipe.dim not in (None, 2, size[1]):
        raise InputError(f"{recipe.dim}-D was asked for, but the positions are {size[1]}-D")
    return Points(points.ids, points.positions[:, : recipe.dim])


def _numbered(positions: Array) -> Points:
    return Points(tuple(map(str, range(1, len(positions) + 1))), positions)


def _link(recipe: Recipe, positions: Array) -> tuple[Indices, float | None]:
    from edmstudio.network.links import Links  # It loads scipy.

    links = Links(positions)
    if recipe.nearest:
        return links.nearest(recipe.nearest), None
    reach = recipe.radio_range or links.range_for((recipe.neighbours or 0) / (1 - recipe.dropped))
    return links.within(reach), float(reach)


def _share(random: Generator, count: int, share: float) -> Mask:
    chosen = np.zeros(count, dtype=bool)
    chosen[random.choice(count, round(share * count), replace=False)] = True
    return chosen


def _read(recipe: Recipe, positions: Array, pairs: Indices, random: Generator) -> Array:
    relative, absolute = random.spawn(2)
    readings = np.empty(len(pairs))
    for start, stop in spans(len(pairs), 1 << 18):
        first, second = pairs[start:stop].T
        lengths = np.linalg.norm(positions.take(first, 0) - positions.take(second, 0), axis=1)
        lengths *= 1 + recipe.noise * relative.standard_normal(len(lengths))
        if recipe.noise_abs:
            lengths += recipe.noise_abs * absolute.standard_normal(len(lengths))
        readings[start:stop] = np.abs(lengths)
    return readings


def _anchors(count: int, truth: Points, pairs: Indices, random: Generator) -> Points | None:
    if not count:
        return None
    measured = np.zeros(len(truth.ids), dtype=bool)
    measured[pairs] = True
    if count > measured.sum():
        raise InputError(
            f"{count} anchors were asked for, but only {measured.sum()} nodes have a reading",
            "Ask for fewer anchors.",
        )
    nodes = np.sort(random.permutation(np.flatnonzero(measured))[:count])
    return Points(tuple(truth.ids[node] for node in nodes), truth.positions[nodes])
