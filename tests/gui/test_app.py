"""Starting the program, each time in a process of its own."""

import os
import subprocess
import sys

import pytest
from PySide6.QtCore import QObject
from PySide6.QtGui import QFileOpenEvent, QGuiApplication

from edmstudio.gui.dialogs.unexpected import ErrorDialog, ErrorReporter
from edmstudio.gui.finder import FinderFiles
from tests.gui.sites import site_network, write_csv

START = "import sys; from edmstudio.gui.app import main; sys.exit(main(sys.argv[1:]))"
LOOK_AND_LEAVE = """
import sys, threading, time
from edmstudio.gui.running import runner
from edmstudio.gui.window import MainWindow
compiling = threading.Event()
def begin(window, paths):
    print(sorted({"scipy", "numba", "matplotlib", "pyproj"} & set(sys.modules)))
    window.opening.open_paths(paths)
    print(window.isVisible(), window.document.network.ids, flush=True)
    window.opening.close.trigger()
    runner._warm_up = lambda: (compiling.set() or time.sleep(600) for _ in "x")
    window.runner.warm_up()
    compiling.wait(60)
    window.close()
runner._sketch = lambda *_: (event for event in ())
MainWindow.begin = begin
"""


def start(code, *arguments, **settings):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in screens}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(
        command, env=environment | settings, capture_output=True, text=True, timeout=120
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(
    ("before", "settings", "words"),
    [
        ("", {}, "no display"),
        ("", {"QT_QPA_PLATFORM": "missing"}, "apt-get install"),
        (
            "import sys; sys.modules['PySide6'] = None\n",
            {"QT_QPA_PLATFORM": "offscreen"},
            "PySide6",
        ),
    ],
)
def test_no_window_is_a_message_and_never_an_abort(before, settings, words):
    ended = start(before + START, **settings)
    assert ended.returncode == 2 and words in ended.stderr and "edmstudio solve" in ended.stderr
    assert "Traceback" not in ended.stderr


def test_it_starts_lean_needs_no_home_and_leaves_in_the_middle_of_compiling(tmp_path):
    path = write_csv(tmp_path / "site.csv", site_network())
    homes = dict.fromkeys(("HOME", "EDMSTUDIO_SETTINGS"), str(path / "below a file"))
    ended = start(LOOK_AND_LEAVE + START, path, QT_QPA_PLATFORM="offscreen", **homes)
    assert ended.stdout.splitlines() == ["[]", "True ('A', 'B', 'C', 'D', 'P')"], ended.stderr
    assert ended.returncode == 0 and "Traceback" not in ended.stderr


def test_an_unexpected_error_is_shown_once_with_details_to_copy(qtbot, window, user):
    reporter = ErrorReporter(window)
    user.will_press("Copy details")
    for _ in range(2):
        reporter.report(KeyError, KeyError("lost"), None)
    qtbot.waitUntil(lambda: not user.answers and not window.findChild(ErrorDialog).isVisible())
    copied = QGuiApplication.clipboard().text()
    assert copied.count("KeyError: 'lost'") == 1 and "Python 3" in copied


def test_files_from_finder_are_opened_together(qtbot, tmp_path):
    application, opened = QObject(), []
    finder = FinderFiles(application, opened.append)
    for name in ("a.csv", "b.csv"):
        assert finder.eventFilter(application, QFileOpenEvent(str(tmp_path / name)))
    qtbot.waitUntil(lambda: bool(opened))
    assert opened == [[tmp_path / "a.csv", tmp_path / "b.csv"]]
