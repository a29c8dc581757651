"""The final adjustment: plain least squares on the readings that agree with each other.

Each reading is tested against the fit of the others. The limit follows Benjamini and Hochberg, so
clean data next to never lose a reading. Only if what remains still has a long tail, as blocked
paths and signal strengths give, are long readings discounted by a one-sided Cauchy loss.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from edmstudio.adjust.adjustment import TESTABLE, Adjustment
from edmstudio.adjust.alone import tags_of
from edmstudio.adjust.covariance.local import pull_gains
from edmstudio.adjust.fit import fit
from edmstudio.adjust.losses import TAIL, one_sided_discounts
from edmstudio.adjust.noise import MEDIAN_TO_SIGMA, SAMPLE, robust_spread, with_noise_estimated
from edmstudio.checks.snooping import snoop
from edmstudio.checks.tags import is_mostly_tags, with_odds_learnt, with_tags_explained
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.sampling import sample_of

_FEW_SPARE = 40
_FALSE_DISCOVERIES = 0.005
_MOST_ROUNDS = 10
_LEAST_SKEW = 0.45
_LEAST_SPREAD = 0.5
"""Of the plain fit's. With few readings a point, the loss would shrink until just enough fit."""
_GROSS = 6.0
_AT_REST = 0.01
_FEW_CHANGES = 0.002
_ENOUGH_A_NODE = 1e-4
"""A gain in χ² that moves the nodes by a hundredth of a standard deviation."""


def adjust(start: Adjustment, robust: bool, workers: Workers) -> Steps[list[Adjustment]]:
    """The adjustment from `start`, which keeps every edge, and any rival to it."""
    if not robust:
        return [(yield from _plain(_apart(start), workers, classical=True))]
    if start.is_cheap and start.spare <= _FEW_SPARE:
        best, *rivals = yield from snoop(start)
        return [(yield from _plain(best, workers)), *rivals]
    if start.blunder_odds and sample_of(start.graph):  # The sample has settled the noise.
        adjustment = yield from _by_odds(start, workers, 1)
    else:
        adjustment = yield from _without_outliers(_apart(start), workers)
        if is_mostly_tags(adjustment) and (not adjustment.kept.all() or _has_long_tail(adjustment)):
            adjustment = yield from _by_odds(adjustment, workers, _MOST_ROUNDS // 2)
    if _has_long_tail(adjustment):
        adjustment = yield from _discounted(adjustment, workers)
    return [adjustment]


def _apart(start: Adjustment) -> Adjustment:
    """A large one as a copy, so that the caller's does not keep its statistics in memory."""
    return start if start.is_cheap else replace(start)


def _plain(adjustment: Adjustment, workers: Workers, classical: bool = False) -> Steps[Adjustment]:
    """The noise and the layout in turn. Beside other weights, the noise settles slowly."""
    rounds = 4 if adjustment.unknowns.weights.any() else 2
    for _ in range(1 if adjustment.is_stated and (classical or rounds == 2) else rounds):
        adjustment = with_noise_estimated(adjustment, adjustment.kept, classical)
        if _is_at_rest(adjustment):
            break
        adjustment = yield from fit(adjustment, workers)
    return adjustment


def _without_outliers(adjustment: Adjustment, workers: Workers) -> Steps[Adjustment]:
    for turn in range(_MOST_ROUNDS):
        agreeing = _agreeing(adjustment)
        yield Progress()
        changes = np.count_nonzero(agreeing != adjustment.kept)
        if turn > adjustment.is_cheap and changes <= 1e-5 * len(agreeing):
            break
        adjustment = replace(with_noise_estimated(adjustment, agreeing), kept=agreeing)
        if not changes and _is_at_rest(adjustment):
            break
        adjustment = yield from fit(adjustment, workers)
    return adjustment


def _by_odds(adjustment: Adjustment, workers: Workers, rounds: int) -> Steps[Adjustment]:
    """The tags' readings by their odds, and any others by the usual test."""
    graph = adjustment.graph
    has_others = graph.degrees[tags_of(graph)].sum() < len(adjustment.kept)
    tolerance = _ENOUGH_A_NODE * graph.size
    for _ in range(rounds + 2 * has_others):
        factor, before = _spread(adjustment) ** 2, adjustment.kept
        if has_others:
            adjustment = replace(adjustment, kept=_agreeing(adjustment))
        adjustment = with_odds_learnt(adjustment, factor, workers)
        adjustment = with_tags_explained(adjustment, factor, workers)
        adjustment = yield from fit(adjustment, workers, tolerance)
        adjustment = with_noise_estimated(adjustment, adjustment.kept)
        if np.mean(adjustment.kept != before) < _FEW_CHANGES:
            break
    return (yield from fit(adjustment, workers, tolerance if sample_of(graph) else None))


def _is_at_rest(adjustment: Adjustment) -> bool:
    """Whether a costly fit can be spared: single nodes have next to nothing to gain."""
    graph = adjustment.graph
    # Weighted control and calibration terms can move the whole map at once.
    if adjustment.is_cheap or adjustment.unknowns.weights.any():
        return False
    state = adjustment.positions, adjustment.weights, adjustment.residuals
    gains = pull_gains(graph, *state, graph.control.known) / adjustment.factor
    return bool(gains.mean() < _AT_REST and gains.max() < 1)


def _spread(adjustment: Adjustment) -> float:
    """The size of the standardized residuals that are no outliers, never below a stated noise."""
    rows = slice(None, None, 1 + len(adjustment.kept) // SAMPLE)
    checked = adjustment.kept[rows] & (adjustment.redundancies[rows] > TESTABLE)
    spread = robust_spread(np.abs(adjustment.standardized[rows][checked]))
    return max(spread, float(adjustment.is_stated), np.sqrt(adjustment.least_factor))


def _agreeing(adjustment: Adjustment) -> Mask:
    """The edges to keep. An outlier drags its neighbours' residuals along, so an edge goes only
    if it is nearly the worst at both ends.
    """
    sizes = np.abs(adjustment.standardized) / _spread(adjustment)
    sizes[adjustment.trusted] = 0.0
    suspects = np.flatnonzero(sizes > TAIL)
    sizes[suspects] *= _allowance(adjustment, suspects)
    suspects = suspects[np.argsort(-sizes[suspects], kind="stable")]
    chances = 2 * special.stdtr(max(adjustment.degrees_of_freedom / 1.5, 1.0), -sizes[suspects])
    limits = _FALSE_DISCOVERIES * np.arange(1, len(suspects) + 1) / len(sizes)
    found = np.flatnonzero((chances <= limits) & (sizes[suspects] > TAIL))
    suspects = suspects[: found[-1] + 1 if len(found) else 0]
    new = suspects[adjustment.kept[suspects]]
    worst = np.zeros(adjustment.graph.size)
    ends = adjustment.graph.first[new], adjustment.graph.second[new]
    for end in ends:
        np.maximum.at(worst, end, sizes[new])
    beside = np.maximum(worst[ends[0]], worst[ends[1]])
    agreeing = np.ones(len(sizes), dtype=bool)
    agreeing[suspects] = False
    share = np.where(adjustment.redundancies[new] > 0.7, 0.3, 0.999)
    agreeing[new[sizes[new] < share * beside]] = True
    return agreeing


def _allowance(adjustment: Adjustment, edges: Indices) -> Array:
    """Where noise grows with length, the true length may be longer than the fitted one."""
    if adjustment.graph.sigmas is not None:
        return np.ones(len(edges))
    doubt = np.sqrt(
        adjustment.cofactors[edges] / np.maximum(adjustment.redundancies[edges], TESTABLE)
    )
    longer = adjustment.fitted[edges] + np.minimum(doubt, np.abs(adjustment.residuals[edges]))
    variances = adjustment.variances[edges]
    return np.sqrt(variances / np.maximum(adjustment.variances_at(longer), variances))


def _has_long_tail(adjustment: Adjustment) -> bool:
    """Whether residuals just short of the gross ones lean to the long side, beyond chance."""
    rows = slice(None, None, 1 + len(adjustment.kept) // (2 * SAMPLE))
    scores = adjustment.standardized[rows] / _spread(adjustment)
    usable = (adjustment.redundancies[rows] > TESTABLE) & (np.abs(scores) < _GROSS)
    if usable.sum() < _FEW_SPARE or adjustment.factor <= adjustment.least_factor:
        return False
    # Once in standard deviations, and once in lengths, where the long paths count for more.
    for sizes in (np.ones(usable.sum()), np.sqrt(adjustment.variances[rows][usable])):
        centred = scores[usable] * sizes - np.mean(scores[usable] * sizes)
        skew = np.mean(centred * centred * centred) / np.mean(centred * centred) ** 1.5
        chance = np.sqrt(6 * np.mean(sizes**6) / np.mean(sizes**2) ** 3 / len(sizes))
        if skew > max(_LEAST_SKEW, 3.8 * chance):
            return True
    return False


def _discounted(adjustment: Adjustment, workers: Workers) -> Steps[Adjustment]:
    least = max(_LEAST_SPREAD * _spread(adjustment), np.sqrt(adjustment.least_factor))
    for _ in range(20 if adjustment.is_cheap and len(adjustment.kept) < SAMPLE else 4):
        scores = adjustment.residuals / np.sqrt(adjustment.variances)
        # The loss is set by the median residual, which the long tail does not reach.
        spread = MEDIAN_TO_SIGMA * np.median(np.abs(scores[adjustment.kept]))
        scores /= max(spread, least)
        discounts = np.where(adjustment.trusted, 1.0, one_sided_discounts(scores))
        adjustment = yield from fit(replace(adjustment, discounts=discounts), workers, 0.01)
    kept = adjustment.kept & ((np.abs(scores) < 2 * _GROSS) | adjustment.trusted)
    return (yield from fit(replace(adjustment, kept=kept), workers))
