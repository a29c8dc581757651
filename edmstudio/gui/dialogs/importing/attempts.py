"""One try at reading, on a thread of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event, Thread
from typing import Literal

from edmstudio.formats.reading.journal import Journal, Preview
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points


@dataclass(frozen=True)
class Import:
    """What is to be read, and how to read it with given options."""

    kind: Literal["measurements", "anchors", "heights", "delays", "positions"]
    sources: Sequence[Source]
    read: Callable[[ReadOptions, Journal], Network | Points]


class _Cancelled(Exception):
    pass


class Attempt:
    """Starts at once. The window polls it, so that its thread touches no Qt object."""

    def __init__(self, job: Import, options: ReadOptions) -> None:
        self.job, self.options = job, options
        self.journal = Journal(self._advance)
        self.done = 0.0
        self.value: Network | Points | None = None
        self.error: InputError | None = None
        self._fault: Exception | None = None
        self._cancelled = Event()
        self._thread = Thread(target=self._read, name="reading", daemon=True)
        self._thread.start()

    def _advance(self, done: float) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        self.done = max(self.done, done)

    def _read(self) -> None:
        try:
            self.value = self.job.read(self.options, self.journal)
        except _Cancelled:
            pass
        except InputError as error:
            self.error = error
        except MemoryError:
            self.error = InputError("there is not enough memory", "Close other programs.")
        except Exception as fault:
            self._fault = fault

    def cancel(self) -> None:
        self._cancelled.set()

    def has_ended(self, wait_seconds: float = 0) -> bool:
        """An unexpected error is raised here, on the window's thread, where it is reported."""
        self._thread.join(wait_seconds)
        if self._thread.is_alive():
            return False
        fault, self._fault = self._fault, None
        if fault:
            raise fault
        return True

    @property
    def previews(self) -> list[Preview]:
        return self.journal.previews
