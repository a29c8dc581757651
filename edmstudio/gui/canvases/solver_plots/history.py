"""Quantities that should fall, step by step: the oracle's gap and the refinement's cost."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from edmstudio.gui.canvases.solver_plots.course_plot import Columns, CoursePlot, Key, as_columns
from edmstudio.gui.canvases.solver_plots.plot import logarithms, short_number
from edmstudio.runtime.course import Curve, Refinement

MOST_MARKED = 60

_GAP = (
    "The upper bound on φ less the lower, at each step of the oracle. "
    "It opens again at each Newton iterate."
)
_REFINEMENT = (
    "The sum of squares that the refinement minimizes. At a ring a new fit "
    "begins, with new weights or after a repair. Weights have no scale of their own, so the fits "
    "are scaled to join up, and to end at the mean squared residual."
)


class HistoryPlot(CoursePlot):
    """Curves on a logarithmic scale, with a ring where each begins."""

    def __init__(self, name: str, explanation: str) -> None:
        super().__init__(name, explanation)
        self.left.logarithmic = self.bottom.whole_numbers = True
        self.lines: list[pg.PlotCurveItem] = []
        self._marks, self._rings = pg.ScatterPlotItem(size=4.5), pg.ScatterPlotItem(size=9)
        for item in (self._marks, self._rings):
            self.canvas.addItem(item)

    def draw_curves(self, families: Sequence[tuple[str, Sequence[Curve]]]) -> None:
        """Each family of curves has its colour."""
        while len(self.lines) < len(families):
            self.lines.append(pg.PlotCurveItem(antialias=True))
            self.canvas.addItem(self.lines[-1])
        for item in (*self.lines, self._marks, self._rings):
            item.clear()
        last = max((curves[-1].steps[-1] for _, curves in families if curves), default=0)
        self.canvas.setXRange(0, max(last, 5), padding=0.03)
        for line, (colour, curves) in zip(self.lines, families, strict=False):
            if not curves:
                continue
            steps = np.concatenate([curve.steps for curve in curves])
            heights = logarithms(np.concatenate([curve.values for curve in curves]))
            firsts = np.cumsum([0] + [len(curve.steps) for curve in curves[:-1]])
            joined = np.ones(len(steps), bool)
            joined[firsts - 1] = False
            is_short = len(steps) <= MOST_MARKED
            pen = pg.mkPen(colour, width=1.6 if len(steps) < 300 else 1)
            line.setData(steps, np.nan_to_num(heights, posinf=0.0), connect=joined, pen=pen)
            self._rings.addPoints(steps[firsts], heights[firsts], pen=colour, brush=None)
            if is_short:
                self._marks.addPoints(steps, heights, pen=None, brush=colour)


class GapPlot(HistoryPlot):
    def __init__(self) -> None:
        super().__init__("The oracle's gap", _GAP)

    def draw(self) -> None:
        colour = self.theme.accent
        self.draw_curves([(colour, self.course.gaps)])
        self.set_titles(bottom="Oracle steps", left=self.in_unit("Upper less lower bound", 2))
        self.set_legend([("━", colour, "Gap"), ("○", colour, "A Newton iterate begins")])

    def columns(self) -> Columns:
        rows = [
            (curve.label, *point)
            for curve in self.course.gaps
            for point in zip(curve.steps, curve.values, strict=True)
        ]
        return as_columns("iterate step gap", rows)


class RefinementPlot(HistoryPlot):
    def __init__(self) -> None:
        super().__init__("The refinement's cost", _REFINEMENT)

    def draw(self) -> None:
        series, starts = self.theme.series, self.course.refinements
        coloured = [(series[k % len(series)], each) for k, each in enumerate(starts) if each.fits]
        self.draw_curves([(colour, each.costs()) for colour, each in coloured])
        self.set_titles(bottom="Steps from the start", left=self.in_unit("Cost, scaled", 2))
        keys: list[Key] = [("━", colour, self._label(each)) for colour, each in coloured]
        self.set_legend([*keys, ("○", self.theme.text, "A fit with new weights")])

    def _label(self, refinement: Refinement) -> str:
        name = refinement.start[:1].upper() + refinement.start[1:] or "Fit"
        unit = self.network.unit if self.network else None
        residual = f"{short_number(refinement.rms_residual, 3)} {unit or ''}".strip()
        return f"{name}{' (chosen)' * refinement.chosen}: misses by {residual}"

    def columns(self) -> Columns:
        rows = [
            (each.start, number, fit.label, *point)
            for each in self.course.refinements
            for number, fit in enumerate(each.costs(), 1)
            for point in zip(fit.steps, fit.values, strict=True)
        ]
        return as_columns("start fit stage step cost", rows)
