"""The Network menu: measurements, anchors, and what is known beside them."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu

from edmstudio.formats.pinning import landmarks_of, on_map
from edmstudio.formats.reading.values.units import UNITS
from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.services import Services
from edmstudio.gui.dialogs.messages import confirm
from edmstudio.gui.dialogs.point_forms import choose_anchor
from edmstudio.gui.panels.unit_question import unit_label
from edmstudio.gui.state import edits, known
from edmstudio.gui.state.moving import apart_like, as_read
from edmstudio.gui.state.settings import renamed_settings
from edmstudio.network.model import Network, Points
from edmstudio.pipeline.phrases import counted, listed

if TYPE_CHECKING:
    from edmstudio.gui.dialogs.importing.kinds import Known


class NetworkCommands(CommandGroup):
    floor_plan_placed = Signal()

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        add, document = self.add, self.document
        self.add_measurement = add(
            "Add a &Measurement", self._measure, "Ctrl+M", "Ctrl+Shift+M", when=self.is_open
        )  # macOS keeps the first key for itself.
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
            partial(self._open_known, "anchors"),
            when=self._has_points,
            tip="Points whose coordinates are known (id, x, y), which fix the map's frame",
        )
        self.open_heights = add(
            "Open &Heights…",
            partial(self._open_known, "heights"),
            when=self._has_points,
            tip="Heights or depths of some or all points (id, z or id, depth), for a 3-D run",
        )
        self.open_delays = add(
            "Open &Delays…",
            partial(self._open_known, "delays"),
            when=self._has_points,
            tip="What each device is known to add to its readings (id, delay)",
        )
        self.remove_heights = add(
            "Remove All Heights",
            partial(self._remove, "heights"),
            when=lambda: self.is_open() and self._network.heights,
        )
        self.remove_delays = add(
            "Remove All Delays",
            partial(self._remove, "delays"),
            when=lambda: self.is_open() and self._network.delays,
        )
        self.open_truth = add("Open &True Positions…", self._open_truth, when=self._has_points)
        self.units = QMenu("Name th&e Unit", self.owner)
        for name in UNITS:
            self.units.addAction(add(unit_label(name), partial(self._name_unit, name)))
        self.rough = add("Use Ro&ugh Positions…", self._toggle_rough, when=self._has_points)
        self.rough.setCheckable(True)
        self.floor_plan = add("Floor &Plan…", self._place_floor_plan, when=self.is_open)
        self.remove_floor_plan = add(
            "Remo&ve the Floor Plan",
            partial(document.set_floor_plan, None),
            when=lambda: document.floor_plan,
        )

    def refresh(self) -> None:
        super().refresh()
        self.units.setEnabled(self.is_open() and not (self._network.unit and self._network.crs))
        self.rough.setChecked(self.document.options.rough is not None)

    @property
    def _network(self) -> Network:
        assert self.document.network is not None
        return self.document.network

    def enter_measurement(self, *ends: int) -> None:
        """Open the entry row, with any ends filled in."""
        table = self.docks.measurements
        self.docks.show_table(table)
        table.entry.begin(*(self._network.ids[end] for end in ends))

    def show_rejected(self) -> None:
        table = self.docks.measurements
        self.docks.show_table(table)
        table.search.clear()
        table.subset.setCurrentText("Rejected")

    def edit_anchor(self, node: int | None = None) -> None:
        nodes = self.document.selection.nodes
        node = int(nodes[0]) if node is None and len(nodes) else node
        network = choose_anchor(self.owner, self.document, node)
        if network is not None and self._may_take_anchors(network):
            had_z, has_z = (
                known.given(each).known[:, 2].any() for each in (self._network, network)
            )
            self.document.edit("Set anchor", network, gives_heights=bool(has_z and not had_z))

    def take_known(self, network: Network) -> None:
        """Take the network with new anchors, heights or delays. Anchors may change its unit."""
        if not self._may_take_anchors(network):
            return
        document, counts = self.document, {}
        for kind in known.KINDS:  # Rows that were only converted or rescaled keep their very ids.
            old, new = getattr(as_read(self._network), kind), getattr(network, kind)
            if new and (old is None or new.ids is not old.ids):
                counts[kind] = counted(len(new.ids), kind.removesuffix("s"))
        if np.array_equal(network.distances, self._network.distances):
            text = f"Open {' and '.join(counts)}"
            apart = apart_like(self._network, network)
            document.edit(text, apart, gives_heights="heights" in counts)
        elif self._may_change_unit(network.unit):
            from edmstudio.formats.converting import project_in_unit_of

            project = project_in_unit_of(network, document.project())
            changes, remarks = renamed_settings(project.options, network, {})
            project = replace(project, options=replace(project.options, **changes))
            document.open(project, document.title, document.path)
            document.mark_unsaved()
            for remark in remarks:
                document.remarked.emit(remark)
        else:
            return
        self.status.say(f"The network now has {' and '.join(counts.values())}.")

    def paste_heights(self, text: str) -> None:
        from edmstudio.formats.reading.text.sources import Source
        from edmstudio.gui.dialogs.importing.flow import import_known

        source = Source.from_text(text)
        if network := import_known(self.owner, as_read(self._network), "heights", source):
            self.take_known(network)

    def _may_take_anchors(self, network: Network) -> bool:
        """Ask first if they would do away with the frame, or with other anchors."""
        if self.document.options.frame and network.has_plan_control:
            text = "Anchors define the frame themselves, so the one by three points is cleared."
            return confirm(self.owner, "Replace the frame?", text, "Replace")
        old, new = (each.anchors.ids if each.anchors else () for each in (self._network, network))
        if lost := sorted(set(old) - set(new)):
            text = f"The new ones do not include {listed(lost)}."
            return confirm(self.owner, "Replace the anchors?", text, "Replace")
        return True

    def _may_change_unit(self, unit: str | None) -> bool:
        if not (self.document.runs or self.document.undo_stack.count()):
            return True
        title = f"The distances will be converted to the anchors' unit ({unit})."
        text = (
            "So will the settings, the sides and any floor plan. Runs in the old unit are "
            "dropped, and earlier edits can no longer be undone."
        )
        return confirm(self.owner, title, text, "Convert")

    def _has_points(self) -> bool:
        return self.is_open() and bool(self._network.ids)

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

    def _name_unit(self, unit: str) -> None:
        if (old := self._network.unit) not in (None, unit):
            title = f"Are the lengths in {UNITS[unit].label}, and not in {UNITS[str(old)].label}?"
            text = "No number changes. To convert them, use File > Export with Options."
            if not confirm(self.owner, title, text, "Rename the Unit"):
                return
        self.document.name_unit(unit)

    def _release(self) -> None:
        network = edits.release_anchors(self._network, self.document.selection.nodes)
        self.document.edit("Release anchors", network)

    def _choose_table(self, title: str) -> Path | None:
        from edmstudio.gui.dialogs.importing.flow import FILE_FILTER

        return next(iter(self.chooser.to_open(title, FILE_FILTER)), None)

    def _open_known(self, kind: "Known") -> None:
        from edmstudio.gui.dialogs.importing.flow import import_known

        path = self._choose_table(f"Open {kind.title()}")
        if path and (network := import_known(self.owner, as_read(self._network), kind, path)):
            self.take_known(network)

    def _remove(self, kind: "Known") -> None:
        network = self._network
        self.document.edit(f"Remove {kind}", known.forget(network, network.ids, kind))

    def _choose_points(self, title: str) -> Points | None:
        from edmstudio.gui.dialogs.importing.flow import import_points

        path = self._choose_table(title)
        return import_points(self.owner, as_read(self._network), path) if path else None

    def _open_truth(self) -> None:
        if truth := self._choose_points("Open True Positions"):
            self.document.set_truth(truth)

    def _toggle_rough(self) -> None:
        document, sides = self.document, self.document.options.sides
        if document.options.rough is not None:
            document.decide("Remove rough positions", rough=None)
        elif rough := self._choose_points("Open Rough Positions"):
            title, text = "Replace the sides that you chose?", "The rough positions pick them anew."
            if sides is None or confirm(self.owner, title, text, "Replace"):
                document.decide("Open rough positions", rough=rough, sides=None)
        self.refresh()

    def _place_floor_plan(self) -> None:
        from edmstudio.gui.dialogs.floor_plan import choose_floor_plan

        document, result = self.document, self.document.result
        network = self._network
        places = (result.positions if result else known.given(network).values)[:, :2]
        nodes = np.flatnonzero(np.isfinite(places).all(axis=1))
        placed = Points(tuple(network.ids[node] for node in nodes), places[nodes])
        current = document.floor_plan and on_map(document.floor_plan, result)
        if plan := choose_floor_plan(self.owner, placed, current, network.unit):
            marks = landmarks_of(result) if result else placed if placed.ids else None
            document.set_floor_plan(replace(plan, landmarks=marks))
            self.floor_plan_placed.emit()
