"""A part of two points, in closed form: a file may hold thousands of them."""

import numpy as np

from edmstudio.checks.assessment import Assessment
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.starts.outcomes import Solution


def pair_layout(graph: Graph) -> Array:
    """The two points along x, about their middle or from their anchor."""
    positions = np.zeros((2, graph.dim))
    positions[:, 0] = -graph.lengths[0] / 2, graph.lengths[0] / 2
    if len(graph.anchor_nodes):
        positions += graph.anchor_positions[0] - positions[graph.anchor_nodes[0]]
        positions[graph.anchor_nodes] = graph.anchor_positions
    return positions


def solve_pair(graph: Graph) -> tuple[Solution, Assessment]:
    """One reading fixes two free points in their own frame, and nothing beside an anchor."""
    positions, free = pair_layout(graph), not len(graph.anchor_nodes)
    fitted = graph.fitted_lengths(positions)
    sigmas = np.full(1, np.nan) if graph.sigmas is None else graph.sigmas
    if graph.noise is not None:
        sigmas = np.sqrt(graph.noise.variances(graph.lengths))
    cofactors = np.zeros((2, graph.dim, graph.dim))
    cofactors[:, 0, 0] = sigmas[0] ** 2 / 4
    if np.isnan(sigmas[0]):
        cofactors[:] = np.nan
    redundant = bool(len(graph.anchor_nodes) == 2 and np.isfinite(sigmas[0]))
    assessment = Assessment(
        positions,
        fixed=graph.is_anchor | free,
        ambiguous=np.zeros(2, dtype=bool),
        cofactors=cofactors,
        lengths=graph.lengths,
        fitted=fitted,
        sigmas=sigmas,
        rejected=np.zeros(1, dtype=bool),
        unchecked=np.array([free]),
        undecided=np.zeros(1, dtype=bool),
        chi_square=float(((graph.lengths - fitted) / sigmas)[0] ** 2) if redundant else 0.0,
        freedom=float(redundant),
    )
    return Solution(positions, positions, None, converged=True, fits=True), assessment
