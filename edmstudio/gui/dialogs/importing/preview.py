"""The first rows of a table, marked up as the reader understood them."""

import html
import re
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QTableView

from edmstudio.formats.reading.journal import Preview
from edmstudio.formats.reading.values.numbers import is_number
from edmstudio.gui.theme import LIGHT

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_MOST_COLUMNS = 200
_WIDEST_COLUMN = 220
_PLAIN_TO_SEE = 25
_TINT = 45
_UNUSED = "unused"


class PreviewModel(QAbstractTableModel):
    def __init__(self, view: QTableView) -> None:
        super().__init__(view)
        self._view = view
        self._preview = Preview("")
        self._faulty_line: int | None = None
        self._rows = self._preview.rows
        self._width = 0

    def show(self, preview: Preview, faulty_line: int | None) -> None:
        self.beginResetModel()
        self._preview, self._faulty_line = preview, faulty_line
        self._rows = preview.rows
        if (
            header := preview.header
        ):  # It may be a comment, or be moved to line up with its columns.
            others = (row for row in preview.rows if row.line != header.line)
            self._rows = sorted([header, *others], key=lambda row: row.line)
        self._width = min(max((row.used for row in self._rows), default=0), _MOST_COLUMNS)
        self.endResetModel()

    def row_of(self, line: int | None) -> int | None:
        return next((at for at, row in enumerate(self._rows) if row.line == line), None)

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self._rows)

    def columnCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else self._width

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole
    ) -> Any:
        if role != Role.DisplayRole:
            return None
        if orientation == Qt.Orientation.Vertical:
            return str(self._rows[section].line or "")  # A log's labels are on no one line.
        uses = self._preview.uses
        use = _UNUSED if uses and section not in uses else self._use_of(section)
        return f"{section + 1}: {use}" if use else str(section + 1)

    def _use_of(self, column: int) -> str:
        preview = self._preview
        roles = [name for name, at in preview.roles.items() if at == column]
        is_lone_end = roles == ["to"] and "from" not in preview.roles  # A log may head it "from".
        if column in preview.uses and (is_lone_end or roles == ["distance"]):  # or a lower bound
            roles = []
        words = " and ".join(roles) or re.sub("^(the|an?) ", "", preview.uses.get(column, ""))
        return words.replace("distance to ", "to ")

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        row, preview = self._rows[index.row()], self._preview
        cell = row.cell(index.column())
        is_header = preview.header is not None and row.line == preview.header.line
        is_title = row.line < preview.first_line and not is_header
        read = preview.uses or (preview.roles.values() if len(preview.roles) > 1 else ())
        is_idle = bool(read) and index.column() not in read
        if role == Role.DisplayRole:
            return cell[:200]
        if role == Role.ToolTipRole and len(cell) > _PLAIN_TO_SEE:
            return f"<p>{html.escape(cell[:1000])}</p>"
        if role == Role.FontRole and is_header:
            font = QFont(self._view.font())
            font.setBold(True)
            return font
        if role == Role.TextAlignmentRole and is_number(cell):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ForegroundRole and (is_title or is_idle):
            return self._view.palette().color(QPalette.ColorRole.PlaceholderText)
        if role == Role.BackgroundRole and row.line == self._faulty_line:
            tint = QColor(LIGHT.danger)
            tint.setAlpha(_TINT)
            return tint
        return None


class PreviewTable(QTableView):
    """Rows carry their line numbers. What is not read is grey, and a faulty line is tinted."""

    def __init__(self) -> None:
        super().__init__()
        self._model = PreviewModel(self)
        self.setModel(self._model)
        self.setAccessibleName("Preview of the table")
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.horizontalHeader().setMinimumSectionSize(56)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)

    def show_preview(self, preview: Preview, faulty_line: int | None) -> None:
        self._model.show(preview, faulty_line)
        is_raw_text = self._model.columnCount() == 1
        self.horizontalHeader().setMaximumSectionSize(-1 if is_raw_text else _WIDEST_COLUMN)
        self.resizeColumnsToContents()
        if (row := self._model.row_of(faulty_line)) is not None:
            self.scrollTo(self._model.index(row, 0), QTableView.ScrollHint.PositionAtCenter)
