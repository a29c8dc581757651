"""What is done to the selection, from the map."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from edmstudio.formats.project import Project
from tests.gui.sites import site_network


def test_a_click_selects_in_the_table_and_the_context_menu_edits(window, user):
    window.document.open(Project(site_network(anchors="ABC")), "site")
    user.run()
    table, canvas = user.table("Measurements"), window.workspace.map.canvas
    canvas.viewport().repaint()
    pixels = canvas.picture.frame().pixels
    middle = QPoint(*np.round((pixels[:, 0] + pixels[:, 1]) / 2).astype(int).tolist())
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=middle)
    assert [index.row() for index in table.view.selectionModel().selectedRows()] == [0]

    place = table.view.visualRect(table.model.index(0, 1)).center()
    viewport = table.view.viewport()
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, place, viewport.mapToGlobal(place))
    QApplication.sendEvent(viewport, event)
    menu = QApplication.activePopupWidget()
    entries = {action.text().replace("&", ""): action for action in menu.actions()}
    assert "Switch On" not in entries
    place = menu.actionGeometry(entries["Switch Off"]).center()
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=place)
    assert user.column(table, "State")[0] == "switched off"
    user.press("Ctrl+Shift+K")
    assert window.document.network.enabled.all()
