from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.adjust.noise import likeliest_noise
from edmstudio.network.errors import InputError
from edmstudio.network.graph import edge_order
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.ordering import canonical_order
from tests.starts.graphs import field


def test_arrays_become_a_network_and_unusable_readings_are_listed():
    network = Network.from_arrays(
        ["7", "007", "7", "x"], ["007", "NA", "7", "NA"], [1, 2, 3, -1], 0.1, {"NA": (0, 0)}
    )
    assert network.ids == ("7", "007", "NA", "x")
    assert network.pairs.tolist() == [[0, 1], [1, 2]]
    assert network.sigmas.tolist() == [0.1, 0.1]
    assert [row.line for row in network.skipped] == [3, 4]
    assert network.anchor_nodes.tolist() == [2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((["a"], ["b", "c"], [1]), "differ in length"),
        ((["a"], ["b"], [0]), "no usable reading"),
        ((["a"], ["b"], ["far"]), "must be numbers"),
        ((["a"], ["b"], [1], [-1]), "sigma"),
        ((["a"], ["b"], [1], None, {"c": (0, 0)}), "'c' is in no measurement"),
        ((["a"], ["b"], [1], None, {"a": (0, 0), "b": (1, 0, 0)}), "two coordinates each"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        Network.from_arrays(*arguments)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1))
def test_edges_sort_as_numpy_sorts_them(pairs):
    first, second = np.array(pairs, np.int32).T.copy()
    assert np.array_equal(edge_order(6, first, second), np.lexsort((second, first)))


def test_adjacency_and_lengths_match_a_dense_matrix():
    graph, truth = field(50, 0.3)
    dense = np.zeros((50, 50))
    dense[graph.first, graph.second] = dense[graph.second, graph.first] = graph.lengths
    starts, neighbours, edges = graph.adjacency
    assert np.array_equal(neighbours, np.nonzero(dense)[1])
    assert np.array_equal(graph.lengths[edges], dense[dense > 0])
    assert np.array_equal(np.diff(starts), (dense > 0).sum(axis=1))
    np.testing.assert_allclose(graph.fitted_lengths(truth), graph.lengths)


@given(st.integers(0, 1000), st.sampled_from([1e-3, 1.0, 0.3048]))
def test_the_canonical_order_ignores_numbering_and_unit(seed, unit):
    graph, _ = field(60, 0.3, 0.1)
    shuffle = np.random.default_rng(seed).permutation(60)
    other = graph.subgraph(shuffle)[0]
    other = replace(other, lengths=other.lengths * unit)
    assert np.array_equal(shuffle[canonical_order(other)], canonical_order(graph))


@pytest.mark.parametrize(
    "model", [NoiseModel(0.1, 0), NoiseModel(0.005, 0.1), NoiseModel(0.08, 0.1)]
)
def test_the_noise_model_is_recovered(model):
    generator = np.random.default_rng(0)
    lengths = generator.uniform(0, 2, 8000)
    found = likeliest_noise(generator.normal(0, np.sqrt(model.variances(lengths))), lengths)
    assert found.absolute == pytest.approx(model.absolute, rel=0.1)
    assert found.relative == pytest.approx(model.relative, rel=0.1)
