"""Take moving points apart into their positions, and join them again."""

from dataclasses import replace
from typing import Any

import numpy as np

from edmstudio.network.model import Delays, Heights, Network, Tracks
from edmstudio.runtime.arrays import Indices


def taken_apart(network: Network, tracks: Tracks, places: Indices) -> Network:
    """`places` has, for both ends of each reading, its row of `tracks`, or −1 if it stood still.

    The positions follow the other points, and each has its device's height and delay.
    """
    heirs = {
        name: [tracks.ids[row] for row in rows] for name, rows in tracks.rows_by_point().items()
    }
    stays = np.array([name not in heirs for name in network.ids])
    ids = (*(name for name in network.ids if name not in heirs), *tracks.ids)
    pairs = np.where(places < 0, (np.cumsum(stays) - 1)[network.pairs], stays.sum() + places)
    known = _handed_on(network, heirs)
    return replace(network, ids=ids, pairs=pairs.astype(np.int32), tracks=tracks, **known)


def joined(network: Network) -> Network:
    """The network with each moving point whole again, but for positions that became anchors."""
    if network.tracks is None:
        return network
    names = dict(zip(network.tracks.ids, network.tracks.points, strict=True))
    for name in network.anchors.ids if network.anchors else ():
        names.pop(name, None)
    for first, second in network.pairs[_within_a_device(network)].tolist():
        names.pop(network.ids[max(first, second)], None)  # It would be a reading to itself.
    index: dict[str, int] = {}
    numbers = [index.setdefault(names.get(name, name), len(index)) for name in network.ids]
    known = _handed_on(network, {name: [point] for name, point in names.items()})
    pairs = np.array(numbers, dtype=np.int32)[network.pairs]
    return replace(network, ids=tuple(index), pairs=pairs, tracks=None, **known)


def devices_of(network: Network) -> Indices:
    """For each point, the first point of its device, its turn in the track, and 1 for a stop."""
    devices = np.zeros((len(network.ids), 3), dtype=np.int32)
    devices[:, 0] = np.arange(len(devices))
    if tracks := network.tracks:
        nodes = np.array([network.index.get(name, -1) for name in tracks.ids], dtype=np.int64)
        is_stop = np.array([bool(time) for time in tracks.until])
        for every in tracks.rows_by_point().values():
            rows = np.array(every)[nodes[every] >= 0]  # The user may have deleted some.
            devices[nodes[rows], 0] = nodes[rows[:1]]
            devices[nodes[rows], 1:] = np.c_[rows, is_stop[rows]]
    return devices


def _within_a_device(network: Network) -> Indices:
    devices = devices_of(network)[network.pairs, 0]
    return np.flatnonzero(devices[:, 0] == devices[:, 1])


def _handed_on(network: Network, heirs: dict[str, list[str]]) -> dict[str, Any]:
    """What is known of points, under their heirs' names. Of two for one name, the first counts."""
    changed: dict[str, Any] = {}
    for field in ("anchors", "heights", "delays"):
        known: Heights | Delays | None = getattr(network, field)
        if known is None or heirs.keys().isdisjoint(known.ids):
            continue
        rows: dict[str, int] = {}
        for row, name in enumerate(known.ids):
            for heir in heirs.get(name, (name,)):
                rows.setdefault(heir, row)
        columns = {
            column: values[list(rows.values())]
            for column in ("positions", "values", "sigmas")
            if (values := getattr(known, column, None)) is not None
        }
        changed[field] = replace(known, ids=tuple(rows), **columns)
    return changed
