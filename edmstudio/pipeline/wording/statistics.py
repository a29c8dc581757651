"""A surveyor's two tests in words: that of the variance factor, and that of each residual."""

import re
from collections.abc import Iterator

import numpy as np

from edmstudio.checks.findings import Finding
from edmstudio.pipeline.phrases import agreeing, counted, named_readings, quantity
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.facts import Facts
from edmstudio.pipeline.wording.lengths import length
from edmstudio.runtime.arrays import Mask

_ROUNDING = 1e-6
"""In median lengths. Smaller residuals are those of arithmetic, whatever their proportions."""
_KEPT = re.compile(r"[\d,]+ readings? stands? out")


def passes_variance_test(result: Result) -> bool | None:
    """None if there is nothing to test."""
    from edmstudio.adjust.confidence import factor_bounds

    if result.noise is not None or not result.freedom >= 1:
        return None
    low, high = factor_bounds(result.freedom)
    return low <= result.variance_factor <= high


def variance_test(result: Result) -> str:
    """The variance factor, its degrees of freedom and its two-sided χ² test at 5%."""
    from edmstudio.adjust.confidence import factor_bounds

    freedom, factor = result.freedom, result.variance_factor
    if np.isnan(freedom) and np.isfinite(factor):
        return f"The variance factor is {quantity(factor, None)}. Run again for its test."
    if not freedom >= 1:
        return "With no degree of freedom, the variance factor and its test are unknown."
    degrees = f"{freedom:,.1f}".removesuffix(".0")
    degrees += f" {agreeing(round(freedom), 'degree', 'degrees')} of freedom"
    if result.noise is not None:
        return (
            f"No noise was stated, so it was estimated, from {degrees}. That makes the variance "
            "factor 1, and leaves nothing for a χ² test."
        )
    low, high = factor_bounds(freedom)
    outcome = "passes the χ² test: the residuals agree with the stated noise"
    if not passes_variance_test(result):
        outcome = (
            f"fails the χ² test: the residuals are {quantity(factor**0.5, None, 2)} times the "
            "stated noise, so that is too "
            + ("large" if factor < low else "small, or a reading or an anchor is wrong")
        )
    return (
        f"The variance factor is {quantity(factor, None)}, on {degrees}. It {outcome}. "
        f"The test, at 5%, passes from {quantity(low, None, 2)} to {quantity(high, None)}."
    )


def stands_out(finding: Finding) -> bool:
    """Whether this is the remark of `on_residuals`. Its worst reading comes first."""
    return bool(_KEPT.match(finding.message))


def standing_out(result: Result) -> Mask:
    """The readings that this remark names."""
    named = np.zeros(len(result.residuals), dtype=bool)
    for finding in result.findings:
        if stands_out(finding):
            named[finding.readings] = True
    return named


def on_residuals(result: Result, facts: Facts) -> Iterator[Finding]:
    from edmstudio.adjust.confidence import standardized_limit

    network, sizes = result.network, np.abs(result.standardized)
    tested = np.isfinite(sizes) & ~result.rejected
    if not tested.any() or len(facts.folded) or not result.options.adjusts:
        return
    limit = standardized_limit(result.freedom, int(tested.sum()))
    rounding = max(facts.resolution, _ROUNDING * np.median(network.distances[:1000]))
    rows = np.flatnonzero(tested & (sizes > limit) & (np.abs(result.residuals) > rounding))
    if not len(rows):
        return
    rows, count = rows[np.argsort(-sizes[rows], kind="stable")], len(rows)
    miss = result.residuals[rows[0]]
    yield Finding(
        None,
        f"{counted(count, 'reading')} {agreeing(count, 'stands', 'stand')} out, but "
        f"{agreeing(count, 'was', 'were')} kept: {named_readings(network, rows)}. "
        f"{agreeing(count, 'It', 'The worst')} is {length(network, abs(miss))} too "
        f"{'long' if miss > 0 else 'short'}, a standardized residual of {sizes[rows[0]]:.2f} "
        f"where chance seldom gives over {limit:.2f}.",
        f"Measure {agreeing(count, 'it', 'them')} again, or switch "
        f"{agreeing(count, 'it', 'them')} off to see how far the points move.",
        np.unique(network.pairs[rows]),
        rows,
    )
