"""Offset, scale and delays: found where they are, and only there."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import least_squares

from benchmarks.honesty import honesty_of, pooled
from edmstudio import InputError, generate, localize
from edmstudio.adjust import adjustment
from edmstudio.adjust.fit import fit
from edmstudio.checks import calibration
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.events import finish
from tests.sites import CORNERS, codes, graph_at_truth, measured, scattered


def radios(seed, count=30, anchors=5, scale=1.01, noise=0.03):
    """A hall of radios with delays of 0.15 ± 0.1, and their true positions and delays."""
    random = np.random.default_rng(seed)
    places = {str(node): random.random(2) * [40, 25] for node in range(count)}
    near = [
        pair
        for pair in combinations(places, 2)
        if np.linalg.norm(np.subtract(*map(places.get, pair))) < 22
    ]
    network = measured(places, near, list(places)[:anchors])
    delays = random.normal(0.15, 0.1, count)
    readings = scale * network.distances + delays[network.pairs].sum(axis=1)
    network = replace(network, distances=readings + random.normal(0, noise, len(readings)))
    return network, np.array([places[name] for name in network.ids]), delays


def true_models_fit(network, truth, delays):
    """Coordinates, delays and scale by scipy, from the truth."""
    free, (first, second) = ~np.isin(np.arange(len(truth)), network.anchor_nodes), network.pairs.T

    def layout(vector):
        positions = truth.copy()
        positions[free] = vector[len(truth) + 1 :].reshape(-1, 2)
        return positions

    def residuals(vector):
        lengths = np.linalg.norm(np.subtract(*layout(vector)[[first, second]]), axis=1)
        return vector[len(truth)] * lengths + vector[first] + vector[second] - network.distances

    return layout(least_squares(residuals, np.r_[delays, 1.01, truth[free].ravel()]).x)


def test_radios_are_calibrated_about_as_well_as_by_the_true_model():
    ours, best = [], []
    for seed in range(8):
        network, truth, delays = radios(seed)
        result = localize(network)
        terms = result.calibration
        assert codes(result) == {"offset"} and not result.verdict.startswith("Check")
        assert terms.scale == pytest.approx(1.01, abs=4 * terms.scale_sd) and terms.scale_sd < 0.002
        assert (np.abs(terms.delays + terms.offset / 2 - delays) < 4 * terms.delay_sds).all()
        assert np.median(terms.delay_sds) < 0.03
        lengths = np.linalg.norm(np.subtract(*result.positions[network.pairs.T]), axis=1)
        np.testing.assert_allclose(result.fitted, lengths, atol=1e-9)
        ours.append(np.mean((result.positions - truth) ** 2))
        best.append(np.mean((true_models_fit(network, truth, delays) - truth) ** 2))
    assert np.sqrt(np.mean(ours) / np.mean(best)) < 1.2


def test_the_large_path_calibrates_as_the_small_one_does(monkeypatch):
    network, _, _ = radios(0, 50)
    small = localize(network)
    monkeypatch.setattr(adjustment, "CHEAP_WORK", -1e12)
    large = localize(network)
    assert (np.abs(large.positions - small.positions) <= 0.3 * small.deviations).all()
    np.testing.assert_allclose(large.deviations, small.deviations, rtol=0.1)
    assert large.calibration.scale == pytest.approx(small.calibration.scale, abs=1e-4)


@pytest.mark.parametrize("bias", ["offset", "scale", "delays"])
def test_each_kind_of_bias_shows_in_a_large_network(bias):
    made = generate(900, None, 0.0, neighbours=20, noise_abs=0.0005, anchors=8)
    network, delays = made.network, np.random.default_rng(0).normal(0, 0.001, 900)
    added = {
        "offset": 0.002,
        "scale": 0.01 * network.distances,
        "delays": delays[network.pairs].sum(axis=1),
    }
    result = localize(replace(network, distances=np.abs(network.distances + added[bias])))
    errors = [
        honesty_of(each, made.truth.positions).errors.mean() for each in (result, localize(network))
    ]
    assert "offset" in codes(result) and errors[0] < 2 * errors[1]


def test_clean_networks_are_seldom_calibrated():
    made = [
        generate(20 + seed, None, 0.03, neighbours=12, anchors=seed % 2 * 5, seed=seed)
        for seed in range(40)
    ]
    assert sum(localize(each.network).calibration is not None for each in made) <= 1


def test_known_delays_are_taken_off():
    network, truth, delays = radios(0, scale=1.0)
    result = localize(network, delays=dict(zip(network.ids, delays, strict=True)))
    assert not codes(result) and np.abs(result.positions - truth).max() < 0.08
    assert (result.calibration.delays == delays).all() and np.isnan(
        result.calibration.delay_sds
    ).all()
    with pytest.raises(InputError, match="has a delay"):
        localize(network, delays={"nobody": 0.1})


@pytest.mark.parametrize("options", [{"calibrate": "none"}, {"keep_outliers": True}, {"offset": 0}])
def test_a_bias_that_may_not_be_corrected_is_warned_of(options):
    result = localize(radios(0)[0], **options)
    assert result.calibration is None and "offset" in codes(result)
    assert result.verdict.startswith("Check before use")


@pytest.mark.parametrize(
    "names", ["offset", "scale", "offset,scale", "delays", "offset,scale,delays"]
)
def test_just_the_named_terms_are_estimated(names):
    terms = localize(radios(0)[0], calibrate=names).calibration
    sds = {"offset": terms.offset_sd, "scale": terms.scale_sd, "delays": terms.delay_sds[0]}
    assert {name for name, sd in sds.items() if sd > 0} == set(names.split(","))


@pytest.mark.parametrize("anchors", [0, 5])
@pytest.mark.parametrize("options", [{}, {"offset": "auto"}])
def test_ellipses_allow_for_the_terms_that_do_not_show_or_were_not_asked_for(anchors, options):
    sites = [radios(seed, 14, anchors) for seed in range(6)]
    found = pooled([honesty_of(localize(network, **options), truth) for network, truth, _ in sites])
    assert found.inside.mean() > 0.9 and not found.far.any()


def test_a_bias_in_the_largest_part_is_taken_off_the_others():
    places = scattered(12) | {"a": (30, 0), "b": (34, 0), "c": (30, 3)}
    pairs = [*combinations(list(places)[:12], 2), "ab", "ac", "bc"]
    result = localize(measured(places, pairs, noise=0.002, offset=0.3))
    np.testing.assert_allclose(result.fitted[-3:], [4, 3, 5], atol=0.02)


@pytest.mark.parametrize(
    ("times", "unit"), [(3.2808, "ft"), (1000, "mm"), (0.3048, "ft"), (0.01, "cm")]
)
@pytest.mark.parametrize("tags", [{"P": (3, 2)}, {"P": (3, 2), "Q": (6, 5), "R": (5, 1)}])
def test_a_wrong_unit_is_named_and_never_calibrated_away(times, unit, tags):
    network = measured(CORNERS | tags, [a + b for a in CORNERS for b in tags], "ABCD", noise=0.02)
    result = localize(replace(network, distances=network.distances * times))
    (finding,) = (finding for finding in result.warnings if finding.code == "anchor-misfit")
    assert "wrong unit" in finding.message and f" {unit}" in finding.message
    assert "located" not in result.status and result.calibration is None


def test_a_wrong_unit_is_named_where_a_far_position_fits_exactly():
    """The inverse of a point in the anchors' circle has all its distances in one ratio."""
    network = measured(CORNERS | {"P": (4 + 5 * 0.3048, 3)}, ["AP", "BP", "CP", "DP"], "ABCD")
    result = localize(replace(network, distances=(network.distances / 0.3048).round(3)))
    assert "wrong unit" in result.warnings[0].message and "located" not in result.status


@pytest.mark.parametrize("far", [(15, 4), (-9, -9), (4, 40)])
def test_a_point_far_outside_its_anchors_is_no_wrong_unit(far):
    network = measured(CORNERS | {"P": far}, ["AP", "BP", "CP", "DP"], "ABCD", noise=0.01)
    assert not codes(localize(network))


def test_a_reading_that_nothing_checks_is_no_hint_of_delays():
    made = generate(400, None, 0.05, neighbours=20, anchors=6)
    start = finish(fit(adjustment.Adjustment.at(*graph_at_truth(made), NoiseModel(0, 0.05))))
    start.__dict__["redundancies"] = start.redundancies * (
        (start.graph.first != 200) & (start.graph.second != 200)
    )
    assert not calibration._is_hinted(start)
