"""An entry of Findings: one line, which opens to its explanation and its buttons."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import (
    QApplication,
    QHBoxLayout,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from edmstudio.gui.widgets import Card, Line, empty, push_button, restyle, text_label

AT_FIRST = 5
_LETTERS_IN_A_ROW = 24  # Of buttons' labels: more would be cut off in a narrow panel.


@dataclass(frozen=True)
class Button:
    label: str
    press: Callable[[], object]
    is_enabled: bool = True
    """One that cannot act is greyed and not taken away, so that nothing below it moves."""


@dataclass(frozen=True)
class Entry:
    title: str
    text: str = ""
    advice: str = ""
    tone: str = ""
    show: Callable[[], object] | None = None
    """Selects what it is about."""
    buttons: Sequence[Button] = ()
    items: Sequence["Entry"] = ()
    kind: str = ""
    """By this it is known again in the next run. The title serves if there is none."""


class Row(Card):
    """A click on its line opens it and shows its subject, or closes it. The arrow only opens."""

    def __init__(self, entry: Entry) -> None:
        super().__init__(entry.title)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)
        self.entry, self._shows_all = entry, False
        self.arrow = QToolButton(autoRaise=True)
        self.arrow.setCheckable(True)
        self.arrow.setProperty("role", "arrow")
        self.arrow.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.line, self._whole_line = Line(), text_label()
        self.head, self._body = QWidget(), QWidget()
        self.head.setCursor(Qt.CursorShape.PointingHandCursor)
        side = self.fontMetrics().height()
        self.arrow.setFixedSize(side, side)
        head = QHBoxLayout(self.head)
        head.setContentsMargins(4, 6, 6, 6)
        head.setSpacing(4)
        head.addWidget(self.arrow, 0, Qt.AlignmentFlag.AlignTop)
        head.addWidget(self.line, 1)
        head.addWidget(self._whole_line, 1)
        self._parts = QVBoxLayout(self._body)
        self._parts.setContentsMargins(side + 8, 0, 8, 7)
        self._parts.setSpacing(4)
        self.column.addWidget(self.head)
        self.column.addWidget(self._body)
        self.clicked.connect(self._press)
        self.arrow.toggled.connect(self._fill)
        self.show_entry(entry)

    def show_entry(self, entry: Entry) -> None:
        self.entry = entry
        self.setAccessibleName(entry.title)
        self.setAccessibleDescription(f"{entry.text} {entry.advice}".strip())
        restyle(self, "tone", entry.tone)
        self.line.setText(entry.title)
        self._whole_line.setText(entry.title)
        self._fill()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A click beside a button must not close the entry under the user's hand."""
        if self.head.geometry().contains(event.position().toPoint()):
            super().mouseReleaseEvent(event)

    def _press(self) -> None:
        self.arrow.toggle()
        if self.arrow.isChecked() and self.entry.show:
            self.entry.show()

    def _show_all(self) -> None:
        self._shows_all = True
        self._fill()

    def _fill(self) -> None:
        entry, is_open = self.entry, self.arrow.isChecked()
        if (focus := QApplication.focusWidget()) and self._body.isAncestorOf(focus):
            self.setFocus()  # Or else Qt would pass it on, and scroll there.
        self._body.hide()
        empty(self._parts)
        self.arrow.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self.line.setVisible(not is_open)
        self._whole_line.setVisible(is_open)
        if not is_open:
            return
        items = entry.items if self._shows_all else entry.items[:AT_FIRST]
        parts = [*_explanation(entry), *map(_item, items), *_button_rows(entry)]
        if more := len(entry.items) - len(items):
            parts.append(push_button(f"Show {more} more", self._show_all))
        for part in parts:
            self._parts.addWidget(part)
        self._body.setVisible(bool(parts))


def _explanation(entry: Entry) -> list[QWidget]:
    texts = (entry.text, ""), (entry.advice, "muted")
    return [text_label(text, role) for text, role in texts if text]


def _item(entry: Entry) -> Card:
    card = Card(entry.title, entry.tone, entry.show)
    card.setAccessibleDescription(entry.advice)
    card.add_text(entry.title)
    for part in (*_explanation(entry), *_button_rows(entry)):
        card.column.addWidget(part)
    return card


def _button_rows(entry: Entry) -> list[QWidget]:
    """The buttons, side by side where they are short."""
    rows: list[list[QPushButton]] = []
    for each in entry.buttons:
        button = push_button(each.label, each.press, f"{each.label}: {entry.title}")
        button.setEnabled(each.is_enabled)
        if rows and sum(len(other.text()) for other in (*rows[-1], button)) <= _LETTERS_IN_A_ROW:
            rows[-1].append(button)
        else:
            rows.append([button])
    pages = [QWidget() for _ in rows]
    for page, buttons in zip(pages, rows, strict=True):
        layout = QHBoxLayout(page)
        layout.setContentsMargins(0, 0, 0, 0)
        for button in buttons:
            layout.addWidget(button)
        layout.addStretch()
    return pages
