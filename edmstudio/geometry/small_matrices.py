"""Compiled linear algebra for matrices so small that a call to LAPACK would cost more."""

import numpy as np

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.jit import kernel


@kernel
def symmetric_eigen(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues, descending, and eigenvectors as columns, by Jacobi's rotations.

    `matrix` is overwritten.
    """
    size = len(matrix)
    vectors = np.zeros((size, size))
    for row in range(size):
        vectors[row, row] = 1.0
    for _ in range(20):
        turned = False
        for p in range(size):
            for q in range(p + 1, size):
                if abs(matrix[p, q]) <= 1e-16 * (abs(matrix[p, p]) + abs(matrix[q, q])):
                    continue
                turned = True
                ratio = (matrix[q, q] - matrix[p, p]) / (2.0 * matrix[p, q])
                tangent = (1.0 if ratio >= 0 else -1.0) / (abs(ratio) + np.sqrt(1 + ratio * ratio))
                cos = 1.0 / np.sqrt(1.0 + tangent * tangent)
                sin = tangent * cos
                for k in range(size):
                    a, b = matrix[k, p], matrix[k, q]
                    matrix[k, p], matrix[k, q] = cos * a - sin * b, sin * a + cos * b
                    a, b = vectors[k, p], vectors[k, q]
                    vectors[k, p], vectors[k, q] = cos * a - sin * b, sin * a + cos * b
                for k in range(size):
                    a, b = matrix[p, k], matrix[q, k]
                    matrix[p, k], matrix[q, k] = cos * a - sin * b, sin * a + cos * b
                matrix[p, q] = matrix[q, p] = 0.0
        if not turned:
            break
    values = np.empty(size)
    for p in range(size):
        values[p] = matrix[p, p]
    for p in range(size):
        for q in range(p + 1, size):
            if values[q] > values[p]:
                values[p], values[q] = values[q], values[p]
                for k in range(size):
                    vectors[k, p], vectors[k, q] = vectors[k, q], vectors[k, p]
    return values, vectors


@kernel
def principal_frame(points: Array) -> tuple[Array, Array, Array]:
    """The points' centre, their sums of squares along the principal axes, and those axes."""
    count, dim = points.shape
    centre = np.zeros(dim)
    for row in range(count):
        for axis in range(dim):
            centre[axis] += points[row, axis] / count
    scatter = np.zeros((dim, dim))
    for row in range(count):
        for a in range(dim):
            for b in range(dim):
                scatter[a, b] += (points[row, a] - centre[a]) * (points[row, b] - centre[b])
    spreads, axes = symmetric_eigen(scatter)
    return centre, spreads, axes


@kernel
def cholesky(matrix: Array) -> None:
    """Replace the lower triangle of a positive definite matrix by its Cholesky factor.

    The diagonal holds reciprocals, as `cholesky_solve` expects.
    """
    for row in range(len(matrix)):
        for column in range(row + 1):
            total = matrix[row, column]
            for k in range(column):
                total -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = total * matrix[column, column]
            else:
                matrix[row, row] = 1.0 / np.sqrt(max(total, 1e-14 * matrix[row, row], 1e-200))


@kernel
def cholesky_solve(factor: Array, vector: Array) -> None:
    """Overwrite the head of `vector` with the solution of the factored system."""
    size = len(factor)
    for row in range(size):
        total = vector[row]
        for k in range(row):
            total -= factor[row, k] * vector[k]
        vector[row] = total * factor[row, row]
    for row in range(size - 1, -1, -1):
        value = vector[row] * factor[row, row]
        vector[row] = value
        for k in range(row):
            vector[k] -= factor[row, k] * value
