"""The Plan menu: a survey before anything is measured."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edmstudio.formats.pinning import on_map
from edmstudio.formats.plans import edits
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.project import FloorPlan, Project
from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.saving import SaveCommands
from edmstudio.gui.commands.services import Services
from edmstudio.gui.dialogs.messages import Role, ask, reporting, show_problem
from edmstudio.gui.running.tasks import run_task
from edmstudio.gui.state.edits import empty_network
from edmstudio.network.model import Network, Points

if TYPE_CHECKING:
    from edmstudio.formats.reading.text.sources import Source
    from edmstudio.gui.planning.draft import Draft
    from edmstudio.gui.planning.files import Kind

_MOST_LINKED_AT_ONCE = 100
"""Points. Each is linked with every other."""


class PlanCommands(CommandGroup):
    def __init__(self, services: Services, saving: SaveCommands) -> None:
        super().__init__(services)
        self._saving = saving
        add, document, planning = self.add, self.document, self.is_planning
        self.new = add("&New Plan", self._begin, "Ctrl+Shift+N")
        self.new.setIconText("Plan")
        self.new.setWhatsThis("See how well a survey would do, and choose what to measure.")
        self.from_result = add("New Plan from This &Result", self._go_on, when=self.has_result)
        self.open_points = add(
            "Open &Points…",
            partial(self._choose, "points"),
            when=planning,
            tip="Add the points of a file (id, x, y) to the plan",
        )
        self.open_control = add(
            "Open &Control…",
            partial(self._choose, "control"),
            when=planning,
            tip="Points whose coordinates are known (id, x, y), which go on the sheet",
        )
        self.open_heights = add("Open &Heights…", partial(self._choose, "heights"), when=self._any)
        self.open_links = add("Open Lin&ks…", partial(self._choose, "links"), when=self._any)
        self.floor_plan = add(
            "&Floor Plan…",
            self._place_floor_plan,
            when=planning,
            tip="Put an image of the site under the points",
        )
        self.remove_floor_plan = add(
            "Remo&ve the Floor Plan",
            partial(document.set_floor_plan, None),
            when=lambda: planning() and document.floor_plan,
        )
        self.control = add(
            "&Make Control, or Release",
            lambda: self._draft.switch_control(self._draft.selection.nodes),
            when=lambda: self._selected() > 0,
        )
        self.link = add(
            "&Link the Selected Points",
            self._link,
            when=lambda: 1 < self._selected() <= _MOST_LINKED_AT_ONCE,
        )
        self.unlink = add(
            "Remove &All Links",
            lambda: self._draft.change("Remove all links", edits.without_links(self._plan)),
            when=saving.has_sheet,
        )
        self.reach = add(
            "Reach &This Precision",
            lambda: self._draft.proposer.start(self._plan),
            when=lambda: self._any() and self._plan.tolerance and not self._is_proposing(),
            tip="Propose a short list of distances that makes every point unambiguous, checked "
            "and within the tolerance. Your own links stay",
        )
        self.stop = add("St&op", lambda: self._draft.proposer.stop(), when=self._is_proposing)
        self.sheet = add(
            "&Export the Sheet…",
            saving.export_sheet,
            when=saving.has_sheet,
            tip="A sheet to fill in, which opens again as measurements",
        )
        self.workspace.planner_made.connect(self._serve)

    def takes(self, paths: Sequence[Path], text: str | None) -> bool:
        """Whether a table that was opened, dropped or pasted is one of points for the plan."""
        if not self.is_planning() or len(paths) > 1:
            return False
        from edmstudio.gui.planning.files import source_of_points

        if not (source := run_task(self.owner, "Reading…", partial(source_of_points, paths, text))):
            return False
        answers = {"Points": Role.YesRole, "Control": Role.NoRole, "Cancel": Role.RejectRole}
        title, text = (
            "Add these coordinates to the plan?",
            "Those of control must be the real ones.",
        )
        if (answer := ask(self.owner, title, text, answers)) != Role.RejectRole:
            self._open("points" if answer == Role.YesRole else "control", source)
        return True

    def floor_plan_for(self, network: Network) -> FloorPlan | None:
        """The plan's, if measurements come with its known control, and so are in its frame."""
        plan, anchors = self.document.plan, network.anchors
        if plan is None or anchors is None or network.unit != plan.unit:
            return None
        nodes = [plan.index.get(name, -1) for name in anchors.ids]
        is_same = min(nodes) >= 0 and len(nodes) > 1
        is_same = is_same and np.array_equal(plan.positions[nodes, :2], anchors.positions[:, :2])
        return self.document.floor_plan if is_same else None

    def _open(self, kind: "Kind", source: "Source") -> None:
        from edmstudio.gui.planning.files import with_file

        assert self.workspace.planner is not None
        with reporting(self.owner, "The file was not added to the plan."):
            if read := with_file(self.owner, self._plan, kind, source):
                self.workspace.planner.fit_next()
                self._draft.change(f"Open {kind}", read[0])
                if read[1]:
                    show_problem(self.owner, f"{source.short_name} was read.", read[1])

    @property
    def _draft(self) -> "Draft":
        assert self.workspace.planner is not None
        return self.workspace.planner.draft

    @property
    def _plan(self) -> SurveyPlan:
        assert self.document.plan is not None
        return self.document.plan

    def _any(self) -> bool:
        return self.is_planning() and bool(self._plan.ids)

    def _has_page(self) -> bool:
        """The first plan is announced before its page is made."""
        return self.is_planning() and self.workspace.planner is not None

    def _is_proposing(self) -> bool:
        return self._has_page() and self._draft.proposer.is_running

    def _selected(self) -> int:
        return len(self._draft.selection.nodes) if self._has_page() else 0

    def _serve(self) -> None:
        assert self.workspace.planner is not None
        buttons = (self.open_points, self.open_control, self.floor_plan)
        self.workspace.planner.settings.offer(*buttons, self.reach, self.stop, self.sheet)
        self._draft.remarked.connect(self.status.say)
        self._draft.proposer.state_changed.connect(self.refresh)
        self._draft.proposer.failed.connect(self._report)

    def _report(self, error: Exception) -> None:
        with reporting(self.owner, "Nothing was proposed."):
            raise error

    def _begin(self) -> None:
        if self._saving.may_discard():
            self.document.open(Project(empty_network(), plan=SurveyPlan.blank()), "New plan")

    def _go_on(self) -> None:
        from edmstudio.formats.plans.reading import from_result
        from edmstudio.gui.planning.files import check_size

        document, result = self.document, self.document.result
        assert result is not None
        with reporting(self.owner, "No plan was made."):
            check_size(len(result.ids))
            plan, image = from_result(result), document.floor_plan
            image = image and replace(on_map(image, result), names=())
            if self._saving.may_discard():
                project = Project(empty_network(), floor_plan=image, plan=plan)
                document.open(project, f"{document.title}-plan")

    def _choose(self, kind: "Kind") -> None:
        from edmstudio.formats.reading.text.sources import Source
        from edmstudio.gui.dialogs.importing.flow import FILE_FILTER

        for path in self.chooser.to_open(f"Open {kind.title()}", FILE_FILTER):
            with reporting(self.owner, "The file could not be read."):
                self._open(kind, Source.from_path(path))

    def _place_floor_plan(self) -> None:
        """A pin does not follow its point, or a drag would take the image along."""
        from edmstudio.gui.dialogs.floor_plan import choose_floor_plan

        plan = self._plan
        points = Points(plan.ids, plan.positions[:, :2]) if plan.ids else None
        if image := choose_floor_plan(self.owner, points, self.document.floor_plan, plan.unit):
            self.document.set_floor_plan(replace(image, names=()))

    def _link(self) -> None:
        pairs = np.array(list(combinations(self._draft.selection.nodes.tolist(), 2)))
        self._draft.change("Add links", edits.link(self._plan, pairs))
