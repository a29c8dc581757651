"""The two ends of the frontier, at which a minorant and a layout are known without a search."""

from typing import NamedTuple

import numpy as np

from edmstudio.geometry.operator import WIDTH
from edmstudio.runtime.arrays import Array
from edmstudio.solvers.events import Steps
from edmstudio.solvers.pareto.certificate import certify
from edmstudio.solvers.pareto.problem import Minorant, Problem

SLACK = 0.2


class End(NamedTuple):
    minorant: Minorant
    start: Array
    """Columns along which to spread, the best one first."""


def right_end(problem: Problem) -> Steps[End]:
    """With r = 1, φ(τ) ≥ (τλ₂ − Σd) / √m, where λ₂ is the Laplacian's second eigenvalue."""
    return (yield from _end(problem, np.ones(len(problem.squares)), spreading=True))


def left_end(problem: Problem) -> Steps[End]:
    """The tangent at τ = 0, where X = 0 and r = −d."""
    return (yield from _end(problem, -problem.squares, spreading=False))


def _end(problem: Problem, residual: Array, spreading: bool) -> Steps[End]:
    bound, guess = None, problem.random_block(WIDTH)
    while bound is None:
        bound, (values, guess) = yield from certify(
            problem, residual, guess, lambda least: SLACK * abs(least), spreading
        )
    start = guess * np.minimum(values[0] / values, 1)
    start[:, problem.graph.dim :] *= 0.1 if spreading else 1
    return End(problem.minorant(residual, bound), start)
