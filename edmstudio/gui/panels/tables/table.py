"""What the three tables share: filter, sort, selection, copy, paste and the context menu."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QItemSelection, QItemSelectionModel, QPoint, Qt, Signal
from PySide6.QtGui import QColor, QFontMetrics, QGuiApplication, QShortcut, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QTableView, QVBoxLayout, QWidget

from edmstudio.gui.panels.fields import Choice
from edmstudio.gui.panels.tables.model import Column, ColumnModel, KeepingTyped, as_text
from edmstudio.gui.running.tasks import run_task
from edmstudio.gui.state.document import Document
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.pipeline.phrases import counted
from edmstudio.runtime.arrays import Indices, Mask

_MOST_RANGES = 300
_FEW_NAMES = 8


class Table(QWidget):
    """Does no work while it is hidden. A subclass says what its columns and subsets are."""

    menu_requested = Signal(QPoint)

    def __init__(self, document: Document, name: str, subsets: Sequence[str]) -> None:
        super().__init__()
        self.document, self.theme = document, LIGHT
        self.model = ColumnModel()
        self.model.setParent(self)
        self.model.ink = self.ink
        self.view = self._make_view(name)
        self.search = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.search.setAccessibleName(f"Filter the {name.lower()}")
        self.search.setMaximumWidth(120)
        self.subset = Choice({subset: subset for subset in ("All", *subsets)})
        self.subset.setMinimumContentsLength(7)
        self.subset.setAccessibleName(f"Which {name.lower()} to show")
        self.count = QLabel()
        self.count.setProperty("role", "muted")
        self.bar = QHBoxLayout()
        self.bar.setContentsMargins(6, 4, 6, 4)
        self.bar.setSpacing(5)
        for widget in (self.search, self.subset, self.count):
            self.bar.addWidget(widget)
        self.bar.addStretch(1)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(self.bar)
        column.addWidget(self.view)
        self._outdated, self._syncing = True, False
        self._sort: tuple[str, bool] | None = None
        self._sorted: tuple[Column, dict[bool, Indices]] | None = None
        self.search.textChanged.connect(self.refresh)
        self.subset.edited.connect(self.refresh)
        document.opened.connect(self._reset)
        document.result_changed.connect(self.refresh)
        document.selection_changed.connect(self.follow_selection)

    def columns(self) -> list[Column]:
        raise NotImplementedError

    def members(self, subset: str) -> Mask:
        """Which items belong to a subset other than "All"."""
        raise NotImplementedError

    def matches(self, words: list[str]) -> Mask:
        """Which items match the filter's words, which are case-folded."""
        raise NotImplementedError

    def selected(self) -> Indices:
        raise NotImplementedError

    def select(self, items: Indices) -> None:
        """The user has selected these items in the table."""
        raise NotImplementedError

    def ink(self, item: int) -> str | None:
        return None

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.model.mark = QColor(theme.accent)
        self.model.mark.setAlphaF(0.3)

    def copy(self) -> int:
        """Put the selected rows on the clipboard, or else all that pass the filter. Count them."""
        columns, items = self._contents()
        chosen = items[np.isin(items, self.selected())]
        chosen = chosen if len(chosen) else items
        text = run_task(self.window(), "Copying…", partial(as_text, columns, chosen))
        QGuiApplication.clipboard().setText(text)
        return len(chosen)

    @property
    def cursor_column(self) -> Column | None:
        """The column that the cursor is in, while the table or its editor has the focus."""
        cursor, focus = self.view.currentIndex(), self.window().focusWidget()
        is_here = cursor.isValid() and focus is not None and self.view.isAncestorOf(focus)
        return self.model.columns[cursor.column()] if is_here else None

    def paste(self, cells: Sequence[str]) -> None:
        """Fill the cursor's column from the cursor down."""
        column, top = self.cursor_column, self.view.currentIndex().row()
        assert column is not None and column.fill is not None
        items = self.model.items[top : top + len(cells)]
        if len(items) < len(cells):
            cause = f"there are {len(cells):,} values for {counted(len(items), 'row')}"
            raise InputError(cause, "Click the row of the first value.")
        if not column.takes(items).all():
            raise InputError(f"“{column.title}” cannot be changed in every one of those rows")
        column.fill(items, cells)

    def _clear(self) -> None:
        """Empty the cursor's column in the selected rows."""
        if (column := self.cursor_column) is not None and column.fill is not None:
            items, typed = self.selected(), column.values if column.typed is None else column.typed
            if len(items := items[column.takes(items) & ~np.isnan(typed[items])]):
                column.fill(items, [""] * len(items))

    def refresh(self) -> None:
        self._outdated = not self.isVisible()
        columns, items = ([], np.zeros(0, dtype=np.int64)) if self._outdated else self._contents()
        self.model.marked = None
        self._quietly(partial(self._fill, columns, items))
        titles = [column.title for column in columns]
        title, descending = self._sort or ("", False)
        self.view.horizontalHeader().setSortIndicator(
            titles.index(title) if title in titles else -1, Qt.SortOrder(int(descending))
        )
        self._fit_columns()
        total = len(columns[0].values) if columns else 0
        self.count.setText(f"{len(items):,} of {total:,}" if len(items) < total else f"{total:,}")
        self._show_selection(scroll=False)

    def _fill(self, columns: list[Column], items: Indices) -> None:
        """An edit may add a column, and the cursor should still be where the user was typing."""
        column, row = self.cursor_column, self.view.currentIndex().row()
        self.model.fill(columns, items)
        titles = [each.title for each in columns]
        was_reset = not self.view.currentIndex().isValid()
        if was_reset and column is not None and column.title in titles:
            cursor = self.model.index(row, titles.index(column.title))
            stay = QItemSelectionModel.SelectionFlag.NoUpdate
            self.view.selectionModel().setCurrentIndex(cursor, stay)
            self.view.setFocus()

    def _contents(self) -> tuple[list[Column], Indices]:
        columns = self.columns() if self.document.network is not None else []
        shown = np.ones(len(columns[0].values) if columns else 0, dtype=bool)
        if len(shown) and self.subset.value() != "All":
            shown &= self.members(self.subset.value())
        if len(shown) and (words := self.search.text().casefold().split()):
            shown &= self.matches(words)
        for column in columns:
            if self._sort and column.title == self._sort[0]:
                order = self._order_by(column, self._sort[1])
                return columns, order[shown[order]]
        return columns, np.flatnonzero(shown)

    def _order_by(self, column: Column, descending: bool) -> Indices:
        """All items in order. Sorting is slow, and most changes leave the order as it was."""
        if self._sorted is None or not column.holds_the_same(self._sorted[0]):
            self._sorted = column, {}
        orders = self._sorted[1]
        if descending not in orders:
            orders[descending] = column.order(descending)
        return orders[descending]

    def showEvent(self, event: QShowEvent) -> None:
        if self._outdated:
            self.refresh()
        self._show_selection(scroll=True)

    def _make_view(self, name: str) -> QTableView:
        view = QTableView(showGrid=False, wordWrap=False)
        view.setAlternatingRowColors(True)
        view.setAccessibleName(name)
        view.setModel(self.model)
        view.setItemDelegate(KeepingTyped(view))
        view.setTabKeyNavigation(False)
        view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(
            lambda place: self.menu_requested.emit(view.viewport().mapToGlobal(place))
        )
        view.doubleClicked.connect(lambda: self.document.reveal_requested.emit())
        view.selectionModel().selectionChanged.connect(self._take_selection)
        backspace = QShortcut(Qt.Key.Key_Backspace, view, self._clear)
        backspace.setContext(Qt.ShortcutContext.WidgetShortcut)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = view.horizontalHeader()
        # A header that shares the selection asks every row whether it is selected.
        header.setSelectionModel(QItemSelectionModel(self.model, header))
        header.setSortIndicatorShown(True)
        header.sectionClicked.connect(self._sort_by)
        return view

    def _fit_columns(self) -> None:
        metrics, items, font = self.view.fontMetrics(), self.model.items, self.view.font()
        font.setBold(True)
        sample = items[:: max(1, len(items) // 40)].tolist() + items[-1:].tolist()
        for place, column in enumerate(self.model.columns):
            cells = metrics if column.bold is None else QFontMetrics(font)
            # Of a column of times, the sample may have caught only empty cells.
            filled = (
                [] if column.keys is None or not sample else [int(np.isnan(column.keys).argmin())]
            )
            if isinstance(column.names, tuple) and len(column.names) <= _FEW_NAMES and sample:
                # It may also have missed a rare status.
                filled += [int(np.argmax(column.values == n)) for n in range(len(column.names))]
            widths = [cells.horizontalAdvance(column.text(item)) for item in sample + filled]
            width = max([metrics.horizontalAdvance(column.title) + 12, *widths]) + 16
            self.view.setColumnWidth(place, min(width, 320))

    def _sort_by(self, section: int) -> None:
        """Ascending, then descending, then in the order of the input again."""
        title = self.model.columns[section].title
        if self._sort is None or self._sort[0] != title:
            self._sort = title, False
        else:
            self._sort = None if self._sort[1] else (title, True)
        self.refresh()
        self.view.scrollToTop()

    def _reset(self) -> None:
        self._sort = self._sorted = None
        self.subset.show_value("All")
        self.search.blockSignals(True)
        self.search.clear()
        self.search.blockSignals(False)
        self.view.scrollToTop()

    def _quietly(self, change: Callable[[], object]) -> None:
        """Make a change whose echo, from the view or from the document, is to be ignored."""
        was, self._syncing = self._syncing, True
        try:
            change()
        finally:
            self._syncing = was

    def _take_selection(self) -> None:
        if self._syncing:
            return
        spans = self.view.selectionModel().selection()
        rows = np.zeros(len(self.model.items), dtype=bool)
        for place in range(spans.count()):
            rows[spans.at(place).top() : spans.at(place).bottom() + 1] = True
        self.model.marked = None
        self.view.viewport().update()
        self._quietly(partial(self.select, self.model.items[rows]))

    def follow_selection(self) -> None:
        if not self._syncing:
            if self.subset.value() == "Selected":
                self.refresh()
            elif self.isVisible():
                self._show_selection(scroll=True)

    def _show_selection(self, *, scroll: bool) -> None:
        if not self.model.columns:
            return
        chosen = np.zeros(len(self.model.columns[0].values), dtype=bool)
        chosen[self.selected()] = True
        edges = np.flatnonzero(np.diff(chosen[self.model.items], prepend=False, append=False))
        scattered = len(edges) > 2 * _MOST_RANGES
        self.model.marked = chosen if scattered else None
        spans, last = QItemSelection(), len(self.model.columns) - 1
        for top, end in () if scattered else edges.reshape(-1, 2).tolist():
            spans.select(self.model.index(top, 0), self.model.index(end - 1, last))
        flag = QItemSelectionModel.SelectionFlag.ClearAndSelect
        self._quietly(partial(self.view.selectionModel().select, spans, flag))
        self.view.viewport().update()
        if scroll and len(edges):
            self.view.doItemsLayout()  # A new last row is not yet in the scroll bar's range.
            across = self.view.horizontalScrollBar().value()
            self.view.scrollTo(self.model.index(int(edges[0]), 0))
            self.view.horizontalScrollBar().setValue(across)


def containing(names: Sequence[str], word: str) -> Mask:
    return np.fromiter((word in name.casefold() for name in names), bool, len(names))


def joining(network: Network, words: list[str]) -> Mask:
    """The readings at a point with these words in its name, or between two with one each."""
    first, second = network.pairs.T
    whole = containing(network.ids, " ".join(words))
    found = whole[first] | whole[second]
    if len(words) == 2:
        one, other = (containing(network.ids, word) for word in words)
        found |= (one[first] & other[second]) | (other[first] & one[second])
    return found


def titled(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title
