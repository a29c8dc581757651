"""Fast ways to put many lines and marks on a QPainter, in pixels."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import cache, lru_cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPixmap, QPolygonF

from edmstudio.gui.canvases.map.look import tint
from edmstudio.runtime.arrays import Array

_MOST_MARKS = 12_000
_MOST_TINY_MARKS_IN_HASTE = 3000
_MOST_OUTLINED_MARKS = 60
_MOST_WIDE_LINES = 400
_MOST_SMOOTH_LINES_IN_HASTE = 1200

DASHED = (4.0, 2.5)
DOTTED = (1.0, 2.5)
DASH_DOT = (5.0, 1.5, 1.0, 1.5)


class Finish(Enum):
    QUICK = auto()
    """For a moving picture: crowds of lines and points are not smoothed."""
    SMOOTH = auto()
    VECTOR = auto()
    """For SVG and PDF: marks stay outlines."""


class Shape(Enum):
    DISC = auto()
    RING = auto()
    HOLLOW_DISC = auto()
    TRIANGLE = auto()
    DIAMOND = auto()
    HOLLOW_DIAMOND = auto()
    CROSS = auto()
    SQUARE = auto()
    FOOT = auto()
    """A disc that lies on the floor."""


_OPEN = (Shape.RING, Shape.SQUARE)
_STROKED = (*_OPEN, Shape.HOLLOW_DISC, Shape.HOLLOW_DIAMOND, Shape.CROSS)


@cache
def _outline(shape: Shape, size: float) -> QPainterPath:
    path, radius = QPainterPath(), size / 2
    if shape in (Shape.DISC, Shape.RING, Shape.HOLLOW_DISC):
        path.addEllipse(QPointF(), radius, radius)
    elif shape is Shape.FOOT:
        path.addEllipse(QPointF(), 1.3 * radius, 0.7 * radius)
    elif shape is Shape.SQUARE:
        path.addRect(-radius, -radius, size, size)
    elif shape is Shape.CROSS:
        for side in (-0.85 * radius, 0.85 * radius):
            path.moveTo(-side, -0.85 * radius)
            path.lineTo(side, 0.85 * radius)
    else:
        triangle, diamond = [(0, -1.5), (1.35, 0.9), (-1.35, 0.9)], [(0, -1.35), (1.35, 0)]
        corners = triangle if shape is Shape.TRIANGLE else [*diamond, (0, 1.35), (-1.35, 0)]
        path.addPolygon(polygon(np.array(corners).T * radius))
        path.closeSubpath()
    return path


def polygon(pixels: Array) -> QPolygonF:
    return pg.functions.arrayToQPolygonF(pixels[0], pixels[1])


def pen(colour: QColor | str, width: float = 1.0, dashes: Sequence[float] = ()) -> QPen:
    result = QPen(QColor(colour), width)
    result.setCapStyle(Qt.PenCapStyle.FlatCap)
    result.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    if dashes:
        result.setDashPattern(list(dashes))
    return result


def _prepare(painter: QPainter, shape: Shape, size: float, colour: QColor, rim: QColor) -> None:
    if shape in _STROKED:
        painter.setPen(pen(colour, float(np.clip(size / 5, 1.0, 1.8))))
        painter.setBrush(Qt.BrushStyle.NoBrush if shape in _OPEN else rim)
    else:
        painter.setPen(pen(rim, 1.0) if size >= 6 else QPen(Qt.PenStyle.NoPen))
        painter.setBrush(colour)


@lru_cache(maxsize=512)
def _sprite(shape: Shape, size: float, colour: int, rim: int, ratio: float) -> QImage:
    side = 2 * int(np.ceil((0.75 * size + 1.5) * ratio))
    image = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(side / 2, side / 2)
        painter.scale(ratio, ratio)
        _prepare(painter, shape, size, QColor.fromRgba(colour), QColor.fromRgba(rim))
        painter.drawPath(_outline(shape, size))
    return image


class Ink:
    """A painter for one frame."""

    def __init__(self, painter: QPainter, background: str, finish: Finish) -> None:
        self.painter, self._rim = painter, QColor(background)
        self._vector, self._quick = finish is Finish.VECTOR, finish is Finish.QUICK
        self.ratio = 1.0 if self._vector else abs(painter.deviceTransform().m11())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def lines(
        self,
        segments: Array,
        colour: QColor | str,
        width: float = 1.0,
        dashes: Sequence[float] = (),
        among: int = 0,
    ) -> None:
        """Draw (lines, 4) segments. Many become solid hairlines, which cost a tenth as much.

        Lines that are drawn in several calls say `among` how many they are.
        """
        count = max(len(segments), among)
        if not len(segments):
            return
        if count > _MOST_WIDE_LINES:
            width, dashes = (0.6 if self._vector else 0.0), ()
            colour = tint(colour, min(1.0, QColor(colour).alphaF() * self.ratio))
        batch = PrimitiveArray(QLineF, 4)
        batch.resize(len(segments))
        batch.ndarray()[:] = segments
        self.painter.setPen(pen(colour, width, dashes))
        rough = self._quick and count > _MOST_SMOOTH_LINES_IN_HASTE
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, not rough)
        self.painter.drawLines(*batch.drawargs())
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def _as_dots(self, count: int, size: float) -> bool:
        return count > (_MOST_TINY_MARKS_IN_HASTE if self._quick and size < 3.5 else _MOST_MARKS)

    def marks(self, pixels: Array, shape: Shape, size: float, colour: QColor | str) -> None:
        count, size, colour = pixels.shape[1], round(size * 2) / 2, QColor(colour)
        if self._as_dots(count, size):
            self.dots(pixels, np.zeros(count, np.int8), [colour], size)
        elif self._vector or count <= _MOST_OUTLINED_MARKS:
            _prepare(self.painter, shape, size, colour, self._rim)
            outline = _outline(shape, size)
            for x, y in pixels.T.tolist():
                self.painter.drawPath(outline.translated(x, y))
        else:
            sprite = _sprite(shape, size, colour.rgba(), self._rim.rgba(), self.ratio)
            batch = PrimitiveArray(QPainter.PixmapFragment, 10)
            batch.resize(count)
            rows, shrink = batch.ndarray(), 1 / self.ratio
            rows[:, :2] = np.round(pixels.T * self.ratio) * shrink
            rows[:, 2:] = 0, 0, sprite.width(), sprite.height(), shrink, shrink, 0, 1
            self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            fragments, number = batch.drawargs()
            self.painter.drawPixmapFragments(fragments, number, QPixmap.fromImage(sprite))
            self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def coloured_marks(
        self,
        pixels: Array,
        shape: Shape,
        size: float,
        classes: NDArray[np.int8],
        colours: Sequence[QColor],
        growths: Sequence[float] = (),
    ) -> None:
        """Marks in the colours of their classes, the last on top. `growths` scale each class."""
        if self._as_dots(len(classes), size):
            if growths:
                order = np.argsort(classes, kind="stable")
                pixels, classes = pixels.take(order, axis=1), classes.take(order)
            self.dots(pixels, classes, colours, size)
            return
        for index in np.flatnonzero(np.bincount(classes)).tolist():
            own = size * growths[index] if growths else size
            self.marks(pixels[:, classes == index], shape, own, colours[index])

    def dots(
        self, pixels: Array, classes: NDArray[np.int8], colours: Sequence[QColor], size: float
    ) -> None:
        """Any number of points within the canvas, written straight into an image."""
        side = int(np.clip(round(size), 1, 3))
        columns, rows = (pixels + (1024.5 - side / 2)).astype(np.intp)
        left, top = int(columns.min()), int(rows.min())
        width, height = int(columns.max()) - left + side, int(rows.max()) - top + side
        places = (rows - top) * width + (columns - left)
        values = np.array([colour.rgb() for colour in colours], np.uint32).take(classes)
        raster = np.zeros(height * width, np.uint32)
        for down in range(side):
            for across in range(side):
                raster[down * width + across :][places] = values
        image = QImage(raster.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
        self.painter.drawImage(
            QRectF(left - 1024, top - 1024, width, height), image.copy() if self._vector else image
        )

    def area(self, corners: Array, fill: QColor | None, outline: QPen) -> None:
        self.painter.setPen(outline)
        self.painter.setBrush(fill or Qt.BrushStyle.NoBrush)
        self.painter.drawPolygon(polygon(corners))

    def wash(self, corners: Array, fill: QColor) -> None:
        """A large, faint area. Its edge is not smoothed, which would cost many times more."""
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.area(corners, fill, QPen(Qt.PenStyle.NoPen))
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def text(self, x: float, middle: float, words: str, colour: QColor | str) -> float:
        """One line of plain text that starts at x. Returns where it ends."""
        metrics = self.painter.fontMetrics()
        self.painter.setPen(QColor(colour))
        self.painter.drawText(QPointF(x, middle + metrics.capHeight() / 2), words)
        return x + metrics.horizontalAdvance(words)

    def tag(self, box: QRectF, words: str, colour: QColor | str) -> None:
        """Text that veils the lines behind it."""
        self.painter.fillRect(box.adjusted(1, 1, -1, -1), tint(self._rim, 0.7))
        self.text(box.left() + 2, box.center().y(), words, colour)

    def plate(self, box: QRectF, fill: QColor | str, border: QColor | str | None = None) -> None:
        """A rounded background for text."""
        self.painter.setPen(QPen(Qt.PenStyle.NoPen) if border is None else pen(border))
        self.painter.setBrush(QColor(fill))
        self.painter.drawRoundedRect(box, 4, 4)
