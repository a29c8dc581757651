"""Placing an image under the map by two or more points that are known in both."""

import math
from itertools import combinations, pairwise, zip_longest
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGraphicsPixmapItem,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from edmstudio.formats.pinning import misses, pins_tell_side, placing
from edmstudio.formats.project import FloorPlan
from edmstudio.gui.dialogs.floor_plan_pin import Pin
from edmstudio.gui.theme import LIGHT
from edmstudio.gui.widgets import push_button
from edmstudio.network.model import Points
from edmstudio.pipeline.phrases import quantity

_IMAGES = "Images (*.png *.jpg *.jpeg *.bmp *.gif *.tif *.tiff *.webp *.svg);;All files (*)"
_MOST_BYTES = 64 << 20
_MOST_PREVIEWED = 2000
_MOST_PINS = 8
"""More rows would leave a small screen no room for the image."""


def choose_floor_plan(
    parent: QWidget | None, known: Points | None, current: FloorPlan | None, unit: str | None
) -> FloorPlan | None:
    """Ask for an image and its place; None if the user cancels."""
    dialog = FloorPlanDialog(parent, known, current, unit)
    try:
        if current is None and not dialog.choose_image():
            return None
        return dialog.plan() if dialog.exec() else None
    finally:
        dialog.deleteLater()


class FloorPlanDialog(QDialog):
    """Once the pins are set, the map's points show on the image, as a check."""

    def __init__(
        self,
        parent: QWidget | None,
        known: Points | None,
        current: FloorPlan | None,
        unit: str | None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Floor Plan")
        self.resize(780, 620)
        self._known, self._image, self._trouble = known, b"", ""
        self._unit = unit
        self.pins: list[Pin] = []
        self.view = pg.GraphicsLayoutWidget(self)
        self.view.setAccessibleName("The image: click the chosen point")
        self.view.setBackground(self.palette().window().color())
        self.box = self.view.addViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self._picture = QGraphicsPixmapItem()
        self._picture.setTransformationMode(Qt.TransformationMode.SmoothTransformation)
        self._preview = pg.ScatterPlotItem(size=8, brush=LIGHT.located, pen="white")
        for item in (self._picture, self._preview):
            self.box.addItem(item, ignoreBounds=item is not self._picture)
        self.view.scene().sigMouseClicked.connect(self._click)
        self.hint = QLabel(self, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.opacity = QSlider(Qt.Orientation.Horizontal)
        self.opacity.setRange(10, 100)
        self.opacity.setValue(round(100 * (current.opacity if current else FloorPlan.opacity)))
        self.opacity.setAccessibleName("Opacity")
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.mirror = QCheckBox("&Mirror the image")
        self.mirror.setToolTip("Three pins that are not in one line decide this themselves")
        self.more = push_button("&Add a Pin", self._add_pin)
        self.fewer = push_button("&Remove the Pin", self._remove_pin)
        self._lay_out(f" ({unit})" if unit else "")

        if current:
            self._show_image(current.image)
            self.mirror.setChecked(current.mirrored)
            for pin in zip_longest(current.pixel_points, current.map_points, current.names):
                self._new_row().show_pin(*pin)
        else:
            self._add_pin()
            self._add_pin()
        self.pins[0].active.setChecked(True)
        self.mirror.clicked.connect(self._check)
        self._check()

    def _lay_out(self, unit: str) -> None:
        rows = QWidget()
        self._grid = QGridLayout(rows)
        self._grid.setContentsMargins(0, 0, 0, 0)
        headings = ("On the map", f"x{unit}", f"y{unit}", "Image column", "Image row")
        for place, heading in enumerate(headings, start=1):
            self._grid.addWidget(QLabel(heading), 0, place)
        another = push_button("Choose &Image…", self.choose_image)
        label = QLabel("O&pacity")
        label.setBuddy(self.opacity)
        tools, last = QHBoxLayout(), QHBoxLayout()
        for widget in (self.more, self.fewer, self.mirror):
            tools.addWidget(widget)
        tools.addStretch()
        tools.addWidget(label)
        tools.addWidget(self.opacity)
        last.addWidget(another)
        last.addWidget(self.buttons, 1)
        for button in (another, self.more, self.fewer):
            button.setAutoDefault(False)
        column = QVBoxLayout(self)
        column.addWidget(self.hint)
        column.addWidget(self.view, 1)
        column.addWidget(rows)
        column.addLayout(tools)
        column.addLayout(last)

    def _new_row(self) -> Pin:
        pin = Pin(len(self.pins) + 1, self._known)
        self.box.addItem(pin.marker, ignoreBounds=True)
        before = self.pins[-1].row if self.pins else self.view
        self.pins.append(pin)
        for place, field in enumerate(pin.fields):
            self._grid.addWidget(field, len(self.pins), place)
            QWidget.setTabOrder(before, field)
            before = field
        for changed in (pin.x.textChanged, pin.y.textChanged, pin.name.currentIndexChanged):
            changed.connect(self._check)
        for changed in (pin.column.valueChanged, pin.row.valueChanged, pin.active.toggled):
            changed.connect(self._check)
        return pin

    def _add_pin(self) -> None:
        """It is offered on the point that lies farthest from the other pins."""
        taken = [place for pin in self.pins if (place := pin.place())]
        pin = self._new_row()
        if self._known and len(self._known.ids) >= max(len(self.pins), 2):
            gaps = [np.hypot(*(self._known.positions[:, :2] - place).T) for place in taken]
            pin.name.setCurrentIndex(1 + int(np.argmax(np.min(gaps, axis=0))) if gaps else 1)
        pin.active.setChecked(True)

    def _remove_pin(self) -> None:
        """Those below the chosen one move up."""
        chosen = self.pins.index(self._active())
        for pin, below in pairwise(self.pins[chosen:]):
            pin.name.setCurrentIndex(below.name.currentIndex())
            pin.x.setText(below.x.text())
            pin.y.setText(below.y.text())
            pin.column.setValue(below.column.value())
            pin.row.setValue(below.row.value())
        self.pins[min(chosen, len(self.pins) - 2)].active.setChecked(True)
        last = self.pins.pop()
        self.box.removeItem(last.marker)
        for field in last.fields:
            self._grid.removeWidget(field)
            field.hide()
            field.deleteLater()
        self._check()

    def _active(self) -> Pin:
        return next((pin for pin in self.pins if pin.active.isChecked()), self.pins[0])

    def choose_image(self) -> bool:
        """Ask for a file. Returns whether the user named one."""
        parent = self if self.isVisible() else self.parentWidget()
        path, _ = QFileDialog.getOpenFileName(parent, "Choose a Floor Plan", "", _IMAGES)
        if path:
            self.open_image(Path(path))
        return bool(path)

    def open_image(self, path: Path) -> None:
        """Take a new image, or say why not and keep the old one."""
        try:
            if path.stat().st_size > _MOST_BYTES:
                self._trouble = f"{path.name} is over {_MOST_BYTES >> 20} MB. Save a smaller copy."
            elif self._show_image(path.read_bytes()):
                for pin in self.pins:
                    pin.column.setValue(-1)
                    pin.row.setValue(-1)
                self.pins[0].active.setChecked(True)
            else:
                self._trouble = f"{path.name} cannot be read as an image. Save it as PNG or JPEG."
        except OSError as error:
            self._trouble = f"{path.name} cannot be read: {error.strerror}."
        self._check()

    def plan(self) -> FloorPlan | None:
        """What has been entered, if it places an image."""
        pixels = tuple(filter(None, (pin.pixel() for pin in self.pins)))
        places = tuple(filter(None, (pin.place() for pin in self.pins)))
        if not (self._image and len(pixels) == len(set(places)) == len(self.pins) > 1):
            return None
        if any(math.dist(*pair) < 1 for pair in combinations(pixels, 2)):
            return None
        names = tuple(pin.point() for pin in self.pins)
        opacity, mirrored = self.opacity.value() / 100, self.mirror.isChecked()
        return FloorPlan(
            self._image, pixels, places, opacity, names if any(names) else (), mirrored
        )

    def _show_image(self, content: bytes) -> bool:
        image = QImage.fromData(content)
        if image.isNull():
            return False
        self._image = content
        self._picture.setPixmap(QPixmap.fromImage(image))
        self.box.setRange(self._picture.boundingRect())
        return True

    def _click(self, event: MouseClickEvent) -> None:
        pixel = self.box.mapSceneToView(event.scenePos())
        if event.button() == Qt.MouseButton.LeftButton and self._picture.boundingRect().contains(
            pixel
        ):
            self._active().set_pixel(pixel)
            if unset := [pin for pin in self.pins if pin.pixel() is None]:
                unset[0].active.setChecked(True)

    def _check(self) -> None:
        plan = self.plan()
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(plan is not None)
        for pin in self.pins:
            pin.marker.setVisible(pin.pixel() is not None)
            pin.marker.setPos(pin.pixel() or (0, 0))
        self._preview.clear()
        self.more.setEnabled(len(self.pins) < _MOST_PINS)
        self.fewer.setEnabled(len(self.pins) > 2)
        self.mirror.setEnabled(not (plan and pins_tell_side(plan)))
        if plan:
            self.mirror.setChecked(placing(plan).motion.mirrors)
        if plan and self._known:
            places = self._known.positions[:: len(self._known.ids) // _MOST_PREVIEWED + 1]
            self._preview.setData(*placing(plan).to_image(places[:, :2]).T)
        self.hint.setText(self._trouble or self._next_step(plan))
        self._trouble = ""

    def _next_step(self, plan: FloorPlan | None) -> str:
        if plan and len(self.pins) > 2:
            gaps = misses(plan)
            worst = (
                f"Pin {gaps.argmax() + 1} fits worst: it is {quantity(gaps.max(), self._unit, 2)}"
            )
            side = " The image and the map are mirror images." * self.mirror.isChecked()
            return f"{worst} from its place. Drag a marker to adjust it.{side}"
        if plan:
            return (
                "Check that the points fall where they should. Drag a marker to adjust it. "
                "If they fall on the wrong side, mirror the image."
            )
        if not self._image:
            return "Choose an image of the site."
        for number, pin in sorted(
            enumerate(self.pins, 1), key=lambda t: not t[1].active.isChecked()
        ):
            name = pin.name.currentText() if pin.name.currentIndex() else f"pin {number}"
            if pin.pixel() is None:
                return f"Click where {name} is in the image. Scroll to zoom, drag to move."
            if pin.place() is None:
                return f"Choose the point of pin {number} from the list, or type its x and y."
        return "The pins must lie apart, both on the map and in the image."
