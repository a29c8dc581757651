import numpy as np
import pytest
from scipy.optimize import least_squares

from edmstudio.adjust import large_fit as module
from edmstudio.adjust.large_fit import Fitter, fit
from edmstudio.adjust.preconditioner import Preconditioner
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.clusters import cluster
from edmstudio.runtime.events import finish
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.search.steepest_descent import steepest_descent
from edmstudio.starts.descent import descend
from tests.solvers.graphs import field


def lengths_of(graph, positions):
    return np.linalg.norm(positions[graph.first] - positions[graph.second], axis=1)


def gradient_of(graph, positions, weights):
    lengths = lengths_of(graph, positions)
    gaps = positions[graph.first] - positions[graph.second]
    pulls = (weights * (1 - graph.lengths / lengths))[:, None] * gaps
    gradient = np.zeros_like(positions)
    np.add.at(gradient, graph.first, pulls)
    np.add.at(gradient, graph.second, -pulls)
    return gradient


def reference(graph, truth, residuals):
    """scipy's minimum from the truth, with the anchors (the first nodes) held."""
    held = len(graph.anchor_nodes)

    def positions(free):
        return np.r_[truth[:held], free.reshape(-1, graph.dim)]

    found = least_squares(
        lambda free: residuals(lengths_of(graph, positions(free))),
        truth[held:].ravel(),
        xtol=1e-14,
        ftol=1e-14,
        gtol=1e-14,
    )
    return positions(found.x)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_small_fit_matches_scipy_to_full_precision(dim):
    graph, truth = field(15, 0.9, 0.03, dim=dim, anchors=4)
    weights = np.random.default_rng(1).uniform(0.2, 5, len(graph.lengths))
    expected = reference(graph, truth, lambda fitted: np.sqrt(weights) * (fitted - graph.lengths))
    found = finish(fit(graph, truth, weights))
    assert found.converged
    assert np.array_equal(found.positions[:4], truth[:4])
    np.testing.assert_allclose(found.positions, expected, atol=1e-6)


@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.17), (3, 0.35)])
def test_weights_that_follow_the_lengths_reach_their_fixed_point(dim, radio_range):
    graph, truth = field(400, radio_range, 0.05, dim=dim)
    ones = np.ones(len(graph.lengths))
    positions = finish(Fitter(graph, SERIAL).run(truth, ones, 100.0, 1e-10)).positions
    weights = 1 / (1 + 100 * lengths_of(graph, positions) ** 2)
    before = np.abs(gradient_of(graph, truth, weights)).max()
    assert np.abs(gradient_of(graph, positions, weights)).max() < 1e-4 * before


def test_a_group_that_hangs_on_one_edge_does_not_stall_the_fit():
    graph, truth = field(400, 0.17, 0.1)
    crossing = np.flatnonzero((truth[graph.first, 0] < 0) != (truth[graph.second, 0] < 0))
    weights = np.ones(len(graph.lengths))
    weights[crossing[1:]] = 0.0
    found = finish(Fitter(graph, SERIAL).run(truth, weights, 400.0, most_steps=250))
    assert found.converged
    assert rmsd(found.positions[truth[:, 0] < 0], truth[truth[:, 0] < 0]) < 0.1


def test_threads_do_not_change_a_fit(monkeypatch):
    monkeypatch.setattr(module, "_EDGES_A_TASK", 500)
    graph, truth = field(400, 0.17, 0.1)
    weights = np.ones(len(graph.lengths))
    with Workers(3) as workers:
        threaded = finish(fit(graph, truth, weights, workers)).positions
    assert np.array_equal(threaded, finish(fit(graph, truth, weights)).positions)


def test_a_step_limit_is_reported():
    graph, truth = field(200, 0.25, 0.1)
    assert not finish(fit(graph, 1.5 * truth, np.ones(len(graph.lengths)), most_steps=2)).converged


@pytest.mark.parametrize("dim", [2, 3])
def test_the_preconditioner_of_a_small_graph_inverts_the_normal_matrix(dim):
    graph, truth = field(14, 2.0, dim=dim, anchors=4)
    weights = np.random.default_rng(0).uniform(0.5, 2, len(graph.lengths))
    units = (truth[graph.first] - truth[graph.second]) / lengths_of(graph, truth)[:, None]
    jacobian = np.zeros((len(units), graph.size, dim))
    jacobian[np.arange(len(units)), graph.first] = units
    jacobian[np.arange(len(units)), graph.second] = -units
    jacobian = jacobian[:, 4:].reshape(len(units), -1)
    forces = np.r_[np.zeros((4, dim)), np.random.default_rng(1).normal(size=(10, dim))]
    preconditioner = Preconditioner(graph, SERIAL)
    preconditioner.update(truth, weights, 1e-13)
    expected = np.linalg.solve(jacobian.T @ (weights[:, None] * jacobian), forces[4:].ravel())
    np.testing.assert_allclose(preconditioner(forces, truth)[4:].ravel(), expected, rtol=1e-7)


@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.2), (3, 0.4)])
def test_the_two_level_preconditioner_is_symmetric_and_positive(dim, radio_range):
    graph, truth = field(250, radio_range, dim=dim, anchors=5)
    preconditioner = Preconditioner(graph, SERIAL)
    preconditioner.update(truth, np.ones(len(graph.lengths)), 0.05)
    one, other = np.random.default_rng(0).normal(size=(2, *truth.shape)) * ~graph.is_anchor[:, None]
    image = preconditioner(one, truth)
    assert np.vdot(image, other) == pytest.approx(np.vdot(one, preconditioner(other, truth)))
    assert np.vdot(image, one) > 0
    assert not image[:5].any()


def test_clusters_nest_and_keep_their_caps():
    small, large = cluster(field(300, 0.15)[0], 8, 24)
    assert np.bincount(small).max() <= 8 < np.bincount(large).max() <= 24
    assert len(np.unique(np.c_[small, large], axis=0)) == small.max() + 1


def test_the_compiled_descent_matches_scipy():
    graph, truth = field(15, 0.9, 0.03, anchors=3)
    expected = reference(graph, truth, lambda fitted: fitted - graph.lengths)
    positions, ones = truth.copy(), np.ones(len(graph.lengths))
    edges = graph.first, graph.second, graph.lengths
    cost = descend(*edges, ones, positions, graph.is_anchor, 2, 0.0, 500, 1e-14)
    np.testing.assert_allclose(positions, expected, atol=1e-6)
    assert cost == pytest.approx(np.sum((lengths_of(graph, expected) - graph.lengths) ** 2))


def test_a_lower_bound_pushes_apart_but_never_pulls():
    first, second = np.array([0, 0], np.int32), np.array([1, 2], np.int32)
    positions, held = np.array([[0.0, 0], [0.5, 0], [0, 3]]), np.array([True, False, False])
    descend(first, second, np.array([-1.0, -1.0]), np.ones(2), positions, held, 2, 0.0, 50, 1e-12)
    assert positions[1, 0] >= 1
    assert positions[[0, 2]].tolist() == [[0, 0], [0, 3]]


def test_steepest_descent_minimizes_the_papers_objective():
    graph, truth = field(15, 0.9, 0.03, anchors=3)
    expected = reference(graph, truth, lambda fitted: fitted**2 - graph.lengths**2)
    found = finish(steepest_descent(graph, truth))
    assert found.converged
    np.testing.assert_allclose(found.positions, expected, atol=1e-3)
