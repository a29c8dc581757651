"""Which command stands in which menu."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

if TYPE_CHECKING:
    from edmstudio.gui.window import MainWindow

Section = Iterable[QAction | QMenu]


def fill_menu_bar(window: "MainWindow") -> None:
    opening, saving, edit = window.opening, window.saving, window.edit
    network, revise, solve, view = window.network, window.revise, window.solve, window.view
    timeline, bar = window.workspace.timeline, window.menuBar()
    _fill(
        bar.addMenu("&File"),
        [opening.new, opening.open, opening.recent, opening.import_table],
        [opening.generate, opening.examples],
        [saving.save, saving.save_as, saving.export, saving.save_view],
        [opening.close, saving.quit],
    )
    _fill(
        bar.addMenu("&Edit"),
        [edit.undo, edit.redo],
        [edit.copy, opening.paste, edit.delete],
        [edit.select_all, edit.select_none, edit.find],
    )
    themes = _fill(QMenu("&Theme", window), view.themes.values())
    fill_view_menu = partial(_fill_view_menu, window, bar.addMenu("&View"), themes)
    window.workspace.page_changed.connect(fill_view_menu)
    fill_view_menu()
    _fill(
        bar.addMenu("&Network"),
        _about_readings(window),
        [network.open_anchors, network.make_anchor, network.release],
        [network.open_heights, network.remove_heights],
        [network.open_delays, network.remove_delays],
        [revise.mirror, revise.keep_side, revise.frame, revise.clear_frame],
        [network.units, network.rough, network.open_truth],
        [network.floor_plan, network.remove_floor_plan],
    )
    _fill(
        bar.addMenu("&Solve"),
        [solve.run, solve.run_afresh, solve.pause, solve.step, solve.stop],
        [timeline.play, timeline.back, timeline.forward],
        [solve.run_all, solve.compare, solve.delete_runs],
        [solve.trace, solve.study],
    )
    _fill(bar.addMenu("&Help"), view.help, [view.about])


def _fill_view_menu(window: "MainWindow", menu: QMenu, themes: QMenu) -> None:
    """Its first commands, and their keys, belong to the canvas on show."""
    view, panels = window.view, [dock.toggleViewAction() for dock in window.docks.all[:-1]]
    for action in menu.actions():
        menu.removeAction(action)
    window.workspace.canvas.controls.fill_menu(menu)
    _fill(menu, view.tables, [*panels, view.reset], [view.to_map, view.to_findings], [themes])


def show_selection_menu(window: "MainWindow", place: QPoint) -> None:
    """What can be done with the selected points and measurements."""
    network, edit, selection = window.network, window.edit, window.document.selection
    if len(selection.nodes) or len(selection.readings):
        anchoring = [network.make_anchor, network.release] if len(selection.nodes) else []
        _pop_up(window, place, _about_readings(window), anchoring, [edit.copy, edit.delete])
    else:
        fit, turns = window.workspace.map.controls.fit, [window.revise.mirror, window.revise.frame]
        _pop_up(window, place, [fit], turns, [network.floor_plan, window.saving.save_view])


def show_runs_menu(window: "MainWindow", place: QPoint) -> None:
    _pop_up(window, place, [window.solve.compare, window.edit.copy, window.solve.delete_runs])


def _about_readings(window: "MainWindow") -> list[QAction]:
    network = window.network
    switches = [network.switch_off, network.switch_on, network.restore, network.distrust]
    return [network.add_measurement, *switches]


def _pop_up(window: "MainWindow", place: QPoint, *sections: list[QAction]) -> None:
    usable = ([action for action in section if action.isEnabled()] for section in sections)
    menu = _fill(QMenu(window), *usable)
    menu.aboutToHide.connect(menu.deleteLater)
    menu.popup(place)


def _fill(menu: QMenu, *sections: Section) -> QMenu:
    for section in sections:
        if not menu.isEmpty():
            menu.addSeparator()
        for entry in section:
            menu.addMenu(entry) if isinstance(entry, QMenu) else menu.addAction(entry)
    return menu
