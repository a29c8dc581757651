import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist, squareform

from edmstudio.network.errors import InputError
from edmstudio.network.generators import SHAPES, generate
from edmstudio.network.model import Points


def true_lengths(simulation):
    starts, ends = simulation.truth.positions[simulation.network.pairs.T]
    return np.linalg.norm(starts - ends, axis=1)


def test_exact_readings_are_all_the_pairs_in_range():
    simulation = generate(200, 0.2, 0.0)
    dense = squareform(pdist(simulation.truth.positions))
    expected = np.argwhere(np.triu(dense <= 0.2, 1))
    np.testing.assert_array_equal(simulation.network.pairs, expected)
    np.testing.assert_allclose(simulation.network.distances, dense[tuple(expected.T)], rtol=1e-14)
    assert simulation.network.sigmas is None
    assert simulation.network.anchors is None


def test_the_square_and_its_noise_are_the_papers():
    simulation = generate(1000, 0.1, 0.1)
    assert stats.kstest(simulation.truth.positions.ravel(), "uniform", (-0.5, 1)).pvalue > 0.01
    errors = (simulation.network.distances / true_lengths(simulation) - 1) / 0.1
    assert stats.kstest(errors, "norm").pvalue > 0.01


def test_absolute_and_relative_noise_add_in_squares():
    simulation = generate(500, 0.4, 0.01, noise_abs=0.002)
    lengths = true_lengths(simulation)
    errors = (simulation.network.distances - lengths) / np.hypot(0.002, 0.01 * lengths)
    assert errors.std() == pytest.approx(1, abs=0.02)


def test_readings_stay_positive_under_heavy_noise():
    assert generate(100, 0.3, 2.0, noise_abs=0.5).network.distances.min() > 0


@pytest.mark.parametrize(
    ("shape", "dim"), [(name, dim) for name, shape in SHAPES.items() for dim in shape.dims]
)
def test_every_shape_gives_the_nodes_and_neighbours_asked_for(shape, dim):
    simulation = generate(300, neighbours=12, shape=shape, dim=dim)
    positions = simulation.truth.positions
    assert positions.shape == (300, dim)
    assert np.abs(positions).max() <= 0.5
    assert np.ptp(positions, axis=0).min() > 0.09
    assert np.sum(pdist(positions) <= simulation.radio_range) == 1800
    assert simulation.mean_neighbours == 12


@pytest.mark.parametrize(
    ("shape", "empty", "filled"),
    [
        ("disc", [(0.45, 0.45)], [(0, 0), (0.45, 0)]),
        ("ring", [(0, 0), (0.45, 0.45)], [(0, -0.4)]),
        ("c", [(0, 0), (0.45, 0)], [(-0.4, 0), (0.45, 0.45), (0.45, -0.45)]),
        ("s", [(0.4, 0.2), (-0.4, -0.2), (0, 0.2)], [(-0.4, 0.2), (0.4, -0.2), (0, 0)]),
        ("corridor", [(0, 0.15)], [(-0.45, 0), (0.45, 0)]),
    ],
)
def test_shapes_have_their_outlines(shape, empty, filled):
    positions = generate(2000, 0.02, shape=shape).truth.positions
    for place in empty + filled:
        assert (np.linalg.norm(positions - place, axis=1).min() < 0.05) == (place in filled)


def test_mean_neighbours_hold_for_a_sampled_network_and_after_dropping():
    assert generate(20_000, neighbours=10, dropped=0.5).mean_neighbours == pytest.approx(10, 0.03)


def test_each_node_measures_its_nearest():
    simulation = generate(60, nearest=4)
    order = np.argsort(squareform(pdist(simulation.truth.positions)))[:, 1:5]
    expected = {tuple(sorted((node, other))) for node in range(60) for other in order[node]}
    assert list(map(tuple, simulation.network.pairs)) == sorted(expected)
    assert simulation.radio_range is None


def test_outliers_and_anchors_leave_the_rest_as_it_was():
    clean = generate(200, 0.2, 0.05, seed=3)
    spoilt = generate(200, 0.2, 0.05, seed=3, outliers=0.1, anchors=5)
    ratios = spoilt.network.distances / clean.network.distances
    assert spoilt.outliers.sum() == round(0.1 * len(ratios))
    assert (ratios[~spoilt.outliers] == 1).all()
    assert 1.5 <= ratios[spoilt.outliers].min() < ratios[spoilt.outliers].max() <= 3
    known = clean.truth.positions[spoilt.network.anchor_nodes]
    np.testing.assert_array_equal(spoilt.network.anchors.positions, known)
    assert not np.array_equal(generate(200, 0.2, seed=4).truth.positions, clean.truth.positions)


def test_isolated_nodes_are_kept_but_are_never_anchors():
    simulation = generate(50, 0.06, anchors=6)
    measured = set(simulation.network.pairs.ravel())
    assert len(measured) < 50
    assert simulation.network.ids == simulation.truth.ids == tuple(map(str, range(1, 51)))
    assert measured >= set(simulation.network.anchor_nodes)


def test_given_positions_keep_their_names_and_coincident_ones_are_not_linked():
    points = Points.from_mapping({"a": (0, 0), "b": (3, 4), "twin": (3, 4), "far": (50, 0)})
    network = generate(positions=points, radio_range=6).network
    assert network.ids == points.ids
    assert network.pairs.tolist() == [[0, 1], [0, 2]]
    assert network.distances.tolist() == [5, 5]


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ({"nodes": 1}, "nodes must be"),
        ({"nodes": 10.5}, "nodes must be"),
        ({"nodes": None}, "no nodes"),
        ({"noise": float("nan")}, "noise must be"),
        ({"dropped": 1}, "dropped must be"),
        ({"radio_range": None}, "just one of"),
        ({"nearest": 3}, "just one of"),
        ({"radio_range": 1e-9}, "no two nodes"),
        ({"shape": "star"}, "no shape"),
        ({"shape": "box", "dim": 2}, "does not exist in 2-D"),
        ({"anchors": 21}, "fewer anchors"),
        ({"nodes": 20_000, "radio_range": 2}, "the limit is"),
        ({"positions": np.eye(3)}, "3 positions"),
    ],
)
def test_a_bad_recipe_is_explained(recipe, words):
    with pytest.raises(InputError, match=f"(?i){words}"):
        generate(**{"nodes": 20, "radio_range": 0.5} | recipe)
