"""The ways in which blunders can explain one tag's readings, and the probability of each.

An explanation leaves some readings out. Its deviance is the χ² of the others, the log determinant
of their normal matrix, and −2 log of the odds and the density of each blunder.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.adjust.alone import Surroundings, fit_alone
from edmstudio.geometry.small_matrices import cholesky_solve
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

_LEAST_BLUNDER, _LOG_SPAN = 3.0, 4.0
"""A blunder is at least this many standard deviations, and its logarithm is even over this span."""
_HOPELESS = 9.0
"""An explanation this far behind the best has a chance of 1%, and is not fitted."""
_STRAINED, _UNDERRATED = 4.0, 3.0
"""Where χ² exceeds the number of readings by the first, blunders bend the fit. A reading may then
explain up to the second times as much as it seems to."""
_MOST = 64
"""Explanations of one tag. The most promising are fitted first."""
_WAITING = 1000


class Explained(NamedTuple):
    """For each of some tags: its likeliest explanation, and what all of them say together."""

    places: Array
    left_out: Indices
    """A bit for each link."""
    scatter: Array
    """(tags, dim, dim): the mean square of the explanations' places about the present one."""
    blunders: Array
    """(tags, 2): the expected number of long ones and of short ones."""


@kernel
def explain(
    around: Surroundings, trusted: Mask, odds: tuple[float, float], tags: Indices
) -> Explained:
    """A best-first search: each explanation that is fitted proposes those with one more blunder."""
    (starts, _, edges), positions = around.adjacency, around.positions
    count, dim = len(tags), positions.shape[1]
    found = Explained(
        np.empty((count, dim)), np.empty(count, np.int64), np.zeros((count, dim, dim)),
        np.zeros((count, 2)),
    )  # fmt: skip
    places, blunders, deviances = np.empty((_MOST, dim)), np.empty((_MOST, 2)), np.empty(_MOST)
    fitted, proposed, promises = (
        np.empty(_MOST, np.int64),
        np.empty(_WAITING, np.int64),
        np.empty(_WAITING),
    )
    matrix, step, along = np.empty((dim, dim)), np.empty(dim), np.empty(dim)
    cheapest = min(_price(_LEAST_BLUNDER + 1, odds)[0], _price(-_LEAST_BLUNDER - 1, odds)[0])
    for row in range(count):
        node = tags[row]
        links = most = starts[node + 1] - starts[node]
        for a in range(dim):
            most -= around.springs[node, a] == 0
        most = min(most, (links + 1) // 2)
        proposed[0], promises[0], total, done, best = 0, 0.0, 1, 0, 0
        while done < _MOST:
            at = 0
            for other in range(total):
                at = other if promises[other] < promises[at] else at
            if done and not promises[at] < deviances[best] + _HOPELESS:
                break
            left_out, place = proposed[at], places[done]
            fitted[done], promises[at] = left_out, np.inf
            for a in range(dim):
                place[a] = positions[node, a]
            misfit = deviance = fit_alone(around, node, left_out, place, np.inf, matrix, step)
            for a in range(dim):
                deviance -= 2 * np.log(matrix[a, a])  # The diagonal holds reciprocals.
            blunders[done, 0] = blunders[done, 1] = gone = 0
            for link in range(links):
                if left_out >> link & 1:
                    price, long = _price(_miss(around, starts[node] + link, place, along), odds)
                    deviance, gone = deviance + price, gone + 1
                    blunders[done, 0] += long
                    blunders[done, 1] += 1 - long
            deviances[done] = deviance
            best, done = done if deviance < deviances[best] else best, done + 1
            for link in range(links if gone < most else 0):
                bits = left_out | 1 << link
                is_new = total < _WAITING and not trusted[edges[starts[node] + link]]
                for other in range(total):
                    is_new &= proposed[other] != bits
                if is_new:
                    miss = _miss(around, starts[node] + link, place, along)
                    gain = _gain(miss, along, matrix, step, odds)
                    if misfit > links + _STRAINED:
                        gain = max(gain, min(_UNDERRATED * (gain + cheapest), misfit) - cheapest)
                    if deviance - gain < deviances[best] + _HOPELESS:
                        proposed[total], promises[total] = bits, deviance - gain
                        total += 1
        whole = 0.0
        for at in range(done):
            whole += np.exp((deviances[best] - deviances[at]) / 2)
        for at in range(done):
            chance = np.exp((deviances[best] - deviances[at]) / 2) / whole
            for side in range(2):
                found.blunders[row, side] += chance * blunders[at, side]
            for a in range(dim):
                move = chance * (places[at, a] - positions[node, a])
                for b in range(dim):
                    found.scatter[row, a, b] += move * (places[at, b] - positions[node, b])
        found.left_out[row] = fitted[best]
        for a in range(dim):
            found.places[row, a] = places[best, a]
    return found


@kernel
def _miss(around: Surroundings, link: int, place: Array, along: Array) -> float:
    """A residual in standard deviations. `along` gets its weighted row of the Jacobian."""
    edge, other, square = around.adjacency.edges[link], around.adjacency.neighbours[link], 1e-200
    for a in range(len(place)):
        along[a] = place[a] - around.positions[other, a]
        square += along[a] ** 2
    length, root = np.sqrt(square), np.sqrt(around.weights[edge])
    for a in range(len(place)):
        along[a] *= root / length
    return (around.lengths[edge] - length) * root


@kernel
def _gain(
    miss: float, along: Array, factor: Array, step: Array, odds: tuple[float, float]
) -> float:
    """To first order, the fall in deviance if a reading with this residual is left out."""
    for a in range(len(step)):
        step[a] = along[a]
    cholesky_solve(factor, step)
    redundancy = 1.0
    for a in range(len(step)):
        redundancy -= step[a] * along[a]
    redundancy = max(redundancy, 1e-3)
    return miss**2 / redundancy - np.log(redundancy) - _price(miss / redundancy, odds)[0]


@kernel
def _price(miss: float, odds: tuple[float, float]) -> tuple[float, float]:
    """The deviance of a blunder of `miss` standard deviations, and the chance that it is long."""
    long = odds[0] / (1 + np.exp(min(_LEAST_BLUNDER - miss, 50.0)))
    short = odds[1] / (1 + np.exp(min(_LEAST_BLUNDER + miss, 50.0)))
    density = (long + short) / (_LOG_SPAN * max(abs(miss), _LEAST_BLUNDER))
    return -2 * np.log(density) - np.log(2 * np.pi), long / (long + short)
