from types import SimpleNamespace

import numpy as np
import pytest

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance import precision
from edmstudio.adjust.covariance.local import inverted, local_cofactors, node_blocks, pull_gains
from edmstudio.adjust.datum import datum_over
from edmstudio.network.generators import generate
from edmstudio.pipeline.run import localize
from edmstudio.runtime.events import finish
from edmstudio.runtime.workers import SERIAL, Workers
from tests.sites import CORNERS, SITE, graph_at_truth, typed


def problem(nodes, dim, anchors):
    graph, truth = graph_at_truth(
        generate(nodes, None, 0.05, neighbours=12 * dim, dim=dim, anchors=anchors)
    )
    return graph, truth, 1 / (0.05 * graph.lengths + 0.02) ** 2


def jacobian(graph, positions):
    along = positions[graph.first] - positions[graph.second]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    rows = np.zeros((len(along), graph.size, graph.dim))
    rows[np.arange(len(along)), graph.first] = along
    rows[np.arange(len(along)), graph.second] = -along
    rows[:, graph.anchor_nodes] = 0
    return rows.reshape(len(along), -1)


def own_blocks(matrix, dim):
    size = len(matrix) // dim
    return matrix.reshape(size, dim, size, dim)[np.arange(size), :, np.arange(size)]


def precision_of(graph, positions, weights, workers=SERIAL):
    everyone, fit = (
        np.ones(graph.size, bool),
        Adjustment.at(graph.with_values(sigmas=weights**-0.5), positions),
    )
    normals = finish(precision.normals_of(fit, everyone, 1e-8, False, 0, workers))
    cofactors = normals.of_nodes(datum_over(graph.control, positions, everyone))
    return SimpleNamespace(
        cofactors=cofactors, redundancies=1 - weights * normals.of_rows(), samples=normals.samples
    )


@pytest.mark.parametrize(("nodes", "dim"), [(30, 2), (220, 2), (130, 3)])
@pytest.mark.parametrize("anchors", [0, 5])
def test_cofactors_and_redundancies_are_those_of_the_dense_pseudoinverse(nodes, dim, anchors):
    graph, truth, weights = problem(nodes, dim, anchors)
    rows = jacobian(graph, truth)
    inverse = np.linalg.pinv(rows.T @ (weights[:, None] * rows), 1e-11, hermitian=True)
    found = precision_of(graph, truth, weights)
    assert found.samples == 0
    np.testing.assert_allclose(found.cofactors, own_blocks(inverse, dim), rtol=1e-4, atol=1e-9)
    leverages = weights * np.sum(rows @ inverse * rows, axis=1)
    np.testing.assert_allclose(found.redundancies, 1 - leverages, atol=1e-6)


@pytest.mark.parametrize("anchors", [0, 8])
def test_sampled_deviations_are_near_the_exact_ones_on_any_threads(anchors, monkeypatch):
    graph, truth, weights = problem(500, 2, anchors)
    exact = precision_of(graph, truth, weights)
    monkeypatch.setattr(precision, "narrow_envelope", lambda *_: None)
    sampled = precision_of(graph, truth, weights)
    traces = [np.einsum("nii->n", p.cofactors[~graph.is_anchor]) for p in (sampled, exact)]
    low, middle, high = np.percentile(np.sqrt(traces[0] / traces[1]), [5, 50, 95])
    assert sampled.samples and low > 0.7 and 0.9 < middle < 1.1 and high < 1.4
    with Workers(2) as workers:
        assert (precision_of(graph, truth, weights, workers).cofactors == sampled.cofactors).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_local_kernels_agree_with_numpy(dim):
    graph, truth, weights = problem(30, dim, 0)
    rows = jacobian(graph, truth)
    blocks = own_blocks(rows.T @ (weights[:, None] * rows), dim)
    np.testing.assert_allclose(node_blocks(graph, truth, weights, 0.0), blocks, atol=1e-6)
    residuals = graph.lengths - graph.fitted_lengths(truth)
    pulls = (weights * residuals @ rows).reshape(-1, dim)
    gains = np.einsum("na,nab,nb->n", pulls, np.linalg.inv(blocks), pulls)
    np.testing.assert_allclose(pull_gains(graph, truth, weights, residuals), gains, rtol=1e-6)
    ends = np.repeat(np.isin(np.arange(graph.size), [graph.first[7], graph.second[7]]), dim)
    pair = rows[:, ends]
    expected = pair[7] @ np.linalg.solve(pair.T @ (weights[:, None] * pair), pair[7])
    assert local_cofactors(graph, truth, weights, inverted(blocks))[7] == pytest.approx(
        expected, rel=1e-6
    )


def test_ellipses_hold_the_truth_as_often_as_they_say():
    inside = []
    for seed in range(6):
        simulation = generate(120, None, 0.03, neighbours=18, anchors=12, seed=seed)
        result = localize(simulation.network)
        rows = result.status == "located"
        errors = (result.layout - simulation.truth.positions)[rows]
        squares = np.einsum("na,nab,nb->n", errors, np.linalg.inv(result.covariances[rows]), errors)
        inside += list(squares <= result.ellipse_scale**2)
        assert result.noise.relative == pytest.approx(0.03, rel=0.15)
    assert 0.91 < np.mean(inside) < 0.985


def test_little_redundancy_widens_the_ellipses_and_says_so():
    result = localize(typed(SITE, CORNERS))
    assert result.ellipse_scale == pytest.approx(np.sqrt(2 * 19.0))  # F(2, 2) at 95%
    assert any("F distribution" in finding.message for finding in result.findings)


def test_lucky_residuals_do_not_beat_the_stated_noise():
    result = localize(typed(SITE, CORNERS), noise_abs=0.02)
    assert result.variance_factor < 0.01
    np.testing.assert_allclose(result.deviations[result.network.index["P"]], 0.015, rtol=0.2)


def test_a_point_in_line_with_its_anchors_has_a_finite_wide_ellipse():
    result = localize(typed("AP=3 BP=5", {"A": (0, 0), "B": (8, 0)}), noise_abs=0.02)
    along, across = result.deviations[result.network.index["P"]]
    assert along < 0.02 and 0.1 < across < 0.6


def test_repeated_readings_share_their_bias():
    text = "AP=3.63 BP=5.36 CP=6.44 DP=4.98"
    once, often = (localize(typed(" ".join([text] * n), CORNERS), noise_abs=0.03) for n in (1, 50))
    np.testing.assert_allclose(often.deviations, once.deviations)
