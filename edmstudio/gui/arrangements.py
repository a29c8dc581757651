"""The two ways in which the panels stand around the map, until the user drags them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow

Area = Qt.DockWidgetArea
ACROSS, DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical

# Sizes are in letters and lines of the window's font, so that they follow the display's scaling.
_FINDINGS_LETTERS = 56  # A finding's line, with a few names.
_FINDINGS_LINES = 13  # The title, the verdict on two lines, and three findings.
_ROOMY_LETTERS = 170  # In a narrower window, Setup would leave the map too little.
_ROOMY_LINES = 42  # In a lower one, a table would.


class Panels(NamedTuple):
    setup: QDockWidget
    plots: QDockWidget
    findings: QDockWidget
    tables: QDockWidget


@dataclass(frozen=True)
class Arrangement:
    label: str
    tip: str
    place: Callable[[QMainWindow, Panels], None]


def _survey(window: QMainWindow, panels: Panels) -> None:
    setup, plots, findings, tables = panels
    _dock(window, Area.LeftDockWidgetArea, setup)
    _dock(window, Area.RightDockWidgetArea, findings, plots)
    _dock(window, Area.BottomDockWidgetArea, tables)
    window.setCorner(Qt.Corner.BottomLeftCorner, Area.LeftDockWidgetArea)
    window.setCorner(Qt.Corner.BottomRightCorner, Area.BottomDockWidgetArea)
    font, width, height = window.fontMetrics(), window.width(), window.height()
    right = min(max(_FINDINGS_LETTERS * font.averageCharWidth(), width // 4), width // 3)
    window.resizeDocks([setup, findings], [setup.minimumSizeHint().width(), right], ACROSS)
    heights = [round(share * height) for share in (0.28, 0.34, 0.26)]
    window.resizeDocks([findings, plots, tables], heights, DOWN)
    plots.hide()
    setup.setVisible(width >= _ROOMY_LETTERS * font.averageCharWidth())
    tables.setVisible(height >= _ROOMY_LINES * font.height())


def _methods(window: QMainWindow, panels: Panels) -> None:
    setup, plots, findings, tables = panels
    _dock(window, Area.LeftDockWidgetArea, setup)
    _dock(window, Area.RightDockWidgetArea, plots)
    _dock(window, Area.BottomDockWidgetArea, tables, findings)
    window.setCorner(Qt.Corner.BottomLeftCorner, Area.LeftDockWidgetArea)
    window.setCorner(Qt.Corner.BottomRightCorner, Area.BottomDockWidgetArea)
    font, width = window.fontMetrics(), window.width()
    is_roomy = width >= _ROOMY_LETTERS * font.averageCharWidth()
    left = setup.minimumSizeHint().width()
    rest = width - left * is_roomy
    window.resizeDocks([setup, plots], [left, rest // 2], ACROSS)
    window.resizeDocks([tables, findings], [rest - rest // 3, rest // 3], ACROSS)
    window.resizeDocks([tables, findings], [_FINDINGS_LINES * font.height()] * 2, DOWN)
    tables.hide()
    setup.setVisible(is_roomy)


def _dock(window: QMainWindow, area: Area, *docks: QDockWidget) -> None:
    for dock in docks:
        dock.setFloating(False)
        window.removeDockWidget(dock)
        window.addDockWidget(area, dock)
        dock.show()


ARRANGEMENTS = {
    "survey": Arrangement("Survey", "Give the room to the map, the findings and a table", _survey),
    "methods": Arrangement("Methods", "Give the room to the map and the solver's plots", _methods),
}
