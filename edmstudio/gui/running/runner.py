"""Runs jobs one after another on a worker, and hands their events and results to the window."""

import time
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

from PySide6.QtCore import QDeadlineTimer, QObject, QThread, QTimer, Signal

from edmstudio.formats.renumbering import carried_layout
from edmstudio.gui.running.pace import Pace, WallClock
from edmstudio.gui.running.worker import Worker
from edmstudio.gui.state.document import Document
from edmstudio.gui.state.kept_run import KeptRun
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Progress, Steps
from edmstudio.search.methods import method_label
from edmstudio.starts.outcomes import SolverError

_FRAME_MILLISECONDS = 40
_FIRST_FRAME_MILLISECONDS = 200
"""At full speed. Frames of a shorter run would only flicker, and cost as much as the run."""


class State(Enum):
    IDLE = auto()
    RUNNING = auto()
    PAUSED = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class _Followed(Progress):
    """The job's moving points are taken apart, and the events from here on are numbered so."""

    network: Network


@dataclass(frozen=True, eq=False)
class Job:
    network: Network
    options: Options
    after: Result | None = None
    """An earlier result, from whose layout to go on."""
    frontier: bool = False
    """Trace the frontier, rather than solve."""

    title: str = ""
    """In place of the method's name."""

    @property
    def label(self) -> str:
        return "Trace frontier" if self.frontier else self.title or method_label(self.options)

    def steps(self) -> Steps[Any]:
        from edmstudio.pipeline.run import follow, stream, stream_frontier

        if self.frontier:
            return (yield from stream_frontier(self.network, self.options))
        network = follow(self.network, self.options)
        if network is not self.network:
            yield _Followed(network=network)
        start = carried_layout(self.after, network) if self.after else None
        return (yield from stream(network, self.options, start=start))


def _warm_up() -> Steps[None]:
    from edmstudio.pipeline.warmup import warm_up

    return warm_up()


def _sketch(network: Network, dim: int | None) -> Steps[Array]:
    from edmstudio.pipeline.run import preview

    yield Progress()
    return preview(network, dim)


class Runner(QObject):
    """A stopped worker is let go at once and ends in its own time, since a compiler cannot be
    interrupted. Nothing that it still produces is looked at."""

    state_changed = Signal()
    queued = Signal()
    """New jobs have taken the place of any earlier ones."""
    job_started = Signal(object)
    followed = Signal(object)
    """The job's network with its moving points taken apart, by whose numbers its events go."""
    events_arrived = Signal(object)
    job_ended = Signal(object, bool)
    """The job, and whether it ran to its end. A result is in the document by then."""
    job_failed = Signal(object, str)
    warming_changed = Signal()
    sketched = Signal(object)
    """A rough layout of the document's network, to draw until it is solved."""

    def __init__(self, document: Document, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.state = State.IDLE
        self.job: Job | None = None
        self.waiting: list[Job] = []
        self.warming = False
        """Whether the kernels are yet to be compiled or loaded."""
        self.clock = WallClock()
        self.stretch = 0.0
        """The factor on the times of a watched run; 0 at full speed."""
        self._document = document
        self._worker: Worker | None = None
        self._warmer: Worker | None = None
        self._sketcher: Worker | None = None
        self._threads: list[Worker] = []
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._deliver)
        document.opened.connect(self.stop)
        document.network_changed.connect(self._take_network)
        document.regrouped.connect(self._take_regrouped)

    @property
    def is_watched(self) -> bool:
        """Whether the solver waits for the eye, so that drawing takes no time from it."""
        return self.stretch > 0 or self.state is not State.RUNNING

    def warm_up(self) -> None:
        """Compile the kernels in the background. A run goes first, and this goes on after it."""
        self.warming = True
        self.warming_changed.emit()
        if self.state is State.IDLE and self._warmer is None and self._sketcher is None:
            self._warmer = self._new_worker(_warm_up)
            self._warmer.start(QThread.Priority.LowPriority)

    def start(self, jobs: list[Job], *, stepping: bool = False) -> None:
        self.stop()
        self.waiting = list(jobs)
        self.queued.emit()
        self._start_next(State.PAUSED if stepping else State.RUNNING)

    def pause(self) -> None:
        self._allow(0, State.PAUSED)

    def step(self) -> None:
        self._allow(1, State.PAUSED)

    def resume(self) -> None:
        self._allow(None, State.RUNNING)

    def stop(self) -> None:
        self.waiting = []
        if self._worker is not None:
            self._worker.stop()
            self._end(completed=False)

    def set_stretch(self, stretch: float) -> None:
        self.stretch = stretch
        if self._worker is not None:
            self._worker.set_stretch(stretch)

    def shut_down(self) -> None:
        """Stop everything. A thread that is inside a long step ends only after it."""
        self.warming = False
        self.stop()
        self._drop_chores()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether every thread has ended within this time. None: wait for as long as it takes."""
        forever = QDeadlineTimer(QDeadlineTimer.ForeverConstant.Forever)
        deadline = forever if seconds is None else QDeadlineTimer(round(1000 * seconds))
        return all(thread.wait(deadline) for thread in self._threads)

    def _take_network(self) -> None:
        """A run on the network as it was has lost its meaning."""
        self.stop()
        self._drop_chores()
        document = self._document
        if document.network is not None and len(document.network.distances) and not document.result:
            self._sketcher = self._new_worker(partial(_sketch, document.network, document.dim))
            self._sketcher.start()
        elif self.warming:
            self.warm_up()

    def _take_regrouped(self) -> None:
        """A sketch goes by the old numbers. A run has its own, and goes on."""
        if self.job is None:
            self._take_network()

    def _drop_chores(self) -> None:
        for worker in (self._warmer, self._sketcher):
            if worker is not None:
                worker.stop()
        self._warmer = self._sketcher = None

    def _new_worker(self, steps: Any) -> Worker:
        worker = Worker(steps, self._threads[-1] if self._threads else None, self.clock)
        worker.finished.connect(self._collect)
        self._threads.append(worker)
        return worker

    def _start_next(self, state: State) -> None:
        self._drop_chores()
        self.job = self.waiting.pop(0)
        self._worker = self._new_worker(self.job.steps)
        self._worker.pace = Pace(is_search=self.job.options.method == "auto")
        self._worker.set_stretch(self.stretch)
        self._allow(1 if state is State.PAUSED else None, state)
        self.job_started.emit(self.job)
        self._worker.start()
        self._timer.start(_FRAME_MILLISECONDS if self.is_watched else _FIRST_FRAME_MILLISECONDS)

    def _allow(self, events: int | None, state: State) -> None:
        if self._worker is not None:
            self._worker.allow(events)
            self.state = state
            self.state_changed.emit()

    def _deliver(self) -> None:
        """Pass on what has arrived. The longer that takes, the longer until the next time."""
        began = time.perf_counter()
        if self._worker is not None and (events := self._worker.take_events()):
            for event in events:
                if isinstance(event, _Followed):
                    self.followed.emit(event.network)
            self.events_arrived.emit(events)
        if self._worker is not None:
            rest = 1000 * (time.perf_counter() - began) * (1 if self.is_watched else 10)
            self._timer.start(int(min(max(_FRAME_MILLISECONDS, rest), 1000)))

    def _collect(self) -> None:
        """A thread has ended. What spoils a chore spoils a run too, and is reported there."""
        ended = self.sender()
        if not isinstance(ended, Worker) or ended not in self._threads:
            return
        ended.wait()
        self._threads.remove(ended)
        if ended is self._warmer:
            self._warmer, self.warming = None, False
            self.warming_changed.emit()
        elif ended is self._sketcher:
            self._sketcher = None
            if ended.completed:
                self.sketched.emit(ended.outcome)
            if self.warming:
                self.warm_up()
        elif ended is self._worker:
            self._finish(ended)

    def _finish(self, worker: Worker) -> None:
        job, error = self.job, worker.error
        assert job is not None
        self._deliver()
        if worker.completed and not job.frontier:
            number = 1 + max((_number(run.label) for run in self._document.runs), default=0)
            label = f"{number}. {job.label}"
            self._document.add_run(KeptRun(label, worker.outcome, worker.recording, worker.course))
        self._end(worker.completed)
        if isinstance(error, InputError | SolverError):
            self.job_failed.emit(job, str(error))
        elif isinstance(error, MemoryError):
            self.job_failed.emit(job, "There is not enough memory for this network.")
        elif error is not None:
            raise error

    def _end(self, completed: bool) -> None:
        job, state = self.job, self.state
        self._timer.stop()
        self._worker = self.job = None
        self.state = state if self.waiting else State.IDLE
        self.job_ended.emit(job, completed)
        if self.waiting:
            self._start_next(state)
            return
        self.state_changed.emit()
        if self.warming:
            self.warm_up()


def _number(label: str) -> int:
    head = label.partition(".")[0]
    return int(head) if head.isdecimal() else 0
