"""The paper's tolerance β = 0.1, which is meant for networks on the unit square, in any unit."""

import numpy as np
from numpy.polynomial import Polynomial

from edmstudio.network.graph import Graph

_TOLERANCE = 0.1
_DENSITIES = {
    2: Polynomial([0, 2 * np.pi, -8, 2]),
    3: Polynomial([0, 0, 4 * np.pi, -6 * np.pi, 8, -1]),
}
"""Of the distance between two random points of the unit square or cube, up to 1."""


def paper_tolerance(graph: Graph) -> float:
    """β for the square on which the paper's generator gives as many edges, as long on average."""
    density, ranges = _DENSITIES[graph.dim], np.linspace(0, 1, 10_001)
    share = len(graph.lengths) / (graph.size * (graph.size - 1) / 2)
    reach = np.interp(share, density.integ()(ranges), ranges)
    mean = (density * Polynomial([0, 1])).integ()(reach) / density.integ()(reach)
    return _TOLERANCE * float(graph.lengths.mean() / mean) ** 2
