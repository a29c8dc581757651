"""GeoJSON as RFC 7946 has it: WGS 84, longitude first."""

import json
from typing import BinaryIO

import numpy as np

from edmstudio.formats.writing.earth import geographic
from edmstudio.formats.writing.tables import coordinate_table, ellipse_table, rows
from edmstudio.pipeline.result import Result


def write(result: Result, stream: BinaryIO) -> None:
    """One feature a node. An unlocated one has no geometry."""
    table = coordinate_table(result) | ellipse_table(result)
    del table["longitude"], table["latitude"]
    stream.write(b'{"type": "FeatureCollection", "features": [')
    separator = "\n"
    for place, properties in zip(geographic(result), rows(table), strict=True):
        point = None if np.isnan(place[0]) else {"type": "Point", "coordinates": place.tolist()}
        feature = {"type": "Feature", "geometry": point, "properties": properties}
        text = separator + json.dumps(feature, ensure_ascii=False, allow_nan=False)
        stream.write(text.encode(errors="backslashreplace"))
        separator = ",\n"
    stream.write(b"\n]}\n")
