"""A user on the planning page."""

import numpy as np
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.gui.user import LEFT, PATIENCE


class Planner:
    def __init__(self, user):
        self.user, self.window = user, user.window

    @property
    def view(self):
        return self.window.workspace.planner

    @property
    def plan(self):
        return self.window.document.plan

    @property
    def links(self):
        return {"-".join(sorted(self.plan.names(pair))) for pair in self.plan.network.pairs}

    @property
    def sheet(self):
        return self.view.canvas.viewport()

    def begin(self):
        self.user.menu("Plan", "New Plan")

    def press(self, text):
        self.user.click(self.user.button(text, self.view))

    def set(self, **texts):
        for name, text in texts.items():
            self.user.fill(self.view.settings.fields[name], str(text))

    def pixel(self, place):
        """Of a point's name, or of coordinates."""
        QApplication.processEvents()
        self.sheet.grab()
        if isinstance(place, str):
            place = self.view.draft.current.positions[self.plan.index[place]]
        x, y = self.view.canvas.picture.frame().to_pixels(np.array([place], float))[:, 0]
        return QPoint(round(x), round(y))

    def click(self, *places):
        for place in places:
            QTest.mouseClick(self.sheet, LEFT, pos=self.pixel(place))

    def grab(self, name):
        QTest.mousePress(self.sheet, LEFT, pos=self.pixel(name))

    def move(self, place):
        QTest.mouseMove(self.sheet, self.pixel(place))

    def drop(self, place):
        self.move(place)
        QTest.mouseRelease(self.sheet, LEFT, pos=self.pixel(place))

    def forecast(self):
        """The plan's full one, once it has arrived."""
        draft = self.view.draft
        self.user.qtbot.waitUntil(
            lambda: draft.is_final and not draft.proposer.is_running, timeout=PATIENCE
        )
        return draft.result

    def status(self, name):
        return self.forecast().status[self.plan.index[name]]
