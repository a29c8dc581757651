"""Placing an image under the map by two points that are known in both."""

import math
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFileDialog,
    QGraphicsPixmapItem,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QRadioButton,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from edmstudio.formats.project import FloorPlan
from edmstudio.gui.canvases.map.ground import carry_over
from edmstudio.gui.canvases.map.labels import one_line
from edmstudio.gui.theme import LIGHT
from edmstudio.network.model import Points

_IMAGES = "Images (*.png *.jpg *.jpeg *.bmp *.gif *.tif *.tiff *.webp *.svg);;All files (*)"
_MOST_BYTES = 64 << 20
_MOST_PREVIEWED = 2000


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


class _Tie:
    """The fields of one point: where it is on the map, and where in the image."""

    def __init__(self, number: int, known: Points | None) -> None:
        self._known = known
        self.active = QRadioButton(f"Point &{number}")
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
            field.setAccessibleName(f"Point {number}: {words}")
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


class FloorPlanDialog(QDialog):
    """Once both points are set, the map's points show on the image, as a check."""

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
        self.ties = (_Tie(1, known), _Tie(2, known))
        self.view = pg.GraphicsLayoutWidget(self)
        self.view.setAccessibleName("The image: click the chosen point")
        self.view.setBackground(self.palette().window().color())
        self.box = self.view.addViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self._picture = QGraphicsPixmapItem()
        self._picture.setTransformationMode(Qt.TransformationMode.SmoothTransformation)
        self._preview = pg.ScatterPlotItem(size=8, brush=LIGHT.located, pen="white")
        for item in (self._picture, self._preview, *(tie.marker for tie in self.ties)):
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
        self._lay_out(f" ({unit})" if unit else "")

        if current:
            self._show_image(current.image)
            points = zip(self.ties, current.pixel_points, current.map_points, strict=True)
            for tie, pixel, place in points:
                tie.set_pixel(QPointF(*pixel))
                tie.set_place(*place)
        elif known and len(known.ids) >= 2:
            farthest = np.argmax(np.hypot(*(known.positions - known.positions[0]).T[:2]))
            self.ties[0].name.setCurrentIndex(1)
            self.ties[1].name.setCurrentIndex(int(farthest) + 1)
        self.ties[0].active.setChecked(True)
        for tie in self.ties:
            for changed in (tie.x.textChanged, tie.y.textChanged, tie.name.currentIndexChanged):
                changed.connect(self._check)
            for changed in (tie.column.valueChanged, tie.row.valueChanged, tie.active.toggled):
                changed.connect(self._check)
        self._check()

    def _lay_out(self, unit: str) -> None:
        grid = QGridLayout()
        headings = ("On the map", f"x{unit}", f"y{unit}", "Image column", "Image row")
        for place, heading in enumerate(headings, start=1):
            grid.addWidget(QLabel(heading), 0, place)
        for line, tie in enumerate(self.ties, start=1):
            for place, field in enumerate(tie.fields):
                grid.addWidget(field, line, place)
        another = QPushButton("Choose &Image…", autoDefault=False)
        another.clicked.connect(self.choose_image)
        label = QLabel("O&pacity")
        label.setBuddy(self.opacity)
        last = QHBoxLayout()
        for widget in (another, label, self.opacity, self.buttons):
            last.addWidget(widget, 2 if widget is self.buttons else 0)
            last.addSpacing(0 if widget is self.buttons else 6)
        column = QVBoxLayout(self)
        column.addWidget(self.hint)
        column.addWidget(self.view, 1)
        column.addLayout(grid)
        column.addLayout(last)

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
                for tie in self.ties:
                    tie.column.setValue(-1)
                    tie.row.setValue(-1)
                self.ties[0].active.setChecked(True)
            else:
                self._trouble = f"{path.name} cannot be read as an image. Save it as PNG or JPEG."
        except OSError as error:
            self._trouble = f"{path.name} cannot be read: {error.strerror}."
        self._check()

    def plan(self) -> FloorPlan | None:
        """What has been entered, if it places an image."""
        (pixel, place), (other_pixel, other_place) = ((t.pixel(), t.place()) for t in self.ties)
        if not (self._image and pixel and place and other_pixel and other_place):
            return None
        if math.dist(pixel, other_pixel) < 1 or place == other_place:
            return None
        opacity = self.opacity.value() / 100
        return FloorPlan(self._image, (pixel, other_pixel), (place, other_place), opacity)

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
            tie, other = self.ties if self.ties[0].active.isChecked() else self.ties[::-1]
            tie.set_pixel(pixel)
            if other.pixel() is None:
                other.active.setChecked(True)

    def _check(self) -> None:
        plan = self.plan()
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(plan is not None)
        for tie in self.ties:
            tie.marker.setVisible(tie.pixel() is not None)
            tie.marker.setPos(tie.pixel() or (0, 0))
        self._preview.clear()
        if plan and self._known:
            places = self._known.positions[:: len(self._known.ids) // _MOST_PREVIEWED + 1]
            self._preview.setData(*carry_over(places, plan.map_points, plan.pixel_points).T)
        self.hint.setText(self._trouble or self._next_step(plan))
        self._trouble = ""

    def _next_step(self, plan: FloorPlan | None) -> str:
        if plan:
            return "Check that the points fall where they should. Drag a marker to adjust it."
        if not self._image:
            return "Choose an image of the site."
        for number, tie in sorted(
            enumerate(self.ties, 1), key=lambda t: not t[1].active.isChecked()
        ):
            name = tie.name.currentText() if tie.name.currentIndex() else f"point {number}"
            if tie.pixel() is None:
                return f"Click where {name} is in the image. Scroll to zoom, drag to move."
            if tie.place() is None:
                return f"Choose point {number} from the list, or type its x and y."
        return "The two points must lie apart, both on the map and in the image."
