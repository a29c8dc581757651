"""One row of the floor plan's dialog."""

import math

import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit, QRadioButton

from edmstudio.gui.canvases.map.labels import one_line
from edmstudio.gui.theme import LIGHT
from edmstudio.network.model import Points


class Pin:
    """The fields of one pin: where it is on the map, and where in the image."""

    def __init__(self, number: int, known: Points | None) -> None:
        self._known = known
        self.active = QRadioButton(f"Pin &{number}")
        self.name = QComboBox()
        self.name.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.name.setMinimumContentsLength(14)
        self.name.addItems(["Typed coordinates", *map(one_line, known.ids if known else ())])
        self.x, self.y = QLineEdit(), QLineEdit()
        self.column, self.row = QDoubleSpinBox(), QDoubleSpinBox()
        for box in (self.column, self.row):
            box.setDecimals(1)
            box.setRange(-1, 1e6)
            box.setSpecialValueText("not set")
            box.setValue(-1)
        self.fields = (self.active, self.name, self.x, self.y, self.column, self.row)
        for field, words in zip(self.fields[1:], ("name", "x", "y", "column", "row"), strict=True):
            field.setAccessibleName(f"Pin {number}: {words}")
        colour = LIGHT.danger
        self.marker = pg.TargetItem(
            size=16, pen=pg.mkPen(colour, width=2), brush=(255, 255, 255, 90)
        )
        self.marker.setLabel(str(number), {"color": "white", "fill": colour, "offset": (14, 0)})
        self.marker.sigPositionChangeFinished.connect(lambda: self.set_pixel(self.marker.pos()))
        self.name.currentIndexChanged.connect(self._take_known)
        for text in (self.x, self.y):
            text.textEdited.connect(lambda: self.name.setCurrentIndex(0))

    def _take_known(self, entry: int) -> None:
        if self._known and entry > 0:
            self.set_place(*self._known.positions[entry - 1, :2])

    def show_pin(
        self, pixel: tuple[float, float], place: tuple[float, float], name: str | None
    ) -> None:
        self.set_pixel(QPointF(*pixel))
        self.set_place(*place)
        if self._known and name in self._known.ids:
            self.name.setCurrentIndex(self._known.ids.index(name) + 1)

    def point(self) -> str | None:
        """The point that it is on, unless its coordinates are typed."""
        entry = self.name.currentIndex()
        return self._known.ids[entry - 1] if self._known and entry > 0 else None

    def set_place(self, x: float, y: float) -> None:
        self.x.setText(f"{round(x, 9) + 0:.12g}")
        self.y.setText(f"{round(y, 9) + 0:.12g}")

    def set_pixel(self, pixel: QPointF) -> None:
        self.column.setValue(max(pixel.x(), 0))
        self.row.setValue(max(pixel.y(), 0))

    def pixel(self) -> tuple[float, float] | None:
        pixel = (self.column.value(), self.row.value())
        return pixel if min(pixel) >= 0 else None

    def place(self) -> tuple[float, float] | None:
        try:
            x, y = (float(field.text().replace(",", ".")) for field in (self.x, self.y))
        except ValueError:
            return None
        return (x, y) if math.isfinite(x + y) else None
