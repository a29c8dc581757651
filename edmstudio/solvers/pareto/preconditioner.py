"""A cheap approximate inverse of a connected graph's Laplacian."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from edmstudio.runtime.arrays import Array


class TwoLevel:
    """The inverse of the diagonal, plus an exact solve among smooth bumps that cover the graph."""

    def __init__(self, laplacian: sparse.csr_array) -> None:
        size = laplacian.shape[0]
        degrees = laplacian.diagonal()
        owner, count = np.full(size, -1), 0
        for node in range(size):
            if owner[node] < 0:
                near = laplacian.indices[laplacian.indptr[node] : laplacian.indptr[node + 1]]
                owner[near[owner[near] < 0]] = count
                count += 1
        cells = sparse.csr_array((np.ones(size), owner, np.arange(size + 1)), (size, count))
        self._bumps = cells - sparse.diags_array(1 / (degrees + 1)) @ (laplacian @ cells)
        self._gather = self._bumps.T.tocsr()
        coarse = self._gather @ (laplacian @ self._bumps)
        self._coarse = splu((coarse + 1e-9 * degrees.mean() * sparse.eye_array(count)).tocsc())
        self._jacobi = 1 / degrees[:, None]

    def __call__(self, block: Array) -> Array:
        return self._jacobi * block + self._bumps @ self._coarse.solve(self._gather @ block)
