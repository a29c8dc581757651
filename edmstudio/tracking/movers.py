"""Tell from a log which devices moved.

A move changes most of a device's ranges at once, and for some time. Noise does not last, and a
blocked path lengthens only one or two of them.
"""

import numpy as np

from edmstudio.network.control import Control
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import begins_of
from edmstudio.tracking.series import Series

_CHANGE = 3.0, 12.0
"""In standard deviations: the least change of a range that counts, and one that always does."""
_DRIFT = 0.02
"""Of the range. Between those limits, still radios drift by up to this much as they warm up."""
_DOUBTFUL = 0.01
"""Of the range. A smaller scatter is not worth asking the geometry about."""
_LONGEST_WINDOW = 8
_AT_ONE_GLANCE = 0.75
"""The share of the ranges that must change in a log too short to show that a change lasts."""


def noise_of(series: Series, control: Control) -> Array:
    """Each series' noise, apart from any motion."""
    extents = np.maximum.reduceat(np.abs(series.deviations), np.flatnonzero(series.places == 0))
    return series.noise(control, _is_most(series, extents > _DOUBTFUL * series.levels))


def movers(series: Series, noise: Array, firsts: Array) -> Indices:
    """The devices that moved. `firsts` is the share of its readings that each point begins."""
    least = np.maximum(_CHANGE[0] * noise, _DRIFT * np.median(series.levels))
    least = np.minimum(least, _CHANGE[1] * noise)
    lengths = np.zeros(series.size, np.int64)
    np.maximum.at(lengths, series.devices, series.counts)
    windows = np.clip(np.ceil(np.log2(lengths + 1e-9)) - 1, 1, _LONGEST_WINDOW).astype(int)
    away = _lasting(series, windows[series.devices]) > least[series.of_reading]
    scattered = series.spreads > least
    restless = _is_most(series, scattered)
    restless[_away_at_once(series, away, windows)] = True
    changed = scattered | (np.bincount(series.of_reading, away) > 0)
    return _fewest(series, changed, np.flatnonzero(restless), firsts)


def _is_most(series: Series, marked: Mask) -> Mask:
    """For each device, whether half of its series with repeats are marked."""
    totals = np.bincount(series.devices, series.counts > 1)
    return np.bincount(series.devices, marked) >= np.maximum(totals / 2, _fewest_ranges(series))


def _fewest_ranges(series: Series) -> int:
    """One range that changes is a blocked path, unless it is all there is."""
    return 1 if len(np.union1d(series.devices, series.partners)) == 2 else 2


def _lasting(series: Series, windows: Indices) -> Array:
    """How far each reading and its neighbours in time all lie to one side of their level."""
    lasting, of = np.zeros(len(series.values)), series.of_reading
    for window in np.unique(windows).tolist():
        rows = np.flatnonzero((windows[of] == window) & (series.counts[of] >= window))
        deviations, places = series.deviations[rows], series.places[rows] - window // 2
        low, high = deviations.copy(), deviations.copy()
        for step in range(window):
            shifted = np.roll(deviations, window // 2 - step)
            np.minimum(low, shifted, out=low)
            np.maximum(high, shifted, out=high)
        is_whole = (places >= 0) & (places + window <= series.counts[of[rows]])
        lasting[rows] = np.maximum(low, -high) * is_whole
    return lasting


def _away_at_once(series: Series, away: Mask, windows: Indices) -> Indices:
    """The devices with a round in which most ranges are away from their levels."""
    log, size = series.log, series.rounds.max() + 1
    owners = np.zeros(size, np.int64)
    owners[log.rounds] = log.devices
    heard, heads = np.bincount(log.rounds), begins_of(log.rounds)
    # A round that lacks most partners would make a majority of two blocked paths.
    usual = np.bincount(log.devices) / np.maximum(np.bincount(log.devices, heads), 1)
    heard = np.maximum(heard, np.floor(usual[owners]))
    shares = np.where(windows > 1, 0.5, _AT_ONE_GLANCE)[owners]
    needed = np.maximum(shares * heard, _fewest_ranges(series))
    return owners[np.bincount(series.rounds, away, size) >= needed]


def _fewest(series: Series, changed: Mask, restless: Indices, firsts: Array) -> Indices:
    """A changing range needs only one of its ends to move. The likelier tags are asked first."""
    partners = np.bincount(series.devices)[restless]
    shares = np.bincount(series.devices, changed)[restless] / partners
    order = np.lexsort((-partners, -firsts[restless], partners < 3, -np.round(shares, 1)))
    moved = np.zeros(len(firsts), dtype=bool)
    for device in restless[order]:
        own = slice(*np.searchsorted(series.devices, [device, device + 1]))
        others = ~moved[series.partners[own]]
        left = changed[own][others & (series.counts[own] > 1)]
        moved[device] = others.all() or (left.any() and left.mean() >= 0.5)
    return np.flatnonzero(moved)
