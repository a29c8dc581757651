"""The Pareto frontier φ(τ): the traced band, the Newton iterates, and the lines σ and σ + β."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal

from edmstudio.gui.canvases.solver_plots.course_plot import Columns, CoursePlot, Key, as_columns
from edmstudio.gui.canvases.solver_plots.plot import small_font
from edmstudio.runtime.events import FrontierPoint, NewtonStep, OracleStep

_EXPLANATION = (
    "The least misfit φ that a layout of trace τ can have; the trace measures how far the points "
    "spread. Each bar joins the bounds at one Newton iterate, and its line, the minorant, leads "
    "down to the next. The search ends below σ + β. Drag the σ line to set σ for the next run. "
    "Click an iterate to see it on the map. Scroll to zoom, and double-click to see everything."
)
_REACH_PIXELS = 12


class FrontierPlot(CoursePlot):
    misfit_bound_dragged = Signal(float)
    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__("The Pareto frontier", _EXPLANATION)
        self.canvas.setMouseEnabled(True, True)
        self.closing: OracleStep | None = None
        """The bounds that the oracle is working on."""
        self.chosen: int | None = None
        self.next_bound: float | None = None
        """The σ of the next run."""

        self.band_top, self.band_bottom = (pg.PlotCurveItem(antialias=True) for _ in range(2))
        self._band = pg.FillBetweenItem(self.band_top, self.band_bottom)
        self.minorants, self._brackets, self._closing = (
            pg.PlotCurveItem(antialias=True, connect="pairs") for _ in range(3)
        )
        self.uppers = pg.ScatterPlotItem(size=8, pen=None)
        self._ring = pg.ScatterPlotItem(size=17, brush=None)
        self.lowers = pg.ScatterPlotItem(size=6, symbol="s")
        self._levels = pg.ScatterPlotItem(size=0, pen=None)  # keeps the lines in view
        curves = (self._band, self.band_top, self.band_bottom, self.minorants, self._brackets)
        for item in (*curves, self._closing, self.lowers, self.uppers, self._ring, self._levels):
            self.canvas.addItem(item)
        self.bound_line = self._level("σ")
        self.tolerance_line = self._level("σ + β")
        self.handle = self._level("")
        self.handle.setMovable(True)
        _place_label(self.handle, 0.2, below=False)
        self.handle.setCursor(Qt.CursorShape.SizeVerCursor)
        self.handle.setBounds((0, None))
        self.handle.sigPositionChangeFinished.connect(self._dropped)
        self.canvas.clicked.connect(self._take_click)

    def _level(self, text: str) -> pg.InfiniteLine:
        line = pg.InfiniteLine(angle=0, label=text)
        line.label.setFont(small_font(self))
        self.canvas.addItem(line, ignoreBounds=True)
        return line

    @property
    def points(self) -> list[FrontierPoint]:
        return self.course.frontier

    @property
    def steps(self) -> list[NewtonStep]:
        return self.course.iterates

    def _dropped(self) -> None:
        self.misfit_bound_dragged.emit(float(self.handle.value()))

    def _take_click(self, place: QPointF) -> None:
        """Pick the iterate whose bar is nearest."""
        width, height = self.canvas.getViewBox().viewPixelSize()
        pixels = [
            np.hypot(
                (step.trace - place.x()) / width,
                (np.clip(place.y(), step.lower, step.upper) - place.y()) / height,
            )
            for step in self.steps
        ]
        if pixels and min(pixels) < _REACH_PIXELS:
            self.picked.emit(int(np.argmin(pixels)))

    def draw(self) -> None:
        self._draw_band()
        self._draw_iterates()
        self._draw_levels()
        self.set_titles(bottom=self.in_unit("Trace τ", 2), left=self.in_unit("Least misfit φ", 2))
        theme = self.theme
        keys: list[Key] = [("■", theme.muted, "φ, as traced")] * bool(self.points)
        if self.steps:
            keys += [("●", theme.accent, "Upper bound"), ("□", theme.accent, "Lower bound")]
            keys += [("━", theme.series[1], "Minorant")]
        keys += [("┃", theme.warning, "Closing bounds")] * (self.closing is not None)
        self.set_legend(keys + [("━", theme.good, "σ: drag it")] * self.handle.isVisible())

    def columns(self) -> Columns:
        rows: list[tuple[object, ...]] = [
            ("iterate", each.iteration, each.trace, each.lower, each.upper, each.slope,
             each.oracle_steps, each.misfit_bound, each.tolerance)
            for each in self.steps
        ]  # fmt: skip
        rows += [
            ("traced", None, each.trace, each.lower, each.upper, each.slope, None, np.nan, np.nan)
            for each in self.points
        ]
        return as_columns("kind iterate trace lower upper slope oracle_steps sigma beta", rows)

    def _draw_band(self) -> None:
        rows = [(point.trace, point.lower, point.upper, point.slope) for point in self.points]
        traces, lowers, uppers, slopes = np.array(rows).reshape(-1, 4).T
        # φ is convex: between two points it lies under their chord and over their minorants.
        places = np.arange(0, len(rows) - 0.99, 1 / 8)
        between = np.interp(places, np.arange(len(rows)), traces) if rows else traces
        floor = np.max(lowers + slopes * (between[:, None] - traces), axis=1, initial=0.0)
        colour = pg.mkColor(self.theme.muted)
        self.band_top.setData(traces, uppers, pen=pg.mkPen(colour))
        self.band_bottom.setData(between, floor, pen=pg.mkPen(colour))
        colour.setAlpha(70)
        self._band.setBrush(colour)
        self._band.setVisible(len(self.points) > 1)

    def _draw_iterates(self) -> None:
        theme = self.theme
        rows = [(step.trace, step.lower, step.upper) for step in self.steps]
        traces, lowers, uppers = np.array(rows).reshape(-1, 3).T
        self.uppers.setData(traces, uppers, brush=theme.accent)
        self.lowers.setData(traces, lowers, brush=theme.background, pen=theme.accent)
        bounds = np.column_stack([lowers, uppers]).ravel()
        self._brackets.setData(traces.repeat(2), bounds, pen=pg.mkPen(theme.accent, width=1.5))
        ends = [
            (trace, step.lower + step.slope * (trace - step.trace))
            for step in self.steps
            if step.next_trace is not None
            for trace in (step.trace, step.next_trace)
        ]
        pen = pg.mkPen(theme.series[1], width=1.5)
        self.minorants.setData(*np.array(ends).reshape(-1, 2).T, pen=pen)
        ringed = slice(0) if self.chosen is None else slice(self.chosen, self.chosen + 1)
        self._ring.setData(traces[ringed], uppers[ringed], pen=pg.mkPen(theme.selection, width=2))
        now = self.closing
        ends = [(now.trace, now.lower), (now.trace, now.upper)] if now else []
        pen = pg.mkPen(theme.warning, width=3)
        self._closing.setData(*np.array(ends).reshape(-1, 2).T, pen=pen)

    def _draw_levels(self) -> None:
        last = self.steps[-1] if self.steps else None
        styles = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine)
        for line, style in zip((self.bound_line, self.tolerance_line), styles, strict=True):
            line.setVisible(last is not None)
            line.setPen(pg.mkPen(self.theme.muted, style=style))
            line.label.setColor(self.theme.text)
        if last is not None:
            self.bound_line.setValue(last.misfit_bound)
            self.tolerance_line.setValue(last.misfit_bound + last.tolerance)
            # The labels keep clear of the end at which the iterates gather.
            side = int(bool(self.points) or self.steps[0].slope > 0)
            _place_label(self.bound_line, side, below=True)
            _place_label(self.tolerance_line, side, below=False)

        level, text = self._handle_level(last)
        self.handle.setVisible(level is not None)
        self.handle.setPen(pg.mkPen(self.theme.good, width=2))
        self.handle.setHoverPen(pg.mkPen(self.theme.good, width=4))
        self.handle.label.setColor(self.theme.good)
        self.handle.label.setFormat(text)
        if level is not None and not self.handle.moving:
            self.handle.setValue(level)
        known: list[NewtonStep | FrontierPoint] = [*self.steps, *self.points]
        lines = [last.misfit_bound, last.misfit_bound + last.tolerance] if last else []
        lines += [] if level is None else [level]
        heights = [*lines, 0.0 if self.points else 0.5 * min(lines, default=0.0)]
        self._levels.setData(
            [known[0].trace] * len(heights) if known else [], heights if known else []
        )

    def _handle_level(self, last: NewtonStep | None) -> tuple[float | None, str]:
        """Where the line that can be dragged lies, and what it says."""
        if last is not None and (
            self.next_bound is None or np.isclose(self.next_bound, last.misfit_bound, atol=0)
        ):
            return last.misfit_bound, ""
        if self.next_bound is not None:
            return self.next_bound, "σ for the next run"
        if self.points:
            return 0.5 * self.points[0].upper, "drag to set σ"
        return None, ""


def _place_label(line: pg.InfiniteLine, position: float, below: bool) -> None:
    """Put a level's label at a share of its length."""
    line.label.anchors = [(position, 0.15 if below else 0.85)] * 2
    line.label.setPosition(position)
