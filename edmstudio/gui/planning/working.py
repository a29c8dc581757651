"""Forecasts and proposals, off the window's thread. The window polls, as for reading a file."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from threading import Event

from PySide6.QtCore import QObject, QTimer, Signal

from edmstudio.formats.plans.forecasting import forecast_of, reach_tolerance
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.network.errors import InputError
from edmstudio.pipeline.result import Result
from edmstudio.runtime.events import Progress

_POLL_MILLISECONDS = 10
_UNNOTICED_SECONDS = 0.08
"""So long an edit waits for its forecast, so that points and ellipses move in one frame."""


def _forecast(plan: SurveyPlan, quick: bool) -> Result | InputError:
    try:
        return forecast_of(plan, quick)
    except InputError as error:
        return error


class Forecaster(QObject):
    """Gives the quick forecast of the latest plan, and then the full one."""

    arrived = Signal(object, object, bool)
    """The plan, which may no longer be the latest; its result or an error; whether it is final."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(2, "forecast")
        self._wanted: dict[bool, SurveyPlan] = {}
        self._running: dict[bool, tuple[SurveyPlan, Future[Result | InputError]]] = {}
        """Both by whether the forecast is the quick one."""
        self._timer = QTimer(self, interval=_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    def ask(self, plan: SurveyPlan, only_quick: bool) -> None:
        """A quick forecast that takes no time to speak of has arrived when this returns."""
        self._wanted = {True: plan} if only_quick else {True: plan, False: plan}
        if self._start(True):
            wait([self._running[True][1]], _UNNOTICED_SECONDS)
        self._timer.start()
        self._poll()

    def shut_down(self) -> None:
        self._timer.stop()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _start(self, quick: bool) -> bool:
        if quick in self._running or quick not in self._wanted:
            return False
        plan = self._wanted.pop(quick)
        self._running[quick] = plan, self._pool.submit(_forecast, plan, quick)
        return True

    def _poll(self) -> None:
        for quick, (plan, future) in list(self._running.items()):
            if future.done():
                del self._running[quick]
                self.arrived.emit(plan, future.result(), not quick)
        if not self._start(True) and True not in self._running:
            self._start(False)
        if not self._running:
            self._timer.stop()


class Proposer(QObject):
    """Looks for the links that reach a plan's tolerance, until it is stopped."""

    state_changed = Signal()
    found = Signal(object, object)
    """The plan with its proposal, and its forecast."""
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.done = 0.0
        self._pool = ThreadPoolExecutor(1, "proposal")
        self._future: Future[tuple[SurveyPlan, Result] | None] | None = None
        self._stopped = Event()
        self._timer = QTimer(self, interval=5 * _POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    @property
    def is_running(self) -> bool:
        return self._future is not None

    def start(self, plan: SurveyPlan) -> None:
        self.stop()
        self.done, self._stopped = 0.0, Event()
        self._future = self._pool.submit(self._search, plan, self._stopped)
        self._timer.start()
        self.state_changed.emit()

    def stop(self) -> None:
        if self.is_running:
            self._stopped.set()
            self._timer.stop()
            self._future = None
            self.state_changed.emit()

    def shut_down(self) -> None:
        self.stop()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _search(self, plan: SurveyPlan, stopped: Event) -> tuple[SurveyPlan, Result] | None:
        with closing(reach_tolerance(plan)) as steps:
            while not stopped.is_set():
                try:
                    event = next(steps)
                except StopIteration as end:
                    return end.value
                if isinstance(event, Progress) and event.fraction is not None:
                    self.done = event.fraction
        return None

    def _poll(self) -> None:
        if (future := self._future) is None or not future.done():
            self.state_changed.emit()
            return
        self.stop()
        try:
            outcome = future.result()
        except InputError as error:
            self.failed.emit(error)
        else:
            assert outcome is not None
            self.found.emit(*outcome)
