"""Short forms about points: an anchor's coordinates, a frame's three points, those that moved."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCompleter,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QWidget,
)

from edmstudio.formats.escaping import csv_cell
from edmstudio.gui.state import edits, known, moving
from edmstudio.gui.state.document import Document, Frame
from edmstudio.gui.widgets import text_label
from edmstudio.gui.wording import decimals, parse_optional
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.network.options import moving_ids

Answer = TypeVar("Answer")

_MOST_COMPLETIONS = 20_000
_MOST_OFFERED = 50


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

    def add_value(self, label: str, text: str, sigma: str) -> None:
        """A value and its standard deviation: two fields in one line."""
        row = QHBoxLayout()
        value = QLineEdit(text, placeholderText="unknown")
        spread = QLineEdit(sigma, placeholderText="exact")
        value.setAccessibleName(label)
        spread.setAccessibleName(f"Sigma of {label}")
        row.addWidget(value, 2)
        row.addWidget(QLabel("±"))
        row.addWidget(spread, 1)
        self._rows.addRow(label, row)
        self.fields += [value, spread]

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
    """The network with one more anchor, or with one changed."""
    network = document.network
    assert network is not None
    advice = (
        "Leave a coordinate empty if it is unknown. With a standard deviation it is adjusted; "
        "without one it is held exactly."
    )
    if (stated := document.options.anchor_sigma) is not None:
        advice += f" For now, the Anchor sigma of {stated:g} in Setup takes the place of these."
    form = Form(parent, "Anchor", advice)
    form.add_line("Point", "" if node is None else network.ids[node], network.ids)
    values, sigmas = ([""] * 3, [""] * 3) if node is None else _offered(document, node)
    for axis, value, sigma in zip("xyz", values, sigmas, strict=True):
        form.add_value(f"{axis} ({network.unit})" if network.unit else axis, value, sigma)
    if node is not None:
        form.fields[1].setFocus()
        form.fields[1].selectAll()

    def read(typed: list[str]) -> Network:
        name = edits.typed_name(network, typed[0])
        position = np.array(list(map(parse_optional, typed[1::2], "xyz")), dtype=float)
        spreads = np.array([parse_optional(text, "sigma") or 0.0 for text in typed[2::2]])
        other = network.index.get(name, node)
        if other is not None and other != node and np.isnan(position[2]):
            given = known.given(network)  # Its height was not on show, so was not cleared.
            position[2], spreads[2] = given.values[other, 2], given.sigmas[other, 2]
        return edits.set_anchor(network, name, position.tolist(), spreads.tolist())

    return form.ask(read)


def _offered(document: Document, node: int) -> tuple[list[str], list[str]]:
    """A point's given coordinates and sigmas. One that is no anchor yet starts where it lies."""
    network, result = document.network, document.result
    assert network is not None
    given = known.given(network)
    values = [f"{value:.15g}" if np.isfinite(value) else "" for value in given.values[node]]
    if node not in network.anchor_nodes and result and np.isfinite(result.positions[node]).all():
        found = result.positions[node, : network.anchors.dim if network.anchors else 3]
        for axis, value in enumerate(found):
            values[axis] = values[axis] or f"{value:z.{decimals(network, result)}f}"
    return values, [f"{sigma:.15g}" if sigma else "" for sigma in given.sigmas[node]]


def choose_frame(parent: QWidget, document: Document) -> Frame | None:
    """The origin, a point on the positive x axis, and one with a positive y."""
    network = document.network
    assert network is not None
    advice = "Three points, well apart and not in one line, say how the map lies in every run."
    form = Form(parent, "Set the Frame", advice + " Heights stay as given." * bool(network.heights))
    selected = [network.ids[node] for node in document.selection.nodes[:3]]
    present = document.options.frame if len(selected) < 3 else None
    offered = dict.fromkeys([*(present or selected), *network.ids[:3]])
    for label, name in zip(
        ("At the origin", "On the +x axis", "With y > 0"), offered, strict=False
    ):
        form.add_line(label, name, network.ids)

    def read(typed: list[str]) -> Frame:
        origin, on_x, above = names = [edits.typed_name(network, text) for text in typed]
        _check_names(network, names)
        if len(set(names)) < len(names):
            raise InputError("a point is named twice", "Name three different points.")
        return origin, on_x, above

    return form.ask(read)


def choose_moving(parent: QWidget, document: Document) -> tuple[str, ...] | None:
    """The points that moved. It offers those named before, or selected, or found to move."""
    shown = document.network
    assert shown is not None
    network, named = moving.as_read(shown), document.options.moving
    advice = (
        "These points are solved once for every stop or round, and all others as standing still. "
        "Put commas between the names, and double quotes around a name that holds a comma."
    )
    selected = [shown.ids[node] for node in document.selection.nodes[:_MOST_OFFERED]]
    selected = [moving.point_of(shown, name) or name for name in selected]
    found = shown.tracks.points if shown.tracks else ()
    offered = dict.fromkeys(selected or found if isinstance(named, str) else named)
    form = Form(parent, "Moving Points", advice)
    form.add_line("Points", ", ".join(map(csv_cell, offered)), network.ids).selectAll()

    def read(typed: list[str]) -> tuple[str, ...]:
        if not typed[0].strip():
            raise InputError("no point is named", "Type a name, or cancel.")
        texts = moving_ids(typed[0])  # Here "auto" and "none" can only be the names of points.
        texts = (texts,) if isinstance(texts, str) else texts
        names = [edits.typed_name(network, text) for text in texts]
        _check_names(network, names)
        return tuple(dict.fromkeys(names))

    return form.ask(read)


def _check_names(network: Network, names: Sequence[str]) -> None:
    for name in names:
        moving.check_not_whole(network, name)
        if name not in network.index:
            raise InputError(f"no point is called {name!r}")
