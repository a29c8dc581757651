"""A constant by which every reading is too long.

For a trial offset δ the points are fitted again. The weighted sum of the residuals is then half
the slope of χ² in δ, and the secant method finds its zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.checks.adjustment import Adjustment, refit
from edmstudio.checks.freedom import chance_of_gain
from edmstudio.checks.snooping import score, unknown_score
from edmstudio.geometry.alignment import best_motion
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

_SIGNIFICANCE = 3e-4
_LARGEST = 0.9
"""In median lengths."""


@dataclass(frozen=True, eq=False)
class Offset:
    adjustment: Adjustment
    """With the offset taken off the readings."""
    value: float
    cofactor: float
    drift: Array
    """How the points move as the offset grows."""

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.cofactor * self.adjustment.factor))

    @property
    def score(self) -> float:
        return score(self.adjustment) + unknown_score(self.adjustment, self.value) + 4.0

    @property
    def is_significant(self) -> bool:
        fit = self.adjustment
        if not fit.freedom or abs(self.value) < _bias_of(fit):
            return False
        known = fit.is_stated and fit.factor < 2
        gain = self.value**2 / self.cofactor
        chance = chance_of_gain(gain, 1, fit.tested_factor, 1e6 if known else fit.freedom)
        return chance < _SIGNIFICANCE


def hints_at_offset(adjustment: Adjustment) -> bool:
    """A test without a fit, which lets only the scale of the map take up an offset."""
    weights, fitted = adjustment.weights, adjustment.fitted
    stiffness = weights.sum() - (weights @ fitted) ** 2 / (weights @ fitted**2)
    if not stiffness > 0:
        return False
    stiffness *= adjustment.freedom / len(weights) / 2
    pull = abs(weights @ adjustment.residuals)
    return bool(
        pull
        > max(3 * np.sqrt(stiffness * adjustment.tested_factor), stiffness * _bias_of(adjustment))
    )


def estimate_offset(adjustment: Adjustment, workers: Workers) -> Steps[Offset | None]:
    """The offset that fits best, or None if the layout can take up any offset."""
    if adjustment.freedom < 1:
        return None
    lengths, total = adjustment.graph.lengths, adjustment.weights.sum()
    spread = float(np.sqrt(adjustment.factor * np.median(adjustment.variances)))
    probe = min(max(spread / 2, 1e-4), 0.03)

    def pull(fit: Adjustment) -> float:
        return float(fit.weights @ fit.residuals)

    value, fit = 0.0, replace(adjustment, extra_unknowns=1)
    for _ in range(12 if adjustment.is_small else 4):
        ahead = yield from refit(fit.with_lengths(lengths - value - probe), workers)
        stiffness = (pull(fit) - pull(ahead)) / probe
        if abs(stiffness) < 1e-7 * total:
            return None
        step = float(np.clip(pull(fit) / abs(stiffness), -0.2, 0.2))
        moved = ahead.positions
        if not len(fit.graph.anchor_nodes):
            moved = best_motion(moved, fit.positions)(moved)
        drift, value = (moved - fit.positions) / probe, value + step
        if abs(value) > _LARGEST:
            return None
        fit = replace(fit, positions=fit.positions + step * drift).with_lengths(lengths - value)
        fit = yield from refit(fit, workers)
        if step**2 * stiffness < 0.01 * fit.factor:
            break
    return Offset(fit, value, 1 / stiffness, drift) if stiffness > 0 else None


def _bias_of(adjustment: Adjustment) -> float:
    """Noise alone bends a fit by about σ² / d, which looks like an offset."""
    variance = adjustment.factor * float(np.median(adjustment.variances[::7]))
    return max(1.5 * variance, 0.15 * np.sqrt(variance))
