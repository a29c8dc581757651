"""A DXF drawing: points on one layer a status, labels, and 95% ellipses at their true size."""

import io
import math
import re
from typing import Any, BinaryIO

import numpy as np
from ezdxf.filemanagement import new
from ezdxf.layouts.layout import Modelspace

from edmstudio.checks.findings import Status
from edmstudio.formats.writing.tables import coordinate_table, ellipse_table, rows
from edmstudio.pipeline.result import Result

_LAYER_COLOURS = {"ANCHOR": 1, "LOCATED": 5, "AMBIGUOUS": 30, "LABELS": 7, "ELLIPSES": 8}
_UNIT_CODES = {"in": 1, "ft": 2, "mi": 3, "mm": 4, "cm": 5, "m": 6, "km": 7, "yd": 10, "us-ft": 21}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949")
_CROSS = 3


def write(result: Result, stream: BinaryIO) -> None:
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
    height = extent / max(60, 8 * math.sqrt(len(plan)))
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = _CROSS, height / 2
    drawing.set_modelspace_vport(1.2 * extent, tuple((low + high) / 2))
    for row in rows(coordinate_table(result) | ellipse_table(result)):
        if row["x"] is not None:
            _add_point(drawing.modelspace(), row, height)
    text = io.StringIO()
    drawing.write(text)
    stream.write(text.getvalue().encode(drawing.output_encoding, errors="backslashreplace"))


def _code_page(text: str) -> str | None:
    """One that holds this text. Only where none does is UTF-8 used, which GDAL 3.6 misreads."""
    for code_page in _CODE_PAGES:
        if text.encode(code_page, errors="replace").decode(code_page) == text:
            return code_page
    return None


def _add_point(space: Modelspace, row: dict[str, Any], height: float) -> None:
    place = (row["x"], row["y"], row.get("z", 0.0))
    space.add_point(place, dxfattribs={"layer": row["status"].upper()})
    label = {"layer": "LABELS", "style": "LABELS", "insert": place}
    space.add_text(_literal(row["id"]), height=height, dxfattribs=label)
    major = row["ellipse_major"]
    if major and major > 1e-9:  # CAD takes a shorter axis for none, and refuses it.
        angle = math.radians(row["ellipse_angle"])
        axis = (major * math.cos(angle), major * math.sin(angle), 0.0)
        ratio = min(max(row["ellipse_minor"] / major, 1e-6), 1.0)
        space.add_ellipse(place, axis, ratio, dxfattribs={"layer": "ELLIPSES"})


def _literal(text: str) -> str:
    """Disarm the codes that CAD reads in a line of text: ^J, %%d, %<field>% and \\U+00E9."""
    text = re.sub(r"\\(?=[UM]\+)", r"\\U+005C", text).replace("^", "^ ")
    text = re.sub(r"[\x00-\x1f]", lambda control: "^" + chr(ord(control[0]) + 64), text)
    return text.replace("%", "%%%") if re.search("%[%<]", text) else text
