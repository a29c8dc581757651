"""Blocks of observations, and their rows of the Jacobian.

A distance between the nodes i and j should read (1 + scale) ‖pᵢ − pⱼ‖ + offset + delayᵢ + delayⱼ.
A direct observation of one unknown has the row of that unknown alone, so `Unknowns` holds just its
target and weight. Another kind, such as angles, would be one more function that fills `Rows`.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.jit import kernel


class Distances(NamedTuple):
    """The block of distances. One of fitted length ℓ has the weight w / (1 + falloff × ℓ²).

    Weights that follow the fitted lengths are what relative noise asks for. Weights from the
    readings would favour those that came out short, and shrink the map.
    """

    first: Indices
    second: Indices
    readings: Array
    weights: Array
    falloff: float
    delay_nodes: Indices


class Rows(NamedTuple):
    """Rows of the Jacobian, all with the same number of entries."""

    unknowns: Indices
    slopes: Array
    residuals: Array
    """Observed less predicted."""
    weights: Array


def distance_rows(distances: Distances, vector: Array, dim: int, with_terms: bool) -> Rows:
    """Each row holds its first end's coordinates, its second end's, and then perhaps the terms."""
    count, width = len(distances.first), 2 * dim + 4 * with_terms
    rows = Rows(np.empty((count, width), np.int32), np.empty((count, width)), *np.empty((2, count)))
    fill_distance_rows(distances, vector, dim, rows)
    return rows


@kernel
def followed(weight: float, falloff: float, square: float, reading: float) -> float:
    """A weight at a squared length. Far beyond the reading it stops falling, or a torn piece
    could drift away at almost no cost.
    """
    return weight / (1.0 + falloff * min(square, 9.0 * (reading * reading + 1.0)))


@kernel
def fill_distance_rows(distances: Distances, vector: Array, dim: int, rows: Rows) -> None:
    first, second, readings, weights, falloff, delay_nodes = distances
    unknowns, slopes = rows.unknowns, rows.slopes
    offset, scale = len(vector) - 2, len(vector) - 1
    delays, stretch = offset // (dim + 1) * dim, 1.0 + vector[scale]
    for edge in range(len(first)):
        one, other, square = first[edge], second[edge], 1e-200
        for axis in range(dim):
            slopes[edge, axis] = vector[one * dim + axis] - vector[other * dim + axis]
            square += slopes[edge, axis] ** 2
        length = np.sqrt(square)
        for axis in range(dim):
            unknowns[edge, axis], unknowns[edge, dim + axis] = one * dim + axis, other * dim + axis
            slopes[edge, axis] *= stretch / length
            slopes[edge, dim + axis] = -slopes[edge, axis]
        predicted = length
        if slopes.shape[1] > 2 * dim:
            terms = delays + delay_nodes[one], delays + delay_nodes[other], offset, scale
            for entry, term in enumerate(terms, 2 * dim):
                unknowns[edge, entry], slopes[edge, entry] = term, length if term == scale else 1.0
                predicted += slopes[edge, entry] * vector[term]
        rows.residuals[edge] = readings[edge] - predicted
        rows.weights[edge] = followed(weights[edge], falloff, square, readings[edge])
