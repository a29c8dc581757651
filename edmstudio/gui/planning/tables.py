"""The plan's tables: its points, and the links that will be measured."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.formats.plans import edits
from edmstudio.formats.plans.forecasting import beyond
from edmstudio.gui.dialogs.messages import reporting
from edmstudio.gui.panels.tables.model import Column
from edmstudio.gui.panels.tables.table import Table, containing, joining, titled
from edmstudio.gui.planning.draft import Draft
from edmstudio.gui.wording import decimals, decimals_as_given, parse_number
from edmstudio.planning.proposal import semi_axes
from edmstudio.runtime.arrays import Indices, Mask

_STATUSES = (*(status.value for status in Status), "")
_KNOWN_TIP = (
    "<p>The coordinates of this control point are its real ones, and go on the sheet. "
    "Otherwise the sheet leaves them blank, to be filled in.</p>"
)
_DETECTABLE_TIP = "<p>The least blunder that the other readings would show.</p>"


class PlannedPoints(Table):
    def __init__(self, draft: Draft) -> None:
        super().__init__(draft, "Planned points", ["Selected", "Control", "Doubtful"])
        self._draft = draft
        self._doubtful = np.zeros(0, dtype=bool)

    def columns(self) -> list[Column]:
        plan, result = self._draft.current, self._draft.result
        status, reach = np.full(len(plan.ids), len(Status)), np.full(len(plan.ids), np.nan)
        self._doubtful = np.zeros(len(plan.ids), dtype=bool)
        if result is not None:
            for code, each in enumerate(Status):
                status[result.status == each] = code
            reach = semi_axes(result)
            self._doubtful = np.isin(result.status, [Status.AMBIGUOUS, Status.UNLOCATED])
            self._doubtful[beyond(result, plan.tolerance)] = True
        spec = f".{decimals_as_given(plan.positions.ravel(), decimals(plan.network, None))}f"
        return [
            Column("Point", np.arange(len(plan.ids)), plan.ids, edit=self._rename),
            Column("Status", status, _STATUSES),
            Column(
                "95%",
                np.where(reach > 0, reach, np.nan),
                spec="#.2g",
                tip="The major semi-axis of the 95% ellipse",
            ),
            *(
                Column(name, values, spec=spec, fill=partial(self._place, axis), bold=known)
                for axis, (name, values, known) in enumerate(
                    zip("xyz", plan.positions.T, plan.known.T, strict=False)
                )
            ),
            Column("Control", plan.is_control, edit=self._switch_control),
            Column("Known", self._known, tip=_KNOWN_TIP, edit=self._switch_known),
        ]

    @property
    def _known(self) -> Mask:
        return np.any(self._draft.current.known, axis=1)

    def members(self, subset: str) -> Mask:
        if subset == "Selected":
            return np.isin(np.arange(len(self._doubtful)), self.selected())
        return self._draft.current.is_control if subset == "Control" else self._doubtful

    def matches(self, words: list[str]) -> Mask:
        return np.any([containing(self._draft.current.ids, word) for word in words], axis=0)

    def selected(self) -> Indices:
        return self.document.selection.nodes

    def select(self, items: Indices) -> None:
        self.document.select(items)

    def ink(self, item: int) -> str | None:
        if self.document.stale:
            return self.theme.muted
        return self.theme.warning if self._doubtful[item] else None

    def _rename(self, node: int, text: str) -> None:
        with reporting(self, "The point was not renamed."):
            self._draft.change(
                "Rename point", edits.rename(self._draft.current, node, text.strip())
            )

    def _place(self, axis: int, nodes: Indices, texts: Sequence[str]) -> None:
        plan = self._draft.current
        with reporting(self, "Nothing was changed."):
            positions = plan.positions[nodes]
            positions[:, axis] = [parse_number(text, "xyz"[axis]) for text in texts]
            self._draft.change("Move point", edits.move(plan, nodes, positions))

    def _switch_control(self, node: int, _: bool) -> None:
        self._draft.switch_control(np.array([node]))

    def _switch_known(self, node: int, on: bool) -> None:
        plan = edits.set_known(self._draft.current, np.array([node]), on)
        self._draft.change("Mark as known" if on else "Mark as not known", plan)


class PlannedLinks(Table):
    def __init__(self, draft: Draft) -> None:
        super().__init__(draft, "Planned links", ["Selected", "Unchecked", "Kept"])
        self._draft = draft
        self._unchecked = self._kept = np.zeros(0, dtype=bool)

    def columns(self) -> list[Column]:
        plan, result = self._draft.current, self._draft.result
        network, unknown = plan.network, np.full(len(plan.network.pairs), np.nan)
        self._kept = plan.among(network.pairs, plan.chosen)
        self._unchecked = result.unchecked if result else np.zeros(len(unknown), dtype=bool)
        return [
            Column("From", network.pairs[:, 0], network.ids),
            Column("To", network.pairs[:, 1], network.ids),
            Column(
                titled("Length", plan.unit), network.distances, spec=f".{decimals(network, None)}f"
            ),
            Column(
                "Detectable",
                result.detectable if result else unknown,
                spec="#.2g",
                tip=_DETECTABLE_TIP,
            ),
            Column(
                "Keep",
                self._kept,
                tip="Your own link, which stays whatever the range or a proposal says",
                edit=self._keep,
            ),
            Column("State", self._unchecked.astype(int), ("", "unchecked")),
        ]

    def members(self, subset: str) -> Mask:
        if subset != "Selected":
            return self._kept if subset == "Kept" else self._unchecked
        ends = np.isin(self._draft.current.network.pairs, self.document.selection.nodes)
        chosen = ends[:, 0] | ends[:, 1]
        chosen[self.selected()] = True
        return chosen

    def matches(self, words: list[str]) -> Mask:
        return joining(self._draft.current.network, words)

    def selected(self) -> Indices:
        return self.document.selection.readings

    def select(self, items: Indices) -> None:
        self.document.select(readings=items)

    def ink(self, item: int) -> str | None:
        if self.document.stale:
            return self.theme.muted
        return self.theme.warning if self._unchecked[item] else None

    def _keep(self, link: int, on: bool) -> None:
        plan = self._draft.current
        changed = (edits.link if on else edits.let_go)(plan, plan.network.pairs[[link]])
        self._draft.change("Keep link" if on else "Let go of link", changed)
