from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from edmstudio.geometry.alignment import rmsd
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import intrusions, range_evidence
from edmstudio.runtime.events import finish
from edmstudio.runtime.workers import SERIAL
from edmstudio.search.anchoring import with_anchor_edges
from edmstudio.search.plan import Starts
from edmstudio.search.repair import repair
from edmstudio.search.trials import Trials
from edmstudio.starts.crossover import crossover
from edmstudio.starts.landmarks import path_lengths, sketch
from edmstudio.starts.placement import place_remaining
from edmstudio.starts.stitching import stitching
from tests.starts.graphs import field, graph_of


def thinned(graph, share):
    return graph.with_edges(np.random.default_rng(5).random(len(graph.lengths)) < share)


def assessed(trials, positions):
    return trials.assessor(trials.refiner.measure(positions, NoiseModel(0.05, 1.0)), positions)


def test_shortest_paths_match_scipy():
    graph, _ = field(200, 0.15, 0.2)
    matrix = sparse.csr_array((graph.lengths, (graph.first, graph.second)), shape=(200, 200))
    expected = dijkstra(matrix, directed=False, indices=7)
    np.testing.assert_allclose(path_lengths(*graph.adjacency, graph.lengths, 7), expected)


def test_landmark_mds_is_exact_on_a_complete_graph():
    graph, truth = field(60, 2.0, dim=3)
    assert rmsd(sketch(graph), truth) < 1e-9


@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.16), (3, 0.38)])
def test_stitching_recovers_exact_data(dim, radio_range):
    graph, truth = field(400, radio_range, dim=dim)
    assert rmsd(finish(stitching(graph, Options(), SERIAL)).positions, truth) < 1e-6


@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.35), (3, 0.65)])
def test_nodes_are_placed_exactly_from_exact_neighbours(dim, radio_range):
    graph, truth = field(100, radio_range, dim=dim)
    known = np.where(truth[:, :1] < -0.5, truth, np.nan)
    placed = place_remaining(graph, known, range_evidence(graph, None))
    np.testing.assert_allclose(placed, truth, atol=1e-6)


@pytest.mark.parametrize("share", [1.0, 0.6, 0.3])
def test_the_share_of_missing_pairs_is_found_from_the_readings(share):
    graph = thinned(field(600, 0.2, 0.05)[0], share)
    assert range_evidence(graph, None).missing == pytest.approx(1 - share, abs=0.04)


def test_a_fold_shows_as_intrusions_and_the_truth_has_none():
    graph, truth = field(400, 0.16, 0.02)
    trials = Trials(graph, Options(), SERIAL)
    assert intrusions(graph, truth, trials.evidence, SERIAL).max() == 0
    good, folded = assessed(trials, truth), assessed(trials, np.c_[abs(truth[:, 0]), truth[:, 1]])
    assert folded.is_folded and not good.is_folded
    assert trials.assessor.advantage(good, folded) > 100


def test_repair_unfolds_a_corner():
    graph, truth = field(500, 0.12, 0.03, seed=2)
    diagonal = truth.sum(axis=1) / np.sqrt(2)
    beyond = np.maximum(diagonal - np.sort(diagonal)[-22], 0)
    trials = Trials(graph, Options(), SERIAL)
    folded = finish(trials.run(truth - np.sqrt(2) * beyond[:, None], mend=False))
    best = rmsd(finish(trials.run(truth, mend=False)).positions, truth)
    assert rmsd(folded.positions, truth) > 3 * best
    mended = finish(repair(trials.assessor, folded, 0))
    assert rmsd(mended.layout.positions, truth) < 1.1 * best


def test_two_maps_folded_in_different_places_blend_into_the_truth():
    truth = np.random.default_rng(0).random((500, 2)) * [6, 1]
    graph, truth = graph_of(truth, lambda lengths, *_: lengths < 0.35, 0.01)
    evidence = range_evidence(graph, None)
    starts = Starts(graph, Options(), evidence, SERIAL)
    finish(starts.stitching(1))
    maps = tuple(np.c_[abs(truth[:, 0] - crease), truth[:, 1]] for crease in (-6, 6))
    assert rmsd(finish(crossover(graph, starts.patches, maps, evidence)), truth) < 0.2


def test_anchors_are_linked_by_their_known_distances():
    graph, truth = field(60, 0.3, 0.1, anchors=6)
    joined = with_anchor_edges(replace(graph, sigmas=np.ones(len(graph.lengths))))
    between = joined.second < 6
    assert between.sum() == 15
    np.testing.assert_allclose(joined.lengths[between], joined.fitted_lengths(truth)[between])
    assert np.array_equal(joined.lengths[~between], graph.lengths[graph.second >= 6])
    assert len(joined.sigmas) == len(joined.lengths)
