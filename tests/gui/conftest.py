"""A window with throwaway settings, and a user who drives it."""

import gc

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from edmstudio.gui.preferences import Preferences
from edmstudio.gui.window import MainWindow
from tests.gui.clock import Clock
from tests.gui.user import User


@pytest.fixture
def new_window(qtbot, tmp_path):
    """Opens windows of 1366 × 768 that share their settings, and closes them afterwards."""
    windows = []

    def make():
        window = MainWindow(Preferences(tmp_path / "settings"))
        window.runner.clock = Clock()
        windows.append(window)
        window.resize(1366, 768)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        return window

    gc.disable()  # As in the program: no Qt object may be collected on a solver's thread.
    yield make
    for window in windows:
        window.saving.may_discard = lambda: True
        window.close()
        window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.enable()
    gc.collect(1)


@pytest.fixture
def window(new_window):
    return new_window()


@pytest.fixture
def user(qtbot, window):
    user = User(qtbot, window)
    yield user
    user.leave()
    assert not user.surprises
    assert not user.answers, "a dialog that was expected never opened"
