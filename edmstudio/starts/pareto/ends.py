"""The two ends of the frontier, at which a minorant and a layout are known without a search."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.starts.outcomes import SolverError
from edmstudio.starts.pareto.certificate import certify
from edmstudio.starts.pareto.problem import Minorant, Problem

SLACK = 0.2
EXTRA_AXES = 0.1
"""How far the first layout reaches into more dimensions than the map has."""


class End(NamedTuple):
    minorant: Minorant
    start: Array
    """Columns along which to spread, the best one first."""


def right_end(problem: Problem) -> Steps[End]:
    """With r = 1, φ(τ) ≥ (τλ₂ − Σd) / √m, where λ₂ is the Laplacian's second eigenvalue."""
    graph, ones = problem.graph, np.ones(len(problem.squares))
    links = sparse.coo_array((ones, (graph.first, graph.second)), (graph.size, graph.size))
    if connected_components(links, directed=False, return_labels=False) > 1:
        raise SolverError(
            "The network falls into separate parts, which can move apart without end, so the "
            "trace has no greatest value. Solve each part on its own."
        )
    # Mohar's bound, λ₂ ≥ 4 / (n × diameter), holds for every connected graph.
    end = yield from _end(problem, ones, 4 / graph.size**2, spreading=True)
    end.start[:, graph.dim :] *= EXTRA_AXES
    return end


def left_end(problem: Problem) -> Steps[End]:
    """The tangent at τ = 0, where X = 0 and r = −d."""
    gershgorin = -2 * float(problem.graph.degrees.max() * problem.squares.max())
    return (yield from _end(problem, -problem.squares, gershgorin, spreading=False))


def _end(problem: Problem, residual: Array, crude_bound: float, spreading: bool) -> Steps[End]:
    guess = np.zeros((problem.graph.size, 0))
    bound, (values, vectors) = yield from certify(
        problem, residual, guess, lambda least: SLACK * abs(least), spreading
    )
    start = vectors * (values[0] / values if spreading else 1.0)
    return End(problem.minorant(residual, crude_bound if bound is None else bound), start)
