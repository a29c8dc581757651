"""Editors for one value each, all alike: `value()`, `show_value(value)` and `edited`."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit

from edmstudio.gui.widgets import restyle
from edmstudio.gui.wording import parse_number
from edmstudio.network.errors import InputError


class Choice(QComboBox):
    edited = Signal(object)

    def __init__(self, labels: Mapping[Any, str]) -> None:
        super().__init__()
        self._values = list(labels)
        self.addItems(list(labels.values()))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)
        self.currentIndexChanged.connect(lambda: self._take())

    def _take(self) -> None:
        self.edited.emit(self.value())

    def value(self) -> Any:
        return self._values[self.currentIndex()]

    def show_value(self, value: Any) -> None:
        if value in self._values:
            self.blockSignals(True)
            self.setCurrentIndex(self._values.index(value))
            self.blockSignals(False)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling a panel must not change the settings that pass under the pointer."""
        event.ignore()


class NamesChoice(Choice):
    """A choice whose last entry asks for some names, which then show as an entry of their own."""

    names_wanted = Signal()

    def __init__(self, labels: Mapping[Any, str], asking: str) -> None:
        super().__init__({**labels, None: asking})
        self._fixed, self._shown = len(labels), next(iter(labels))

    def show_value(self, value: Any) -> None:
        self.blockSignals(True)
        if isinstance(self._values[self._fixed], tuple):
            self.removeItem(self._fixed)
            del self._values[self._fixed]
        if isinstance(value, tuple):
            self.insertItem(self._fixed, ", ".join(value))
            self._values.insert(self._fixed, value)
        self._shown = value
        super().show_value(value)

    def _take(self) -> None:
        if self.value() is None:
            self.show_value(self._shown)
            self.names_wanted.emit()
        else:
            super()._take()


class Switch(QCheckBox):
    edited = Signal(object)

    def __init__(self, text: str, *, inverted: bool = False) -> None:
        super().__init__(text)
        self._inverted = inverted
        self.clicked.connect(lambda: self.edited.emit(self.value()))

    def value(self) -> bool:
        return self.isChecked() != self._inverted

    def show_value(self, value: bool) -> None:
        self.setChecked(value != self._inverted)


class Number(QLineEdit):
    """Empty means `default`. So does text that is not allowed, which is marked, and then cleared.

    The text is the value times `scale`, as for a percentage.
    """

    edited = Signal(object)

    def __init__(
        self,
        placeholder: str,
        allowed: Callable[[float], bool],
        *,
        default: Any = None,
        whole: bool = False,
        scale: float = 1.0,
        words: tuple[str, ...] = (),
    ) -> None:
        super().__init__(placeholderText=placeholder)
        self._allowed, self._default, self._whole = allowed, default, whole
        self._scale, self._words = scale, words
        self.textEdited.connect(self._take)
        self.editingFinished.connect(self._finish)

    def value(self) -> Any:
        value = self._parse()
        return self._default if value is None else value

    def show_value(self, value: Any) -> None:
        if value != self.value():
            self._write(value)

    def _write(self, value: Any) -> None:
        if value == self._default:
            self.clear()
        else:
            self.setText(value if isinstance(value, str) else f"{value * self._scale:.10g}")
            self.setCursorPosition(0)
        restyle(self, "invalid", False)

    def _finish(self) -> None:
        if self.property("invalid"):
            self._write(self._default)

    def _parse(self) -> Any:
        if (word := self.text().strip().lower()) in self._words:
            return word
        try:
            number = parse_number(word, "value")
        except InputError:
            return None
        if not self._allowed(number) or (self._whole and not number.is_integer()):
            return None
        return int(number) if self._whole else number / self._scale

    def _take(self) -> None:
        restyle(self, "invalid", bool(self.text().strip()) and self._parse() is None)
        self.edited.emit(self.value())


Field = Choice | Switch | Number
