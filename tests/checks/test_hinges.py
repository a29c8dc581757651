import numpy as np
import pytest

from edmstudio import generate, localize
from edmstudio.search.others import candidates
from edmstudio.search.others.gathering import Stiffness, closed_sets
from tests.sites import graph_at_truth

CEILING = 200.0
LEVELS = CEILING * np.array([1.0, 0.15, 0.02])


def scanned(graph, positions, noise, corners, wanted=0.0, levels=LEVELS):
    lengths = graph.fitted_lengths(positions)
    stiffness = Stiffness(graph.adjacency, positions, lengths, noise * lengths, 0 * positions)
    arms = positions[corners[:, 1]] - positions[corners[:, 0]]
    normals = arms[:, ::-1] * [-1, 1] / np.linalg.norm(arms, axis=1, keepdims=True)
    rounds = np.zeros(len(corners), np.int64)
    rows, nodes, _ = closed_sets(
        stiffness, corners, np.ascontiguousarray(normals), levels, CEILING, np.inf, wanted, rounds
    )
    return rows, nodes, normals, rounds


@pytest.mark.parametrize("noise", [0.05, 0.1])
def test_each_set_costs_what_its_mirror_image_does(noise):
    graph, positions = graph_at_truth(generate(80, None, 0.0, neighbours=8))
    corners = np.c_[graph.first, graph.second].astype(np.int64)
    rows, _, normals, _ = scanned(graph, positions, noise, corners)
    assert len(rows) > 20
    lengths = graph.fitted_lengths(positions)
    for cost, key, level, hinge in rows[:: len(rows) // 20]:
        own, normal = corners[[int(hinge)]], normals[int(hinge)]
        nodes = scanned(graph, positions, noise, own, key, np.array([level]))[1]
        image = positions.copy()
        image[nodes] -= 2 * np.outer((image[nodes] - image[own[0, 0]]) @ normal, normal)
        strains = graph.fitted_lengths(image) / lengths - 1
        assert cost == pytest.approx(np.sum((strains / noise) ** 2), abs=1e-6)


@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_a_hinge_inside_a_firm_field_is_settled_nearby(noise):
    """Under much noise no single edge across it holds, and far corners have no edge between."""
    graph, positions = graph_at_truth(generate(6000, None, 0.0, neighbours=20))
    near = np.c_[graph.first, graph.second][::1000].astype(np.int64)
    assert np.median(scanned(graph, positions, noise, near)[3]) < 200
    far = np.c_[np.arange(1000, 1050), np.arange(4000, 4050)]
    assert np.median(scanned(graph, positions, noise, far)[3]) < 600


@pytest.mark.parametrize("seed", [10, 22, 24])
def test_a_first_fit_among_the_surroundings_loses_no_flip(seed, monkeypatch):
    network = generate(130 + seed % 3 * 30, None, 0.1, neighbours=17, seed=seed).network
    quick = localize(network)
    monkeypatch.setattr(candidates, "_FEW_MEMBERS", 0)
    np.testing.assert_array_equal(quick.status, localize(network).status)
