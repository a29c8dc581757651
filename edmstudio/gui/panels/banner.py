"""The notice above the map: a stale result, a failed run, a word on an edit or an example."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QHBoxLayout

from edmstudio.gui.advice import naming_controls
from edmstudio.gui.running.runner import Job, Runner, State
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import close_button, push_button, restyle, text_label


class Banner(QFrame):
    run_wanted = Signal()

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._document, self._runner = document, runner
        self._offer: Callable[[], None] = self.run_wanted.emit
        self._failures: list[str] = []
        self._remarks: list[str] = []
        self.label = text_label()
        self.button = push_button("Solve again", lambda: self._offer())
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 4, 4, 4)
        row.addWidget(self.label, 1)
        row.addWidget(self.button)
        row.addWidget(close_button("Hide this notice", self.hide))
        self.hide()
        document.network_changed.connect(self._forget)
        document.remarked.connect(self._add_remark)
        document.result_changed.connect(self._follow)
        document.options_changed.connect(self._follow_options)
        document.floor_plan_changed.connect(self._follow_options)
        runner.queued.connect(self._forget)
        runner.job_ended.connect(self._follow)
        runner.job_failed.connect(self._add_failure)

    def say(
        self, text: str, tone: str, button: str = "", offer: Callable[[], None] | None = None
    ) -> None:
        self.label.setText(text)
        self.button.setText(button)
        self.button.setAccessibleName(button)
        self.button.setVisible(bool(button))
        self._offer = offer or self.run_wanted.emit
        restyle(self, "tone", tone)
        self.show()

    def _forget(self) -> None:
        self._failures.clear()
        self._remarks.clear()
        self.hide()

    def _add_remark(self, remark: str) -> None:
        self._remarks.append(remark)
        self._follow()

    def _add_failure(self, job: Job, message: str) -> None:
        self._failures.append(f"{job.label}: {naming_controls(message)}")
        self._follow()

    def _follow_options(self) -> None:
        if self._document.result is not None:
            self._follow()

    def _follow(self) -> None:
        document, idle = self._document, self._runner.state is State.IDLE
        if self._failures:
            self.say("\n".join(self._failures), "danger")
        elif idle and document.stale:
            text = " ".join(["This result is stale: the network has changed.", *self._remarks])
            self.say(text, "warning", "Solve again")
        elif idle and document.assumptions_changed:
            self.say("This result was found with other settings.", "warning", "Solve again")
        elif self._remarks:
            self.say(" ".join(self._remarks), "note")
        else:
            self.hide()
