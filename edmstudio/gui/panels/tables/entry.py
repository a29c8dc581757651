"""The row in which measurements are typed in, one after another, without the mouse."""

from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QWidget

from edmstudio.gui.dialogs.messages import reporting
from edmstudio.gui.state import edits
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import push_button
from edmstudio.gui.wording import parse_number, parse_optional


class MeasurementEntry(QWidget):
    """Enter moves on to the next empty field, and adds the measurement once none is left."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        row.addWidget(QLabel("New:"))
        self._fields = [QLineEdit(placeholderText=n) for n in ("From", "To", "Distance", "Sigma")]
        self.first, self.second, self.distance, self.sigma = self._fields
        for field in self._fields:
            field.setAccessibleName(f"New measurement: {field.placeholderText()}")
            field.setMaximumWidth(12 * self.fontMetrics().averageCharWidth())
            field.returnPressed.connect(self._go_on)
            row.addWidget(field)
        self.sigma.setToolTip("The reading's standard deviation, if it is known")
        self.button = push_button("Add", self._add, "Add the measurement")
        row.addWidget(self.button)
        document.opened.connect(self._clear)

    def begin(self, first: str = "", second: str = "") -> None:
        """Put the cursor where the user has to type next."""
        self.first.setText(first)
        self.second.setText(second)
        self.distance.clear()
        self._go_on()

    def _clear(self) -> None:
        for field in self._fields:
            field.clear()

    def _go_on(self) -> None:
        for field in (self.first, self.second, self.distance):
            if not field.text():
                field.setFocus()
                return
        self._add()

    def _add(self) -> None:
        network = self._document.network
        assert network is not None
        with reporting(self, "The measurement was not added."):
            added = edits.add_reading(
                network,
                edits.typed_name(network, self.first.text()),
                edits.typed_name(network, self.second.text()),
                parse_number(self.distance.text(), "distance"),
                parse_optional(self.sigma.text(), "sigma"),
            )
            self._document.edit("Add measurement", added)
            self._document.select(readings=[len(network.distances)])
            self.begin()
