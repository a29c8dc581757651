"""Two short forms about points: an anchor's coordinates, and the three points of a frame."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCompleter, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from edmstudio.gui.state import edits
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import text_label
from edmstudio.gui.wording import decimals, parse_number
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network

Answer = TypeVar("Answer")

_MOST_COMPLETIONS = 20_000


class Form(QDialog):
    """Lines of text. It stays open, and says why, until they make sense."""

    def __init__(self, parent: QWidget, title: str, advice: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(360)
        self.fields: list[QLineEdit] = []
        self.problem = text_label(role="problem")
        self._rows = QFormLayout(self)
        self._rows.addRow(text_label(advice, "muted"))

    def add_line(self, label: str, text: str = "", names: Sequence[str] = ()) -> QLineEdit:
        field = QLineEdit(text)
        field.setAccessibleName(label)
        if 0 < len(names) <= _MOST_COMPLETIONS:
            completer = QCompleter(list(names), field)
            completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            field.setCompleter(completer)
        self._rows.addRow(label, field)
        self.fields.append(field)
        return field

    def ask(self, read: Callable[[list[str]], Answer]) -> Answer | None:
        answers: list[Answer] = []

        def check() -> None:
            try:
                answers.append(read([field.text() for field in self.fields]))
            except InputError as error:
                self.problem.setText(str(error))
            else:
                self.accept()

        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(check)
        buttons.rejected.connect(self.reject)
        self._rows.addRow(self.problem)
        self._rows.addRow(buttons)
        self.exec()
        self.deleteLater()
        return answers[0] if answers else None


def choose_anchor(parent: QWidget, document: Document, node: int | None) -> Network | None:
    """The network with one more anchor, or with one moved."""
    network, result = document.network, document.result
    assert network is not None
    texts = ["", "", ""]
    if node is not None and network.anchors and node in network.anchor_nodes:
        known = network.anchors.positions[network.anchor_nodes.tolist().index(node)]
        texts[: len(known)] = [f"{value:.15g}" for value in known]
    elif node is not None and result and np.isfinite(found := result.positions[node]).all():
        texts[: len(found)] = [f"{value:z.{decimals(network, result)}f}" for value in found]
    form = Form(parent, "Anchor", "An anchor is held exactly at the coordinates that you give.")
    form.add_line("Point", "" if node is None else network.ids[node], network.ids)
    dim = network.anchors.dim if network.anchors else None
    for axis, text in zip("xyz"[: dim or 3], texts, strict=False):
        field = form.add_line(f"{axis} ({network.unit})" if network.unit else axis, text)
    if dim is None:
        field.setPlaceholderText("empty for 2-D")
    if node is not None:
        form.fields[1].setFocus()
        form.fields[1].selectAll()

    def read(typed: list[str]) -> Network:
        name, *numbers = typed if dim or typed[-1].strip() else typed[:-1]
        position = [parse_number(text, axis) for axis, text in zip("xyz", numbers, strict=False)]
        return edits.set_anchor(network, edits.typed_name(network, name), position)

    return form.ask(read)


def choose_frame(parent: QWidget, document: Document) -> list[int] | None:
    """The origin, a point on the positive x axis, and one with a positive y."""
    network = document.network
    assert network is not None
    form = Form(parent, "Set the Frame", "Turn and shift the map, as an installer would define it.")
    offered = dict.fromkeys([*document.selection.nodes[:3].tolist(), 0, 1, 2])
    for label, node in zip(
        ("At the origin", "On the +x axis", "With y > 0"), offered, strict=False
    ):
        form.add_line(label, network.ids[node], network.ids)

    def read(typed: list[str]) -> list[int]:
        names = [edits.typed_name(network, text) for text in typed]
        for name in names:
            if name not in network.index:
                raise InputError(f"no point is called {name!r}")
        if len(set(names)) < len(names):
            raise InputError("a point is named twice", "Name three different points.")
        return [network.index[name] for name in names]

    return form.ask(read)
