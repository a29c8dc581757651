"""From the anchors' coordinate system to WGS 84."""

import numpy as np
from pyproj import CRS, Transformer

from edmstudio.formats.reading.units import UNITS
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array


def geographic(result: Result) -> Array:
    """(nodes, dim): longitude, latitude[, z in metres]; NaN for a node with no place on Earth."""
    system = CRS.from_user_input(result.network.crs)
    unit, system_metres = result.network.unit, system.axis_info[0].unit_conversion_factor
    metres = float(UNITS[unit].metres) if unit else system_metres
    places = result.positions
    if abs(metres / system_metres - 1) > 1e-5:  # On a grid in survey feet, "ft" means those.
        places[:, :2] *= metres / system_metres
    places[:, 2:] *= metres
    to_wgs84 = Transformer.from_crs(system.to_2d(), "EPSG:4326", always_xy=True)
    places[:, 0], places[:, 1] = to_wgs84.transform(places[:, 0], places[:, 1])
    places[~np.isfinite(places).all(axis=1)] = np.nan
    return places
