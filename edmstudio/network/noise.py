"""The noise of a reading, as a function of the distance."""

from dataclasses import dataclass

import numpy as np

from edmstudio.runtime.arrays import Array

SHORTEST_KNEE = 0.05
"""No reading counts as better than one of this share of the median length."""

_KNEES = SHORTEST_KNEE * 2.0 ** np.arange(7)
_HEDGE = 4
HEDGED_KNEE = float(_KNEES[_HEDGE])
HEDGE_BONUS = 1.5
"""The deviance by which constant noise must beat the hedge, which is never far wrong."""
_SAMPLE = 20_000
_FEWEST_READINGS = 20


@dataclass(frozen=True)
class NoiseModel:
    """σ² = absolute² + (relative × distance)²."""

    absolute: float = 0.0
    relative: float = 0.0

    def variances(self, lengths: Array) -> Array:
        return self.absolute**2 + (self.relative * lengths) ** 2


def estimate_noise(residuals: Array, lengths: Array) -> NoiseModel:
    """The model that best explains residuals at their fitted lengths, by Gaussian likelihood.

    The shape of the model is its knee, the length at which both parts are equal. Purely absolute
    or purely relative noise wins unless a mixture is clearly better. Where the residuals cannot
    tell the two apart, a knee near the median loses little whichever is true. The scale is that
    of the residuals: it is not corrected for the degrees of freedom that the fit used up.
    """
    stride = 1 + len(residuals) // _SAMPLE
    squares, lengths = residuals[::stride] ** 2, lengths[::stride]
    count = len(squares)
    absolute = NoiseModel(float(np.sqrt(squares.mean())) if count else 0.0)
    if count < _FEWEST_READINGS or absolute.absolute == 0 or not np.median(lengths) > 0:
        return absolute
    knees = _KNEES * np.median(lengths)
    shapes = lengths**2 + knees[:, None] ** 2
    scales = np.mean(squares / shapes, axis=1)
    deviances = count * np.log(scales) + np.log(shapes).sum(axis=1)
    deviances[0] -= 2 + 0.004 * count
    best = int(np.argmin(deviances))
    constant = count * np.log(squares.mean()) - 0.004 * count
    if constant - 4 <= deviances[best]:
        if constant + HEDGE_BONUS <= deviances[_HEDGE]:
            return absolute
        best = _HEDGE
    relative = float(np.sqrt(scales[best]))
    return NoiseModel(relative * float(knees[best]), relative)
