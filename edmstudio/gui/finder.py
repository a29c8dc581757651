"""On macOS a file that is opened from Finder comes as an event, and not as an argument."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent


class FinderFiles(QObject):
    """Files that come together are opened together, as when they are dropped."""

    def __init__(self, application: QObject, open_paths: Callable[[list[Path]], object]) -> None:
        super().__init__(application)
        self._open, self._paths = open_paths, list[Path]()
        application.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return False
        self._paths.append(Path(event.file()))
        QTimer.singleShot(100, self, self._pass_on)
        return True

    def _pass_on(self) -> None:
        paths, self._paths = self._paths, []
        if paths:
            self._open(paths)
