"""An error that nobody foresaw is shown with its details, and the program goes on."""

import platform
import sys
import traceback
from importlib import metadata
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal, qVersion
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPlainTextEdit, QVBoxLayout, QWidget

from edmstudio.gui.widgets import push_button, text_label


def describe_installation() -> str:
    try:
        version = metadata.version("edmstudio")
    except metadata.PackageNotFoundError:
        version = "(not installed)"
    python, system = platform.python_version(), platform.platform()
    return f"EDM Studio {version}, Python {python}, Qt {qVersion()}, {system}"


class ErrorDialog(QDialog):
    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        self.details = QPlainTextEdit(describe_installation(), readOnly=True)
        self.details.setAccessibleName("Details of the error")
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        copy = push_button("Copy details", self._copy)
        buttons.addButton(copy, QDialogButtonBox.ButtonRole.ActionRole)
        column = QVBoxLayout(self)
        column.addWidget(text_label("Something went wrong inside EDM Studio.", "heading"))
        advice = "Your work is still open. Save it, and include these details if you report this."
        column.addWidget(text_label(advice))
        column.addWidget(self.details)
        column.addWidget(buttons)
        self.resize(680, 400)

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self.details.toPlainText())


class ErrorReporter(QObject):
    """Its `report` serves as `sys.excepthook`, on any thread. One error is shown only once."""

    _raised = Signal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._dialog: ErrorDialog | None = None
        self._raised.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def report(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        if sys.stderr is not None:
            sys.stderr.write(details)
        self._raised.emit(details)

    def _show(self, details: str) -> None:
        if self._dialog is None:
            self._dialog = ErrorDialog(self._window)
        if details not in self._dialog.details.toPlainText():
            self._dialog.details.appendPlainText(f"\n{details}")
        self._dialog.open()
