"""The toolbar: Open, Run and Export, from left to right."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QToolBar, QWidget

from edmstudio.gui.commands.catalogue import Commands
from edmstudio.gui.panels.option_fields import option_field
from edmstudio.gui.state.document import Document
from edmstudio.search.methods import METHODS

_ROOMY_LETTERS = 200  # What all its words take.


class Toolbar(QToolBar):
    def __init__(self, document: Document, commands: Commands) -> None:
        super().__init__("Toolbar", movable=False)
        self.setObjectName("Toolbar")
        self.setIconSize(QSize(18, 18))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggleViewAction().setVisible(False)
        solve, letter = commands.solve, self.fontMetrics().averageCharWidth()
        self._add(commands.opening.open, commands.opening.generate)
        self._add(commands.edit.undo, commands.edit.redo, icons_only=True)
        self.method = option_field(document, "method")
        widths = (self.fontMetrics().horizontalAdvance(each.label) for each in METHODS.values())
        self.method.setMinimumWidth(max(widths) + 6 * letter)
        needing_a_network = [self.addWidget(self.method)]
        self._add(solve.run, solve.pause, solve.step, solve.stop)
        self.widgetForAction(solve.run).setProperty("role", "primary")
        self.speed = solve.speed
        self.speed.setFixedWidth(11 * letter)
        label = QLabel("Speed")
        label.setContentsMargins(2, 0, 4, 0)
        self._speed_label = self.addWidget(label)
        needing_a_network += [self._speed_label, self.addWidget(self.speed)]
        self.addSeparator()
        self.addAction(commands.saving.export)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        self._add(*commands.view.arrangements.values())
        self.search = commands.edit.search
        self.search.setMaximumWidth(22 * letter)
        commands.edit.find.enabledChanged.connect(self.addWidget(self.search).setEnabled)
        for action in self.actions():
            if action.text():
                self.widgetForAction(action).setAccessibleName(action.iconText())
        for action in needing_a_network:
            commands.network.add_measurement.enabledChanged.connect(action.setEnabled)
        self._sparing = (commands.opening.generate, solve.pause, solve.step, solve.stop)
        self._letter = letter

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow window some buttons do without their words, so that none is pushed out."""
        is_narrow, priority = self.width() < _ROOMY_LETTERS * self._letter, QAction.Priority
        for action in self._sparing:
            action.setPriority(priority.LowPriority if is_narrow else priority.NormalPriority)
        self._speed_label.setVisible(not is_narrow)
        super().resizeEvent(event)

    def _add(self, *actions: QAction, icons_only: bool = False) -> None:
        for action in actions:
            action.setPriority(QAction.Priority.LowPriority if icons_only else action.priority())
            self.addAction(action)
        self.addSeparator()
