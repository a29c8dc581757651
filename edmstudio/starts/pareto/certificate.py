"""A lower bound on the least eigenvalue of A*(r) on e⊥, on which every minorant rests.

An iterative eigenvalue solver errs upwards, and a small residual shows only that it is near some
eigenvalue, not the least. So its value θ merely suggests a bound μ < θ, which is then put to a
test: conjugate gradients solve (A*(r) − μ)x = b for standard normal b. If μ is wrong, the
preconditioned matrix has a negative eigenvalue. While the iteration meets only positive curvature,
its residual polynomial has positive roots, so the residual's component along that eigenvector
cannot shrink; and it starts standard normal. If four independent residuals all fall below ε, a
wrong bound has therefore passed with a probability under ε⁴, whatever the preconditioner.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edmstudio.geometry.operator import WIDTH
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Progress, Steps
from edmstudio.starts.pareto.eigenpairs import DENSE_SIZE, Pairs, dense_pairs, lobpcg
from edmstudio.starts.pareto.problem import Problem, centred, column_dots

PASSING_RESIDUAL = 0.01
"""ε"""
MOST_TEST_STEPS = 1000
MOST_EIGEN_STEPS = 60
MOST_TRIES = 6
MARGIN = 0.3
"""The share of the slack by which μ lies under θ. Less makes the test slower."""


class Certificate(NamedTuple):
    bound: float | None
    """None if no bound within the slack could be shown."""
    pairs: Pairs


def certify(
    problem: Problem,
    weights: Array,
    guess: Array,
    slack: Callable[[float], float],
    spreading: bool,
) -> Steps[Certificate]:
    """Bound the least eigenvalue θ from below, to within `slack(θ)`; give up if that is negative.

    `guess` holds columns that may be near the least eigenvectors.
    """
    if problem.graph.size <= DENSE_SIZE:
        pairs = dense_pairs(problem, weights, WIDTH)
        rounding = 1e-14 * float(np.abs(weights).sum())
        return Certificate(float(pairs.values[0]) - rounding, pairs)
    start = np.hstack([guess, problem.random_block(WIDTH)])
    for _ in range(MOST_TRIES):
        history: list[Array] = []
        for pairs in lobpcg(problem, weights, start, WIDTH, spreading):
            history.append(pairs.values)
            room = slack(float(pairs.values[0]))
            if len(history) > 3 and (
                room <= 0
                or history[-4][0] - pairs.values[0] <= 0.3 * MARGIN * room
                or len(history) > MOST_EIGEN_STEPS
            ):
                break
            yield Progress()
        if room <= 0:
            break
        bound = float(pairs.values[0]) - MARGIN * room
        doubts = yield from _doubts(problem, weights, bound, spreading)
        if doubts is None:
            return Certificate(bound, pairs)
        start = np.hstack([pairs.vectors, doubts])
    return Certificate(None, pairs)


def _doubts(problem: Problem, weights: Array, bound: float, spreading: bool) -> Steps[Array | None]:
    """None if A*(weights) ≻ bound on e⊥; else directions in which it seems not to be."""
    residuals = problem.random_block(WIDTH)
    directions, energies = np.zeros_like(residuals), np.ones(WIDTH)
    for _ in range(MOST_TEST_STEPS):
        unfinished = column_dots(residuals, residuals) > PASSING_RESIDUAL**2
        if not unfinished.any():
            return None
        corrections = problem.precondition(residuals, spreading)
        previous, energies = (
            energies,
            np.where(unfinished, column_dots(residuals, corrections), 1.0),
        )
        directions = corrections + directions * (unfinished * energies / previous)
        images = problem.operator.adjoint_product(weights, directions) - bound * directions
        curvatures = np.where(unfinished, column_dots(directions, images), np.inf)
        if not (curvatures > 0).all():
            break
        residuals = residuals - images * (energies / curvatures)
        yield Progress()
    return centred(directions)
