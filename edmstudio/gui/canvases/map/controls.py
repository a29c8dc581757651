"""The strip above the map. Its actions also fill the window's View menu."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QLabel, QMenu, QSizePolicy, QToolButton, QWidget

from edmstudio.gui.canvases.map.canvas import ZOOM_STEP, Canvas
from edmstudio.gui.canvases.map.frame import VIEWS
from edmstudio.gui.canvases.map.look import Layer, Look, PointColour
from edmstudio.gui.theme import Theme


class MapControls(QWidget):
    """Holds the look, and offers only what the canvas has the data for."""

    look_changed = Signal(object)

    def __init__(self, canvas: Canvas, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._canvas, self.look = canvas, Look()
        self.colour_menu, self.layer_menu = QMenu("&Colour By", self), QMenu("&Layers", self)
        self.view_menu = QMenu("&3-D View", self)

        group = QActionGroup(self)
        self.colours = {
            mode: self._switch(f"Points by {mode.lower()}", mode is self.look.point_colour)
            for mode in PointColour
        }
        for action in self.colours.values():
            self.colour_menu.addAction(group.addAction(action))
        self.residuals = self._switch("Measurements by residual", False)
        self.colour_menu.addSeparator()
        self.colour_menu.addAction(self.residuals)
        self.layers = {layer: self._switch(layer, self.look.shows(layer)) for layer in Layer}
        self.layer_menu.addActions(list(self.layers.values()))
        self.views = {name: self._view_action(name) for name in VIEWS}
        self.view_menu.addActions(list(self.views.values()))

        self.fit = self._action("Zoom to &Fit", "Show the whole map", canvas.zoom_to_fit)
        self.fit.setIconText("Fit")
        self.zoom_in = self._action("Zoom &In", "Zoom in", lambda: canvas.zoom(ZOOM_STEP))
        self.zoom_out = self._action("Zoom &Out", "Zoom out", lambda: canvas.zoom(1 / ZOOM_STEP))
        self.select = QAction("Select", self, checkable=True)
        self.select.setToolTip("Drag a box to select points (or hold Shift while dragging)")
        self.select.toggled.connect(canvas.set_drag_selects)

        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(4, 2, 8, 2)
        self.row.setSpacing(2)
        self._menu_button("Colour", self.colour_menu)
        self._menu_button("Layers", self.layer_menu)
        self._view_button = self._menu_button("3-D view", self.view_menu)
        self._view_button.setToolTip("Drag the map to turn it; drag with Alt to move it")
        for action in (self.select, self.fit):
            self._button(action.iconText()).setDefaultAction(action)
        self.readout = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.readout.setAccessibleName("Coordinates under the pointer")
        self.row.addWidget(self.readout, 1)
        canvas.pointer_moved.connect(self.readout.setText)
        self.look_changed.connect(canvas.set_look)
        self.set_theme(self.look.theme)
        self.offer()

    def fill_menu(self, menu: QMenu) -> None:
        """Add the map's commands to a menu of the window, and give them their shortcuts."""
        self.fit.setShortcut(QKeySequence("Ctrl+0"))
        self.zoom_in.setShortcuts([QKeySequence("Ctrl++"), QKeySequence("Ctrl+=")])
        self.zoom_out.setShortcut(QKeySequence("Ctrl+-"))
        menu.addActions([self.fit, self.zoom_in, self.zoom_out])
        for submenu in (self.colour_menu, self.layer_menu, self.view_menu):
            menu.addMenu(submenu)

    def set_theme(self, theme: Theme) -> None:
        self.readout.setStyleSheet(f"color: {theme.muted}")
        self.look = replace(self.look, theme=theme)
        self.look_changed.emit(self.look)

    def offer(self) -> None:
        """Enable just the actions that would change the canvas's picture."""
        picture, scene = self._canvas.picture, self._canvas.picture.shown
        solved = bool(scene and scene.result)
        compared = bool(scene and scene.truth)
        for action in (self.fit, self.zoom_in, self.zoom_out, self.select):
            action.setEnabled(scene is not None)
        for action in (self.colours[PointColour.UNCERTAINTY], self.residuals):
            action.setEnabled(solved)
        self.colours[PointColour.ERROR].setEnabled(compared)
        solid = scene is not None and scene.dim == 3
        for layer, available in (
            (Layer.DROPS, solid),
            (Layer.TRACKS, bool(scene and scene.edges.tracks)),
            (Layer.ELLIPSES, solved),
            (Layer.GHOSTS, bool(scene and scene.ghosts)),
            (Layer.SUGGESTIONS, bool(scene and len(scene.suggested))),
            (Layer.ERRORS, compared),
            (Layer.FLOOR_PLAN, picture.underlay is not None),
        ):
            self.layers[layer].setEnabled(available)
        self.view_menu.menuAction().setEnabled(solid)
        self._view_button.setVisible(solid)

    def settings(self) -> dict[str, Any]:
        return {
            "point_colour": self.look.point_colour.name,
            "colour_residuals": self.look.colour_residuals,
            "hidden": sorted(layer.name for layer in self.look.hidden),
        }

    def restore_settings(self, settings: Mapping[str, Any]) -> None:
        """Take what `settings` returned; whatever is missing or unknown is left as it is."""
        for mode, action in self.colours.items():
            if settings.get("point_colour") == mode.name:
                action.setChecked(True)
        if isinstance(residuals := settings.get("colour_residuals"), bool):
            self.residuals.setChecked(residuals)
        if isinstance(hidden := settings.get("hidden"), list):
            for layer, action in self.layers.items():
                action.setChecked(layer.name not in hidden)

    def _switch(self, text: str, on: bool) -> QAction:
        action = QAction(text, self, checkable=True, checked=on)
        action.toggled.connect(self._read_switches)
        return action

    def _action(self, text: str, tip: str, command: Callable[[], None]) -> QAction:
        action = QAction(text, self, toolTip=tip)
        action.triggered.connect(lambda: command())
        return action

    def _view_action(self, name: str) -> QAction:
        canvas = self._canvas
        return self._action(name, f"{name} view", lambda: canvas.turn_to(VIEWS[name], fit=True))

    def _button(self, name: str) -> QToolButton:
        button = QToolButton(self, autoRaise=True)
        button.setAccessibleName(name)
        self.row.addWidget(button)
        return button

    def _menu_button(self, name: str, menu: QMenu) -> QToolButton:
        button = self._button(name)
        button.setText(f"{name} ▾")
        button.setMenu(menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setStyleSheet("QToolButton::menu-indicator { image: none; width: 0; }")
        return button

    def _read_switches(self) -> None:
        checked = [mode for mode, action in self.colours.items() if action.isChecked()]
        if len(checked) == 1:
            hidden = frozenset(layer for layer, on in self.layers.items() if not on.isChecked())
            self.look = Look(self.look.theme, checked[0], self.residuals.isChecked(), hidden)
            self.look_changed.emit(self.look)
