"""What fixes a network's place: which axes of which points are given, or a frame's points."""

import csv

import numpy as np

from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Mask


def complete_anchors(network: Network, dim: int) -> Mask:
    """For each anchor, whether every axis of a run in `dim` is given, by it or by a height."""
    if not network.anchors:
        return np.zeros(0, dtype=bool)
    given = np.isfinite(network.anchors.positions[:, :dim])
    complete = given[:, 0] & given[:, 1]
    # Without heights, anchors that have no z at all lie at z = 0.
    if dim == 3 and (network.heights or network.anchors.dim == 3):
        heights = set(network.heights.ids if network.heights else ())
        with_height = np.array([name in heights for name in network.anchors.ids], dtype=bool)
        complete &= given[:, 2:].any(axis=1) | with_height
    return complete


def has_plan_control(network: Network) -> bool:
    """Whether the anchors give both an x and a y. Heights alone leave the plan's frame free."""
    anchors = network.anchors
    return anchors is not None and bool(np.isfinite(anchors.positions[:, :2]).any(axis=0).all())


def is_on_earth(network: Network) -> bool:
    """Whether a result's coordinates can be turned into longitude and latitude."""
    return bool(network.crs) and has_plan_control(network)


def frame_ids(text: str) -> tuple[str, str, str]:
    """The ids in "O,X,Y". As in CSV, quotes keep a comma or a leading space in an id."""
    try:
        ids = next(csv.reader([text], skipinitialspace=True, strict=True))
    except csv.Error:
        ids = []
    if len(ids) != 3 or len(set(ids) - {""}) != 3:
        remedy = 'Write O,X,Y, with an id that holds a comma in double quotes: A,"B,2",C.'
        raise InputError(f"a frame needs three different points, not {text!r}", remedy)
    return ids[0], ids[1], ids[2]
