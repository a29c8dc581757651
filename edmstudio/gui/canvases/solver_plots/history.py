"""A quantity that should fall, step by step: the oracle's gap or the refinement's residual."""

import numpy as np
import pyqtgraph as pg

from edmstudio.gui.canvases.solver_plots.plot import Plot, logarithms

MOST_DRAWN = 2000
MOST_MARKED = 40


class HistoryPlot(Plot):
    """One curve on a logarithmic scale, broken wherever a new round of steps begins."""

    def __init__(self, title: str, explanation: str) -> None:
        super().__init__(title, explanation)
        self.left.logarithmic = self.bottom.whole_numbers = True
        self.values: list[float] = []
        self._rounds: list[int] = []
        self._iteration = 0
        self.curve = pg.PlotCurveItem(antialias=True)
        self._marks = pg.ScatterPlotItem(size=3.5, pen=None)
        self.canvas.addItem(self.curve)
        self.canvas.addItem(self._marks)

    @property
    def has_data(self) -> bool:
        return bool(self.values)

    def clear(self) -> None:
        self.values, self._rounds, self.outdated = [], [], True

    def add(self, value: float, iteration: int) -> None:
        """A round begins where the count falls back: a replay may have left out its step 0."""
        new_round, self._iteration = iteration <= self._iteration, iteration
        self._rounds.append((self._rounds[-1] if self._rounds else 0) + new_round)
        self.values.append(value)
        self.outdated = True

    def draw(self) -> None:
        count = len(self.values)
        steps = np.arange(count - 1, -1, -(1 + count // MOST_DRAWN))[::-1]
        heights = logarithms(np.array(self.values)[steps])
        rounds = np.array(self._rounds)[steps]
        finite = np.isfinite(heights)
        steps, heights, rounds = steps[finite], heights[finite], rounds[finite]
        joined = np.diff(rounds, append=-1) == 0
        pen = pg.mkPen(self.theme.accent, width=1.5 if count < 200 else 1)
        self.curve.setData(steps, heights, connect=joined, pen=pen)
        marked = ~joined | (count <= MOST_MARKED)
        self._marks.setData(steps[marked], heights[marked], brush=self.theme.accent)
