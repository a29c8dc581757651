"""Coordinates to a chosen number of decimals."""

import math

import numpy as np

from edmstudio.network.model import Network
from edmstudio.network.units import METRES
from edmstudio.runtime.arrays import Array

_METRES_IN_A_DEGREE = 111_320
_SPREADS = ("sx", "sy", "sz", "ellipse_major", "ellipse_minor")
_PLACES = ("x", "y", "z", "other_x", "other_y", "other_z")
_DUST = 1e-6
"""Of the last decimal. A deviation of 0.02 must not become 0.03 for a rounding error."""

Decimals = dict[str, int]
"""By the name of a column. One that is not named keeps every digit."""


def column_decimals(network: Network, decimals: int | None) -> Decimals:
    """Degrees get as many more as it takes to be as fine on the ground."""
    if decimals is None:
        return {}
    degrees = _as_fine(network, decimals, _METRES_IN_A_DEGREE)
    lengths = dict.fromkeys(_PLACES + _SPREADS, decimals)
    return lengths | {"longitude": degrees, "latitude": degrees, "ellipse_angle": 1}


def rounded(table: dict[str, np.ndarray], decimals: Decimals) -> dict[str, np.ndarray]:
    """Deviations are rounded up, so that no point looks better than it is, or exactly held."""
    table = dict(table)
    for name in table.keys() & decimals.keys():
        column, steps = table[name], 10.0 ** decimals[name]
        if name in _SPREADS:
            table[name] = np.maximum(np.ceil(column * steps - _DUST), column > 0) / steps
        else:
            table[name] = np.round(column, decimals[name])
    return table


def rounded_metres(metres: Array, network: Network, decimals: int | None) -> Array:
    """As fine as these decimals are in the network's unit."""
    return metres if decimals is None else np.round(metres, _as_fine(network, decimals, 1))


def _as_fine(network: Network, decimals: int, metres: int) -> int:
    """The decimals that a unit of so many metres needs, to match these in the network's unit."""
    return max(decimals + math.ceil(math.log10(metres / METRES[network.unit or "m"])), 0)
