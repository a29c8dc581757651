"""The paper's methods as published, against dense algebra and the paper's own figures."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import least_squares

from benchmarks.reproduction import count_folds, count_right_unions
from edmstudio import InputError, Network, generate, localize
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.options import Options
from edmstudio.pipeline.run import stream
from edmstudio.runtime.events import Groups
from edmstudio.search.methods import alike, cautions, repairs


def matrix(network):
    readings = np.zeros((len(network.ids),) * 2)
    readings[*network.pairs.T] = network.distances
    return readings + readings.T


def groups(network, kind, **options):
    steps = stream(network, Options(method="rfr", as_published=True, refine=False, **options))
    batches = [event for event in steps if isinstance(event, Groups) and event.kind == kind]
    return [each for batch in batches for each in np.split(batch.members, batch.starts[1:])[:-1]]


def test_the_cliques_are_cliques_and_hold_every_edge_of_a_triangle():
    network = generate(60, 0.3, 0.1).network
    linked, held = matrix(network) > 0, np.zeros((60, 60), bool)
    for clique in groups(network, "clique"):
        assert all(linked[pair] for pair in combinations(clique, 2))
        held[np.ix_(clique, clique)] = True
    assert held[linked & (linked @ linked)].all()


def test_each_union_is_of_two_cliques_that_share_an_edge():
    network = generate(60, 0.3, 0.1).network
    cliques = [set(each) for each in groups(network, "clique")]
    unions = [set(each) for each in groups(network, "union") if set(each) not in cliques]
    assert set().union(*unions) == set(range(60))
    for union in unions:
        inside = [clique for clique in cliques if clique < union]
        assert any(a | b == union and len(a & b) >= 2 for a, b in combinations(inside, 2))


def test_the_estimate_is_that_of_algorithm_1_in_dense_algebra():
    network = generate(40, 0.6, 0.05, seed=1).network
    squares, exposing, gauges = matrix(network) ** 2, [], []
    for clique in groups(network, "clique", clique_union=False):
        size, centring = len(clique), np.eye(len(clique)) - 1 / len(clique)
        values, vectors = np.linalg.eigh(-centring @ squares[np.ix_(clique, clique)] @ centring / 2)
        face = vectors[:, -2:][:, values[-2:] > 1e-12]
        exposing.append(np.zeros((40, 40)))
        exposing[-1][np.ix_(clique, clique)] = centring - face @ face.T
        gauges.append(np.sum(values[:-2] ** 2) / (size * (size - 1) / 2))
    total = np.tensordot(1 - np.array(gauges) / sum(gauges), exposing, 1)
    basis = np.linalg.eigh(total)[1][:, 1:3]
    x, y = (basis[network.pairs[:, 0]] - basis[network.pairs[:, 1]]).T
    a, b, c = np.linalg.lstsq(np.c_[x * x, 2 * x * y, y * y], network.distances**2)[0]
    expected = basis @ np.linalg.cholesky([[a, b], [b, c]])
    found = localize(network, "rfr", as_published=True, clique_union=False, refine=False)
    assert rmsd(found.layout, expected) < 2e-4 < 0.05 * rmsd(localize(network).layout, expected)


@pytest.mark.parametrize(("dim", "reach"), [(2, 0.35), (3, 0.6)])
def test_exact_readings_give_the_truth_before_refinement(dim, reach):
    made = generate(80, reach, 0.0, dim=dim)
    result = localize(made.network, "rfr", as_published=True, dim=dim)
    assert rmsd(result.estimate, made.truth.positions) < 1e-6


def test_the_five_sensors_need_the_radio_range():
    assert count_right_unions(20, radio_range=0.1) == 20
    assert 4 < count_right_unions(20) < 16


def test_a_row_of_table_3_and_beta_in_any_unit():
    made = generate(1000, 0.1, 0.2)
    network = replace(made.network, distances=1000 * made.network.distances)
    result = localize(network, "pareto-max", as_published=True)
    assert result.pareto.tolerance == pytest.approx(0.1e6, rel=0.05)
    assert result.pareto.oracle_steps == pytest.approx(136, rel=0.25)
    errors = [rmsd(each, 1000 * made.truth.positions) for each in (result.estimate, result.layout)]
    assert errors == pytest.approx([89.6, 7.5], rel=0.2)  # The range is 100, so these are in %R.


@pytest.mark.parametrize("options", [{"method": "auto"}, {"method": "rfr", "repair": False}])
def test_the_unweighted_refinement_is_plain_least_squares(options):
    made = generate(40, 0.45, 0.1, seed=2)
    network = replace(made.network, sigmas=0.1 * made.network.distances)

    def residuals(flat):
        ends = flat.reshape(-1, 2)[network.pairs.T]
        return np.linalg.norm(ends[0] - ends[1], axis=1) - network.distances

    expected = least_squares(residuals, made.truth.positions.ravel(), ftol=1e-13).x.reshape(-1, 2)
    assert rmsd(localize(network, refinement="unweighted", **options).layout, expected) < 1e-5


@pytest.mark.parametrize("method", ["pareto-min", "random"])
def test_repair_is_what_unfolds_the_baselines(method):
    assert count_folds(method, 2, repair=True) == 0
    assert count_folds(method, 2) == count_folds(method, 2, repair=False) == 2


def test_no_repair_means_none_and_a_fold_is_still_reported():
    made = generate(300, None, 0.05, shape="c", neighbours=12, seed=1)
    for method in ("auto", "pareto-max"):
        events = list(stream(made.network, Options(method=method, repair=False)))
        assert not any(isinstance(each, Groups) and each.kind == "repair" for each in events)
    result = localize(generate(50, 0.35, 0.1).network, "pareto-min", as_published=True)
    assert "located" not in result.status and "--repair" in result.warnings[0].remedy


@pytest.mark.parametrize(
    ("given", "repair"), [({}, True), ({"repair": False}, False), ({"as_published": True}, False)]
)
def test_compared_methods_are_refined_and_repaired_alike(given, repair):
    each = alike(Options(method="rfr", **given), ("auto", "rfr", "pareto-min", "random"))
    assert {repairs(options) for options in each} == {repair}
    assert len({options.refinement for options in each}) == 1 and not each[0].as_published


@pytest.mark.parametrize("options", [{}, {"as_published": True}])
def test_a_result_says_what_the_method_placed(options):
    made = generate(30, 0.7, 0.01)
    whole = localize(made.network, "rfr", **options)
    assert whole.placed_by_method == 30
    assert not any("trilateration" in finding.message for finding in whole.findings)

    pairs, distances = made.network.pairs, made.network.distances
    for rows, count, words in (
        ((pairs[:, 0] < 10) != (pairs[:, 1] < 10), 0, "placed none of the 30"),
        ((pairs != 0).all(axis=1) | (np.cumsum((pairs == 0).any(axis=1)) < 2), 29, "placed 29 of"),
    ):
        result = localize(Network.from_arrays(*pairs[rows].T, distances[rows]), "rfr", **options)
        [remark] = [each for each in result.findings if "trilateration" in each.message]
        assert result.placed_by_method == count == 30 - len(remark.nodes)
        assert words in remark.message


def test_only_the_papers_methods_run_as_published_and_a_long_wait_is_foretold():
    with pytest.raises(InputError, match="among rfr, pareto-max"):
        localize(generate(10, 0.9).network, as_published=True)
    options = Options(method="pareto-max", as_published=True)
    assert not cautions(options, 50, 400)
    assert not cautions(replace(options, as_published=False), 15_000, 850_000)
    assert "will take long" in cautions(options, 15_000, 850_000)[0]
