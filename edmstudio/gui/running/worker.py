"""The thread that drives a solver. Pace, pause and stop are just not asking for the next event."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from PySide6.QtCore import QThread

from edmstudio.gui.running.pace import Pace, WallClock
from edmstudio.gui.running.recording import Recording, coalesce, in_pieces
from edmstudio.runtime.course import Course
from edmstudio.runtime.events import Event, Progress, Stage, Steps

_MOST_WAITING = 64
_UNNOTICED_SECONDS = 1e-3
"""No wait is shorter: a system's timer would make far more of it."""
# Compilers recurse deeply, and a thread's default stack is as small as 512 KiB on macOS.
_STACK_BYTES = 16 * 2**20


class Worker(QThread):
    """Leaves events in a mailbox that the window empties at its own pace, and never waits for it.

    In a watched run the solver works out its next event while the last is on show, and is then
    held until that one has had its time.
    It starts only once the thread `after` has ended, so that two never import or compile at once.
    """

    def __init__(
        self,
        steps: Callable[[], Steps[Any]],
        after: QThread | None = None,
        clock: WallClock | None = None,
    ) -> None:
        super().__init__()
        self.setStackSize(_STACK_BYTES)
        self.recording, self.course = Recording(), Course()
        self.pace = Pace()
        self.outcome: Any = None
        self.error: Exception | None = None
        self.completed = False
        self._steps, self._after = steps, after
        self._control = threading.Condition()
        self._mailbox: list[Event] = []
        self._tidy_at = _MOST_WAITING
        self._stopped = False
        self._allowance: int | None = None
        """How many more events may be shown before a pause; None while running freely."""
        self._clock, self._stretch = clock or WallClock(), 0.0
        self._read_at = self._clock.now()
        self._event_left = self._stage_left = 0.0
        """The seconds that the last event and its stage are still owed, at a stretch of 1."""

    def set_stretch(self, stretch: float) -> None:
        """Make the times of a watched run so many times as long. 0 is full speed."""
        with self._changing():
            self._stretch = stretch

    def allow(self, events: int | None) -> None:
        """Pause after so many more events that have something to show. None: never."""
        with self._changing():
            self._allowance = events

    def stop(self) -> None:
        with self._changing():
            self._stopped = True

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
                self.outcome, self.completed = end.value, self._hold(stage=True)
            finally:
                steps.close()
        except Exception as error:
            self.error = error

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._control:
            self._count_down()
            yield
            self._control.notify()

    def _pass_on(self, event: Event) -> bool:
        """Post an event at the user's pace. False once the run is to stop."""
        self.recording.add(event)
        self.course.add(event)
        watched = self._stretch > 0 or self._allowance is not None
        pieces = list(in_pieces(event)) if watched else [event]
        seconds = self.pace.seconds(event) / len(pieces)
        is_shown, is_stage = not isinstance(event, Progress), isinstance(event, Stage)
        for piece in pieces:
            with self._control:
                if not self._hold(event=is_shown, stage=is_stage):
                    return False
                self._post(piece)
                self._event_left += seconds
                if is_stage:
                    self._stage_left = self.pace.stage_seconds
                if self._allowance is not None:
                    self._allowance -= is_shown
        return self._hold(event=False)

    def _post(self, event: Event) -> None:
        self._mailbox.append(event)
        if len(self._mailbox) > self._tidy_at:
            self._mailbox = coalesce(self._mailbox)
            self._tidy_at = 2 * len(self._mailbox) + _MOST_WAITING

    def _hold(self, *, event: bool = True, stage: bool = False) -> bool:
        """Sit out a pause, and the time of the last `event` and its `stage`. False if stopped."""
        with self._control:
            while not self._stopped:
                self._count_down()
                owed = self._stretch * max(self._event_left * event, self._stage_left * stage)
                if self._allowance == 0:
                    self._control.wait()
                elif owed > _UNNOTICED_SECONDS:
                    self._clock.wait(self._control, owed)
                else:
                    return True
            return False

    def _count_down(self) -> None:
        """Nothing is owed at full speed, nor after a pause."""
        before, self._read_at = self._read_at, self._clock.now()
        if self._stretch > 0 and self._allowance is None:
            passed = (self._read_at - before) / self._stretch
            self._event_left = max(self._event_left - passed, 0.0)
            self._stage_left = max(self._stage_left - passed, 0.0)
        else:
            self._event_left = self._stage_left = 0.0
