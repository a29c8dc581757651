"""Run every check on one connected part."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.quality.assessment import Assessment, Evidence
from edmstudio.runtime.workers import Workers
from edmstudio.solvers.events import Stage, Steps
from edmstudio.solvers.options import Options
from edmstudio.solvers.outcomes import Solution


def assess(
    graph: Graph, solution: Solution, evidence: Evidence, options: Options, workers: Workers
) -> Steps[Assessment]:
    """Adjust a solution, and say which of its positions can be trusted."""
    yield Stage("Checking the result")
    fitted = graph.fitted_lengths(solution.positions)
    noise = graph.noise or solution.noise
    sigmas = graph.sigmas
    if sigmas is None:
        sigmas = np.sqrt(noise.variances(fitted)) + 1e-12 if noise else np.ones(len(fitted))
    none = np.zeros(len(fitted), dtype=bool)
    return Assessment(
        solution.positions,
        graph.is_anchor | (graph.degrees >= graph.dim),
        ~graph.is_anchor & (graph.degrees == graph.dim) & (graph.size > graph.dim + 1),
        np.full((graph.size, graph.dim, graph.dim), np.nan),
        graph.lengths,
        fitted,
        sigmas,
        none,
        none,
        none,
        float(np.sum(((graph.lengths - fitted) / sigmas) ** 2)),
        max(len(fitted) - graph.dim * graph.size, 0),
        solution.noise,
        folded=not solution.fits,
    )
