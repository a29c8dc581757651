"""The strip under the map that moves through the time of a log."""

import re

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPalette, QWheelEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QStyle, QWidget

from edmstudio.gui.canvases.map.look import tint
from edmstudio.gui.canvases.map.scene import Role, Scene
from edmstudio.gui.canvases.map.tracks import TrackSet
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.gui.widgets import Line, Slider

_DOUBTS = {Role.AMBIGUOUS: ", ambiguous", Role.UNLOCATED: ", not located"}
_STEP_KEYS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Down: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: 1}
_STOP_KEYS = {Qt.Key.Key_PageUp: -1, Qt.Key.Key_PageDown: 1}
_BAND = 3
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+[T ]")


class StepSlider(Slider):
    """A stop takes as much of it as it took of the log, and is marked. Keys go by positions."""

    def __init__(self) -> None:
        super().__init__("Time")
        self.setToolTip(
            "<p>Follow the track in time. Arrow keys go to the next position, and Page Up and "
            "Page Down to the next stop. The bars below are the stops.</p>"
        )
        self.setMinimumHeight(self.sizeHint().height() + 2 * _BAND)
        self.theme = LIGHT
        self._ticks, self._stops = np.arange(2), np.zeros((0, 2), np.intp)

    def set_tracks(self, tracks: TrackSet) -> None:
        self._ticks, self._stops = tracks.ticks, tracks.stop_spans()
        self.setRange(0, int(self._ticks[-1]) - 1)
        self.update()

    @property
    def step(self) -> int:
        return int(np.searchsorted(self._ticks, self.value(), "right")) - 1

    def go_to(self, step: int) -> None:
        last = len(self._ticks) - 2
        if (step := min(max(step, 0), last)) != self.step:
            middle = int(self._ticks[step : step + 2].sum() - 1) // 2
            self.setValue({0: 0, last: self.maximum()}.get(step, middle))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _STEP_KEYS:
            self.go_to(self.step + _STEP_KEYS[key])
        elif key in _STOP_KEYS:
            beyond = self._stops[(self._stops[:, 0] - self.step) * _STOP_KEYS[key] > 0, 0]
            if len(beyond):
                self.go_to(int(beyond[np.abs(beyond - self.step).argmin()]))
        else:
            super().keyPressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.go_to(self.step + int(np.sign(event.angleDelta().y())))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
        edges = self._ticks[self._stops] / self._ticks[-1]
        with QPainter(self) as painter:
            for left, right in (handle / 2 + edges * (self.width() - handle)).tolist():
                band = QRectF(left, self.height() - _BAND, max(right - left - 2, 1), _BAND)
                painter.fillRect(band, tint(self.theme.text, 0.75))


class TimeSlider(QFrame):
    """Shows only while the map has a track."""

    node_chosen = Signal(int)
    """The user has moved to this position."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setObjectName("time_slider")
        self.slider, self.caption = StepSlider(), Line()
        self.caption.setAccessibleName("Position at this time")
        title = QLabel("Time in the log")
        title.setProperty("role", "heading")
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 3, 8, 3)
        row.setSpacing(10)
        row.addWidget(title)
        row.addWidget(self.slider, 1)
        row.addWidget(self.caption, 1)
        self._tracks: TrackSet | None = None
        self._step = 0
        self.slider.valueChanged.connect(self._take_value)
        self.hide()

    def set_theme(self, theme: Theme) -> None:
        """In the colour of the ring that it moves, and unlike the replay's slider below it."""
        self.slider.theme, palette = theme, QPalette()
        palette.setColor(QPalette.ColorRole.Highlight, theme.selection)
        palette.setColor(QPalette.ColorRole.Accent, theme.selection)
        self.slider.setPalette(palette)

    def show_step(self, scene: Scene | None, step: int) -> None:
        tracks = scene.edges.tracks if scene else None
        self.setVisible(tracks is not None)
        self.slider.blockSignals(True)
        if tracks is not None and tracks is not self._tracks:
            self.slider.set_tracks(tracks)
        self._tracks, self._step = tracks, step
        if scene and tracks:
            self.slider.go_to(step)
            self.caption.setText(_caption(scene, int(tracks.steps[step])))
        self.slider.blockSignals(False)

    def _take_value(self) -> None:
        if self._tracks is not None and self.slider.step != self._step:
            self.node_chosen.emit(int(self._tracks.steps[self.slider.step]))


def _caption(scene: Scene, node: int) -> str:
    tracks = scene.network.tracks
    assert tracks is not None
    row = tracks.ids.index(scene.network.ids[node])
    time, until = tracks.times[row], tracks.until[row]
    if (date := _DATE.match(tracks.times[0])) and tracks.times[-1].startswith(date[0]):
        time, until = time.removeprefix(date[0]), until.removeprefix(date[0])  # To make it fit.
    when = f"stops, {time} to {until}" if until and until != time else f"at {time}"
    return f"{tracks.points[row]} {when}{_DOUBTS.get(Role(scene.roles[node]), '')}"
