"""The strip under the map. It names the stage of a live run, and replays a finished one."""

from bisect import bisect_right
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QWidget

from edmstudio.gui.appearance import glyph
from edmstudio.gui.running.recording import Recording, coalesce, in_pieces
from edmstudio.gui.running.runner import Runner
from edmstudio.gui.state.document import Document
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.gui.widgets import Line, Slider, action_button
from edmstudio.runtime.events import Event, Groups, OracleStep, Positions, RefinementStep, Stage

_TICK_MILLISECONDS = 70
_MOST_TICKS = 170
_GROUP_FRAMES = 48


class Timeline(QFrame):
    """The slider's value is the number of events shown; one past the last stands for the result."""

    rewound = Signal()
    events_replayed = Signal(object)
    result_reached = Signal()

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self.setObjectName("timeline")
        self._document, self._runner, self._theme = document, runner, LIGHT
        self._recording: Recording | None = None
        self._events: list[Event] = []
        self._stages: list[int] = []
        self._stops: list[int] = []
        self._beginning = self._position = 0
        self._estimate: int | None = None
        """The position at which the first estimate is on show."""
        self._timer = QTimer(self, interval=_TICK_MILLISECONDS)
        self._timer.timeout.connect(self.advance)
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(4, 2, 8, 1)
        self._row.setSpacing(0)
        self._buttons: list[QWidget] = []
        title = self._title = QLabel("Replay", indent=6)
        title.setToolTip("The solver's steps in the run on show")
        title.setProperty("role", "muted")
        self._row.addWidget(title)
        self._row.addSpacing(4)
        self.back = self._add("Previous Stage", "back", "Ctrl+[", partial(self._skip, -1))
        self.play = self._add("Replay the Run", "run", "Ctrl+P", self._toggle)
        self.forward = self._add("Next Stage", "step", "Ctrl+]", partial(self._skip, 1))
        self.slider = Slider("Replay position")
        self.slider.setMaximumWidth(200)
        self.slider.valueChanged.connect(self._seek)
        self.slider.sliderPressed.connect(partial(self._set_playing, False))
        self.caption = Line()
        self._row.addSpacing(4)
        self._row.addWidget(self.slider, 1)
        self._row.addSpacing(10)
        self._row.addWidget(self.caption, 3)
        document.result_changed.connect(self._load)
        runner.job_started.connect(self._load)
        runner.job_ended.connect(self._load)
        runner.events_arrived.connect(self._name_stage)
        self._load()

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._set_playing(self._timer.isActive())

    def offer(self, skip: QAction) -> None:
        """Its button takes the place of the replay's controls while a run is watched."""
        button, controls = action_button(skip), [self._title, self.slider, *self._buttons]
        button.setIconSize(QSize(16, 16))
        self._row.insertWidget(0, button)

        def follow() -> None:
            for control in controls:
                control.setVisible(not skip.isEnabled())
            button.setVisible(skip.isEnabled())

        skip.enabledChanged.connect(follow)
        follow()

    def _add(self, text: str, icon: str, keys: str, slot: Callable[[], None]) -> QAction:
        action = QAction(text, self, toolTip=f"{text.capitalize()} ({keys})")
        action.setShortcut(keys)
        action.setProperty("glyph", icon)
        action.triggered.connect(lambda: slot())
        button = action_button(action)
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        button.setIconSize(QSize(16, 16))
        self._row.addWidget(button)
        self._buttons.append(button)
        return action

    def _load(self) -> None:
        document, job = self._document, self._runner.job
        replayable = document.shown is not None and not document.stale and job is None
        recording = document.shown.recording if document.shown and replayable else None
        self._set_playing(False)
        if recording is not self._recording:
            self._recording = recording
            self._index(recording.events() if recording else [])
        self._position = len(self._events) + 1 if self._events else 0
        self.slider.blockSignals(True)
        self.slider.setRange(min(self._beginning, self._position), self._position)
        self.slider.setValue(self._position)
        self.slider.blockSignals(False)
        for control in (self.back, self.play, self.forward, self.slider):
            control.setEnabled(bool(self._events))
        self.caption.setText(f"{job.label}: starting…" if job else self._at_rest())

    def _index(self, events: list[Event]) -> None:
        pieces = _GROUP_FRAMES // max(1, sum(isinstance(event, Groups) for event in events))
        self._events = [piece for event in events for piece in in_pieces(event, pieces)]
        numbered = list(enumerate(self._events, 1))
        self._stages = [count for count, event in numbered if isinstance(event, Stage)]
        layouts = (count for count, event in numbered if isinstance(event, Positions))
        self._beginning = next(layouts, 0)  # Before the first layout there is nothing to draw.
        self._estimate = next((count for count, event in numbered if _is_estimate(event)), None)
        minor = OracleStep | RefinementStep
        self._stops = [count for count, event in numbered if not isinstance(event, minor)]

    def _at_rest(self) -> str:
        shown = self._document.shown
        if shown is None:
            return "Each run can be replayed here."
        if self._document.stale:
            return f"{shown.label}, before the last edits."
        return f"{shown.label}: {shown.result.verdict}"

    def _name_stage(self, events: list[Event]) -> None:
        if stages := [event for event in events if isinstance(event, Stage)]:
            self.caption.setText(": ".join(filter(None, [stages[-1].name, stages[-1].caption])))

    def _seek(self, position: int) -> None:
        shown, self._position = self._position, position
        if position < shown:
            self.rewound.emit()
            shown = 0
        self.events_replayed.emit(coalesce(self._events[shown:position]))
        self._name_stage(self._events[:position])
        if position == self._estimate:
            self.caption.setText("First estimate, before refinement.")
        if position > len(self._events):
            self._set_playing(False)
            self.caption.setText(self._at_rest())
            self.result_reached.emit()

    def _toggle(self) -> None:
        playing = not self._timer.isActive()
        if playing and self._position > len(self._events):
            self.slider.setValue(self._beginning)
        self._set_playing(playing)

    def _set_playing(self, playing: bool) -> None:
        self._timer.start() if playing else self._timer.stop()
        self.play.setProperty("glyph", "pause" if playing else "run")
        self.play.setIcon(glyph(self.play.property("glyph"), self._theme))

    def advance(self) -> None:
        """Play on by one tick, and come to rest at the first estimate."""
        stop = bisect_right(self._stops, self._position) + len(self._stops) // _MOST_TICKS
        position = self._stops[stop] if stop < len(self._stops) else len(self._events) + 1
        if self._estimate is not None and self._position < self._estimate <= position:
            position = self._estimate
            self._set_playing(False)
        self.slider.setValue(position)

    def _skip(self, direction: int) -> None:
        """Go to the end of the stage before or after, or to the first estimate."""
        self._set_playing(False)
        ends = [
            0,
            self._estimate or 0,
            *(count - 1 for count in self._stages),
            len(self._events) + 1,
        ]
        beyond = [end for end in ends if (end - self._position) * direction > 0]
        if beyond:
            self.slider.setValue(min(beyond) if direction > 0 else max(beyond))


def _is_estimate(event: Event) -> bool:
    return isinstance(event, Positions) and event.kind == "estimate"
