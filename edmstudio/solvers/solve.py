"""One connected graph, from a method's start to its refined layout."""

import numpy as np

from edmstudio.geometry.alignment import best_motion
from edmstudio.network.graph import Graph
from edmstudio.network.noise import estimate_noise
from edmstudio.runtime.workers import Workers
from edmstudio.solvers.events import Positions, Stage, Steps
from edmstudio.solvers.landmarks import sketch
from edmstudio.solvers.least_squares import fit
from edmstudio.solvers.options import Options
from edmstudio.solvers.outcomes import Solution, Start
from edmstudio.solvers.registry import METHODS


def solve(graph: Graph, options: Options, workers: Workers) -> Steps[Solution]:
    """Run the chosen method on a connected graph, and refine its estimate."""
    if options.method.startswith("pareto"):
        start = yield from METHODS[options.method].load()(graph, options, workers)
    else:
        start = Start(sketch(graph))
    estimate = start.positions + 1e-6 * np.random.default_rng(0).normal(size=start.positions.shape)
    if len(graph.anchor_nodes):
        estimate = best_motion(estimate[graph.anchor_nodes], graph.anchor_positions)(estimate)
        estimate[graph.anchor_nodes] = graph.anchor_positions
    yield Positions("estimate", estimate)
    positions, noise = estimate, None
    weights = np.ones(len(graph.lengths)) if graph.sigmas is None else graph.sigmas**-2.0
    yield Stage("Refining")
    for _ in range(4 if options.refine else 0):
        positions = (yield from fit(graph, positions, weights, workers)).positions
        if graph.sigmas is None:
            fitted = graph.fitted_lengths(positions)
            noise = graph.noise or estimate_noise(graph.lengths - fitted, fitted)
            weights = 1 / (noise.variances(fitted) + 1e-30)
    return Solution(positions, estimate, noise, start.converged, True, pareto=start.pareto)
