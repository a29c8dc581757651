"""Every way in which work leaves the window."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QKeySequence

from edmstudio.formats.exporting import EXPORTERS, export
from edmstudio.formats.project import SUFFIX, save_project
from edmstudio.gui.advice import result_naming_controls
from edmstudio.gui.canvases.solver_plots.course_plot import CoursePlot
from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.services import Services
from edmstudio.gui.dialogs.messages import Role, ask, confirm, reporting, show_problem
from edmstudio.gui.running.tasks import run_task
from edmstudio.pipeline.result import Result

if TYPE_CHECKING:
    from edmstudio.gui.dialogs.exporting import Export

_IMAGES: dict[str, tuple[str, ...]] = {"PNG": (".png",), "SVG": (".svg",), "PDF": (".pdf",)}


class SaveCommands(CommandGroup):
    def __init__(self, services: Services) -> None:
        super().__init__(services)
        key = QKeySequence.StandardKey
        self.save = self.add(
            "&Save Project", self._save, key.Save, when=self.has_anything, glyph="save"
        )
        self.save_as = self.add(
            "Save Project &As…",
            partial(self._save, rename=True),
            "Ctrl+Shift+S",
            when=self.has_anything,
        )
        self.export = self.add(
            "&Export…",
            self._export,
            "Ctrl+E",
            when=lambda: self.has_result() or self.has_sheet(),
            glyph="export",
            tip="Write the coordinates, the residuals, a drawing or a report; or a plan's sheet",
        )
        self.export.setIconText("Export")
        self.export_with = self.add(
            "Export &with Options…", self._export_with, when=self.has_result
        )
        self.drawing = self.add("Export a &Drawing to Scale…", self._draw, when=self.has_result)
        self.save_view = self.add(
            "Save the &View as an Image…", self._save_view, when=self.has_anything
        )
        self.quit = self.add("&Quit", self.owner.close, "Ctrl+Q")

    def may_discard(self) -> bool:
        """Offer to save unsaved work. False if the user wants to keep it open."""
        if not self.document.unsaved:
            return True
        answer = ask(
            self.owner,
            f"Save “{self.document.title}” as a project?",
            "Its latest edits and runs will otherwise be lost.",
            {"Save": Role.AcceptRole, "Discard": Role.DestructiveRole, "Cancel": Role.RejectRole},
        )
        return answer == Role.DestructiveRole or (answer == Role.AcceptRole and self._save())

    def _save(self, *, rename: bool = False) -> bool:
        document = self.document
        path = None if rename else document.path
        if path is None:
            kinds: dict[str, tuple[str, ...]] = {"EDM Studio project": (SUFFIX,)}
            if not (chosen := self.chooser.to_save("Save Project", document.title, kinds)):
                return False
            path = chosen[0]
            if path.suffix.lower() != SUFFIX:
                path = path.with_name(path.name + SUFFIX)
                if path.exists() and not confirm(
                    self.owner, f"Replace {path.name}?", "", "Replace"
                ):
                    return False
        with reporting(self.owner, "The project was not saved."):
            project = document.project()
            run_task(self.owner, "Saving…", partial(save_project, project, path))
            document.mark_saved(path)
            if len(document.runs) != len(project.runs):  # A run has ended meanwhile.
                document.mark_unsaved()
            self.preferences.add_recent(path)
            self.status.say(f"Saved {path}")
            return True
        return False

    def _result_to_export(self) -> Result | None:
        """The one on show, unless it is out of date and the user thinks better of it."""
        document = self.document
        assert document.shown is not None
        result = result_naming_controls(document.shown.result)
        warning = None
        if document.stale:
            advice = "It does not include the latest edits. Press Run to bring it up to date."
            warning = "This result is stale.", advice
        elif document.options.frame not in (None, result.options.frame):
            warning = "This result is not in the frame that is set.", "Press Run to solve in it."
        elif document.options.sides not in (None, result.options.sides):
            warning = "This result lacks the sides that you chose.", "Press Run to solve with them."
        if warning and not confirm(self.owner, *warning, "Export Anyway"):
            return None
        return result

    def has_sheet(self) -> bool:
        return self.document.plan is not None and len(self.document.plan.network.pairs) > 0

    def export_sheet(self) -> None:
        from edmstudio.formats.writing.field_sheet import KINDS, write_sheet

        plan, stem = self.document.plan, f"{self.document.title}-sheet"
        assert plan is not None
        if chosen := self.chooser.to_save("Export the Sheet", stem, KINDS):
            with reporting(self.owner, "Nothing was exported."):
                run_task(self.owner, "Exporting…", partial(write_sheet, plan, chosen[0]))
                self.status.say(f"Exported {chosen[0]}. Fill it in, and open it.")

    def _export(self) -> None:
        if self.is_planning():
            self.export_sheet()
            return
        if (result := self._result_to_export()) is None:
            return
        names = {exporter.label: name for name, exporter in EXPORTERS.items()}
        kinds = {exporter.label: exporter.suffixes for exporter in EXPORTERS.values()}
        last = self.preferences.get("export", "")
        if chosen := self.chooser.to_save("Export", f"{self.document.title}-result", kinds, last):
            path, kind = chosen
            with reporting(self.owner, "Nothing was exported."):
                run_task(self.owner, "Exporting…", partial(export, result, path, names[kind]))
                self.preferences.set("export", kind)
                self.status.say(f"Exported {path}")
                if caveat := EXPORTERS[names[kind]].caveat(result):
                    show_problem(self.owner, f"{path.name} was written.", caveat)

    def _export_with(self) -> None:
        from edmstudio.gui.dialogs.exporting import CoordinatesDialog

        if result := self._result_to_export():
            self._write(CoordinatesDialog(self.owner, result).ask(), "result")

    def _draw(self) -> None:
        from edmstudio.gui.dialogs.exporting import DrawingDialog

        if result := self._result_to_export():
            title, plan = self.document.title, self.document.floor_plan
            self._write(DrawingDialog(self.owner, result, title, plan).ask(), "drawing")

    def _write(self, wanted: "Export | None", noun: str) -> None:
        if wanted is None:
            return
        stem, kinds = f"{self.document.title}-{noun}", {wanted.label: wanted.exporter.suffixes}
        if chosen := self.chooser.to_save("Export", stem, kinds):
            with reporting(self.owner, "Nothing was exported."):
                run_task(self.owner, "Exporting…", partial(wanted.write, chosen[0]))
                self.status.say(f"Exported {chosen[0]}")
                network, unit = self.document.network, wanted.result.network.unit
                if unit and network and not network.unit:
                    self.document.name_unit(unit)  # It is asked for only once.

    def save_plot(self, plot: CoursePlot) -> None:
        stem, kinds = f"{self.document.title} - {plot.name}", _IMAGES | {"CSV": (".csv",)}
        if chosen := self.chooser.to_save("Save the Plot", stem, kinds):
            with reporting(self.owner, "The plot was not saved."):
                plot.write(chosen[0])
                self.status.say(f"Saved {chosen[0]}")

    def _save_view(self) -> None:
        if chosen := self.chooser.to_save("Save the View", self.document.title, _IMAGES):
            with reporting(self.owner, "The image was not saved."):
                self.workspace.canvas.save_image(chosen[0])
                self.status.say(f"Saved {chosen[0]}")
