"""Blunders among few readings, where one of them can hide another.

Readings are left out one at a time, with a new fit each time, and the explanations so found are
compared by their posterior odds. An explanation pays for its χ², for the choice of the readings
that it leaves out, and for their size. A stated noise may be wrong in scale, at a price.
"""

from dataclasses import replace
from math import lgamma, log, pi

import numpy as np

from edmstudio.checks.adjustment import TESTABLE, Adjustment, refit
from edmstudio.runtime.arrays import Indices
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import SERIAL

_BLUNDER = 7.0
"""−2 log of the prior odds of one more blunder, and of the density of its log size."""
_SHORT_BLUNDER = 1.0
"""A blocked path reads long, so a short blunder is less likely."""
_WRONG_SCALE = 10.0
_LUCK = 8.0
_HOPELESS = 9.0
_RIVAL = 4.0
_MOST_SHARE = 0.34


def score(adjustment: Adjustment) -> float:
    """−2 log of the posterior odds of an explanation, up to a constant: the lower, the better."""
    count, misses = len(adjustment.kept), adjustment.residuals[~adjustment.kept]
    choices = lgamma(count + 1) - lgamma(len(misses) + 1) - lgamma(count - len(misses) + 1)
    least = 9 * adjustment.tested_factor * adjustment.variances[~adjustment.kept]
    blunders = np.log(np.maximum(misses**2, least) / (2 * pi)) + _SHORT_BLUNDER * (misses < 0)
    return _misfit_score(adjustment) + 2 * choices + float(np.sum(blunders + _BLUNDER))


def unknown_score(adjustment: Adjustment, size: float) -> float:
    """What an explanation pays for one more unknown length, which came out at `size`."""
    least = 9 * adjustment.tested_factor * float(np.median(adjustment.variances[::7]))
    return log(max(size**2, least)) + 2.0


def _misfit_score(adjustment: Adjustment) -> float:
    freedom = max(adjustment.freedom, 1.0)
    chi_square = max(adjustment.chi_square, freedom * adjustment.least_factor)
    units = freedom * float(np.mean(np.log(adjustment.variances)))

    def at_any_scale(squares: float) -> float:
        return freedom * log(pi * squares) - 2 * lgamma(freedom / 2)

    if not adjustment.is_stated:
        # A very few residuals are often small by luck, far below any instrument's noise.
        return units + at_any_scale(chi_square) + _LUCK / freedom
    as_stated = chi_square + freedom * log(2 * pi)
    return units + min(as_stated, at_any_scale(max(chi_square, freedom)) + _WRONG_SCALE)


def snoop(start: Adjustment) -> Steps[list[Adjustment]]:
    """The best explanation, then any rivals that blame other readings and are about as likely.

    `start` keeps every reading. Its layout may be a robust one, which suggests whom to blame.
    """
    plain = yield from refit(start, SERIAL)
    most = int(min(plain.freedom - 1, _MOST_SHARE * len(plain.kept)))
    tried = {b"": (score(plain), plain)}

    def attempt(source: Adjustment, edges: Indices) -> Steps[tuple[float, Adjustment]]:
        kept = source.kept.copy()
        kept[edges] = False
        key = np.flatnonzero(~kept).tobytes()
        if key not in tried:
            fit = yield from refit(replace(source, kept=kept), SERIAL)
            # A reading that nothing else checks can be no blunder.
            checked = fit.freedom == plain.freedom - np.sum(~kept) >= 1
            tried[key] = score(fit) if checked else np.inf, fit
        return tried[key]

    suspects = _suspects(plain, start.residuals / np.sqrt(start.variances))
    current = plain
    for count in range(1, most + 1):
        outcomes = [(yield from attempt(start, suspects[:count]))]
        breadth = len(plain.kept) if len(plain.kept) <= 12 else 2
        for edge in _suspects(current, current.deviates)[:breadth]:
            outcomes.append((yield from attempt(current, edge)))
        latest, current = min(outcomes, key=lambda outcome: outcome[0])
        if count >= 2 and latest > min(value for value, _ in tried.values()) + _HOPELESS:
            break
    ranked = sorted(tried.values(), key=lambda outcome: outcome[0])
    least, best = ranked[0]
    # A reading that was blamed early on may fit again once the real blunders are out.
    for edge in np.flatnonzero(~best.kept):
        fit = yield from refit(
            replace(best, kept=best.kept | (np.arange(len(best.kept)) == edge)), SERIAL
        )
        if score(fit) < least:
            least, best = score(fit), fit
    rivals = [
        fit for value, fit in ranked[1:] if value < least + _RIVAL and (fit.kept & ~best.kept).any()
    ]
    return [best, *rivals]


def _suspects(adjustment: Adjustment, deviates: np.ndarray) -> Indices:
    """The kept edges that others check, the worst first."""
    checked = adjustment.kept & (adjustment.redundancies > TESTABLE / 5)
    edges = np.flatnonzero(checked & ~adjustment.evidence.trusted)
    return edges[np.argsort(-np.abs(deviates[edges]), kind="stable")]
