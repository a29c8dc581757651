"""Which command stands in which menu."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QMenuBar

from edmstudio.gui.commands.catalogue import Commands
from edmstudio.gui.commands.services import Services

Section = Iterable[QAction | QMenu]


class Menus:
    def __init__(self, services: Services, commands: Commands) -> None:
        self._services, self._commands = services, commands

    def fill_menu_bar(self, bar: QMenuBar) -> None:
        commands = self._commands
        opening, saving, edit, view = (
            commands.opening,
            commands.saving,
            commands.edit,
            commands.view,
        )
        network, revise, solve = commands.network, commands.revise, commands.solve
        timeline = self._services.workspace.timeline
        _fill(
            bar.addMenu("&File"),
            [opening.new, opening.open, opening.recent, opening.import_table],
            [opening.generate, opening.examples],
            [saving.save, saving.save_as],
            [saving.export, saving.export_with, saving.drawing, saving.save_view],
            [opening.close, saving.quit],
        )
        _fill(
            bar.addMenu("&Edit"),
            [edit.undo, edit.redo],
            [edit.copy, opening.paste, edit.delete],
            [edit.select_all, edit.select_none, edit.find],
        )
        themes = _fill(QMenu("&Theme", self._services.owner), view.themes.values())
        fill_view_menu = partial(self._fill_view_menu, bar.addMenu("&View"), themes)
        self._services.workspace.page_changed.connect(fill_view_menu)
        fill_view_menu()
        plan = commands.plan
        _fill(
            bar.addMenu("&Plan"),
            [plan.new, plan.from_result],
            [plan.open_points, plan.open_control, plan.open_heights, plan.open_links],
            [plan.floor_plan, plan.remove_floor_plan],
            [plan.control, plan.link, plan.unlink],
            [plan.reach, plan.stop, plan.sheet],
        )
        _fill(
            bar.addMenu("&Network"),
            self._about_readings(),
            [network.open_anchors, network.make_anchor, network.release],
            [network.open_heights, network.remove_heights],
            [network.open_delays, network.remove_delays],
            [revise.mirror, revise.keep_side, revise.keep_point, revise.forget_sides],
            [revise.frame, revise.clear_frame],
            [network.units, network.rough, network.open_truth],
            [network.floor_plan, revise.frame_by_plan, network.remove_floor_plan],
        )
        _fill(
            bar.addMenu("&Solve"),
            [solve.run, solve.run_afresh, solve.pause, solve.step, solve.skip, solve.stop],
            [timeline.play, timeline.back, timeline.forward],
            [solve.run_all, solve.compare, solve.delete_runs],
            [solve.trace, solve.study],
        )
        _fill(bar.addMenu("&Help"), view.help, [view.about])

    def _fill_view_menu(self, menu: QMenu, themes: QMenu) -> None:
        """Its first commands, and their keys, belong to the canvas on show."""
        view = self._commands.view
        panels = [dock.toggleViewAction() for dock in self._services.docks.all[:-1]]
        for action in menu.actions():
            menu.removeAction(action)
        self._services.workspace.canvas.controls.fill_menu(menu)
        _fill(menu, view.arrangements.values())
        _fill(menu, view.tables, [*panels, view.reset], [view.to_map, view.to_findings], [themes])

    def show_selection_menu(self, place: QPoint) -> None:
        """What can be done with the selected points and measurements."""
        network, edit, revise = self._commands.network, self._commands.edit, self._commands.revise
        selection = self._services.document.selection
        if len(selection.nodes) or len(selection.readings):
            anchoring = [revise.keep_point, network.make_anchor, network.release]
            anchoring = anchoring if len(selection.nodes) else []
            self._pop_up(place, self._about_readings(), anchoring, [edit.copy, edit.delete])
        else:
            fit, turns = self._services.workspace.map.controls.fit, [revise.mirror, revise.frame]
            self._pop_up(place, [fit], turns, [network.floor_plan, self._commands.saving.save_view])

    def show_plan_menu(self, place: QPoint) -> None:
        plan, edit = self._commands.plan, self._commands.edit
        fit = self._services.workspace.canvas.controls.fit
        self._pop_up(place, [plan.control, plan.link], [edit.copy, edit.delete], [fit])

    def show_runs_menu(self, place: QPoint) -> None:
        self._pop_up(
            place,
            [
                self._commands.solve.compare,
                self._commands.edit.copy,
                self._commands.solve.delete_runs,
            ],
        )

    def _about_readings(self) -> list[QAction]:
        network = self._commands.network
        switches = [network.switch_off, network.switch_on, network.restore, network.distrust]
        return [network.add_measurement, *switches]

    def _pop_up(self, place: QPoint, *sections: list[QAction]) -> None:
        usable = ([action for action in section if action.isEnabled()] for section in sections)
        menu = _fill(QMenu(self._services.owner), *usable)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(place)


def _fill(menu: QMenu, *sections: Section) -> QMenu:
    for section in sections:
        if not menu.isEmpty():
            menu.addSeparator()
        for entry in section:
            menu.addMenu(entry) if isinstance(entry, QMenu) else menu.addAction(entry)
    return menu
