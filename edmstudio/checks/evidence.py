"""The odds of an explanation of the misfit: blunders, a wrong anchor, or a calibration.

Explanations differ in their observations and unknowns, so a χ² cannot compare them. Each pays for
its misfit, for the choice of the readings that it leaves out, for their size, and for any unknowns
that it adds. A stated noise may be wrong in scale, at a price.
"""

from dataclasses import replace
from math import lgamma, log, pi

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.direct import DirectNormals
from edmstudio.adjust.unknowns import Priors
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import finish

_BLUNDER = 7.0
"""−2 log of the prior odds of one more blunder, and of the density of its log size."""
_SHORT_BLUNDER = 1.0
"""A blocked path reads long, so a short blunder is less likely."""
_WRONG_SCALE = 10.0
_LUCK = 8.0
"""A very few residuals are often small by luck, far below any instrument's noise."""


def deviance(fit: Adjustment) -> float:
    """−2 log of the posterior odds of an explanation, up to a constant: the lower, the better."""
    total = _of_misfit(fit) + _of_terms(fit)
    if fit.kept.all():
        return total
    variances = fit.tested_factor * fit.variances[~fit.kept]
    return total + _of_blunders(len(fit.kept), fit.residuals[~fit.kept], variances)


def most_gained(fit: Adjustment, blunders: int = 0) -> float:
    """A bound on what other explanations with so many blunders take off the deviance.

    There is one only where the noise is stated, since then nothing fits better than a χ² of 0.
    """
    if not fit.is_stated or fit.has_terms or not fit.kept.all():
        return np.inf
    least = np.sort(fit.variances)[:blunders]
    spared = blunders * (log(2 * pi) + float(np.log(fit.variances).mean()))
    return fit.chi_square + spared - _of_blunders(len(fit.kept), np.zeros(blunders), least)


def price_of_unknown(fit: Adjustment, size: float) -> float:
    """What an explanation pays for one more unknown length, which came out at `size`."""
    return log(max(size**2, 9 * fit.tested_factor * fit.typical_variance)) + 2.0


def _of_blunders(count: int, misses: Array, variances: Array) -> float:
    choices = lgamma(count + 1) - lgamma(len(misses) + 1) - lgamma(count - len(misses) + 1)
    sizes = np.log(np.maximum(misses**2, 9 * variances) / (2 * pi))
    return 2 * choices + float(np.sum(sizes + _SHORT_BLUNDER * (misses < 0) + _BLUNDER))


def _of_misfit(fit: Adjustment) -> float:
    count = max(fit.spare, 1)
    chi_square = max(fit.chi_square + fit.direct_squares[1], count * fit.least_factor)
    units = count * float(np.mean(np.log(fit.variances)))

    def at_any_scale(squares: float) -> float:
        return count * log(pi * squares) - 2 * lgamma(count / 2)

    if not fit.is_stated:
        return units + at_any_scale(chi_square) + _LUCK / max(fit.degrees_of_freedom, 1.0)
    as_stated = chi_square + count * log(2 * pi)
    return units + min(as_stated, at_any_scale(max(chi_square, count)) + _WRONG_SCALE)


def _of_terms(fit: Adjustment) -> float:
    """Occam's factor: how much narrower the readings make the calibration terms than the priors."""
    if not any(fit.priors):
        return 0.0
    priors = fit.priors.of_terms(fit.graph)
    if not fit.is_cheap:
        return float(np.log1p(priors**2 * fit.term_stiffness() * fit.redundancies.mean()).sum())
    free, held = (
        finish(
            DirectNormals(each.envelope, each.unknowns, fit.graph.dim).run(fit.rows(), invert=False)
        )
        for each in (fit, replace(fit, priors=Priors()))
    )
    return free.log_determinant() - held.log_determinant() + 2 * np.log(priors[priors > 0]).sum()
