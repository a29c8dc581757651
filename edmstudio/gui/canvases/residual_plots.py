"""The residuals of a result: their histogram, and each one against its distance."""

from functools import cached_property
from html import escape

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from edmstudio.gui.canvases.map.labels import one_line
from edmstudio.gui.canvases.map.look import tint
from edmstudio.gui.canvases.map.numbers import brief
from edmstudio.gui.canvases.map.picture import NOTHING, small_font
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.gui.wording import rms_words
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices

_MOST_DOTS = 2500
_CELLS = (140, 60)
_REACH = 8.0


class ResidualPlots(QWidget):
    """A click on a bar or a dot selects its readings. Nothing is worked out while it is hidden."""

    selection_changed = Signal(object, object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._result: Result | None = None
        self._theme, self._selected, self._current = LIGHT, NOTHING, False
        self._used, self._dots, self._bin_edges = NOTHING, NOTHING, np.zeros(0)
        self._fitted: Array = np.zeros(0)
        self._summary = ""

        self.note = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.note.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.note.setToolTip("A residual is measured minus fitted. Crosses are rejected readings.")
        self.note.setContentsMargins(8, 3, 8, 3)
        self.view = pg.GraphicsLayoutWidget(self)
        self._stacked = False
        self.view.setAccessibleName("Plots of the residuals")
        self.view.setMinimumHeight(100)
        self.view.setAntialiasing(True)
        self.view.ci.setContentsMargins(4, 6, 12, 2)
        self._marked = pg.ScatterPlotItem(size=12, brush=None)
        self.view.scene().sigMouseClicked.connect(self._click)
        self.view.scene().sigMouseMoved.connect(self._hover)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.note)
        column.addWidget(self.view, 1)

    @cached_property
    def histogram(self) -> pg.PlotItem:
        """Made on first use, like `scatter`, since a plot is slow to make."""
        plot = self.view.addPlot(0, 0, enableMenu=False)
        plot.setMouseEnabled(x=False, y=False)
        plot.hideButtons()
        return plot

    @cached_property
    def scatter(self) -> pg.PlotItem:
        return self.view.addPlot(0, 1, enableMenu=False)

    def set_result(self, result: Result | None) -> None:
        self._result, self._selected = result, NOTHING
        self._redraw()

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._redraw()

    def set_selection(self, nodes: ArrayLike, readings: ArrayLike = ()) -> None:
        """Ring the given readings or, if there are none, those of the given nodes."""
        self._selected = np.asarray(readings, np.intp).ravel()
        if self._result and not len(self._selected) and np.size(nodes):
            network = self._result.network
            chosen = np.isin(np.arange(len(network.ids)), np.asarray(nodes))
            self._selected = np.flatnonzero(
                chosen[network.pairs[:, 0]] | chosen[network.pairs[:, 1]]
            )
        if self._current:
            self._mark()

    def showEvent(self, event: QShowEvent) -> None:
        if not self._current:
            self._redraw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._current:
            self._arrange()
            self._say(self._summary)

    def _arrange(self) -> None:
        """Side by side in a wide place, one above the other in a narrow one."""
        stacked = self.width() < 1.7 * self.height()
        if stacked != self._stacked:
            self._stacked = stacked
            self.view.removeItem(self.scatter)
            self.view.addItem(self.scatter, *((1, 0) if stacked else (0, 1)))

    def _redraw(self) -> None:
        self._current = self.isVisible()
        if not self._current:
            return
        self._arrange()
        self.view.setBackground(self._theme.background)
        self._used = self._dots = NOTHING
        self._summary = "The residuals show here after a run."
        if result := self._result:
            known, enabled = np.isfinite(result.residuals), result.network.enabled
            self._fitted = result.fitted
            on = known if enabled is None else known & enabled
            self._used = np.flatnonzero(on & ~result.rejected)
            self._summary = "No reading joins two located points."
        for plot in (self.histogram, self.scatter):
            plot.clear()
            plot.setOpacity(1.0 if len(self._used) else 0.0)
        if result and len(self._used):
            rejected = np.flatnonzero(on & result.rejected)
            self._draw_histogram(result)
            self._draw_scatter(result, rejected)
            self._summary = f"{rms_words(result)}; {len(self._used):,} used"
            self._summary += f", {len(rejected):,} rejected" if len(rejected) else ""
        self._say(self._summary)

    def _label(self, plot: pg.PlotItem, across: str, upward: str) -> None:
        theme, font = self._theme, small_font()
        for side, words in (("bottom", across), ("left", upward)):
            axis = plot.getAxis(side)
            axis.setStyle(tickFont=font, maxTickLevel=1, maxTextLevel=1, tickLength=3)
            axis.setTickDensity(1.3)
            axis.setPen(theme.border)
            axis.setTextPen(theme.muted)
            style = {"color": theme.muted, "font-size": f"{font.pixelSize()}px"}
            axis.setLabel(escape(words), siPrefixEnableRanges=(), **style)

    def _draw_histogram(self, result: Result) -> None:
        residuals = result.residuals[self._used]
        reach = float(np.abs(residuals).max()) * 1.001 or 1.0
        bins = int(np.clip(np.sqrt(len(residuals)), 7, 61)) | 1
        counts, self._bin_edges = np.histogram(residuals, bins, (-reach, reach))
        bars = pg.BarGraphItem(
            x0=self._bin_edges[:-1],
            x1=self._bin_edges[1:],
            height=counts,
            brush=tint(self._theme.located, 0.8),
            pen=pg.mkPen(self._theme.background),
        )
        self.histogram.addItem(bars)
        self.histogram.setRange(xRange=(-reach, reach), yRange=(0, 1.05 * counts.max()), padding=0)
        self._label(self.histogram, _with_unit("Residual", result), "Readings")

    def _draw_scatter(self, result: Result, rejected: Indices) -> None:
        """Of very many readings, one for each cell of a fine grid, so that no stray one is lost."""
        theme, used = self._theme, self._used
        if len(used) > _MOST_DOTS:
            column, row = (
                ((values - values.min()) * ((cells - 1) / (np.ptp(values) or 1))).astype(np.intp)
                for values, cells in zip(self._places(used), _CELLS, strict=True)
            )
            grid = np.full(_CELLS, -1)
            grid[column, row] = used
            used = grid[grid >= 0]
        rejected = _thinned(rejected)
        self._dots = np.concatenate([used, rejected])
        self.scatter.addItem(pg.InfiniteLine(0, angle=0, pen=pg.mkPen(theme.muted)))
        crowded = len(used) > 300
        for readings, symbol, size, colour in (
            (used, "o", 3 if crowded else 7, tint(theme.located, 0.55 if crowded else 0.85)),
            (rejected, "x", 5 if len(rejected) > 50 else 10, tint(theme.danger, 0.85)),
        ):
            dots = pg.ScatterPlotItem(symbol=symbol, size=size, brush=colour, pen=None)
            dots.setData(*self._places(readings))
            self.scatter.addItem(dots)
        self._marked.setPen(pg.mkPen(theme.selection, width=1.6))
        self.scatter.addItem(self._marked, ignoreBounds=True)
        self._mark()
        self.scatter.enableAutoRange()
        self._label(
            self.scatter, _with_unit("Fitted distance", result), _with_unit("Residual", result)
        )

    def _places(self, readings: Indices) -> tuple[Array, Array]:
        """Fitted distances and residuals: measured ones would show their noise as a trend."""
        assert self._result is not None
        return self._fitted[readings], self._result.residuals[readings]

    def _mark(self) -> None:
        if self._result and len(self._used):
            readings = _thinned(self._selected[self._selected < len(self._result.residuals)])
            readings = readings[np.isfinite(self._result.residuals[readings])]
            self._marked.setData(*self._places(readings), size=12 if len(readings) < 60 else 5)

    def _readings_at(self, place: QPointF) -> Indices:
        """Those of the bar or the dot at a place in the scene."""
        if self._result is None or not len(self._used):
            return NOTHING
        if self.histogram.vb.sceneBoundingRect().contains(place):
            bar = np.searchsorted(self._bin_edges, self.histogram.vb.mapSceneToView(place).x())
            low, high = self._bin_edges[np.clip([bar - 1, bar], 0, len(self._bin_edges) - 1)]
            residuals = self._result.residuals[self._used]
            return self._used[(residuals >= low) & (residuals < high)]
        box = self.scatter.vb
        point, (across, upward) = box.mapSceneToView(place), self._places(self._dots)
        width, height = np.ptp(box.viewRange(), axis=1) / (box.width(), box.height())
        gaps = np.hypot((across - point.x()) / width, (upward - point.y()) / height)
        return self._dots[[gaps.argmin()]] if gaps.min() <= _REACH else NOTHING

    def _click(self, event: MouseClickEvent) -> None:
        if (
            event.button() == Qt.MouseButton.LeftButton
            and event.currentItem is not self.scatter.autoBtn
        ):
            self.set_selection(NOTHING, readings := self._readings_at(event.scenePos()))
            self.selection_changed.emit(NOTHING, readings)

    def _hover(self, place: QPointF) -> None:
        readings, words = self._readings_at(place), self._summary
        if self._result and len(readings) == 1:
            network, residual = self._result.network, self._result.residuals[readings[0]]
            pair = " – ".join(network.ids[node] for node in network.pairs[readings[0]])
            words = f"{one_line(pair)}: {brief(network.distances[readings[0]], network.unit)}, "
            words += f"residual {brief(residual, network.unit, '+')}"
        elif len(readings):
            words = f"{len(readings):,} readings; click to select them."
        self._say(words)

    def _say(self, words: str) -> None:
        room = self.note.contentsRect().width()
        self.note.setText(
            self.note.fontMetrics().elidedText(words, Qt.TextElideMode.ElideRight, room)
        )


def _thinned(readings: Indices) -> Indices:
    return readings[:: len(readings) // _MOST_DOTS + 1]


def _with_unit(words: str, result: Result) -> str:
    return f"{words} ({result.network.unit})" if result.network.unit else words
