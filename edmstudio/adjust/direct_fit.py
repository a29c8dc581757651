"""Levenberg-Marquardt on the plain rows, compiled whole: the search and the checks run it often."""

import numpy as np

from edmstudio.adjust.envelope import Envelope, add_rows, factor_rows, solve
from edmstudio.adjust.observations import Distances, Rows, fill_distance_rows
from edmstudio.adjust.unknowns import Unknowns
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.jit import kernel, whole

FIRST_DAMPING = 1e-3
SETTLED = -1.0
"""Returned in place of the damping when the fit has ended."""


@kernel
def descend(
    distances: Distances, unknowns: Unknowns, envelope: Envelope, vector: Array, rows: Rows,
    dim: int, damping: float, tolerance: float, most_steps: int,
) -> float:  # fmt: skip
    """Move `vector` downhill in place, with its `rows`, and return the damping to go on with.

    The fit ends when a step gains less than `tolerance`, in units of the mean weighted square.
    """
    columns, bases, count = envelope.columns, envelope.bases, len(envelope.firsts)
    matrix, step, stiffness = np.empty(envelope.entries), np.empty(count), np.empty(len(vector))
    trial = vector.copy()
    ahead = Rows(rows.unknowns, rows.slopes.copy(), rows.residuals.copy(), rows.weights.copy())
    for _ in range(most_steps):
        matrix[:], step[:] = 0.0, 0.0
        add_rows(envelope, rows, matrix, step)
        _add_tension(distances, envelope, rows, dim, matrix, stiffness)
        for unknown in range(len(vector)):
            column = columns[unknown]
            if column >= 0:
                weight = unknowns.weights[unknown]
                matrix[bases[column] + column] += weight + damping * stiffness[unknown]
                step[column] += weight * (unknowns.targets[unknown] - vector[unknown])
        factor_rows(envelope, matrix, whole(0), count)
        solve(envelope, matrix, step)
        gain = cost = exact = 0.0
        for unknown in range(len(vector)):
            if columns[unknown] >= 0:
                old, move = vector[unknown] - unknowns.targets[unknown], step[columns[unknown]]
                trial[unknown] = vector[unknown] + move
                gain -= unknowns.weights[unknown] * move * (2 * old + move)
                cost += unknowns.weights[unknown] * old * old
        fill_distance_rows(distances, trial, dim, ahead)
        for row in range(len(rows.weights)):
            old, new = rows.residuals[row], ahead.residuals[row]
            gain += 0.5 * (rows.weights[row] + ahead.weights[row]) * (old - new) * (old + new)
            cost += rows.weights[row] * old * old
            exact += 1e-28 * rows.weights[row]
        if gain > 0:
            for unknown in range(len(vector)):
                vector[unknown] = trial[unknown]
            fill_distance_rows(distances, vector, dim, rows)
        is_calm = abs(gain) * len(rows.weights) <= tolerance * cost and damping <= FIRST_DAMPING
        if (is_calm and (gain <= 0 or damping < 1e-4)) or cost <= exact or damping > 1e3:
            return SETTLED
        damping = max(damping / 8, 1e-12) if gain > 0 else max(damping * 10, 1e-6)
    return damping


@kernel
def _add_tension(
    distances: Distances, envelope: Envelope, rows: Rows, dim: int, matrix: Array, stiffness: Array
) -> None:
    """A stretched edge also resists sideways. Without that, flat layouts converge slowly.

    Also sums the weights at each coordinate, which the damping goes by.
    """
    columns, bases = envelope.columns, envelope.bases
    stiffness[:] = 0.0
    for edge in range(len(rows.weights)):
        residual, weight = rows.residuals[edge], rows.weights[edge]
        for a in range(2 * dim):
            stiffness[rows.unknowns[edge, a]] += weight
        if residual >= 0:
            continue
        tension = weight * residual / (residual - distances.readings[edge])
        square = 1e-200
        for a in range(dim):
            square += rows.slopes[edge, a] ** 2
        for a in range(2 * dim):
            for b in range(a + 1):
                one, other = columns[rows.unknowns[edge, a]], columns[rows.unknowns[edge, b]]
                if one >= 0 and other >= 0:
                    along = rows.slopes[edge, a] * rows.slopes[edge, b] / square
                    across = (a == b) - (a == b + dim) - along
                    matrix[bases[max(one, other)] + min(one, other)] += tension * across
