"""The map's canvas, on which points can be put, dragged and linked."""

from enum import StrEnum

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget

from edmstudio.gui.canvases.map.canvas import Canvas
from edmstudio.gui.canvases.map.ellipses import ellipses_in
from edmstudio.gui.canvases.map.frame import VIEWS
from edmstudio.gui.canvases.map.numbers import decimals_for
from edmstudio.gui.canvases.map.picture import NOTHING
from edmstudio.gui.canvases.map.planned import PlanScene
from edmstudio.runtime.arrays import Array

_LEFT = Qt.MouseButton.LeftButton


class Tool(StrEnum):
    MOVE = "Move"
    ADD = "Add points"
    LINK = "Link"
    CONTROL = "Control"


class PlanCanvas(Canvas):
    """The tool says what a click does. A drag from a point moves it, or with Link links it."""

    point_put = Signal(object)
    dragged = Signal(int, object)
    dropped = Signal(bool)
    """Whether the point is to stay where it was dragged."""
    pair_chosen = Signal(int, int)
    control_chosen = Signal(int)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.tool = Tool.MOVE
        self.enlargement: float | None = None
        """That of the ellipses, held during a drag so that it does not hide how they change."""
        self._grabbed: int | None = None
        self.picture.camera = VIEWS["Plan"]
        self.setAccessibleName("Plan")

    def show_plan(self, scene: PlanScene, refit: bool = False) -> None:
        """Unlike a result, an edit never moves the view."""
        before = self.picture.shown
        if refit or before is None:
            self.set_scene(scene, refit=True)
            return
        if not np.array_equal(before.layout, scene.layout):
            self._following = False
        if before.network.ids is not scene.network.ids:
            self._grabbed = None
        self.picture.shown, self.picture.hovered, self.picture.edge_lines = scene, None, []
        if self._following:
            self.zoom_to_fit()
        self.picture.update_in_motion() if self.is_dragging else self.picture.update()

    @property
    def is_dragging(self) -> bool:
        return self._grabbed is not None and self._dragged

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.is_dragging:
            self._let_go(False)
            return
        super().mousePressEvent(event)
        is_plain = event.button() == _LEFT and not event.modifiers() and not self._drag_selects
        self._grabbed = self._node_at(event.position()) if is_plain else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        node, scene, place = self._grabbed, self.picture.shown, event.position()
        if node is None or scene is None or self._pressed is None or not event.buttons() & _LEFT:
            super().mouseMoveEvent(event)
            return
        if not self._dragged:
            if (place - self._pressed).manhattanLength() < QApplication.startDragDistance() / 2:
                return
            self._dragged = True
            self.choose(np.array([node]))
            ellipses = ellipses_in(self.picture.frame(), scene, self.picture.look)
            self.enlargement = ellipses.factor if ellipses else None
        if self.tool is Tool.LINK:
            self._hover(place)
        else:
            self.dragged.emit(node, self._position(place, scene.layout[node]))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.is_dragging:
            start, end = self._grabbed, self._node_at(event.position())
            self._let_go(True)
            if self.tool is Tool.LINK and end not in (None, start):
                self.choose(NOTHING)
                self.pair_chosen.emit(start, end)
        else:
            self._grabbed = None
            super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.tool is Tool.MOVE:
            super().mouseDoubleClickEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.is_dragging and event.key() == Qt.Key.Key_Escape:
            self._let_go(False)
        else:
            super().keyPressEvent(event)

    def _let_go(self, stays: bool) -> None:
        self._grabbed = self._pressed = self.enlargement = None
        self.dropped.emit(stays)

    def _hover(self, place: QPointF) -> None:
        super()._hover(place)
        if self.tool is Tool.ADD and self._node_at(place) is None:
            self.viewport().setCursor(Qt.CursorShape.CrossCursor)

    def _click(self, place: QPointF, adding: bool) -> None:
        picture, node = self.picture, self._node_at(place)
        assert picture.shown is not None
        chosen, layout = picture.selected_nodes.tolist(), picture.shown.layout
        if adding or self._pressed is not None:  # The latter is a click for the context menu.
            super()._click(place, adding)
        elif self.tool is Tool.ADD and node is None:
            if place.y() < self.height() - picture.footer:
                near = layout[-1] if len(layout) else np.zeros(layout.shape[1])
                self.point_put.emit(self._position(place, near))
        elif self.tool is Tool.CONTROL and node is not None:
            self.control_chosen.emit(node)
        elif self.tool is Tool.LINK and node is not None and len(chosen) == 1:
            self.choose(NOTHING)
            if node != chosen[0]:
                self.pair_chosen.emit(chosen[0], node)
        else:
            super()._click(place, adding)

    def _node_at(self, place: QPointF) -> int | None:
        target = self._target(place)
        return target.number if target and target.kind == "node" else None

    def _position(self, place: QPointF, near: Array) -> Array:
        """What lies under a pixel, as deep in the view as `near`, to about a pixel's digits."""
        frame = self.picture.frame()
        flat = frame.from_pixel(place.x(), place.y())
        position = near + (flat - frame.axes @ near) @ frame.axes
        in_view = np.abs(frame.axes).max(axis=0) > 0
        return np.where(in_view, position.round(decimals_for(1 / frame.scale)), near)

    def _everything(self) -> Array:
        assert isinstance(self.picture.shown, PlanScene)
        return np.vstack([super()._everything(), self.picture.shown.outline])
