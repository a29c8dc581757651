"""Blunders among few readings, where one of them can hide another.

Readings are left out one at a time, with a new fit each time (data snooping), and the explanations
so found are compared by their odds.
"""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import TESTABLE, Adjustment
from edmstudio.adjust.fit import fit
from edmstudio.checks.evidence import deviance, most_gained
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Steps

_HOPELESS = 9.0
_RIVAL = 4.0
_MOST_SHARE = 0.34


def snoop(start: Adjustment) -> Steps[list[Adjustment]]:
    """The best explanation, then any rivals that blame other readings and are about as likely.

    `start` keeps every reading. Its layout may be a robust one, which suggests whom to blame.
    """
    plain = yield from fit(start)
    most = int(min(plain.degrees_of_freedom - 1, _MOST_SHARE * len(plain.kept)))
    while most > 0 and most_gained(plain, most) < -_RIVAL:
        most -= 1
    if most <= 0:
        return [plain]
    tried = {b"": (deviance(plain), plain)}

    def attempt(source: Adjustment, edges: Indices) -> Steps[tuple[float, Adjustment]]:
        kept = source.kept.copy()
        kept[edges] = False
        key = np.flatnonzero(~kept).tobytes()
        if key not in tried:
            other = yield from fit(replace(source, kept=kept))
            # A reading that nothing else checks can be no blunder.
            checked = other.spare == plain.spare - np.sum(~kept) >= 1
            tried[key] = deviance(other) if checked else np.inf, other
        return tried[key]

    suspects = _suspects(plain, start.residuals / np.sqrt(start.variances))
    current = plain
    for count in range(1, most + 1):
        outcomes = [(yield from attempt(start, suspects[:count]))]
        breadth = len(plain.kept) if len(plain.kept) <= 12 else 2
        for edge in _suspects(current, current.standardized)[:breadth]:
            outcomes.append((yield from attempt(current, edge)))
        latest, current = min(outcomes, key=lambda outcome: outcome[0])
        if count >= 2 and latest > min(value for value, _ in tried.values()) + _HOPELESS:
            break
    ranked = sorted(tried.values(), key=lambda outcome: outcome[0])
    least, best = ranked[0]
    # A reading that was blamed early on may fit again once the real blunders are out.
    for edge in np.flatnonzero(~best.kept):
        other = yield from fit(replace(best, kept=best.kept | (np.arange(len(best.kept)) == edge)))
        if (value := deviance(other)) < least:
            least, best = value, other
    rivals = [
        other
        for value, other in ranked[1:]
        if value < least + _RIVAL and (other.kept & ~best.kept).any()
    ]
    return [best, *rivals]


def _suspects(adjustment: Adjustment, residuals: Array) -> Indices:
    """The kept edges that others check, the worst first."""
    checked = adjustment.kept & (adjustment.redundancies > TESTABLE / 5)
    edges = np.flatnonzero(checked & np.logical_not(adjustment.trusted))
    return edges[np.argsort(-np.abs(residuals[edges]), kind="stable")]
