"""The toolbar: Open, Run and Export, from left to right."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QLineEdit, QSizePolicy, QToolBar, QWidget

from edmstudio.gui.panels.option_fields import option_field
from edmstudio.gui.widgets import Slider
from edmstudio.search.methods import METHODS

if TYPE_CHECKING:
    from edmstudio.gui.window import MainWindow

# The pause after each step that is drawn, from the slider's left end to its right.
_DELAYS = (0.8, 0.4, 0.2, 0.1, 0.04, 0.0)


class Toolbar(QToolBar):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__("Toolbar", window, movable=False)
        self.setObjectName("Toolbar")
        self.setIconSize(QSize(18, 18))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggleViewAction().setVisible(False)
        solve, letter = window.solve, self.fontMetrics().averageCharWidth()
        self._add(window.opening.open, window.opening.generate)
        self._add(window.edit.undo, window.edit.redo, icons_only=True)
        self.method = option_field(window.document, "method")
        widths = (self.fontMetrics().horizontalAdvance(each.label) for each in METHODS.values())
        self.method.setMinimumWidth(max(widths) + 6 * letter)
        needing_a_network = [self.addWidget(self.method)]
        self._add(solve.run, solve.pause, solve.step, solve.stop)
        self.widgetForAction(solve.run).setProperty("role", "primary")
        self.speed = Slider("Speed of the run")
        self.speed.setMaximum(len(_DELAYS) - 1)
        self.speed.setValue(self.speed.maximum())
        self.speed.setPageStep(1)
        self.speed.setFixedWidth(11 * letter)
        self.speed.setToolTip("Drag to the left to slow a run down, so that you can follow it")
        self.speed.valueChanged.connect(lambda place: window.runner.set_delay(_DELAYS[place]))
        label = QLabel("Speed")
        label.setContentsMargins(2, 0, 4, 0)
        needing_a_network += [self.addWidget(label), self.addWidget(self.speed)]
        self.addSeparator()
        self.addAction(window.saving.export)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        self.search = QLineEdit(placeholderText="Find a point", clearButtonEnabled=True)
        self.search.setAccessibleName("Find a point")
        self.search.setMaximumWidth(22 * letter)
        self.search.returnPressed.connect(lambda: window.edit.find_points(self.search.text()))
        needing_a_network.append(self.addWidget(self.search))
        for action in self.actions():
            if action.text():
                self.widgetForAction(action).setAccessibleName(action.iconText())
        for action in needing_a_network:
            window.edit.find.enabledChanged.connect(action.setEnabled)

    def _add(self, *actions: QAction, icons_only: bool = False) -> None:
        for action in actions:
            action.setPriority(QAction.Priority.LowPriority if icons_only else action.priority())
            self.addAction(action)
        self.addSeparator()
