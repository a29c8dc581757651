"""Start the window."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from edmstudio.gui.display import explain, has_display, without_abort

# A frame needs the interpreter's lock many times, and waits this long for it while a solver runs.
_SWITCH_SECONDS = 0.001


def main(argv: Sequence[str] = ()) -> int:
    """Open the window on the files named in `argv`, and return the exit status."""
    if not has_display():
        return explain("there is no display")
    try:
        from PySide6.QtCore import QTimer
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        return explain(str(error), libraries=True)
    application = QApplication.instance() or without_abort(lambda: QApplication(["edmstudio"]))
    application.setApplicationName("EDM Studio")
    QApplication.setDesktopFileName("edmstudio")

    from pyqtgraph.util.garbage_collector import GarbageCollector

    from edmstudio.gui.appearance import program_icon
    from edmstudio.gui.dialogs.unexpected import ErrorReporter
    from edmstudio.gui.finder import FinderFiles
    from edmstudio.gui.preferences import Preferences
    from edmstudio.gui.window import MainWindow

    QApplication.setWindowIcon(program_icon())
    window = MainWindow(Preferences())
    window.closing_patience = 1.0
    sys.excepthook = ErrorReporter(window).report
    sys.setswitchinterval(_SWITCH_SECONDS)
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    # Qt objects must die on this thread, so only this thread collects garbage. Modules never
    # become garbage, and freezing them keeps each collection short.
    collector = GarbageCollector(interval=0.5)
    gc.freeze()
    window.runner.warming_changed.connect(_freeze)
    if sys.platform == "darwin":
        FinderFiles(application, window.opening.open_paths)
    window.appear()
    QTimer.singleShot(50, window, lambda: window.begin([Path(name) for name in argv]))
    status = application.exec()
    collector.timer.stop()
    window.runner.shut_down()
    if not window.runner.wait(0):
        # A compiler cannot be interrupted. All is saved by now, and its cache stays whole.
        os._exit(status)
    return int(status)


def _freeze() -> None:
    gc.collect(1)
    gc.freeze()
