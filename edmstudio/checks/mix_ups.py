"""Anchors that are right but mixed up: two are exchanged, or all are in another unit.

Either has few possible values, so each is tried. The map is laid onto the changed anchors, from its
free shape or outward from them, and the new fit is scored like any other explanation.
"""

from dataclasses import replace
from itertools import combinations
from math import log

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.fit import fit
from edmstudio.adjust.unknowns import Priors
from edmstudio.checks.blame import WRONG_CONTROL, Blame
from edmstudio.checks.evidence import deviance
from edmstudio.checks.outliers import adjust
from edmstudio.geometry.alignment import best_motion
from edmstudio.network.control import Control
from edmstudio.network.units import MIXED_UP
from edmstudio.network.unmeasured import range_evidence
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers
from edmstudio.starts.placement import place_remaining

_GROSS_MISFIT = 0.02
"""Of the median length. A mix-up that leaves less than this does no harm."""
_MANY_READINGS, _SPOILT, _MANY_SPOILT = 100, 2 * _GROSS_MISFIT, 0.2
_MOST_ANCHORS = 8
_MOST_FITS = 4
_TIE = 4.0
_FAR_OUTSIDE = 1.2
"""Readings that are several times too long put most points this many radii from the anchors."""
_PLAUSIBLE_RADII = 0.3, 3.0
"""Anchors stand around the points ranged to them, so their radius is about a reading's length."""


def mix_up(
    held: Adjustment, free: Array | None, robust: bool, workers: Workers
) -> Steps[Blame | None]:
    """The likeliest mix-up. `free` is the layout without anchors, if the readings fix one."""
    graph, control = held.graph, held.graph.control
    anchors = graph.anchor_nodes
    if len(anchors) <= graph.dim:
        return None
    centre = control.values[anchors].mean(axis=0)
    radius = np.linalg.norm(control.values[anchors] - centre, axis=1).max()
    others = held.positions[~graph.is_anchor] - centre
    is_far = len(others) and np.median(np.linalg.norm(others, axis=1)) > _FAR_OUTSIDE * radius
    is_gross = _is_gross(held)
    changes: list[tuple[Control, Indices, float | None]] = []
    if is_gross:
        changes += [(_exchanged(control, pair), pair, None) for pair in _pairs(held, anchors, free)]
    ratio: float | None
    for ratio in MIXED_UP if is_gross or is_far else ():
        if _PLAUSIBLE_RADII[0] < radius / ratio < _PLAUSIBLE_RADII[1] and (is_gross or ratio < 1):
            changes.append(
                (Control(control.values / ratio, control.sigmas / ratio), anchors, ratio)
            )
    if not changes or (not (is_direct := _is_direct(held)) and free is None):
        return None

    plain, starts = replace(held.with_all_edges(), priors=Priors(), terms=None), []
    for changed, nodes, ratio in changes:
        other = replace(plain, graph=graph.with_values(control=changed))
        if is_direct:
            known = np.where(graph.is_anchor[:, None], changed.values, np.nan)
            start = place_remaining(other.graph, known, range_evidence(graph, None))
        elif free is not None:
            start = best_motion(free[anchors], changed.values[anchors])(free)
        starts.append((replace(other, positions=changed.imposed(start)), nodes, ratio))
    starts.sort(key=lambda start: round(float(np.abs(start[0].residuals).sum()), 6))

    blames = []
    for other, nodes, ratio in starts[:_MOST_FITS]:
        other = (yield from adjust((yield from fit(other, workers)), robust, workers))[0]
        # Far outside its anchors, a point fits the wrong unit as well as the right one.
        price = -_TIE if ratio and is_far else WRONG_CONTROL + 2 * log(len(changes))
        distances = np.linalg.norm(
            other.graph.control.values[nodes] - control.values[nodes], axis=1
        )
        blames.append(Blame(other, deviance(other) + price, nodes, distances, not ratio, ratio))
    least = min(blame.deviance for blame in blames)
    tied = [blame for blame in blames if blame.deviance < least + _TIE]
    if least > deviance(held) or any(blame.stretch for blame in tied):
        return min(tied, key=lambda blame: blame.deviance) if least <= deviance(held) else None
    # Of exchanges that fit alike, as in a rectangle, the one away from the origin comes first.
    tied.sort(key=lambda blame: -control.values[blame.nodes].sum())
    return replace(tied[0], exchanges=tuple(blame.nodes for blame in tied))


def _is_gross(held: Adjustment) -> bool:
    """Where each anchor has many readings, a mix-up spoils more of them than blocked paths do."""
    graph, anchors = held.graph, held.graph.anchor_nodes
    if np.mean(held.residuals**2) <= _GROSS_MISFIT**2:
        return False
    shares = (graph.at_nodes(np.abs(held.residuals) > _SPOILT) / graph.degrees)[anchors]
    return bool(graph.degrees[anchors].min() < _MANY_READINGS or shares.max() > _MANY_SPOILT)


def _is_direct(held: Adjustment) -> bool:
    """Whether most points have enough readings to anchors to be placed from those alone."""
    graph = held.graph
    links = graph.at_nodes(graph.is_anchor[graph.first] | graph.is_anchor[graph.second])
    return bool(np.mean((links > graph.dim) | graph.is_anchor) > 0.7)


def _pairs(held: Adjustment, anchors: Indices, free: Array | None) -> list[Indices]:
    """Among the anchors that agree least with the free shape, or else with their readings."""
    graph, given = held.graph, held.graph.control.values[anchors]
    misses = (graph.at_nodes(np.abs(held.residuals)) / graph.degrees)[anchors]
    if free is not None and not _is_direct(held):
        misses = np.linalg.norm(best_motion(free[anchors], given)(free[anchors]) - given, axis=1)
    worst = anchors[np.argsort(-misses, kind="stable")[:_MOST_ANCHORS]]
    return [np.array(pair) for pair in combinations(np.sort(worst), 2)]


def _exchanged(control: Control, pair: Indices) -> Control:
    order = np.arange(len(control.values))
    order[pair] = pair[::-1]
    return control.take(order)
