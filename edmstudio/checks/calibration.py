"""Self-calibration: a common offset, a scale and a delay for each device.

They are further unknowns of the adjustment, each with a prior of zero whose size is estimated like
the noise. Unless the user names them, they are applied only where the evidence is strong.
"""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import TESTABLE, Adjustment
from edmstudio.adjust.covariance.local import pull_gains
from edmstudio.adjust.fit import fit
from edmstudio.adjust.noise import with_noise_estimated
from edmstudio.adjust.unknowns import SCALE, Priors
from edmstudio.checks.allowance import serial_factor
from edmstudio.checks.evidence import deviance, most_gained
from edmstudio.network.options import TERMS
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

STRONG_EVIDENCE = 8.0
"""The fall in deviance for which terms are applied unasked: odds of some 50 to 1, of which the
choice of their priors uses up a part."""

_FIRST_PRIORS = np.array([1.5, 1.5, 0.35])
"""In standard deviations of a reading; for the scale, over the median length."""
_FOR_DELAYS = 3.0
"""Delays that are not there cost accuracy, so they must gain this much over offset and scale."""
_LARGEST_SCALE = 0.15
"""No instrument is that far off. It is a wrong unit or wrong control, and must be named."""
_LEAST_LEFT, _NOISES_LEFT = (0.1, 0.7), 5.0
"""Terms can explain any readings by a map that shrinks into the noise. So they must leave this many
times the noise of the median reading, within these shares of it."""
_HINT = 3.0
"""In standard deviations: the pull on a term that is worth a costly fit."""
_USUAL_PULL = 1.15
"""Without delays, the mean square pull on them stays below this. Smaller ones would do no harm."""


def calibrated(start: Adjustment, workers: Workers) -> Steps[Adjustment | None]:
    """The adjustment with the terms that the readings call for, if they call for any."""
    if start.spare + np.sum(~start.kept) < 2 or start.factor <= start.least_factor:
        return None
    if most_gained(start) < STRONG_EVIDENCE:
        return None
    if np.ndim(start.discounts):  # Readings that are all too long would pass for blocked paths.
        start = yield from fit(replace(start, discounts=1.0), workers)
    if not (start.is_cheap or _is_hinted(start)):
        return None
    plain, best, least = deviance(start), None, np.inf
    for begin in _with_and_without_rejections(start):
        rival = plain
        for names, price in ((TERMS[:2], 0.0), (TERMS, _FOR_DELAYS)):
            found = yield from _settled(begin, names, workers, rival)
            if found and abs(found.vector[SCALE]) > _LARGEST_SCALE:
                found = yield from _settled(begin, names[::2], workers, rival)
            if found is None or not _is_plausible(found):
                continue
            begin, rival = found, min(rival, deviance(found))
            # Along a track, many rounds repeat one error, and so overstate the evidence.
            gain = (plain - deviance(found)) / serial_factor(found)
            if (value := plain - gain + price) < least:
                best, least = found, value
    return (
        best if best and least < plain - STRONG_EVIDENCE and _is_more_than_bending(best) else None
    )


def with_terms(start: Adjustment, names: tuple[str, ...], workers: Workers) -> Steps[Adjustment]:
    """The adjustment with the terms that the user named, as far as the readings show them."""
    found = []
    for begin in _with_and_without_rejections(replace(start, discounts=1.0)) if start.spare else ():
        if (each := (yield from _settled(begin, names, workers))) and _is_plausible(each):
            found.append(each)
    return min(found, key=deviance, default=start)


def _with_and_without_rejections(start: Adjustment) -> list[Adjustment]:
    """Among few readings, a bias may have got good ones rejected."""
    is_few = start.is_cheap and np.sum(~start.kept) > 0 and start.spare < 100
    return [start, start.with_all_edges()][: 1 + is_few]


def _settled(
    start: Adjustment, names: tuple[str, ...], workers: Workers, rival: float = np.inf
) -> Steps[Adjustment | None]:
    """Fit with these terms until their priors settle; None if a first try does not beat `rival`."""
    first = _FIRST_PRIORS * np.sqrt(start.typical_variance)
    priors = np.where(start.priors, start.priors, first) * np.isin(TERMS, names)
    if start.terms is not None:
        start = replace(start, terms=start.terms * (Priors(*priors).of_terms(start.graph) > 0))
    current = yield from fit(replace(start, priors=Priors(*priors)), workers, 0.01)
    if rival < np.inf and deviance(current) > rival:
        return None
    for _ in range(12 if current.is_cheap else 2):
        before = np.array(current.priors) / np.sqrt(current.typical_variance)
        current = yield from fit(with_noise_estimated(current, current.kept), workers, 0.01)
        if np.allclose(
            current.priors / np.sqrt(current.typical_variance), before, rtol=0.1, atol=0
        ):
            break
    return current


def _is_plausible(found: Adjustment) -> bool:
    left = np.median(found.corrected[::7]) / np.median(found.graph.lengths[::7])
    noise = np.sqrt(found.factor * found.typical_variance)
    is_left = left > np.clip(_NOISES_LEFT * noise, *_LEAST_LEFT)
    return bool(abs(found.vector[SCALE]) < _LARGEST_SCALE and is_left)


def _bending(found: Adjustment) -> float:
    """Noise alone bends a fit by about σ² / d, which in a large network shows as an offset."""
    variance = found.factor * found.typical_variance
    return float(max(1.5 * variance, 0.15 * np.sqrt(variance)))


def _is_more_than_bending(found: Adjustment) -> bool:
    return bool(np.sqrt(np.mean((found.graph.lengths - found.corrected) ** 2)) > _bending(found))


def _is_hinted(start: Adjustment) -> bool:
    """Tests without a fit: the readings' pull on an offset, on the delays, and on the anchors."""
    graph, weights, fitted, factor = start.graph, start.weights, start.fitted, start.tested_factor
    pulls, share = weights * start.residuals, start.spare / len(weights)
    stiffness = share / 2 * (weights.sum() - (weights @ fitted) ** 2 / (weights @ fitted**2))
    if abs(pulls.sum()) > max(
        _HINT * np.sqrt(abs(stiffness) * factor), stiffness * _bending(start)
    ):
        return True
    sums = graph.at_devices(weights * np.maximum(start.redundancies, TESTABLE)) + 1e-200
    devices = np.count_nonzero(np.bincount(graph.delay_nodes))
    limit = _USUAL_PULL + _HINT * np.sqrt(2 / devices)
    if np.sum(graph.at_devices(pulls) ** 2 / sums) > factor * limit * devices:
        return True
    anchors = graph.control.complete
    if not (count := graph.dim * anchors.sum()):
        return False
    gains = pull_gains(graph, start.positions, weights, start.residuals)[anchors]
    return bool(gains.sum() > factor * (count + _HINT * np.sqrt(2 * count)))
