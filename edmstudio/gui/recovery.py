"""Keep a copy of unsaved work, so that it can be offered again after a crash."""

import contextlib
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from edmstudio.formats.project import SUFFIX, Project, save_project
from edmstudio.gui.state.document import Document
from edmstudio.network.errors import InputError

_SOONEST_MILLISECONDS = 2000
_READINGS_A_MILLISECOND = 50


class Recovery(QObject):
    """Each window holds a lock on its copy. A copy whose lock is free was left by a crash."""

    def __init__(self, document: Document, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._folder = document, folder
        self._path = folder / f"{uuid.uuid4().hex}{SUFFIX}"
        self._lock = _lock_for(self._path)
        self._writer = ThreadPoolExecutor(1, "recovery")
        self._writing: Future[None] | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.write_copy)
        document.saved_changed.connect(self._schedule)

    def abandoned(self) -> list[Path]:
        """The copies of windows that are gone, newest first."""
        found = []
        with contextlib.suppress(OSError):
            for path in self._folder.glob(f"*{SUFFIX}"):
                lock = _lock_for(path)
                if path != self._path and lock.tryLock(0):
                    lock.unlock()
                    found.append((path.stat().st_mtime, path))
        return [path for _, path in sorted(found, reverse=True)]

    def adopt(self, path: Path) -> None:
        """Make an abandoned copy this window's own, so that the work is never without one."""
        self._writing = self._writer.submit(self._take_over, path)

    def write_copy(self) -> None:
        if self._writing is not None and not self._writing.done():
            self._timer.start()
        elif self._document.unsaved and not self._document.is_empty:
            self._writing = self._writer.submit(self._write, self._document.project())

    def shut_down(self) -> None:
        """The window closes in good order: its copy is no longer needed."""
        self._document.saved_changed.disconnect(self._schedule)
        self._timer.stop()
        self._writer.shutdown(cancel_futures=True)
        discard(self._path)
        self._lock.unlock()

    def _schedule(self) -> None:
        document = self._document
        if not document.unsaved or document.is_empty:
            self._timer.stop()
            if self._writing is not None:
                self._writer.submit(discard, self._path)
                self._writing = None
        elif not self._timer.isActive():
            readings = len(document.project().network.distances) * (1 + len(document.runs))
            self._timer.start(_SOONEST_MILLISECONDS + readings // _READINGS_A_MILLISECOND)

    def _write(self, project: Project) -> None:
        with contextlib.suppress(OSError, InputError):
            self._folder.mkdir(parents=True, exist_ok=True)
            if self._lock.isLocked() or self._lock.tryLock(0):
                save_project(project, self._path)

    def _take_over(self, path: Path) -> None:
        with contextlib.suppress(OSError):
            if self._lock.isLocked() or self._lock.tryLock(0):
                path.replace(self._path)


def discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink(missing_ok=True)


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(f"{path}.lock")
    lock.setStaleLockTime(0)  # Stale only once its process is gone, however old it is.
    return lock
