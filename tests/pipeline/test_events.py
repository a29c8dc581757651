"""What a run tells those who watch it, against the same figures worked out plainly."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from edmstudio import generate
from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.fit import fit
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.run import stream
from edmstudio.runtime import events
from edmstudio.search.steepest_descent import steepest_descent
from tests.starts.graphs import field


def of_kind(stream, kind):
    return [event for event in stream if isinstance(event, kind)]


@pytest.fixture(scope="module")
def network():
    return generate(50, 0.35, 0.05, seed=0).network


def test_a_clique_comes_with_its_layout_the_papers_misfit_and_its_weight(network):
    seen = list(stream(network, Options(method="rfr", clique_weights="paper")))
    squares = np.zeros((50, 50))
    squares[*network.pairs.T] = squares[*network.pairs.T[::-1]] = network.distances**2
    misfits = []
    for batch in (each for each in of_kind(seen, events.Groups) if each.kind == "union"):
        for head, size, misfit in zip(
            batch.starts, batch.layouts.clique_sizes, batch.layouts.misfits, strict=False
        ):
            clique, centring = batch.members[head : head + size], np.eye(size) - 1 / size
            own = squares[np.ix_(clique, clique)]
            rest = np.linalg.eigvalsh(-0.5 * centring @ own @ centring)[:-2]
            assert misfit == pytest.approx(rest @ rest / (size * (size - 1) / 2), rel=0.01)
            lengths = pdist(batch.layouts.positions[head : head + size])
            np.testing.assert_allclose(lengths**2, own[np.triu_indices(size, 1)], rtol=0.5)
            misfits.append(misfit)
    (weights,) = of_kind(seen, events.Weights)
    np.testing.assert_allclose(weights.values, 1 - np.array(misfits) / sum(misfits))


def test_an_iterate_comes_with_its_oracle_steps_and_its_projection(network):
    seen = list(stream(network, Options(method="pareto-max")))
    iterates = of_kind(seen, events.NewtonStep)
    for iterate in iterates:
        bounds = [each for each in of_kind(seen, events.OracleStep) if each.trace == iterate.trace]
        assert iterate.oracle_steps == len(bounds) - 1
        spread = np.sum((iterate.positions - iterate.positions.mean(axis=0)) ** 2)
        assert 0.8 * iterate.trace < spread < 1.0001 * iterate.trace
    estimate = next(each for each in of_kind(seen, events.Positions) if each.kind == "estimate")
    assert rmsd(iterates[-1].positions, estimate.positions) < 1e-9


def test_each_refined_start_is_named_as_among_the_attempts(network):
    seen = list(stream(network, Options()))
    names = [stage.start for stage in of_kind(seen, events.Stage) if stage.start]
    assert len(names) > 2 and names == [each.start for each in of_kind(seen, events.Attempt)]


@pytest.mark.parametrize("how", ["direct", "iterative", "steepest"])
def test_the_cost_is_the_sum_that_is_minimized(monkeypatch, how):
    graph, truth = field(40, 0.5, 0.05)
    start = truth + 0.2 * np.random.default_rng(0).standard_normal(truth.shape)
    monkeypatch.setattr(Adjustment, "is_cheap", how == "direct")
    adjustment = Adjustment.at(graph, start, NoiseModel(1.0, 0.0))
    power = 2 if how == "steepest" else 1
    steps = steepest_descent(graph, start) if power == 2 else fit(adjustment, watched=True)

    def cost(positions):
        return np.sum((graph.fitted_lengths(positions) ** power - graph.lengths**power) ** 2)

    positions, shares = start, []
    for event in steps:
        if isinstance(event, events.Positions):
            positions = event.positions
        elif isinstance(event, events.RefinementStep):
            assert event.cost == pytest.approx(cost(positions) / cost(start))
            shares.append(event.cost)
    assert shares[-1] < 0.5
