"""What frames the map: the caption above, the legend and the scale bar below."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QFont, QFontMetrics

from edmstudio.gui.canvases.map.ink import pen
from edmstudio.gui.canvases.map.labels import one_line
from edmstudio.gui.canvases.map.live import Live
from edmstudio.gui.canvases.map.look import Layer, tint
from edmstudio.gui.canvases.map.numbers import brief, round_below
from edmstudio.gui.canvases.map.planned import PlanScene
from edmstudio.gui.canvases.map.scene import Scene
from edmstudio.gui.canvases.map.sheet import Key, Sheet
from edmstudio.pipeline.phrases import listed

ROW = 20.0
"""The height of a line of the caption or the legend, in pixels."""
_SCALE_BAR_ROOM = 150.0
_RAMP_WIDTH = 72.0

_SOURCES = {
    "ring": "points set in a ring, not at their positions",
    "truth": "drawn on the true positions",
    "sketch": "drawn on a rough sketch, not on an estimate",
    "estimate": "first estimate",
    "refinement": "provisional positions",
}
_DOUBTS = {"poor-fit": "Poor fit", "not-converged": "Not converged"}


def doubt(scene: Scene) -> str:
    """In a few words, any reason to distrust the whole picture."""
    if scene.stale:
        return "Out of date"
    codes = {finding.code for finding in scene.result.findings} if scene.result else set()
    return next((words for code, words in _DOUBTS.items() if code in codes), "")


def caption(sheet: Sheet, live: Live | None, title: str) -> tuple[str, str]:
    """A heading, and the rest of the line that says what the picture is."""
    scene = sheet.scene
    notes = [_SOURCES[scene.source]] if scene.source in _SOURCES else []
    if scene.source == "projection":
        notes.append(f"rank-{scene.dim} projection of the current iterate")
    if scene.dim == 3 and sheet.frame.towards_viewer[2] < 0:
        notes.append("seen from below")
    if scene.motion:
        notes.append("turned to match")
    if scene.reference:
        measure = "RMS difference" if scene.rival else "RMSD"
        notes.append(f"{measure} {brief(scene.reference.rmsd, scene.network.unit)}")
    if live:
        title = live.stage or "Solving"
    elif isinstance(scene, PlanScene):
        title, notes = "Plan", [*notes, scene.remark]
    elif scene.result is None:
        title = "Not solved yet"
    elif warning := doubt(scene):
        title = f"{title}: {warning.lower()}" if title else warning
    return title, "  ·  ".join(notes)


def draw_caption(sheet: Sheet, heading: str, rest: str) -> None:
    if not heading and not rest:
        return
    painter, theme, plain = sheet.ink.painter, sheet.theme, sheet.ink.painter.font()
    bold, room = QFont(plain), int(sheet.frame.width) - 32
    bold.setBold(True)
    painter.setFont(bold)
    heading = painter.fontMetrics().elidedText(one_line(heading), Qt.TextElideMode.ElideRight, room)
    indent = painter.fontMetrics().horizontalAdvance(heading) + (10 if heading and rest else 0)
    painter.setFont(plain)
    rest = painter.fontMetrics().elidedText(rest, Qt.TextElideMode.ElideRight, room - indent)
    box = QRectF(6.5, 6.5, indent + painter.fontMetrics().horizontalAdvance(rest) + 14, ROW + 2)
    doubtful = bool(doubt(sheet.scene))
    sheet.ink.plate(box, tint(theme.background, 0.9), theme.warning if doubtful else None)
    sheet.ink.text(13 + indent, box.center().y(), rest, theme.muted)
    painter.setFont(bold)
    sheet.ink.text(13, box.center().y(), heading, theme.warning if doubtful else theme.text)
    painter.setFont(plain)


def _ends(key: Key, unit: str | None) -> tuple[str, str]:
    assert key.ramp is not None
    if key.ramp.low < 0:
        return brief(key.ramp.low, unit), brief(key.ramp.high, unit, "+")
    return "0", brief(key.ramp.high, unit)


def lay_out_legend(sheet: Sheet) -> list[list[tuple[float, Key]]]:
    """The legend's rows: each key with its place from the left. The scale bar ends the last."""
    keys = list(sheet.keys) if sheet.look.shows(Layer.LEGEND) else []
    if keys and sheet.hints:
        keys.append(Key(f"Zoom in for {listed(sheet.hints)}"))
    # An enlargement must be stated even with the legend off.
    keys = keys or [key for key in sheet.keys if "enlarged" in key.label]
    measure = sheet.ink.painter.fontMetrics().horizontalAdvance
    rows: list[list[tuple[float, Key]]] = [[]]
    left = 12.0
    for key in keys:
        width = measure(key.label) + (_icon_width(key) if key.colour else 0.0)
        if key.ramp:
            width += sum(map(measure, _ends(key, sheet.scene.network.unit))) + _RAMP_WIDTH + 18
        if rows[-1] and left + width > sheet.frame.width - 8:
            rows.append([])
            left = 12.0
        rows[-1].append((left, key))
        left += width + 16
    return [*rows, []] if rows[-1] and left > sheet.frame.width - _SCALE_BAR_ROOM + 16 else rows


def _icon_width(key: Key) -> float:
    return 16.0 if key.dashes is None and not key.area else 26.0


def footer_height(rows: int) -> float:
    return rows * ROW + 8


def draw_footer(sheet: Sheet, rows: list[list[tuple[float, Key]]]) -> None:
    frame, ink = sheet.frame, sheet.ink
    top = frame.height - footer_height(len(rows))
    ink.painter.fillRect(QRectF(0, top, frame.width, frame.height), tint(sheet.theme.background))
    ink.lines(np.array([[0, top + 0.5, frame.width, top + 0.5]]), sheet.theme.grid)
    for number, row in enumerate(rows):
        for left, key in row:
            _draw_key(sheet, key, left, top + 4 + (number + 0.5) * ROW)
    if sheet.scene.source != "ring":
        _draw_scale_bar(sheet, frame.height - 4 - ROW / 2)
    if sheet.scene.dim == 3:
        middle = compass_box(sheet).center()
        _draw_axes(sheet, middle.x(), middle.y())


def _draw_key(sheet: Sheet, key: Key, left: float, middle: float) -> None:
    ink, muted = sheet.ink, sheet.theme.muted
    if key.ramp:
        low, high = _ends(key, sheet.scene.network.unit)
        left = ink.text(ink.text(left, middle, key.label, muted) + 8, middle, low, muted) + 5
        step = _RAMP_WIDTH / len(key.ramp.colours)
        for index, colour in enumerate(key.ramp.colours):
            ink.painter.fillRect(QRectF(left + index * step, middle - 4, step + 1, 8), colour)
        ink.text(left + _RAMP_WIDTH + 5, middle, high, muted)
        return
    if key.area:
        ink.painter.setPen(pen(tint(key.colour, 0.7)))
        ink.painter.setBrush(tint(key.colour, 0.15))
        ink.painter.drawEllipse(QRectF(left + 1, middle - 5, 19, 10))
    if key.dashes is not None:
        end = left + (14 if key.shape else 21)
        ink.lines(np.array([[left, middle, end, middle]]), key.colour, 1.5, key.dashes)
    if key.shape:
        x, size = (left + 5, 8) if key.dashes is None else (left + 17, 6)
        ink.marks(np.array([[x], [middle]]), key.shape, size, key.colour)
    ink.text(left + (_icon_width(key) if key.colour else 0), middle, key.label, muted)


def _draw_scale_bar(sheet: Sheet, middle: float) -> None:
    length = round_below(80 / sheet.frame.scale)
    right, base = sheet.frame.width - 12, middle + 3
    left = right - length * sheet.frame.scale
    bar = [[left, base, right, base], *([x, base - 6, x, base + 0.6] for x in (left, right))]
    sheet.ink.lines(np.array(bar), sheet.theme.text, 1.2)
    words = brief(length, sheet.scene.network.unit)
    width = sheet.ink.painter.fontMetrics().horizontalAdvance(words)
    sheet.ink.text(left - 7 - width, middle, words, sheet.theme.text)


def compass_box(sheet: Sheet) -> QRectF:
    return QRectF(sheet.frame.width - 72, 14, 64, 64)


def _draw_axes(sheet: Sheet, x: float, y: float) -> None:
    """Which way x, y and z point."""
    for name, (across, up) in zip("xyz", sheet.frame.axes.T, strict=True):
        if (length := np.hypot(across, up)) > 0.15:
            sheet.ink.lines(
                np.array([[x, y, x + 20 * across, y - 20 * up]]), sheet.theme.muted, 1.3
            )
            reach = 20 + 8 / length
            sheet.ink.text(x + reach * across - 3, y - reach * up - 1, name, sheet.theme.muted)


def draw_card(sheet: Sheet, lines: list[str], x: float, y: float) -> None:
    """Beside the pointer."""
    frame, size = sheet.frame, card_size(sheet, lines)
    width, height = size.width(), size.height()
    left = x + 16 if x + 20 + width < frame.width else max(4, x - 16 - width)
    top = y + 16 if y + 20 + height < frame.height else max(4, y - 16 - height)
    draw_card_in(sheet, QRectF(left, top, width, height), lines)


def card_size(sheet: Sheet, lines: Sequence[str]) -> QSizeF:
    widths = (QFontMetrics(font).horizontalAdvance(words) for font, words in _fitted(sheet, lines))
    return QSizeF(max(widths) + 18, _card_step(sheet) * len(lines) + 12)


def draw_card_in(sheet: Sheet, box: QRectF, lines: list[str], caveat: Sequence[str] = ()) -> None:
    """Plain text, its first line in bold, and below it the lines of a caveat."""
    painter, theme, plain = sheet.ink.painter, sheet.theme, sheet.ink.painter.font()
    box = QRectF(int(box.left()) + 0.5, int(box.top()) + 0.5, box.width(), box.height())
    sheet.ink.plate(box, theme.window, theme.warning if caveat else theme.border)
    step = _card_step(sheet)
    for number, (font, words) in enumerate(_fitted(sheet, [*lines, *caveat])):
        painter.setFont(font)
        colour = theme.text if number < len(lines) else theme.warning
        sheet.ink.text(box.left() + 9, box.top() + 6 + (number + 0.5) * step, words, colour)
    painter.setFont(plain)


def _card_step(sheet: Sheet) -> int:
    return sheet.ink.painter.fontMetrics().height() + 2


def _fitted(sheet: Sheet, lines: Sequence[str]) -> list[tuple[QFont, str]]:
    plain, room = sheet.ink.painter.font(), int(sheet.frame.width) - 30
    fonts = [QFont(plain) for _ in lines]
    fonts[0].setBold(True)
    return [
        (font, QFontMetrics(font).elidedText(one_line(line), Qt.TextElideMode.ElideRight, room))
        for font, line in zip(fonts, lines, strict=True)
    ]
