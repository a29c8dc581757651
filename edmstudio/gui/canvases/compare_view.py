"""Two runs of one network: side by side with linked views, or overlaid with their differences."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QHBoxLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from edmstudio.geometry.alignment import Motion, best_motion
from edmstudio.gui.canvases.map.canvas import Canvas
from edmstudio.gui.canvases.map.controls import MapControls
from edmstudio.gui.canvases.map.edges import Edges
from edmstudio.gui.canvases.map.ground import Underlay
from edmstudio.gui.canvases.map.picture import NOTHING
from edmstudio.gui.canvases.map.saving import save_image
from edmstudio.gui.canvases.map.scene import Scene
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.network.control import control_of
from edmstudio.network.model import Points
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices

if TYPE_CHECKING:
    from edmstudio.formats.project import FloorPlan


class CompareView(QWidget):
    """Points are matched by id, so the runs may come from before and after an edit."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.left, self.right = Canvas(self), Canvas(self)
        self.left.setAccessibleName("Map of the first run")
        self.right.setAccessibleName("Map of the second run")
        self.controls = MapControls(self.left, self)
        self._runs: tuple[tuple[str, Result], tuple[str, Result]] | None = None
        self._truth: Points | None = None

        self.side_by_side = QAction("Side by side", self, checkable=True, checked=True)
        self.overlaid = QAction("Overlaid", self, checkable=True)
        self.overlaid.setToolTip("Draw a line from each point to where the other run puts it")
        self.overlaid.toggled.connect(self._refresh)
        modes = QActionGroup(self)
        for place, action in enumerate((self.side_by_side, self.overlaid)):
            button = QToolButton(self, autoRaise=True)
            button.setDefaultAction(modes.addAction(action))
            button.setAccessibleName(action.text())
            self.controls.row.insertWidget(place, button)
        self.controls.row.insertSpacing(2, 12)
        self._empty = QLabel("Choose two runs to compare.", self)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)

        column, row = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.controls)
        column.addLayout(row, 1)
        row.setSpacing(3)
        for widget in (self.left, self.right, self._empty):
            row.addWidget(widget, 1)

        self.controls.look_changed.connect(self.right.set_look)
        self.controls.select.toggled.connect(self.right.set_drag_selects)
        self.right.pointer_moved.connect(self.controls.readout.setText)
        self.left.link(self.right)
        self.left.selection_changed.connect(self._select_on_the_right)
        self.right.selection_changed.connect(self._select_on_the_left)
        self.set_theme(LIGHT)
        self._refresh()

    def set_runs(self, first_label: str, first: Result, second_label: str, second: Result) -> None:
        self._runs = ((first_label, first), (second_label, second))
        for canvas in (self.left, self.right):
            canvas.set_selection(NOTHING, NOTHING)
        self._refresh()

    def set_truth(self, truth: Points | None) -> None:
        self._truth = truth
        self._refresh()

    def clear(self) -> None:
        self._runs = None
        self._refresh()

    def set_theme(self, theme: Theme) -> None:
        self.controls.set_theme(theme)

    def set_floor_plan(self, plan: "FloorPlan | None") -> None:
        self.left.picture.underlay = self.right.picture.underlay = Underlay(plan) if plan else None
        self._refresh()

    def zoom_to_fit(self) -> None:
        self.left.zoom_to_fit()

    def save_image(self, path: str | os.PathLike[str]) -> None:
        """Write what is shown as PNG, SVG or PDF, by the path's extension."""
        save_image([self.left] if self.overlaid.isChecked() else [self.left, self.right], path)

    def _refresh(self) -> None:
        overlaid = self.overlaid.isChecked()
        for widget in (self.controls, self.left):
            widget.setVisible(self._runs is not None)
        self.right.setVisible(self._runs is not None and not overlaid)
        self._empty.setVisible(self._runs is None)
        for canvas in (self.left, self.right):
            canvas.set_scene(None)
        if self._runs is None:
            return
        (first_label, first), (second_label, second) = self._runs
        scene = Scene(Edges(first.network), "result", first.layout, first, truth=self._truth)
        if overlaid:
            self.left.picture.title = f"{first_label} against {second_label}"
            positions = _in_dimension(second.positions, first.dim)
            located = np.flatnonzero(np.isfinite(positions[:, 0]))
            rival = Points(tuple(second.ids[node] for node in located), positions[located])
            self.left.set_scene(replace(scene, truth=rival, rival=second_label))
        else:
            self.left.picture.title, self.right.picture.title = first_label, second_label
            edges = scene.edges if second.network is first.network else Edges(second.network)
            motion = _matching_motion(second, first)
            other = Scene(edges, "result", second.layout, second, truth=self._truth, motion=motion)
            self.right.set_scene(other)
            self.left.set_scene(scene)
        self.controls.offer()

    def _select_on_the_right(self, nodes: Indices, readings: Indices) -> None:
        _copy_selection(self.left, self.right, nodes, readings)

    def _select_on_the_left(self, nodes: Indices, readings: Indices) -> None:
        _copy_selection(self.right, self.left, nodes, readings)


def _copy_selection(source: Canvas, target: Canvas, nodes: Indices, readings: Indices) -> None:
    here, there = source.picture.shown, target.picture.shown
    if here and there and here.network is there.network:
        target.set_selection(nodes, readings)
    elif here and there:
        found = (there.network.index.get(here.network.ids[node]) for node in nodes)
        target.set_selection(np.array([n for n in found if n is not None], np.intp), NOTHING)


def _in_dimension(positions: Array, dim: int) -> Array:
    """Positions without their heights, or at height zero."""
    return np.pad(positions, ((0, 0), (0, 1)))[:, :dim]


def _matching_motion(moved: Result, fixed: Result) -> Motion | None:
    """What turns one result onto another, only in plan if heights level them.

    None where anchors or three points give both the same frame.
    """
    free = max(control_of(each.network, each.options).free_axes for each in (moved, fixed))
    if not free or (
        free == 2 and moved.options.frame and moved.options.frame == fixed.options.frame
    ):
        return None
    rows = np.array([fixed.network.index.get(name, -1) for name in moved.ids])
    source, target = moved.positions, _in_dimension(fixed.positions, moved.dim)[rows]
    common = (rows >= 0) & np.isfinite(source[:, 0] + target[:, 0])
    common &= (moved.parts == 1) & (fixed.parts[rows] == 1)
    if common.sum() < 2:
        return None
    return best_motion(source[common, :free], target[common, :free]).in_dimension(moved.dim)
