"""A surveyor's statistics and the ruler, against dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from edmstudio import Network, localize, read_network
from edmstudio.adjust.confidence import DETECTABLE, standardized_limit
from edmstudio.formats.contents import Project, Run
from edmstudio.formats.project import load_project, save_project
from edmstudio.pipeline.ruler import between
from edmstudio.pipeline.wording.statistics import variance_test
from tests.adjust.reference import linearized
from tests.adjust.test_control import NOISE, observed, site, with_control
from tests.sites import CORNERS, measured, typed

nan = np.nan
CONTROL = {
    "none": np.zeros((0, 2)),
    "exact": [[0, 0]] * 4,
    "weighted": [[0.02, 0.02]] * 3 + [[0.05, nan], [0, 0]],
    "heights in space": [[0, 0, 0]] * 3 + [[nan, nan, 0.02]] * 9,
}


def surveyed(kind, **options):
    given = np.array(CONTROL[kind], dtype=float)
    network, truth = site(24, given.shape[1], share=0.6)
    sigmas = np.full(truth.shape, nan)
    sigmas[: len(given)] = given
    if len(given):
        network = with_control(network, observed(truth, sigmas), sigmas)
    return localize(network, **{"noise_abs": NOISE} | options), sigmas


def relative(cofactors, one, other):
    signs = np.eye(len(cofactors))[other] - np.eye(len(cofactors))[one]
    return np.einsum("n,namb,m->ab", signs, cofactors, signs)


def standing_out(result):
    return [finding for finding in result.findings if " out, but " in finding.message]


@pytest.mark.parametrize("kind", CONTROL)
def test_the_statistics_are_those_of_the_dense_inverse(kind):
    result, sigmas = surveyed(kind)
    _, redundancies = linearized(result.layout, result.network.pairs, NOISE, sigmas)
    np.testing.assert_allclose(result.redundancies, redundancies, 0.002)
    spreads = NOISE * np.sqrt(result.variance_factor * redundancies)
    np.testing.assert_allclose(result.standardized, result.residuals / spreads, 0.002)
    np.testing.assert_allclose(result.detectable, 4.13 * NOISE / np.sqrt(redundancies), 0.002)
    if not (sigmas > 0).any():  # Control with a sigma takes its share.
        assert result.redundancies.sum() == pytest.approx(result.freedom, abs=1e-3)


@pytest.mark.parametrize("kind", CONTROL)
def test_the_ruler_is_that_of_the_dense_inverse(kind, path):
    result, sigmas = surveyed(kind)
    cofactors, _ = linearized(result.layout, result.network.pairs, NOISE, sigmas)
    for ends in ((7, 19), (1, 12), (22, 5)):
        found, expected = (
            between(result, *ends),
            relative(cofactors, *ends) * result.variance_factor,
        )
        way = result.layout[ends[1]] - result.layout[ends[0]]
        assert found.distance == pytest.approx(np.linalg.norm(way)) and not found.caveat
        loose = 0.2 if path == "sampled" and sigmas[1, 0] == 0 and ends[0] == 1 else 0.01
        assert found.sd == pytest.approx(np.sqrt(way @ expected @ way) / found.distance, loose)
        np.testing.assert_allclose(found.covariance, expected, 0, loose * np.trace(expected))
        if result.dim == 3:
            assert found.height_difference == pytest.approx(way[2])
            assert found.height_sd == pytest.approx(expected[2, 2] ** 0.5, loose)


def test_a_frame_turns_the_relative_ellipse_but_leaves_the_distance():
    free, framed = surveyed("none")[0], surveyed("none", frame="3,8,11")[0]
    assert between(framed, 7, 19).sd == pytest.approx(between(free, 7, 19).sd, 1e-3)
    sigmas = np.full((24, 2), nan)
    sigmas[3], sigmas[8, 1] = 0.0, 0.0
    cofactors, _ = linearized(framed.layout, framed.network.pairs, NOISE, sigmas)
    expected = relative(cofactors, 7, 19) * framed.variance_factor
    np.testing.assert_allclose(between(framed, 7, 19).covariance, expected, 0.01)


def test_an_estimated_offset_takes_one_degree_of_freedom_and_counts_in_the_ruler():
    result, sigmas = surveyed("exact")
    network = replace(result.network, distances=result.network.distances + 0.2)
    result = localize(network, noise_abs=NOISE, calibrate="offset", keep_outliers=True)
    ones = np.ones((len(result.residuals), 1))
    cofactors, redundancies = linearized(result.layout, result.network.pairs, NOISE, sigmas, ones)
    np.testing.assert_allclose(result.redundancies, redundancies, 0.01)
    assert result.redundancies.sum() == pytest.approx(result.freedom, abs=1e-3)
    expected = relative(cofactors, 7, 19) * result.variance_factor
    np.testing.assert_allclose(between(result, 7, 19).covariance, expected, 0.02)


def test_an_estimated_noise_stands_for_a_stated_one():
    result, _ = surveyed("exact", noise_abs=None)
    sigma = np.sqrt(np.sum(result.residuals**2) / result.freedom)
    np.testing.assert_allclose(result.detectable, 4.13 * sigma / result.redundancies**0.5, 0.01)
    assert "No noise was stated" in variance_test(result)
    assert between(result, 7, 19).sd == pytest.approx(between(surveyed("exact")[0], 7, 19).sd, 0.01)


@pytest.mark.parametrize("classical", [True, False])
def test_the_redundancy_numbers_of_repeats_sum_to_the_degrees_of_freedom(classical):
    network, truth = site(12, 2, share=0.8)
    again = np.linalg.norm(np.subtract(*truth[network.pairs[:15].T]), axis=1)
    again += np.random.default_rng(1).normal(0, 2 * NOISE, 15)
    sigmas = np.r_[np.full(len(network.distances), NOISE), np.full(15, 2 * NOISE)]
    pairs = np.r_[network.pairs, network.pairs[:15, ::-1]]
    network = Network(network.ids, pairs, np.r_[network.distances, again], sigmas)
    result = localize(network, keep_outliers=classical)
    assert np.nansum(result.redundancies) == pytest.approx(result.freedom, abs=1e-3)
    assert result.freedom == len(pairs) - 21 - 15 * (not classical)
    if classical:
        cofactors, redundancies = linearized(result.layout, pairs, sigmas)
        np.testing.assert_allclose(result.redundancies, redundancies, 0.002)
        np.testing.assert_allclose(result.detectable, 4.13 * sigmas / redundancies**0.5, 0.002)
        expected = relative(cofactors, 2, 9) * result.variance_factor
        np.testing.assert_allclose(between(result, 2, 9).covariance, expected, 0.01)
    else:
        np.testing.assert_allclose(result.standardized[:15], result.standardized[-15:])


def test_a_reading_that_is_out_of_the_adjustment_has_no_redundancy():
    network, _ = site(16, 2, share=0.8)
    distances, enabled = network.distances.copy(), np.arange(len(network.distances)) != 9
    distances[4] += 0.5
    result = localize(replace(network, distances=distances, enabled=enabled), noise_abs=NOISE)
    assert np.flatnonzero(np.isnan(result.redundancies)).tolist() == [4, 9]
    assert np.flatnonzero(np.isnan(result.detectable)).tolist() == [4, 9]
    assert result.standardized[4] > 20 and np.isnan(result.standardized[9])
    assert np.nansum(result.redundancies) == pytest.approx(result.freedom, abs=1e-3)


def test_no_blunder_shows_without_redundancy():
    result = localize(typed("AB=3 BC=4 AC=5"), noise_abs=0.01)
    assert not result.redundancies.any() and np.isnan(result.detectable).all()
    assert np.isnan(result.standardized).all() and "no degree" in variance_test(result)
    assert between(result, 0, 2).sd == pytest.approx(0.01, 1e-3)


def test_the_ruler_of_a_lone_pair_is_its_reading():
    found = between(localize(typed("AB=3"), noise_abs=0.01), 0, 1)
    assert (found.distance, found.sd) == pytest.approx((3, 0.01), 0.01)


def test_the_detectable_blunder_is_found_four_times_in_five():
    assert stats.norm.sf(stats.norm.isf(0.0005) - DETECTABLE) == pytest.approx(0.8, abs=0.002)


def test_chance_singles_out_a_reading_in_under_one_network_of_twenty():
    errors = np.random.default_rng(0).normal(size=(4000, 200))
    residuals = errors - errors.mean(axis=1, keepdims=True)
    sizes = np.abs(residuals) / np.sqrt(np.mean(residuals**2, axis=1, keepdims=True))
    assert 0.035 < np.mean(sizes.max(axis=1) > standardized_limit(199, 200)) < 0.06


def test_exact_readings_have_none_that_stands_out():
    network, truth = site(20, 2)
    distances = np.linalg.norm(truth[network.pairs[:, 0]] - truth[network.pairs[:, 1]], axis=1)
    distances[3] *= 1 + 1e-9
    assert not standing_out(localize(replace(network, distances=distances), noise_abs=NOISE))


@pytest.mark.parametrize("classical", [True, False])
def test_the_worst_reading_of_the_published_survey_is_pointed_out(field_data, classical):
    folder = field_data / "survey-weiss"
    network = read_network(folder / "measurements.csv", anchors=folder / "anchors.csv")
    result = localize(network, keep_outliers=classical)
    (finding,) = standing_out(result)
    (row,) = finding.readings
    assert {network.ids[node] for node in network.pairs[row]} == {"1", "4"} and not finding.code
    assert abs(result.standardized[row]) == pytest.approx(3.15, abs=0.01)
    assert result.redundancies.sum() == pytest.approx(14)
    assert "0.014 times the stated noise, so that is too large" in variance_test(result)


@pytest.mark.parametrize(("stated", "words"), [(1, "passes the"), (0.5, "too small")])
def test_the_variance_factor_is_tested(stated, words):
    assert words in variance_test(surveyed("exact", noise_abs=stated * NOISE)[0])


def test_the_ruler_says_when_it_cannot_be_trusted():
    places = CORNERS | {"P": (3, 4), "Q": (6, 2), "R": (20, 20), "S": (30, 30), "T": (31, 30)}
    a, b, *_ = CORNERS
    pairs = [(name, "P") for name in CORNERS] + [(a, "Q"), (b, "Q"), ("P", "R"), ("S", "T")]
    result = localize(measured(places, pairs, CORNERS, noise=0.001), noise_abs=0.001)
    index = result.network.index
    assert result.status[index["P"]] == "located"  # The loose R makes no mirror image of Q's flip.
    assert "Q is ambiguous" in between(result, index["P"], index["Q"]).caveat
    lost = between(result, index["P"], index["R"])
    assert np.isnan(lost.distance) and "R is unlocated" in lost.caveat
    assert between(result, index[a], index[b]).sd == 0
    apart = between(localize(typed("AB=3 BC=4 AC=5 ST=1")), 0, 3)
    assert np.isnan(apart.distance) and "No chain" in apart.caveat


def test_the_ruler_holds_on_a_real_recording(field_data):
    """Its errors go with the devices. The ruler allows for that, as the ellipses do."""
    folder = field_data / "uwb-dwm1001-sport"
    result = localize(read_network(folder / "measurements.csv"))
    rows = np.genfromtxt(folder / "truth.csv", str, delimiter=",", skip_header=1)
    truth = {row[0]: row[1:3].astype(float) for row in rows}
    misses = [
        (found.distance - np.linalg.norm(truth[result.ids[a]] - truth[result.ids[b]])) / found.sd
        for a, b in zip(*np.triu_indices(len(result.ids), 1), strict=True)
        for found in [between(result, a, b)]
    ]
    assert np.mean(np.abs(misses) < 2) > 0.85


def test_a_reopened_project_has_its_statistics_and_its_ruler(tmp_path):
    result, _ = surveyed("weighted")
    project = Project(result.network, result.options, runs=(Run("first", result),))
    save_project(project, tmp_path / "site.edmproj")
    again = load_project(tmp_path / "site.edmproj").runs[0].result
    np.testing.assert_array_equal(again.standardized, result.standardized)
    assert between(again, 7, 19).sd == pytest.approx(between(result, 7, 19).sd)
    earlier = replace(again, statistics=None, weighting=None)
    assert np.isnan(earlier.redundancies).all() and "Run again" in between(earlier, 7, 19).caveat
