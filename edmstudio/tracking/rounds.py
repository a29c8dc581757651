"""Group each device's readings into rounds: one reading of each partner, at about one time."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from edmstudio.network.graph import edge_order
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import begins_of, places_in_runs, quantiles

_PAUSE = 0.6
"""Of the time between two readings of one partner. A longer gap ends a round; with three or more
partners in turn, the gaps inside a round are shorter."""
_BURST = 1.8
"""With this many readings of one partner in a row on average, a device dwells on each in turn."""


@dataclass(frozen=True, eq=False)
class Log:
    """Readings as one of their ends, the device, took them: by device, and then by round."""

    rows: Indices
    """In the network. A reading between two of the devices is here twice."""
    devices: Indices
    partners: Indices
    values: Array
    rounds: Indices
    """Numbered through all devices."""
    files: Indices
    """All 0, unless the files follow one another."""

    def take(self, kept: Mask | Indices | slice) -> "Log":
        return Log(*(getattr(self, column.name)[kept] for column in fields(self)))

    def of(self, device: int) -> slice:
        return slice(*np.searchsorted(self.devices, np.array([device, device + 1], np.int32)))

    @cached_property
    def by_series(self) -> Indices:
        """The order in which each series, the readings of one device and partner, is together."""
        return _by_pair(self.devices, self.partners)


def log_of(network: Network, devices: Mask) -> Log:
    """The readings of some points, in the order of their times, or else of the files and rows."""
    rows, files, times = _in_order(network)
    ends = network.pairs[rows].astype(np.int32, copy=False).ravel()
    places = np.flatnonzero(devices[ends])
    places = places[np.argsort(ends[places], kind="stable")]
    owners, partners, rows = ends[places], ends[places ^ 1], rows[places // 2]
    rounds = _rounds(owners, partners, files[rows], None if times is None else times[rows])
    log = Log(rows, owners, partners, network.distances[rows], rounds, files[rows])
    return log if (np.diff(rounds) >= 0).all() else log.take(np.argsort(rounds, kind="stable"))


def _in_order(network: Network) -> tuple[Indices, Indices, Array | None]:
    """The rows in order; each row's file, if files follow one another; and its time."""
    count, times = len(network.distances), network.times
    files = np.zeros(count, np.int32)
    if network.source_of is not None and _share_pairs(network, network.source_of):
        files = network.source_of
    if times is None or not (known := np.isfinite(times)).any():
        return np.argsort(files, kind="stable"), files, None
    latest = np.maximum.accumulate(np.where(known, np.arange(count), known.argmax()))
    times = times[latest]  # A reading without a time goes with the one before it.
    starts, ends = np.full((2, files.max() + 1), np.inf)
    np.minimum.at(starts, files, times)
    np.minimum.at(ends, files, -times)
    order = np.argsort(starts, kind="stable")
    if (starts[order][1:] < -ends[order][:-1]).any():  # Each file has a clock of its own.
        order = np.arange(len(order))
    return np.lexsort((times, np.argsort(order)[files])), files, times


def _share_pairs(network: Network, files: Indices) -> bool:
    """Files with pairs of their own, as from one logger for each anchor, run side by side."""
    first, second = network.pairs.astype(np.int32, copy=False).T
    order = _by_pair(first, second)
    return bool((begins_of(files[order]) & ~begins_of(first[order], second[order])).any())


def _by_pair(first: Indices, second: Indices) -> Indices:
    size = int(max(first.max(initial=0), second.max(initial=0))) + 1
    return edge_order(size, np.ascontiguousarray(first), np.ascontiguousarray(second))


def _rounds(devices: Indices, partners: Indices, files: Indices, times: Array | None) -> Indices:
    """A round ends where a partner comes again, or at a pause.

    Where a device dwells on each partner, the k-th readings of one cycle of partners are a round.
    """
    fresh = begins_of(devices, files)
    bursts = fresh | begins_of(partners)
    dwells = np.bincount(devices) >= _BURST * np.bincount(devices, bursts)
    bursts |= ~dwells[devices]
    heads = np.flatnonzero(bursts)
    devices, partners, fresh = devices[heads], partners[heads], fresh[heads]
    order = _by_pair(devices, partners)
    repeats = ~begins_of(devices[order], partners[order])[1:]
    earlier, later = order[:-1][repeats], order[1:][repeats]
    if times is not None and len(earlier):
        fresh |= _pauses(devices, times[heads], earlier, later) & ~dwells[devices]
    ends = np.full(len(heads), len(heads))
    ends[earlier] = later
    breaks = np.flatnonzero(fresh[1:])
    ends[breaks] = breaks + 1
    ends, start = np.minimum.accumulate(ends[::-1])[::-1], 0
    while start < len(heads):
        fresh[start], start = True, ends[start]
    cycles = (np.cumsum(fresh) - 1)[np.cumsum(bursts) - 1]
    if len(heads) == len(bursts):
        return cycles
    turns = places_in_runs(bursts)
    lengths = np.maximum.reduceat(turns, heads[fresh]) + 1
    return (np.cumsum(lengths) - lengths)[cycles] + turns


def _pauses(devices: Indices, times: Array, earlier: Indices, later: Indices) -> Mask:
    """Where the clock shows that a new round begins. A clock coarser than a round shows nothing."""
    size, gaps = devices.max() + 1, np.diff(times, prepend=times[0])
    periods = quantiles(np.abs(times[later] - times[earlier]), devices[earlier], size, 0.5)
    is_stamped_at_once = np.bincount(devices, gaps == 0) >= 0.4 * np.bincount(devices)
    limits = np.where(periods > 0, _PAUSE * periods * ~is_stamped_at_once, np.inf)
    return gaps > limits[devices]
