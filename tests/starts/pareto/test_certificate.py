import numpy as np
import pytest

from edmstudio.runtime.events import finish
from edmstudio.starts.pareto import certificate
from edmstudio.starts.pareto.eigenpairs import dense_pairs, lanczos
from edmstudio.starts.pareto.problem import Problem
from tests.starts.pareto.cases import simulated, spectrum


@pytest.fixture(scope="module")
def graph():
    return simulated(200, 0.1, 0.17)[0]


@pytest.mark.parametrize("mean", [1.0, 0.3, 0.0, -1.0])
def test_every_solver_finds_the_least_eigenvalue(graph, mean):
    problem = Problem(graph, 0)
    weights = mean + 0.3 * np.random.default_rng(1).standard_normal(len(graph.lengths))
    least = spectrum(graph, weights)[0]
    assert dense_pairs(problem, weights, 1).values[0] == pytest.approx(least)
    assert finish(lanczos(problem, weights, 1e-6)).values[0] == pytest.approx(least)
    guess = np.zeros((graph.size, 0))
    bound, _ = finish(certificate.certify(problem, weights, guess, lambda _: 0.01, mean > 0))
    assert least - 0.01 <= bound <= least


@pytest.mark.parametrize("seed", range(10))
def test_a_warm_start_on_the_wrong_eigenvectors_does_not_hide_a_local_one(graph, seed, monkeypatch):
    """One node's edges pull so weakly that its own mode lies just under the smooth ones."""
    monkeypatch.setattr(certificate, "MOST_EIGEN_STEPS", 0)  # so that only the test can find it
    problem, weights = Problem(graph, seed), np.ones(len(graph.lengths))
    weak = (graph.first == seed) | (graph.second == seed)
    weights[weak] = 0.8 * spectrum(graph, weights)[0] / weak.sum()
    others = dense_pairs(problem, weights, 5).vectors[:, 1:]
    bound, _ = finish(certificate.certify(problem, weights, others, lambda _: 0.02, True))
    assert bound <= spectrum(graph, weights)[0]


@pytest.mark.parametrize("spreading", [True, False])
def test_a_bound_just_too_high_is_refused_and_one_just_under_passes(graph, spreading):
    problem, weights = Problem(graph, 0), np.ones(len(graph.lengths))
    least = spectrum(graph, weights)[0]
    assert finish(certificate._doubts(problem, weights, 1.001 * least, spreading)) is not None
    assert finish(certificate._doubts(problem, weights, 0.999 * least, spreading)) is None
