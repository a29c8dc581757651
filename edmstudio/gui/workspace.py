"""The middle of the window: the welcome view, the map, and the pages that open beside it."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QTabBar, QTabWidget, QVBoxLayout, QWidget

from edmstudio.formats.pinning import on_map
from edmstudio.gui.canvases.map_view import MapView
from edmstudio.gui.panels.banner import Banner
from edmstudio.gui.panels.timeline import Timeline
from edmstudio.gui.panels.unit_question import UnitQuestion
from edmstudio.gui.panels.welcome import WelcomeView
from edmstudio.gui.running.ruler import Ruler
from edmstudio.gui.running.runner import Runner
from edmstudio.gui.state.document import Document
from edmstudio.gui.state.kept_run import KeptRun
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.gui.widgets import close_button

if TYPE_CHECKING:
    from edmstudio.gui.canvases.compare_view import CompareView
    from edmstudio.gui.planning.view import PlanView
    from edmstudio.gui.study.view import StudyView


class Workspace(QTabWidget):
    """Its first page holds the map, a plan, or the welcome view while nothing is open."""

    page_changed = Signal()
    planner_made = Signal()
    study_run_opened = Signal(object, object)

    def __init__(self, document: Document, runner: Runner, welcome: WelcomeView) -> None:
        super().__init__(documentMode=True, tabBarAutoHide=True)
        self._document, self._theme = document, LIGHT
        self.tabBar().setAccessibleName("Pages")
        self.welcome, self.map = welcome, MapView()
        self.banner, self.timeline = Banner(document, runner), Timeline(document, runner)
        self._ruler = Ruler(document, self)
        self._ruler.measured.connect(self.map.set_measured)
        self.map.canvas.picture.has_ruler = True
        self.unit_question = UnitQuestion(document)
        self.comparison: CompareView | None = None
        self.study: StudyView | None = None
        self.planner: PlanView | None = None
        self._compared: list[KeptRun] = []
        self._compared_state: tuple[object, ...] = ()
        self._map_page = QWidget()
        column = QVBoxLayout(self._map_page)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.unit_question)
        column.addWidget(self.banner)
        column.addWidget(self.map, 1)
        column.addWidget(self.timeline)
        self._home = QStackedWidget()
        self._home.addWidget(welcome)
        self._home.addWidget(self._map_page)
        self.addTab(self._home, "Welcome")
        self.currentChanged.connect(self.page_changed)
        document.opened.connect(self._show_home)
        document.result_changed.connect(self._follow_compared)
        document.floor_plan_changed.connect(self._follow_compared)
        document.reveal_requested.connect(self.show_map)
        runner.queued.connect(self.show_map)

    @property
    def shows_network(self) -> bool:
        """Whether the page on show is about the document, and so needs the panels."""
        return self._document.network is not None and self.currentWidget() is not self.study

    @property
    def comparing(self) -> bool:
        return self.comparison is not None and self.currentWidget() is self.comparison

    @property
    def canvas(self) -> "MapView | CompareView | PlanView":
        """The map, or the comparison or the plan while that is on show."""
        if self.planner is not None and self._document.plan:
            return self.planner
        return self.comparison if self.comparison is not None and self.comparing else self.map

    def show_map(self) -> None:
        self.setCurrentIndex(0)

    def show_comparison(self, first: KeptRun, second: KeptRun) -> None:
        if self.comparison is None:
            from edmstudio.gui.canvases.compare_view import CompareView

            self.comparison = CompareView(self)
            self.comparison.set_theme(self._theme)
        self._compared = [first, second]
        self._show_page(self.comparison, "Compare")
        self._follow_compared()

    def show_study(self) -> None:
        if self.study is None:
            from edmstudio.gui.study.view import StudyView

            self.study = StudyView(self)
            self.study.set_theme(self._theme)
            self.study.run_opened.connect(self.study_run_opened)
        self._show_page(self.study, "Study")

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        for page in (self.map, self.timeline, self.comparison, self.study, self.planner):
            if page is not None:
                page.set_theme(theme)

    def shut_down(self) -> None:
        self._ruler.shut_down()
        if self.study is not None:
            self.study.shut_down()
        if self.planner is not None:
            self.planner.shut_down()

    def _show_page(self, page: QWidget, title: str) -> None:
        if self.indexOf(page) < 0:
            close = close_button(f"Close {title}", lambda: self.removeTab(self.indexOf(page)))
            side = QTabBar.ButtonPosition.RightSide
            self.tabBar().setTabButton(self.addTab(page, title), side, close)
        self.setCurrentWidget(page)

    def _show_home(self) -> None:
        page, title = self._map_page, "Map"
        if self._document.plan:
            page, title = self.planner or self._make_planner(), "Plan"
        elif self._document.is_empty:
            page, title = self.welcome, "Welcome"
        self._home.setCurrentWidget(page)
        self.setTabText(0, title)
        self.show_map()
        self.page_changed.emit()

    def _make_planner(self) -> "PlanView":
        from edmstudio.gui.planning.view import PlanView

        self.planner = PlanView(self._document)
        self.planner.set_theme(self._theme)
        self._home.addWidget(self.planner)
        self.planner_made.emit()
        return self.planner

    def _follow_compared(self) -> None:
        view, document = self.comparison, self._document
        if view is None or self.indexOf(view) < 0:
            return
        if any(run not in document.runs for run in self._compared):
            self._compared, self._compared_state = [], ()
            view.clear()
            self.removeTab(self.indexOf(view))
            return
        first, second = self._compared
        state = (first.result, second.result, document.truth, document.floor_plan)
        if state != self._compared_state:
            self._compared_state = state
            view.set_truth(document.truth)
            view.set_floor_plan(document.floor_plan and on_map(document.floor_plan, first.result))
            view.set_runs(first.label, first.result, second.label, second.result)
