"""The Findings panel: the verdict, then a line for each finding, the gravest first."""

from collections import Counter

from PySide6.QtGui import QResizeEvent

from edmstudio.gui.panels.finding_entries import Requests, entries
from edmstudio.gui.panels.finding_rows import Row
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import Card, Line, ScrollPanel, restyle, text_label

_UNSOLVED = "No result yet.", "What the checks find appears here after a run."
_EMPTY = "No measurements yet.", "Type them into the row “New”, then press Run."


class FindingsPanel(ScrollPanel):
    """Nothing in it moves unless the user opens a line, or a run finds something else."""

    def __init__(self, document: Document) -> None:
        super().__init__("Findings")
        self._document = document
        self.requests = Requests(self)
        self.rows: dict[tuple[str, int], Row] = {}
        """From the top down, by their kind and their place among that kind."""
        self.verdict = Card("Verdict")
        self._words, self._caption = text_label(role="heading"), Line(role="muted")
        self.verdict.column.setSpacing(2)
        self.verdict.column.addWidget(self._words)
        self.verdict.column.addWidget(self._caption)
        self.column.setSpacing(3)
        self.column.setContentsMargins(8, 2, 2, 4)
        self.column.addWidget(self.verdict)
        self.column.addStretch()
        self.verticalScrollBar().valueChanged.connect(self._hold_still)
        document.opened.connect(self._forget)
        document.result_changed.connect(self._follow)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._hold_still()

    def _hold_still(self) -> None:
        """A scroll bar that comes breaks no line anew, and a list that shrinks does not scroll."""
        bar, content = self.verticalScrollBar(), self.widget()
        assert content is not None
        content.setFixedWidth(self.width() - bar.sizeHint().width())
        content.setMinimumHeight(bar.value() + self.viewport().height() if bar.value() else 0)

    def _forget(self) -> None:
        self.verticalScrollBar().setValue(0)
        for row in self.rows.values():
            row.arrow.setChecked(False)

    def _follow(self) -> None:
        self._show_verdict()
        old, self.rows, counts = self.rows, {}, Counter[str]()
        for place, entry in enumerate(entries(self._document, self.requests), start=1):
            counts[kind := entry.kind or entry.title] += 1
            key = kind, counts[kind]
            row = self.rows[key] = old.pop(key) if key in old else Row(entry)
            row.show_entry(entry)
            if self.column.indexOf(row) != place:
                self.column.removeWidget(row)
                self.column.insertWidget(place, row)
                row.show()
        for row in old.values():
            if row.hasFocus() or row.isAncestorOf(self.focusWidget() or self):
                self.setFocus()
            self.column.removeWidget(row)
            row.hide()
            row.deleteLater()

    def _show_verdict(self) -> None:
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
