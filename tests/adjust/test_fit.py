from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from edmstudio.adjust import adjustment
from edmstudio.adjust import large_fit as module
from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.direct import DirectNormals
from edmstudio.adjust.covariance.iterative import IterativeNormals
from edmstudio.adjust.fit import fit
from edmstudio.adjust.preconditioner import Preconditioner
from edmstudio.adjust.unknowns import Priors, parted
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.clusters import cluster
from edmstudio.network.control import Control
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.events import finish
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.search.steepest_descent import steepest_descent
from edmstudio.starts.descent import descend
from tests.starts.graphs import field, graph_of


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(adjustment, "CHEAP_WORK", -1e12)


def weighted(graph, positions, weights=1.0, falloff=0.0):
    start = Adjustment.at(graph, positions, NoiseModel(1.0, falloff**0.5))
    return replace(start, discounts=weights)


def with_everything(nodes, dim, radio_range):
    """Held and weighted control, some of it partial, and all calibration terms."""
    graph, truth = field(nodes, radio_range, 0.01, dim=dim)
    random = np.random.default_rng(0)
    known = (random.random(truth.shape) < 0.15) | (np.arange(nodes) < 4)[:, None]
    control = Control(np.where(known, truth, np.nan), random.choice([0, 0.02], truth.shape))
    start = Adjustment.at(graph.with_values(control=control), truth, NoiseModel(0.01))
    return replace(start, priors=Priors(0.1, 0.05, 0.01), terms=random.normal(0, 0.01, nodes + 2))


def dense(start):
    """The Jacobian of the plain rows, and the normal matrix on the free unknowns."""
    rows, free = start.rows(), start.unknowns.free
    jacobian = np.zeros((len(rows.weights), len(free)))
    np.put_along_axis(jacobian, rows.unknowns.astype(int), rows.slopes, axis=1)
    normal = jacobian.T @ (rows.weights[:, None] * jacobian) + np.diag(start.unknowns.weights)
    return jacobian, normal[np.ix_(free, free)]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_plain_rows_are_the_derivatives_of_the_residuals(dim):
    start = with_everything(12, dim, 0.9)
    np.testing.assert_allclose(start.rows().residuals, start.residuals, atol=1e-14)
    for step, slopes in zip(1e-7 * np.eye(len(start.vector)), dense(start)[0].T, strict=True):
        positions, terms = parted(start.vector + step, dim)
        moved = replace(start, positions=positions, terms=terms)
        np.testing.assert_allclose((start.residuals - moved.residuals) / 1e-7, slopes, atol=1e-5)


@pytest.mark.parametrize(("dim", "radio_range", "hubs"), [(2, 0.2, 0), (3, 0.4, 0), (2, 0.12, 6)])
def test_the_envelope_and_the_fast_product_are_the_dense_normal_matrix(dim, radio_range, hubs):
    start = with_everything(150, dim, radio_range)
    if hubs:
        graph = graph_of(start.positions, lambda _, *ends: (np.divide(ends, 25) % 1 == 0).any(0))[0]
        graph = graph.with_values(control=start.graph.control)
        start = replace(start, graph=graph, kept=graph.lengths > 0)
        assert len(start.envelope.firsts) - start.envelope.border > hubs
    (jacobian, normal), free = dense(start), start.unknowns.free
    inverse, vector = np.linalg.inv(normal), np.random.default_rng(0).normal(size=len(free)) * free
    direct = finish(DirectNormals(start.envelope, start.unknowns, dim).run(start.rows()))
    np.testing.assert_allclose(direct.diagonal()[free], np.diag(inverse), rtol=1e-5)
    np.testing.assert_allclose(direct.solve(vector)[free], inverse @ vector[free], atol=1e-8)
    forms = np.sum(jacobian[:, free] @ inverse * jacobian[:, free], axis=1)
    np.testing.assert_allclose(direct.of_rows(), forms, rtol=1e-5)
    assert direct.log_determinant() == pytest.approx(np.linalg.slogdet(normal)[1])
    product = IterativeNormals(start).product(vector, vector[:0])
    np.testing.assert_allclose(product[free], normal @ vector[free], rtol=1e-4, atol=1.0)


@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.22), (3, 0.45)])
def test_the_large_fit_ends_where_the_direct_one_does(dim, radio_range, monkeypatch):
    start = with_everything(150, dim, radio_range)
    monkeypatch.setattr(adjustment, "CHEAP_WORK", 1e12)
    direct = finish(fit(start))
    monkeypatch.setattr(adjustment, "CHEAP_WORK", -1e12)
    gap = (finish(fit(start)).vector - direct.vector)[start.unknowns.free]
    assert gap @ dense(direct)[1] @ gap < 0.2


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
    found = finish(fit(weighted(graph, truth, weights)))
    assert found.converged
    assert np.array_equal(found.positions[:4], truth[:4])
    np.testing.assert_allclose(found.positions, expected, atol=1e-6)


@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.17), (3, 0.35)])
def test_weights_that_follow_the_lengths_reach_their_fixed_point(dim, radio_range, path):
    graph, truth = field(400, radio_range, 0.05, dim=dim)
    positions = finish(fit(weighted(graph, truth, falloff=100.0), tolerance=1e-10)).positions
    weights = 1 / (1 + 100 * lengths_of(graph, positions) ** 2)
    before = np.abs(gradient_of(graph, truth, weights)).max()
    assert np.abs(gradient_of(graph, positions, weights)).max() < 1e-4 * before


def test_a_group_that_hangs_on_one_edge_does_not_stall_the_fit(large):
    graph, truth = field(400, 0.17, 0.1)
    crossing = np.flatnonzero((truth[graph.first, 0] < 0) != (truth[graph.second, 0] < 0))
    weights = np.ones(len(graph.lengths))
    weights[crossing[1:]] = 0.0
    found = finish(fit(weighted(graph, truth, weights, 400.0), most_steps=250))
    assert found.converged
    assert rmsd(found.positions[truth[:, 0] < 0], truth[truth[:, 0] < 0]) < 0.1


def test_threads_do_not_change_a_fit(monkeypatch, large):
    monkeypatch.setattr(module, "_EDGES_A_TASK", 500)
    graph, truth = field(400, 0.17, 0.1)
    with Workers(3) as workers:
        threaded = finish(fit(weighted(replace(graph), truth), workers)).positions
    assert np.array_equal(threaded, finish(fit(weighted(graph, truth))).positions)


def test_a_step_limit_is_reported(large):
    graph, truth = field(200, 0.25, 0.1)
    assert not finish(fit(weighted(graph, 1.5 * truth), most_steps=2)).converged


@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.2), (3, 0.4)])
def test_the_two_level_preconditioner_is_symmetric_and_positive(dim, radio_range):
    graph, truth = field(250, radio_range, dim=dim, anchors=5)
    preconditioner = Preconditioner(graph)
    preconditioner.update(truth, np.ones(len(graph.lengths)), np.zeros_like(truth), 0.05, SERIAL)
    one, other = np.random.default_rng(0).normal(size=(2, *truth.shape)) * ~graph.is_anchor[:, None]
    image = preconditioner(one, truth, SERIAL)
    assert np.vdot(image, other) == pytest.approx(
        np.vdot(one, preconditioner(other, truth, SERIAL))
    )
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
    positions, converged = finish(steepest_descent(graph, truth))
    assert converged
    np.testing.assert_allclose(positions, expected, atol=1e-3)
