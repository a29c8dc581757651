"""A compiled least-squares descent for small layouts: patches, regions and small networks."""

import numpy as np

from edmstudio.geometry.small_matrices import principal_frame
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

PENALTIES = np.array([0.0, 0.002, 0.008, 0.03, 0.12, 0.5])
"""The rising pressure under which `flatten` works best."""

_MEMORY = 5


@kernel
def _stress(
    first: Indices, second: Indices, lengths: Array, weights: Array, points: Array, width: int,
    dim: int, squeeze: Array, gradient: Array,
) -> float:  # fmt: skip
    """Half the weighted squares of the flattened layout `points`, and their gradient."""
    gradient[:] = 0.0
    total = 0.0
    stride, one = np.uint64(width), np.uint64(1)
    for edge in range(len(first)):
        i, j = np.uint64(first[edge]) * stride, np.uint64(second[edge]) * stride
        dx, dy = points[i] - points[j], points[i + one] - points[j + one]
        square = dx * dx + dy * dy + 1e-200
        for axis in range(np.uint64(2), stride):
            square += (points[i + axis] - points[j + axis]) ** 2
        if lengths[edge] < 0 and square >= lengths[edge] ** 2:
            continue
        length = np.sqrt(square)
        residual = length - abs(lengths[edge])
        total += weights[edge] * residual * residual
        pull = weights[edge] * residual / length
        gradient[i] += pull * dx
        gradient[j] -= pull * dx
        gradient[i + one] += pull * dy
        gradient[j + one] -= pull * dy
        for axis in range(np.uint64(2), stride):
            force = pull * (points[i + axis] - points[j + axis])
            gradient[i + axis] += force
            gradient[j + axis] -= force
    for axis in range(dim, width):
        for node in range(len(squeeze)):
            total += squeeze[node] * points[node * width + axis] ** 2
            gradient[node * width + axis] += squeeze[node] * points[node * width + axis]
    return 0.5 * total


@kernel
def descend(
    first: Indices, second: Indices, lengths: Array, weights: Array, positions: Array, held: Mask,
    dim: int, penalty: float, most_steps: int, tolerance: float,
) -> float:  # fmt: skip
    """Lower Σ weights × (length − reading)² in place by L-BFGS, and return that sum.

    A negative reading −b only asks that its pair lie at least b apart. Columns of `positions`
    beyond `dim` are pressed towards 0 by `penalty` times each node's own stiffness. It stops when
    a step gains less than the share `tolerance` of the sum.
    """
    count, width = positions.shape
    size = count * width
    points = positions.reshape(size)
    squeeze, scales = np.zeros(count), np.empty(size)
    for edge in range(len(first)):
        share = weights[edge] if lengths[edge] > 0 else 0.1 * weights[edge]
        squeeze[first[edge]] += share
        squeeze[second[edge]] += share
    for node in range(count):
        for axis in range(width):
            stiffness = squeeze[node] * (1.0 if axis < dim else 1.0 + 2.0 * penalty)
            scales[node * width + axis] = 0.0 if held[node] or stiffness == 0 else 1.0 / stiffness
        squeeze[node] *= penalty
    gradient, trial, trial_gradient = np.empty(size), np.empty(size), np.empty(size)
    shifts, swings = np.empty((_MEMORY, size)), np.empty((_MEMORY, size))
    direction, curvatures, shares = np.empty(size), np.empty(_MEMORY), np.empty(_MEMORY)
    cost = _stress(first, second, lengths, weights, points, width, dim, squeeze, gradient)
    stored, stretch = 0, 1.0
    for _ in range(most_steps):
        for k in range(size):
            direction[k] = -gradient[k]
        oldest = max(0, stored - _MEMORY)
        for age in range(stored - 1, oldest - 1, -1):
            row, share = age % _MEMORY, 0.0
            for k in range(size):
                share += shifts[row, k] * direction[k]
            share /= curvatures[row]
            shares[row] = share
            for k in range(size):
                direction[k] -= share * swings[row, k]
        for k in range(size):
            direction[k] *= stretch * scales[k]
        for age in range(oldest, stored):
            row, share = age % _MEMORY, 0.0
            for k in range(size):
                share += swings[row, k] * direction[k]
            share = shares[row] - share / curvatures[row]
            for k in range(size):
                direction[k] += share * shifts[row, k]
        slope = 0.0
        for k in range(size):
            slope += direction[k] * gradient[k]
        if not -slope > tolerance * cost + 1e-28:
            break
        step, trial_cost = 1.0, cost
        while step > 1e-6:
            for k in range(size):
                trial[k] = points[k] + step * direction[k]
            trial_cost = _stress(
                first, second, lengths, weights, trial, width, dim, squeeze, trial_gradient
            )
            if trial_cost <= cost + 1e-4 * step * slope:
                break
            step *= 0.3
        if not trial_cost < cost:
            break
        row, curvature, spread = stored % _MEMORY, 0.0, 0.0
        for k in range(size):
            shifts[row, k], swings[row, k] = trial[k] - points[k], trial_gradient[k] - gradient[k]
            curvature += shifts[row, k] * swings[row, k]
            spread += scales[k] * swings[row, k] ** 2
            points[k], gradient[k] = trial[k], trial_gradient[k]
        cost = trial_cost
        if curvature > 0:
            curvatures[row], stretch = curvature, curvature / spread
            stored += 1
        else:
            stored = 0
    return 2.0 * cost


@kernel
def turn_to_principal_axes(positions: Array) -> None:
    """Centre a layout in place and turn it, so that its last columns are its thinnest."""
    centre, _, axes = principal_frame(positions)
    width = positions.shape[1]
    point = np.empty(width)
    for node in range(len(positions)):
        for axis in range(width):
            point[axis] = positions[node, axis] - centre[axis]
            positions[node, axis] = 0.0
        for axis in range(width):
            for other in range(width):
                positions[node, axis] += point[other] * axes[other, axis]


@kernel
def flatten(
    first: Indices, second: Indices, lengths: Array, weights: Array, positions: Array, held: Mask,
    dim: int, penalties: Array, most_steps: int,
) -> None:  # fmt: skip
    """Press a layout with spare dimensions into its first `dim`, under each penalty in turn.

    In the spare dimensions a folded part can swing round, where in `dim` it would be stuck.
    """
    is_free = True
    for fixed in held:
        is_free &= not fixed
    for penalty in penalties:
        if is_free:
            turn_to_principal_axes(positions)
        descend(first, second, lengths, weights, positions, held, dim, penalty, most_steps, 1e-4)
