"""Measures between two selected points. On a large network that takes seconds, so on a thread."""

from concurrent.futures import Future, ThreadPoolExecutor

from PySide6.QtCore import QObject, QTimer, Signal

from edmstudio.gui.state.document import Document
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.ruler import Between, between

_LOOK_MILLISECONDS = 15


class Ruler(QObject):
    """Only the latest pair is worked out: those that the user has passed over are dropped."""

    measured = Signal(object, object)
    """A result, and the `Between` of the two points that are selected in it."""

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._pool = ThreadPoolExecutor(1, "ruler")
        self._asked: tuple[Result, int, int] | None = None
        self._answer: Future[Between] | None = None
        # The thread is polled, since it must not touch a window that may have closed.
        self._timer = QTimer(self, interval=_LOOK_MILLISECONDS)
        self._timer.timeout.connect(self._look)
        document.selection_changed.connect(self._ask)
        document.result_changed.connect(self._ask)

    def shut_down(self) -> None:
        self._document.selection_changed.disconnect(self._ask)
        self._document.result_changed.disconnect(self._ask)
        self._timer.stop()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _ask(self) -> None:
        result, nodes = self._document.result, self._document.selection.nodes.tolist()
        asked = (result, nodes[0], nodes[1]) if result and len(nodes) == 2 else None
        if asked == self._asked:
            return
        if self._answer is not None:
            self._answer.cancel()
        self._asked, self._answer = asked, asked and self._pool.submit(between, *asked)
        self._timer.start() if asked else self._timer.stop()

    def _look(self) -> None:
        assert self._asked and self._answer
        if self._answer.done():
            self._timer.stop()
            self.measured.emit(self._asked[0], self._answer.result())
