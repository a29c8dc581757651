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
from edmstudio.formats.positions import single_rounds, track_lines, tracks_of
from edmstudio.formats.writing.tables import coordinate_table, ellipse_table, rows
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Mask

_LAYER_COLOURS = {"ANCHOR": 1, "LOCATED": 5, "AMBIGUOUS": 30, "LABELS": 7, "ELLIPSES": 8}
_UNIT_CODES = {"in": 1, "ft": 2, "mi": 3, "mm": 4, "cm": 5, "m": 6, "km": 7, "yd": 10, "us-ft": 21}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949")
_CROSS = 3
_MOST_ROUNDS_ON_SHOW = 50
"""With more, their marks would bury the track's line, so their layers start switched off."""
_MOST_ROUNDS_MARKED = 1000
"""Of one track. So many points, labels and ellipses take half a second and half a megabyte."""
_VERTEX = (
    "  0\nVERTEX\n  5\n{}\n330\n{}\n100\nAcDbEntity\n  8\nTRACKS\n100\nAcDbVertex\n"
    "100\nAcDb3dPolylineVertex\n 10\n{}\n 20\n{}\n 30\n{}\n 70\n32\n"
)
_LINE_END = re.compile(r"^  0\nSEQEND\n  5\n(\w+)\n", re.MULTILINE)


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
    marked = _marked(result, placed, rounds)
    if rounds.sum() <= _MOST_ROUNDS_ON_SHOW:
        rounds[:] = False
    height = extent / max(60, 8 * math.sqrt(np.sum(placed & ~rounds)))
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = _CROSS, height / 2
    drawing.set_modelspace_vport(1.2 * extent, tuple((low + high) / 2))
    if rounds.any():
        for layer in ("LOCATED", "AMBIGUOUS", "LABELS", "ELLIPSES"):
            drawing.layers.add(f"ROUNDS_{layer}", color=_LAYER_COLOURS[layer]).off()
    table = coordinate_table(result, decimals) | ellipse_table(result)
    table = {name: column[marked] for name, column in table.items()}
    for row, is_round in zip(rows(table), rounds[marked].tolist(), strict=True):
        if row["x"] is not None:
            _add_point(drawing.modelspace(), row, height, "ROUNDS_" * is_round)
    vertices = _add_tracks(drawing, result, decimals) if result.network.tracks else {}
    written = io.StringIO()
    drawing.write(written)
    text = _LINE_END.sub(lambda end: vertices[end[1]] + end[0], written.getvalue())
    stream.write(text.encode(drawing.output_encoding, errors="backslashreplace"))


def _marked(result: Result, placed: Mask, rounds: Mask) -> Mask:
    """The nodes that get a point and a label: of a long track's rounds, an even choice."""
    marked = placed & ~rounds
    for track in tracks_of(result.network):
        nodes = track.nodes[placed[track.nodes] & rounds[track.nodes]]
        chosen = np.linspace(0, len(nodes) - 1, min(len(nodes), _MOST_ROUNDS_MARKED))
        marked[nodes[chosen.round().astype(int)]] = True
    return marked


def _code_page(text: str) -> str | None:
    """One that holds this text. Only where none does is UTF-8 used, which GDAL 3.6 misreads."""
    for code_page in _CODE_PAGES:
        if text.encode(code_page, errors="replace").decode(code_page) == text:
            return code_page
    return None


def _add_tracks(drawing: Drawing, result: Result, decimals: int | None) -> dict[str, str]:
    """Returns each 3-D line's vertices as text, by the handle of the SEQEND that follows them."""
    vertices = {}
    drawing.layers.add("TRACKS", color=_LAYER_COLOURS["LOCATED"])
    space, layer = drawing.modelspace(), {"layer": "TRACKS"}
    for _, nodes in track_lines(result):
        places = result.layout[nodes] if decimals is None else result.layout[nodes].round(decimals)
        if result.dim == 3:
            line = space.add_polyline3d([], dxfattribs=layer)
            assert line.seqend is not None
            vertices[line.seqend.dxf.handle] = _vertices(drawing, line.dxf.handle, places)
        else:  # In one piece, with no widths or bulges: ezdxf copies them all to append one.
            space.add_lwpolyline([], dxfattribs=layer).lwpoints.set(
                np.pad(places, ((0, 0), (0, 3)))
            )
    return vertices


def _vertices(drawing: Drawing, line: str, places: Array) -> str:
    """ezdxf makes an entity of each vertex, which takes 4 s for an hour at 10 Hz."""
    handle = drawing.entitydb.next_handle
    return "".join(_VERTEX.format(handle(), line, *place) for place in places.tolist())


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
