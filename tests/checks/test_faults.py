"""Outliers, offsets, wrong anchors and the wrong dimension."""

from dataclasses import replace

import numpy as np
import pytest

from edmstudio.network.generators import generate
from edmstudio.network.model import Points
from edmstudio.pipeline.run import localize
from edmstudio.pipeline.truth import compare_with_truth
from edmstudio.studies.floor import floor_rmsd
from tests.sites import CORNERS, SITE, codes, measured, names, place, scattered, typed

BLOCKED = typed("AP=3.606 BP=5.385 CP=7.9 DP=5 EP=5.099", CORNERS | {"E": (4, -3)})


def finding(result, code):
    (found,) = (finding for finding in result.findings if finding.code == code)
    return found


@pytest.mark.parametrize("noise", [0.02, None])
def test_a_blocked_path_is_rejected_and_named_with_its_line(noise):
    result = localize(BLOCKED, noise_abs=noise)
    assert list(np.flatnonzero(result.rejected)) == [2] and codes(result) == {"outliers"}
    assert place(result, "P") == pytest.approx((3, 2), abs=0.005)
    assert "C–P (line 3)" in finding(result, "outliers").message
    assert result.residuals[2] == pytest.approx(1.497, abs=0.005)


def test_a_reading_can_be_kept_by_option_or_restored():
    restored = replace(BLOCKED, trusted=np.arange(5) == 2)
    kept = localize(BLOCKED, noise_abs=0.02, keep_outliers=True)
    assert not kept.rejected.any() and "poor-fit" in codes(kept)
    assert not localize(restored, noise_abs=0.02).rejected[2]


def test_a_reading_within_the_stated_noise_is_never_rejected():
    network = measured(scattered(9))
    network.distances[5] += 0.03
    assert not localize(network, noise_abs=0.02).rejected.any()
    assert list(np.flatnonzero(localize(network).rejected)) == [5]


def test_several_blunders_among_few_readings_do_not_hide_each_other():
    network = measured(scattered(9), noise=0.02)
    network.distances[[1, 2, 17, 30]] += [1.0, 2.5, 1.5, -0.8]
    assert list(np.flatnonzero(localize(network).rejected)) == [1, 2, 17, 30]


def test_a_tenth_of_long_readings_costs_little():
    clean, spoiled = (generate(300, 0.2, 0.05, outliers=share) for share in (0.0, 0.1))
    result = localize(spoiled.network)
    error = compare_with_truth(spoiled.network, result.layout, spoiled.truth).rmsd
    assert error < 1.3 * floor_rmsd(clean.network, clean.truth)
    assert result.rejected[spoiled.outliers].mean() > 0.95
    assert result.rejected[~spoiled.outliers].mean() < 0.005


@pytest.mark.parametrize("noise", [0.0, 0.1, 0.4])
def test_clean_networks_stay_at_the_floor_without_blame(noise):
    simulation = generate(300, 0.3, noise, anchors=5)
    result = localize(simulation.network)
    assert codes(result) <= {"flip"} and not result.rejected.any()
    error = compare_with_truth(simulation.network, result.layout, simulation.truth).rmsd
    assert error < 1.25 * floor_rmsd(simulation.network, simulation.truth) + 1e-9


@pytest.mark.parametrize(("more", "wrong"), [("PC=7.9 PA=3.61", [4]), ("CP=6.41 CP=9", [5])])
def test_the_odd_one_among_a_pairs_readings_is_rejected(more, wrong):
    result = localize(typed(f"{SITE} {more}", CORNERS))
    assert list(np.flatnonzero(result.rejected)) == wrong
    assert place(result, "P") == pytest.approx((3, 2), abs=0.01)


def test_a_dispute_that_nothing_can_settle_is_reported():
    result = localize(typed("AB=4 BA=4.001 AC=3 CA=3.002 BC=5 CB=5.9"))
    assert not result.rejected.any()
    assert list(finding(result, "outliers").readings) == [4, 5]


def test_readings_that_nothing_checks_are_marked():
    result = localize(typed(SITE + " AQ=4 BQ=6", CORNERS))
    assert list(result.unchecked) == [False] * 4 + [True] * 2


@pytest.mark.parametrize("anchors", ["", "ABCD"])
def test_a_common_offset_is_warned_of_and_found(anchors):
    network = measured(CORNERS | {"P": (3, 2)}, anchors=anchors, offset=0.75)
    network = replace(network, distances=network.distances.round(3))
    plain, corrected = localize(network, calibrate="none"), localize(network, offset="auto")
    unasked = localize(network)
    assert "0.75 too long" in finding(unasked, "offset").message and unasked.rms_residual < 1e-3
    assert "0.75 too long" in finding(plain, "offset").message and not plain.rejected.any()
    assert plain.offset == 0 and corrected.offset == pytest.approx(0.75, abs=2e-3)
    assert codes(corrected) <= {"mirror"} and corrected.rms_residual < 1e-3
    assert localize(network, offset=0.75).rms_residual < 1e-3


def test_an_offset_shows_in_a_large_network():
    network = generate(200, 0.22, 0.03).network
    network = replace(network, distances=network.distances + 0.004)
    assert "offset" in codes(localize(network))
    assert localize(network, offset="auto").offset == pytest.approx(0.004, rel=0.15)


def with_anchors(network, change):
    return replace(network, anchors=Points(network.anchors.ids, change(network.anchors.positions)))


@pytest.mark.parametrize("shift", [1.0, 40.0])
def test_a_wrong_anchor_is_blamed_in_place_of_its_readings(shift):
    places = scattered(9)
    network = measured(places, anchors="0123", noise=0.02)
    network = with_anchors(network, lambda rows: rows + np.outer([0, shift, 0, 0], [0.6, 0.8]))
    result = localize(network)
    assert codes(result) == {"anchor-misfit"} and not result.rejected.any()
    assert names(result, finding(result, "anchor-misfit").nodes) == {"1"}
    assert (place(result, "1") == network.anchors.positions[1]).all()
    for name in "45678":
        assert place(result, name) == pytest.approx(places[name], abs=0.1)


def test_anchors_in_another_unit_are_told_by_their_scale():
    network = with_anchors(
        measured(scattered(9), anchors="0123", noise=0.02), lambda rows: rows * 3.28
    )
    assert "3.28 times" in finding(localize(network), "anchor-misfit").message


@pytest.mark.parametrize("count", [10, 70])
@pytest.mark.parametrize(("true", "asked"), [(3, 2), (2, 3), (3, 3)])
def test_the_wrong_dimension_is_warned_of(count, true, asked):
    result = localize(measured(scattered(count, true), noise=0.03), dim=asked)
    assert ("dimension" in codes(result)) == (true != asked)
