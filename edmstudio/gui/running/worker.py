"""The thread that drives a solver. Pause, step and stop are just not asking for the next event."""

import threading
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QThread

from edmstudio.gui.running.recording import Recording, coalesce, in_pieces
from edmstudio.runtime.events import (
    Event,
    OracleStep,
    Progress,
    RefinementStep,
    Stage,
    Steps,
)

# The share of the speed control's delay that an event gets, where that is not all of it.
_DELAY_SHARES: dict[type, float] = {Progress: 0.0, OracleStep: 0.15, RefinementStep: 0.15, Stage: 2}
_MOST_WAITING = 64
# Compilers recurse deeply, and a thread's default stack is as small as 512 KiB on macOS.
_STACK_BYTES = 16 * 2**20


class Worker(QThread):
    """Leaves events in a mailbox that the window empties at its own pace, and never waits for it.

    It starts only once the thread `after` has ended, so that two never import or compile at once.
    """

    def __init__(self, steps: Callable[[], Steps[Any]], after: QThread | None = None) -> None:
        super().__init__()
        self.setStackSize(_STACK_BYTES)
        self.recording = Recording()
        self.outcome: Any = None
        self.error: Exception | None = None
        self.completed = False
        self._steps, self._after = steps, after
        self._control = threading.Condition()
        self._mailbox: list[Event] = []
        self._tidy_at = _MOST_WAITING
        self._delay = 0.0
        self._stopped = False
        self._allowance: int | None = None
        """How many more events may be shown before a pause; None while running freely."""

    def set_delay(self, seconds: float) -> None:
        with self._control:
            self._delay = seconds
            self._control.notify()

    def allow(self, events: int | None) -> None:
        """Pause after so many more events that have something to show. None: never."""
        with self._control:
            self._allowance = events
            self._control.notify()

    def stop(self) -> None:
        with self._control:
            self._stopped = True
            self._control.notify()

    def take_events(self) -> list[Event]:
        with self._control:
            events, self._mailbox, self._tidy_at = self._mailbox, [], _MOST_WAITING
        return coalesce(events)

    def run(self) -> None:
        if self._after is not None:
            self._after.wait()
            self._after = None
        if self._stopped:
            return
        try:
            steps = self._steps()
            try:
                while self._pass_on(next(steps)):
                    pass
            except StopIteration as end:
                self.outcome, self.completed = end.value, self._may_go_on()
            finally:
                steps.close()
        except Exception as error:
            self.error = error

    def _pass_on(self, event: Event) -> bool:
        """Post an event at the user's pace. False once the run is to stop."""
        self.recording.add(event)
        watched = self._delay > 0 or self._allowance is not None
        for piece in in_pieces(event) if watched else (event,):
            with self._control:
                if not self._may_go_on():
                    return False
                self._mailbox.append(piece)
                if len(self._mailbox) > self._tidy_at:
                    self._mailbox = coalesce(self._mailbox)
                    self._tidy_at = 2 * len(self._mailbox) + _MOST_WAITING
                if self._allowance is None:
                    if delay := self._delay * _DELAY_SHARES.get(type(piece), 1.0):
                        self._control.wait(delay)
                elif not isinstance(piece, Progress):
                    self._allowance -= 1
        return self._may_go_on()

    def _may_go_on(self) -> bool:
        """Sit out a pause."""
        with self._control:
            self._control.wait_for(lambda: self._stopped or self._allowance != 0)
            return not self._stopped
