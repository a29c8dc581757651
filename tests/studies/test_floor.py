from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from edmstudio.network.generators import generate
from edmstudio.network.model import Network
from edmstudio.studies.floor import floor_positions, floor_rmsd, true_positions


def reweighted_reference(network, truth):
    """The definition, by scipy's dense solver."""
    positions = true_positions(network, truth).copy()
    free = np.setdiff1d(np.arange(len(positions)), network.anchor_nodes)

    def lengths(unknowns):
        positions[free] = unknowns.reshape(len(free), -1)
        return np.linalg.norm(np.subtract(*positions[network.pairs.T]), axis=1)

    def residuals(unknowns, sigmas):
        return (lengths(unknowns) - network.distances) / sigmas

    unknowns = positions[free].ravel()
    for _ in range(8):
        sigmas = np.hypot(lengths(unknowns), 0.05 * np.median(network.distances))
        unknowns = least_squares(residuals, unknowns, args=(sigmas,), ftol=1e-14, xtol=1e-14).x
    lengths(unknowns)
    return positions


@pytest.mark.parametrize("dim", [2, 3])
def test_floor_is_the_reweighted_least_squares_fit(dim):
    simulated = generate(18, 0.9, 0.02, dim=dim, anchors=4, seed=1)
    expected = reweighted_reference(simulated.network, simulated.truth)
    assert floor_positions(simulated.network, simulated.truth) == pytest.approx(expected, abs=1e-6)


def test_iterative_steps_reach_the_direct_solution(monkeypatch):
    simulated = generate(300, 0.2, 0.1, seed=2)
    iterative = floor_rmsd(simulated.network, simulated.truth)
    monkeypatch.setattr("edmstudio.studies.floor._FEW_READINGS", 10**9)
    assert iterative == pytest.approx(floor_rmsd(simulated.network, simulated.truth), rel=2e-3)


def test_exact_data_have_no_error():
    simulated = generate(100, 0.3, 0.0)
    assert floor_rmsd(simulated.network, simulated.truth) < 1e-12


def test_a_node_on_one_reading_only_slides_along_it():
    anchors = {"a": (0, 0), "b": (4, 0)}
    network = Network.from_arrays("aa", "bc", [4, 3.5], anchors=anchors)
    truth = np.array([[0, 0], [4, 0], [0, 3]])
    assert floor_positions(network, truth)[2] == pytest.approx([0, 3.5], abs=1e-5)


def test_only_a_complete_anchor_is_held():
    anchors = {"a": (0, 0), "b": (4, 0), "c": (0, None)}
    network = Network.from_arrays("aa", "bc", [4.5, 3.5], anchors=anchors)
    network = replace(network, anchors=replace(network.anchors, sigmas=np.full((3, 2), 0.1)))
    truth = np.array([[0, 0], [4, 0], [0, 3]])
    expected = np.array([[0, 0], [4, 0], [0, 3.5]])
    assert floor_positions(network, truth) == pytest.approx(expected, abs=1e-5)
