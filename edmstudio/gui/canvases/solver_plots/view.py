"""The solver's plots, of which only those that have data are shown."""

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QTabBar, QVBoxLayout, QWidget

from edmstudio.gui.canvases.solver_plots.frontier import FrontierPlot
from edmstudio.gui.canvases.solver_plots.history import HistoryPlot
from edmstudio.gui.canvases.solver_plots.plot import small_font
from edmstudio.gui.canvases.solver_plots.spectrum import SpectrumPlot
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.solvers import events

REDRAW_MS = 80
TALL = 480
"""The height, in pixels, from which the gap and the refinement are shown at once."""


class SolverPlots(QWidget):
    """Takes a solver's events at any rate, and draws them about twelve times a second."""

    misfit_bound_dragged = Signal(float)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setObjectName("solver_plots")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.frontier = FrontierPlot()
        self.spectrum = SpectrumPlot()
        self.gap = HistoryPlot(
            "Oracle gap",
            "The upper bound on φ less the lower, at each step of the oracle. "
            "It opens again at each Newton iterate.",
        )
        self.refinement = HistoryPlot(
            "Refinement: RMS residual by step",
            "How far the map's distances are from the readings, at each step of the final fit. "
            "A break is a new fit, with new weights or from a new start.",
        )
        self._plots = (self.frontier, self.spectrum, self.gap, self.refinement)
        self.frontier.misfit_bound_dragged.connect(self.misfit_bound_dragged)

        self.placeholder = QLabel("The solver's progress is drawn here during a run.")
        self.placeholder.setWordWrap(True)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.tabs = QTabBar()
        self.tabs.setFont(small_font(self))
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setAccessibleName("Convergence plot")
        for index, (name, plot) in enumerate((("Gap", self.gap), ("Refinement", self.refinement))):
            self.tabs.addTab(name)
            self.tabs.setTabToolTip(index, plot.heading.toolTip())
        self.tabs.currentChanged.connect(self._refresh)
        self._histories = QWidget()
        column = QVBoxLayout(self._histories)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget in (self.tabs, self.gap, self.refinement):
            column.addWidget(widget)

        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(2, 4, 2, 2)
        self._grid.setSpacing(4)
        self._grid.setColumnStretch(0, 3)
        self._grid.setColumnStretch(1, 2)
        self._arrangement: tuple[bool, ...] | None = None
        self._timer = QTimer(self, singleShot=True, interval=REDRAW_MS)
        self._timer.timeout.connect(self._refresh)
        for part in (self.placeholder, self.frontier, self.spectrum, self._histories):
            part.setParent(self)
        self.set_theme(LIGHT)

    def sizeHint(self) -> QSize:
        return QSize(320, 330)

    def clear(self, keep_frontier: bool = False) -> None:
        """Forget the run. The traced frontier can stay, for the next run on the same network."""
        self.frontier.clear(keep_band=keep_frontier)
        self.spectrum.set_spectrum(None)
        self.gap.clear()
        self.refinement.clear()
        self._schedule()

    def show_event(self, event: events.Event) -> None:
        match event:
            case events.OracleStep():
                self.frontier.add(event)
                self.gap.add(event.upper - event.lower, event.iteration == 0)
            case events.NewtonStep() | events.FrontierPoint():
                self.frontier.add(event)
            case events.Spectrum():
                self.spectrum.set_spectrum(event)
            case events.RefinementStep():
                self.refinement.add(event.rms_residual, event.iteration == 0)
            case _:
                return
        self._schedule()

    def set_misfit_bound(self, value: float | None) -> None:
        """Show the σ that the next run will use; None if it will choose its own."""
        self.frontier.set_misfit_bound(value)
        self._schedule()

    def set_theme(self, theme: Theme) -> None:
        self.setStyleSheet(f"#solver_plots {{ background: {theme.background} }}")
        self.placeholder.setStyleSheet(f"color: {theme.muted}; background: transparent")
        self.tabs.setStyleSheet(
            "QTabBar { background: transparent }"
            "QTabBar::tab { background: transparent; border: none; margin: 0; padding: 0 6px;"
            f" border-bottom: 1px solid transparent; color: {theme.muted} }}"
            f"QTabBar::tab:selected {{ color: {theme.text}; border-color: {theme.accent} }}"
        )
        for plot in self._plots:
            plot.set_theme(theme)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._schedule()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _refresh(self) -> None:
        gap, refinement = bool(self.gap.values), bool(self.refinement.values)
        frontier = gap or bool(self.frontier.points or self.frontier.steps)
        spectrum = self.spectrum.spectrum is not None
        arrangement = (frontier, spectrum, gap or refinement)
        if arrangement != self._arrangement:
            self._arrangement = arrangement
            self._arrange(*arrangement)
        tabbed = gap and refinement and self.height() < TALL
        self.tabs.setVisible(tabbed)
        for index, plot in enumerate((self.gap, self.refinement)):
            plot.heading.setVisible(not tabbed)
            plot.setVisible(bool(plot.values) and (not tabbed or self.tabs.currentIndex() == index))
        for each in self._plots:
            each.refresh()

    def _arrange(self, frontier: bool, spectrum: bool, history: bool) -> None:
        """The first plot that has data fills the top row, and the others share the bottom one."""
        if frontier:
            wanted = {self.frontier: True, self._histories: history, self.spectrum: spectrum}
        else:
            wanted = {self.frontier: False, self.spectrum: spectrum, self._histories: history}
        wanted[self.placeholder] = not (frontier or spectrum or history)
        for widget, visible in wanted.items():
            self._grid.removeWidget(widget)
            widget.setVisible(visible)
        top, *bottom = (widget for widget, visible in wanted.items() if visible)
        self._grid.addWidget(top, 0, 0, 1, 2)
        for column, widget in enumerate(bottom):
            self._grid.addWidget(widget, 1, column, 1, 2 // len(bottom))
        self._grid.setRowStretch(0, 3)
        self._grid.setRowStretch(1, (2 if frontier else 3) if bottom else 0)
