"""Find the stretches of a moving device's log in which it stood still.

Any walk looks still for a moment. So a stop is a run of rounds whose ranges stay within their noise
for longer than the device takes to leave that noise behind, on its way there and on.
"""

import numpy as np

from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

_TUBE = 2.0
"""In standard deviations of a reading. Half of the ranges must leave this for a run to end."""
_LASTING = 3
"""Rounds for which they must stay outside."""
_ELSEWHERE = 3.0
"""The same for a single round, whose readings are not smoothed."""
_CLEAR = 3 * _TUBE
"""A round whose ranges differ by this much is clearly at another place."""
_LEFT = 0.3
"""The share of a run that must be left without its moving ends. Of a slow walk nothing is."""
_SHORT = 10
"""Fewer rounds are a stop only in a log that is mostly stops. In a walk they are a turn."""
_CREEP = 0.7
"""By more than this and their noise, the two halves of a stop do not differ."""
_STRAY_ROUNDS = 0.15
"""The share of a stop's rounds in which blocked paths may spoil half of the ranges."""


def stops_of(table: Array) -> list[tuple[int, int]]:
    """The first round of each stop, and the one after its last.

    `table` has a row for each round and a column for each partner, in standard deviations of a
    reading, and NaN where there is none.
    """
    smooth = _without_spikes(table)
    starts = np.flatnonzero(_run_starts(smooth))
    ends = np.append(starts[1:], len(table))
    if len(starts) == 1:
        return [(0, len(table))] if _is_still(table) else []
    starts, ends = starts[ends - starts > 1], ends[ends - starts > 1]
    centres, lengths = _means(smooth, starts, ends), ends - starts
    for _ in range(_LASTING):  # The medians may have drawn in a round from elsewhere.
        starts += (ends - starts > 1) & (_apart(table[starts], centres) > _ELSEWHERE)
        ends -= (ends - starts > 1) & (_apart(table[ends - 1], centres) > _ELSEWHERE)
    before = _in_motion(smooth, centres, starts, lengths, -1)
    after = _in_motion(smooth, centres, ends - 1, lengths, 1)
    starts, ends = starts + np.maximum(before, 0), ends - np.maximum(after, 0)
    chosen = (np.maximum(before, after) >= 0) & (ends - starts > np.maximum(_LEFT * lengths, 1))
    starts, ends = starts[chosen], ends[chosen]
    chosen = ends - starts >= _shortest(ends - starts, len(table))
    spans = zip(starts[chosen].tolist(), ends[chosen].tolist(), strict=True)
    return [(start, end) for start, end in spans if _is_still(table[start:end])]


def _shortest(lengths: Indices, rounds: int) -> float:
    """The fewest rounds of a stop: half of the usual, in a log that is mostly stops."""
    if lengths.sum() < rounds / 2:
        return _SHORT
    return min(_SHORT, float(np.median(np.repeat(lengths, lengths))) / 2)


def _without_spikes(table: Array) -> Array:
    """The median of each reading and its partner's two next to it, which keeps steps and ramps."""
    smooth = table.copy()
    for column in smooth.T:
        rows = np.flatnonzero(np.isfinite(column))
        one, middle, other = column[rows[:-2]], column[rows[1:-1]], column[rows[2:]]
        column[rows[1:-1]] = np.clip(middle, np.minimum(one, other), np.maximum(one, other))
    return smooth


@kernel
def _run_starts(table: Array) -> Mask:
    rounds, partners = table.shape
    starts, centre, counts = np.zeros(rounds, np.bool_), np.zeros(partners), np.zeros(partners)
    for row in range(rounds):
        starts[row] = True
        for ahead in range(row, min(row + _LASTING, rounds) if row else 0):
            shared = outside = heard = 0
            for partner in range(partners):
                is_heard = not np.isnan(table[ahead, partner])
                heard += is_heard
                if is_heard and counts[partner]:
                    shared += 1
                    outside += abs(table[ahead, partner] - centre[partner]) > _TUBE
            if 2 * outside < shared or (shared and outside < min(2, heard)):
                starts[row] = False
        for partner in range(partners):
            counts[partner] *= not starts[row]
            if not np.isnan(table[row, partner]):
                counts[partner] += 1
                step = table[row, partner] - centre[partner]
                if counts[partner] > _LASTING:
                    step = min(max(step, -_TUBE), _TUBE)
                centre[partner] += step / counts[partner]
    return starts


def _means(table: Array, starts: Indices, ends: Indices) -> Array:
    """Each partner's mean over some spans of rounds; NaN where it is not heard."""
    totals, counts = (
        np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0)
        for values in (np.nan_to_num(table), np.isfinite(table))
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return (totals[ends] - totals[starts]) / (counts[ends] - counts[starts])


def _apart(one: Array, other: Array, share: float = 0.5) -> Array:
    """Row by row, the change that a share of the ranges reach; infinite if they have none alike."""
    changes = np.sort(np.abs(one - other), axis=1)
    shared = np.isfinite(changes).sum(axis=1)
    place = np.minimum(((1 - share) * shared).astype(int), shared - 1)
    return np.where(shared, changes[np.arange(len(changes)), place], np.inf)


def _in_motion(table: Array, centres: Array, edges: Indices, lengths: Indices, way: int) -> Indices:
    """At one end of each run, as many rounds may be in motion as it takes from there to be clearly
    elsewhere. −1 where that does not come within twice the run's length.
    """
    counts = np.full(len(edges), -1)
    for step in np.unique(np.round(1.3 ** np.arange(60))).astype(np.int64).tolist():
        rows = edges + way * step
        runs = np.flatnonzero((step <= 2 * lengths) & (rows >= 0) & (rows < len(table)))
        runs = runs[counts[runs] < 0]
        for later in range(_LASTING):
            at = np.clip(rows[runs] + way * later, 0, len(table) - 1)
            runs = runs[_apart(table[at], centres[runs]) > _CLEAR]
        counts[runs] = step - 1
    return counts


def _is_still(table: Array) -> bool:
    """Whether the readings themselves agree, as a jerky path's medians may by chance, and whether
    the two halves do.
    """
    half = len(table) // 2
    if np.mean(_apart(table, _medians(table)) > _ELSEWHERE) > _STRAY_ROUNDS:
        return False
    if half < _LASTING:
        return True
    creep = _apart(_medians(table[:half]), _medians(table[half:]), 0.3)[0]
    return not _CREEP + 4 / np.sqrt(half) < creep < np.inf


def _medians(table: Array) -> Array:
    """One row. Of two readings the shorter counts, since a blocked path only lengthens."""
    places = np.maximum(np.isfinite(table).sum(axis=0) - 1, 0) // 2
    return np.take_along_axis(np.sort(table, axis=0), places[None], axis=0)
