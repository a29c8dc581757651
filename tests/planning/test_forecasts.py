"""Planned deviations against dense algebra, and proposed lists against simulated surveys."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.proposals import OPTIONS, site, surveyed
from edmstudio import localize
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.control import control_of
from edmstudio.planning.forecast import forecast
from edmstudio.planning.proposal import propose, semi_axes
from edmstudio.runtime.events import finish
from tests.adjust.reference import linearized

WITH_ANCHORS, WITH_HEIGHTS, FREE = 2, 3, 5


@pytest.mark.parametrize("seed", [WITH_ANCHORS, WITH_HEIGHTS, FREE])
@pytest.mark.parametrize("quick", [False, True])
def test_the_forecast_is_that_of_dense_algebra(seed, quick):
    network, places, _ = site(seed)
    held = np.where(control_of(network, OPTIONS).known, 0.0, np.nan)
    sigmas = np.hypot(0.01, 0.001 * network.distances)
    cofactors, redundancies = linearized(places, network.pairs, sigmas, held)
    result = forecast(network, places, OPTIONS, quick=quick)
    assert result.deviations == pytest.approx(np.sqrt(np.einsum("nana->na", cofactors)), rel=0.01)
    assert result.redundancies == pytest.approx(redundancies, rel=0.01)
    assert result.freedom == pytest.approx(redundancies.sum())


@pytest.mark.parametrize("seed", [WITH_ANCHORS, WITH_HEIGHTS, FREE])
def test_a_proposed_list_is_short_and_meets_its_tolerance_when_measured(seed):
    network, places, best = site(seed)
    kept = np.arange(len(network.distances)) == network.distances.argmax()
    proposal = finish(propose(network, places, OPTIONS, 2 * best, kept))
    assert proposal.is_reached and proposal.chosen[kept].all() and proposal.chosen.mean() < 0.6
    is_met, within = surveyed(proposal.result.network, places, 2 * best, seed)
    assert is_met and within.mean() > 0.9


def test_a_tolerance_out_of_reach_is_said_and_nearly_the_best_is_proposed():
    network, places, best = site(WITH_ANCHORS)
    proposal = finish(propose(network, places, OPTIONS, best / 2))
    assert not proposal.is_reached and "cannot be reached" in proposal.message
    assert semi_axes(proposal.result).max() < 1.15 * best


@pytest.mark.parametrize("seed", [199, 245])
def test_a_list_so_thin_that_fits_end_in_false_minima_is_solved(seed):
    network, places, best = site(seed)
    planned = finish(propose(network, places, OPTIONS, 4 * best)).result.network
    lengths = planned.distances
    errors = np.hypot(0.01, 0.001 * lengths) * np.random.default_rng(seed).normal(size=len(lengths))
    assert rmsd(localize(replace(planned, distances=lengths + errors)).layout, places) < 0.15
