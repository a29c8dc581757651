"""What every method owes its caller, and what `auto` owes on hard networks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio import generate
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.run import localize
from edmstudio.runtime.events import Attempt, finish
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.search.methods import METHODS
from edmstudio.search.solve import solve
from edmstudio.search.trials import Trials
from edmstudio.studies.determined import determined_nodes
from edmstudio.studies.floor import floor_rmsd
from tests.starts.graphs import field, graph_of

SOUND = [name for name, method in METHODS.items() if not method.caution]


def solved(graph, workers=SERIAL, **options):
    return finish(solve(graph, Options(**options), workers))


def strong_suspects(graph, solution):
    trials = Trials(graph, Options(), SERIAL)
    layout = trials.refiner.measure(solution.positions, solution.noise)
    return trials.assessor(layout, solution.estimate).strong_suspects


@pytest.mark.parametrize("method", SOUND)
@pytest.mark.parametrize(("dim", "radio_range"), [(2, 0.3), (3, 0.55)])
def test_exact_data_come_back_in_the_anchors_frame(method, dim, radio_range):
    graph, truth = field(160, radio_range, dim=dim, anchors=5)
    solution = solved(graph, method=method)
    assert solution.fits and solution.converged
    assert np.array_equal(solution.positions[:5], truth[:5])
    np.testing.assert_allclose(solution.positions, truth, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_for_any_threads_and_the_graph_is_untouched(method):
    graph, _ = field(160, 0.22, 0.05)
    readings = graph.lengths.copy()
    with Workers(3) as workers:
        threaded = solved(graph, workers, method=method, seed=4)
    assert np.array_equal(threaded.positions, solved(graph, method=method, seed=4).positions)
    assert np.array_equal(graph.lengths, readings)


@given(
    nodes=st.integers(2, 9),
    dim=st.sampled_from([2, 3]),
    anchors=st.integers(0, 5),
    extent=st.integers(1, 3),
    share=st.sampled_from([0.0, 0.4, 1.0]),
    method=st.sampled_from(["auto", "rfr", "stitch"]),
    seed=st.integers(0, 99),
)
def test_any_tiny_graph_gets_finite_positions(nodes, dim, anchors, extent, share, method, seed):
    """Trees, cliques and all between, also with every node on one line or in one plane."""
    generator = np.random.default_rng(seed)
    truth = generator.random((nodes, dim)) * (np.arange(dim) < extent)

    def keep(lengths, first, second):
        return (second == first + 1) | (generator.random(len(lengths)) < share)

    graph, truth = graph_of(truth, keep, anchors=min(anchors, nodes))
    solution = solved(graph, method=method)
    assert np.isfinite(solution.positions).all()
    assert np.array_equal(solution.positions[graph.anchor_nodes], truth[graph.anchor_nodes])
    if method == "auto":
        np.testing.assert_allclose(
            graph.fitted_lengths(solution.positions), graph.lengths, atol=1e-4
        )


@pytest.mark.parametrize(
    ("method", "shape", "neighbours", "noise"),
    [
        ("rfr", "square", 28, 0.05),
        ("stitch", "ring", 30, 0.1),
        ("auto", "c", 15, 0.1),
        ("auto", "corridor", 30, 0.1),
        ("auto", "square", 40, 0.3),
    ],
)
def test_the_floor_is_reached(method, shape, neighbours, noise):
    made = generate(1000, None, noise, shape=shape, neighbours=neighbours, seed=0)
    fixed = determined_nodes(made.network, made.truth, NoiseModel(0.0, noise))
    error = rmsd(localize(made.network, method).layout[fixed], made.truth.positions[fixed])
    assert error <= 1.15 * floor_rmsd(made.network, made.truth, fixed)


@pytest.mark.parametrize("dim", [2, 3])
def test_auto_needs_no_cliques(dim):
    truth = np.random.default_rng(dim).random((72, dim))
    graph, truth = graph_of(truth, lambda _, first, second: (first < 12) & (second >= 12), 0.01)
    assert rmsd(solved(graph).positions, truth) < 0.02


@pytest.mark.parametrize("seed", range(10))
def test_auto_fits_a_small_sparse_network_as_well_as_its_truth(seed):
    def keep(lengths, first, second):
        return (second == first + 1) | (lengths <= np.quantile(lengths, 0.25))

    graph, truth = graph_of(np.random.default_rng(seed).random((20, 2)), keep, 0.02, seed)
    layouts = solved(graph).positions, truth
    ours, true = (np.sum((graph.fitted_lengths(each) - graph.lengths) ** 2) for each in layouts)
    assert ours <= true


def test_a_start_survives_blocked_paths():
    graph, truth = field(500, 0.17, 0.03)
    clean = rmsd(solved(graph).positions, truth)
    generator = np.random.default_rng(1)
    blocked = generator.random(len(graph.lengths)) < 0.1
    graph.lengths[blocked] *= generator.uniform(1.5, 3, blocked.sum())
    assert rmsd(solved(graph).positions, truth) < 1.3 * clean


@pytest.mark.parametrize("nodes", [30, 500])
def test_absolute_noise_is_not_taken_for_relative(nodes):
    graph, _ = field(nodes, 3 / np.sqrt(nodes))
    graph.lengths[:] = abs(
        graph.lengths + np.random.default_rng(0).normal(0, 0.01, len(graph.lengths))
    )
    noise = solved(graph).noise
    assert noise.relative == 0
    assert noise.absolute == pytest.approx(0.01, rel=0.2)


def test_auto_says_what_it_tried():
    steps = solve(field(40, 0.35, 0.05)[0], Options(), SERIAL)
    attempts = [event for event in steps if isinstance(event, Attempt)]
    assert len(attempts) > 1
    assert sum(attempt.chosen for attempt in attempts) == 1


@pytest.mark.parametrize("share", [1.0, 0.5])
def test_a_folded_map_is_not_passed_as_fitting(share):
    graph, truth = field(500, 0.13 / np.sqrt(share), 0.02)
    graph = graph.with_edges(np.random.default_rng(0).random(len(graph.lengths)) < share)
    outcomes = [solved(graph, method="random", seed=seed) for seed in range(3)]
    folded = [each for each in outcomes if rmsd(each.positions, truth) > 0.5]
    assert folded
    assert not any(each.fits for each in folded)


@pytest.mark.parametrize("anchors", [0, 8])
@pytest.mark.parametrize("method", ["auto", "stitch"])
def test_many_tags_around_a_few_stations(method, anchors):
    truth = np.random.default_rng(0).random((1200, 2))
    truth[:8] = np.c_[np.cos(np.arange(8) * 0.8), np.sin(np.arange(8) * 0.8)] * 0.6 + 0.5
    graph, truth = graph_of(truth, lambda _, first, second: first < 8, 0.01, anchors=anchors)
    solution = solved(graph, method=method)
    assert solution.fits
    assert rmsd(solution.positions, truth) < 0.01


@pytest.mark.parametrize("nodes", [80, 400])
def test_a_wall_is_not_taken_for_a_fold(nodes):
    truth = np.random.default_rng(0).random((nodes, 2)) * [2, 1] - [1, 0.5]

    def keep(lengths, first, second):
        (x1, y1), (x2, y2) = truth[first].T, truth[second].T
        through_door = np.abs(y1 + (y2 - y1) * x1 / (x1 - x2)) < 0.15
        return (lengths < 4.5 / np.sqrt(nodes)) & ((x1 * x2 > 0) | through_door)

    graph, truth = graph_of(truth, keep, 0.01)
    solution = solved(graph)
    assert rmsd(solution.positions, truth) < 0.05
    assert solution.fits
    assert not strong_suspects(graph, solution).any()


@pytest.mark.parametrize("dropped", [0.03, 0.1, 0.25, 0.5])
def test_links_that_are_missing_by_chance_are_not_taken_for_a_fold(dropped):
    graph, truth = field(400, 0.25, 0.02)
    graph = graph.with_edges(np.random.default_rng(0).random(len(graph.lengths)) > dropped)
    solution = solved(graph)
    assert rmsd(solution.positions, truth) < 0.02
    assert solution.fits
    assert strong_suspects(graph, solution).sum() <= 1


def test_a_cluster_that_swings_onto_its_neighbours_in_the_last_fit_is_caught():
    made = generate(1000, None, 0.1, shape="clusters", neighbours=15, seed=3)
    result = localize(made.network)
    good = (result.status == "located") & (result.parts == 1)
    assert good.sum() > 800
    error = rmsd(result.layout[good], made.truth.positions[good])
    assert error <= 1.15 * floor_rmsd(made.network, made.truth, good)
