"""Choices on how the map lies: its mirror image, its frame, and the sides of its points."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtGui import QImage

from edmstudio.checks.findings import Status
from edmstudio.formats.pinning import on_map, settles_mirror, upright
from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.services import Services
from edmstudio.gui.commands.solving import SolveCommands
from edmstudio.gui.dialogs.messages import confirm, reporting
from edmstudio.gui.dialogs.point_forms import choose_frame
from edmstudio.gui.running.tasks import run_task
from edmstudio.network.model import Points
from edmstudio.pipeline.result import Result


class ReviseCommands(CommandGroup):
    def __init__(self, services: Services, solve: SolveCommands) -> None:
        super().__init__(services)
        self._solve = solve
        self.mirror = self.add("M&irror the Map", self._mirror, "Ctrl+I", when=self._may_mirror)
        self.keep_side = self.add(
            "The Map Is the Right &Way Round", self._keep_side, when=self._side_is_open
        )
        self.keep_point = self.add(
            "This Side Is Right",
            lambda: self.keep_side_of(int(self.document.selection.nodes[0])),
            when=self._point_is_open,
        )
        self.forget_sides = self.add(
            "Forget the Sides",
            self._forget_sides,
            when=lambda: self.document.options.sides,
            tip="Take back every side that was chosen or confirmed, and solve again",
        )
        tip = "Name the origin, a point on the +x axis, and one with y > 0"
        self.frame = self.add("&Set the Frame…", self._set_frame, when=self._may_frame, tip=tip)
        self.clear_frame = self.add(
            "&Clear the Frame",
            partial(self.document.decide, "Clear the frame", frame=None),
            when=lambda: self.document.options.frame,
        )
        self.frame_by_plan = self.add(
            "Take the Frame from the Plan",
            self._frame_by_plan,
            when=lambda: self.document.floor_plan and self._may_frame() and self._is_current(),
        )

    def keep_side_of(self, node: int) -> None:
        """What else that settles takes a run to tell."""
        from edmstudio.pipeline.decisions import with_side_kept

        if (result := self.document.result) is not None and self._is_current():
            with reporting(self.owner, "No side was confirmed."):
                self._solve_with("Confirm a side", sides=with_side_kept(result, node))

    def offer_frame_by_plan(self) -> None:
        """Without anchors or a frame, a plan that was just pinned most likely lies askew."""
        if self.frame_by_plan.isEnabled() and not self.document.options.frame:
            text = "The floor plan was laid onto the map. It can give the frame, and stand upright."
            self.workspace.banner.say(text, "note", "Take its frame", self.frame_by_plan.trigger)

    def take_alternative(self, index: int) -> None:
        from edmstudio.pipeline.revisions import take_alternative

        if self._is_current():
            self._revise("Take the other position", lambda result: take_alternative(result, index))
        else:
            self.status.say("Solve again first: this result is not up to date.")

    def _is_current(self) -> bool:
        return self.document.is_current and self.is_idle()

    def _may_frame(self) -> bool:
        network = self.document.network
        return bool(network and not network.has_plan_control and len(network.ids) > 2)

    def _may_mirror(self) -> bool:
        return bool(self._is_current() and self.document.shown and self.document.shown.may_mirror)

    def _side_is_open(self) -> bool:
        warnings = self.document.result.warnings if self.document.result else ()
        return self._is_current() and any(finding.code == "mirror" for finding in warnings)

    def _point_is_open(self) -> bool:
        result, nodes = self.document.result, self.document.selection.nodes
        if result is None or len(nodes) != 1 or not self._is_current():
            return False
        has_ghost = any(nodes[0] in other.nodes for other in result.alternatives)
        return has_ghost and result.status[nodes[0]] == Status.AMBIGUOUS

    def _mirror(self) -> None:
        from edmstudio.pipeline.revisions import mirror

        self._revise("Mirror", mirror)

    def _keep_side(self) -> None:
        from edmstudio.pipeline.revisions import keep_side

        self._revise("Confirm the map", keep_side)

    def _forget_sides(self) -> None:
        self._solve_with("Forget the sides", sides=None)

    def _set_frame(self) -> None:
        from edmstudio.pipeline.decisions import mirrors_confirmed_map

        if not (frame := choose_frame(self.owner, self.document)):
            return
        if (sides := self.document.options.sides) and mirrors_confirmed_map(sides, frame):
            text = f"On the map that you confirmed, “{frame[2]}” would be at y < 0."
            if not confirm(self.owner, "This frame mirrors the map.", text, "Mirror It"):
                return
            sides = replace(sides, whole=False)
        self._solve_with("Set the frame", frame=frame, sides=sides)
        self.workspace.map.zoom_to_fit()

    def _frame_by_plan(self) -> None:
        from edmstudio.pipeline.decisions import sides_of

        document, result = self.document, self.document.result
        assert document.floor_plan is not None and result is not None
        plan, sides = on_map(document.floor_plan, result), sides_of(result)
        motion = upright(plan, QImage.fromData(plan.image).height()).in_dimension(result.dim)
        losses = ["This clears the frame by three points."] * bool(document.options.frame)
        losses += ["This mirrors the map that you confirmed."] * (sides.whole and motion.mirrors)
        title = "Take the frame from the floor plan?"
        if losses and not confirm(self.owner, title, " ".join(losses), "Take It"):
            return
        is_told = sides.free_axes == 2 and settles_mirror(plan, result)
        sides = replace(
            sides,
            layout=Points(sides.layout.ids, motion(sides.layout.positions)),
            whole=(sides.whole and not motion.mirrors) or is_told,
        )
        self._solve_with("Take the plan's frame", frame=None, sides=sides)
        self.workspace.map.zoom_to_fit()

    def _solve_with(self, text: str, **changes: Any) -> None:
        self.runner.stop()
        self.document.decide(text, **changes)
        if self._solve.run.isEnabled():
            self._solve.start()

    def _revise(self, text: str, revision: Callable[[Result], Result]) -> None:
        assert self.document.shown is not None
        with reporting(self.owner, "The map was not changed."):
            work = partial(revision, self.document.shown.result)
            self.document.revise(text, run_task(self.owner, f"{text}…", work))
