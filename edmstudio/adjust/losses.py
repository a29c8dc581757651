"""The robust losses: what a large residual costs, and the weight that it keeps.

| Loss | Used | Because |
|---|---|---|
| Student's | in starts and repairs | a rough layout has large residuals that are no blunders |
| redescending | in the search, and to score layouts | a blunder must not bend a layout unseen |
| one-sided Cauchy | in the last fit, if residuals lean long | blocked paths only ever read long |
"""

import numpy as np

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.jit import kernel

TAIL = 3.5
"""In standard deviations. Normal noise gets this far in one reading of 2,000."""

_LEAST_PULL = 0.01
"""What the grossest residual keeps, in standard deviations, so that no piece comes loose."""
_CAUCHY_LONG, _CAUCHY_SHORT = 1.0, 2.4
_STUDENT = 8.0


@kernel
def student_cost(residual: float, sigma: float) -> float:
    """Minus the log-likelihood."""
    return 0.5 * _STUDENT * np.log1p((residual / sigma) ** 2 / _STUDENT)


@kernel
def student_weight(residual: float, sigma: float) -> float:
    return 1.0 / (_STUDENT * sigma * sigma + residual * residual)


def redescending_discounts(sizes: Array, limit: float) -> Array:
    """Factors on the weights of residuals of these sizes, in standard deviations."""
    discounts, gross = np.ones(len(sizes)), np.flatnonzero(sizes > limit)
    discounts[gross] = np.maximum((limit / sizes[gross]) ** 4, _LEAST_PULL / sizes[gross])
    return discounts


def redescending_squares(squares: Array) -> Array:
    """What squared residuals count in χ². The array is changed in place."""
    gross = squares > TAIL**2
    squares[gross] = TAIL**2 * (1 + 0.5 * np.log(squares[gross] / TAIL**2))
    return squares


def one_sided_discounts(residuals: Array) -> Array:
    """Factors on the weights of residuals in standard deviations, which are positive if long."""
    return 1 / (1 + (residuals / np.where(residuals > 0, _CAUCHY_LONG, _CAUCHY_SHORT)) ** 2)
