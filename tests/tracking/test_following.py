"""What moved and where it stood, before anything is solved."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.tracks import taken_for_moving
from benchmarks.walks import ROOM, STOPS, log_of, stops_and_walks, timed, tour
from edmstudio import InputError, Network, read_network
from edmstudio.network.model import Heights
from edmstudio.network.options import Options
from edmstudio.network.tracks import joined
from edmstudio.pipeline.run import follow


def tracks_of(network, moving="auto"):
    return follow(network, Options(moving=moving)).tracks


def stops_of(network):
    tracks = tracks_of(network)
    spans = zip(tracks.times, tracks.until, strict=True)
    return [(round(10 * float(start)), round(10 * float(end))) for start, end in spans if end]


def still(rounds, **options):
    return log_of(np.repeat(STOPS[:1], rounds, axis=0), **options)


def test_at_most_one_still_tag_in_a_hundred_is_taken_for_moving():
    assert sum(map(taken_for_moving, range(200))) <= 2


def test_no_still_public_network_is_taken_for_moving(field_data):
    files = sorted(field_data.glob("*/measurements.csv"))
    assert len(files) > 20
    for file in files:
        for anchors in (None, *file.parent.glob("anchors.csv")):
            assert tracks_of(read_network(file, anchors)) is None, file


def test_a_path_that_is_blocked_for_a_while_is_no_move():
    network = still(300, anchors=ROOM[:4])
    blocked = (network.pairs[:, 1] == 2) & (network.times > 20)
    assert tracks_of(replace(network, distances=network.distances + blocked)) is None


def test_precise_radios_that_drift_as_they_warm_up_have_not_moved():
    network = still(600, noise=0.01)
    assert tracks_of(replace(network, distances=network.distances + network.times / 400)) is None


def test_a_radio_that_repeats_stale_values_has_not_moved():
    network = still(60)
    stale = np.repeat(network.distances.reshape(60, -1)[::4], 4, axis=0).round(2).ravel()
    assert tracks_of(replace(network, distances=stale)) is None


def test_a_small_move_of_a_precise_instrument_counts():
    path = np.repeat([(3.0, 3.0), (3.06, 3.04)], 10, axis=0)
    assert stops_of(log_of(path, noise=0.001)) == [(0, 9), (10, 19)]


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("anchors", [4, 8])
def test_a_tag_at_a_new_spot_in_each_round_moved(anchors, known):
    path = np.random.default_rng(0).uniform(0, 8, (60, 2))
    assert len(tracks_of(log_of(path, ROOM[:anchors], long=0.03, known=known)).ids) >= 59


@pytest.mark.parametrize("spots", [2, 3])
@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_a_few_rounds_at_a_few_spots_are_told_apart(spots, rounds):
    network = log_of(np.repeat(STOPS[:spots], rounds, axis=0), ROOM[:4], noise=0.03)
    assert len(tracks_of(network).ids) == spots


def test_a_short_trip_in_a_long_log_is_found():
    path = np.vstack([stops_and_walks(3000, stops=STOPS[:1]), stops_and_walks(20)])
    assert stops_of(log_of(path, long=0.05))[0][1] in range(3010, 3021)


@pytest.mark.parametrize("step", [0.05, 0.1, 0.5])
@pytest.mark.parametrize("anchors", [4, 8])
def test_stops_hold_the_still_rounds_and_no_others(step, anchors):
    path = stops_and_walks(100, step)
    stops = stops_of(log_of(path, ROOM[:anchors], long=0.05, lost=0.05))
    assert len(stops) == 3
    for (start, end), place in zip(stops, STOPS, strict=True):
        assert end - start > 80
        assert np.abs(path[start : end + 1] - place).max() <= 0.1


@pytest.mark.parametrize("step", [0.005, 0.03, 0.1, 0.5])
def test_a_walk_of_any_speed_has_no_stop(step):
    assert stops_of(log_of(tour(1000, step), long=0.05, lost=0.1)) == []


def test_the_tags_move_and_not_the_unknown_anchors():
    logs = [log_of(tour(50, seed=seed), ROOM[:4], seed=seed, known=False) for seed in range(5)]
    tags = np.repeat([f"T{number}" for number in range(5)], 200)
    anchors = [log.ids[node] for log in logs for node in log.pairs[:, 1]]
    network = Network.from_arrays(tags, anchors, np.concatenate([log.distances for log in logs]))
    assert set(tracks_of(network).points) == set(tags)
    one = logs[0]
    assert set(tracks_of(replace(one, pairs=one.pairs[:, ::-1].copy())).points) == {"T"}


def test_one_moving_radio_is_found_in_a_mesh():
    random, (first, second) = np.random.default_rng(0), np.triu_indices(7, 1)
    layouts = [np.vstack([ROOM[:3], place, ROOM[3:6]]) for place in tour(40, 0.2)]
    ranges = np.ravel([np.linalg.norm(at[first] - at[second], axis=1) for at in layouts])
    ranges += random.normal(0, 0.05, len(ranges))
    network = Network.from_arrays(np.tile(first, 40), np.tile(second, 40), ranges)
    assert set(tracks_of(network).points) == {"3"}


@given(st.integers(0, 1000), st.sampled_from([1e-3, 3.28084, 1000.0]))
def test_a_timed_log_gives_the_same_positions_in_any_unit_and_order(seed, unit):
    network = log_of(stops_and_walks(30, 0.3), ROOM[:5], long=0.05, lost=0.1, seed=seed)
    rows = np.random.default_rng(seed).permutation(len(network.distances))
    other = replace(
        network,
        pairs=network.pairs[rows],
        distances=network.distances[rows] * unit,
        anchors=replace(network.anchors, positions=network.anchors.positions * unit),
    )
    assert tracks_of(timed(other, network.times[rows])).ids == tracks_of(network).ids


def test_the_user_overrules_the_decision_either_way():
    walk = log_of(tour(20, 0.3))
    assert follow(walk, Options(moving="none")) is walk
    assert tracks_of(still(5), ("T",)).ids == ("T@0.0", "T@0.1", "T@0.2", "T@0.3", "T@0.4")
    with pytest.raises(InputError, match="'A0' is an anchor"):
        tracks_of(walk, ("A0",))
    with pytest.raises(InputError, match="'t' is in no measurement"):
        tracks_of(walk, ("t",))


def test_rounds_without_a_time_are_numbered_and_those_of_one_time_stay_apart():
    walk = log_of(tour(4, 2.0))
    assert tracks_of(replace(walk, times=None, stamps=None)).ids == ("T@1", "T@2", "T@3", "T@4")
    coarse = timed(walk, (walk.times * 5 + 0.01).astype(int))
    assert tracks_of(coarse).ids == ("T@0", "T@0#2", "T@1", "T@1#2")


def test_each_position_has_its_devices_height_and_joining_undoes_it_all():
    walk = replace(log_of(tour(12, 0.5)), heights=Heights(("A0", "T"), np.array([2.0, 1.0])))
    apart = follow(walk, Options())
    assert apart.heights.values.tolist() == [2.0] + [1.0] * 12
    assert follow(apart, Options()) is apart
    whole = joined(apart)
    assert np.array_equal(np.array(whole.ids)[whole.pairs], np.array(walk.ids)[walk.pairs])
    assert (whole.heights.ids, whole.tracks) == (("A0", "T"), None)
