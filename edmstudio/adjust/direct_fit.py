"""Levenberg-Marquardt on the plain rows, compiled whole: the search and the checks run it often.

Thin networks bend and swing, along valleys that are both flat and curved. So the step becomes
Newton's as the damping falls, and a second solve bends it along the valley (geodesic acceleration).
"""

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
) -> tuple[float, float]:  # fmt: skip
    """Move `vector` downhill in place, with its `rows`. Returns the damping to go on with, and the
    fall of the weighted squares.

    The fit ends when a step gains less than `tolerance`, in units of the mean weighted square.
    """
    columns, bases, count = envelope.columns, envelope.bases, len(envelope.firsts)
    matrix, step, bend = np.empty(envelope.entries), np.empty(count), np.empty(count)
    trial, stiffness = vector.copy(), np.empty(len(vector))
    ahead = Rows(rows.unknowns, rows.slopes.copy(), rows.residuals.copy(), rows.weights.copy())
    gained = 0.0
    for _ in range(most_steps):
        matrix[:], step[:], bend[:] = 0.0, 0.0, 0.0
        if rows.slopes.shape[1] > 2 * dim:
            add_rows(envelope, rows, matrix, step)
        newton = max(1.0 - (damping / FIRST_DAMPING) ** 0.5, 0.0)
        _add_bars(distances, envelope, rows, dim, newton, matrix, step, stiffness)
        for unknown in range(len(vector)):
            column, weight = columns[unknown], unknowns.weights[unknown]
            if column >= 0:
                matrix[bases[column] + column] += weight + damping * stiffness[unknown]
                step[column] += weight * (unknowns.targets[unknown] - vector[unknown])
        factor_rows(envelope, matrix, whole(0), count)
        solve(envelope, matrix, step)
        _add_curvature(distances, envelope, rows, dim, step, bend)
        solve(envelope, matrix, bend)
        straight = curved = gain = cost = exact = 0.0
        for column in range(count):
            straight, curved = straight + step[column] ** 2, curved + bend[column] ** 2
        for unknown in range(len(vector)):
            column, old = columns[unknown], vector[unknown] - unknowns.targets[unknown]
            if column >= 0:
                move = step[column] + (bend[column] if curved < straight else 0.0)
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
            gained += gain
            for unknown in range(len(vector)):
                vector[unknown] = trial[unknown]
            fill_distance_rows(distances, vector, dim, rows)
        # Under much damping, a small gain does not mean that little is left.
        is_calm = abs(gain) * len(rows.weights) <= tolerance * cost
        if (
            (is_calm and (gain <= 0 or damping < FIRST_DAMPING / 5))
            or cost <= exact
            or damping > 1e3
        ):
            return SETTLED, gained
        damping = max(damping / 6, 1e-12) if gain > 0 else max(damping * 10, 1e-7)
    return damping, gained


@kernel
def _add_bars(
    distances: Distances, envelope: Envelope, rows: Rows, dim: int, newton: float, matrix: Array,
    loads: Array, stiffness: Array,
) -> None:  # fmt: skip
    """A stretched edge resists sideways, and a compressed one gives way, by the share `newton`.

    Rows without calibration terms touch no other entries, so they are added in the same pass. It
    also sums the weights at each coordinate, which the damping goes by.
    """
    columns, bases, slopes = envelope.columns, envelope.bases, rows.slopes
    is_plain, width = slopes.shape[1] == 2 * dim, np.uint64(dim)
    stiffness[:] = 0.0
    for edge in range(len(rows.weights)):
        residual, weight = rows.residuals[edge], rows.weights[edge]
        length = max(distances.readings[edge] - residual, abs(residual) + 1e-200)
        tension = -weight * residual / length * (newton if residual > 0 else 1.0)
        square = slopes[edge, 0] ** 2 + slopes[edge, 1] ** 2 + 1e-200
        along = is_plain * weight - tension / (square + (dim - 2) * slopes[edge, 2] ** 2)
        first, second = np.uint64(rows.unknowns[edge, 0]), np.uint64(rows.unknowns[edge, width])
        for a in range(width):
            stiffness[first + a] += weight
            stiffness[second + a] += weight
            one, other = columns[first + a], columns[second + a]
            pull = is_plain * weight * residual * slopes[edge, a]
            if one >= 0:
                loads[np.uint64(one)] += pull
            if other >= 0:
                loads[np.uint64(other)] -= pull
            for b in range(width):
                entry = along * slopes[edge, a] * slopes[edge, b] + tension * (a == b)
                near, far = columns[first + b], columns[second + b]
                if 0 <= near <= one:
                    matrix[np.uint64(bases[np.uint64(one)] + near)] += entry
                if 0 <= far <= other:
                    matrix[np.uint64(bases[np.uint64(other)] + far)] += entry
                if one >= 0 and far >= 0:
                    matrix[np.uint64(bases[np.uint64(max(one, far))] + min(one, far))] -= entry


@kernel
def _add_curvature(
    distances: Distances, envelope: Envelope, rows: Rows, dim: int, step: Array, loads: Array
) -> None:
    """A step s across an edge of length ℓ lengthens it by s² / 2ℓ. Add the load that undoes it."""
    columns = envelope.columns
    for edge in range(len(rows.weights)):
        square = along = 0.0
        for a in range(dim):
            one = columns[np.uint32(rows.unknowns[edge, a])]
            other = columns[np.uint32(rows.unknowns[edge, dim + a])]
            move = (step[one] if one >= 0 else 0.0) - (step[other] if other >= 0 else 0.0)
            square, along = square + move * move, along + move * rows.slopes[edge, a]
        length = abs(distances.readings[edge] - rows.residuals[edge]) + 1e-9
        pull = rows.weights[edge] * max(square - along * along, 0.0) / (2 * length)
        for a in range(rows.slopes.shape[1]):
            column = columns[np.uint32(rows.unknowns[edge, a])]
            if column >= 0:
                loads[np.uint64(column)] -= pull * rows.slopes[edge, a]
