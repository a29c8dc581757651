"""The main window. It only puts the parts together."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QMimeData, QSize, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow

from edmstudio.gui.appearance import Appearance, paint_icons
from edmstudio.gui.commands.catalogue import Commands
from edmstudio.gui.commands.services import Services
from edmstudio.gui.dialogs.files import FileChooser
from edmstudio.gui.docks import Docks
from edmstudio.gui.drawing import Drawing
from edmstudio.gui.menus import Menus
from edmstudio.gui.panels.status import StatusBar
from edmstudio.gui.panels.welcome import WelcomeView
from edmstudio.gui.preferences import Preferences
from edmstudio.gui.recovery import Recovery
from edmstudio.gui.running.runner import Runner
from edmstudio.gui.state.document import Document
from edmstudio.gui.theme import Theme
from edmstudio.gui.toolbar import Toolbar
from edmstudio.gui.workspace import Workspace

_WANTED = QSize(1366, 768)
_FRAME = QSize(16, 48)  # The title bar and borders, whose size is not known until it shows.


def first_size(room: QSize) -> QSize:
    """For a screen with this much room beside its task bar."""
    return _WANTED.expandedTo(room * 0.8).boundedTo(room - _FRAME)


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.preferences = preferences
        self.appearance = Appearance(preferences.get("theme", "system"), self)
        self.document = Document(self)
        self.runner = Runner(self.document, self)
        self.recovery = Recovery(self.document, preferences.folder / "recovery", self)
        self.chooser = FileChooser(self, preferences)
        self.closing_patience: float | None = None
        """The most seconds that closing waits for a solver's step. None: until it has ended."""
        self._closed = False

        self.workspace = Workspace(self.document, self.runner, WelcomeView(preferences))
        self.docks = Docks(self, self.document, preferences)
        self.status = StatusBar(self.document, self.runner)
        services = Services(
            self, self.document, self.runner, preferences, self.appearance, self.chooser,
            self.recovery, self.workspace, self.docks, self.status,
        )  # fmt: skip
        commands = self._commands = Commands(services)
        self.opening, self.saving, self.edit = commands.opening, commands.saving, commands.edit
        self.network, self.revise = commands.network, commands.revise
        self.solve, self.view, self.plan = commands.solve, commands.view, commands.plan
        self._menus = Menus(services, commands)
        self.toolbar = Toolbar(self.document, commands)
        self._drawing = Drawing(self.document, self.runner, self.workspace, self.docks)
        self.setCentralWidget(self.workspace)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self._menus.fill_menu_bar(self.menuBar())
        self._offer_commands()
        self._connect_views()
        self._connect_state()

        self.resize(first_size(self.screen().availableSize()))
        geometry = QByteArray.fromBase64(preferences.get("geometry", "").encode())
        self._is_placed = self.restoreGeometry(geometry)
        self.workspace.map.restore_settings(preferences.get("map", {}))
        self._set_theme(self.appearance.theme)
        self._refresh()

    def appear(self) -> None:
        """Where it was left. The first time, it fills a screen that has no room to spare."""
        has_room = self.size().expandedTo(_WANTED) == self.size()
        self.show() if self._is_placed or has_room else self.showMaximized()

    def begin(self, paths: list[Path]) -> None:
        """What can wait until the window is on the screen."""
        self.opening.offer_recovery()
        if paths:
            self.opening.open_paths(paths)
        if not self._closed:
            self.runner.warm_up()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._closed:
            return
        if not self.saving.may_discard():
            event.ignore()
            return
        self._closed = True
        self.preferences.set("geometry", bytes(self.saveGeometry().toBase64().data()).decode())
        self.preferences.set("map", self.workspace.map.settings())
        self.docks.remember()
        self.hide()
        self.runner.shut_down()
        self.workspace.shut_down()
        self.recovery.shut_down()
        self.runner.wait(self.closing_patience)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        data = event.mimeData()
        files = any(url.isLocalFile() for url in data.urls())
        event.setAccepted(files or (not data.hasUrls() and "\n" in data.text()))

    def dropEvent(self, event: QDropEvent) -> None:
        """Open a copy a moment later: the source of the drag waits until this returns."""
        data = QMimeData()
        data.setUrls(event.mimeData().urls())
        data.setText(event.mimeData().text())
        QTimer.singleShot(0, self, partial(self.opening.open_data, data))
        event.accept()

    def _offer_commands(self) -> None:
        opening, network, revise = self.opening, self.network, self.revise
        self.workspace.welcome.offer(opening.open, opening.generate, opening.new, self.plan.new)
        self.docks.setup.offer(
            network.open_anchors,
            network.open_heights,
            revise.frame,
            revise.clear_frame,
            revise.forget_sides,
        )
        self.workspace.timeline.offer(self.solve.skip)
        self.docks.runs.offer(self.solve.run_all, self.solve.compare)
        self.status.offer(*self.view.tables, self.docks.plots_dock.toggleViewAction())

    def _connect_views(self) -> None:
        workspace, docks, network = self.workspace, self.docks, self.network
        workspace.welcome.example_chosen.connect(self.opening.open_example)
        workspace.welcome.files_chosen.connect(self.opening.open_paths)
        workspace.study_run_opened.connect(self.opening.open_study_run)
        workspace.page_changed.connect(
            lambda: docks.bring_out(workspace.shows_network, comparing=workspace.comparing)
        )
        workspace.planner_made.connect(self._connect_planner)
        workspace.banner.run_wanted.connect(self.solve.start)
        asked = docks.findings.requests
        docks.room_wanted.connect(workspace.show_map)
        docks.points.anchor_wanted.connect(network.make_anchor.trigger)
        workspace.map.ghost_clicked.connect(self.revise.take_alternative)
        workspace.map.suggestion_clicked.connect(network.enter_measurement)
        self._drawing.remarked.connect(self.status.say)
        self._drawing.point_activated.connect(network.edit_anchor)
        asked.alternative_taken.connect(self.revise.take_alternative)
        asked.measurement_wanted.connect(network.enter_measurement)
        asked.rejected_wanted.connect(network.show_rejected)
        asked.options_wanted.connect(self.solve.run_with)
        asked.heights_wanted.connect(network.open_heights.trigger)
        asked.mirror_wanted.connect(self.revise.mirror.trigger)
        asked.side_kept.connect(self.revise.keep_side.trigger)
        asked.point_kept.connect(self.revise.keep_side_of)
        for signal in (
            workspace.map.context_menu_requested,
            docks.points.menu_requested,
            docks.measurements.menu_requested,
        ):
            signal.connect(self._menus.show_selection_menu)
        docks.solver_plots.save_wanted.connect(self.saving.save_plot)
        docks.runs.menu_requested.connect(self._menus.show_runs_menu)

    def _connect_planner(self) -> None:
        planner = self.workspace.planner
        assert planner is not None
        planner.menu_requested.connect(self._menus.show_plan_menu)
        planner.draft.selection_changed.connect(self._refresh)

    def _connect_state(self) -> None:
        document = self.document
        for signal in (
            document.result_changed,
            document.selection_changed,
            document.floor_plan_changed,
            document.options_changed,
            document.saved_changed,
            self.runner.state_changed,
            self.docks.table_changed,
        ):
            signal.connect(self._refresh)
        self.appearance.changed.connect(self._set_theme)

    def _refresh(self) -> None:
        self._commands.refresh()
        title = self.document.title.replace("[*]", "")
        self.setWindowTitle(f"{title}[*] – EDM Studio" if title else "EDM Studio[*]")
        self.setWindowModified(self.document.unsaved)

    def _set_theme(self, theme: Theme) -> None:
        paint_icons(self, theme)
        self.workspace.set_theme(theme)
        self.docks.set_theme(theme)
