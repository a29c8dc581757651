import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.geometry.operator import EdmOperator
from tests.starts.pareto.cases import graph_of


def test_a_right_triangle_by_hand():
    points = np.array([[0.0, 0], [3, 0], [0, 4]])
    operator = EdmOperator(graph_of(points, [(0, 1), (0, 2), (1, 2)]))
    assert operator.apply(points).tolist() == [9, 16, 25]
    laplacian = operator.adjoint(np.array([1.0, 2, -3])).toarray()
    assert laplacian.tolist() == [[3, -1, -2], [-1, -2, 3], [-2, 3, -1]]


@given(st.integers(2, 12), st.integers(1, 9), st.integers(0, 1000))
def test_the_kernels_match_dense_algebra(size, columns, seed):
    random = np.random.default_rng(seed)
    factor, direction = random.standard_normal((2, size, columns))
    pairs = np.transpose(np.triu_indices(size, 1))
    graph = graph_of(factor, random.permutation(pairs)[: 2 * size])
    operator, weights = EdmOperator(graph), random.standard_normal(len(graph.lengths))
    laplacian = operator.adjoint(weights).toarray()

    assert operator.apply(factor) == pytest.approx(graph.lengths**2)
    assert operator.apply(factor) @ weights == pytest.approx(np.vdot(factor @ factor.T, laplacian))
    assert operator.adjoint_product(weights, factor) == pytest.approx(laplacian @ factor)
    mixed, squares = operator.along(factor, direction)
    moved = graph.fitted_lengths(factor + 3 * direction) ** 2
    assert graph.lengths**2 + 6 * mixed + 9 * squares == pytest.approx(moved)
