"""The question above the map while the distances have no unit. Nothing waits for the answer."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QFrame, QHBoxLayout, QMenu, QPushButton

from edmstudio.formats.reading.values.units import UNITS
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import close_button, push_button, text_label

_USUAL = ("m", "ft")


def unit_label(name: str) -> str:
    label = UNITS[name].label
    return label[:1].upper() + label[1:]


class UnitQuestion(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.setProperty("tone", "note")
        self._document, self._is_declined = document, False
        self.label, self.others = text_label(), QPushButton("Other")
        self.others.setAccessibleName("Another unit")
        self.others.setMenu(menu := QMenu(self.others))
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 4, 4, 4)
        row.addWidget(self.label, 1)
        for name in UNITS:
            answer = partial(document.name_unit, name)
            if name in _USUAL:
                row.addWidget(push_button(unit_label(name), answer))
            else:
                menu.addAction(unit_label(name), answer)
        row.addWidget(self.others)
        row.addWidget(close_button("Go on without a unit", partial(self._decline, True)))
        self.hide()
        document.opened.connect(partial(self._decline, False))
        document.result_changed.connect(self._follow)

    def _decline(self, is_declined: bool) -> None:
        self._is_declined = is_declined
        self._follow()

    def _follow(self) -> None:
        document, network = self._document, self._document.network
        is_idle = self._is_declined or document.is_generated
        if is_idle or network is None or network.unit or not len(network.distances):
            self.hide()
            return
        span = dict.fromkeys(f"{end(network.distances):.6g}" for end in (np.min, np.max))
        self.label.setText(f"In which unit are the distances ({' to '.join(span)})?")
        self.show()
