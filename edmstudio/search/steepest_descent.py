"""The paper's refinement: steepest descent on Σ (‖pᵢ − pⱼ‖² − dᵢⱼ)², with d squared readings.

It is here for comparison. Squared readings are too long on average, so it inflates the map, and it
weights long edges most, though under relative noise they are the worst.
"""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Positions, RefinementStep, Steps, cost_ratio

_MOST_STEPS = 3000
_TOLERANCE = 1e-8


def steepest_descent(graph: Graph, positions: Array) -> Steps[tuple[Array, bool]]:
    """Descend with an exact line search: along a line the objective is a quartic.

    Control stays where it is. Also returns whether the descent came to rest.
    """
    first, second = graph.first, graph.second
    cost, gain = 1.0, 0.0
    for iteration in range(_MOST_STEPS):
        gaps = positions[first] - positions[second]
        squares = np.einsum("ij,ij->i", gaps, gaps)
        misfits = squares - graph.lengths**2
        cost *= cost_ratio(float(misfits @ misfits), gain)
        rms_residual = float(np.sqrt(np.mean((squares**0.5 - graph.lengths) ** 2)))
        yield RefinementStep(iteration, rms_residual, cost)
        direction = np.empty_like(positions)
        for axis in range(graph.dim):
            pulls = misfits * gaps[:, axis]
            direction[:, axis] = np.bincount(second, pulls, graph.size)
            direction[:, axis] -= np.bincount(first, pulls, graph.size)
        direction[graph.control.known] = 0.0
        if misfits @ misfits <= 1e-24 * (squares @ squares) or not direction.any():
            return positions, True
        direction /= np.linalg.norm(direction)
        moves = direction[first] - direction[second]
        linear, square = 2 * np.einsum("ij,ij->i", gaps, moves), np.einsum("ij,ij->i", moves, moves)
        middle = linear @ linear + 2 * misfits @ square
        change = np.polynomial.Polynomial(
            [0.0, 2 * misfits @ linear, middle, 2 * linear @ square, square @ square]
        )
        step = min(change.deriv().roots().real, key=change)
        gain = -float(change(float(step)))
        if gain <= _TOLERANCE * (misfits @ misfits):
            return positions, True
        positions = positions + step * direction
        yield Positions("refinement", positions)
    return positions, False
