"""A DXF drawing: points on one layer a status, labels, true-size 95% ellipses, and tracks."""

import io
import math
import re
from typing import Any, BinaryIO

import numpy as np
from ezdxf.document import Drawing
from ezdxf.filemanagement import new
from ezdxf.layouts.layout import Modelspace

from edmstudio.checks.findings import Status
from edmstudio.formats.positions import single_rounds, track_lines
from edmstudio.formats.writing.tables import coordinate_table, ellipse_table, rows
from edmstudio.pipeline.result import Result

_LAYER_COLOURS = {"ANCHOR": 1, "LOCATED": 5, "AMBIGUOUS": 30, "LABELS": 7, "ELLIPSES": 8}
_UNIT_CODES = {"in": 1, "ft": 2, "mi": 3, "mm": 4, "cm": 5, "m": 6, "km": 7, "yd": 10, "us-ft": 21}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949")
_CROSS = 3
_MOST_ROUNDS_ON_SHOW = 50
"""With more, their marks would bury the track's line, so their layers start switched off."""


def write(result: Result, stream: BinaryIO, decimals: int | None = None) -> None:
    code_page = _code_page("".join(result.ids))
    units = _UNIT_CODES.get(result.network.unit or "", 0)
    drawing = new("R2000" if code_page else "R2010", units=units)
    drawing.encoding = code_page or "cp1252"
    for layer, colour in _LAYER_COLOURS.items():
        drawing.layers.add(layer, color=colour)
    drawing.styles.add("LABELS", font="arial.ttf")  # The default font has few letters.
    placed = result.status != Status.UNLOCATED
    plan = result.layout[placed, :2] if placed.any() else np.zeros((1, 2))
    low, high = plan.min(axis=0), plan.max(axis=0)
    extent = float((high - low).max()) or 1.0
    rounds = single_rounds(result.network)
    if rounds.sum() <= _MOST_ROUNDS_ON_SHOW:
        rounds[:] = False
    height = extent / max(60, 8 * math.sqrt(np.sum(placed & ~rounds)))
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = _CROSS, height / 2
    drawing.set_modelspace_vport(1.2 * extent, tuple((low + high) / 2))
    if rounds.any():
        for layer in ("LOCATED", "AMBIGUOUS", "LABELS", "ELLIPSES"):
            drawing.layers.add(f"ROUNDS_{layer}", color=_LAYER_COLOURS[layer]).off()
    table = coordinate_table(result, decimals) | ellipse_table(result)
    for row, is_round in zip(rows(table), rounds.tolist(), strict=True):
        if row["x"] is not None:
            _add_point(drawing.modelspace(), row, height, "ROUNDS_" * is_round)
    if result.network.tracks:
        _add_tracks(drawing, result, decimals)
    text = io.StringIO()
    drawing.write(text)
    stream.write(text.getvalue().encode(drawing.output_encoding, errors="backslashreplace"))


def _code_page(text: str) -> str | None:
    """One that holds this text. Only where none does is UTF-8 used, which GDAL 3.6 misreads."""
    for code_page in _CODE_PAGES:
        if text.encode(code_page, errors="replace").decode(code_page) == text:
            return code_page
    return None


def _add_tracks(drawing: Drawing, result: Result, decimals: int | None) -> None:
    drawing.layers.add("TRACKS", color=_LAYER_COLOURS["LOCATED"])
    space, layer = drawing.modelspace(), {"layer": "TRACKS"}
    for _, nodes in track_lines(result):
        places = result.layout[nodes] if decimals is None else result.layout[nodes].round(decimals)
        if result.dim == 3:
            space.add_polyline3d(places.tolist(), dxfattribs=layer)
        else:  # In one piece, with no widths or bulges: ezdxf copies them all to append one.
            space.add_lwpolyline([], dxfattribs=layer).lwpoints.set(
                np.pad(places, ((0, 0), (0, 3)))
            )


def _add_point(space: Modelspace, row: dict[str, Any], height: float, prefix: str) -> None:
    place = (row["x"], row["y"], row.get("z", 0.0))
    space.add_point(place, dxfattribs={"layer": prefix + row["status"].upper()})
    label = {"layer": f"{prefix}LABELS", "style": "LABELS", "insert": place}
    space.add_text(_literal(row["id"]), height=height, dxfattribs=label)
    major = row["ellipse_major"]
    if major and major > 1e-9:  # CAD takes a shorter axis for none, and refuses it.
        angle = math.radians(row["ellipse_angle"])
        axis = (major * math.cos(angle), major * math.sin(angle), 0.0)
        ratio = min(max(row["ellipse_minor"] / major, 1e-6), 1.0)
        space.add_ellipse(place, axis, ratio, dxfattribs={"layer": f"{prefix}ELLIPSES"})


def _literal(text: str) -> str:
    """Disarm the codes that CAD reads in a line of text: ^J, %%d, %<field>% and \\U+00E9."""
    text = re.sub(r"\\(?=[UM]\+)", r"\\U+005C", text).replace("^", "^ ")
    text = re.sub(r"[\x00-\x1f]", lambda control: "^" + chr(ord(control[0]) + 64), text)
    return text.replace("%", "%%%") if re.search("%[%<]", text) else text
