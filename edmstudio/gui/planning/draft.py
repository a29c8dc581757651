"""The plan on show with its forecast, in the form that the tables know."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject, Signal

from edmstudio.formats.plans import edits
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.renumbering import carried_result
from edmstudio.gui.planning.working import Forecaster, Proposer
from edmstudio.gui.state.document import Document, Selection
from edmstudio.network.errors import InputError
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices


class Draft(Document):
    """Its network is what will be measured, and its result the forecast.

    The window's own document keeps the plan and the steps to undo. It holds no network meanwhile,
    so that no command can solve planned lengths, or export them as a result.
    """

    redrawn = Signal()
    """As `result_changed`, but also for each move of a drag, which the tables do not follow."""

    def __init__(self, owner: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.owner, self.current = owner, SurveyPlan.blank()
        self.problem: InputError | None = None
        """Why there is no forecast."""
        self.is_final = False
        self.outcome = ""
        """What the search for a proposal said, while the plan is as it left it."""
        self._forecast_for: SurveyPlan | None = None
        self.forecaster, self.proposer = Forecaster(self), Proposer(self)
        self.forecaster.arrived.connect(self._take_forecast)
        self.proposer.found.connect(self._take_proposal)
        owner.opened.connect(self._forget)
        owner.plan_changed.connect(self.follow)

    @property
    def stale(self) -> bool:
        return self.result is not None and self._forecast_for is not self.current

    @property
    def is_dragged(self) -> bool:
        return self.owner.plan is not None and self.current is not self.owner.plan

    def follow(self) -> None:
        self.proposer.stop()
        if self.owner.plan is not None:
            self._show_plan(self.owner.plan)

    def change(self, text: str, plan: SurveyPlan, *, merges: bool = False) -> None:
        self.owner.edit_plan(text, plan, merges=merges)

    def put_point(self, position: Array) -> None:
        plan = self.current
        self.change("Add point", edits.add_points(plan, (edits.free_name(plan),), position[None]))

    def drag(self, node: int, position: Array) -> None:
        if self.current.known[node].any():
            name = self.current.ids[node]
            self.remarked.emit(f"{name} is known control. To drag it, clear Known in the table.")
            return
        self.proposer.stop()
        self._show_plan(edits.move(self.current, node, position))

    def drop(self, stays: bool) -> None:
        if self.is_dragged:
            self.change("Move point", self.current) if stays else self.follow()

    def switch_link(self, first: int, second: int) -> None:
        plan, pair = self.current, np.array([[first, second]])
        if plan.among(pair, plan.network.pairs)[0]:
            self.change("Remove link", edits.unlink(plan, pair))
        else:
            self.change("Add link", edits.link(plan, pair))

    def switch_control(self, nodes: Indices) -> None:
        """Make all of them control, unless they all are."""
        plan = self.current
        if len(others := nodes[~plan.is_control[nodes]]):
            self.change("Make control", edits.set_control(plan, others, True))
        else:
            self.change("Release control", edits.set_control(plan, nodes, False))

    def delete_selected(self) -> None:
        plan, nodes = self.current, self.selection.nodes
        plan = edits.unlink(plan, plan.network.pairs[self.selection.readings])
        self.change("Delete", edits.remove_points(plan, nodes) if len(nodes) else plan)

    def shut_down(self) -> None:
        self.forecaster.shut_down()
        self.proposer.shut_down()

    def _forget(self) -> None:
        self.current, self._forecast_for = SurveyPlan.blank(), None
        self.open(None)

    def _show_plan(self, plan: SurveyPlan) -> None:
        before, network = self.network, plan.network
        self.current, self.network, self.is_final, self.outcome = plan, network, False, ""
        if before is None or before.ids != network.ids:
            self.selection = Selection()
        elif not np.array_equal(before.pairs, network.pairs):
            self.selection = Selection(self.selection.nodes)
        self.forecaster.ask(plan, only_quick=self.is_dragged)
        if self.result is None or self.result.network is not network:
            self._carry(self.result)
        if not self.is_dragged:
            self.selection_changed.emit()

    def _take_forecast(self, plan: SurveyPlan, found: Result | InputError, is_final: bool) -> None:
        if plan is not self.current:
            if self.stale and isinstance(found, Result) and plan.ids is self.current.ids:
                self._carry(found)
        elif not self.is_final:
            self._forecast_for, self.is_final = plan, is_final
            self.result = found if isinstance(found, Result) else None
            self.problem = None if isinstance(found, Result) else found
            self._announce()

    def _carry(self, result: Result | None) -> None:
        """Until the plan's own forecast arrives, an earlier one shows as out of date."""
        plan, self.result = self.current, None
        if result is not None and result.dim == plan.dim and len(plan.network.pairs):
            carried = carried_result(result, plan.network)
            self.result = replace(carried, layout=plan.positions)
        if self._forecast_for is not plan:
            self.problem = None
        self._announce()

    def _announce(self) -> None:
        self.redrawn.emit()
        if not self.is_dragged:
            self.result_changed.emit()

    def _take_proposal(self, plan: SurveyPlan, result: Result) -> None:
        self.change("Reach this precision", plan)
        self.outcome = result.findings[0].message
        self._announce()
