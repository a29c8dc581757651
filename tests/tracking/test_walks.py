"""Whole runs on simulated logs of moving tags."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.honesty import honesty_of, pooled
from benchmarks.tracks import surveyed
from benchmarks.walks import ROOM, STOPS, log_of, stops_and_walks, timed, tour, true_layout
from edmstudio import InputError, Network, localize, read_network
from edmstudio.formats.reading.api import read_points
from edmstudio.search import sampling

CASES = Path(__file__).parents[1] / "cases"


def codes(result):
    return [finding.code for finding in result.warnings]


def case(name, *files):
    folder = CASES / name
    network = read_network([folder / file for file in files], folder / "anchors.csv")
    return network, read_points(folder / "truth.csv")


def test_a_tag_that_walked_has_a_position_for_each_round():
    network, truth = case("moving-tag", "ranges.csv")
    result = localize(network)
    assert (result.ids[4:], codes(result)) == (truth.ids, ["moved"])
    assert result.positions[4:] == pytest.approx(truth.positions, abs=0.05)


def test_one_file_a_spot_gives_a_position_named_for_each_file():
    network, truth = case("one-file-a-spot", "spot1.csv", "spot2.csv", "spot3.csv")
    result = localize(network)
    assert result.ids[4:] == ("phone@spot1", "phone@spot2", "phone@spot3")
    assert result.positions[4:] == pytest.approx(truth.positions, abs=0.03)


def test_the_average_of_a_walk_is_never_located():
    result = localize(case("moving-tag", "ranges.csv")[0], moving="none")
    assert result.status[result.network.index["T1"]] == "ambiguous"
    assert codes(result) == ["poor-fit"]
    assert "as if it had moved" in result.warnings[0].message


def test_wild_repeats_do_not_drag_a_still_tag():
    folder = CASES / "wild-repeats"
    result = localize(read_network(folder / "ranges.csv", folder / "anchors.csv"))
    assert result.positions[result.network.index["T"]] == pytest.approx([3, 2], abs=0.04)


@pytest.mark.parametrize("anchors", [4, 8])
def test_stops_are_exact_and_rounds_are_honest_in_spite_of_long_readings(anchors):
    runs, path = [], stops_and_walks(60, 0.05)
    for seed in range(3):
        result = localize(log_of(path, ROOM[:anchors], long=0.05, seed=seed))
        runs.append(honesty_of(result, true_layout(result, path, ROOM[:anchors])))
        stops = anchors + np.flatnonzero(result.network.tracks.until)
        assert np.linalg.norm(result.positions[stops] - STOPS, axis=1).max() < 0.05
        assert result.calibration is None
        assert not result.suggestions
    every = pooled(runs)
    assert len(every.far) > 750
    assert 0.92 < every.inside.mean() < 0.98
    assert every.far.mean() < 0.006


@pytest.mark.parametrize("dim", [2, 3])
def test_a_walk_surveys_unknown_anchors_as_well_as_a_fit_from_the_truth(dim):
    error, floor = surveyed(dim, seed=0)
    assert error < 1.15 * floor


def test_a_device_has_one_delay_however_it_moves():
    random, delays = np.random.default_rng(0), {"S": 0.2, "T": -0.1}
    ranges = [
        np.linalg.norm(tour(100, 0.3, seed)[:, None] - ROOM, axis=2) + delay
        for seed, delay in enumerate(delays.values())
    ]
    anchors = {f"A{number}": place for number, place in enumerate(ROOM)}
    network = Network.from_arrays(
        np.repeat(list(delays), 800),
        list(anchors) * 200,
        np.ravel(ranges) + random.normal(0, 0.03, 1600),
        anchors=anchors,
    )
    result = localize(timed(network, np.tile(np.arange(800) // 8, 2)))
    found, points = result.calibration.delays[8:], np.array(result.network.tracks.points)
    [one], [other] = set(found[points == "S"]), set(found[points == "T"])
    assert one - other == pytest.approx(0.3, abs=0.01)


def under_a_ceiling(tilt):
    path = np.c_[tour(150), np.ones(150)]
    return log_of(path, np.c_[ROOM, 2.8 + tilt * np.sin(2 * np.arange(8))][:6])


def test_rounds_choose_their_side_of_nearly_level_anchors_together():
    result = localize(under_a_ceiling(0.1))
    assert codes(result) == ["moved"]
    assert result.positions[6:, 2] == pytest.approx(1.0, abs=0.5)


def test_under_level_anchors_a_track_has_one_mirror_image_which_a_rough_position_settles():
    result = localize(under_a_ceiling(0.0))
    assert (codes(result), len(result.alternatives)) == (["mirror", "moved"], 1)
    assert "150 positions of T may be" in result.warnings[0].message
    above = localize(under_a_ceiling(0.0), rough={"T": (1, 1, 5)})
    assert codes(above) == ["moved"]
    assert above.positions[6:, 2] == pytest.approx(4.6, abs=0.5)


def test_a_frame_takes_positions_of_a_moving_point_but_not_the_point():
    network = log_of(tour(40, 0.5), known=False)
    result = localize(network, frame="T@0.0,A1,A2")
    assert result.positions[result.network.index["T@0.0"]].tolist() == [0, 0]
    with pytest.raises(InputError, match=r"'T' moved.*'T@0\.0'"):
        localize(network, frame="T,A1,A2")


@pytest.mark.parametrize("known", [True, False])
def test_a_sample_of_the_rounds_leads_to_the_same_answer(monkeypatch, known):
    network = log_of(tour(500, 0.2), long=0.03, lost=0.1, known=known)
    network = replace(network, distances=network.distances + 0.2)
    whole = localize(network)
    monkeypatch.setattr(sampling, "SAMPLED_TAGS", 100)
    sampled = localize(network)
    assert any("tested on a sample" in finding.message for finding in sampled.findings)
    assert np.mean(sampled.status == whole.status) > 0.99
    assert np.mean(sampled.rejected == whole.rejected) > 0.998
    assert np.nanmedian(np.abs(sampled.positions - whole.positions)) < 0.005
    assert sampled.calibration.offset == pytest.approx(0.2, abs=0.02)


def test_a_wrong_anchor_is_named_from_a_sample(monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLED_TAGS", 40)
    path = tour(300, 0.2)
    network = log_of(path, ROOM[:5])
    moved = replace(network.anchors, positions=ROOM[:5] + np.outer(np.arange(5) == 2, [1, 1]))
    result = localize(replace(network, anchors=moved))
    [blame] = [finding for finding in result.warnings if finding.code == "anchor-misfit"]
    assert [result.ids[node] for node in blame.nodes] == ["A2"]
    assert honesty_of(result, true_layout(result, path, ROOM[:5])).inside.mean() > 0.9


def test_a_round_whose_blunders_agree_on_a_place_off_the_track_is_not_located():
    path = tour(60)
    path[30] += (1.0, 0.5)
    result = localize(log_of(path, ROOM[:4]))
    assert [result.ids[node] for node in np.flatnonzero(result.status == "ambiguous")] == ["T@3.0"]


def test_a_rough_position_in_plan_says_nothing_of_the_height():
    network = log_of(np.array([(4.0, 3.0, 4.5)]), np.c_[ROOM, np.full(8, 2.8)])
    assert localize(network, rough={"T": (4, 3)}).status[0] == "ambiguous"


def test_errors_that_go_with_the_place_widen_the_anchors_and_pass_for_no_delay():
    """Each anchor's ranges carry a ripple of 5 cm, as reflections give."""
    random, path = np.random.default_rng(0), tour(500)
    waves = np.einsum("nd,akd->nak", path, random.normal(0, 1.5, (8, 12, 2)))
    ripple = 0.02 * np.cos(waves + random.uniform(0, 7, (8, 12))).sum(axis=2)
    network = log_of(path, noise=0.03, known=False)
    result = localize(replace(network, distances=network.distances + ripple.ravel()))
    anchors = honesty_of(result, true_layout(result, path))
    assert result.calibration is None
    assert anchors.inside[:8].sum() >= 6
    assert not anchors.far.any()
