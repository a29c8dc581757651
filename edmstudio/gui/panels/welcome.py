"""The empty window: ways to begin, the examples and the recent files."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from edmstudio.formats.examples import EXAMPLES
from edmstudio.gui.appearance import program_icon
from edmstudio.gui.preferences import Preferences
from edmstudio.gui.widgets import Card, Line, ScrollPanel, empty, text_label
from edmstudio.gui.wording import file_names

_COLUMNS = 3
_RECENT = 6


class WelcomeView(ScrollPanel):
    example_chosen = Signal(str)
    files_chosen = Signal(object)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__("Welcome")
        self._preferences = preferences
        content = self.widget()
        assert content is not None
        content.setObjectName("welcome")
        page = QWidget(maximumWidth=1040)
        centred = QHBoxLayout()
        centred.addStretch(1)
        centred.addWidget(page, 100)
        centred.addStretch(1)
        self.column.addStretch(2)
        self.column.addLayout(centred)
        self.column.addStretch(3)
        self._page = QVBoxLayout(page)
        self._page.addLayout(_masthead())
        _, self._beginnings = self._add_section("Begin")
        self._recent_heading, self._recent = self._add_section("Recent files")
        _, grid = self._add_section("Examples")
        for place, (name, example) in enumerate(EXAMPLES.items()):
            choose = partial(self.example_chosen.emit, name)
            grid.addWidget(
                _card(example.title, example.description, choose), *divmod(place, _COLUMNS)
            )
        preferences.recent_changed.connect(self._show_recent)
        self._show_recent()

    def offer(self, *beginnings: QAction) -> None:
        for place, action in enumerate(beginnings):
            card = _card(action.iconText(), action.whatsThis(), action.trigger)
            card.setProperty("tone", "accent")
            self._beginnings.addWidget(card, 0, place)
            self._beginnings.setColumnStretch(place, 1)

    def _add_section(self, title: str) -> tuple[QLabel, QGridLayout]:
        heading = text_label(title, "heading")
        heading.setContentsMargins(0, 12, 0, 0)
        page = QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(8)
        for column in range(_COLUMNS):
            grid.setColumnStretch(column, 1)
        self._page.addWidget(heading)
        self._page.addWidget(page)
        return heading, grid

    def _show_recent(self) -> None:
        empty(self._recent)
        entries = self._preferences.recent_files()[:_RECENT]
        self._recent_heading.setVisible(bool(entries))
        for place, paths in enumerate(entries):
            card = Card(file_names(paths), on_click=partial(self.files_chosen.emit, paths))
            card.column.setSpacing(0)
            card.column.addWidget(Line(file_names(paths)))
            card.column.addWidget(Line(str(paths[0].parent), "muted"))
            self._recent.addWidget(card, *divmod(place, _COLUMNS))


def _card(title: str, text: str, on_click: Callable[[], object]) -> Card:
    card = Card(title, on_click=on_click)
    card.setAccessibleDescription(text)
    card.add_text(title, "heading")
    card.add_text(text, "muted")
    card.column.addStretch()
    return card


def _masthead() -> QHBoxLayout:
    logo = QLabel(pixmap=program_icon().pixmap(60, 60))
    name = text_label("EDM Studio")
    font = name.font()
    font.setPointSizeF(2.1 * font.pointSizeF())
    name.setFont(font)
    words = QVBoxLayout()
    words.setSpacing(0)
    words.addWidget(name)
    words.addWidget(text_label("Coordinates from noisy, incomplete distance measurements", "muted"))
    row = QHBoxLayout()
    row.setSpacing(12)
    row.addWidget(logo, 0, Qt.AlignmentFlag.AlignTop)
    row.addLayout(words, 1)
    return row
