import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform
from scipy.stats import ortho_group

from edmstudio.geometry.alignment import best_motion, principal_axes, rmsd
from edmstudio.geometry.scaling import classical_scaling
from edmstudio.geometry.small_matrices import cholesky, cholesky_solve, symmetric_eigen
from edmstudio.runtime.groups import median
from edmstudio.starts.synchronization import nearest_rotations

seeds = st.integers(0, 10_000)


@given(seeds, st.integers(1, 7))
def test_small_eigenproblems_and_solves_match_numpy(seed, size):
    root = np.random.default_rng(seed).normal(size=(size, size))
    matrix = root @ root.T + np.eye(size)
    values, vectors = symmetric_eigen(matrix.copy())
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[::-1])
    np.testing.assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-12)
    factor, vector = matrix.copy(), root[0].copy()
    cholesky(factor)
    cholesky_solve(factor, vector)
    np.testing.assert_allclose(vector, np.linalg.solve(matrix, root[0]), atol=1e-12)


@given(seeds, st.integers(2, 30), st.sampled_from([2, 3]))
def test_classical_scaling_recovers_exact_points(seed, count, dim):
    truth = np.random.default_rng(seed).normal(size=(count, dim))
    points, gauge = classical_scaling(squareform(pdist(truth)), dim)
    assert rmsd(points, truth) < 1e-6
    assert gauge < 1e-12


def test_classical_scaling_gives_the_nearest_gram_matrix_and_the_noise_gauge():
    generator = np.random.default_rng(0)
    distances = squareform(pdist(generator.random((25, 2))) * generator.normal(1, 0.05, 300))
    centring = np.eye(25) - 1 / 25
    values, vectors = np.linalg.eigh(-0.5 * centring @ distances**2 @ centring)
    points, gauge = classical_scaling(distances, 2)
    nearest = vectors[:, -2:] * values[-2:] @ vectors[:, -2:].T
    np.testing.assert_allclose(points @ points.T, nearest, atol=1e-5)
    assert gauge == pytest.approx(np.sum(values[:-2] ** 2) / 300, rel=1e-5)


@given(seeds, st.sampled_from([2, 3]))
def test_a_rigid_motion_is_undone_and_leaves_the_principal_frame_alone(seed, dim):
    points = np.random.default_rng(seed).exponential(size=(12, dim))
    rotation = ortho_group.rvs(dim, random_state=seed)
    moved = points @ rotation + 7.0
    np.testing.assert_allclose(best_motion(points, moved).rotation, rotation, atol=1e-9)
    np.testing.assert_allclose(
        principal_axes(moved)(moved), principal_axes(points)(points), atol=1e-7
    )
    assert np.linalg.det(best_motion(points, moved, mirrored=False).rotation) > 0


def test_the_rmsd_allows_no_scaling():
    square = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
    assert rmsd(3 * square, square) == pytest.approx(2.0)


@given(seeds)
def test_nearest_rotations_in_the_plane_are_those_of_the_singular_vectors(seed):
    matrices = np.random.default_rng(seed).normal(size=(20, 2, 2))
    left, values, right = np.linalg.svd(matrices)
    np.testing.assert_allclose(nearest_rotations(matrices)[0], left @ right, atol=1e-9)
    np.testing.assert_allclose(nearest_rotations(matrices)[1], values, atol=1e-12)


def test_a_singular_matrix_gets_a_turn_and_no_mirroring():
    turns, _ = nearest_rotations(np.array([np.zeros((2, 2)), np.outer([0.3, -0.7], [0.1, 0.9])]))
    np.testing.assert_allclose(np.linalg.det(turns), 1.0)


@given(seeds, st.integers(1, 40))
def test_the_quick_median_is_numpys(seed, count):
    values = np.random.default_rng(seed).integers(0, 9, count) / 7
    assert median(values) == np.median(values)
