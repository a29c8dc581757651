"""Moving points: each track as a line, and where it stands at the time slider's time."""

import numpy as np
from PySide6.QtGui import QColor

from edmstudio.gui.canvases.map.ink import DOTTED, Shape
from edmstudio.gui.canvases.map.look import Layer, Ramp, tint
from edmstudio.gui.canvases.map.scene import Role
from edmstudio.gui.canvases.map.sheet import Key, Sheet
from edmstudio.runtime.arrays import Indices

_MOST_SEGMENTS = 6000
"""Of all tracks, as `Frame.stride_for` counts them. More would slow the slider."""
_TRAIL = 60
"""The last so many positions stand out, so that a track that crosses itself can be followed."""
_MOST_DOTS = 300
"""More located rounds in view than this would only thicken the line."""
_DOT, _CROWDED_DOT = 4.5, 3.0


def draw_tracks(sheet: Sheet, step: int, colours: Ramp | None) -> None:
    """The line leaves out the positions in doubt, and is dotted where it does."""
    scene, tracks = sheet.scene, sheet.scene.edges.tracks
    if tracks is None or scene.source == "ring" or not sheet.look.shows(Layer.TRACKS):
        return
    colour = sheet.theme.unlocated if scene.is_backdrop else sheet.theme.located
    most, stride = max(_MOST_SEGMENTS // len(tracks.tracks), 1), 1
    for track, passed in zip(tracks.tracks, tracks.passed(step), strict=True):
        is_long = len(track.nodes) > _TRAIL
        stride = max(stride, _draw_line(sheet, track.nodes, colour, most, faint=is_long))
        if is_long and scene.result:
            _draw_line(sheet, passed[-_TRAIL:], colour, _MOST_SEGMENTS, faint=False)
    label = f"Track, 1 in {stride:,} positions" if stride > 1 else "Track"
    sheet.keys.append(Key(label, colour, dashes=()))
    _draw_rounds(sheet, colour, colours)


def _draw_rounds(sheet: Sheet, colour: str, colours: Ramp | None) -> None:
    """Small marks: on every ambiguous round, and on the located ones if few or coloured."""
    scene, tracks = sheet.scene, sheet.scene.edges.tracks
    assert tracks is not None
    rounds = np.flatnonzero(tracks.rounds & sheet.frame.inside(sheet.frame.pixels))
    located = rounds[~scene.in_doubt[rounds]]
    if colours is not None:
        palette = [QColor(sheet.theme.unlocated), *colours.colours]
        pixels, classes = sheet.frame.pixels[:, located], colours.classes[located] + 1
        size = _DOT if len(located) <= _MOST_DOTS else _CROWDED_DOT
        sheet.ink.coloured_marks(pixels, Shape.DISC, size, classes, palette)
    elif len(located) <= _MOST_DOTS:
        sheet.ink.marks(sheet.frame.pixels[:, located], Shape.DISC, _DOT, colour)
    doubtful = rounds[scene.roles[rounds] == Role.AMBIGUOUS]
    size = _DOT if len(doubtful) <= _MOST_DOTS else _CROWDED_DOT
    sheet.ink.marks(sheet.frame.pixels[:, doubtful], Shape.DIAMOND, size, sheet.theme.ambiguous)


def _draw_line(sheet: Sheet, nodes: Indices, colour: str, most: int, faint: bool) -> int:
    """Returns n if the line goes through only every n-th position."""
    scene, frame = sheet.scene, sheet.frame
    places = np.flatnonzero(~scene.in_doubt[nodes])
    line = nodes[places]
    stride = frame.stride_for(line[:-1], line[1:], most)
    line, left_out = line[::stride], np.diff(places[::stride]) >= 2 * stride
    lines = frame.between(line[:-1], line[1:])
    if scene.result and not scene.network.has_plan_control:  # Each part has its own frame.
        lines = lines.only(np.diff(scene.result.parts[line])[lines.numbers] == 0)
    cover = float(lines.lengths.sum()) / (frame.width * frame.height)
    stroke = tint(colour, float(np.clip(0.03 / (cover + 1e-9), 0.15, 0.7)) if faint else 0.9)
    bridges = left_out[lines.numbers]
    sheet.ink.lines(lines.segments[~bridges], stroke, 1.2 if faint else 2.0)
    sheet.ink.lines(lines.segments[bridges], stroke, 1.2, DOTTED)
    return stride


def draw_markers(sheet: Sheet, current: Indices) -> None:
    """A square around each stop, and a ring around each track's position at the slider's time."""
    tracks, frame, colour = sheet.scene.edges.tracks, sheet.frame, sheet.theme.text
    if tracks is None or sheet.scene.result is None:
        return
    size = max(sheet.mark_size, 6)  # The ring is as large as the selection's, which covers it.
    stops = frame.visible[tracks.stops[frame.visible]]
    sheet.ink.marks(frame.pixels[:, stops], Shape.SQUARE, size + 4, colour)
    if tracks.stops.any():
        sheet.keys.append(Key("Stop", colour, Shape.SQUARE))
    pixels = frame.pixels[:, current]
    sheet.ink.marks(pixels[:, frame.inside(pixels)], Shape.RING, size + 9, colour)
