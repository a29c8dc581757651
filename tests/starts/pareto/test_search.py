import tracemalloc
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.geometry.alignment import rmsd
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.runtime.events import NewtonStep, OracleStep, Positions, Spectrum, finish
from edmstudio.starts.outcomes import SolverError
from edmstudio.starts.pareto.misfit import expected_misfit
from edmstudio.starts.pareto.search import ORACLES, max_trace, min_trace
from tests.starts.pareto.cases import graph_of, only, record, simulated, true_misfit

BOTH = pytest.mark.parametrize("method", [max_trace, min_trace])


@BOTH
@pytest.mark.parametrize("oracle", ORACLES)
def test_one_distance_has_a_closed_form(method, oracle):
    """The misfit is |2τ − d|."""
    graph = graph_of(np.array([[0.0, 0], [2, 0]]), [(0, 1)])
    start = record(method, graph, misfit_bound=1.0, tolerance=1e-9, oracle=oracle)[1]
    square = 5 if method is max_trace else 3
    assert start.pareto.trace == pytest.approx(square / 2)
    assert graph.fitted_lengths(start.positions) ** 2 == pytest.approx(square)


@pytest.mark.parametrize("size", [5, 300])
def test_a_chain_is_pulled_straight(size):
    points = np.cumsum(np.random.default_rng(0).standard_normal((size, 2)), axis=0)
    graph = graph_of(points, list(pairwise(range(size))))
    start = record(max_trace, graph)[1]
    span = np.linalg.norm(start.positions[0] - start.positions[-1])
    assert start.converged and span == pytest.approx(graph.lengths.sum(), rel=0.01)


@pytest.mark.parametrize("recipe", [{}, {"dim": 3, "shape": "box"}])
def test_exact_readings_give_the_truth_before_refinement(recipe):
    graph, points = simulated(150, 0.0, 0.45 if recipe else 0.25, **recipe)
    start = record(max_trace, graph)[1]
    assert start.converged and rmsd(start.positions, points) < 0.005


@given(st.integers(2, 9), st.integers(0, 12), st.sampled_from([2, 3]), st.integers(0, 999))
def test_any_connected_graph_gets_a_finite_layout_within_its_bound(size, extra, dim, seed):
    random = np.random.default_rng(seed)
    pairs = {(int(random.integers(node)), node) for node in range(1, size)}
    pairs |= {tuple(sorted(random.choice(size, 2, replace=False))) for _ in range(extra)}
    graph = graph_of(np.zeros((size, dim)), sorted(pairs), random.uniform(0.2, 2, len(pairs)))
    for method in (max_trace, min_trace):
        start = record(method, graph)[1]
        assert start.positions.shape == (size, dim) and np.isfinite(start.positions).all()
        assert start.pareto.ending == "met"
        assert start.pareto.misfit <= start.pareto.misfit_bound + start.pareto.tolerance


@BOTH
def test_the_iterates_follow_their_minorants_and_the_pictures_follow_them(method):
    graph, _ = simulated(150, 0.1, 0.2)
    events, start = record(method, graph)
    steps = only(NewtonStep, events)
    assert len(steps) == start.pareto.newton_steps > 2 and steps[-1].next_trace is None
    for step, following in pairwise(steps):
        height = step.lower + step.slope * (following.trace - step.trace)
        assert step.next_trace == following.trace and height == pytest.approx(step.misfit_bound)
        assert (following.trace < step.trace) == (method is max_trace)
    assert all(step.lower <= step.upper for step in only(OracleStep, events))
    assert only(Spectrum, events)[-1].values.sum() == pytest.approx(start.pareto.trace)
    assert np.array_equal(only(Positions, events)[-1].positions, start.positions)


@pytest.mark.parametrize("oracle", ORACLES)
def test_the_unit_changes_neither_the_map_nor_the_steps(oracle):
    graph, _ = simulated(50, 0.1, 0.35)
    metres = record(max_trace, graph, oracle=oracle)[1]
    millimetres = record(max_trace, replace(graph, lengths=1000 * graph.lengths), oracle=oracle)[1]
    assert rmsd(millimetres.positions / 1000, metres.positions) < 1e-3
    assert millimetres.pareto.oracle_steps == pytest.approx(metres.pareto.oracle_steps, rel=0.15)


@BOTH
@pytest.mark.parametrize("oracle", ORACLES)
def test_the_step_limit_ends_the_search_unconverged(method, oracle):
    start = record(method, simulated(50, 0.1, 0.35)[0], oracle=oracle, step_limit=5)[1]
    assert (start.converged, start.pareto.ending) == (False, "step-limit")
    assert start.pareto.oracle_steps == 5 and np.isfinite(start.positions).all()


@BOTH
def test_a_bound_that_one_point_would_meet_is_a_collapse(method):
    graph, _ = simulated(20, 0.1, 0.5)
    start = record(method, graph, misfit_bound=2 * np.linalg.norm(graph.lengths**2))[1]
    assert start.pareto.ending == "collapsed" and np.isfinite(start.positions).all()


def test_separate_parts_are_refused_since_their_trace_is_unbounded():
    graph = graph_of(np.eye(4, 2) + np.arange(4)[:, None], [(0, 1), (2, 3)])
    with pytest.raises(SolverError, match="separate parts"):
        record(max_trace, graph)


@pytest.mark.parametrize("noise", [NoiseModel(0, 0.02), NoiseModel(0, 0.3), NoiseModel(0.01, 0)])
def test_the_default_bound_is_the_misfit_of_the_truth(noise):
    graph, points = simulated(500, noise.relative, 0.15, noise_abs=noise.absolute)
    expected = pytest.approx(true_misfit(graph, points), rel=0.08)
    sigmas = np.sqrt(noise.variances(graph.lengths))
    for stated in ({}, {"noise": noise}, {"sigmas": sigmas}, {"sigmas": sigmas / 50}):
        assert finish(expected_misfit(replace(graph, **stated), 0)) == expected


def test_a_stated_noise_that_is_too_small_is_reported_with_a_usable_map():
    graph, points = simulated(100, 0.1, 0.3)
    start = record(max_trace, replace(graph, noise=NoiseModel(0, 0.01)))[1]
    assert start.pareto.ending == "unreachable" and rmsd(start.positions, points) < 0.1


@pytest.mark.parametrize("oracle", ORACLES)
def test_no_square_matrix_is_stored_even_with_a_hub(oracle):
    size = 3000
    points = np.random.default_rng(0).random((size, 2))
    graph = graph_of(points, [(0, node) for node in range(1, size)] + [(1, 2), (2, 3)])
    record(max_trace, simulated(120, 0.1, 0.3)[0], oracle=oracle, step_limit=3)
    tracemalloc.start()
    events = list(islice(max_trace(graph, Options(oracle=oracle, step_limit=20)), 500))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert only(OracleStep, events) and peak < 8 * size**2 / 4
