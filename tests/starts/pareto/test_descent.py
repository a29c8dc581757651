import numpy as np
import pytest

from edmstudio.starts.pareto.descent import Descent, _best_length, _combine, _line_sums
from edmstudio.starts.pareto.problem import Problem
from tests.starts.pareto.cases import simulated, true_misfit


@pytest.mark.parametrize("growth", [0.0, 1.0])
def test_the_line_search_matches_a_scan(growth):
    residual, mixed, squares, targets = np.random.default_rng(0).standard_normal((4, 30))

    def along(t):
        return (residual + targets + 2 * t * mixed + t * t * squares) / (
            1 + growth * t * t
        ) - targets

    rest = squares.copy()
    length = _best_length(np.array(_line_sums(residual, mixed, rest, targets, growth)), growth)
    scan = min(np.linalg.norm(along(t)) for t in np.linspace(-3, 3, 601))
    assert np.linalg.norm(along(length)) <= scan
    shrink = 1 / (1 + growth * length**2)
    assert _combine(residual, mixed, rest, length, shrink) == pytest.approx(along(length))


@pytest.mark.parametrize("nodes", [2, 3, 30])
def test_descent_keeps_its_trace_centre_and_misfit_long_after_it_has_converged(nodes):
    graph, _ = simulated(nodes, 0.1, 1.5)
    problem = Problem(graph, 0)
    start = problem.random_block(3)
    descent = Descent(problem, start, hold_trace=True)
    assert min(descent.step() for _ in range(200)) > -1e-12
    assert np.sum(descent.factor**2) == pytest.approx(np.sum(start**2))
    assert descent.factor.mean(axis=0) == pytest.approx(0, abs=1e-9)
    assert descent.misfit == pytest.approx(true_misfit(graph, descent.factor))
