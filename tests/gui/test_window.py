"""The window as a desktop program: layout, keyboard, themes, settings and recovery."""

import re
import shutil
from collections import Counter

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QApplication,
    QComboBox,
    QLineEdit,
    QMenu,
    QTableView,
)

from edmstudio.formats.project import Project
from edmstudio.gui.theme import DARK, LIGHT
from tests.gui.sites import site_network
from tests.gui.user import User


def test_a_survey_gives_the_room_to_the_map_the_findings_and_a_table(window, user):
    assert not window.toolbar.search.isEnabled() and not window.toolbar.method.isEnabled()
    user.click(user.card("UWB warehouse"))
    user.run()
    QApplication.processEvents()
    view, docks = window.workspace.map, window.docks
    assert (window.width(), window.height()) == (1366, 768)
    assert view.width() * view.height() > 1366 * 768 / 4
    assert docks.table is docks.points and not docks.plots_dock.isVisible()
    assert docks.findings.height() > 768 / 2 and not docks.setup.verticalScrollBar().isVisible()
    user.click(user.button("Plots", window.status))
    assert docks.solver_plots.isVisible() and docks.findings.isVisible()
    user.table("Measurements")
    assert window.minimumSizeHint().width() <= 1024 and window.minimumSizeHint().height() <= 700


def test_methods_has_plots_as_large_as_the_map_but_for_a_comparison(window, user):
    user.click(user.card("Max-trace"))
    QApplication.processEvents()
    view, plots = window.workspace.map, window.docks.solver_plots
    assert user.button("Methods", window.toolbar).isChecked()
    assert plots.width() * plots.height() > 0.95 * view.width() * view.height() > 1366 * 768 / 6
    user.click(user.button("Run both"))
    user.wait()
    assert window.workspace.comparing and not plots.isVisible()
    user.press("Ctrl+4")
    assert plots.isVisible()


def test_nothing_is_pushed_out_of_the_toolbar(window):
    window.document.open(Project(site_network()), "site")
    for width in range(1024, 1366, 20):
        window.resize(width, 700)
        QApplication.processEvents()
        QApplication.processEvents()
        assert window.toolbar.search.isVisible(), width


def test_each_arrangement_and_the_choice_are_remembered(window, user, new_window):
    window.document.open(Project(site_network()), "site")
    user.menu("View", "Setup")
    user.tool("Methods")
    assert window.docks.setup.isVisible() and window.docks.solver_plots.isVisible()
    window.resizeDocks([window.docks.plots_dock], [400], Qt.Orientation.Horizontal)
    window.opening.open_example("max-min-trace")
    user.menu("View", "Survey Arrangement")
    assert not window.docks.setup.isVisible()
    window.close()
    again = new_window()
    again.document.open(Project(site_network()), "site")
    QApplication.processEvents()
    assert again.docks.arrangement == "methods" and again.docks.plots_dock.width() == 400
    again.opening.open_example("max-min-trace")
    assert again.docks.arrangement == "survey" and not again.docks.setup.isVisible()


def test_every_control_has_a_name_for_a_screen_reader(window, user):
    user.click(user.card("Tape survey"))
    user.run()
    user.table("Measurements")
    for kind in (QAbstractButton, QAbstractSlider, QComboBox, QLineEdit, QTableView):
        for widget in window.findChildren(kind):
            if widget.isVisible() and widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
                text = widget.text() if kind is QAbstractButton else ""
                assert widget.accessibleName() or text, widget


def test_no_two_commands_share_a_key(window):
    keys = Counter(key.toString() for a in window.findChildren(QAction) for key in a.shortcuts())
    assert [key for key, count in keys.items() if count > 1] == []
    for menu in (window.menuBar(), *window.findChildren(QMenu)):
        texts = " ".join(action.text().lower() for action in menu.actions())
        letters = re.findall(r"&(\w)", texts)
        assert len(letters) == len(set(letters)), texts


def test_the_theme_follows_the_system_until_one_is_chosen(window, user):
    window.appearance.follow(Qt.ColorScheme.Dark)
    assert QApplication.palette().window().color().name() == DARK.window
    user.menu("View", "Theme", "Light")
    window.appearance.follow(Qt.ColorScheme.Dark)
    assert window.workspace.map.controls.look.theme is LIGHT


def test_panels_and_theme_are_remembered(window, user, new_window):
    window.document.open(Project(site_network()), "site")
    user.menu("View", "Setup")
    user.menu("View", "Theme", "Light")
    user.table("Runs")
    window.close()
    again = new_window()
    assert not any(dock.isVisible() for dock in again.docks.all)
    again.document.open(Project(site_network()), "site")
    assert again.docks.findings.isVisible() and not again.docks.setup.isVisible()
    assert again.docks.table is again.docks.runs and again.appearance.choice == "light"
    again.view.reset.trigger()
    assert again.docks.setup.isVisible()


def test_damaged_settings_are_ignored(new_window, tmp_path):
    (tmp_path / "settings").mkdir()
    text = '[General]\ndocks_survey="\\"xx\\""\ntheme=3\nrecent=[1]\nmap={\ngeometry=@Invalid()\n'
    (tmp_path / "settings" / "settings.ini").write_text(text)
    window = new_window()
    window.document.open(Project(site_network()), "site")
    assert window.docks.setup.isVisible() and window.preferences.recent_files() == []


def test_work_is_recovered_after_a_crash(qtbot, window, user, new_window, tmp_path):
    folder = tmp_path / "settings" / "recovery"
    window.document.open(Project(site_network()), "site")
    user.click_cell(user.table("Measurements"), 2, "Use")
    qtbot.waitUntil(lambda: any(folder.glob("*.edmproj")), timeout=30_000)
    (copy,) = folder.glob("*.edmproj")
    user.leave()
    again = new_window()
    assert again.recovery.abandoned() == []  # Its window is still there.
    shutil.copy(copy, folder / "crashed.edmproj")
    other = User(qtbot, again)
    other.will_press("Recover")
    again.opening.offer_recovery()
    assert again.document.title == "site" and again.document.unsaved
    assert not again.document.network.enabled[2]
    for each in (window, again):
        other.will_press("Discard")
        each.close()
    other.leave()
    assert not list(folder.iterdir())
