"""The Findings panel: the verdict, and below it a line for each finding, the gravest first."""

from collections import Counter
from collections.abc import Iterable

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from edmstudio.gui.panels.finding_entries import Requests, entries
from edmstudio.gui.panels.finding_rows import Entry, Row
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import Card, Line, ScrollPanel, restyle, text_label

_UNSOLVED = "No result yet.", "What the checks find appears here after a run."
_EMPTY = "No measurements yet.", "Type them into the row “New”, then press Run."
_LEFT, _RIGHT = 8, 2

Rows = dict[tuple[str, int], Row]


class FindingsPanel(QWidget):
    """The verdict stays in sight however far the list is scrolled."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.requests = Requests(self)
        self.verdict, self.list = Card("Verdict"), _SteadyList()
        self._words, self._caption = text_label(role="heading"), Line(role="muted")
        self.verdict.column.setSpacing(2)
        self.verdict.column.addWidget(self._words)
        self.verdict.column.addWidget(self._caption)
        top = QHBoxLayout()
        top.setContentsMargins(_LEFT, 2, _RIGHT + self.list.bar_width, 0)
        top.addWidget(self.verdict)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addLayout(top)
        column.addWidget(self.list, 1)
        self.setFocusProxy(self.list)
        document.opened.connect(self.list.close_all)
        document.result_changed.connect(self._follow)

    @property
    def rows(self) -> Rows:
        return self.list.rows

    def _follow(self) -> None:
        document, run, tone = self._document, self._document.shown, ""
        if run is None:
            words, caption = _UNSOLVED if document.network and document.network.ids else _EMPTY
        elif document.stale:
            words, caption = run.result.verdict, "Stale: the network has changed since."
        else:
            words, caption = run.result.verdict, run.label
            tone = "doubt" if run.result.warnings else "good"
        self._words.setText(words)
        self._words.setEnabled(not document.stale)
        self._caption.setText(caption)
        self.verdict.setAccessibleName(words)
        self.verdict.setAccessibleDescription(caption)
        restyle(self.verdict, "tone", tone)
        self.list.show_entries(entries(document, self.requests))


class _SteadyList(ScrollPanel):
    """Nothing in it moves unless the user opens a line, or a run finds something else."""

    def __init__(self) -> None:
        super().__init__("Findings")
        self.rows: Rows = {}
        """From the top down, by their kind and their place among that kind."""
        self.column.setSpacing(3)
        self.column.setContentsMargins(_LEFT, 0, _RIGHT, 4)
        self.column.addStretch()
        self.setMinimumHeight(2 * self.fontMetrics().height())  # The verdict comes first.
        self.verticalScrollBar().valueChanged.connect(self._hold_still)

    @property
    def bar_width(self) -> int:
        return self.verticalScrollBar().sizeHint().width()

    def close_all(self) -> None:
        self.verticalScrollBar().setValue(0)
        for row in self.rows.values():
            row.arrow.setChecked(False)

    def show_entries(self, listed: Iterable[Entry]) -> None:
        old, self.rows, counts = self.rows, {}, Counter[str]()
        for place, entry in enumerate(listed):
            counts[kind := entry.kind or entry.title] += 1
            key = kind, counts[kind]
            if key not in old and entry.tone in ("danger", "warning"):
                self.verticalScrollBar().setValue(0)  # A new warning must not come in unseen.
            row = self.rows[key] = old.pop(key) if key in old else Row(entry)
            row.show_entry(entry)
            if self.column.indexOf(row) != place:
                self.column.removeWidget(row)
                self.column.insertWidget(place, row)
                row.show()
        for row in old.values():
            if row.isAncestorOf(self.window().focusWidget() or self):
                self.setFocus()
            self.column.removeWidget(row)
            row.hide()
            row.deleteLater()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._hold_still()

    def _hold_still(self) -> None:
        """A scroll bar that comes breaks no line anew, and a list that shrinks does not scroll."""
        place, content = self.verticalScrollBar().value(), self.widget()
        assert content is not None
        content.setFixedWidth(self.width() - self.bar_width)
        content.setMinimumHeight(place + self.viewport().height() if place else 0)
