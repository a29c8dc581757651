"""Eigenvalues, and the gap between those that carry the layout and the rest."""

import numpy as np
import pyqtgraph as pg

from edmstudio.gui.canvases.solver_plots.course_plot import Columns, CoursePlot
from edmstudio.gui.canvases.solver_plots.plot import logarithms, short_number, small_font

_GAP = "The filled ones carry the layout: the wider the gap above them, the surer it is."
_WORDS = {
    "exposing": ("Eigenvalues of the exposing matrix", f"The least eigenvalues of Y. {_GAP}"),
    "connection": (
        "Eigenvalues of the overlaps",
        f"The least eigenvalues of the patches' connection Laplacian. {_GAP}",
    ),
    "gram": (
        "Eigenvalues of X",
        "The greatest eigenvalues of the Gram matrix X, in percent of their sum. The filled bars "
        "are the map's axes: the more they hold, the flatter the solution.",
    ),
}
MOST_BARS = 6


class SpectrumPlot(CoursePlot):
    """The least eigenvalues as dots on a logarithmic scale, or the greatest as bars."""

    def __init__(self) -> None:
        super().__init__("Eigenvalues", _GAP)
        self.bottom.whole_numbers = True
        self._gap = pg.LinearRegionItem(orientation="horizontal", movable=False, pen=pg.mkPen(None))
        self.dots = pg.ScatterPlotItem(size=10)
        self.bars = pg.BarGraphItem(x=[1], height=[0], width=0.7)
        self.remark = pg.TextItem()
        self.remark.setFont(small_font(self))
        for item in (self._gap, self.dots, self.bars, self.remark):
            self.canvas.addItem(item)

    def draw(self) -> None:
        for item in (self._gap, self.dots, self.bars, self.remark):
            item.hide()
        spectrum, theme = self.course.spectrum, self.theme
        if spectrum is None or not len(spectrum.values):
            return
        self.describe(*_WORDS[spectrum.kind])
        self.left.logarithmic = spectrum.kind != "gram"
        self.remark.setColor(theme.text)
        values = np.nan_to_num(spectrum.values)
        if self.left.logarithmic:
            self._draw_least(values, spectrum.rank)
            self.set_titles(bottom="Number, from the least", left="Eigenvalue")
        else:
            self._draw_greatest(values, spectrum.rank)
            self.set_titles(bottom="Number, from the greatest", left="Share of the trace (%)")
        full, empty = "●○" if self.left.logarithmic else "■□"
        keys = [(full, theme.accent, "Carries the layout"), (empty, theme.accent, "The rest")]
        self.set_legend(keys + [("■", theme.good, "The gap")] * self.left.logarithmic)

    def columns(self) -> Columns:
        values = self.course.spectrum.values if self.course.spectrum else np.zeros(0)
        return {"number": 1 + np.arange(len(values)), "eigenvalue": values}

    def _fills(self, count: int, rank: int) -> list[str]:
        return [self.theme.accent if k < rank else self.theme.background for k in range(count)]

    def _draw_greatest(self, values: np.ndarray, rank: int) -> None:
        shares = 100 * values / (values.sum() or 1.0)
        shown = shares[:MOST_BARS]
        self.bars.setOpts(
            x=1 + np.arange(len(shown)),
            height=shown,
            brushes=self._fills(len(shown), rank),
            pen=self.theme.accent,
        )
        self.bars.show()
        self._remark(f"{shares[:rank].sum():.0f}% flat", MOST_BARS + 0.6, 104, (1, 0))
        self.canvas.setRange(xRange=(0.4, MOST_BARS + 0.6), yRange=(0, 104), padding=0)

    def _draw_least(self, values: np.ndarray, rank: int) -> None:
        heights, count = logarithms(values, 1e-12), len(values)
        fills = self._fills(count, rank)
        self.dots.setData(1 + np.arange(count), heights, brush=fills, pen=self.theme.accent)
        self.dots.show()
        if 0 < rank < count:
            below, above = heights[rank - 1], heights[rank]
            shade = pg.mkColor(self.theme.good)
            shade.setAlpha(40)
            self._gap.setBrush(shade)
            self._gap.setRegion((below, above))
            self._gap.show()
            ratio = short_number(10 ** (above - below), 2)
            self._remark(f"gap × {ratio}", count + 0.5, (below + above) / 2, (1, 0.5))
        margin = 0.1 * max(np.ptp(heights), 1.0)
        span = (heights.min() - margin, heights.max() + margin)
        self.canvas.setRange(xRange=(0.5, count + 0.5), yRange=span, padding=0)

    def _remark(self, text: str, x: float, y: float, anchor: tuple[float, float]) -> None:
        self.remark.setText(text)
        self.remark.setAnchor(anchor)
        self.remark.setPos(x, y)
        self.remark.show()
