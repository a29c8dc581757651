"""Choices on how the map lies: its mirror image, its frame, and a point's other position."""

from collections.abc import Callable
from functools import partial

from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.services import Services
from edmstudio.gui.commands.solving import SolveCommands
from edmstudio.gui.dialogs.messages import reporting
from edmstudio.gui.dialogs.point_forms import choose_frame
from edmstudio.gui.running.tasks import run_task
from edmstudio.pipeline.result import Result


class ReviseCommands(CommandGroup):
    def __init__(self, services: Services, solve: SolveCommands) -> None:
        super().__init__(services)
        self._solve = solve
        self.mirror = self.add("M&irror the Map", self._mirror, "Ctrl+I", when=self._may_mirror)
        self.keep_side = self.add("&Keep This Side", self._keep_side, when=self._side_is_open)
        tip = "Name the origin, a point on the +x axis, and one with y > 0"
        self.frame = self.add("&Set the Frame…", self._set_frame, when=self._may_frame, tip=tip)
        self.clear_frame = self.add(
            "&Clear the Frame",
            partial(self.document.set_frame, None),
            when=lambda: self.document.options.frame,
        )

    def take_alternative(self, index: int) -> None:
        from edmstudio.pipeline.revisions import take_alternative

        if self._is_current():
            self._revise("Take the other position", lambda result: take_alternative(result, index))
        else:
            self.status.say("Solve again first: this result is not up to date.")

    def _is_current(self) -> bool:
        return self.has_result() and not self.document.stale and self.is_idle()

    def _may_frame(self) -> bool:
        network = self.document.network
        return bool(network and not network.has_plan_control and len(network.ids) > 2)

    def _may_mirror(self) -> bool:
        return bool(self._is_current() and self.document.shown and self.document.shown.may_mirror)

    def _side_is_open(self) -> bool:
        warnings = self.document.result.warnings if self.document.result else ()
        return self._is_current() and any(finding.code == "mirror" for finding in warnings)

    def _mirror(self) -> None:
        from edmstudio.pipeline.revisions import mirror

        self._revise("Mirror", mirror)

    def _keep_side(self) -> None:
        from edmstudio.pipeline.revisions import keep_side

        self._revise("Keep this side", keep_side)

    def _set_frame(self) -> None:
        if frame := choose_frame(self.owner, self.document):
            self.runner.stop()
            self.document.set_frame(frame)
            self._solve.start()
            self.workspace.map.zoom_to_fit()

    def _revise(self, text: str, revision: Callable[[Result], Result]) -> None:
        assert self.document.shown is not None
        with reporting(self.owner, "The map was not changed."):
            work = partial(revision, self.document.shown.result)
            self.document.revise(text, run_task(self.owner, f"{text}…", work))
