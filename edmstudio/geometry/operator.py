"""The EDM operator of a graph and its adjoint, on Gram matrices that are never formed.

A(X) lists Xᵢᵢ + Xⱼⱼ − 2Xᵢⱼ for each edge ij: the squared lengths of a layout P with X = PPᵀ.
Its adjoint A*(y) is the graph's Laplacian with the edge weights y.

The kernels take four columns at a time, which they keep in registers.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.jit import kernel

Unsigned = NDArray[np.uint32]

WIDTH = 4
"""Blocks whose number of columns is a multiple of this are used without a copy."""


class EdmOperator:
    def __init__(self, graph: Graph) -> None:
        self.size = graph.size
        self._second = np.ascontiguousarray(graph.second, dtype=np.int32)
        self._starts = np.searchsorted(graph.first, np.arange(graph.size + 1)).astype(np.int32)
        # Unsigned indices spare the kernels the test for negative ones.
        self._rows = (self._starts.view(np.uint32), self._second.view(np.uint32))

    def apply(self, factor: Array) -> Array:
        """A(PPᵀ), for the factor P."""
        block = padded(factor)
        return self.along(block, block)[1]

    def along(self, factor: Array, direction: Array) -> tuple[Array, Array]:
        """The b and c of A((P + tD)(P + tD)ᵀ) = A(PPᵀ) + 2tb + t²c."""
        return _along(*self._rows, padded(factor), padded(direction))

    def adjoint_product(self, weights: Array, block: Array) -> Array:
        """A*(weights) times a block of columns."""
        return _laplacian_product(*self._rows, weights, padded(block))[:, : block.shape[1]]

    def adjoint(self, weights: Array) -> sparse.csr_array:
        """A*(weights) as a sparse matrix."""
        upper = sparse.csr_array((weights, self._second, self._starts), (self.size, self.size))
        links = upper + upper.T
        return sparse.diags_array(links.sum(axis=1), format="csr") - links


def padded(block: Array) -> Array:
    """The block in C order, with zero columns added up to a multiple of WIDTH."""
    missing = -block.shape[1] % WIDTH
    if missing:
        block = np.hstack([block, np.zeros((len(block), missing))])
    return np.ascontiguousarray(block)


@kernel
def _along(starts: Unsigned, second: Unsigned, factor: Array, step: Array) -> tuple[Array, Array]:
    mixed, squares = np.zeros(len(second)), np.zeros(len(second))
    for column in range(0, factor.shape[1], WIDTH):
        p, d = factor[:, column:], step[:, column:]
        for i in range(len(factor)):
            p0, p1, p2, p3 = p[i, 0], p[i, 1], p[i, 2], p[i, 3]
            d0, d1, d2, d3 = d[i, 0], d[i, 1], d[i, 2], d[i, 3]
            for edge in range(starts[i], starts[i + 1]):
                j = second[edge]
                e0, e1, e2, e3 = d0 - d[j, 0], d1 - d[j, 1], d2 - d[j, 2], d3 - d[j, 3]
                q0, q1, q2, q3 = p0 - p[j, 0], p1 - p[j, 1], p2 - p[j, 2], p3 - p[j, 3]
                mixed[edge] += q0 * e0 + q1 * e1 + q2 * e2 + q3 * e3
                squares[edge] += e0 * e0 + e1 * e1 + e2 * e2 + e3 * e3
    return mixed, squares


@kernel
def _laplacian_product(starts: Unsigned, second: Unsigned, weights: Array, block: Array) -> Array:
    product = np.zeros(block.shape)
    for column in range(0, block.shape[1], WIDTH):
        x, y = block[:, column:], product[:, column:]
        for i in range(len(block)):
            x0, x1, x2, x3 = x[i, 0], x[i, 1], x[i, 2], x[i, 3]
            y0, y1, y2, y3 = y[i, 0], y[i, 1], y[i, 2], y[i, 3]
            for edge in range(starts[i], starts[i + 1]):
                j, weight = second[edge], weights[edge]
                f0, f1 = weight * (x0 - x[j, 0]), weight * (x1 - x[j, 1])
                f2, f3 = weight * (x2 - x[j, 2]), weight * (x3 - x[j, 3])
                y0, y1, y2, y3 = y0 + f0, y1 + f1, y2 + f2, y3 + f3
                y[j, 0] -= f0
                y[j, 1] -= f1
                y[j, 2] -= f2
                y[j, 3] -= f3
            y[i, 0], y[i, 1], y[i, 2], y[i, 3] = y0, y1, y2, y3
    return product
