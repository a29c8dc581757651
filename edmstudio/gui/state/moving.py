"""One network whose moving points are taken apart in several ways, and edits that keep it whole."""

from dataclasses import replace
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from edmstudio.formats.positions import tracks_of
from edmstudio.network.control import Control
from edmstudio.network.errors import InputError
from edmstudio.network.model import READING_COLUMNS, Delays, Heights, Network
from edmstudio.network.tracks import joined, taken_apart
from edmstudio.runtime.arrays import Indices

_joined: WeakKeyDictionary[Network, Network] = WeakKeyDictionary()


def as_read(network: Network) -> Network:
    """With each moving point as one point. The same object every time."""
    if network.tracks is None:
        return network
    if network not in _joined:
        _joined[network] = joined(network)
    return _joined[network]


def same_input(first: Network, second: Network) -> bool:
    """Whether two networks differ in nothing but how their moving points are taken apart."""
    shared = ("distances", "anchors", *READING_COLUMNS)
    if any(getattr(first, name) is not getattr(second, name) for name in shared):
        return False
    first, second = as_read(first), as_read(second)
    return (
        (first.unit, first.crs) == (second.unit, second.crs)
        and _same_ends(first, second)
        and _same_rows(first.heights, second.heights)
        and _same_rows(first.delays, second.delays)
    )


def nodes_in(network: Network, nodes: Indices, source: Network) -> Indices:
    """Some nodes of `source`, as `network` numbers them. Those that it lacks are left out."""
    if network is source:
        return nodes
    found = (network.index.get(source.ids[node]) for node in nodes.tolist())
    return np.array([node for node in found if node is not None], dtype=np.int64)


def point_of(network: Network, name: str) -> str | None:
    """The moving point of which this is a position, if it is one."""
    tracks = network.tracks
    return tracks.points[tracks.ids.index(name)] if tracks and name in tracks.ids else None


def check_not_whole(network: Network, name: str) -> None:
    """Refuse a moving point's own name where one place is meant."""
    if (tracks := network.tracks) and name in tracks.points:
        example = tracks.ids[tracks.points.index(name)]
        raise InputError(f"{name!r} moved", f"Name one of its positions, such as {example!r}.")


def for_whole_tracks(network: Network, nodes: Indices, rows: Control) -> tuple[Indices, Control]:
    """A height for one position of a moving point holds for all that are no anchors."""
    places = np.arange(len(nodes))
    anchors = np.union1d(network.anchor_nodes, nodes[rows.known[:, :2].any(axis=1)])
    for track in tracks_of(network):
        free = np.setdiff1d(track.nodes, anchors)
        if not (own := np.isin(nodes, free)).any():
            continue
        if len(np.unique(rows.values[places[own], 2])) > 1:
            cause = f"{track.name!r} has one height for its whole track"
            raise InputError(cause, "Give it in one of its rows.")
        nodes = np.concatenate([nodes[~own], free])
        places = np.concatenate([places[~own], np.full(len(free), places[own][-1])])
    return nodes, rows.take(places)


def apart_like(model: Network, network: Network) -> Network:
    """A whole network with the readings of `model`, taken apart as that is.

    It stays whole if one of those points, or of their positions, is now an anchor.
    """
    if (tracks := model.tracks) is None:
        return network
    if network.anchors and not {*tracks.points, *tracks.ids}.isdisjoint(network.anchors.ids):
        return network
    if not network.index.keys().isdisjoint(tracks.ids):
        return network
    rows = np.full(len(model.ids), -1)
    rows[[model.index[name] for name in tracks.ids]] = np.arange(len(tracks.ids))
    return taken_apart(network, tracks, rows[model.pairs])


def with_tracks_pruned(network: Network) -> Network:
    """Without the positions that are no longer among its points."""
    if (tracks := network.tracks) is None:
        return network
    kept = [name in network.index for name in tracks.ids]
    ids, points, times, until = (
        tuple(compress(texts, kept))
        for texts in (tracks.ids, tracks.points, tracks.times, tracks.until)
    )
    pruned = replace(tracks, ids=ids, points=points, times=times, until=until)
    return replace(network, tracks=pruned if ids else None)


def _same_ends(first: Network, second: Network) -> bool:
    """Joining a point again may give it another number."""
    if first.ids is second.ids and first.pairs is second.pairs:
        return True
    if first.index.keys() != second.index.keys():
        return False
    numbers = np.array([second.index[name] for name in first.ids], dtype=np.int64)
    return np.array_equal(numbers[first.pairs], second.pairs)


def _same_rows(first: Heights | Delays | None, second: Heights | Delays | None) -> bool:
    if first is None or second is None or first is second:
        return first is second
    return _by_id(first) == _by_id(second)


def _by_id(rows: Heights | Delays) -> dict[str, tuple[float, ...]]:
    columns = (values.tolist() for values in vars(rows).values() if isinstance(values, np.ndarray))
    return dict(zip(rows.ids, zip(*columns, strict=True), strict=True))
