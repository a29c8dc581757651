from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edmstudio import Network, localize
from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.fit import fit
from edmstudio.checks.evidence import deviance, most_gained
from edmstudio.network.generators import generate
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.events import finish
from tests.sites import graph_at_truth

NOISE = 0.02


def pentagons(count, seed, first_noise=NOISE):
    """Simulated parts of five points with all ten readings. The first is the widest."""
    random, pairs = np.random.default_rng(seed), np.array(list(combinations(range(5), 2)))
    pairs = (pairs + 5 * np.arange(count)[:, None, None]).reshape(-1, 2)
    places = np.tile(np.exp(2j * np.pi * np.arange(5) / 5), count) * 5
    places += random.normal(size=5 * count) + 1j * random.normal(size=5 * count)
    places[:5] *= 1.5
    noises = np.where(pairs[:, 0] < 5, first_noise, NOISE)
    lengths = np.abs(places[pairs[:, 0]] - places[pairs[:, 1]]) + random.normal(0, noises)
    return Network.from_arrays(*pairs.T, lengths)


def test_the_luck_of_the_first_part_does_not_condemn_the_others():
    result = localize(pentagons(25, 0, first_noise=NOISE / 10))
    assert not result.rejected.any() and set(result.status) == {"located"}
    assert np.sqrt(result.noise.variances(np.array([8.0]))) == pytest.approx(NOISE, rel=0.25)
    spreads = np.sqrt(np.einsum("nii->n", result.covariances))
    assert spreads[result.parts == 1].mean() == pytest.approx(spreads.mean(), rel=0.3)


def test_blunders_in_some_parts_do_not_enter_the_shared_noise():
    network, wrong = pentagons(25, 1), [2, 47, 131, 208]
    distances = network.distances.copy()
    distances[wrong] += 1.0
    result = localize(replace(network, distances=distances))
    assert np.flatnonzero(result.rejected).tolist() == wrong
    assert np.sqrt(result.noise.variances(np.array([8.0]))) == pytest.approx(NOISE, rel=0.3)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from([0.003, 0.01, 0.05]))
def test_no_rejection_gains_more_than_the_bound_that_spares_trying_it(seed, noise):
    graph, positions = graph_at_truth(generate(6, 2.0, noise, seed=seed))
    plain = finish(fit(Adjustment.at(graph.with_values(noise=NoiseModel(0.01)), positions)))
    for edges in [*combinations(range(15), 1), *combinations(range(0, 15, 3), 2)]:
        other = finish(fit(replace(plain, kept=~np.isin(np.arange(15), edges))))
        if other.spare == plain.spare - len(edges):
            assert deviance(plain) - deviance(other) <= most_gained(plain, len(edges)) + 1e-6
