"""From a network to the one in which each stop or round of a moving point is a point."""

from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath

import numpy as np

from edmstudio.network.control import control_of
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Tracks
from edmstudio.network.options import Options
from edmstudio.network.tracks import joined, taken_apart
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import begins_of
from edmstudio.tracking.movers import movers, noise_of
from edmstudio.tracking.rounds import Log, log_of
from edmstudio.tracking.series import Series
from edmstudio.tracking.stops import stops_of


def followed(network: Network, options: Options) -> Network:
    """The work behind `run.follow`."""
    if network.tracks and network.tracks.asked == options.moving:
        return network
    network = joined(network)
    if options.moving == "none" or not (found := _examined(network, options.moving)):
        return network
    return _with_tracks(network, options, *found)


def restless(network: Network, options: Options) -> Indices:
    """The points of a followed network that seem to have moved, but were said to stand still."""
    found = None if options.moving == "auto" else _examined(network, "auto")
    return found[1] if found else np.zeros(0, np.int32)


def _examined(
    network: Network, moving: str | tuple[str, ...]
) -> tuple[Log, Indices, Series, Array] | None:
    """The log, the points that moved, the series and their noise; None if none moved."""
    control = control_of(network, Options())
    fixed = control.known[:, 0] | control.known[:, 1]
    devices = _repeating(network) & ~fixed if moving == "auto" else _named(network, moving, fixed)
    if not devices.any():
        return None
    log = log_of(network, devices)
    in_use = log if network.enabled is None else log.take(network.enabled[log.rows])
    if not len(in_use.rows):
        return None
    series = Series(in_use)
    noise, moved = noise_of(series, control), np.flatnonzero(devices)
    if moving == "auto":
        ends = [np.bincount(end, minlength=len(devices)) for end in network.pairs.T]
        moved = movers(series, noise, ends[0] / np.maximum(ends[0] + ends[1], 1))
    return (log, moved, series, noise) if len(moved) else None


def _repeating(network: Network) -> Mask:
    """The ends of the pairs that were read more than once."""
    size, (first, second) = len(network.ids), network.pairs.T
    keys = np.sort(np.minimum(first, second) * np.int64(size) + np.maximum(first, second))
    ends = np.zeros(size, dtype=bool)
    for end in np.divmod(keys[~begins_of(keys)], size):
        ends[end] = True
    return ends


def _named(network: Network, names: Iterable[str], fixed: Mask) -> Mask:
    devices = np.zeros(len(network.ids), dtype=bool)
    for name in names:
        if name not in network.index:
            cause = f"the moving point {name!r} is in no measurement"
            raise InputError(cause, "Check its spelling.")
        if fixed[network.index[name]]:
            remedy = "Take it out of the anchors, or out of the moving points."
            raise InputError(f"{name!r} is an anchor, and cannot move", remedy)
        devices[network.index[name]] = True
    return devices


def _with_tracks(
    network: Network, options: Options, log: Log, moved: Indices, series: Series, noise: Array
) -> Network:
    ids: list[str] = []
    points, times, until = ids.copy(), ids.copy(), ids.copy()
    places, taken = np.full(network.pairs.shape, -1, np.int32), set(network.ids)
    for device in moved.tolist():
        own, name = log.take(log.of(device)), network.ids[device]
        if not len(own.rows):
            continue
        heads = np.flatnonzero(begins_of(own.rounds))
        rounds = np.cumsum(begins_of(own.rounds)) - 1
        begins = _positions(network, own, rounds, series, noise)
        ends = (network.pairs[own.rows, 1] == device).astype(int)
        places[own.rows, ends] = len(ids) + (np.cumsum(begins) - 1)[rounds]
        starts, finishes, labels = _times(network, own, heads, begins)
        ids += _unique([f"{name}@{label}" for label in labels], taken)
        points += [name] * len(labels)
        times += starts
        until += finishes
    tracks = Tracks(tuple(ids), tuple(points), tuple(times), tuple(until), options.moving)
    return taken_apart(network, tracks, places)


def _positions(network: Network, own: Log, rounds: Indices, series: Series, noise: Array) -> Mask:
    """For each round of one device, whether a new position begins with it."""
    mine = slice(*np.searchsorted(series.devices, [own.devices[0], own.devices[0] + 1]))
    on = np.ones(len(rounds), bool) if network.enabled is None else network.enabled[own.rows]
    columns = np.searchsorted(series.partners[mine], own.partners[on])
    table = np.full((rounds[-1] + 1, mine.stop - mine.start), np.nan)
    table[rounds[on], columns] = own.values[on] / noise[mine][columns]
    begins = np.ones(len(table), dtype=bool)
    if not on.any() or np.isinf(noise[mine]).all():
        return begins
    files = rounds[begins_of(own.files)].tolist()
    for first, last in zip(files, [*files[1:], len(table)], strict=True):
        for start, end in stops_of(table[first:last]):
            begins[first + start + 1 : first + end] = False
    # Where the user says that it moved, a device that seems still throughout is followed anyway.
    return begins | (begins.sum() == 1)


def _times(
    network: Network, own: Log, heads: Indices, begins: Mask
) -> tuple[list[str], list[str], list[str]]:
    """Each position's time, the end of its stop, and what follows the @ in its id."""
    middles = own.rows[(heads + np.append(heads[1:], len(own.rows)) - 1) // 2]
    stamps = [b""] * len(heads) if network.stamps is None else network.stamps[middles].tolist()
    clock = [stamp.decode(errors="replace") or str(at) for at, stamp in enumerate(stamps, 1)]
    firsts = np.flatnonzero(begins)
    lasts = np.append(firsts[1:], len(begins)) - 1
    spans = zip(firsts.tolist(), lasts.tolist(), strict=True)
    times = [clock[first] for first in firsts.tolist()]
    until = [clock[last] if last > first else "" for first, last in spans]
    labels, files = list(times), own.files[heads[firsts]]
    if files.any():
        names = [PurePath(source).name.split(".")[0] or source for source in network.sources]
        if len(set(names)) < len(names):
            names = [PurePath(source).name for source in network.sources]
        is_alone, clashes = np.bincount(files) == 1, len(set(times)) < len(times)
        for row, file in enumerate(files.tolist()):
            if is_alone[file]:
                labels[row] = names[file]
                if not stamps[firsts[row]]:
                    times[row], until[row] = names[file], names[file] if until[row] else ""
            elif clashes:
                labels[row] = f"{names[file]}:{times[row]}"
    return times, until, labels


def _unique(ids: list[str], taken: set[str]) -> list[str]:
    """A coarse clock gives several rounds one time. The later ones are numbered."""
    seen: Counter[str] = Counter()
    for row, name in enumerate(ids):
        while ids[row] in taken:
            seen[name] += 1
            ids[row] = f"{name}#{seen[name] + 1}"
        taken.add(ids[row])
    return ids
