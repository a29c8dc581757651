import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import null_space, subspace_angles

from edmstudio.geometry.alignment import rmsd
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import range_evidence
from edmstudio.runtime.events import Groups, Spectrum, finish
from edmstudio.runtime.workers import SERIAL
from edmstudio.starts.facial_reduction import (
    exposed_face,
    facial_reduction,
    fit_in_face,
    patch_weights,
)
from edmstudio.starts.patches.cliques import PatchRecipe, find_cover
from edmstudio.starts.patches.making import make_patches
from tests.starts.graphs import field, graph_of


def estimate(graph, **options):
    return finish(facial_reduction(graph, Options(**options), SERIAL)).positions


def patches_of(graph):
    return finish(make_patches(graph, range_evidence(graph, None), SERIAL, PatchRecipe(15, 25, 3)))


def test_cliques_are_cliques_and_others_join_by_enough_links():
    graph, _ = field(300, 0.16)
    linked = np.zeros((300, 300), dtype=bool)
    linked[graph.first, graph.second] = linked[graph.second, graph.first] = True
    cover = finish(find_cover(graph, PatchRecipe(10, 25, 3)))
    assert np.bincount(cover.members, minlength=300).min() >= 1
    assert cover.clique_sizes.max() == 10
    for patch, clique in enumerate(cover.clique_sizes):
        members = cover.members[cover.starts[patch] : cover.starts[patch + 1]]
        assert len(set(members)) == len(members) <= 25
        links = np.tril(linked[np.ix_(members, members)]).sum(axis=1)
        assert list(links[:clique]) == list(range(clique))
        assert (links[clique:] >= 3).all()


def test_the_face_is_that_of_the_dense_sum_of_exposing_matrices():
    graph, _ = field(120, 0.3, 0.05)
    patches = patches_of(graph)
    weights, cover = patch_weights(patches, "noise"), patches.cover
    total = np.zeros((120, 120))
    for patch, weight in enumerate(weights):
        rows = slice(cover.starts[patch], cover.starts[patch + 1])
        members = cover.members[rows]
        normals = null_space(np.c_[np.ones(len(members)), patches.positions[rows]].T)
        total[np.ix_(members, members)] += weight * normals @ normals.T
    values, vectors = np.linalg.eigh(total)
    covered, found_values, basis = finish(exposed_face(120, patches, weights))
    assert covered.all()
    np.testing.assert_allclose(found_values[:2], values[1:3], rtol=1e-5)
    assert subspace_angles(basis, vectors[:, 1:3]).max() < 1e-4


def test_the_papers_weights_follow_its_formula():
    patches = patches_of(field(120, 0.3, 0.05)[0])
    expected = 1 - patches.gauges / patches.gauges.sum()
    np.testing.assert_allclose(patch_weights(patches, "paper"), expected)


@pytest.mark.parametrize("cone_is_active", [False, True])
def test_the_small_least_squares_matches_cvxpy(cone_is_active):
    graph, truth = field(30, 2.0, 0.05)
    basis = truth.copy()
    if cone_is_active:
        # Readings that shrink as the second column grows ask for a negative eigenvalue.
        gaps = truth[graph.first] - truth[graph.second]
        graph.lengths[:] = np.sqrt(np.maximum(gaps[:, 0] ** 2 - 0.5 * gaps[:, 1] ** 2, 1e-6))
    gaps = basis[graph.first] - basis[graph.second]
    gram = cp.Variable((2, 2), PSD=True)
    squares = cp.sum(cp.multiply(gaps @ gram, gaps), axis=1)
    cp.Problem(cp.Minimize(cp.sum_squares(squares - graph.lengths**2))).solve(cp.CLARABEL)
    assert (np.linalg.eigvalsh(gram.value)[0] < 1e-6) == cone_is_active
    found = fit_in_face(graph, basis)
    np.testing.assert_allclose(found @ found.T, basis @ gram.value @ basis.T, atol=1e-4)


@pytest.mark.parametrize("weights", ["noise", "paper", "equal"])
@pytest.mark.parametrize("union", [True, False])
def test_exact_data_are_recovered_without_refinement(weights, union):
    graph, truth = field(300, 0.3)
    assert rmsd(estimate(graph, clique_weights=weights, clique_union=union), truth) < 1e-7


def test_the_error_is_linear_in_the_noise():
    noises = np.array([1e-6, 1e-5, 1e-4, 1e-3])
    errors = []
    for noise in noises:
        graph, truth = field(400, 0.2, noise)
        errors.append(rmsd(estimate(graph), truth))
    slopes = np.array(errors) / noises
    assert slopes.max() < 1.5 * slopes.min()


@pytest.mark.parametrize("seed", range(8))
def test_the_radio_range_settles_a_union_over_three_nearly_collinear_nodes(seed):
    truth = np.array([[0.0, 0.7], [-0.45, 0.0], [0.0, 0.004], [0.45, 0.0], [0.05, -0.7]])
    graph, truth = graph_of(truth, lambda lengths, *_: lengths <= 1.0, 0.02, seed)
    assert len(graph.lengths) == 9
    positions = estimate(graph, radio_range=1.25)
    assert np.linalg.norm(positions[0] - positions[4]) > 0.8 * np.linalg.norm(truth[0] - truth[4])


def test_nodes_outside_every_clique_do_not_spoil_the_rest():
    truth = np.r_[np.random.default_rng(0).random((80, 2)), [[1.3, 0.5], [1.6, 0.5]]]
    last = np.argmax(truth[:80, 0])

    def keep(lengths, first, second):
        return np.where(second < 80, lengths < 0.4, first == np.where(second == 80, last, 80))

    graph, truth = graph_of(truth, keep)
    positions = estimate(graph)
    assert rmsd(positions[:80], truth[:80]) < 1e-7
    np.testing.assert_allclose(graph.fitted_lengths(positions), graph.lengths, atol=1e-6)


def test_cliques_then_unions_then_a_spectrum_with_a_gap_are_reported():
    events = list(facial_reduction(field(300, 0.18, 0.01)[0], Options(), SERIAL))
    kinds = [event.kind for event in events if isinstance(event, Groups | Spectrum)]
    assert list(dict.fromkeys(kinds)) == ["clique", "union", "exposing"]
    values = next(event.values for event in events if isinstance(event, Spectrum))
    assert values[2] > 10 * values[1]
