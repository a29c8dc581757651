"""The table of points."""

from functools import partial

import numpy as np
from PySide6.QtGui import QAction

from edmstudio.checks.findings import Status
from edmstudio.gui.dialogs.messages import Role, ask, reporting
from edmstudio.gui.panels.tables.model import Column
from edmstudio.gui.panels.tables.table import Table, containing, titled
from edmstudio.gui.state import edits
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import push_button
from edmstudio.gui.wording import decimals, parse_number
from edmstudio.runtime.arrays import Array, Indices, Mask

_STATUSES = (*(status.value for status in Status), "")


class PointsTable(Table):
    def __init__(self, document: Document, set_anchor: QAction) -> None:
        super().__init__(document, "Points", ["Selected", *(status.title() for status in Status)])
        self.bar.addWidget(push_button("Make anchor…", set_anchor.trigger))
        self._status = np.zeros(0, dtype=np.int8)

    def columns(self) -> list[Column]:
        network, result = self.document.network, self.document.result
        assert network is not None
        count, spec = len(network.ids), f".{decimals(network, result)}f"
        self._status = np.full(count, len(Status), dtype=np.int8)
        if result is not None:
            for code, status in enumerate(Status):
                self._status[result.status == status] = code
        anchored = np.zeros(count, dtype=bool)
        anchored[network.anchor_nodes] = True
        self._status[self._status == 0] = len(Status)  # Released since the run.
        self._status[anchored] = 0
        columns = [Column("Point", np.arange(count), network.ids, edit=self._rename)]
        for axis, values in enumerate(self._coordinates().T):
            move = partial(self._move_anchor, axis)
            fixed = anchored & (network.anchors is not None and axis < network.anchors.dim)
            title = titled("xyz"[axis], network.unit)
            columns.append(Column(title, values, spec=spec, edit=move, editable=fixed))
        columns.append(Column("Status", self._status, _STATUSES))
        if result is not None:
            for name, values in zip("xyz", result.deviations.T, strict=False):
                tip = f"The standard deviation of {name}"
                columns.append(Column(f"s{name}", values, spec=spec, tip=tip))
            if result.parts.max(initial=1) > 1:
                columns.append(Column("Part", result.parts, tip="The connected part"))
        shown = self.document.shown
        if shown and not self.document.stale and (known := shown.comparison(self.document.truth)):
            tip = "The distance to the true position"
            columns.append(Column("Error", known.errors, spec=spec, tip=tip))
        readings = np.bincount(network.pairs.ravel(), minlength=count)
        return [*columns, Column("Readings", readings, spec=",.0f")]

    def members(self, subset: str) -> Mask:
        if subset == "Selected":
            return np.isin(np.arange(len(self._status)), self.selected())
        return self._status == _STATUSES.index(subset.lower())

    def matches(self, words: list[str]) -> Mask:
        assert self.document.network is not None
        return np.any([containing(self.document.network.ids, word) for word in words], axis=0)

    def selected(self) -> Indices:
        return self.document.selection.nodes

    def select(self, items: Indices) -> None:
        self.document.select(items)

    def ink(self, item: int) -> str | None:
        status = _STATUSES[self._status[item]]
        if status == Status.UNLOCATED or (self.document.stale and status != Status.ANCHOR):
            return self.theme.muted
        return self.theme.warning if status == Status.AMBIGUOUS else None

    def _coordinates(self) -> Array:
        network, result = self.document.network, self.document.result
        assert network is not None
        dim = result.dim if result else self.document.dim
        positions = result.positions if result else np.full((len(network.ids), dim), np.nan)
        if network.anchors and (result is None or self.document.stale):
            shared = min(dim, network.anchors.dim)
            positions[network.anchor_nodes, :shared] = network.anchors.positions[:, :shared]
        return positions

    def _rename(self, node: int, text: str) -> None:
        network = self.document.network
        assert network is not None
        name = edits.typed_name(network, text)
        if network.index.get(name, node) != node:
            answers = {"Cancel": Role.RejectRole, "Merge": Role.AcceptRole}
            question = f"Merge “{network.ids[node]}” into “{name}”?"
            if ask(self, question, "They become one point.", answers) != Role.AcceptRole:
                return
        with reporting(self, "The point was not renamed."):
            self.document.edit("Rename point", edits.rename_point(network, node, name))

    def _move_anchor(self, axis: int, node: int, text: str) -> None:
        network = self.document.network
        assert network is not None and network.anchors is not None
        name = network.ids[node]
        position = network.anchors.positions[network.anchors.ids.index(name)].tolist()
        with reporting(self, "The anchor was not moved."):
            position[axis] = parse_number(text, "coordinate")
            self.document.edit("Move anchor", edits.set_anchor(network, name, position))
