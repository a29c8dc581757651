"""The one object that owns what is open. Panels observe it, and never talk to each other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.project import FloorPlan, Project, Run
from edmstudio.formats.renumbering import carried_result
from edmstudio.gui.state.edits import empty_network
from edmstudio.gui.state.kept_run import KeptRun
from edmstudio.gui.state.moving import as_read, nodes_in, same_input
from edmstudio.gui.state.settings import renamed_plan, renamed_settings
from edmstudio.network.control import dimension_of
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Indices

_UNDO_STEPS = 200
_REPLAY_BYTES = 256 * 2**20
# The settings that describe the data. The others only choose how to solve.
_ASSUMPTIONS = (
    *("noise_abs", "noise_rel", "keep_outliers", "offset", "calibration_terms", "radio_range"),
    *("rough", "anchor_sigma", "height_sigma", "frame", "sides", "grid_distances", "moving"),
)

Frame = tuple[str, str, str]


def _nothing() -> Indices:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Selection:
    nodes: Indices = field(default_factory=_nothing)
    readings: Indices = field(default_factory=_nothing)


def _rename_unit(runs: list[KeptRun], unit: str | None) -> None:
    """Runs that shared a network go on sharing one."""
    from edmstudio.pipeline.wording.verdict import for_renamed_unit

    networks = {run.result.network: replace(run.result.network, unit=unit) for run in runs}
    for run in runs:
        run.result = for_renamed_unit(run.result, networks[run.result.network])


class _Swap(QUndoCommand):
    def __init__(self, text: str, put: Callable[[Any], None], before: Any, after: Any) -> None:
        super().__init__(text)
        self._put, self._before, self._after = put, before, after

    def redo(self) -> None:
        self._put(self._after)

    def undo(self) -> None:
        self._put(self._before)


class _Typing(_Swap):
    """The keys that are typed into one field make one step."""

    def id(self) -> int:
        return 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Typing) or other.text() != self.text():
            return False
        self._after = other._after
        return True


class Document(QObject):
    """A network with its edits, settings and runs; or else a plan, and then no network.

    `result` is the run on show, always numbered as `network`, also when it is stale. Unless it
    is, `network` is that run's own, with the moving points taken apart as they were for it.
    """

    opened = Signal()
    """Another network has taken this one's place. The other signals follow it."""
    network_changed = Signal()
    regrouped = Signal()
    """The network is the same, but its unit is named, or its moving points are now taken apart
    in another way."""
    result_changed = Signal()
    """The run on show, the list of runs, the truth or the network has changed."""
    options_changed = Signal()
    selection_changed = Signal()
    floor_plan_changed = Signal()
    plan_changed = Signal()
    saved_changed = Signal()
    reveal_requested = Signal()
    """The selection should be brought into view."""
    remarked = Signal(str)
    """An edit has changed a setting too, which the user should be told."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self, undoLimit=_UNDO_STEPS)
        self.undo_stack.indexChanged.connect(self.saved_changed)
        self.open(None)

    def open(
        self,
        project: Project | None,
        title: str = "",
        path: Path | None = None,
        spare_runs: int = 0,
    ) -> None:
        """Put a project in the place of everything that is open. None leaves nothing open."""
        self.title, self.path = title, path
        self.plan: SurveyPlan | None = project.plan if project else None
        self.network: Network | None = project.network if project and not self.plan else None
        self.options: Options = project.options if project else Options()
        self.truth: Points | None = project.truth if project else None
        self.radio_range: float | None = project.radio_range if project else None
        self.floor_plan: FloorPlan | None = project.floor_plan if project else None
        self.runs = (
            [
                KeptRun(run.label, run.result, course=run.course, is_stored=True)
                for run in project.runs
            ]
            if project
            else []
        )
        self.selection = Selection()
        shown = project.runs.index(project.shown) if project and project.shown else None
        self._set_shown(None if shown is None else self.runs[shown])
        self.spare_runs = spare_runs
        """Of an example or a simulation: so many runs nobody need be asked to save."""
        self._touched = False
        self.undo_stack.clear()
        for signal in (
            self.opened,
            self.plan_changed,
            self.network_changed,
            self.options_changed,
            self.floor_plan_changed,
            self.result_changed,
            self.selection_changed,
            self.saved_changed,
        ):
            signal.emit()

    def project(self) -> Project:
        """Everything that is open, frozen, so that another thread may write it."""
        assert not self.is_empty
        return Project(
            network=self.network or empty_network(),
            plan=self.plan,
            options=self.options,
            truth=self.truth,
            radio_range=self.radio_range,
            runs=tuple(Run(run.label, run.result, run.course) for run in self.runs),
            floor_plan=self.floor_plan,
            settings={
                "title": self.title,
                "shown": self.runs.index(self.shown) if self.shown else None,
            },
        )

    @property
    def is_empty(self) -> bool:
        return self.network is None and self.plan is None

    @property
    def unsaved(self) -> bool:
        """Whether closing would lose edits or runs."""
        return self._touched or not self.undo_stack.isClean()

    def mark_saved(self, path: Path) -> None:
        self.path, self.title, self._touched = path, path.stem, False
        self.undo_stack.setClean()
        self.saved_changed.emit()

    def mark_unsaved(self) -> None:
        self._touched = True
        self.saved_changed.emit()

    @property
    def stale(self) -> bool:
        """Whether the run on show was made on another state of the network."""
        return self.shown is not None and self.shown.result.network is not self.network

    @property
    def is_current(self) -> bool:
        """Whether the run on show has the latest edits and sides, so that more may be decided."""
        result = self.result
        return result is not None and not self.stale and result.options.sides is self.options.sides

    @property
    def is_generated(self) -> bool:
        """One that links its points to their nearest has no range, but still no file."""
        has_no_file = self.network is not None and not self.network.sources
        return self.radio_range is not None or (has_no_file and self.truth is not None)

    def holds(self, network: Network) -> bool:
        """Whether this is the network as it stands, however its moving points are taken apart."""
        return self.network is not None and same_input(network, self.network)

    @property
    def assumptions_changed(self) -> bool:
        """Whether the settings now say something else about the data than for the run on show."""
        if self.result is None or self.shown is None:
            return False
        made = self.result.options
        if self.shown.is_stored and made.calibrate == "none":
            # As all runs of a version-1 project are: the default alone is no change of mind.
            made = replace(made, calibrate=self.options.calibrate and "none")
        return self.dim != self.result.dim or any(
            getattr(self.options, name) != getattr(made, name) for name in _ASSUMPTIONS
        )

    @property
    def dim(self) -> int:
        """The dimension of the next run."""
        return dimension_of(self.network, self.options) if self.network else self.options.dim or 2

    def set_options(self, **changes: Any) -> None:
        options = replace(self.options, **changes)
        if options != self.options:
            self.options = options
            self.options_changed.emit()
            if self.path is not None:
                self.mark_unsaved()

    def edit(
        self,
        text: str,
        network: Network,
        *,
        renamed: Mapping[str, str] | None = None,
        gives_heights: bool = False,
    ) -> None:
        """Take an edited network, and the settings that it changes, as one step to undo."""
        changes, remarks = renamed_settings(self.options, network, renamed or {})
        if gives_heights and self.options.dim == 2:
            changes["dim"] = None
            remarks.append("Heights make the run 3-D, so Dimension is no longer set to 2-D.")
        elif gives_heights and self.dim == 2:
            remarks.append("Heights make the run 3-D.")
        plan, on_pins = renamed_plan(self.floor_plan, network, renamed or {})
        self._push_inputs(text, network, changes, plan)
        for remark in remarks + on_pins:
            self.remarked.emit(remark)

    def decide(self, text: str, **changes: Any) -> None:
        """Set the frame, the sides or rough positions. They name points, so unlike other settings
        they are undone in step with the edits."""
        assert self.network is not None
        if replace(self.options, **changes) != self.options:
            self._push_inputs(text, self.network, changes, self.floor_plan)

    def revise(self, text: str, result: Result) -> None:
        """Replace the result on show by its mirror image or the like, and take over its sides."""
        run = self.shown
        assert run is not None
        self.undo_stack.push(_Swap(text, self._put_result, (run, run.result), (run, result)))

    def name_unit(self, unit: str) -> None:
        """Say what the lengths are in. No number changes, so every run stays as it stands."""
        assert self.network is not None
        if unit != self.network.unit:
            self.undo_stack.push(_Swap("Name the unit", self._put_unit, self.network.unit, unit))

    def edit_plan(self, text: str, plan: SurveyPlan, *, merges: bool = False) -> None:
        self.undo_stack.push((_Typing if merges else _Swap)(text, self._put_plan, self.plan, plan))

    def set_truth(self, truth: Points | None) -> None:
        self.undo_stack.push(_Swap("Set true positions", self._put_truth, self.truth, truth))

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        text = "Place floor plan" if plan else "Remove floor plan"
        self.undo_stack.push(_Swap(text, self._put_floor_plan, self.floor_plan, plan))

    def add_run(self, run: KeptRun) -> None:
        """Keep a finished run and show it. The oldest replays give way to the newest."""
        if self.network is not None and run.result.network.unit != self.network.unit:
            _rename_unit([run], self.network.unit)  # It was named while the run went on.
        self.runs.append(run)
        held = 0
        for kept in reversed(self.runs):
            held += kept.recording.size if kept.recording else 0
            if held > _REPLAY_BYTES and kept is not run:
                kept.recording = None
        self._show(run)
        if self.path is not None or len(self.runs) > self.spare_runs:
            self.mark_unsaved()

    def remove_runs(self, runs: list[KeptRun]) -> None:
        before = self.runs
        after = [run for run in before if run not in runs]

        def put(present: bool) -> None:
            others = [run for run in self.runs if run not in before]
            self.runs = [*(before if present else after), *others]
            latest = self.runs[-1] if self.runs else None
            self._show(self.shown if self.shown in self.runs else latest)

        self.undo_stack.push(_Swap("Delete runs", put, True, False))

    def pick_runs(self, runs: list[KeptRun]) -> None:
        """Select runs, to compare or delete them. One on its own is shown."""
        if len(runs) == 1 and runs[0] is not self.shown:
            self._show(runs[0])
        self.picked = runs
        self.selection_changed.emit()

    def select(self, nodes: Any = (), readings: Any = (), *, reveal: bool = False) -> None:
        self.selection = Selection(np.asarray(nodes, np.int64), np.asarray(readings, np.int64))
        self.selection_changed.emit()
        if reveal:
            self.reveal_requested.emit()

    def _show(self, run: KeptRun | None) -> None:
        before = self.network
        self._set_shown(run)
        if self.network is not before:
            self.regrouped.emit()
        self.result_changed.emit()

    def _set_shown(self, run: KeptRun | None) -> None:
        self.shown, self.picked = run, [run] if run else []
        if (before := self.network) is not None and (not run or self.holds(run.result.network)):
            self.network = run.result.network if run else as_read(before)
            nodes = nodes_in(self.network, self.selection.nodes, before)
            self.selection = replace(self.selection, nodes=nodes)
        self.result = carried_result(run.result, self.network) if run and self.network else None

    def _push_inputs(
        self, text: str, network: Network, changes: dict[str, Any], plan: FloorPlan | None
    ) -> None:
        settings = {name: getattr(self.options, name) for name in changes}
        before = self.network, settings, self.floor_plan
        self.undo_stack.push(_Swap(text, self._put_inputs, before, (network, changes, plan)))

    def _put_inputs(self, inputs: tuple[Network, dict[str, Any], FloorPlan | None]) -> None:
        network, changes, self.floor_plan = inputs
        assert self.network is not None
        if network.ids is not self.network.ids or len(network.pairs) != len(self.network.pairs):
            self.selection = Selection()
        self.network, self.options = network, replace(self.options, **changes)
        matching = [run for run in self.runs if self.holds(run.result.network)]
        for name in ("frame", "sides"):
            wanted = getattr(self.options, name)
            matching = [
                r for r in matching if getattr(r.result.options, name) == wanted
            ] or matching
        self._set_shown(matching[-1] if matching and self.shown not in matching else self.shown)
        self.network_changed.emit()
        if changes:
            self.options_changed.emit()
        self.result_changed.emit()
        self.selection_changed.emit()

    def _put_result(self, change: tuple[KeptRun, Result]) -> None:
        run, result = change
        run.result, self.options = result, replace(self.options, sides=result.options.sides)
        self._show(run if run in self.runs else self.shown)
        self.options_changed.emit()

    def _put_unit(self, unit: str | None) -> None:
        assert self.network is not None
        _rename_unit(
            [run for run in self.runs if run.result.network.unit == self.network.unit], unit
        )
        self.network = replace(self.network, unit=unit)
        picked = self.picked
        self._set_shown(self.shown)
        self.picked = picked
        self.regrouped.emit()
        self.result_changed.emit()

    def _put_plan(self, plan: SurveyPlan) -> None:
        self.plan = plan
        self.plan_changed.emit()

    def _put_truth(self, truth: Points | None) -> None:
        self.truth = truth
        self.result_changed.emit()

    def _put_floor_plan(self, plan: FloorPlan | None) -> None:
        self.floor_plan = plan
        self.floor_plan_changed.emit()
