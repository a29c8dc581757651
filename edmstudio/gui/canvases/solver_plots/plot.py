"""What the solver's plots share: small axes that stay readable, a heading, and the theme."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFont, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from edmstudio.gui.theme import LIGHT, Theme

_DRAG_PIXELS = 5


def small_font(widget: QWidget) -> QFont:
    font = QFont(widget.font())
    if font.pointSizeF() > 0:
        font.setPointSizeF(max(7.0, 0.85 * font.pointSizeF()))
    return font


def short_number(value: float, digits: int = 4) -> str:
    """A number in few characters: 0.25, 1200, 3e5, 1e-4."""
    if value == 0 or 1e-3 <= abs(value) < 1e4:
        return f"{value:.{max(digits, 4 if abs(value) >= 100 else 0)}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def round_ticks(low: float, high: float, most: int, least_step: float = 0.0) -> list[float]:
    """At most `most` + 1 multiples of 1, 2 or 5 times a power of ten, between two values."""
    rough = max((high - low) / most, least_step)
    if not 0 < rough < math.inf:
        return []
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Axis(pg.AxisItem):
    """A few round ticks. On a logarithmic axis the data are given as their logarithms."""

    def __init__(self, side: str) -> None:
        super().__init__(side, maxTickLength=3)
        self.enableAutoSIPrefix(False)
        self.logarithmic = False
        self.whole_numbers = False

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list]]:
        most = max(3, int(size / (45 if self.orientation == "bottom" else 22)))
        if not self.logarithmic:
            ticks = round_ticks(minVal, maxVal, most, float(self.whole_numbers))
        elif maxVal - minVal > max(most / 3, 1.5):
            ticks = round_ticks(minVal, maxVal, most, 1.0)
        elif maxVal - minVal > 0.8:
            decades = range(math.floor(minVal), math.ceil(maxVal))
            every = (decade + math.log10(factor) for decade in decades for factor in (1, 2, 5))
            ticks = [tick for tick in every if minVal <= tick <= maxVal]
        else:
            ticks = [math.log10(tick) for tick in round_ticks(10**minVal, 10**maxVal, most)]
        return [(1.0, ticks)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [short_number(10**value if self.logarithmic else value) for value in values]


class _Heading(QLabel):
    """Ends in an ellipsis where it does not fit."""

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.rect().adjusted(4, 0, 0, 0)
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
        with QPainter(self) as painter:
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, text)


class _Canvas(pg.PlotWidget):
    clicked = Signal(QPointF)
    """At this place among the data."""
    _pressed_at: QPointF | None = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position() if event.button() == Qt.MouseButton.LeftButton else None
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        pressed, self._pressed_at = self._pressed_at, None
        if pressed is not None and (event.position() - pressed).manhattanLength() < _DRAG_PIXELS:
            self.clicked.emit(self.getViewBox().mapSceneToView(self.mapToScene(pressed.toPoint())))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def paint_on(self, painter: QPainter) -> None:
        """With its marks as shapes, which on the screen are cached as pixels."""
        items = [item for item in self.scene().items() if hasattr(item, "setExportMode")]
        for item in items:
            item.setExportMode(True, {"antialias": True, "painter": painter})
        self.scene().prepareForPaint()
        self.scene().render(painter, QRectF(self.rect()), QRectF(self.rect()))
        for item in items:
            item.setExportMode(False)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.enableAutoRange()
        event.accept()


class Plot(QWidget):
    """A heading over a canvas. A subclass keeps its data, and draws them all in `draw`."""

    def __init__(self, title: str, explanation: str) -> None:
        super().__init__()
        self.theme = LIGHT
        self.outdated = False
        self.heading = _Heading()
        self.heading.setTextFormat(Qt.TextFormat.PlainText)
        self.heading.setFont(small_font(self))
        self.heading.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._axes = self.left, self.bottom, self.right = (
            Axis("left"),
            Axis("bottom"),
            Axis("right"),
        )
        axes = {axis.orientation: axis for axis in self._axes}
        self.canvas = _Canvas(axisItems=axes, enableMenu=False)
        self.canvas.hideAxis("right")
        self.canvas.setMouseEnabled(False, False)
        self.canvas.hideButtons()
        self.canvas.setMinimumSize(80, 60)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.plotItem.layout.setContentsMargins(0, 5, 8, 0)
        for axis in self._axes:
            axis.setStyle(tickFont=small_font(self), hideOverlappingLabels=False)
        layout = self.column = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.heading)
        layout.addWidget(self.canvas, 1)
        self.describe(title, explanation)

    def describe(self, title: str, explanation: str) -> None:
        self.heading.setText(title)
        self.heading.setToolTip(f"<p>{explanation}</p>")
        self.canvas.setAccessibleName(title)
        self.canvas.setAccessibleDescription(explanation)

    def set_theme(self, theme: Theme) -> None:
        self.theme, self.outdated = theme, True
        self.heading.setStyleSheet(f"color: {theme.text}; background: transparent")
        self.canvas.setBackground(theme.background)
        for axis in self._axes:
            axis.setPen(theme.border)
            axis.setTextPen(theme.muted)

    def refresh(self) -> None:
        """Draw the data if they have changed."""
        if self.outdated:
            self.outdated = False
            self.draw()

    def draw(self) -> None:
        raise NotImplementedError


def logarithms(values: np.ndarray, span: float = 1e-16) -> np.ndarray:
    """Base-10 logarithms, with zeros and rounding errors raised to `span` times the greatest."""
    greatest = np.max(values[np.isfinite(values)], initial=0.0)
    return np.log10(np.maximum(values, span * greatest if greatest > 0 else span))
