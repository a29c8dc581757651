"""The one score by which two layouts are compared: −2 log of their likelihood, so a χ²."""

from functools import cached_property

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.losses import redescending_squares
from edmstudio.adjust.unknowns import parted
from edmstudio.runtime.arrays import Array

ABOUT_AS_WELL = 10.0
"""The rise in χ² up to which another layout counts: at worst, 1 true layout in 1,300 rises more."""

_REJECTED = 16.0
"""The most that a rejected reading adds. So it counts for a layout if such readings fit it."""


class Score:
    """Scores layouts by the observations and weights of `fit`, at the variance factor `factor`.

    The pairs that were not measured add `RangeEvidence.cost`, where they may speak.
    """

    def __init__(self, fit: Adjustment, factor: float, robust: bool = False) -> None:
        self.fit, self.factor, self.robust = fit, factor, robust

    def misfit(self, positions: Array) -> float:
        fit, graph = self.fit, self.fit.graph
        fitted = graph.fitted_lengths(positions)
        # Halfway between length and reading, the variance favours neither a small map nor a large.
        variances = fit.variances_at(0.5 * (fitted + fit.corrected))
        squares = (fit.corrected - fitted) ** 2 / (variances * self.factor)
        squares = np.where(fit.kept, squares * fit.discounts, np.minimum(squares, _REJECTED))
        total = float(np.sum(redescending_squares(squares) if self.robust else squares))
        if graph.control.weighted.any():
            springs = parted(fit.unknowns.weights, graph.dim)[0]
            total += (
                np.vdot(springs, (graph.control.imposed(positions) - positions) ** 2) / self.factor
            )
        return total

    def rise(self, positions: Array) -> float:
        """How much worse another layout fits than the adjusted one."""
        return self.misfit(positions) - self._own

    @cached_property
    def _own(self) -> float:
        return self.misfit(self.fit.positions)
