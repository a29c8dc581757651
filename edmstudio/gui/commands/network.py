"""The Network menu: measurements, anchors, the map's frame, and what is known beside them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.dialogs.messages import reporting
from edmstudio.gui.dialogs.point_forms import choose_anchor, choose_frame
from edmstudio.gui.running.tasks import run_task
from edmstudio.gui.state import edits
from edmstudio.network.model import Network, Points
from edmstudio.pipeline.result import Result
from edmstudio.quality.findings import Status


class NetworkCommands(CommandGroup):
    def build(self) -> None:
        add, document = self.add, self.document
        self.add_measurement = add("Add a &Measurement", self._measure, "Ctrl+M", when=self.is_open)
        self.switch_off = add(
            "Switch O&ff",
            partial(self._switch, False),
            "Ctrl+K",
            when=partial(self._any, "enabled", True),
        )
        self.switch_on = add(
            "Switch O&n",
            partial(self._switch, True),
            "Ctrl+Shift+K",
            when=partial(self._any, "enabled", False),
        )
        self.restore = add(
            "&Restore Rejected Readings", partial(self._trust, True), when=self._any_rejected
        )
        self.distrust = add(
            "Test Restored Readings A&gain",
            partial(self._trust, False),
            when=partial(self._any, "trusted", True),
        )
        self.make_anchor = add("Make an &Anchor…", self.edit_anchor, "Ctrl+L", when=self.is_open)
        self.release = add("Re&lease Anchors", self._release, when=self._any_anchor)
        self.open_anchors = add(
            "&Open Anchors…",
            self._open_anchors,
            when=self._has_points,
            tip="Points whose coordinates are known (id, x, y), which fix the map's frame",
        )
        self.open_truth = add("Open &True Positions…", self._open_truth, when=self._has_points)
        self.rough = add("Use Ro&ugh Positions…", self._toggle_rough, when=self._has_points)
        self.rough.setCheckable(True)
        self.mirror = add("M&irror the Map", self._mirror, "Ctrl+I", when=self._may_mirror)
        self.keep_side = add("&Keep This Side", self._keep_side, when=self._side_is_open)
        self.frame = add("&Set the Frame…", self._set_frame, when=self._may_frame)
        self.floor_plan = add("Floor &Plan…", self._place_floor_plan, when=self.is_open)
        self.remove_floor_plan = add(
            "Remo&ve the Floor Plan",
            partial(document.set_floor_plan, None),
            when=lambda: document.floor_plan,
        )

    def refresh(self) -> None:
        super().refresh()
        self.rough.setChecked(self.document.options.rough is not None)

    @property
    def _network(self) -> Network:
        assert self.document.network is not None
        return self.document.network

    def enter_measurement(self, *ends: int) -> None:
        """Open the entry row, with any ends filled in."""
        table = self.window.docks.measurements
        self.window.docks.show_table(table)
        table.entry.begin(*(self._network.ids[end] for end in ends))

    def show_rejected(self) -> None:
        table = self.window.docks.measurements
        self.window.docks.show_table(table)
        table.search.clear()
        table.subset.setCurrentText("Rejected")

    def edit_anchor(self, node: int | None = None) -> None:
        nodes = self.document.selection.nodes
        node = int(nodes[0]) if node is None and len(nodes) else node
        if (network := choose_anchor(self.window, self.document, node)) is not None:
            self.document.edit("Set anchor", network)

    def take_alternative(self, index: int) -> None:
        from edmstudio.pipeline.revisions import take_alternative

        if self._is_current():
            self._revise("Take the other position", lambda result: take_alternative(result, index))
        else:
            self.window.status.say("Solve again first: this result is not up to date.")

    def _has_points(self) -> bool:
        return self.is_open() and bool(self._network.ids)

    def _is_current(self) -> bool:
        return self.has_result() and not self.document.stale and self.is_idle()

    def _may_frame(self) -> bool:
        return self._is_current() and self._network.anchors is None and len(self._network.ids) > 2

    def _may_mirror(self) -> bool:
        result = self.document.result
        unsettled = result and any(alternative.whole_map for alternative in result.alternatives)
        return self._is_current() and bool(unsettled or self._network.anchors is None)

    def _side_is_open(self) -> bool:
        warnings = self.document.result.warnings if self.document.result else ()
        return self._is_current() and any(finding.code == "mirror" for finding in warnings)

    def _any(self, name: str, value: bool) -> bool:
        readings = self.document.selection.readings
        return bool(len(readings) and (edits.column(self._network, name)[readings] == value).any())

    def _any_rejected(self) -> bool:
        result, readings = self.document.result, self.document.selection.readings
        return bool(result and result.rejected[readings].any() and self._any("trusted", False))

    def _any_anchor(self) -> bool:
        nodes = self.document.selection.nodes
        return bool(len(nodes) and np.isin(self._network.anchor_nodes, nodes).any())

    def _measure(self) -> None:
        nodes = self.document.selection.nodes
        self.enter_measurement(*(nodes.tolist() if len(nodes) <= 2 else ()))

    def _switch(self, on: bool) -> None:
        network = edits.switch_readings(self._network, self.document.selection.readings, on)
        self.document.edit("Switch on" if on else "Switch off", network)

    def _trust(self, trusted: bool) -> None:
        result, readings = self.document.result, self.document.selection.readings
        if trusted and result is not None:
            readings = readings[result.rejected[readings]]
        network = edits.trust_readings(self._network, readings, trusted)
        self.document.edit("Restore readings" if trusted else "Test readings again", network)

    def _release(self) -> None:
        network = edits.release_anchors(self._network, self.document.selection.nodes)
        self.document.edit("Release anchors", network)

    def _choose_table(self, title: str) -> Path | None:
        from edmstudio.gui.dialogs.importing.flow import FILE_FILTER

        return next(iter(self.window.chooser.to_open(title, FILE_FILTER)), None)

    def _open_anchors(self) -> None:
        from edmstudio.gui.dialogs.importing.flow import import_anchors

        path = self._choose_table("Open Anchors")
        if path and (network := import_anchors(self.window, self._network, path)):
            self.document.edit("Open anchors", network)

    def _choose_points(self, title: str) -> Points | None:
        from edmstudio.gui.dialogs.importing.flow import import_points

        path = self._choose_table(title)
        return import_points(self.window, self._network, path) if path else None

    def _open_truth(self) -> None:
        if truth := self._choose_points("Open True Positions"):
            self.document.set_truth(truth)

    def _toggle_rough(self) -> None:
        in_use = self.document.options.rough is not None
        rough = None if in_use else self._choose_points("Open Rough Positions")
        self.document.set_options(rough=rough)
        self.refresh()

    def _mirror(self) -> None:
        from edmstudio.pipeline.revisions import mirror

        self._revise("Mirror", mirror)

    def _keep_side(self) -> None:
        from edmstudio.pipeline.revisions import keep_side

        self._revise("Keep this side", keep_side)

    def _set_frame(self) -> None:
        from edmstudio.pipeline.revisions import set_frame

        if nodes := choose_frame(self.window, self.document):
            self._revise("Set the frame", lambda result: set_frame(result, *nodes))
            self.window.workspace.map.zoom_to_fit()

    def _revise(self, text: str, revision: Callable[[Result], Result]) -> None:
        assert self.document.shown is not None
        with reporting(self.window, "The map was not changed."):
            work = partial(revision, self.document.shown.result)
            self.document.revise(text, run_task(self.window, f"{text}…", work))

    def _place_floor_plan(self) -> None:
        from edmstudio.gui.dialogs.floor_plan import choose_floor_plan

        document, result = self.document, self.document.result
        known = self._network.anchors or Points((), np.zeros((0, 2)))
        if result is not None:
            nodes = np.flatnonzero(result.status != Status.UNLOCATED)
            known = Points(tuple(result.ids[node] for node in nodes), result.layout[nodes])
        if plan := choose_floor_plan(self.window, known, document.floor_plan, self._network.unit):
            document.set_floor_plan(plan)
