"""The Newton iterates as a table."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from edmstudio.gui.canvases.solver_plots.plot import short_number, small_font
from edmstudio.runtime.events import NewtonStep

_COLUMNS = {
    "Iterate": "Click one to see it on the frontier and on the map",
    "Trace τ": "How far the points spread",
    "Lower": "The lower bound on the least misfit φ(τ)",
    "Upper": "The upper bound on φ(τ): the misfit of this iterate",
    "Slope": "Of the minorant, which leads to the next iterate",
    "Oracle steps": "The steps that it took to close the bounds",
}
_MOST_ROWS = 5
"""More than these scroll."""


class IteratesTable(QTableWidget):
    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        self.setAccessibleName("Newton iterates")
        self.setFont(small_font(self))
        for column, (title, tip) in enumerate(_COLUMNS.items()):
            heading = QTableWidgetItem(title)
            heading.setToolTip(tip)
            heading.setFont(self.font())
            heading.setTextAlignment(Qt.AlignmentFlag.AlignRight)
            self.setHorizontalHeaderItem(column, heading)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(20)
        rows = self.verticalHeader()
        rows.hide()
        rows.setMinimumSectionSize(1)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.itemSelectionChanged.connect(self._take_selection)
        self._shown: list[NewtonStep] = []

    def show_iterates(self, iterates: Sequence[NewtonStep], chosen: int | None) -> None:
        self.blockSignals(True)
        if self._shown != list(iterates):
            self._shown = list(iterates)
            self.setRowCount(len(iterates))
            for row, step in enumerate(iterates):
                figures = map(short_number, (step.trace, step.lower, step.upper, step.slope))
                for column, text in enumerate([step.iteration, *figures, step.oracle_steps]):
                    item = QTableWidgetItem(str(text))
                    item.setTextAlignment(
                        Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                    )
                    self.setItem(row, column, item)
            self.scrollToBottom()
        if chosen is None:
            self.clearSelection()
        elif not self.selectionModel().isRowSelected(chosen):
            self.selectRow(chosen)
        self.blockSignals(False)
        rows = _MOST_ROWS * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(rows + self.horizontalHeader().sizeHint().height() + 2)

    def _take_selection(self) -> None:
        for index in self.selectionModel().selectedRows():
            self.picked.emit(index.row())
