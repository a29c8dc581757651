"""One of a study's charts, drawn live."""

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from edmstudio.gui.canvases.solver_plots.plot import Plot, small_font
from edmstudio.studies.charts import Chart


class StudyPlot(Plot):
    def __init__(self) -> None:
        super().__init__("", "")
        self.chart: Chart | None = None
        self.left.logarithmic = True
        self.legend = pg.LegendItem(verSpacing=-6)
        self.legend.setLabelTextSize(f"{small_font(self).pointSizeF():.0f}pt")
        self.canvas.plotItem.layout.addItem(self.legend, 2, 3)

    def show_chart(self, chart: Chart) -> None:
        self.chart, self.outdated = chart, True
        self.refresh()

    def draw(self) -> None:
        self.canvas.clear()
        self.legend.clear()
        if (chart := self.chart) is None:
            return
        title = f"{chart.y_label}, by {chart.x_label.lower()}"
        self.describe(title, "Means over the seeds, on a logarithmic scale.")
        self.bottom.logarithmic, self.bottom.whole_numbers = chart.x_logarithmic, not chart.joined
        self.legend.setLabelTextColor(self.theme.text)
        for curve in chart.curves:
            colour = self.theme.series[curve.colour]
            style = Qt.PenStyle.DashLine if curve.dashed else Qt.PenStyle.SolidLine
            item = self.canvas.plot(
                np.log10(curve.x) if chart.x_logarithmic else curve.x,
                np.log10(curve.y),
                pen=pg.mkPen(colour, width=1.3, style=style) if chart.joined else None,
                symbol=curve.marker or "_",
                symbolSize=7 if curve.marker else 14,
                symbolPen=colour,
                symbolBrush=None if curve.dashed else colour,
                antialias=True,
            )
            if curve.label:
                self.legend.addItem(item, html.escape(curve.label))
        self.legend.setMaximumHeight(18 * len(self.legend.items) + 10)
