"""A cheap approximate inverse of a connected graph's Laplacian."""

import numpy as np
from scipy import sparse

from edmstudio.geometry.factorization import factorize
from edmstudio.network.clusters import cluster
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array

FAINT = 0.03
"""A bump is cut off below this height, or one hub would make all bumps overlap."""


class TwoLevel:
    """The inverse of the diagonal, plus an exact solve among smooth bumps that cover the graph.

    A bump is a cluster's indicator, averaged once over neighbours (smoothed aggregation). Adding
    the two parts, where a multigrid cycle would chain them, needs no pass over the edges.
    """

    def __init__(self, graph: Graph) -> None:
        size, (starts, neighbours, _) = graph.size, graph.adjacency
        degrees = graph.degrees[:, None].astype(float)
        links = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), (size, size))
        (owners,) = cluster(graph, max(4, int(0.6 * degrees.mean())))
        cells = sparse.csr_array((np.ones(size), owners, np.arange(size + 1)))
        bumps = (links @ cells).multiply(1 / degrees).tocsr()
        bumps.data[bumps.data < FAINT] = 0
        bumps = bumps + cells.multiply(1 / degrees)
        self._bumps = bumps.multiply(1 / bumps.sum(axis=1)[:, None]).tocsr()
        self._gather = self._bumps.T.tocsr()
        coarse = self._gather @ (self._bumps.multiply(degrees).tocsr() - links @ self._bumps)
        # The bumps sum to e, so the coarse matrix is singular; e is projected out afterwards.
        self._solve = factorize(coarse + 1e-9 * degrees.mean() * sparse.eye_array(cells.shape[1]))
        self._jacobi = 1 / degrees

    def __call__(self, block: Array) -> Array:
        return self._jacobi * block + self._bumps @ self._solve(self._gather @ block)
