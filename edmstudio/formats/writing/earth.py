"""From the anchors' coordinate system to WGS 84."""

import numpy as np
from pyproj import Transformer

from edmstudio.network.ground import WGS84, grid_of, moved
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array


def geographic(result: Result) -> Array:
    """(nodes, dim): longitude, latitude[, z in metres]; NaN for a node with no place on Earth.

    A result's z is in the unit of its x and y, whatever unit the system has for heights.
    """
    grid, places = grid_of(result.network), result.positions
    if grid is None:
        return np.full(places.shape, np.nan)
    to_wgs84 = Transformer.from_crs(grid.system, WGS84, always_xy=True)
    places = np.column_stack([*moved(to_wgs84, *grid.native(places)), places[:, 2:] * grid.metres])
    places[~np.isfinite(places).all(axis=1)] = np.nan
    return places
