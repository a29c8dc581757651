"""What few degrees of freedom do to a statement of confidence."""

import numpy as np
from scipy import special

LITTLE_REDUNDANCY = 10

DETECTABLE = 4.13
"""In standard deviations: the shift that a two-sided test at 0.1% finds four times in five."""
_OUTLIER_TEST = 0.001

_CONFIDENCE = 0.95


def ellipse_scale(dim: int, freedom: float) -> float:
    """Standard deviations times this give the 95% ellipse: by F, or by χ² if `freedom` is 0."""
    if freedom < 1:
        return float(np.sqrt(special.chdtri(dim, 1 - _CONFIDENCE)))
    return float(np.sqrt(dim * special.fdtri(dim, freedom, _CONFIDENCE)))


def factor_bounds(freedom: float) -> tuple[float, float]:
    """Between these lie 95% of the variance factors, if the stated noise is right."""
    low, high = special.chdtri(freedom, [(1 + _CONFIDENCE) / 2, (1 - _CONFIDENCE) / 2]) / freedom
    return float(low), float(high)


def standardized_limit(freedom: float, count: int) -> float:
    """The size that one of `count` standardized residuals seldom reaches (Pope's τ test).

    The test is at 0.1%, and stricter where that would single out a reading in every 20th network.
    """
    if freedom < 2:
        return np.inf
    student = special.stdtrit(freedom - 1, min(_OUTLIER_TEST, (1 - _CONFIDENCE) / count) / 2) ** 2
    return float(np.sqrt(freedom * student / (freedom - 1 + student)))


def exceeds_noise(chi_square: float, freedom: float) -> bool:
    """Whether residuals are over twice the size of the stated noise, and not by chance."""
    freedom = max(freedom, 1.0)
    return bool(chi_square > 4 * freedom and special.chdtrc(freedom, chi_square) < 1e-4)


def too_good(chi_square: float, freedom: float) -> bool:
    """Whether a few residuals are so far below the stated noise that they cannot measure it."""
    return bool(1 <= freedom < LITTLE_REDUNDANCY and special.chdtr(freedom, chi_square) < 0.025)


def cautious_factor(chi_square: float, freedom: float) -> float:
    """A variance factor that the true one exceeds in one case of five."""
    return float(chi_square / special.chdtri(freedom, 0.8))


def chance_of_gain(gain: float, unknowns: float, factor: float, freedom: float) -> float:
    """How often χ² falls by `gain` for more `unknowns` by chance alone (the F test).

    `factor` is the variance factor after the fall, which has `freedom` degrees of freedom.
    """
    return float(special.fdtrc(unknowns, freedom, max(gain, 0.0) / unknowns / factor))
