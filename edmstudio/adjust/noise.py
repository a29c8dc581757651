"""The estimate of the noise from residuals: its size, and how it grows with the length.

The shape of σ² = absolute² + (relative × length)² is its knee, the length at which both parts are
equal. Purely absolute or purely relative noise wins unless a mixture is clearly better. Where the
residuals cannot tell them apart, a knee near the median length loses little whichever is true.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from edmstudio.adjust.adjustment import TESTABLE, Adjustment
from edmstudio.adjust.confidence import LITTLE_REDUNDANCY
from edmstudio.adjust.unknowns import OFFSET, SCALE, Priors, parted
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import median

SHORTEST_KNEE = 0.05
"""No reading is estimated as better than one of this share of the median length."""
SAMPLE = 20_000
"""More readings than this would not improve an estimate."""

MEDIAN_TO_SIGMA = 1.4826
"""The standard deviation of normal errors over their median size."""

_KNEES = SHORTEST_KNEE * 2.0 ** np.arange(7)
_HEDGE = 4
_HEDGE_BONUS = 1.5
"""The deviance by which constant noise must beat the hedge, which is never far wrong."""
_FEWEST_READINGS = 20
_CONFIRMING, _FEEDBACK = 5_000, 0.7
"""With more readings, and a greater mean redundancy number, weights no longer sway the estimate."""
_UNKNOWN = NoiseModel(0.01)
"""Stands in where no reading is checked by others. It is never reported."""
_UNSEEN_SCALE = 0.03
"""The most that is allowed for a scale which does not show. Radios are within a few per cent."""
_PRIORS = 0.2, 1e4
"""The least and the greatest prior of a term, in standard deviations of a reading."""
_REFUTED = 1e-3
"""The chance below which residuals refute the size of the stated noise."""


def robust_spread(sizes: Array) -> float:
    """The standard deviation of normal residuals of these sizes, in spite of outliers."""
    if not len(sizes):
        return 0.0
    spread = MEDIAN_TO_SIGMA * median(sizes) + 1e-3 * float(sizes.mean())
    for _ in range(3):
        spread = 1.014 * float(np.sqrt(np.mean(sizes[sizes <= 3 * spread] ** 2)))
    return spread


def likeliest_noise(residuals: Array, lengths: Array) -> NoiseModel:
    """The model that best explains residuals at their fitted lengths, by Gaussian likelihood."""
    squares, count = residuals**2, len(residuals)
    absolute = NoiseModel(float(np.sqrt(squares.mean())) if count else 0.0)
    if count < _FEWEST_READINGS or absolute.absolute == 0 or not (usual := median(lengths)) > 0:
        return absolute
    knees = _KNEES * usual
    shapes = lengths**2 + knees[:, None] ** 2
    scales = np.mean(squares / shapes, axis=1)
    deviances = count * np.log(scales) + np.log(shapes).sum(axis=1)
    deviances[0] -= 2 + 0.004 * count
    best = int(np.argmin(deviances))
    constant = count * np.log(squares.mean()) - 0.004 * count
    if constant - 4 <= deviances[best]:
        if constant + _HEDGE_BONUS <= deviances[_HEDGE]:
            return absolute
        best = _HEDGE
    relative = float(np.sqrt(scales[best]))
    return NoiseModel(relative * float(knees[best]), relative)


def with_noise_estimated(fit: Adjustment, among: Mask, classical: bool = False) -> Adjustment:
    """With the noise that the standardized residuals of some readings show, and the priors
    that the calibration terms show.

    A stated noise stays. But if they refute its size, the control is weighed against the true size
    (a variance component), unless the adjustment is to be `classical`.
    """
    estimated = _of_readings(fit, among, classical)
    return replace(estimated, priors=_priors(fit, estimated)) if any(fit.priors) else estimated


def _priors(fit: Adjustment, estimated: Adjustment) -> Priors:
    """The size of each kind of term, from those that the readings fix (MacKay's update).

    Offset and scale share theirs. So an offset that shows opens a scale that cannot show, as in a
    network without anchors, and the ellipses allow for it.
    """
    terms, shares = parted(fit.vector, fit.graph.dim)[1], fit.term_shares
    delays, common = (
        np.sqrt(np.sum(terms[rows] ** 2) / (shares[rows].sum() + 1e-9))
        for rows in (slice(OFFSET), slice(OFFSET, None))
    )
    scale = min(common, max(2 * abs(terms[SCALE]), _UNSEEN_SCALE))
    sizes = np.array([common, scale, delays]) / np.sqrt(fit.tested_factor if fit.is_stated else 1.0)
    sigma = np.sqrt(estimated.typical_variance)
    return Priors(
        *np.clip(sizes, _PRIORS[0] * sigma, _PRIORS[1] * sigma) * np.not_equal(fit.priors, 0)
    )


def _of_readings(fit: Adjustment, among: Mask, classical: bool) -> Adjustment:
    if fit.is_stated and (classical or not fit.graph.control.weighted.any()):
        return fit
    rows = np.arange(0, len(among), 1 + len(among) // SAMPLE)
    rows = rows[among[rows] & (fit.redundancies[rows] > TESTABLE)]
    if fit.is_stated:
        count = float(fit.redundancies[rows].sum())
        squares = float(np.sum(fit.residuals[rows] ** 2 / fit.variances[rows]))
        chance = special.chdtr(max(count, 1.0), squares)
        if chance < 1 - _REFUTED and (chance > _REFUTED or count < LITTLE_REDUNDANCY):
            return replace(fit, spread=1.0)
        return replace(fit, spread=max(squares / max(count, 1.0), fit.least_factor) ** 0.5)
    noise = likeliest_noise(fit.standardized[rows] * np.sqrt(fit.variances[rows]), fit.fitted[rows])
    if not len(rows):
        noise = fit.noise if fit.graph.control.weighted.any() and fit.spare else _UNKNOWN
    elif noise.absolute + noise.relative < fit.finest:
        noise = NoiseModel(fit.finest)
    elif noise.relative and (len(rows) < _CONFIRMING or fit.redundancies[rows].mean() < _FEEDBACK):
        noise = _confirmed(fit, noise, rows[:: 1 + len(rows) // _CONFIRMING])
    return replace(fit, noise=noise)


def _confirmed(fit: Adjustment, noise: NoiseModel, rows: Indices) -> NoiseModel:
    """Noise that grows with length confirms itself: short readings get the weight to be fitted
    closely. So it must also predict each reading from the others better than a constant does.
    """
    shares, lengths = fit.redundancies[rows], fit.fitted[rows]
    misses = fit.residuals[rows] / shares
    doubts = fit.variances[rows] * (1 - shares) / shares * np.mean(fit.standardized[rows] ** 2)
    own = noise.variances(lengths)
    scales = 1.3 ** np.arange(-8, 6)[:, None] * np.mean(own)
    knee = float(median(lengths) * _KNEES[_HEDGE])
    half = lengths**2 + knee**2
    constant, hedged, growing = (
        np.sum(misses**2 / (total := doubts + scales * shape) + np.log(total), axis=1)
        for shape in (1.0, half / np.mean(half), own / np.mean(own))
    )
    if growing.min() < constant.min() - 5:
        return noise
    if hedged.min() < constant.min() + _HEDGE_BONUS:
        relative = float(np.sqrt(scales[np.argmin(hedged), 0] / np.mean(half)))
        return NoiseModel(relative * knee, relative)
    return NoiseModel(float(np.sqrt(scales[np.argmin(constant), 0])))
