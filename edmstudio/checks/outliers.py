"""The final adjustment: plain least squares on the readings that agree with each other.

Each reading is tested against the fit of the others. The limit follows Benjamini and Hochberg, so
clean data next to never lose a reading. Only if what remains still has a long tail, as blocked
paths and signal strengths give, are long readings discounted by a one-sided Cauchy loss.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from edmstudio.checks.adjustment import TESTABLE, Adjustment, refit
from edmstudio.checks.relaxation import relax
from edmstudio.checks.snooping import snoop
from edmstudio.checks.stiffness import pull_gains
from edmstudio.checks.windows import ball, window_on
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.workers import Workers

_FEW_SPARE = 40
_FALSE_DISCOVERIES = 0.005
_LEAST_LIMIT = 3.5
_MOST_ROUNDS = 10
_CAUCHY_LONG, _CAUCHY_SHORT = 1.0, 2.4
_LEAST_SKEW = 0.45
_GROSS = 6.0
_AT_REST = 0.01
_SHORT = 0.4
"""In median lengths."""
_FEW = 200


def adjust(start: Adjustment, robust: bool, workers: Workers) -> Steps[list[Adjustment]]:
    """The adjustment from `start`, which keeps every edge, and any rival to it."""
    if not robust:
        return [(yield from _plain(start, workers))]
    if start.is_small and start.freedom <= _FEW_SPARE:
        best, *rivals = yield from snoop(start)
        return [(yield from _plain(best, workers)), *rivals]
    adjustment = yield from _without_outliers(start, workers)
    if _has_long_tail(adjustment):
        adjustment = yield from _discounted(adjustment, workers)
    return [adjustment]


def _plain(adjustment: Adjustment, workers: Workers) -> Steps[Adjustment]:
    for _ in range(2 if adjustment.is_small and not adjustment.is_stated else 1):
        adjustment = adjustment.with_noise_estimated(adjustment.kept)
        if not _is_at_rest(adjustment):
            adjustment = yield from refit(adjustment, workers)
    return adjustment


def _without_outliers(adjustment: Adjustment, workers: Workers) -> Steps[Adjustment]:
    for turn in range(_MOST_ROUNDS):
        agreeing = _agreeing(adjustment)
        yield Progress()
        if turn == 0 and (freed := _untrapped(adjustment, ~agreeing)) is not adjustment:
            adjustment, agreeing = freed, _agreeing(freed)
        changes = np.count_nonzero(agreeing != adjustment.kept)
        if turn > adjustment.is_small and changes <= 1e-5 * len(agreeing):
            break
        adjustment = replace(adjustment.with_noise_estimated(agreeing), kept=agreeing)
        if not changes and _is_at_rest(adjustment):
            break
        adjustment = yield from refit(adjustment, workers)
    return adjustment


def _untrapped(adjustment: Adjustment, suspects: Mask) -> Adjustment:
    """Give a few suspect short edges a second chance.

    Where weights grow as fitted lengths shrink, a node that came too near its neighbours is held
    there, and its good readings look long. A fit with even weights lets it out.
    """
    graph, noise = adjustment.graph, adjustment.graph.noise or adjustment.noise
    edges = np.flatnonzero(suspects & (adjustment.fitted < _SHORT))
    if graph.sigmas is not None or not (noise and noise.relative and 0 < suspects.sum() <= _FEW):
        return adjustment
    positions = adjustment.positions.copy()
    for edge in edges:
        ends = np.array([graph.first[edge], graph.second[edge]])
        window = window_on(graph, ball(graph, ends[~graph.is_anchor[ends]], 10, ~graph.is_anchor))
        layout, lengths = positions[window.nodes], np.maximum(window.graph.lengths, _SHORT)
        for _ in range(3):
            layout, _ = relax(window.graph, layout, 1 / noise.variances(lengths), window.held, 1e-4)
            lengths = window.graph.fitted_lengths(layout)
        squares = (window.graph.lengths - lengths) ** 2 / noise.variances(lengths)
        if squares.max(initial=0.0) < 4.5**2 * adjustment.tested_factor:
            positions[window.nodes] = layout
    return replace(adjustment, positions=positions) if len(edges) else adjustment


def _is_at_rest(adjustment: Adjustment) -> bool:
    """Whether a large layout is already this fit: single nodes have next to nothing to gain."""
    if adjustment.is_small:
        return False
    gains = pull_gains(adjustment.graph, adjustment.positions, adjustment.weights)
    gains = gains[~adjustment.graph.is_anchor] / adjustment.factor
    return bool(gains.mean() < _AT_REST and gains.max() < 1)


def _robust_scale(adjustment: Adjustment) -> float:
    """The size of the deviates that are no outliers, never below a stated noise."""
    stride = 1 + len(adjustment.kept) // 50_000
    checked = (adjustment.kept & (adjustment.redundancies > TESTABLE))[::stride]
    sizes = np.abs(adjustment.deviates[::stride][checked])
    scale = 0.0
    if len(sizes):
        scale = 1.4826 * float(np.median(sizes))
        for _ in range(3):
            scale = 1.014 * float(np.sqrt(np.mean(sizes[sizes <= 3 * scale] ** 2)))
    return max(scale, float(adjustment.is_stated), np.sqrt(adjustment.least_factor))


def _agreeing(adjustment: Adjustment) -> Mask:
    """The edges to keep. An outlier drags its neighbours' residuals along, so an edge goes only
    if it is nearly the worst at both ends.
    """
    sizes = np.abs(adjustment.deviates) / _robust_scale(adjustment)
    sizes[adjustment.evidence.trusted] = 0.0
    suspects = np.flatnonzero(sizes > _LEAST_LIMIT)
    sizes[suspects] *= _allowance(adjustment, suspects)
    suspects = suspects[np.argsort(-sizes[suspects], kind="stable")]
    chances = 2 * special.stdtr(max(adjustment.freedom / 1.5, 1.0), -sizes[suspects])
    limits = _FALSE_DISCOVERIES * np.arange(1, len(suspects) + 1) / len(sizes)
    found = np.flatnonzero((chances <= limits) & (sizes[suspects] > _LEAST_LIMIT))
    suspects = suspects[: found[-1] + 1 if len(found) else 0]
    new = suspects[adjustment.kept[suspects]]
    worst = np.zeros(adjustment.graph.size)
    for end in adjustment.ends:
        np.maximum.at(worst, end[new], sizes[new])
    beside = np.maximum(*(worst[end[new]] for end in adjustment.ends))
    agreeing = np.ones(len(sizes), dtype=bool)
    agreeing[suspects] = False
    share = np.where(adjustment.redundancies[new] > 0.7, 0.3, 0.999)
    agreeing[new[sizes[new] < share * beside]] = True
    return agreeing


def _allowance(adjustment: Adjustment, edges: np.ndarray) -> Array:
    """Where noise grows with length, the true length may be longer than the fitted one."""
    noise = adjustment.graph.noise or adjustment.noise
    if adjustment.graph.sigmas is not None or noise is None:
        return np.ones(len(edges))
    doubt = np.sqrt(
        adjustment.cofactors[edges] / np.maximum(adjustment.redundancies[edges], TESTABLE)
    )
    longer = adjustment.fitted[edges] + np.minimum(doubt, np.abs(adjustment.residuals[edges]))
    variances = adjustment.variances[edges]
    return np.sqrt(variances / np.maximum(noise.variances(longer), variances))


def _has_long_tail(adjustment: Adjustment) -> bool:
    """Whether residuals just short of the gross ones lean to the long side, beyond chance."""
    rows = slice(None, None, 1 + len(adjustment.kept) // 50_000)
    deviates = adjustment.deviates[rows] / _robust_scale(adjustment)
    usable = (adjustment.redundancies[rows] > TESTABLE) & (np.abs(deviates) < _GROSS)
    if usable.sum() < _FEW_SPARE or adjustment.factor <= adjustment.least_factor:
        return False
    # Once in standard deviations, and once in lengths, where the long paths count for more.
    for sizes in (np.ones(usable.sum()), np.sqrt(adjustment.variances[rows][usable])):
        centred = deviates[usable] * sizes - np.mean(deviates[usable] * sizes)
        skew = np.mean(centred * centred * centred) / np.mean(centred * centred) ** 1.5
        chance = np.sqrt(6 * np.mean(sizes**6) / np.mean(sizes**2) ** 3 / len(sizes))
        if skew > max(_LEAST_SKEW, 3.8 * chance):
            return True
    return False


def _discounted(adjustment: Adjustment, workers: Workers) -> Steps[Adjustment]:
    for _ in range(20 if adjustment.is_small else 4):
        standard = adjustment.residuals / np.sqrt(adjustment.variances)
        scale = 1.4826 * np.median(np.abs(standard[adjustment.kept]))
        scale = max(scale, np.sqrt(adjustment.least_factor))
        knees = scale * np.where(standard > 0, _CAUCHY_LONG, _CAUCHY_SHORT)
        discounts = np.where(adjustment.evidence.trusted, 1.0, 1 / (1 + (standard / knees) ** 2))
        adjustment = yield from refit(replace(adjustment, discounts=discounts), workers)
    kept = adjustment.kept & ((np.abs(standard) < 2 * _GROSS * scale) | (discounts == 1))
    return (yield from refit(replace(adjustment, kept=kept), workers))
