"""Call a slow function off the window's thread, while the window keeps painting."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from PySide6.QtCore import QCoreApplication, QEventLoop, Qt
from PySide6.QtWidgets import QProgressDialog, QWidget

Value = TypeVar("Value")

_UNNOTICED_SECONDS = 0.1
_PATIENCE_ROUNDS = 20


def run_task(parent: QWidget | None, label: str, function: Callable[[], Value]) -> Value:
    """Return what `function` returns, or raise what it raises.

    Clicks and keys wait meanwhile, so the user cannot change what the function works on.
    """
    with ThreadPoolExecutor(1, "task") as pool:
        future = pool.submit(function)
        if wait([future], _UNNOTICED_SECONDS).done:
            return future.result()
        dialog = QProgressDialog(label, "", 0, 0, parent)
        dialog.setCancelButton(None)
        dialog.setWindowTitle("EDM Studio")
        dialog.setWindowModality(Qt.WindowModality.WindowModal)
        dialog.setWindowFlag(Qt.WindowType.WindowCloseButtonHint, False)
        rounds = 0
        while not wait([future], 0.015).done:
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            rounds += 1
            if rounds == _PATIENCE_ROUNDS:
                dialog.show()
        dialog.reset()
        dialog.deleteLater()
        return future.result()
