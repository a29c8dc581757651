"""A quick look at what a recipe would give. It runs off the window's thread."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edmstudio.network.generators import SHAPES, Recipe, Simulation, check_recipe, simulate
from edmstudio.pipeline.phrases import counted

_MOST_NODES = 20_000
_MOST_LINKS = 400_000


@dataclass(frozen=True)
class Preview:
    simulation: Simulation | None
    facts: str
    warning: str = ""


def preview(recipe: Recipe) -> Preview:
    """A large network is previewed with fewer nodes, each with as many neighbours."""
    check_recipe(recipe)
    sample, dim = recipe, recipe.dim or SHAPES[recipe.shape].dims[0]
    if recipe.nodes and recipe.nodes > _MOST_NODES:
        growth = (recipe.nodes / _MOST_NODES) ** (1 / dim)
        reach = recipe.radio_range and recipe.radio_range * growth
        sample = replace(recipe, nodes=_MOST_NODES, radio_range=reach, anchors=0)
    if sample.nodes:
        share = min(1.0, math.pi * (sample.radio_range or 0) ** dim)
        neighbours = sample.neighbours or sample.nearest or share * sample.nodes
        if min(neighbours, sample.nodes) * sample.nodes / 2 > _MOST_LINKS:
            return Preview(None, f"About {neighbours:,.0f} neighbours each: too many to preview.")
    simulation = simulate(sample)
    network = simulation.network
    facts = f"{simulation.mean_neighbours:.1f} neighbours on average"
    if sample is recipe:
        facts += f", {counted(len(network.distances), 'measurement')}"
        if simulation.radio_range and not recipe.radio_range:
            facts += f", radio range {simulation.radio_range:.3g}"
    else:
        facts += f", in a sample of {_MOST_NODES:,} nodes"
    return Preview(simulation, f"{facts}.", _weakness(simulation))


def _weakness(simulation: Simulation) -> str:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs, size = simulation.network.pairs, len(simulation.network.ids)
    links = coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(size, size))
    parts = connected_components(links, directed=False, return_labels=False)
    if parts > 1:
        return f"Disconnected: it falls into {parts:,} parts. Ask for more neighbours."
    weak = int((np.bincount(pairs.ravel(), minlength=size) <= simulation.truth.dim).sum())
    return f"Too few neighbours to fix {counted(weak, 'node')}." if weak else ""
