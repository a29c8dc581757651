"""Starts in lifted dimensions, where a fit has few false minima, pressed flat by degrees."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Progress, Stage, Steps
from edmstudio.runtime.workers import Workers
from edmstudio.starts.descent import PENALTIES, flatten, turn_to_principal_axes
from edmstudio.starts.landmarks import path_lengths
from edmstudio.starts.outcomes import Start

SPARE_DIMENSIONS = 2
_EDGE_STEPS_A_CALL = 8_000_000


def random_start(graph: Graph, options: Options, workers: Workers) -> Steps[Start]:
    """The paper's baseline: random positions."""
    yield Stage("Random start", "Every point is dropped at random.")
    return Start(scatter(graph, graph.dim, np.random.default_rng(options.seed)))


def scatter(graph: Graph, width: int, generator: np.random.Generator) -> Array:
    """Random positions in a box about as wide as the network."""
    extent = path_lengths(*graph.adjacency, graph.lengths, 0).max()
    return generator.uniform(-0.35, 0.35, (graph.size, width)) * extent


def lift(positions: Array, heights: Array, generator: np.random.Generator) -> Array:
    """The layout with spare dimensions, in which each node is shaken by about its height."""
    spare = generator.standard_normal((len(positions), SPARE_DIMENSIONS)) * heights[:, None]
    return np.c_[positions, spare]


def press_flat(graph: Graph, lifted: Array, weights: Array, steps: int) -> Steps[Array]:
    """Fit a layout with spare dimensions, taking up to `steps` under each rising penalty."""
    lifted, held = np.array(lifted, order="C"), np.zeros(graph.size, dtype=bool)
    calls = 1 + steps * len(graph.lengths) // _EDGE_STEPS_A_CALL
    for stage in range(len(PENALTIES)):
        for _ in range(calls):
            flatten(
                graph.first, graph.second, graph.lengths, weights, lifted, held, graph.dim,
                PENALTIES[stage : stage + 1], max(steps // calls, 5),
            )  # fmt: skip
            yield Progress((stage + 1) / len(PENALTIES))
    turn_to_principal_axes(lifted)
    return lifted[:, : graph.dim].copy()
