"""Weighted and partial control, heights and frames, against a dense reference."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from edmstudio import InputError, Network, localize
from edmstudio.network.model import Heights, Points
from edmstudio.pipeline.revisions import mirror
from tests.adjust.reference import adjusted
from tests.sites import CORNERS, codes, measured, names, place, scattered, status, typed

NOISE = 0.01


def site(count, dim, seed=0, share=0.5):
    """Points in a hall, each numbered as in its network, with the nearer pairs measured."""
    random = np.random.default_rng(seed)
    truth = random.random((count, dim)) * [30, 20, 6][:dim]
    lengths = pdist(truth)
    near = lengths <= np.quantile(lengths, share)
    pairs = np.transpose(np.triu_indices(count, 1))[near].astype(np.int32)
    distances = lengths[near] + random.normal(0, NOISE, near.sum())
    return Network(tuple(map(str, range(count))), pairs, distances), truth


def observed(truth, sigmas, seed=0):
    """Control with errors of these sigmas; none where they are NaN."""
    return truth + np.random.default_rng(seed + 99).normal(size=truth.shape) * sigmas


def with_control(network, values, sigmas):
    rows = np.flatnonzero(np.isfinite(values).any(axis=1))
    anchors = Points(tuple(map(str, rows)), values[rows], np.nan_to_num(sigmas[rows]))
    return replace(network, anchors=anchors)


def assert_as_reference(result, start, values, sigmas, path):
    network = result.network
    positions, covariances, factor, freedom = adjusted(
        network.pairs, network.distances, NOISE, start, values, np.nan_to_num(sigmas)
    )
    deviations = np.sqrt(np.einsum("nii->ni", covariances))
    assert (np.abs(result.positions - positions) <= 0.1 * deviations).all()
    np.testing.assert_allclose(result.deviations, deviations, 0.15 if path == "sampled" else 0.02)
    assert result.variance_factor == pytest.approx(factor, rel=1e-3) and result.freedom == freedom
    assert bool([f for f in result.findings if "sampled" in f.message]) == (path == "sampled")


nan = np.nan
CONTROL = {
    "weighted": [[0.02, 0.02]] * 3 + [[0.05, 0.01], [0.0, 0.0]],
    "weighted in space": [[0.02, 0.02, 0.05]] * 5,
    "far looser than the readings": [[1.0, 1.0]] * 6,
    "partial": [[0, 0], [0, nan], [nan, 0], [0.02, nan], [nan, 0.02], [0, 0.03]],
    "plan and height apart": [[0, 0, nan]] * 2 + [[0.02, 0.02, nan]] + [[nan, nan, 0]] * 6,
    "heights with a sigma": [[0, 0, 0]] * 3 + [[nan, nan, 0.03]] * 27,
    "exact heights": [[0.02, 0.02, 0]] * 3 + [[nan, nan, 0]] * 27,
    "heights for half": [[0, 0, 0]] * 3 + [[nan, nan, 0.03]] * 14,
}


@pytest.mark.parametrize("keep_outliers", [False, True])
@pytest.mark.parametrize("kind", CONTROL)
def test_control_comes_out_as_in_the_reference(kind, keep_outliers, path):
    rows = np.array(CONTROL[kind], dtype=float)
    network, truth = site(30, rows.shape[1], share=0.6)
    sigmas = np.r_[rows, np.full((30 - len(rows), rows.shape[1]), nan)]
    values = observed(truth, sigmas)
    network = with_control(network, values, sigmas)
    result = localize(network, noise_abs=NOISE, keep_outliers=keep_outliers)
    complete = np.isfinite(sigmas).all(axis=1)
    assert list(result.status) == list(np.where(complete, "anchor", "located"))
    assert not codes(result) and (result.positions == values)[sigmas == 0].all()
    assert_as_reference(result, truth, values, sigmas, path)


@pytest.mark.parametrize("kind", ["plane", "space", "heights"])
def test_a_frame_is_the_datum_of_its_three_points(kind, path):
    network, truth = site(30, 2 if kind == "plane" else 3, share=0.6)
    values, sigmas = np.full((2, *truth.shape), nan)
    if kind == "heights":
        sigmas[:, 2] = 0.03
        values[:, 2] = observed(truth, sigmas)[:, 2]
        network = replace(network, heights=Heights(network.ids, values[:, 2], sigmas[:, 2]))
    result = localize(network, noise_abs=NOISE, frame="4,9,2", dim=truth.shape[1])
    free = 3 if kind == "space" else 2
    values[4, :free], values[9, 1:free], values[2, 2:free] = 0.0, 0.0, 0.0
    assert result.positions[9, 0] > 0 and result.positions[2, 1] > 0
    assert codes(result) == ({"mirror"} if kind == "space" else set())
    assert_as_reference(result, result.positions + 0.01, values, sigmas, path)


def test_ellipses_hold_the_truth_under_uncertain_anchors():
    inside = []
    for seed in range(50):
        network, truth = site(20, 2, seed, share=0.7)
        sigmas = np.r_[np.full((5, 2), 0.02), np.full((15, 2), nan)]
        result = localize(
            with_control(network, observed(truth, sigmas, seed), sigmas), noise_abs=NOISE
        )
        errors = (result.positions - truth)[:, :, None]
        squares = np.sum(errors * np.linalg.solve(result.covariances, errors), axis=(1, 2))
        inside += list(squares[result.status == "located"] <= result.ellipse_scale**2)
        assert "anchor-misfit" not in codes(result)
    assert 0.92 < np.mean(inside) < 0.98


@pytest.mark.parametrize("stated", [None, 20 * NOISE, NOISE / 20])
def test_control_keeps_its_sigma_whatever_is_said_of_the_readings(stated):
    network, truth = site(25, 2)
    sigmas = np.r_[np.full((5, 2), 0.05), np.full((20, 2), nan)]
    network = with_control(network, observed(truth, sigmas), sigmas)
    right, found = (localize(network, noise_abs=noise) for noise in (NOISE, stated))
    np.testing.assert_allclose(found.deviations, right.deviations, rtol=0.15)


def test_exact_readings_leave_the_uncertainty_of_the_control():
    network = measured(CORNERS | {"P": (4, 3), "Q": (2, 5)}, anchors="ABCD")
    result = localize(network, anchor_sigma=0.02)
    np.testing.assert_allclose(result.deviations[network.index["P"]], 0.01, rtol=0.02)


def test_the_option_overrides_the_files_sigmas():
    network, truth = site(12, 2, share=0.9)
    sigmas = np.r_[np.full((4, 2), 0.02), np.full((8, 2), nan)]
    network = with_control(network, observed(truth, sigmas), sigmas)
    assert (localize(network, anchor_sigma=0).positions[:4] == network.anchors.positions).all()
    assert localize(network).deviations[:4].min() > 0.005


@pytest.mark.parametrize("sigma", [0.0, 0.02])
def test_a_wrong_height_is_blamed_in_place_of_its_readings(sigma):
    network, truth = site(16, 3, share=0.9)
    heights = dict(zip(network.ids[4:], truth[4:, 2] + 2.0 * (np.arange(12) == 5), strict=True))
    network = replace(network, anchors=Points(network.ids[:4], truth[:4]))
    result = localize(network, heights=heights, height_sigma=sigma)
    (warning,) = result.warnings
    assert warning.code == "anchor-misfit" and "given height" in warning.message
    assert names(result, warning.nodes) == {"9"} and not result.rejected.any()
    np.testing.assert_allclose(result.positions, truth, atol=0.1)


def test_a_wrong_anchor_is_blamed_in_spite_of_its_sigma():
    network, truth = site(16, 2, share=0.9)
    anchors = Points(network.ids[:5], truth[:5] + np.outer(np.arange(5) == 2, [0.6, 0.3]))
    (warning,) = localize(replace(network, anchors=anchors), anchor_sigma=0.02).warnings
    assert warning.code == "anchor-misfit" and list(warning.nodes) == [2]


LEVEL = {name: (*corner, 3) for name, corner in CORNERS.items()}


def test_a_height_settles_the_side_of_level_anchors():
    network = typed("AP=5.385 BP=5.385 CP=5.385", {name: LEVEL[name] for name in "ABC"})
    result = localize(network, heights={"P": 5})
    assert not codes(result) and place(result, "P") == pytest.approx((4, 3, 5), abs=1e-3)


def test_with_a_height_two_distances_leave_a_flip_and_one_leaves_nothing():
    places = LEVEL | {"P": (3, 2, 1), "Q": (5, 1, 0), "R": (7, 7, 7)}
    network = measured(places, ["AP", "BP", "CP", "DP", "AQ", "BQ", "PR"], "ABCD")
    result = localize(network, heights={"P": 1, "Q": 0, "R": 7})
    assert [status(result, name) for name in "PQR"] == ["located", "ambiguous", "unlocated"]
    (other,) = result.alternatives
    assert other.positions[0] == pytest.approx(place(result, "Q") * [1, -1, 1], abs=1e-4)
    assert sorted(result.ids[hint.first] for hint in result.suggestions) == ["Q", "R", "R"]


def test_two_anchors_with_heights_leave_an_upright_mirror():
    places = {"A": (0, 0, 1), "B": (9, 0, 2), "P": (3, 4, 0), "Q": (7, 5, 3), "R": (1, 7, 2)}
    network, heights = measured(places, anchors="AB"), {name: places[name][2] for name in "PQR"}
    result = localize(network, heights=heights)
    assert codes(result) == {"mirror"} and place(result, "P") == pytest.approx((3, 4, 0), abs=1e-6)
    assert place(mirror(result), "P") == pytest.approx((3, -4, 0), abs=1e-6)
    settled = localize(network, heights=heights, rough={"Q": (6, -6)})
    assert not codes(settled) and place(settled, "P") == pytest.approx((3, -4, 0), abs=1e-6)


@pytest.mark.parametrize(("count", "expected"), [(2, "underdetermined"), (3, "mirror"), (5, None)])
def test_heights_alone_level_a_map_if_there_are_enough(count, expected):
    places = scattered(12, 3)
    heights = {name: places[name][2] for name in list(places)[:count]}
    result = localize(measured(places, noise=0.005), heights=heights)
    assert {f.code for f in result.warnings if len(f.nodes)} == {expected} - {None}
    if expected is None:
        np.testing.assert_allclose(
            result.positions[:, 2], [z for *_, z in places.values()], atol=0.1
        )


def test_the_least_control_leaves_four_placings_which_a_rough_position_settles():
    places = {"A": (1, 1), "B": (9, 3), "P": (3, 6), "Q": (7, 8), "R": (4, 3)}
    network = replace(measured(places), anchors=Points(("A", "B"), np.array([[1, 1], [nan, 3.0]])))
    assert set(localize(network).status[1:]) == {"ambiguous"}
    result = localize(network, rough={"Q": (8, 8), "B": (8, 2)})
    assert not codes(result)
    np.testing.assert_allclose(result.positions, list(places.values()), atol=1e-6)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([1e-3, 1e3]), st.sampled_from([0.5, 1.0]))
def test_unit_and_row_order_do_not_change_a_map_with_heights(seed, unit, share):
    network, truth = site(20, 3, seed, share=0.7)
    heights = dict(zip(network.ids, truth[: int(20 * share), 2], strict=False))
    result = localize(network, heights=heights, height_sigma=0.02)
    rows = np.random.default_rng(seed).permutation(len(network.pairs))
    other = Network.from_arrays(*network.pairs[rows].T, network.distances[rows] * unit)
    scaled = {name: height * unit for name, height in heights.items()}
    found = localize(other, heights=scaled, height_sigma=0.02 * unit)
    same = [other.index[name] for name in network.ids]
    assert list(found.status[same]) == list(result.status)
    np.testing.assert_allclose(found.positions[same] / unit, result.positions, atol=1e-3)


@settings(max_examples=60)
@given(
    st.integers(0, 10_000), st.sampled_from([2, 3]), st.sampled_from([0.1, 0.4, 0.8]), st.booleans()
)
def test_any_control_on_a_small_network_ends_in_a_sound_result(seed, dim, share, refine):
    random = np.random.default_rng(seed)
    truth = random.integers(0, 6, (6, dim)).astype(float)
    pairs = np.vstack([[0, 1], random.integers(0, 6, (random.integers(1, 25), 2))]).astype(np.int32)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    lengths = np.linalg.norm(truth[pairs[:, 0]] - truth[pairs[:, 1]], axis=1) + 0.01
    sigmas = np.where(
        random.random(truth.shape) < share, random.choice([0, 0.02, 2], truth.shape), nan
    )
    sigmas[0, -1] = 0.0
    network = with_control(
        Network(tuple("012345"), pairs, lengths), observed(truth, sigmas), sigmas
    )
    result = localize(network, refine=refine)
    assert np.isfinite(result.layout).all() and np.isfinite(result.rms_residual)
    assert "nan" not in result.verdict + "".join(finding.message for finding in result.findings)


LINE = {"A": (0, 0), "B": (2, 0), "C": (5, 0), "D": (1, 3), "E": (4, 2)}


@pytest.mark.parametrize(
    ("network", "options", "cause"),
    [
        (measured(LINE), {"frame": "A,B,C"}, "in one line"),
        (measured(LINE, noise=0.01), {"frame": "A,B,C"}, "in one line"),
        (measured(LINE), {"frame": ("A", "B", "Z")}, "'Z' is in no measurement"),
        (measured(LINE), {"frame": ("A", "B", "B")}, "Frame cannot be"),
        (measured(LINE, anchors="AD"), {"frame": "A,B,E"}, "anchors already define"),
        (typed("AB=4 AC=3 BC=5 CD=2"), {"frame": "A,B,D"}, "do not fix D"),
        (typed("AB=4 AC=3 BC=5 DE=2"), {"frame": "A,B,D"}, "no chain of readings"),
        (measured(LINE), {"heights": {"Z": 1}}, "'Z' has a height"),
        (measured(LINE), {"height_sigma": -1}, "Height sigma cannot be -1"),
        (measured(LINE), {"anchor_sigma": -1}, "Anchor sigma cannot be -1"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(network, options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        localize(network, **options)
    assert refusal.value.remedy


def test_a_frame_on_an_ambiguous_point_leaves_every_point_in_doubt():
    network = measured(
        LINE | {"F": (3, 5)}, [*map("".join, zip("AAABBD", "BDEDEE", strict=True)), "DF", "EF"]
    )
    assert set(localize(network, frame="A,F,B").status) == {"ambiguous"}
    assert status(localize(network, frame="A,B,D"), "E") == "located"


def test_a_frame_may_lie_in_a_smaller_part():
    result = localize(typed("AB=4 AC=3 BC=5 AD=5 BD=3 CD=4 EF=4 EG=3 FG=5"), frame="E,F,G")
    np.testing.assert_allclose(result.positions[4:], [[0, 0], [4, 0], [0, 3]], atol=1e-9)
