"""Levenberg-Marquardt for a few dozen nodes, compiled whole: the checks run it many times."""

import numpy as np

from edmstudio.geometry.small_matrices import cholesky, cholesky_solve
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

SMALL = 62
"""The most free nodes for which a dense fit is cheap."""


def relax(
    graph: Graph, positions: Array, weights: Array, held: Mask, tolerance: float = 1e-12
) -> tuple[Array, float]:
    """The nearest minimum of Σ weights × (length − reading)², and its value.

    `positions` may have any dimension. The fit ends at a relative gain below `tolerance`.
    """
    positions = np.array(positions, order="C")
    edges = graph.first, graph.second, graph.lengths, weights
    return positions, _descend(*edges, positions, held, 0.0, tolerance, 200)


def relax_lifted(graph: Graph, lifted: Array, weights: Array, held: Mask) -> tuple[Array, float]:
    """Fit from a start with one more coordinate, which is pressed flat by stages.

    Points can pass each other on the way, so it ends in other minima than `relax` would.
    """
    lifted = np.array(lifted, order="C")
    edges = graph.first, graph.second, graph.lengths, (weights > 0).astype(float)
    for pressure in (0.003, 0.03, 0.3):
        _descend(*edges, lifted, held, pressure, 1e-2, 6)
    return relax(graph, lifted[:, :-1], weights, held, 1e-4)


@kernel
def _cost(
    first: Indices, second: Indices, lengths: Array, weights: Array, positions: Array,
    pressure: float,
) -> float:  # fmt: skip
    total = 0.0
    for edge in range(len(first)):
        square = 0.0
        for axis in range(positions.shape[1]):
            square += (positions[first[edge], axis] - positions[second[edge], axis]) ** 2
        total += weights[edge] * (np.sqrt(square) - lengths[edge]) ** 2
    for node in range(len(positions)):
        total += pressure * positions[node, -1] ** 2
    return total


@kernel
def _descend(
    first: Indices, second: Indices, lengths: Array, weights: Array, positions: Array, held: Mask,
    pressure: float, tolerance: float, most_steps: int,
) -> float:  # fmt: skip
    """Move `positions` in place. `pressure` is a weight that pulls the last coordinate to 0."""
    size, dim = positions.shape
    rows, unknowns = np.empty(size, np.int64), 0
    for node in range(size):
        rows[node] = -1 if held[node] else unknowns
        unknowns += 0 if held[node] else dim
    matrix, step = np.empty((unknowns, unknowns)), np.empty(unknowns)
    along, trial = np.empty(dim), positions.copy()
    cost, damping = _cost(first, second, lengths, weights, positions, pressure), 1e-4
    exact = 1e-29 * weights.sum()
    for _ in range(most_steps):
        matrix[:], step[:] = 0.0, 0.0
        for edge in range(len(first)):
            square = 1e-200
            for a in range(dim):
                along[a] = positions[first[edge], a] - positions[second[edge], a]
                square += along[a] ** 2
            weight, one, other = weights[edge], rows[first[edge]], rows[second[edge]]
            strain = 1.0 - lengths[edge] / np.sqrt(square)
            # A stretched edge also resists sideways. Without that, flat layouts converge slowly.
            sideways = weight * max(strain, 0.0)
            for a in range(dim):
                if one >= 0:
                    step[one + a] -= weight * strain * along[a]
                if other >= 0:
                    step[other + a] += weight * strain * along[a]
                for b in range(dim):
                    entry = (weight - sideways) * along[a] * along[b] / square + (a == b) * sideways
                    own = entry + (a == b) * damping * weight
                    if one >= 0:
                        matrix[one + a, one + b] += own
                    if other >= 0:
                        matrix[other + a, other + b] += own
                        if one >= 0:
                            matrix[other + a, one + b] -= entry
        for node in range(size):
            if rows[node] >= 0:
                matrix[rows[node] + dim - 1, rows[node] + dim - 1] += pressure
                step[rows[node] + dim - 1] -= pressure * positions[node, dim - 1]
        cholesky(matrix)
        cholesky_solve(matrix, step)
        for node in range(size):
            for a in range(dim if rows[node] >= 0 else 0):
                trial[node, a] = positions[node, a] + step[rows[node] + a]
        gain = cost - _cost(first, second, lengths, weights, trial, pressure)
        if gain > 0:
            for node in range(size):
                for a in range(dim):
                    positions[node, a] = trial[node, a]
            cost, damping = cost - gain, max(damping / 8, 1e-10)
        else:
            damping = max(damping * 10, 1e-4)
        if abs(gain) <= tolerance * cost or cost <= exact or damping > 1e3:
            break
    return _cost(first, second, lengths, weights, positions, pressure)
