"""Choose between two positions that fit alike, by what the user knows beside the readings.

Rough positions and a stated radio range can settle any such choice.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import aligned
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.search.others.flips import Flip, FlipJudge

STAY, MOVE, OPEN = -1, 1, 0

_NEARBY = 12
_WELL_INSIDE = 0.85
"""An unmeasured pair rules a position out only this far inside the radio range."""


class Hints(NamedTuple):
    """Positions in a graph's numbering and scale, NaN where there is none."""

    rough: Array | None = None
    """They settle mirrors."""
    earlier: Array | None = None
    """An earlier layout. It picks among positions that fit alike, and settles nothing."""
    decided: Array | None = None
    """The map as the user left it."""
    kept: Array | None = None
    """The points of that map whose side is confirmed. They settle any flip that moves them."""
    whole: Array | None = None
    """That map again, if it is confirmed to be the right way round. It settles only the mirror."""


def by_hints(flip: Flip, fit: Adjustment, hints: Hints, is_mirror: bool) -> int:
    """What the user's decisions, or else the rough positions, say about a flip."""
    has_all_axes = hints.whole is not None and np.isfinite(hints.whole[:, -1]).any()
    return (
        by_nearness(flip, fit, hints.whole if is_mirror and has_all_axes else None)
        or by_nearness(flip, fit, hints.kept, hints.decided)
        or by_nearness(flip, fit, hints.rough)
    )


def by_nearness(
    flip: Flip, fit: Adjustment, hint: Array | None, around: Array | None = None
) -> int:
    """Which of the two positions lies clearly nearer to the hinted ones.

    Without anchors the hint may be in any frame, so only its shape counts, together with
    the points `around` it if those are given apart.
    """
    if hint is None:
        return OPEN
    control, positions = fit.graph.control, fit.positions
    rows = np.isfinite(hint[flip.nodes, 0]) & np.isin(flip.nodes, flip.far)
    if not rows.any():
        return OPEN
    target, layouts = hint[flip.nodes[rows]], [positions[flip.nodes[rows]], flip.positions[rows]]
    if len(target) > 1 and np.array_equal(target[1:], target[:-1], equal_nan=True):
        # One rough position of a moving point stands for the middle of its track.
        target, layouts = target[:1], [layout.mean(axis=0, keepdims=True) for layout in layouts]
    if not control.in_plan:
        hint = hint if around is None else around
        rest = np.setdiff1d(np.flatnonzero(np.isfinite(hint[:, 0])), flip.nodes, assume_unique=True)
        rest = rest[np.argsort(np.linalg.norm(positions[rest] - layouts[0][0], axis=1))[:_NEARBY]]
        target = np.vstack([target, hint[rest]])
        layouts = [np.vstack([layout, positions[rest]]) for layout in layouts]
        layouts = [aligned(control, each, target, np.arange(len(each)))(each) for each in layouts]
    here, there = (np.nansum((layout - target) ** 2) + 1e-12 for layout in layouts)
    return STAY if 1.5 * here < there else MOVE if 1.5 * there < here else OPEN


def by_range(flip: Flip, judge: FlipJudge, sure: Mask, radio_range: float, spreads: Array) -> int:
    """Which of the two positions alone keeps unmeasured pairs out of range of each other."""
    reach = np.clip(radio_range - 3 * spreads, 1e-9, _WELL_INSIDE * radio_range)
    among = sure.copy()
    among[flip.far] = True
    here, there = (
        depths.any() for depths in judge.intrusions(flip, RangeEvidence(reach, 0.0), among, True)
    )
    return OPEN if here == there else MOVE if here else STAY
