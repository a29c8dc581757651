"""Classical scaling: the nearest centred Gram matrix of low rank (the paper's appendix A)."""

import numpy as np

from edmstudio.geometry.small_matrices import symmetric_eigen
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.jit import kernel

_SPARE_VECTORS = 2
_ITERATIONS = 8


@kernel
def classical_scaling(distances: Array, dim: int) -> tuple[Array, float]:
    """Points P with PPᵀ nearest to B = −½ J D J, where D holds the squared `distances`.

    Also returns the paper's noise gauge ν: the squared eigenvalues of B that were left out, per
    pair. The leading eigenvectors come from a few rounds of subspace iteration, which are exact
    when B has the rank `dim`.
    """
    size = len(distances)
    means, gram = np.zeros(size), np.empty((size, size))
    overall = 0.0
    for i in range(size):
        for j in range(size):
            means[i] += distances[i, j] ** 2 / size
        overall += means[i] / size
    remainder = 0.0
    for i in range(size):
        for j in range(size):
            gram[i, j] = 0.5 * (means[i] + means[j] - overall - distances[i, j] ** 2)
            remainder += gram[i, j] ** 2
    width = min(dim + _SPARE_VECTORS, size)
    basis, images = np.empty((width, size)), np.empty((width, size))
    for row in range(width):
        for i in range(size):
            images[row, i] = np.sin((row + 1.3) * (i + 0.7) * (i + 1.9))
    for _ in range(_ITERATIONS):
        _orthonormalize(images, basis)
        for row in range(width):
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += gram[i, j] * basis[row, j]
                images[row, i] = total
    projected = np.zeros((width, width))
    for row in range(width):
        for other in range(row + 1):
            for i in range(size):
                projected[row, other] += basis[row, i] * images[other, i]
            projected[other, row] = projected[row, other]
    values, vectors = symmetric_eigen(projected)
    points = np.zeros((size, dim))
    for axis in range(min(dim, width)):
        value = max(values[axis], 0.0)
        remainder -= value * value
        for row in range(width):
            for i in range(size):
                points[i, axis] += np.sqrt(value) * vectors[row, axis] * basis[row, i]
    return points, max(remainder, 0.0) / (0.5 * size * (size - 1))


@kernel
def _orthonormalize(rows: Array, basis: Array) -> None:
    """Gram-Schmidt, twice over. A row that the earlier ones already span becomes zero."""
    width, size = rows.shape
    for row in range(width):
        before = 0.0
        for i in range(size):
            basis[row, i] = rows[row, i]
            before += rows[row, i] ** 2
        for turn in range(2 * row):
            share = 0.0
            for i in range(size):
                share += basis[row, i] * basis[turn % row, i]
            for i in range(size):
                basis[row, i] -= share * basis[turn % row, i]
        after = 0.0
        for i in range(size):
            after += basis[row, i] ** 2
        scale = 1.0 / np.sqrt(after) if after > 1e-28 * before else 0.0
        for i in range(size):
            basis[row, i] *= scale
