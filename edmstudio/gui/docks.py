"""The panels around the map, and where they stand."""

from PySide6.QtCore import QByteArray, QObject, Signal
from PySide6.QtWidgets import (
    QDockWidget,
    QHBoxLayout,
    QLabel,
    QMainWindow,
    QStackedWidget,
    QTabBar,
    QWidget,
)

from edmstudio.gui.arrangements import ARRANGEMENTS, Panels
from edmstudio.gui.canvases.residual_plots import ResidualPlots
from edmstudio.gui.canvases.solver_plots.view import SolverPlots
from edmstudio.gui.panels.findings import FindingsPanel
from edmstudio.gui.panels.setup import SetupPanel
from edmstudio.gui.panels.tables.measurements import MeasurementsTable
from edmstudio.gui.panels.tables.points import PointsTable
from edmstudio.gui.panels.tables.runs import RunsTable
from edmstudio.gui.panels.tables.table import Table
from edmstudio.gui.preferences import Preferences
from edmstudio.gui.state.document import Document
from edmstudio.gui.theme import Theme
from edmstudio.gui.widgets import close_button


class Docks(QObject):
    """They are all put away while the welcome view or a study has the window.

    Each arrangement keeps the places to which its panels were dragged. The user's choice between
    the two is kept for generated networks and for all others apart.
    """

    table_changed = Signal()
    room_wanted = Signal()
    """A table is to be shown while the docks are put away."""

    def __init__(self, window: QMainWindow, document: Document, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._document, self._preferences = window, document, preferences
        self.setup = SetupPanel(document)
        self.findings = FindingsPanel(document)
        self.solver_plots, self.residual_plots = SolverPlots(), ResidualPlots()
        self.plot_tabs = QTabBar(drawBase=False, expanding=False)
        self.plot_tabs.setObjectName("plot_tabs")
        self.plot_tabs.setAccessibleName("Plots")
        plots = QStackedWidget()
        for title, page in (("Solver", self.solver_plots), ("Residuals", self.residual_plots)):
            self.plot_tabs.addTab(title)
            plots.addWidget(page)
        self.plot_tabs.currentChanged.connect(plots.setCurrentIndex)
        self.points = PointsTable(document)
        self.measurements = MeasurementsTable(document)
        self.runs = RunsTable(document)
        self.tables: tuple[Table, ...] = (self.points, self.measurements, self.runs)
        self._stack = QStackedWidget()
        for table in self.tables:
            self._stack.addWidget(table)
        self._stack.setCurrentIndex(preferences.get("table", 0) % len(self.tables))
        self.setup_dock = self._dock("Setup", self.setup)
        self.plots_dock = self._dock("Plots", plots)
        self.findings_dock = self._dock("Findings", self.findings)
        self.tables_dock = self._dock("Tables", self._stack)
        _entitle(self.setup_dock, _heading("Setup"))
        _entitle(self.plots_dock, self.plot_tabs)
        _entitle(self.findings_dock, _heading("Findings"))
        self.tables_dock.setTitleBarWidget(QWidget())  # Its buttons are in the status bar.
        self.plots_dock.toggleViewAction().setProperty("glyph", "plots")
        self.plots_dock.toggleViewAction().setToolTip("Show or hide the plots")
        self.tables_dock.toggleViewAction().toggled.connect(self.table_changed)
        self.all = Panels(self.setup_dock, self.plots_dock, self.findings_dock, self.tables_dock)
        self.arrangement = "survey"
        self.are_out = False
        self._plots_wait = False
        """Whether the plots have made way for a comparison, and come back after it."""
        self._states = {name: preferences.get(f"docks_{name}", "") for name in ARRANGEMENTS}
        self.reset()
        for dock in self.all:
            dock.hide()

    @property
    def table(self) -> Table | None:
        """The table on show."""
        return None if self.tables_dock.isHidden() else self.tables[self._stack.currentIndex()]

    def show_table(self, table: Table | None) -> None:
        if table is not None:
            if not self.are_out:
                self.room_wanted.emit()
            self._stack.setCurrentWidget(table)
        self.tables_dock.setVisible(table is not None)
        self.table_changed.emit()

    def show_solver_plots(self) -> None:
        self.plot_tabs.setCurrentIndex(0)

    def bring_out(self, out: bool, *, comparing: bool = False) -> None:
        """Follow the page on show, and the kind of network that is open."""
        if self.are_out and (not out or self._wanted() != self.arrangement):
            self._keep_places()
            self.are_out = False
            for dock in self.all:
                dock.hide()
        if out and not self.are_out:
            self.arrangement, self.are_out = self._wanted(), True
            state = QByteArray.fromBase64(self._states[self.arrangement].encode())
            if state.isEmpty() or not self._window.restoreState(state):
                self.reset()
        self._make_way(comparing)
        self.table_changed.emit()

    def prefer(self, arrangement: str) -> None:
        """From now on, bring the panels out in this way for networks of this kind."""
        self._preferences.set(self._choice_key(), arrangement)

    def reset(self) -> None:
        """Put the panels where the arrangement first had them."""
        self._plots_wait = False
        ARRANGEMENTS[self.arrangement].place(self._window, self.all)

    def remember(self) -> None:
        if self.are_out:
            self._keep_places()
        for name, state in self._states.items():
            self._preferences.set(f"docks_{name}", state)
        self._preferences.set("table", self._stack.currentIndex())

    def set_theme(self, theme: Theme) -> None:
        self.solver_plots.set_theme(theme)
        self.residual_plots.set_theme(theme)
        for table in self.tables:
            table.set_theme(theme)

    def _dock(self, title: str, widget: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setWidget(widget)
        return dock

    def _choice_key(self) -> str:
        return "arrangement_generated" if self._document.is_generated else "arrangement"

    def _wanted(self) -> str:
        usual = "methods" if self._document.is_generated else "survey"
        chosen = self._preferences.get(self._choice_key(), usual)
        return chosen if chosen in ARRANGEMENTS else usual

    def _keep_places(self) -> None:
        self._make_way(False)
        self._states[self.arrangement] = bytes(self._window.saveState().toBase64().data()).decode()

    def _make_way(self, comparing: bool) -> None:
        """Two maps side by side need the half of the window that Methods gives to the plots."""
        if comparing and self.arrangement == "methods" and not self.plots_dock.isHidden():
            self._plots_wait = True
            self.plots_dock.hide()
        elif self._plots_wait and not comparing:
            self._plots_wait = False
            self.plots_dock.show()


def _heading(text: str) -> QLabel:
    label = QLabel(text, margin=5, indent=3)
    label.setProperty("role", "heading")
    return label


def _entitle(dock: QDockWidget, title: QWidget) -> None:
    """A title bar in the theme's colours, with room beside the title to drag the dock by."""
    bar = QWidget()
    row = QHBoxLayout(bar)
    row.setContentsMargins(0, 0, 2, 0)
    row.addWidget(title)
    row.addStretch()
    row.addWidget(close_button(f"Close {dock.windowTitle()}", dock.close))
    dock.setTitleBarWidget(bar)
