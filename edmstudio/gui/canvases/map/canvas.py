"""The map under the user's hands: pointer and keys."""

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QApplication, QWidget

from edmstudio.gui.canvases.map.numbers import decimals_for, fixed
from edmstudio.gui.canvases.map.picking import Target, describe, pick
from edmstudio.gui.canvases.map.picture import NOTHING
from edmstudio.gui.canvases.map.viewport import Viewport
from edmstudio.runtime.arrays import Indices

ZOOM_STEP = 1.4
_CONTROL, _SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
_ARROWS = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class Canvas(Viewport):
    """Dragging pans, or in three dimensions turns; with Shift or Ctrl it selects."""

    selection_changed = Signal(object, object)
    ghost_clicked = Signal(int)
    suggestion_clicked = Signal(int, int)
    point_activated = Signal(int)
    context_menu_requested = Signal(QPoint)
    pointer_moved = Signal(str)
    """The coordinates under the pointer, in words; empty where they mean nothing."""
    step_changed = Signal()
    """The selection has moved the picture to another time."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._drag_selects = False
        self._readings = NOTHING
        self._pressed: QPointF | None = None
        self._last = QPointF()
        self._dragged = False
        self.setAcceptDrops(False)  # Dropped files are the window's.
        self.viewport().setAcceptDrops(False)
        self.setAccessibleName("Map")
        self.setAccessibleDescription(
            "Arrow keys pan, plus and minus zoom, Home fits, Shift with an arrow turns a 3-D map."
        )

    def set_selection(self, nodes: Indices, readings: Indices) -> None:
        """Mark nodes and readings. Numbers that the scene does not have are dropped.

        If they belong to a track, the picture goes to their time.
        """
        picture, scene = self.picture, self.picture.shown
        if scene is None:
            picture.selected_nodes = picture.selected_edges = self._readings = NOTHING
            return
        picture.selected_nodes = nodes[nodes < len(scene.layout)]
        self._readings = readings[readings < len(scene.edges.of_reading)]
        picture.selected_edges = _united(scene.edges.of_reading[self._readings], NOTHING)
        picture.update()
        if tracks := scene.edges.tracks:
            ends = scene.network.pairs[self._readings].ravel()
            steps = tracks.step_of[np.concatenate([picture.selected_nodes, ends])]
            if len(steps := steps[steps >= 0]) and picture.step not in steps:
                picture.step = int(steps.min())
                self.step_changed.emit()

    def choose(self, nodes: Indices, readings: Indices = NOTHING) -> None:
        """Select on the user's behalf."""
        self.set_selection(nodes, readings)
        self.selection_changed.emit(nodes, readings)

    def set_drag_selects(self, on: bool) -> None:
        self._drag_selects = on

    def hover_text(self) -> list[str]:
        """The lines of the card beside the pointer."""
        scene, hovered = self.picture.shown, self.picture.hovered
        return describe(scene, hovered[0]) if scene and hovered else []

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._last = event.position()
        self._dragged = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place, scene = event.position(), self.picture.shown
        if scene is None:
            return
        if self._pressed is None or not event.buttons():
            self._hover(place)
            return
        travel = (place - self._pressed).manhattanLength()
        if not self._dragged and travel < QApplication.startDragDistance() / 2:
            return
        step, self._last, self._dragged = place - self._last, place, True
        left = bool(event.buttons() & Qt.MouseButton.LeftButton)
        if event.buttons() & Qt.MouseButton.RightButton:
            return
        if left and (
            self.picture.band or self._drag_selects or event.modifiers() & (_SHIFT | _CONTROL)
        ):
            self.picture.band, self.picture.hovered = (
                QRectF(self._pressed, place).normalized(),
                None,
            )
            self.picture.update()
            return
        self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
        if left and scene.dim == 3 and not event.modifiers() & Qt.KeyboardModifier.AltModifier:
            self.turn_to(self.picture.camera.turned(-0.4 * step.x(), 0.4 * step.y()))
        else:
            self.pan(step.x(), step.y())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        band, clicked = self.picture.band, self._pressed is not None and not self._dragged
        self.picture.band = self._pressed = None
        self.viewport().unsetCursor()
        if self.picture.shown is None:
            return
        if band is not None:
            self._select_within(band, adding=bool(event.modifiers() & _CONTROL))
        elif clicked and event.button() == Qt.MouseButton.LeftButton:
            self._click(event.position(), adding=bool(event.modifiers() & (_SHIFT | _CONTROL)))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        target = self._target(event.position())
        if target and target.kind == "node":
            self.point_activated.emit(target.number)
        elif target is None:
            self.zoom(2.0, event.position())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.25 ** (event.angleDelta().y() / 120), event.position())
        event.accept()

    def viewportEvent(self, event: QEvent) -> bool:
        pinch = Qt.NativeGestureType.ZoomNativeGesture
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == pinch:
            self.zoom(max(0.1, 1 + event.value()), event.position())
            return True
        return super().viewportEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        if self.picture.hovered:
            self.picture.hovered = None
            self.picture.update()
        self.pointer_moved.emit("")

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        by_mouse = event.reason() == QContextMenuEvent.Reason.Mouse
        target = self._target(QPointF(event.pos())) if by_mouse else None
        if target and target.kind in ("node", "edge"):
            picture = self.picture
            chosen = picture.selected_nodes if target.kind == "node" else picture.selected_edges
            if target.number not in chosen:
                self._click(QPointF(event.pos()), adding=False)
        self._pressed = self.picture.hovered = None
        self.picture.update()
        self.context_menu_requested.emit(event.globalPos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, scene = Qt.Key(event.key()), self.picture.shown
        if key in _ARROWS:
            across, down = _ARROWS[key]
            if event.modifiers() & _SHIFT and scene and scene.dim == 3:
                self.turn_to(self.picture.camera.turned(10 * across, -10 * down))
            else:
                self.pan(60 * across, 60 * down)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.zoom(1 / ZOOM_STEP if key == Qt.Key.Key_Minus else ZOOM_STEP)
        elif key in (Qt.Key.Key_Home, Qt.Key.Key_0):
            self.zoom_to_fit()
        elif key == Qt.Key.Key_Escape and len(self.picture.selected_nodes) + len(self._readings):
            self.choose(NOTHING)
        else:
            event.ignore()

    def _target(self, place: QPointF) -> Target | None:
        picture = self.picture
        if picture.shown is None or place.y() > self.height() - picture.footer:
            return None
        frame = picture.frame()
        return pick(picture.shown, picture.look, frame, picture.edge_lines, place.x(), place.y())

    def _hover(self, place: QPointF) -> None:
        picture, target = self.picture, self._target(place)
        if target != (picture.hovered[0] if picture.hovered else None):
            picture.hovered = None if target is None else (target, place)
            picture.update()
        if target and target.kind in ("ghost", "suggestion"):
            self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        elif self._drag_selects:
            self.viewport().setCursor(Qt.CursorShape.CrossCursor)
        else:
            self.viewport().unsetCursor()
        frame, words = picture.frame(), []
        if picture.shown and not picture.shown.is_backdrop and not picture.shown.motion:
            values = frame.from_pixel(place.x(), place.y())
            for axis, value in zip(frame.axes_in_view or (), values, strict=False):
                words.append(f"{'xyz'[axis]} {fixed(value, decimals_for(1 / frame.scale))}")
        self.pointer_moved.emit("   ".join(words))

    def _click(self, place: QPointF, adding: bool) -> None:
        scene, target = self.picture.shown, self._target(place)
        assert scene is not None
        if target and target.kind == "ghost":
            assert scene.ghosts is not None
            self.ghost_clicked.emit(int(scene.ghosts.alternatives[target.number]))
            return
        if target and target.kind == "suggestion":
            self.suggestion_clicked.emit(*scene.suggested[target.number].tolist())
            return
        nodes = np.array([target.number]) if target and target.kind == "node" else NOTHING
        readings = (
            scene.edges.readings(target.number) if target and target.kind == "edge" else NOTHING
        )
        if adding:
            nodes = np.setxor1d(self.picture.selected_nodes, nodes, assume_unique=True)
            readings = np.setxor1d(self._readings, readings, assume_unique=True)
        self.choose(nodes, readings)

    def _select_within(self, band: QRectF, adding: bool) -> None:
        """The points in a band, and the readings between them."""
        assert self.picture.shown is not None
        x, y = self.picture.frame().pixels
        within = (x >= band.left()) & (x <= band.right()) & (y >= band.top()) & (y <= band.bottom())
        pairs = self.picture.shown.network.pairs
        nodes = np.flatnonzero(within)
        readings = np.flatnonzero(within[pairs[:, 0]] & within[pairs[:, 1]])
        if adding:
            nodes = _united(nodes, self.picture.selected_nodes)
            readings = _united(readings, self._readings)
        self.choose(nodes, readings)


def _united(first: Indices, second: Indices) -> Indices:
    """The distinct numbers of both, ascending: np.union1d, in a fraction of its time."""
    return np.flatnonzero(np.bincount(np.concatenate([first, second])))
