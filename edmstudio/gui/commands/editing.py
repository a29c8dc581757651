"""The Edit menu."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QLineEdit

from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.services import Services
from edmstudio.gui.panels.tables.table import containing
from edmstudio.gui.state import edits
from edmstudio.gui.state.document import Document
from edmstudio.pipeline.phrases import counted

if TYPE_CHECKING:
    from edmstudio.gui.planning.view import PlanView

Key = QKeySequence.StandardKey


class EditCommands(CommandGroup):
    def __init__(self, services: Services, delete_runs: QAction) -> None:
        super().__init__(services)
        self._delete_runs = delete_runs
        stack = self.document.undo_stack
        self.undo = self.add("&Undo", stack.undo, Key.Undo, when=stack.canUndo, glyph="undo")
        self.redo = self.add(
            "&Redo", stack.redo, Key.Redo, "Ctrl+Y", when=stack.canRedo, glyph="redo"
        )
        self.copy = self.add("&Copy Rows", self._copy, Key.Copy, when=self.has_anything)
        self.delete = self.add(
            "&Delete", self._delete, "Del", "Ctrl+Backspace", when=self._may_delete
        )
        self.select_all = self.add(
            "Select &All", self._select_all, Key.SelectAll, when=self.has_anything
        )
        self.select_none = self.add(
            "Select &Nothing",
            lambda: self._shown.select(),
            "Ctrl+Shift+A",
            when=self._has_selection,
        )
        self.find = self.add("&Find a Point", self._begin_search, Key.Find, when=self.has_anything)
        self.search = QLineEdit(placeholderText="Find a point", clearButtonEnabled=True)
        self.search.setAccessibleName("Find a point")
        self.search.returnPressed.connect(lambda: self.find_points(self.search.text()))

    @property
    def _planner(self) -> "PlanView | None":
        return self.workspace.planner if self.is_planning() else None

    @property
    def _shown(self) -> Document:
        """What holds the points on show, and their selection."""
        return self._planner.draft if self._planner else self.document

    def refresh(self) -> None:
        super().refresh()
        stack = self.document.undo_stack
        self.undo.setText(f"&Undo {stack.undoText()}".strip())
        self.redo.setText(f"&Redo {stack.redoText()}".strip())

    def find_points(self, text: str) -> None:
        """Select the point of this name, or else all whose names contain it."""
        network = self._shown.network
        if network is None or not text.strip():
            return
        name = edits.typed_name(network, text)
        if name in network.index:
            nodes = np.array([network.index[name]])
        else:
            nodes = np.flatnonzero(containing(network.ids, name.casefold()))
        self._shown.select(nodes, reveal=True)
        if not len(nodes):
            self.status.say(f"No point is called “{name}”.")

    def _begin_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def _has_selection(self) -> bool:
        return bool(len(self._shown.selection.nodes) or len(self._shown.selection.readings))

    def _may_delete(self) -> bool:
        return self._has_selection() or bool(self.document.picked)

    def _select_all(self) -> None:
        assert self._shown.network is not None
        table = self._planner.table if self._planner else self.docks.table
        if table is not None and table.view.hasFocus():
            table.view.selectAll()
        else:
            self._shown.select(np.arange(len(self._shown.network.ids)))

    def _copy(self) -> None:
        """Copy from the table that has the focus, or else from the one that fits the selection."""
        docks, selection = self.docks, self.document.selection
        if self._planner:
            table = self._planner.table
        elif docks.table is not None and (docks.table.view.hasFocus() or not self._has_selection()):
            table = docks.table
        else:
            only_readings = len(selection.readings) and not len(selection.nodes)
            table = docks.measurements if only_readings else docks.points
        self.status.say(f"Copied {counted(table.copy(), 'row')}.")

    def _delete(self) -> None:
        """Delete the selected runs if their table has the focus; else points and measurements."""
        if self._planner:
            self._planner.draft.delete_selected()
            return
        document, network = self.document, self.document.network
        assert network is not None
        if self.docks.runs.view.hasFocus():
            self._delete_runs.trigger()
        elif self._has_selection():
            nodes, readings = document.selection.nodes, document.selection.readings
            document.edit("Delete", edits.remove(network, nodes, readings))
