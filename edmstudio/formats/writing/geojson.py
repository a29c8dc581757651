"""GeoJSON as RFC 7946 has it: WGS 84, longitude first."""

import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from edmstudio.formats.positions import track_lines
from edmstudio.formats.writing.earth import geographic
from edmstudio.formats.writing.rounding import rounded_metres
from edmstudio.formats.writing.tables import coordinate_table, ellipse_table, rows
from edmstudio.pipeline.result import Result


def write(result: Result, stream: BinaryIO, decimals: int | None = None) -> None:
    stream.write(b'{"type": "FeatureCollection", "features": [')
    separator = "\n"
    for geometry, properties in _features(result, decimals):
        feature = {"type": "Feature", "geometry": geometry, "properties": properties}
        text = separator + json.dumps(feature, ensure_ascii=False, allow_nan=False)
        stream.write(text.encode(errors="backslashreplace"))
        separator = ",\n"
    stream.write(b"\n]}\n")


def _features(
    result: Result, decimals: int | None
) -> Iterator[tuple[dict[str, Any] | None, dict[str, Any]]]:
    """A point for each node, with no geometry if it is unlocated; then a line for each track."""
    table = coordinate_table(result, decimals) | ellipse_table(result, decimals)
    places = np.column_stack([table.pop("longitude"), table.pop("latitude")])
    if result.dim == 3:
        heights = geographic(result)[:, 2]  # In metres, whatever the unit.
        places = np.column_stack([places, rounded_metres(heights, result.network, decimals)])
    for place, properties in zip(places, rows(table), strict=True):
        point = None if np.isnan(place[0]) else {"type": "Point", "coordinates": place.tolist()}
        yield point, properties
    for name, located in track_lines(result):
        nodes = located[~np.isnan(places[located, 0])]
        properties = {"point": name, "times": table["time"][nodes].tolist()}
        if "until" in table:  # Not under that key: a GIS gives each key one type.
            properties["end_times"] = [table["until"][n] or table["time"][n] for n in nodes]
        if len(nodes) > 1:
            yield {"type": "LineString", "coordinates": places[nodes].tolist()}, properties
