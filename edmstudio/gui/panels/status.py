"""The status bar: the tables' buttons, what is going on, and the figures of the run on show."""

import math
import time

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QProgressBar, QStatusBar

from edmstudio.gui.running.runner import Runner, State
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import Line, action_button
from edmstudio.gui.wording import error_to_truth, rms_words
from edmstudio.pipeline.phrases import counted, pair_name, quantity
from edmstudio.runtime.events import Event, Groups, Progress, RefinementStep, Stage

_WARMING = "Preparing the solver in the background. The very first time, that takes a minute."
_RULER = " · Ctrl+click a second point for their distance"
_MESSAGE_MILLISECONDS = 8000


class StatusBar(QStatusBar):
    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(sizeGripEnabled=False)
        self._document, self._runner = document, runner
        self._stage, self._message = "", ""
        self._began, self._residual = 0.0, math.nan
        self.activity, self.figures = Line(role="muted"), QLabel()
        self.activity.setAccessibleName("Status")
        self.figures.setContentsMargins(6, 0, 6, 0)
        self.progress = QProgressBar(textVisible=False, maximum=100)
        self.progress.setObjectName("progress")
        self.progress.setAccessibleName("Progress of the stage")
        self.progress.setFixedWidth(110)
        self.addPermanentWidget(self.activity, 1)
        self.addPermanentWidget(self.progress)
        self.addPermanentWidget(self.figures)
        self._clock = QTimer(self, interval=250)
        self._clock.timeout.connect(self._refresh)
        self._expiry = QTimer(self, singleShot=True, interval=_MESSAGE_MILLISECONDS)
        self._expiry.timeout.connect(lambda: self.say(""))
        for signal in (runner.state_changed, runner.warming_changed, document.result_changed):
            signal.connect(self._refresh)
        document.selection_changed.connect(lambda: self.say(""))
        runner.job_started.connect(self._begin)
        runner.events_arrived.connect(self._take)
        self._refresh()

    def offer(self, *tables: QAction) -> None:
        for place, action in enumerate(tables):
            button = action_button(action)
            button.setIconSize(QSize(15, 15))
            self.insertPermanentWidget(place, button)

    def say(self, message: str) -> None:
        """Show a message for a few seconds."""
        self._message = message
        self._expiry.start() if message else self._expiry.stop()
        self._refresh()

    def _begin(self) -> None:
        self._stage, self._began, self._residual = "Starting", time.perf_counter(), math.nan
        self.progress.setValue(0)
        self.say("")

    def _take(self, events: list[Event]) -> None:
        fraction = self.progress.value() / 100
        for event in events:
            if isinstance(event, Stage):
                self._stage, fraction = event.name, 0.0
            elif isinstance(event, Progress | Groups) and event.fraction is not None:
                fraction = event.fraction
            elif isinstance(event, RefinementStep):
                self._residual = event.rms_residual
        self.progress.setValue(round(100 * min(max(fraction, 0.0), 1.0)))
        self._refresh()

    def _refresh(self) -> None:
        runner = self._runner
        running = runner.state is State.RUNNING
        if running != self._clock.isActive():
            self._clock.start() if running else self._clock.stop()
        self.progress.setVisible(runner.job is not None and self.progress.value() > 0)
        if runner.job is None:
            warming = _WARMING if runner.warming else ""
            self.activity.setText(self._message or self._selected() or warming)
            self.figures.setText(" · ".join(self._result_figures()))
            return
        parts = [runner.job.label, self._stage if running else f"Paused: {self._stage}"]
        if runner.waiting:
            parts.append(f"{counted(len(runner.waiting), 'run')} to follow")
        if runner.warming and running and time.perf_counter() - self._began > 2:
            parts.append("the very first run takes longer, since it compiles the solver")
        self.activity.setText((running and self._message) or " · ".join(parts))
        figures = [f"{time.perf_counter() - self._began:.0f} s"] if running else []
        if math.isfinite(self._residual):
            figures.insert(0, f"Misses by {quantity(self._residual, runner.job.network.unit)}")
        self.figures.setText(" · ".join(figures))

    def _selected(self) -> str:
        network, selection = self._document.network, self._document.selection
        if network is None:
            return ""
        nodes, readings = selection.nodes, selection.readings
        parts = []
        if len(nodes):
            parts.append(network.ids[nodes[0]] if len(nodes) == 1 else counted(len(nodes), "point"))
        if len(readings) == 1:
            parts.append(pair_name(network, *network.pairs[readings[0]]))
        elif len(readings):
            parts.append(counted(len(readings), "measurement"))
        hint = _RULER if len(nodes) == 1 and self._document.result else ""
        return f"Selected: {' and '.join(parts)}{hint}" if parts else ""

    def _result_figures(self) -> list[str]:
        document, run = self._document, self._document.shown
        if run is None:
            return []
        unit = run.result.network.unit
        figures = ["Stale"] if document.stale else []
        if math.isfinite(run.result.rms_residual):
            figures.append(rms_words(run.result))
        if (known := run.comparison(document.truth)) and math.isfinite(known.rmsd):
            figures.append(f"RMSD {error_to_truth(known.rmsd, unit, document.radio_range)}")
        return [*figures, f"{run.seconds:.2f} s"]
