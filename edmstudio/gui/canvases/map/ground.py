"""What lies under the network: the grid and the floor plan."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QTransform

from edmstudio.formats.pinning import placing
from edmstudio.gui.canvases.map.frame import Frame
from edmstudio.gui.canvases.map.look import tint
from edmstudio.gui.canvases.map.numbers import decimals_for, fixed, multiples, round_below
from edmstudio.gui.canvases.map.sheet import Sheet
from edmstudio.runtime.arrays import Array

if TYPE_CHECKING:
    from edmstudio.formats.project import FloorPlan


def _rulings(frame: Frame) -> tuple[float, list[tuple[float, float]], list[tuple[float, float]]]:
    """The grid's step, and the value and the pixel of each of its columns and rows."""
    step = round_below(190 / frame.scale)
    (left, high), (right, low) = frame.corner, frame.from_pixel(frame.width, frame.height)
    columns = [(x, round((x - left) * frame.scale) + 0.5) for x in multiples(step, left, right)]
    rows = [(y, round((high - y) * frame.scale) + 0.5) for y in multiples(step, low, high)]
    return step, columns, rows


def draw_grid(sheet: Sheet) -> None:
    frame, (_, columns, rows) = sheet.frame, _rulings(sheet.frame)
    colour = tint(sheet.theme.muted, 0.11)
    for _, x in columns:
        sheet.ink.painter.fillRect(QRectF(x - 0.5, 0, 1, frame.height), colour)
    for _, y in rows:
        sheet.ink.painter.fillRect(QRectF(0, y - 0.5, frame.width, 1), colour)


def number_grid(sheet: Sheet, top: float, bottom: float) -> None:
    """Write the grid's coordinates, between the pixel rows `top` and `bottom`."""
    step, columns, rows = _rulings(sheet.frame)
    places = [(value, x + 2, bottom - 16) for value, x in columns]
    places += [(value, 3, y - 15) for value, y in rows if top + 15 < y < bottom - 18]
    for value, left, upper in places:
        words = fixed(value, decimals_for(step))
        box = QRectF(left, upper, sheet.ink.painter.fontMetrics().horizontalAdvance(words) + 4, 14)
        if box.right() < sheet.frame.width and not any(map(box.intersects, sheet.taken)):
            sheet.ink.tag(box, words, tint(sheet.theme.muted, 0.8))
            sheet.taken.append(box)


@lru_cache(maxsize=1)
def _decoded(content: bytes) -> QImage:
    """A plan is placed anew after every run, with the same image."""
    return QImage.fromData(content)


class Underlay:
    """A floor plan, decoded, and halved as often as a view needs."""

    def __init__(self, plan: "FloorPlan") -> None:
        self._plan, self.placing = plan, placing(plan)
        self._image = _decoded(plan.image)
        self._levels: dict[tuple[int, bool], QImage] = {}
        self._on_paper = self._image.scaled(16, 16).pixelColor(8, 8).lightnessF() > 0.75

    @property
    def corners(self) -> Array:
        """On the map: the image's top left, top right, bottom left and bottom right."""
        width, height = float(self._image.width()), float(self._image.height())
        return self.placing.to_map([[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]])

    def _level(self, halvings: int, dark: bool) -> QImage:
        if (halvings, dark) not in self._levels:
            image = self._image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
            if halvings:
                image = image.scaledToWidth(
                    max(1, image.width() >> halvings), Qt.TransformationMode.SmoothTransformation
                )
            if dark and self._on_paper:
                image.invertPixels()
            self._levels[halvings, dark] = image
        return self._levels[halvings, dark]

    def draw(self, sheet: Sheet) -> None:
        if self._image.isNull():
            return
        width, painter, corners = self._image.width(), sheet.ink.painter, self.corners[:3]
        if sheet.scene.dim == 3:
            corners = np.column_stack([corners, np.full(3, sheet.scene.box[0][2])])
        origin, right, down = sheet.frame.to_pixels(corners).T
        shown_width = np.hypot(*(corners[1, :2] - corners[0, :2])) * sheet.frame.scale
        excess = width / (shown_width * sheet.ink.ratio)
        image = self._level(int(np.clip(np.log2(excess), 0, 8)), sheet.theme.dark)
        across, along = (right - origin) / image.width(), (down - origin) / image.height()
        transform = QTransform(*across, *along, *origin)
        if abs(transform.determinant()) < 1e-9:  # Seen from the side.
            return
        canvas = QRectF(0, 0, sheet.frame.width, sheet.frame.height)
        part = transform.inverted()[0].mapRect(canvas).intersected(QRectF(image.rect()))
        if part.isEmpty():
            return
        painter.save()
        painter.setOpacity(painter.opacity() * self._plan.opacity)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setTransform(transform, combine=True)
        source = part.toAlignedRect()
        painter.drawImage(source.topLeft(), image, source)
        painter.restore()
