"""Edits of a network. Each returns a new one, which shares the arrays that it leaves alone."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edmstudio.gui.state import known, moving
from edmstudio.network.control import Control
from edmstudio.network.errors import InputError
from edmstudio.network.model import READING_COLUMNS, Network
from edmstudio.runtime.arrays import Indices, Mask


def empty_network() -> Network:
    return Network((), np.zeros((0, 2), dtype=np.int32), np.zeros(0))


def column(network: Network, name: str) -> np.ndarray:
    """An optional column of the readings, filled with its default where the network has none."""
    values = getattr(network, name)
    return np.full(len(network.distances), READING_COLUMNS[name]) if values is None else values


def readings_at(network: Network, nodes: Indices) -> Mask:
    """Which readings have an end among these points."""
    chosen = np.zeros(len(network.ids), dtype=bool)
    chosen[nodes] = True
    return chosen[network.pairs[:, 0]] | chosen[network.pairs[:, 1]]


def typed_name(network: Network, text: str) -> str:
    """The id that typed text stands for. Spaces around it count only if such a point exists."""
    return text if text in network.index else text.strip()


def add_reading(
    network: Network, first: str, second: str, distance: float, sigma: float | None = None
) -> Network:
    """Append a reading. A name that is new makes a new point."""
    _check_reading(first, second, distance, sigma)
    ids, pair = _with_points(network, (first, second))
    columns: dict[str, Any] = {
        name: np.append(values, np.array(default, dtype=values.dtype))
        for name, default in READING_COLUMNS.items()
        if (values := getattr(network, name)) is not None
    }
    if sigma is not None:
        columns["sigmas"] = np.append(column(network, "sigmas"), sigma)
    return replace(
        network,
        ids=ids,
        pairs=np.vstack([network.pairs, np.array(pair, dtype=network.pairs.dtype)]),
        distances=np.append(network.distances, distance),
        **columns,
    )


def change_reading(
    network: Network, reading: int, first: str, second: str, distance: float, sigma: float | None
) -> Network:
    """Replace a reading's ends and values. A point that loses its last reading goes."""
    _check_reading(first, second, distance, sigma)
    ids, pair = _with_points(network, (first, second))
    sigmas = _with(column(network, "sigmas"), reading, np.nan if sigma is None else sigma)
    moved = pair != network.pairs[reading].tolist()
    changed = replace(
        network,
        ids=ids,
        pairs=_with(network.pairs, reading, pair) if moved else network.pairs,
        distances=_with(network.distances, reading, distance),
        sigmas=None if np.isnan(sigmas).all() else sigmas,
    )
    return _without_unused(changed, network.pairs[reading]) if moved else changed


def switch_readings(network: Network, readings: Indices, on: bool) -> Network:
    return replace(network, enabled=_with(column(network, "enabled"), readings, on))


def trust_readings(network: Network, readings: Indices, trusted: bool) -> Network:
    """Shield readings from the outlier test, or hand them back to it."""
    return replace(network, trusted=_with(column(network, "trusted"), readings, trusted))


def remove(network: Network, nodes: Indices, readings: Indices) -> Network:
    """Delete points with all their readings, further readings, and the points left with none."""
    gone = readings_at(network, nodes)
    gone[readings] = True
    columns: dict[str, Any] = {
        name: values[~gone]
        for name in ("pairs", "distances", *READING_COLUMNS)
        if (values := getattr(network, name)) is not None
    }
    remaining = known.forget(replace(network, **columns), _names(network, nodes), "anchors")
    return _without_unused(remaining, np.concatenate([nodes, network.pairs[gone].ravel()]))


def rename_point(network: Network, node: int, name: str) -> Network:
    """Give a point a name. If another has it, they become one, less any readings between them."""
    if not name.strip():
        raise InputError("the point has no name")
    other = network.index.get(name, node)
    renamed = (*network.ids[:node], name, *network.ids[node + 1 :])
    network = replace(
        known.hand_over(network, network.ids[node], name),
        ids=renamed if other == node else network.ids,
        pairs=_with(network.pairs, network.pairs == node, other),
    )
    loops = np.flatnonzero(network.pairs[:, 0] == network.pairs[:, 1])
    return remove(network, np.array([node] if other != node else [], dtype=np.int64), loops)


def give(network: Network, nodes: Indices, rows: Control) -> Network:
    """Replace the given x, y and z of some points. One that is left with nothing goes."""
    nodes, rows = moving.for_whole_tracks(network, nodes, rows)
    return _without_unused(known.give(network, nodes, rows.values, rows.sigmas), nodes)


def set_anchor(
    network: Network, name: str, position: Sequence[float], sigmas: Sequence[float] = (0, 0, 0)
) -> Network:
    """Give a point's x, y and z, with NaN for one that is unknown. A new name makes a point."""
    if not name.strip():
        raise InputError("the point has no name", "Type the name of a point.")
    if np.isnan(position).all():
        raise InputError("no coordinate is given", "Type at least one.")
    moving.check_not_whole(network, name)
    if name not in network.index and np.isnan(position[:2]).all():
        raise InputError(f"{name!r} has a height, but is in no measurement", "Check its spelling.")
    ids, nodes = _with_points(network, (name,))
    rows = Control(np.array([position], dtype=float), np.array([sigmas], dtype=float))
    return give(replace(network, ids=ids), np.array(nodes), rows)


def release_anchors(network: Network, nodes: Indices) -> Network:
    """Let anchors be solved for like any other point. A height beside them stays."""
    return _without_unused(known.forget(network, _names(network, nodes), "anchors"), nodes)


def _names(network: Network, nodes: Indices) -> list[str]:
    return [network.ids[node] for node in nodes.tolist()]


def _check_reading(first: str, second: str, distance: float, sigma: float | None) -> None:
    if not first.strip() or not second.strip():
        raise InputError("a point has no name", "Name both ends of the measurement.")
    if first == second:
        raise InputError("both ends are the same point", "Name two different points.")
    if not (math.isfinite(distance) and distance > 0):
        raise InputError("the distance is not a positive number")
    if sigma is not None and not (math.isfinite(sigma) and sigma > 0):
        raise InputError("the sigma is not a positive number", "Leave it empty if it is unknown.")


def _with(values: np.ndarray, where: Any, value: Any) -> np.ndarray:
    changed = values.copy()
    changed[where] = value
    return changed


def _with_points(network: Network, names: Sequence[str]) -> tuple[tuple[str, ...], list[int]]:
    """The ids with any new names appended, and where each name stands in them."""
    new = [name for name in names if name not in network.index]
    for name in new:
        moving.check_not_whole(network, name)
    places = [
        len(network.ids) + new.index(name) if name in new else network.index[name] for name in names
    ]
    return (*network.ids, *new) if new else network.ids, places


def _without_unused(network: Network, candidates: Indices) -> Network:
    kept: Mask = np.ones(len(network.ids), dtype=bool)
    kept[candidates] = False
    kept[network.pairs] = True
    kept[network.anchor_nodes] = True
    if kept.all():
        return network
    numbers = (np.cumsum(kept) - 1).astype(network.pairs.dtype)
    ids = tuple(name for name, stays in zip(network.ids, kept, strict=True) if stays)
    network = known.forget(network, _names(network, np.flatnonzero(~kept)))
    return moving.with_tracks_pruned(replace(network, ids=ids, pairs=numbers[network.pairs]))
