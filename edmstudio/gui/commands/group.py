"""The base of each menu's commands: one action a command, shared by menus and buttons."""

from collections.abc import Callable

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence

from edmstudio.gui.commands.services import Services
from edmstudio.gui.running.runner import State

Keys = str | QKeySequence.StandardKey


class CommandGroup(QObject):
    def __init__(self, services: Services) -> None:
        super().__init__(services.owner)
        self.owner, self.document, self.runner = services.owner, services.document, services.runner
        self.workspace, self.docks, self.status = (
            services.workspace,
            services.docks,
            services.status,
        )
        self.preferences, self.chooser = services.preferences, services.chooser
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []

    def add(
        self,
        text: str,
        slot: Callable[[], object],
        *keys: Keys,
        when: Callable[[], object] | None = None,
        glyph: str = "",
        tip: str = "",
    ) -> QAction:
        """A command, which is enabled while `when` holds."""
        action = QAction(text, self)
        bound: list[QKeySequence] = []
        for key in keys:
            found = [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key)
            bound += [sequence for sequence in found if sequence not in bound]
        action.setShortcuts(bound)
        action.setProperty("glyph", glyph)
        if tip:
            shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(f"{tip} ({shortcut})" if shortcut else tip)
        action.triggered.connect(lambda: slot())
        if when is not None:
            self._conditions.append((action, when))
        return action

    def refresh(self) -> None:
        for action, condition in self._conditions:
            action.setEnabled(bool(condition()))

    def is_open(self) -> bool:
        return self.document.network is not None

    def is_planning(self) -> bool:
        return self.document.plan is not None

    def has_anything(self) -> bool:
        return not self.document.is_empty

    def is_idle(self) -> bool:
        return self.runner.state is State.IDLE

    def has_result(self) -> bool:
        return self.document.result is not None
