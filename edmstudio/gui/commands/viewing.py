"""The View and Help menus."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QMessageBox

from edmstudio.gui.appearance import CHOICES
from edmstudio.gui.arrangements import ARRANGEMENTS
from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.services import Services
from edmstudio.gui.dialogs.messages import Role, ask
from edmstudio.gui.dialogs.unexpected import describe_installation

if TYPE_CHECKING:
    from edmstudio.gui.dialogs.manual import Manual

_TABLES = ("Points", "Measurements", "Runs")
_CREDIT = (
    "Coordinates from noisy, incomplete distance measurements.\n\n"
    "It implements “Noisy Euclidean distance realization: robust facial reduction and the Pareto "
    "frontier” by Drusvyatskiy, Krislock, Voronin and Wolkowicz.\n\nMIT licence. Built on Qt for "
    "Python, pyqtgraph, NumPy, SciPy and Numba."
)


class ViewCommands(CommandGroup):
    def __init__(self, services: Services) -> None:
        super().__init__(services)
        self._appearance = services.appearance
        self.tables = [
            self.add(
                f"&{name}",
                partial(self._toggle_table, place),
                f"Ctrl+{place + 1}",
                when=self.is_open,
                glyph=name.lower(),
                tip=f"Show or hide the table of {name.lower()}",
            )
            for place, name in enumerate(_TABLES)
        ]
        self.themes = {
            choice: self.add(label, partial(self._choose_theme, choice))
            for choice, label in CHOICES.items()
        }
        self.arrangements = {
            name: self.add(
                f"{each.label} Arrangement",
                partial(self._arrange, name),
                f"Ctrl+{place}",
                when=self._docks_are_out,
                tip=each.tip,
            )
            for place, (name, each) in enumerate(ARRANGEMENTS.items(), start=8)
        }
        for name, action in self.arrangements.items():
            action.setIconText(ARRANGEMENTS[name].label)
        for action in (*self.tables, *self.themes.values(), *self.arrangements.values()):
            action.setCheckable(True)
        for choices in (self.themes, self.arrangements):
            group = QActionGroup(self)
            for action in choices.values():
                group.addAction(action)
        self.themes[self._appearance.choice].setChecked(True)
        self.to_map = self.add("Go to the M&ap", self._focus_map, "Ctrl+4", when=self.is_open)
        self.to_findings = self.add(
            "Go to the Fi&ndings", self._focus_findings, "Ctrl+5", when=self._docks_are_out
        )
        self.reset = self.add("R&eset the Panels", self.docks.reset, when=self._docks_are_out)
        self._manual: Manual | None = None
        help_key = QKeySequence.StandardKey.HelpContents
        self.help = [
            self.add("Guide: a &Field Survey", partial(self._read, "field-survey.md"), help_key),
            self.add("Guide: Installing &Radios", partial(self._read, "installing-radios.md")),
            self.add("Guide: Surveying a &Wreck", partial(self._read, "surveying-a-wreck.md")),
            self.add(
                "Guide: &Studying the Methods", partial(self._read, "studying-the-methods.md")
            ),
            self.add("&Commands and Keys", partial(self._read, "window.md")),
        ]
        self.about = self.add("&About EDM Studio", self._show_about)

    def refresh(self) -> None:
        super().refresh()
        docks = self.docks
        for action, table in zip(self.tables, docks.tables, strict=True):
            action.setChecked(table is docks.table)
        self.arrangements[docks.arrangement].setChecked(True)
        for dock in docks.all:
            dock.toggleViewAction().setEnabled(docks.are_out)

    def _docks_are_out(self) -> bool:
        return self.docks.are_out

    def _arrange(self, name: str) -> None:
        self.docks.prefer(name)
        self.docks.bring_out(True, comparing=self.workspace.comparing)

    def _toggle_table(self, place: int) -> None:
        docks = self.docks
        table = docks.tables[place]
        docks.show_table(None if docks.table is table else table)
        (self.workspace.map if docks.table is None else table.view).setFocus()

    def _focus_map(self) -> None:
        self.workspace.show_map()
        self.workspace.map.setFocus()

    def _focus_findings(self) -> None:
        self.docks.findings_dock.show()
        self.docks.findings.setFocus()

    def _choose_theme(self, choice: str) -> None:
        self._appearance.choose(choice)
        self.preferences.set("theme", choice)

    def _read(self, page: str) -> None:
        from edmstudio.gui.dialogs.manual import Manual

        self._manual = self._manual or Manual(self.owner)
        self._manual.read(page)

    def _show_about(self) -> None:
        text = f"{_CREDIT}\n\n{describe_installation()}"
        ask(self.owner, "EDM Studio", text, {"Close": Role.AcceptRole}, QMessageBox.Icon.NoIcon)
