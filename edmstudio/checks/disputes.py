"""Pairs whose two sides disagree, such as A to B and B to A. The other readings decide."""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.fit import fit
from edmstudio.adjust.noise import with_noise_estimated
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

_DISAGREEMENT = 3.0
_LITTLE = 1e-6


def settle_disputes(
    adjustment: Adjustment, gaps: Array, workers: Workers
) -> Steps[tuple[Adjustment, Mask]]:
    """Give each disputed edge the side that the rest of the network supports.

    Also returns the edges for which it supports neither side more than the other.
    """
    disputed = gaps > 0
    without = adjustment
    for _ in range(2):
        if not disputed.any():
            return adjustment, disputed
        discounts = np.where(disputed, _LITTLE, adjustment.discounts)
        without = yield from fit(replace(without, discounts=discounts), workers)
        others = replace(without, kept=without.kept & ~disputed)
        others = with_noise_estimated(others, others.kept)
        noise = np.sqrt(others.tested_factor * others.variances)
        if others.spare < 1 and not others.is_stated:
            noise = 0.005 * adjustment.graph.lengths
        disputed = gaps > _DISAGREEMENT * noise
    if not disputed.any():
        return adjustment, disputed
    doubt = np.sqrt(noise**2 + others.tested_factor * others.cofactors)
    decided = disputed & (gaps > 2 * doubt) & (np.abs(others.residuals) > gaps / 2)
    lengths = adjustment.graph.lengths - decided * np.sign(others.residuals) * gaps
    return others.with_all_edges().with_lengths(lengths), disputed & ~decided
