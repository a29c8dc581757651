"""In a turned 3-D map: over which place of the floor each point and each track lies."""

import numpy as np

from edmstudio.gui.canvases.map.ink import Shape
from edmstudio.gui.canvases.map.look import Layer, tint
from edmstudio.gui.canvases.map.numbers import fixed
from edmstudio.gui.canvases.map.scene import Role
from edmstudio.gui.canvases.map.sheet import Key, Sheet
from edmstudio.runtime.arrays import Array, Indices

_MOST_DROPS = 80
"""More would be a curtain in front of the points."""
_MOST_GUIDES = 6
_MOST_SHADOW_SEGMENTS = 1500


def _feet(sheet: Sheet, nodes: Indices) -> Array:
    feet = sheet.frame.positions[nodes]
    feet[:, 2] = sheet.scene.box[0][2]
    return feet


def _applies(sheet: Sheet) -> bool:
    return sheet.frame.is_turned and not sheet.scene.is_backdrop and sheet.look.shows(Layer.DROPS)


def draw_drops(sheet: Sheet) -> None:
    """In a crowd only the anchors get a line. A point whose place means nothing never does."""
    if not _applies(sheet):
        return
    frame, scene, colour = sheet.frame, sheet.scene, sheet.theme.muted
    _draw_shadows(sheet)
    roles = scene.roles.take(frame.visible)
    nodes = frame.visible[roles != Role.UNLOCATED]
    if len(nodes) > _MOST_DROPS:
        nodes = frame.visible[roles == Role.ANCHOR]
        sheet.hints.append("drop lines")
    if not 0 < len(nodes) <= _MOST_DROPS:
        return
    feet, opacity = frame.to_pixels(_feet(sheet, nodes)), 1.0 if len(nodes) <= 30 else 0.6
    stems = frame.clip(frame.pixels[:, nodes], feet).segments
    sheet.ink.lines(stems, tint(colour, 0.7 * opacity))
    sheet.ink.marks(feet[:, frame.inside(feet)], Shape.FOOT, 5.5, tint(colour, 0.7 * opacity))
    level = fixed(scene.box[0][2], 12)
    level = f"{level.rstrip('0').rstrip('.')} {scene.network.unit or ''}".rstrip()
    sheet.keys.append(Key(f"Drop to z = {level}", colour, Shape.FOOT, dashes=()))


def _draw_shadows(sheet: Sheet) -> None:
    scene, frame, tracks = sheet.scene, sheet.frame, sheet.scene.edges.tracks
    if tracks is None or not sheet.look.shows(Layer.TRACKS):
        return
    most = max(_MOST_SHADOW_SEGMENTS // len(tracks.tracks), 1)
    for track in tracks.tracks:
        nodes = track.nodes[~scene.in_doubt[track.nodes]]
        nodes = nodes[:: frame.stride_for(nodes[:-1], nodes[1:], most)]
        feet = frame.to_pixels(_feet(sheet, nodes))
        lines = frame.clip(feet[:, :-1], feet[:, 1:])
        if scene.result and not scene.network.has_plan_control:  # Each part has its own frame.
            lines = lines.only(np.diff(scene.result.parts[nodes])[lines.numbers] == 0)
        sheet.ink.lines(lines.segments, tint(sheet.theme.muted, 0.35))
    sheet.keys.append(Key("Track on the floor", sheet.theme.muted, dashes=()))


def draw_guides(sheet: Sheet, nodes: Indices, colour: str) -> None:
    """For a few points: down to the floor, and across it both ways, to read x and y."""
    if not _applies(sheet) or not 0 < len(nodes) <= _MOST_GUIDES:
        return
    frame, nodes = sheet.frame, nodes[sheet.scene.roles[nodes] != Role.UNLOCATED]
    feet = _feet(sheet, nodes)
    for axis in (0, 1):
        starts, stops = feet.copy(), feet.copy()
        starts[:, axis], stops[:, axis] = (corner[axis] for corner in sheet.scene.box)
        across = frame.clip(frame.to_pixels(starts), frame.to_pixels(stops))
        sheet.ink.lines(across.segments, tint(colour, 0.55))
    stems = frame.clip(frame.pixels[:, nodes], frame.to_pixels(feet))
    sheet.ink.lines(stems.segments, colour, 1.5)
