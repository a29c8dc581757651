"""The solver's plots, of which only those that have data are shown."""

from functools import cached_property
from typing import TypeVar

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QTabBar, QVBoxLayout, QWidget

from edmstudio.gui.canvases.solver_plots.frontier import FrontierPlot
from edmstudio.gui.canvases.solver_plots.history import HistoryPlot
from edmstudio.gui.canvases.solver_plots.plot import Plot, small_font
from edmstudio.gui.canvases.solver_plots.spectrum import SpectrumPlot
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.runtime import events

REDRAW_MS = 80
TALL = 480
"""The height, in pixels, from which the gap and the refinement are shown at once."""

_GAP = (
    "The upper bound on φ less the lower, at each step of the oracle. "
    "It opens again at each Newton iterate."
)
_REFINEMENT = (
    "How far the map's distances are from the readings, at each step of the final fit. "
    "A break is a new fit, with new weights or from a new start."
)

SomePlot = TypeVar("SomePlot", bound=Plot)


class SolverPlots(QWidget):
    """Takes a solver's events at any rate, and draws them about twelve times a second.

    Each plot is made when its first event arrives, which keeps the window's start quick.
    """

    misfit_bound_dragged = Signal(float)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setObjectName("solver_plots")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._made: dict[str, Plot] = {}
        self._misfit_bound: float | None = None

        self.placeholder = QLabel("The solver's progress is drawn here during a run.", self)
        self.placeholder.setWordWrap(True)
        self.placeholder.setMargin(16)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setFont(small_font(self))
        self.tabs.setAccessibleName("Convergence plot")
        for name, explanation in (("Gap", _GAP), ("Refinement", _REFINEMENT)):
            self.tabs.setTabToolTip(self.tabs.addTab(name), f"<p>{explanation}</p>")
        self.tabs.currentChanged.connect(self._refresh)
        self._histories = QWidget(self)
        self._column = QVBoxLayout(self._histories)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(0)
        self._column.addWidget(self.tabs)

        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(2, 4, 2, 2)
        self._grid.setSpacing(4)
        self._grid.setColumnStretch(0, 3)
        self._grid.setColumnStretch(1, 2)
        self._arranged: list[QWidget] = []
        self._histories.hide()
        self._timer = QTimer(self, singleShot=True, interval=REDRAW_MS)
        self._timer.timeout.connect(self._refresh)
        self.set_theme(LIGHT)

    @cached_property
    def frontier(self) -> FrontierPlot:
        plot = self._adopt("frontier", FrontierPlot())
        plot.set_misfit_bound(self._misfit_bound)
        plot.misfit_bound_dragged.connect(self.misfit_bound_dragged)
        return plot

    @cached_property
    def spectrum(self) -> SpectrumPlot:
        return self._adopt("spectrum", SpectrumPlot())

    @cached_property
    def gap(self) -> HistoryPlot:
        plot = self._adopt("gap", HistoryPlot("Oracle gap by step", _GAP))
        self._column.insertWidget(1, plot)
        return plot

    @cached_property
    def refinement(self) -> HistoryPlot:
        plot = self._adopt("refinement", HistoryPlot("Refinement: RMS residual", _REFINEMENT))
        self._column.addWidget(plot)
        return plot

    def _adopt(self, name: str, plot: SomePlot) -> SomePlot:
        self._made[name] = plot
        plot.setParent(self)
        plot.hide()
        plot.set_theme(self._theme)
        return plot

    def sizeHint(self) -> QSize:
        return QSize(320, 330)

    def clear(self, keep_frontier: bool = False) -> None:
        """Forget the run. The traced frontier can stay, for the next run on the same network."""
        for plot in self._made.values():
            plot.clear()
        if "frontier" in self._made and not keep_frontier:
            self.frontier.clear_band()
        self._schedule()

    def show_event(self, event: events.Event) -> None:
        match event:
            case events.OracleStep():
                self.frontier.add(event)
                self.gap.add(event.upper - event.lower, event.iteration)
            case events.NewtonStep() | events.FrontierPoint():
                self.frontier.add(event)
            case events.Spectrum():
                self.spectrum.set_spectrum(event)
            case events.RefinementStep():
                self.refinement.add(event.rms_residual, event.iteration)
            case _:
                return
        self._schedule()

    def set_misfit_bound(self, value: float | None) -> None:
        """Show the σ that the next run will use; None if it will choose its own."""
        self._misfit_bound = value
        if "frontier" in self._made:
            self.frontier.set_misfit_bound(value)
            self._schedule()

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.setStyleSheet(f"#solver_plots {{ background: {theme.background} }}")
        self.placeholder.setStyleSheet(f"color: {theme.muted}; background: transparent")
        self.tabs.setStyleSheet(
            "QTabBar { background: transparent }"
            "QTabBar::tab { background: transparent; border: none; margin: 0; padding: 0 6px;"
            f" border-bottom: 1px solid transparent; color: {theme.muted} }}"
            f"QTabBar::tab:selected {{ color: {theme.text}; border-color: {theme.accent} }}"
        )
        for plot in self._made.values():
            plot.set_theme(theme)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._schedule()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _refresh(self) -> None:
        filled = {name: plot for name, plot in self._made.items() if plot.has_data}
        histories = [filled[name] for name in ("gap", "refinement") if name in filled]
        parts: dict[str, QWidget] = {
            **filled,
            **({"history": self._histories} if histories else {}),
        }
        order = (
            ("frontier", "history", "spectrum") if "frontier" in parts else ("spectrum", "history")
        )
        self._arrange([parts[name] for name in order if name in parts] or [self.placeholder])
        tabbed = len(histories) == 2 and self.height() < TALL
        self.tabs.setVisible(tabbed)
        behind = histories[1 - self.tabs.currentIndex()] if tabbed else None
        for plot in self._made.values():
            plot.heading.setVisible(not (tabbed and plot in histories))
            plot.setVisible(plot.has_data and plot is not behind)
            plot.refresh()

    def _arrange(self, parts: list[QWidget]) -> None:
        """The first part fills the top row, and the others share the bottom one."""
        if parts == self._arranged:
            return
        for part in self._arranged:
            self._grid.removeWidget(part)
            part.setVisible(part in parts)
        self._arranged = top, *bottom = parts
        self._grid.addWidget(top, 0, 0, 1, 2)
        for column, part in enumerate(bottom):
            self._grid.addWidget(part, 1, column, 1, 2 // len(bottom))
        for part in parts:
            part.show()
        self._grid.setRowStretch(0, 4)
        self._grid.setRowStretch(1, (3 if isinstance(top, FrontierPlot) else 4) if bottom else 0)
