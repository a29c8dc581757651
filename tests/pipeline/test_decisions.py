"""The sides that the user chose are an input of every later run, and settle nothing else."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.pipeline.decisions import sides_of, with_side_kept
from edmstudio.pipeline.revisions import keep_side, mirror, take_alternative
from edmstudio.pipeline.run import localize
from tests.sites import codes, measured, place, status

SITE = {"A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6), "P": (3, 2)}
PEGS = SITE | {"Q": (4, -3), "R": (11, 2)}
BODY = ["".join(pair) for pair in combinations(SITE, 2)]
HINGED = [*BODY, "AQ", "BQ", "BR", "CR"]


def solve(network, sides=None, **options):
    return localize(network, sides=sides, noise_abs=0.005, **options)


def handedness(result):
    origin, *others = (place(result, name)[:2] for name in "ABD")
    return np.sign(np.linalg.det(np.array(others) - origin))


def flip_of(result, name):
    return next(
        k
        for k, other in enumerate(result.alternatives)
        if [result.ids.index(name)] == list(other.nodes)
    )


def in_doubt(result):
    return {name for name in result.ids if status(result, name) == "ambiguous"}


@pytest.mark.parametrize(
    ("anchors", "other_side"), [("", False), ("", True), ("AB", True), ("ABD", True)]
)
def test_one_points_side_is_kept_and_the_others_stay_in_doubt(anchors, other_side):
    network = measured(PEGS, HINGED, anchors)
    shown = solve(network)
    shown = keep_side(shown) if anchors == "AB" else shown
    shown = take_alternative(shown, flip_of(shown, "Q")) if other_side else shown
    result = solve(network, with_side_kept(shown, shown.ids.index("Q")))
    assert result.layout == pytest.approx(shown.layout, abs=1e-3)
    assert in_doubt(result) == {"R"} and ("mirror" in codes(result)) == (not anchors)


def test_a_side_that_was_only_taken_lasts_and_stays_in_doubt():
    network = measured(PEGS, HINGED, "")
    shown = solve(network)
    shown = mirror(take_alternative(shown, flip_of(shown, "Q")))
    result = solve(network, shown.options.sides)
    assert result.layout == pytest.approx(shown.layout, abs=1e-3)
    assert in_doubt(result) == {"Q", "R"} and "mirror" in codes(result)


def test_a_confirmed_map_does_not_vouch_for_a_point_that_later_loses_its_readings():
    sides = keep_side(solve(measured(PEGS, [*HINGED, "PQ", "PR"], ""))).options.sides
    result = solve(measured(PEGS, [*HINGED, "PR"], ""), sides)
    assert in_doubt(result) == {"Q"} and "mirror" not in codes(result)


@pytest.mark.parametrize("turned_over", [False, True])
def test_a_confirmed_map_keeps_its_side_on_two_anchors_that_come_later(turned_over):
    shown = solve(measured(SITE, BODY, ""))
    shown = keep_side(mirror(shown) if turned_over else shown)
    far = {name: (500 - y, 900 + x) for name, (x, y) in SITE.items()}
    result = solve(measured(far, BODY, "AB"), shown.options.sides)
    assert handedness(result) == handedness(shown) and not codes(result)


def test_one_points_side_does_not_settle_the_mirror_of_anchors_that_come_later():
    shown = solve(measured(PEGS, HINGED, ""))
    result = solve(measured(PEGS, HINGED, "AB"), with_side_kept(shown, shown.ids.index("Q")))
    assert "mirror" in codes(result)
    assert any("does not carry over" in finding.message for finding in result.findings)
    assert not sides_of(result).confirms


def test_a_map_confirmed_in_plan_keeps_its_side_with_heights_but_not_its_way_up():
    room = {name: (x, y, 2.0 * (name == "P")) for name, (x, y) in SITE.items()}
    shown = keep_side(mirror(solve(measured(SITE, BODY, ""))))
    heights = dict.fromkeys("ABCD", 0.0)
    result = solve(measured(room, BODY, ""), shown.options.sides, heights=heights)
    assert handedness(result) == handedness(shown)
    assert "P" in in_doubt(result) and "mirror" in codes(result)


def test_which_way_is_up_in_a_frame_follows_the_confirmed_map():
    room = {name: (x, y, 3.0 * (name == "P")) for name, (x, y) in SITE.items()}
    network = measured(room, BODY, "")
    first = solve(network, dim=3)
    heights = []
    for shown in (first, mirror(first)):
        result = solve(network, keep_side(shown).options.sides, dim=3, frame="A,B,D")
        heights.append(place(result, "P")[2])
        assert not codes(result)
    assert sorted(heights) == pytest.approx([-3, 3], abs=0.01)


@pytest.mark.parametrize("other_side", [False, True])
def test_a_moving_points_side_holds_for_all_its_positions(other_side):
    ceiling = {"A": (0, 0, 3), "B": (40, 0, 3), "C": (40, 9, 3), "D": (0, 9, 3)}
    stops = [(3 + 5 * k, 2 + k % 3, 1) for k in range(8)]
    rows = [
        (name, np.linalg.norm(np.subtract(stop, at)))
        for stop in stops
        for name, at in ceiling.items()
    ]
    network = Network.from_arrays(["tag"] * len(rows), *zip(*rows, strict=True), anchors=ceiling)
    network = replace(network, times=np.repeat(np.arange(8.0), 4))
    shown = solve(network, moving="tag")
    node = int(shown.alternatives[1].nodes[0])
    shown = take_alternative(shown, 1) if other_side else shown
    assert np.ptp(shown.layout[4:, 2]) == pytest.approx(4 * other_side, abs=0.01)
    result = solve(network, with_side_kept(shown, node), moving="tag")
    assert result.layout[4:, 2] == pytest.approx([5 if other_side else 1] * 8, abs=0.01)
    assert not in_doubt(result) and "the side of tag." in str(result.findings)


def test_a_point_with_one_position_has_no_side_to_confirm():
    with pytest.raises(InputError, match="no other position"):
        with_side_kept(solve(measured(PEGS, HINGED, "ABD")), 4)
