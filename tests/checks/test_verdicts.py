"""No clean verdict on a broken survey, and no false alarm on a sound one."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from benchmarks.honesty import honesty_of
from benchmarks.sparse_sites import site
from edmstudio import Network, generate, localize, read_network
from edmstudio.formats.reading.api import read_points
from edmstudio.network.model import Points
from edmstudio.pipeline.validation import by_node
from tests.sites import CORNERS, codes, measured, names, scattered, typed

CASES = Path(__file__).parents[1] / "cases"


def case(name, readings="measurements.csv"):
    network = read_network(CASES / name / readings, CASES / name / "anchors.csv")
    return localize(network), by_node(network, read_points(CASES / name / "truth.csv", network), 2)


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.glob("sparse-*")))
def test_the_points_of_a_sparse_site_are_right_or_not_located(name):
    assert not honesty_of(*case(name)).far.any()


def test_exchanged_anchors_are_named():
    result, truth = case("exchanged-anchors", "ranges.csv")
    (finding,) = (finding for finding in result.warnings if finding.code == "anchor-misfit")
    assert names(result, finding.nodes) == {"A2", "A3"} and "exchanged" in finding.message
    assert "A0 and A1 fits as well" in finding.message and "located" not in result.status
    assert np.nanmax(np.abs(result.positions - truth)) < 0.1


@pytest.mark.parametrize("neighbours", [None, 14])
@pytest.mark.parametrize("seed", range(3))
def test_an_exchange_that_is_certain_is_undone(neighbours, seed):
    made = generate(40, None, 0.01, neighbours=neighbours or 39, anchors=6, seed=seed)
    anchors = made.network.anchors
    network = replace(
        made.network, anchors=Points(anchors.ids, anchors.positions[[0, 3, 2, 1, 4, 5]])
    )
    result = localize(network)
    (finding,) = (finding for finding in result.warnings if finding.code == "anchor-misfit")
    assert (
        names(result, finding.nodes) == set(anchors.ids[1:4:2]) and "exchanged" in finding.message
    )
    found = honesty_of(result, made.truth.positions)
    assert len(found.far) > 30 and not found.far.any()
    assert (result.positions[network.anchor_nodes] == network.anchors.positions).all()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["all alike", "random"])
def test_readings_that_fit_no_layout_are_a_poor_fit(kind, dim):
    readings = np.ones(66) if kind == "all alike" else np.random.default_rng(0).uniform(1, 2, 66)
    result = localize(Network.from_arrays(*np.triu_indices(12, 1), readings), dim=dim)
    assert "poor-fit" in codes(result) and "located" not in result.status


@pytest.mark.parametrize("readings", ["AB=5", "AB=8 BC=6 AC=6", "AB=4 BC=9 AC=6 AD=3 CD=11 BD=7"])
def test_readings_may_not_contradict_anchors_that_are_all_there_is(readings):
    network = typed(readings, {name: CORNERS[name] for name in CORNERS if name in readings})
    result = localize(network)
    assert codes(result) & {"anchor-misfit", "outliers"}
    assert not codes(localize(measured(CORNERS, anchors="ABCD", noise=0.05)))


def test_a_random_start_is_judged_as_strictly_as_the_automatic_search():
    for seed in range(25):
        made = generate(14 + seed, None, 0.02, neighbours=9, anchors=4, seed=seed)
        assert not honesty_of(localize(made.network, "random"), made.truth.positions).far.any()


def test_tags_between_four_corners_are_all_located():
    tags = dict(enumerate(np.random.default_rng(0).random((5000, 2)) * [8, 6]))
    pairs = [(corner, tag) for corner in CORNERS for tag in tags]
    result = localize(measured(CORNERS | tags, pairs, "ABCD", noise=0.05))
    assert set(result.status) == {"anchor", "located"} and not codes(result)


@pytest.mark.parametrize(
    ("repeats", "rejected"),
    [
        ([5.003, 5.008, 5.003, 4.987, 5.009], []),
        ([5.0, 5.0, 5.0, 5.01], []),
        ([5.003, 5.008, 5.6, 4.987], [2]),
    ],
)
def test_clean_repeats_of_a_lone_pair_are_kept(repeats, rejected):
    result = localize(typed(" ".join(f"AB={value}" for value in repeats)))
    assert list(np.flatnonzero(result.rejected)) == rejected


def test_a_large_tree_has_no_spare_reading():
    random, children = np.random.default_rng(0), np.arange(1, 2000)
    result = localize(
        Network.from_arrays(random.integers(children), children, random.uniform(1, 2, 1999))
    )
    assert result.freedom == 0 and np.isnan(result.deviations).all() and "±" not in result.verdict


def assert_the_same(one, other):
    same = [other.network.index[name] for name in one.ids]
    assert list(other.status[same]) == list(one.status)
    np.testing.assert_allclose(other.positions[same], one.positions, atol=1e-6)


def test_the_order_of_rows_with_tied_lengths_changes_nothing():
    files = (CASES / "tied-lengths" / name for name in ("hexgrid.csv", "hexgrid-shuffled.csv"))
    assert_the_same(*(localize(read_network(path)) for path in files))


@pytest.mark.parametrize("seed", range(4))
def test_nor_does_it_on_a_ragged_grid(seed):
    random = np.random.default_rng(seed)
    places = {f"{x},{y}": (x, y) for x in range(6) for y in range(5) if random.random() < 0.85}
    pairs = [
        pair
        for pair in combinations(places, 2)
        if np.hypot(*np.subtract(*map(places.get, pair))) < 1.5
    ]
    shuffled = [pairs[row][:: random.choice([-1, 1])] for row in random.permutation(len(pairs))]
    assert_the_same(*(localize(measured(places, rows)) for rows in (pairs, shuffled)))


def test_coarse_but_honest_noise_is_not_called_unreliable():
    assert "unreliable-precision" not in codes(localize(measured(scattered(30), noise=2.0)))


@pytest.mark.parametrize("seed", [50, 147, 274, 353, 398, 477, 482, 511])
def test_a_body_that_swings_or_hangs_on_doubtful_points_is_not_located(seed):
    made = site("2-D", seed)
    assert honesty_of(localize(made.network), made.truth.positions).far.sum() == 0


def test_one_point_that_flips_is_no_mirror_of_the_map():
    readings = list("AABBC"), list("BCCDD"), [4, 3, 5, 3, 4]
    free = localize(Network.from_arrays(*readings))
    assert sorted(free.status) == ["ambiguous", "located", "located", "located"]
    anchors = {"B": (4, 0), "C": (0, 3), "D": (4, 3)}
    held = localize(Network.from_arrays(*readings, anchors=anchors))
    assert codes(held) == {"flip"} and held.status[0] == "ambiguous"


def test_no_suggestion_spans_the_corridor():
    result, _ = case("sparse-corridor")
    ends = np.array([(hint.first, hint.second) for hint in result.suggestions])
    lengths = np.linalg.norm(np.subtract(*result.layout[ends.T]), axis=1)
    assert lengths.max() < 2.01 * result.network.distances.max()


def test_one_spare_reading_does_not_hide_the_mirror_image_in_level_anchors():
    """Its ellipse is widened until it holds the image, but its listed deviations do not."""
    corners = {"A": (0, 0, 0), "B": (8, 0, 0), "C": (8, 8, 0), "D": (0, 8, 0)}
    network = Network.from_arrays("TTTT", "ABCD", [8.7, 5.7, 3.4, 7.8], anchors=corners)
    result = localize(network)
    assert result.status[0] == "ambiguous"
    assert [finding.code for finding in result.warnings] == ["mirror"]
