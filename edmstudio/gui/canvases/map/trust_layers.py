"""How far the points can be trusted: ghosts, suggestions, errors and parts aside."""

import numpy as np
from PySide6.QtCore import QRectF

from edmstudio.gui.canvases.map.ellipses import enlarged, magnification
from edmstudio.gui.canvases.map.ink import DASH_DOT, DASHED, DOTTED, Shape, pen
from edmstudio.gui.canvases.map.look import Layer, tint
from edmstudio.gui.canvases.map.sheet import Key, Sheet


def draw_errors(sheet: Sheet) -> None:
    """A line from each point to its true position, or to where another run put it."""
    reference, frame, rival = sheet.scene.reference, sheet.frame, sheet.scene.rival
    if reference is None or not (rival or sheet.look.shows(Layer.ERRORS)):
        return
    nodes, factor = frame.visible, 1.0
    if rival and (known := reference.errors[reference.errors > 0]).size:
        factor = magnification(known[:: len(known) // 2000 + 1] * frame.scale, sheet.scene, frame)
    hidden_by_the_point = max(2.5, 0.6 * sheet.mark_size) / (factor * frame.scale)
    nodes = nodes[reference.errors.take(nodes) > hidden_by_the_point]
    nodes = nodes[:: len(nodes) // 3000 + 1]
    starts = frame.pixels[:, nodes]
    ends = starts + factor * (frame.to_pixels(reference.truth[nodes]) - starts)
    colour = sheet.theme.series[1] if rival else sheet.theme.truth
    opacity = 1.0 if len(nodes) < 200 else 0.6
    sheet.ink.lines(frame.clip(starts, ends).segments, tint(colour, opacity), 1.4)
    if sheet.mark_size >= 6:
        sheet.ink.marks(ends[:, frame.inside(ends)], Shape.RING, 0.55 * sheet.mark_size, colour)
    label = f"{rival}{enlarged(factor)}" if rival else "True position"
    sheet.keys.append(Key(label, colour, Shape.RING, dashes=()))


def draw_ghosts(sheet: Sheet) -> None:
    """Each ambiguous point's other position, tied to it by a dotted line."""
    ghosts, frame, colour = sheet.scene.ghosts, sheet.frame, sheet.theme.ambiguous
    if ghosts is None or not sheet.look.shows(Layer.GHOSTS):
        return
    rows = frame.marked(ghosts.nodes)
    pixels = frame.to_pixels(ghosts.positions[rows])
    inside = frame.inside(pixels)
    if len(rows) <= 60:
        ties = frame.clip(frame.pixels[:, ghosts.nodes[rows]], pixels)
        opacity = 0.9 if len(rows) < 10 else 0.4
        sheet.ink.lines(ties.segments, tint(colour, opacity), 1.3, DOTTED)
    few = inside.sum() <= 20
    size = max(sheet.mark_size, 8.0) if few else 0.8 * sheet.mark_size
    sheet.ink.marks(pixels[:, inside], Shape.HOLLOW_DIAMOND, size, tint(colour, 1 if few else 0.6))
    if few:
        sheet.taken += [QRectF(x - size, y - size, 2 * size, 2 * size) for x, y in pixels.T[inside]]
    sheet.keys.append(Key("Other position", colour, Shape.HOLLOW_DIAMOND))


def draw_suggestions(sheet: Sheet) -> None:
    pairs, colour = sheet.scene.suggested, sheet.theme.suggestion
    if len(pairs) and sheet.look.shows(Layer.SUGGESTIONS):
        lines = sheet.frame.thinned(pairs[:, 0], pairs[:, 1], 2000)
        few = len(lines.numbers) <= 10
        sheet.ink.lines(
            lines.segments, tint(colour, 1 if few else 0.55), 1.8 if few else 1, DASH_DOT
        )
        sheet.keys.append(Key("Measure next", colour, dashes=DASH_DOT))


def draw_asides(sheet: Sheet) -> None:
    """A titled box around each part whose place means nothing."""
    frame, painter = sheet.frame, sheet.ink.painter
    canvas = QRectF(-50, -50, frame.width + 100, frame.height + 100)
    for aside in sheet.scene.asides:
        pixels = frame.pixels.take(aside.nodes, axis=1)
        (left, top), (right, bottom) = np.nanmin(pixels, axis=1), np.nanmax(pixels, axis=1)
        text_width = painter.fontMetrics().horizontalAdvance(aside.title)
        pad = max(28.0, (text_width + 14 - (right - left)) / 2)
        box = QRectF(left, top, right - left, bottom - top).adjusted(-pad, -32, pad, 14)
        if not box.intersects(canvas):
            continue
        box = box.intersected(canvas)
        painter.setPen(pen(sheet.theme.unlocated, 1, DASHED))
        painter.setBrush(tint(sheet.theme.unlocated, 0.09))
        painter.drawRoundedRect(box, 6, 6)
        sheet.ink.text(box.left() + 7, box.top() + 12, aside.title, sheet.theme.muted)
        sheet.taken.append(QRectF(box.left(), box.top(), text_width + 14, 20))
