"""A table over numpy columns. It sorts and filters by index, and formats only what is on show."""

import csv
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QFont
from PySide6.QtWidgets import QLineEdit, QStyledItemDelegate, QWidget

from edmstudio.formats.escaping import escape_formula
from edmstudio.runtime.arrays import Array, Indices, Mask

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_ROOT = QModelIndex()
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_PLAIN = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable


@dataclass(frozen=True, eq=False)
class Texts:
    """Texts in UTF-8, too many to decode before they are shown."""

    encoded: NDArray[np.bytes_]

    def __getitem__(self, place: int) -> str:
        return str(self.encoded[place].decode(errors="replace"))


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers; or check boxes, if the values are booleans; or texts, if they index `names`."""

    title: str
    values: np.ndarray
    names: Sequence[str] | Texts | None = None
    spec: str = ".6g"
    tip: str = ""
    edit: Callable[[int, Any], None] | None = None
    """Takes an item and what was typed or ticked."""
    fill: Callable[[Indices, Sequence[str]], None] | None = None
    """In place of `edit`, takes items and a text for each: typed, pasted, or empty to clear it."""
    editable: Mask | None = None
    """The items that `edit` or `fill` applies to. None: all."""
    typed: np.ndarray | None = None
    """What an editor starts with, where that is not what the cell shows."""
    bold: Mask | None = None
    keys: Array | None = None
    """What to sort by, where the order of the texts would mislead, as for times."""

    def takes(self, items: Indices) -> Mask:
        """Which of these items can be changed."""
        if self.edit is None and self.fill is None:
            return np.zeros(len(items), dtype=bool)
        return np.ones(len(items), dtype=bool) if self.editable is None else self.editable[items]

    @property
    def is_number(self) -> bool:
        return self.names is None and self.values.dtype != bool

    def text(self, item: int, spec: str | None = None) -> str:
        value = self.values[item].item()
        if self.names is not None:
            return self.names[value]
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "" if math.isnan(value) else format(value, spec or f"z{self.spec}")

    def holds_the_same(self, other: "Column") -> bool:
        same = np.array_equal(self.values, other.values, equal_nan=self.values.dtype == float)
        return same and (self.names is other.names or self.names == other.names)

    def order(self, descending: bool) -> Indices:
        """The items, sorted by this column. Empty cells come last either way."""
        keys = self.values.astype(float) if self.keys is None else self.keys
        if self.keys is None and isinstance(self.names, Sequence):
            keys = _natural_ranks(self.names)[self.values]
        return np.argsort(-keys if descending else keys, kind="stable")


def _natural_ranks(names: Sequence[str]) -> Indices:
    """Ranks in which P9 comes before P10."""
    keys = [(name.rstrip("0123456789").casefold(), len(name), name) for name in names]
    ranks = np.empty(len(names), dtype=np.int64)
    ranks[sorted(range(len(names)), key=keys.__getitem__)] = np.arange(len(names))
    return ranks


class ColumnModel(QAbstractTableModel):
    """An item is a point, a reading or a run; `items` lists those on show, row by row."""

    def __init__(self) -> None:
        super().__init__()
        self.columns: list[Column] = []
        self.items: Indices = np.zeros(0, dtype=np.int64)
        self.ink: Callable[[int], str | None] = lambda _: None
        """An item's text colour."""
        self.marked: Mask | None = None
        """Selected items that are too scattered for Qt's own selection."""
        self.mark = QColor()

    def fill(self, columns: list[Column], items: Indices) -> None:
        """Show new values. While the rows and columns stay, so do the cursor and an open editor."""
        alike = [column.title for column in columns] == [column.title for column in self.columns]
        if alike and np.array_equal(items, self.items):
            self.columns, self.items = columns, items
            if len(items):
                corner = self.index(len(items) - 1, len(columns) - 1)
                self.dataChanged.emit(self.index(0, 0), corner)
            return
        self.beginResetModel()
        self.columns, self.items = columns, items
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.items)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == Role.TextAlignmentRole:
            return _RIGHT if column.is_number else _LEFT
        return {Role.DisplayRole.value: column.title, Role.ToolTipRole.value: column.tip}.get(role)

    def data(self, index: Index, role: int = 0) -> Any:
        column, item = self.columns[index.column()], self.items[index.row()]
        if column.values.dtype == bool:
            if role == Role.CheckStateRole:
                return Qt.CheckState.Checked if column.values[item] else Qt.CheckState.Unchecked
        elif role == Role.DisplayRole:
            return column.text(item)
        if role == Role.TextAlignmentRole:
            return _RIGHT if column.is_number else _LEFT
        if role == Role.ForegroundRole and (ink := self.ink(item)):
            return QColor(ink)
        if role == Role.BackgroundRole and self.marked is not None and self.marked[item]:
            return self.mark
        if role == Role.FontRole and column.bold is not None and column.bold[item]:
            font = QFont()
            font.setBold(True)
            return font
        if role != Role.EditRole:
            return None
        typed = column if column.typed is None else replace(column, values=column.typed)
        return typed.text(item, ".15g")

    def flags(self, index: Index) -> Qt.ItemFlag:
        if not index.isValid():
            return Qt.ItemFlag.NoItemFlags
        column = self.columns[index.column()]
        if not column.takes(self.items[[index.row()]])[0]:
            return _PLAIN
        ticks = column.values.dtype == bool
        return _PLAIN | (Qt.ItemFlag.ItemIsUserCheckable if ticks else Qt.ItemFlag.ItemIsEditable)

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        column, item = self.columns[index.column()], int(self.items[index.row()])
        if value == self.data(index, Role.EditRole):
            return False
        if column.fill is not None:
            column.fill(np.array([item]), [value])
            return True
        if column.edit is None:
            return False
        ticked = role == Role.CheckStateRole and Qt.CheckState(value) == Qt.CheckState.Checked
        column.edit(item, ticked if role == Role.CheckStateRole else value)
        return True


def as_text(columns: list[Column], items: Indices) -> str:
    """Rows for a spreadsheet: tab-separated, under a header, and with every digit."""

    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(column.title for column in columns)
    for item in items.tolist():
        writer.writerow(
            column.text(item, ".15g") if column.is_number else escape_formula(column.text(item))
            for column in columns
        )
    return text.getvalue()


class KeepingTyped(QStyledItemDelegate):
    """A result that arrives while the user types in a cell does not overwrite the typing."""

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if not (isinstance(editor, QLineEdit) and editor.isModified()):
            super().setEditorData(editor, index)
