"""A part of two points, in closed form: a file may hold thousands of them."""

import numpy as np

from edmstudio.checks.assessment import Assessment, Weighting
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.search.trials import Solution


def is_plain_pair(graph: Graph) -> bool:
    """Whether a part is two points with no control, or one of them an exact anchor."""
    control = graph.control
    return graph.size == 2 and len(control.nodes) < 2 and bool(control.held[control.nodes].all())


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
    sigmas = np.full(1, np.nan) if graph.sigmas is None else graph.sigmas
    if graph.noise is not None:
        sigmas = np.sqrt(graph.noise.variances(graph.lengths))
    cofactors = np.zeros((2, graph.dim, graph.dim))
    cofactors[:, 0, 0] = sigmas[0] ** 2 / 4
    if np.isnan(sigmas[0]):
        cofactors[:] = np.nan
    assessment = Assessment(
        positions,
        fixed=graph.is_anchor | free,
        ambiguous=np.zeros(2, dtype=bool),
        cofactors=cofactors,
        shifts=np.zeros(1),
        residuals=np.zeros(1),
        sigmas=sigmas,
        rejected=np.zeros(1, dtype=bool),
        redundancies=np.zeros(1),
        nominal_sigmas=sigmas,
        weighting=Weighting(np.ones(1), np.zeros(3), np.repeat(sigmas**2, 2), np.zeros(2)),
        undecided=np.zeros(1, dtype=bool),
        placed=free,
    )
    return Solution(positions, positions), assessment
