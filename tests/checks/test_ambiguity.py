from itertools import combinations
from math import dist

import numpy as np
import pytest

from edmstudio.network.generators import generate
from edmstudio.pipeline.run import localize
from tests.sites import CORNERS, codes, measured, names, place, status, typed

CEILING = {name: (*corner, 3) for name, corner in CORNERS.items()}
UNDER_CEILING = "AP=5.385 BP=5.385 CP=5.385 DP=5.385"
RECTANGLE = "AB=4 AC=3 BC=5 BD=3 CD=4"


def test_a_free_map_only_warns_of_its_mirror():
    result = localize(typed("AB=4 AC=3 BC=5"))
    assert codes(result) == {"mirror"} and set(result.status) == {"located"}


def test_a_missing_diagonal_is_a_flip_with_its_ghost_and_its_remedy():
    result = localize(typed(RECTANGLE))
    assert codes(result) == {"mirror", "flip"}
    assert names(result, np.flatnonzero(result.status == "ambiguous")) in ({"A"}, {"D"})
    (hint,), (other,) = result.suggestions, result.alternatives
    assert names(result, [hint.first, hint.second]) == {"A", "D"}
    apart = [
        np.linalg.norm(p - result.layout[hint.second])
        for p in (result.layout[hint.first], *other.positions)
    ]
    assert sorted(apart) == pytest.approx([1.4, 5.0])
    assert "Measure A–D." in [finding.remedy for finding in result.findings]


def test_a_stated_radio_range_settles_a_flip():
    result = localize(typed(RECTANGLE), radio_range=4.5)
    assert set(result.status) == {"located"}
    assert np.linalg.norm(place(result, "A") - place(result, "D")) == pytest.approx(5)


def test_anchors_in_a_plane_leave_both_sides():
    result = localize(typed(UNDER_CEILING, CEILING))
    assert codes(result) == {"mirror"} and status(result, "P") == "ambiguous"
    assert place(result, "P") == pytest.approx((4, 3, 1), abs=1e-3)
    assert result.alternatives[0].positions[0] == pytest.approx((4, 3, 5), abs=1e-3)


@pytest.mark.parametrize(("rough", "height"), [(0.0, 1), (3.7, 5)])
def test_a_rough_position_picks_the_side(rough, height):
    result = localize(typed(UNDER_CEILING, CEILING), rough={"P": (5, 2, rough)})
    assert not codes(result) and status(result, "P") == "located"
    assert place(result, "P") == pytest.approx((4, 3, height), abs=1e-3)


@pytest.mark.parametrize(("noise", "expected"), [(0.05, "ambiguous"), (0.002, "located")])
def test_nearly_collinear_anchors_are_judged_by_the_noise(noise, expected):
    network = typed("AP=5 BP=3.97 CP=5", {"A": (0, 0), "B": (3, 0.03), "C": (6, 0)})
    assert status(localize(network, noise_abs=noise), "P") == expected


@pytest.mark.parametrize(("noise", "flipping"), [(0.03, set("xyz")), (0.001, set())])
def test_a_group_on_a_nearly_straight_hinge_is_judged_by_the_noise(noise, flipping):
    hinge = {"h": (0, 0), "i": (0.03, 3), "j": (0, 7)}
    left = {"a": (-4, 0), "b": (-5, 6), "c": (-2, 4), "d": (-7, 2)}
    right = {"x": (3, 1), "y": (5, 5), "z": (2, 6)}
    pairs = sorted({*combinations(hinge | left, 2), *combinations(hinge | right, 2)})
    result = localize(measured(hinge | left | right, pairs, noise=noise), noise_abs=noise)
    assert names(result, np.flatnonzero(result.status == "ambiguous")) == flipping


def two_rooms(dropped):
    """90 and 60 points that share only six in a nearly straight line, with some pairs left out."""
    random = np.random.default_rng(0)
    hinge = {f"h{k}": (0.0003 * (k % 2), k / 5) for k in range(6)}
    places, pairs = dict(hinge), set()
    for room, count, side in (("l", 90, -1), ("r", 60, 1)):
        own = {
            f"{room}{k}": (side * random.uniform(0.35, 1.2), random.random()) for k in range(count)
        }
        places |= own
        pairs |= {
            pair for pair in combinations(hinge | own, 2) if dist(*map(places.get, pair)) < 0.7
        }
    kept = [pair for pair in sorted(pairs) if random.random() >= dropped]
    return localize(measured(places, kept, noise=0.005))


def test_a_large_room_behind_a_straight_hinge_can_flip():
    result = two_rooms(dropped=0.3)
    assert list(result.status == "ambiguous") == [name[0] == "r" for name in result.ids]


def test_unmeasured_pairs_rule_a_fold_out_only_where_near_pairs_are_always_measured():
    result = two_rooms(dropped=0.0)
    assert set(result.status) == {"located"}
    (remark,) = (finding for finding in result.findings if "fold over" in finding.message)
    assert len(remark.nodes) == 60


def test_an_inferred_range_never_settles_a_single_point():
    simulation = generate(150, 0.2, 0.02)
    network, truth = simulation.network, simulation.truth.positions
    places = dict(zip(network.ids, truth, strict=True)) | {"X": (truth.min(axis=0) - 0.05)}
    nearest = np.argsort(np.linalg.norm(truth - places["X"], axis=1))[:2]
    pairs = [(network.ids[a], network.ids[b]) for a, b in network.pairs]
    result = localize(
        measured(places, pairs + [("X", network.ids[n]) for n in nearest], noise=0.002)
    )
    assert status(result, "X") == "ambiguous"
    assert any("X" in names(result, other.nodes) for other in result.alternatives)


def test_located_points_of_sparse_networks_are_right():
    wrong = located = 0
    for seed in range(10):
        simulation = generate(30, None, 0.02, neighbours=7, anchors=4, seed=seed)
        result = localize(simulation.network)
        rows = result.status == "located"
        errors = np.linalg.norm(result.layout - simulation.truth.positions, axis=1)[rows]
        wrong += np.sum(errors > 5 * np.linalg.norm(result.deviations[rows], axis=1))
        located += rows.sum()
    assert located > 150 and wrong <= 0.01 * located


def test_a_folded_map_has_no_located_point():
    result = localize(generate(150, 0.17, 0.02).network, "random")
    assert "poor-fit" in codes(result) and "dimension" not in codes(result)
    assert "located" not in result.status and result.verdict.startswith("Check before use")


def test_readings_that_no_triangle_can_have_are_a_poor_fit():
    assert "poor-fit" in codes(localize(typed("AB=1 AC=1 BC=5")))


def test_a_weak_point_gets_a_distance_across_its_ellipse():
    places = CORNERS | {
        "E": (4, 3),
        "F": (2, 4),
        "G": (6, 1),
        "H": (1, 2),
        "W": (4, 40),
        "N": (-4, 36),
    }
    pairs = [*combinations("ABCDEFGH", 2), *(("W", name) for name in "ACDE"), ("N", "A")]
    result = localize(measured(places, pairs, "ABCDN", noise=0.01), noise_abs=0.01)
    assert [names(result, [hint.first, hint.second]) for hint in result.suggestions] == [{"W", "N"}]
