"""Time the work of a generator, without the time in which it waits to be asked."""

import threading
import time
from contextlib import closing

from numba.core.event import Listener, install_listener

from edmstudio.runtime.events import Outcome, Steps


class Clock(Listener):
    """Seconds by account. Compiling and loading kernels, which numba reports, goes to "load"."""

    def __init__(self, load: float = 0.0) -> None:
        self.seconds = {"load": load, "solve": 0.0, "quality": 0.0}
        self._account, self._running, self._compiling = "solve", False, 0
        self._since, self._lock = time.perf_counter(), threading.Lock()

    def switch(self, account: str) -> None:
        """Book the time from now on to `account`."""
        self._book()
        self._account = account

    def run(self, steps: Steps[Outcome]) -> Steps[Outcome]:
        """Pass `steps` on, booking its time to "solve" until it switches."""
        with install_listener("numba:compiler_lock", self), closing(steps):
            while True:
                self._book(running=True)
                try:
                    event = next(steps)
                except StopIteration as end:
                    return end.value
                finally:
                    self._book(running=False)
                yield event

    def on_start(self, event: object) -> None:
        self._book(compiling=1)

    def on_end(self, event: object) -> None:
        self._book(compiling=-1)

    def _book(self, running: bool | None = None, compiling: int = 0) -> None:
        with self._lock:
            now = time.perf_counter()
            if self._running:
                self.seconds["load" if self._compiling else self._account] += now - self._since
            self._since, self._compiling = now, max(self._compiling + compiling, 0)
            self._running = self._running if running is None else running
