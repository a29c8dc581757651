"""The planning page: the settings, the map, and the forecast with its tables."""

import os
from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QSplitter, QTabWidget, QToolBar, QVBoxLayout, QWidget

from edmstudio.formats.plans.forecasting import beyond
from edmstudio.gui.canvases.map.controls import MapControls
from edmstudio.gui.canvases.map.edges import Edges
from edmstudio.gui.canvases.map.ground import Underlay
from edmstudio.gui.canvases.map.planned import PlanScene
from edmstudio.gui.canvases.map.saving import save_image
from edmstudio.gui.panels.tables.table import Table
from edmstudio.gui.planning.canvas import PlanCanvas, Tool
from edmstudio.gui.planning.draft import Draft
from edmstudio.gui.planning.outlook import Outlook
from edmstudio.gui.planning.settings import PlanSettings
from edmstudio.gui.planning.tables import PlannedLinks, PlannedPoints
from edmstudio.gui.running.ruler import Ruler
from edmstudio.gui.state.document import Document
from edmstudio.gui.theme import Theme
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.ruler import Between

_HINTS = {
    Tool.MOVE: "drag a point, or click to select",
    Tool.ADD: "click to put a point, or drag one",
    Tool.LINK: "click two points to link them, or to part them",
    Tool.CONTROL: "click a point to make it control, or to release it",
}
_FORECAST_LETTERS = 78


class PlanView(QSplitter):
    menu_requested = Signal(QPoint)

    def __init__(self, document: Document) -> None:
        super().__init__(childrenCollapsible=False)
        self._document = document
        draft = self.draft = Draft(document, self)
        self.canvas = PlanCanvas()
        self.controls = MapControls(self.canvas)
        self.settings, self.outlook = PlanSettings(draft), Outlook(draft)
        self.points, self.links = PlannedPoints(draft), PlannedLinks(draft)
        self.tables = QTabWidget(documentMode=True)
        self.tables.tabBar().setAccessibleName("Tables of the plan")
        self.tables.addTab(self.points, "Points")
        self.tables.addTab(self.links, "Links")
        self.tools = {tool: QAction(tool, self, checkable=True) for tool in Tool}
        self._refits = self.canvas.picture.has_ruler = True
        self._ruler = Ruler(draft, self)
        self._lay_out()
        self._connect()
        self._show_floor_plan()
        self._begin()
        draft.follow()

    @property
    def table(self) -> Table:
        return self.links if self.tables.currentWidget() is self.links else self.points

    def fit_next(self) -> None:
        """Show all of the plan after its next change."""
        self._refits = True

    def set_theme(self, theme: Theme) -> None:
        for part in (self.controls, self.points, self.links):
            part.set_theme(theme)

    def shut_down(self) -> None:
        self._ruler.shut_down()
        self.draft.shut_down()

    def save_image(self, path: str | os.PathLike[str]) -> None:
        save_image([self.canvas], path)

    def _lay_out(self) -> None:
        bar, group = QToolBar(), QActionGroup(self)
        bar.setObjectName("plan_tools")
        for tool, action in self.tools.items():
            action.setToolTip(_HINTS[tool].capitalize())
            action.toggled.connect(partial(self._take_tool, tool))
            bar.addAction(group.addAction(action))
        bar.addSeparator()
        self.controls.row.insertWidget(0, bar)
        middle = QWidget()
        column = QVBoxLayout(middle)
        column.setSpacing(0)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.controls)
        column.addWidget(self.canvas, 1)
        right = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        right.addWidget(self.outlook)
        right.addWidget(self.tables)
        right.setSizes([1000, 1000])
        for part in (self.settings, middle, right):
            self.addWidget(part)
        self.setStretchFactor(1, 1)
        self.setSizes([1, 1, _FORECAST_LETTERS * self.fontMetrics().averageCharWidth()])
        self.setFocusProxy(self.canvas)

    def _connect(self) -> None:
        canvas, draft = self.canvas, self.draft
        self._document.opened.connect(self._begin)
        self._document.floor_plan_changed.connect(self._show_floor_plan)
        self._ruler.measured.connect(self._show_measured)
        draft.redrawn.connect(self._draw)
        draft.selection_changed.connect(self._show_selection)
        draft.reveal_requested.connect(self._reveal)
        canvas.selection_changed.connect(draft.select)
        canvas.point_put.connect(draft.put_point)
        canvas.dragged.connect(draft.drag)
        canvas.dropped.connect(draft.drop)
        canvas.pair_chosen.connect(draft.switch_link)
        canvas.suggestion_clicked.connect(draft.switch_link)
        canvas.control_chosen.connect(lambda node: draft.switch_control(np.array([node])))
        canvas.context_menu_requested.connect(self.menu_requested)
        for table in (self.points, self.links):
            table.menu_requested.connect(self.menu_requested)

    def _begin(self) -> None:
        plan = self._document.plan
        self.tools[Tool.MOVE if plan and plan.ids else Tool.ADD].setChecked(True)
        self.fit_next()

    def _take_tool(self, tool: Tool, on: bool) -> None:
        if on:
            self.canvas.tool = tool
            self.controls.select.setChecked(False)
            if tool is Tool.LINK and len(self.draft.selection.nodes) == 1:
                self.draft.select()
            self._draw()

    def _show_floor_plan(self) -> None:
        image = self._document.floor_plan if self._document.plan else None
        self.canvas.picture.underlay = Underlay(image) if image else None
        self.fit_next()
        self._draw()

    def _draw(self) -> None:
        draft, plan, underlay = self.draft, self.draft.current, self.canvas.picture.underlay
        if draft.network is None:
            return
        remark = _HINTS[self.canvas.tool]
        if draft.result and not draft.is_final:
            when = "when you let go" if draft.is_dragged else "now"
            remark = f"flips of groups are looked for {when}"
        scene = PlanScene(
            Edges(plan.network),
            "plan",
            plan.positions,
            draft.result,
            stale=draft.stale,
            advises=not draft.stale,
            enlargement=self.canvas.enlargement,
            tolerance=plan.tolerance,
            too_wide=beyond(draft.result, plan.tolerance) if draft.result else None,
            remark=remark,
            ground=underlay.corners if underlay else None,
        )
        self.canvas.show_plan(scene, self._refits)
        self._refits = False
        self._show_selection()
        self.controls.offer()

    def _show_selection(self) -> None:
        self.canvas.set_selection(self.draft.selection.nodes, self.draft.selection.readings)

    def _show_measured(self, result: Result, found: Between) -> None:
        self.canvas.picture.measured = result, found
        self.canvas.picture.update()

    def _reveal(self) -> None:
        selection = self.draft.selection
        ends = self.draft.current.network.pairs[selection.readings].ravel()
        self.canvas.reveal(np.concatenate([selection.nodes, ends]))
