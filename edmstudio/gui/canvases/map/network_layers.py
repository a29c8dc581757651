"""The network itself: its edges and its points."""

import numpy as np
from PySide6.QtGui import QColor

from edmstudio.gui.canvases.map.frame import DEPTHS, Lines
from edmstudio.gui.canvases.map.ink import DASHED, DOTTED, Shape
from edmstudio.gui.canvases.map.live import GROUP_NAMES, Live
from edmstudio.gui.canvases.map.look import Layer, Look, PointColour, Ramp, paled, ramp, tint
from edmstudio.gui.canvases.map.scene import Role, Scene
from edmstudio.gui.canvases.map.sheet import Key, Sheet
from edmstudio.runtime.arrays import Indices

_MOST_EDGES = 16_000
_MOST_LIVE_EDGES = 5_000
_SHORTEST_EDGE = 14.0
"""Pixels. Thinned edges shorter than this would only be a haze between the points."""

_STRENGTHS = np.linspace(0.5, 1.0, DEPTHS).tolist()
_GROWTHS = np.linspace(0.8, 1.25, DEPTHS).tolist()
"""For each step of depth. A colour that means something, a doubt or a value, is never paled."""

_MARKS = {
    Role.BACKDROP: ("Not placed yet", "unlocated", Shape.HOLLOW_DISC),
    Role.MOVING: ("Estimate", "located", Shape.DISC),
    Role.LOCATED: ("Located", "located", Shape.DISC),
    Role.UNLOCATED: ("Not located", "unlocated", Shape.CROSS),
    Role.AMBIGUOUS: ("Ambiguous", "ambiguous", Shape.DIAMOND),
    Role.ANCHOR: ("Anchor", "anchor", Shape.TRIANGLE),
}


class Colouring:
    """The ramps of one scene under one look, kept between frames."""

    def __init__(self, scene: Scene, look: Look) -> None:
        self.points: Ramp | None = None
        self.edges: Ramp | None = None
        self.title = ""
        self.worst_edges: Indices = np.zeros(0, np.intp)
        if look.point_colour is PointColour.UNCERTAINTY:
            self.points = ramp(scene.uncertainties, look.theme.sequential, signed=False)
            self.title = "Uncertainty"
        elif look.point_colour is PointColour.ERROR and scene.reference:
            self.points = ramp(scene.reference.errors, look.theme.sequential, signed=False)
            self.title = "Difference" if scene.rival else "Error"
        if look.colour_residuals:
            self.edges = ramp(scene.edge_residuals, look.theme.diverging, signed=True)
        if self.edges:
            classes, last = self.edges.classes, len(self.edges.colours) - 1
            self.worst_edges = np.flatnonzero((classes == 0) | (classes == last))


def draw_edges(sheet: Sheet, colouring: Colouring, running: bool) -> None:
    """As many edges as can be told apart, fainter where they crowd."""
    frame, edges = sheet.frame, sheet.scene.edges
    if not sheet.look.shows(Layer.EDGES) or not len(edges):
        return
    most = _MOST_LIVE_EDGES if running else _MOST_EDGES
    haze = sheet.scene.edge_length * frame.scale < _SHORTEST_EDGE and len(frame.visible) > 3000
    lines = None
    if sheet.edges_on_show is not None:
        lines = sheet.edges(np.flatnonzero(sheet.edges_on_show), most)
    elif not haze:
        lines = edges.vicinity.lines(frame, frame.stride_for(edges.first, edges.second, most))
    stride = lines.stride if lines else 0
    if lines:
        lines = lines.only(~sheet.scene.left_out[lines.numbers])
        cover = float(lines.lengths.sum()) / (frame.width * frame.height)
        opacity = float(np.clip(0.16 / (cover + 1e-9), 0.3, 1.0))
        _draw_coloured(sheet, lines, colouring.edges, opacity)
    if colouring.edges:
        sheet.keys.append(Key("Residual", ramp=colouring.edges))
        if stride != 1:
            worst = sheet.edges(sheet.on_show(colouring.worst_edges), most // 2)
            _draw_coloured(sheet, worst, colouring.edges, 1)
    if stride == 0:
        sheet.hints.append("measurements")
    elif stride > 1:
        sheet.keys.append(Key(f"1 in {stride:,} measurements", sheet.theme.edge, dashes=()))


def _draw_coloured(sheet: Sheet, lines: Lines, colours: Ramp | None, opacity: float) -> None:
    sheet.edge_lines.append(lines)
    if colours is None:
        width = 1.4 if len(lines.numbers) < 60 else 1.0
        _draw_plain(sheet, lines, opacity, width)
        return
    classes, middle = colours.classes[lines.numbers], len(colours.colours) // 2
    sheet.ink.lines(lines.segments[classes < 0], tint(sheet.theme.edge, opacity), 1, DOTTED)
    for index in sorted(range(len(colours.colours)), key=lambda index: abs(index - middle)):
        strength = abs(index - middle) / middle
        colour = tint(colours.colours[index], opacity + (1 - opacity) * strength)
        width = 1.3 + 1.2 * strength if len(classes) < 400 else float(strength > 0.9)
        sheet.ink.lines(lines.segments[classes == index], colour, width or 0.5)


def _draw_plain(sheet: Sheet, lines: Lines, opacity: float, width: float) -> None:
    nearness, edges, colour = sheet.frame.nearness, sheet.scene.edges, sheet.theme.edge
    if nearness is None:
        sheet.ink.lines(lines.segments, tint(colour, opacity), width)
        return
    depths = (nearness[edges.first[lines.numbers]] + nearness[edges.second[lines.numbers]] + 1) // 2
    for depth, strength in enumerate(_STRENGTHS):
        stroke = tint(colour, opacity * strength)
        sheet.ink.lines(lines.segments[depths == depth], stroke, width, among=len(depths))


def draw_marked(sheet: Sheet) -> None:
    """Readings that the checks rejected or doubt, and those that the user switched off."""
    scene, theme = sheet.scene, sheet.theme
    for layer, label, numbers, colour, dashes in (
        (Layer.LEFT_OUT, "Switched off", scene.edges.switched_off, theme.muted, DOTTED),
        (Layer.EDGES, "Stands out", scene.standing_out, theme.warning, ()),
        (Layer.EDGES, "Unchecked", scene.unchecked, theme.warning, DASHED),
        (Layer.LEFT_OUT, "Rejected", scene.rejected, theme.danger, DASHED),
    ):
        if len(numbers) and sheet.look.shows(layer):
            lines = sheet.edges(sheet.on_show(numbers), 4000)
            sheet.edge_lines.append(lines)
            few = len(lines.numbers) <= 30
            sheet.ink.lines(
                lines.segments, tint(colour, 1 if few else 0.8), 1.5 if few else 1, dashes
            )
            sheet.keys.append(Key(label, colour, dashes=dashes))


def draw_points(sheet: Sheet, colouring: Colouring, live: Live | None) -> None:
    """Shape always tells the status; colour tells it too, or a value, or the latest group."""
    visible, theme = sheet.frame.visible, sheet.theme
    roles = sheet.scene.roles.take(visible)
    keys, nearness = [], sheet.frame.nearness
    for role in sheet.scene.roles_present:
        label, colour_name, shape = _MARKS[role]
        colour, size = getattr(theme, colour_name), sheet.mark_size
        nodes = visible[roles == role]
        pixels = sheet.frame.pixels.take(nodes, axis=1)
        if role > Role.LOCATED and len(nodes) < 600:
            size = max(size, 8.0 if len(nodes) < 60 else 6.0)
        if role is Role.BACKDROP and size < 6:
            shape = Shape.DISC
        if colouring.points and role in (Role.MOVING, Role.LOCATED, Role.AMBIGUOUS):
            classes, colours = colouring.points.classes[nodes] + 1, colouring.points.colours
            colour = theme.unlocated
            sheet.ink.coloured_marks(pixels, shape, size * 1.2, classes, [QColor(colour), *colours])
        elif live and live.counts and role is not Role.ANCHOR:
            colours = [QColor(colour), *(QColor(getattr(theme, kind)) for kind in GROUP_NAMES)]
            sheet.ink.coloured_marks(pixels, shape, size, live.reached[nodes], colours)
        elif nearness is not None:
            strengths = _STRENGTHS if role <= Role.LOCATED else [1.0] * DEPTHS
            colours = [paled(colour, theme.background, strength) for strength in strengths]
            sheet.ink.coloured_marks(pixels, shape, size, nearness.take(nodes), colours, _GROWTHS)
        else:
            sheet.ink.marks(pixels, shape, size, colour)
        keys.append(Key(label, colour, shape))
    keys.sort(key=lambda key: key.shape is not Shape.TRIANGLE)
    if colouring.points:
        keys.append(Key(colouring.title, ramp=colouring.points))
    elif nearness is not None and not live:
        far = "lower" if sheet.frame.axes_in_view == [0, 1] else "farther"
        keys.append(
            Key(
                f"Fainter: {far}",
                paled(theme.located, theme.background, _STRENGTHS[0]).name(),
                Shape.DISC,
            )
        )
    sheet.keys[:0] = keys


def highlight_edges(sheet: Sheet, edges: Indices, colour: str) -> None:
    lines = sheet.edges(edges, 5000)
    crowded = len(lines.numbers) > 40
    sheet.ink.lines(lines.segments, tint(colour, 0.3 if crowded else 0.45), 1.5 if crowded else 5)


def highlight_points(sheet: Sheet, nodes: Indices, colour: str) -> None:
    pixels = sheet.frame.pixels.take(nodes, axis=1)
    pixels = pixels[:, sheet.frame.inside(pixels)]
    if pixels.shape[1] <= 200 or sheet.room > 25:
        sheet.ink.marks(pixels, Shape.RING, max(sheet.mark_size, 6) + 9, colour)
    else:
        sheet.ink.marks(pixels, Shape.DISC, sheet.mark_size + 1, colour)
