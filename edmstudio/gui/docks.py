"""The panels around the map, and where they stand."""

from PySide6.QtCore import QByteArray, QObject, Qt, Signal
from PySide6.QtWidgets import (
    QDockWidget,
    QHBoxLayout,
    QLabel,
    QMainWindow,
    QStackedWidget,
    QTabBar,
    QWidget,
)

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

Area = Qt.DockWidgetArea

_TALL_WINDOW = 900


class Docks(QObject):
    """They are all put away while the welcome view or a study has the window."""

    table_changed = Signal()
    room_wanted = Signal()
    """A table is to be shown while the docks are put away."""

    def __init__(self, window: QMainWindow, document: Document, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._preferences = window, preferences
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
        self.tables_dock.toggleViewAction().toggled.connect(self.table_changed)
        self.all = (self.setup_dock, self.plots_dock, self.findings_dock, self.tables_dock)
        self._arrange()
        self._put_away: QByteArray | None = QByteArray.fromBase64(
            preferences.get("docks", "").encode()
        )
        """How the docks stood before they were put away; None while they are out."""
        for dock in self.all:
            dock.hide()

    @property
    def are_out(self) -> bool:
        return self._put_away is None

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

    def bring_out(self, out: bool) -> None:
        if out and self._put_away is not None:
            state, self._put_away = self._put_away, None
            if state.isEmpty() or not self._window.restoreState(state):
                self.reset()
        elif not out and self._put_away is None:
            self._put_away = self._window.saveState()
            for dock in self.all:
                dock.hide()
        self.table_changed.emit()

    def reset(self) -> None:
        """The first arrangement, in which the map has most of the window."""
        window, letter = self._window, self._window.fontMetrics().averageCharWidth()
        self._arrange()
        for dock in self.all:
            dock.show()
        widths = [self.setup.minimumSizeHint().width(), max(50 * letter, window.width() // 5)]
        window.resizeDocks([self.setup_dock, self.plots_dock], widths, Qt.Orientation.Horizontal)
        heights = [round(share * window.height()) for share in (0.42, 0.47, 0.26)]
        window.resizeDocks(list(self.all[1:]), heights, Qt.Orientation.Vertical)
        self.tables_dock.setVisible(window.height() >= _TALL_WINDOW)

    def remember(self) -> None:
        state = self._window.saveState() if self._put_away is None else self._put_away
        self._preferences.set("docks", bytes(state.toBase64().data()).decode())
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

    def _arrange(self) -> None:
        window = self._window
        window.setCorner(Qt.Corner.BottomLeftCorner, Area.BottomDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        right = Area.RightDockWidgetArea
        areas = (Area.LeftDockWidgetArea, right, right, Area.BottomDockWidgetArea)
        for dock, area in zip(self.all, areas, strict=True):
            dock.setFloating(False)
            window.addDockWidget(area, dock)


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
