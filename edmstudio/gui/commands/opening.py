"""Every way in which a network comes into the window."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMenu

from edmstudio.formats.examples import EXAMPLES, load_example
from edmstudio.formats.project import SUFFIX, Project, load_project
from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.network import NetworkCommands
from edmstudio.gui.commands.planning import PlanCommands
from edmstudio.gui.commands.saving import SaveCommands
from edmstudio.gui.commands.services import Services
from edmstudio.gui.commands.solving import SolveCommands
from edmstudio.gui.dialogs.messages import Role, ask, reporting
from edmstudio.gui.recovery import discard
from edmstudio.gui.running.tasks import run_task
from edmstudio.gui.state.edits import empty_network
from edmstudio.gui.state.moving import as_read
from edmstudio.gui.wording import are_numbers, file_names
from edmstudio.network.generators import Simulation, simulate
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.phrases import counted

Key = QKeySequence.StandardKey


class OpenCommands(CommandGroup):
    def __init__(
        self,
        services: Services,
        saving: SaveCommands,
        network: NetworkCommands,
        solve: SolveCommands,
        plan: PlanCommands,
    ) -> None:
        super().__init__(services)
        self._saving, self._network, self._solve, self._plan = saving, network, solve, plan
        self._recovery, self._appearance = services.recovery, services.appearance
        self.new = self.add("&New: Type In a Network", self._type_in, Key.New, glyph="type")
        self.new.setIconText("Type in")
        self.new.setWhatsThis("Enter distances one by one, straight from a notebook.")
        tip = "Open measurements or a project"
        self.open = self.add("&Open…", self._choose, Key.Open, glyph="open", tip=tip)
        self.open.setIconText("Open")
        self.open.setWhatsThis(
            "A table of distances (from, to, distance), a matrix or a project. "
            "Or drop files here, or paste a table."
        )
        ask_first = partial(self._choose, always_ask=True)
        self.import_table = self.add("&Import with Options…", ask_first, "Ctrl+Shift+O")
        tip = "Simulate a network"
        self.generate = self.add("&Generate…", self._generate, "Ctrl+G", glyph="generate", tip=tip)
        self.generate.setIconText("Generate")
        self.generate.setWhatsThis("Simulate a network of any shape and size, with a known truth.")
        self.paste = self.add("&Paste a Table", self._paste, Key.Paste)
        close = partial(self.take, None, "")
        self.close = self.add("&Close", close, "Ctrl+W", when=self.has_anything)
        self.examples = QMenu("E&xamples", self.owner)
        for name, example in EXAMPLES.items():
            self.examples.addAction(self.add(example.title, partial(self.open_example, name)))
        self.recent = QMenu("Open &Recent", self.owner)
        self.recent.aboutToShow.connect(self._list_recent)

    def take(
        self, project: Project | None, title: str, path: Path | None = None, spare_runs: int = 0
    ) -> bool:
        """Open a project, unless the user would rather keep the unsaved work that is open."""
        if not self._saving.may_discard():
            return False
        self.document.open(project, title, path, spare_runs)
        return True

    def open_paths(self, paths: Sequence[Path], *, always_ask: bool = False) -> None:
        """Open a project, or some files as one network. A failure leaves what was open."""
        if projects := [path for path in paths if path.suffix.lower() == SUFFIX]:
            self._open_project(projects[0])
        elif paths and (network := self._import(paths=paths, always_ask=always_ask)):
            title = _title(network, paths)
            if self.take(Project(network, floor_plan=self._plan.floor_plan_for(network)), title):
                self.preferences.set("folder", str(paths[0].absolute().parent))
                self.preferences.add_recent(*paths)
                self.status.say(f"Read {counted(len(network.distances), 'measurement')}.")

    def open_data(self, data: QMimeData) -> None:
        """Open what was dropped or pasted: files, or a table as text."""
        if paths := [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]:
            self.open_paths(paths)
        elif not data.text().strip():
            self.status.say("There is no table to paste. Copy one in a spreadsheet first.")
        elif (read := self._import(text=data.text())) and self.take(Project(read), "Pasted table"):
            self.document.mark_unsaved()

    def open_example(self, name: str) -> None:
        example = EXAMPLES[name]
        with reporting(self.owner, "The example could not be opened."):
            loaded = run_task(self.owner, "Opening the example…", partial(load_example, name))
            project = Project(loaded.network, loaded.options, loaded.truth, loaded.radio_range)
            count = len(example.runs(loaded.options))
            if self.take(project, example.title, spare_runs=count):
                both = partial(self._solve.run_example, example)
                words = "Trace φ, and run both" if example.traces else "Run both"
                offer = (words, both) if count > 1 else ("Watch it run", self._solve.watch)
                self.workspace.banner.say(example.description, "note", *offer)

    def open_simulation(self, simulation: Simulation) -> None:
        options = Options(dim=3 if simulation.truth.dim == 3 else None)
        project = Project(simulation.network, options, simulation.truth, simulation.radio_range)
        self.take(project, "Simulated network", spare_runs=1)

    def open_study_run(self, subject: Any, options: Options) -> None:
        project = Project(subject.network, options, subject.truth, subject.radio_range)
        if self.take(project, subject.title, spare_runs=1):
            self._solve.start()

    def offer_recovery(self) -> None:
        """Ask about the work that a crash has left behind."""
        answers = {"Recover": Role.AcceptRole, "Discard": Role.DestructiveRole}
        for path in self._recovery.abandoned():
            answer = ask(
                self.owner,
                "EDM Studio did not close properly.",
                "A copy of the work that was not saved has been kept.",
                answers | {"Later": Role.RejectRole},
            )
            if answer == Role.DestructiveRole:
                discard(path)
                continue
            if answer == Role.AcceptRole:
                self._recover(path)
            return

    def _import(self, **source: Any) -> Network | None:
        """A new network. Coordinates, heights or delays go into what is open instead."""
        from edmstudio.gui.dialogs.importing.flow import import_network

        if self._plan.takes(source.get("paths", ()), source.get("text")):
            return None
        current = self.document.network and as_read(self.document.network)
        network = import_network(self.owner, current=current, **source)
        if network and current and network.pairs is current.pairs:
            self._network.take_known(network)
            return None
        return network

    def _recover(self, path: Path) -> None:
        with reporting(self.owner, "The work could not be recovered."):
            project = run_task(self.owner, "Recovering…", partial(load_project, path))
            if self.take(project, str(project.settings.get("title") or "Recovered")):
                self.document.mark_unsaved()
                self._recovery.adopt(path)

    def _open_project(self, path: Path) -> None:
        # Asked first, since saving may change the very file that is about to be read.
        if self._saving.may_discard():
            with reporting(self.owner, "The project could not be opened."):
                project = run_task(self.owner, "Opening…", partial(load_project, path))
                self.document.open(project, path.stem, path.absolute())
                self.preferences.add_recent(path)

    def _choose(self, *, always_ask: bool = False) -> None:
        from edmstudio.gui.dialogs.importing.flow import FILE_FILTER

        both = FILE_FILTER.replace(" (", f" and projects (*{SUFFIX} ", 1)
        filters = FILE_FILTER if always_ask else both
        paths = self.chooser.to_open("Open", filters, several=True)
        self.open_paths(paths, always_ask=always_ask)

    def _paste(self) -> None:
        """Into the Points table if its cursor is where the text fits, and else as a table."""
        data = QGuiApplication.clipboard().mimeData() or QMimeData()
        points, text = self.docks.points, "" if data.hasUrls() else data.text()
        column, cells = points.cursor_column, text.splitlines()
        if column is not None and column.fill is not None and are_numbers(cells):
            with reporting(self.owner, "Nothing was pasted."):
                points.paste(cells)
        elif points.is_at_heights and text.strip():
            self._network.paste_heights(text)
        else:
            self.open_data(data)

    def _type_in(self) -> None:
        if self.take(Project(empty_network()), "New network"):
            self._network.enter_measurement()

    def _generate(self) -> None:
        from edmstudio.gui.dialogs.generator import choose_recipe

        if recipe := choose_recipe(self.owner, self.preferences, self._appearance.theme):
            with reporting(self.owner, "The network could not be generated."):
                self.open_simulation(run_task(self.owner, "Generating…", partial(simulate, recipe)))

    def _list_recent(self) -> None:
        self.recent.clear()
        preferences = self.preferences
        for paths in preferences.recent_files():
            text = f"{file_names(paths)}, in {paths[0].parent}"
            action = self.recent.addAction(text.replace("&", "&&"))
            action.triggered.connect(lambda _=False, paths=paths: self.open_paths(paths))
        self.recent.addSeparator()
        clear = self.recent.addAction("Clear the List")
        clear.setEnabled(bool(preferences.recent_files()))
        clear.triggered.connect(lambda: preferences.set_recent([]))


def _title(network: Network, paths: Sequence[Path]) -> str:
    """The name of the file of measurements or, if there are several, that of their folder."""
    if len(paths) == 1 or not network.sources:
        return paths[0].stem
    first = Path(network.sources[0])
    folder = paths[0].absolute().parent.name
    return folder if len(network.sources) > 1 and folder else first.stem
