"""Time the work of a generator, without the time in which it waits to be asked."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core.event import install_timer

from edmstudio.solvers.events import Outcome, Steps


class Clock:
    """Seconds by account. Compiling and loading kernels always goes to "load"."""

    def __init__(self, load: float = 0.0) -> None:
        self.seconds = {"load": load, "solve": 0.0, "quality": 0.0}
        self._account: str | None = None
        self._since = time.perf_counter()

    def switch(self, account: str | None) -> str | None:
        """Book the time from now on to `account`, and return the one that it replaces."""
        now, before = time.perf_counter(), self._account
        if before is not None:
            self.seconds[before] += now - self._since
        self._account, self._since = account, now
        return before

    def run(self, steps: Steps[Outcome]) -> Steps[Outcome]:
        """Pass `steps` on, booking its time to "solve" until it switches."""
        account: str | None = "solve"
        try:
            while True:
                self.switch(account)
                try:
                    with self._kernels_apart():
                        event = next(steps)
                except StopIteration as end:
                    return end.value
                finally:
                    account = self.switch(None)
                yield event
        finally:
            steps.close()

    @contextmanager
    def _kernels_apart(self) -> Iterator[None]:
        account = self._account or "solve"

        def rebook(seconds: float) -> None:
            self.seconds[account] -= seconds
            self.seconds["load"] += seconds

        with install_timer("numba:compiler_lock", rebook):
            yield
