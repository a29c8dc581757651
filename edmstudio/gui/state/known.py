"""What is known of points beforehand, node by node, and its edits: anchors, heights, delays."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from edmstudio.network.control import Control, control_of
from edmstudio.network.errors import InputError
from edmstudio.network.model import Delays, Heights, Network, Points
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices, Mask

Named = TypeVar("Named", Points, Heights, Delays)

KINDS = ("anchors", "heights", "delays")
"""The fields of a network that hold a row for each of some points."""


def given(network: Network, options: Options | None = None) -> Control:
    """Every point's given x, y and z, whatever the run's dimension. Options may set the sigmas."""
    control = control_of(network, replace(options or Options(), dim=None))
    more = ((0, 0), (0, 3 - control.values.shape[1]))
    return Control(
        np.pad(control.values, more, constant_values=np.nan), np.pad(control.sigmas, more)
    )


def by_anchors(network: Network) -> Mask:
    """(nodes, 3): the coordinates that anchors give. Any other given z is a height."""
    mask = np.zeros((len(network.ids), 3), dtype=bool)
    if anchors := network.anchors:
        mask[network.anchor_nodes, : anchors.dim] = ~np.isnan(anchors.positions)
    return mask


def delays(network: Network, result: Result | None) -> tuple[Array, Array, Mask]:
    """Each node's delay and its standard deviation, NaN for none, and whether it is as given."""
    values, deviations = np.full((2, len(network.ids)), np.nan)
    if network.delays:
        values[[network.index[name] for name in network.delays.ids]] = network.delays.values
    if result is not None and (terms := result.calibration) is not None:
        deviations = terms.delay_sds
        values = np.where(np.isnan(deviations), values, terms.delays)
    return values, deviations, np.isfinite(values) & np.isnan(deviations)


def give(network: Network, nodes: Indices, values: Array, sigmas: Array) -> Network:
    """Replace all that is given of some points by rows of x, y and z, with NaN for unknown.

    A point with an x or a y is an anchor. Its z stays among the heights if it is there, or if the
    other anchors have none.
    """
    if (sigmas < 0).any():
        raise InputError("a sigma is negative", "Leave it empty to hold the value exactly.")
    anchors, heights = _anchor_rows(network.anchors), _height_rows(network.heights)
    are_solid = network.anchors is None or network.anchors.dim == 3
    own_z = by_anchors(network)[nodes, 2]
    rows = np.stack([values, np.where(np.isnan(values), 0.0, sigmas)], axis=1)
    for node, row, had_own in zip(nodes.tolist(), rows, own_z, strict=True):
        name, is_anchor = network.ids[node], not np.isnan(row[0, :2]).all()
        is_own = is_anchor and (had_own or (are_solid and name not in heights))
        if is_own or np.isnan(row[0, 2]):
            heights.pop(name, None)
        else:
            heights[name], row[:, 2] = row[:, 2].copy(), (np.nan, 0.0)
        if is_anchor:
            anchors[name] = row
        else:
            anchors.pop(name, None)
    return _with(network, anchors=_as_anchors(anchors), heights=_as_heights(heights))


def forget(network: Network, names: Collection[str], *kinds: str) -> Network:
    """The network without what these kinds, or else all, say of some points."""
    gone = dict.fromkeys(names)
    return _with(
        network, **{kind: _renamed(getattr(network, kind), gone) for kind in kinds or KINDS}
    )


def hand_over(network: Network, old: str, new: str) -> Network:
    """Let what is known of one name hold for another. A height or delay of its own goes first."""
    if old != new and network.anchors and {old, new} <= set(network.anchors.ids):
        raise InputError("both points are anchors", "Release one of them first.")
    changes = {}
    for kind in KINDS:
        if old != new and (rows := getattr(network, kind)):
            changes[kind] = _renamed(rows, {old: None if new in rows.ids else new})
    return _with(network, **changes)


def _with(network: Network, **changes: Any) -> Network:
    """The coordinate system is the anchors', and goes with the last of them."""
    if network.anchors and not changes.get("anchors", network.anchors):
        changes |= {"crs": None, "shift_accuracy": None}
    return replace(network, **changes)


def _renamed(rows: Named | None, names: Mapping[str, str | None]) -> Named | None:
    """The rows under new names, less those whose new name is None."""
    if rows is None or names.keys().isdisjoint(rows.ids):
        return rows
    ids = [names.get(name, name) for name in rows.ids]
    kept = np.array([name is not None for name in ids])
    columns: dict[str, Any] = {
        field: values[kept]
        for field, values in vars(rows).items()
        if isinstance(values, np.ndarray)
    }
    columns["ids"] = tuple(name for name in ids if name is not None)
    return replace(rows, **columns) if kept.any() else None


def _anchor_rows(anchors: Points | None) -> dict[str, Array]:
    """(2, 3) for each anchor: its coordinates, and their sigmas."""
    if anchors is None:
        return {}
    rows = np.zeros((len(anchors.ids), 2, 3))
    rows[:, 0] = np.nan
    rows[:, 0, : anchors.dim] = anchors.positions
    if anchors.sigmas is not None:
        rows[:, 1, : anchors.dim] = np.nan_to_num(anchors.sigmas)
    return dict(zip(anchors.ids, rows, strict=True))


def _as_anchors(rows: dict[str, Array]) -> Points | None:
    if not rows:
        return None
    table = np.array(list(rows.values()))
    table = table[:, :, : 2 if np.isnan(table[:, 0, 2]).all() else 3]
    return Points(tuple(rows), table[:, 0].copy(), _if_any(table[:, 1]))


def _height_rows(heights: Heights | None) -> dict[str, Array]:
    if heights is None:
        return {}
    sigmas = np.zeros(len(heights.ids)) if heights.sigmas is None else heights.sigmas
    return dict(zip(heights.ids, np.column_stack([heights.values, sigmas]), strict=True))


def _as_heights(rows: dict[str, Array]) -> Heights | None:
    if not rows:
        return None
    values, sigmas = np.array(list(rows.values())).T
    return Heights(tuple(rows), values.copy(), _if_any(sigmas))


def _if_any(sigmas: Array) -> Array | None:
    return sigmas.copy() if sigmas.any() else None
