"""What the ellipses allow for errors that the residuals cannot show.

Least squares takes every reading's error to be its own. Real errors go with the device, its
direction and the length, and the part of them that looks like a shift of the point leaves no
residual. A bias that does show is the sign of that, so the allowance is made only then.
"""

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import Datum
from edmstudio.runtime.arrays import Array

_SHARED = 0.1
"""The correlation between the errors of one point's readings. With k readings the variance is
1 + k times this larger than for independent ones (the design effect)."""
_MOST_BIAS = 2.0
"""Bias that was found counts once more as unseen noise, up to this many times the noise's variance.
Both figures are set by the benchmark `field`."""
_COARSE = 0.15
"""Noise of this share of the median length. Ranges from signal strength have about twice that."""


def with_allowance(cofactors: Array, fit: Adjustment, best: Adjustment, datum: Datum) -> Array:
    """The cofactors of `fit`, if `best` is the adjustment with the terms that the readings show.

    Where the user chose other terms, the difference between the two counts as error too.
    """
    graph = fit.graph
    bias = np.mean((graph.lengths - best.corrected) ** 2) / (best.factor * best.typical_variance)
    widening = 1 + min(bias, _MOST_BIAS) + _SHARED * graph.at_nodes(fit.kept)
    cofactors = cofactors * np.where(graph.control.complete, 1.0, widening)[:, None, None]
    if best is not fit:
        unseen = 0.0 if fit.priors.scale or graph.control.in_plan else best.priors.scale
        plan = fit.positions * ~graph.control.known
        for moves in ((fit.positions - best.positions) / np.sqrt(fit.factor), unseen * plan):
            moves = datum.taken_out(moves)
            cofactors += moves[:, :, None] * moves[:, None, :]
    return cofactors


def is_unreliable(fit: Adjustment) -> bool:
    """Whether the errors are coarse and not independent normal ones, so that no ellipse holds."""
    is_coarse = fit.factor * fit.typical_variance > _COARSE**2
    return bool(is_coarse and (fit.has_terms or np.ndim(fit.discounts)))
