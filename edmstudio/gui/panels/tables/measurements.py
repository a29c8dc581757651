"""The table of measurements, in which they can be changed and switched off."""

from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from edmstudio.gui.dialogs.messages import reporting
from edmstudio.gui.panels.tables.entry import MeasurementEntry
from edmstudio.gui.panels.tables.model import Column, Texts
from edmstudio.gui.panels.tables.table import Table, joining, titled
from edmstudio.gui.state import edits
from edmstudio.gui.state.document import Document
from edmstudio.gui.wording import decimals, decimals_as_given, parse_number, parse_optional
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.statistics import standing_out
from edmstudio.runtime.arrays import Indices, Mask

_STATES = ("", "unchecked", "stands out", "rejected", "restored", "switched off")
_STATE_TIP = (
    "<p>Rejected: left out as an outlier. Restored: used whatever the test says. "
    "Stands out: kept, though its standardized residual is large. "
    "Unchecked: too few other readings for a blunder in it to show.</p>"
)


class MeasurementsTable(Table):
    def __init__(self, document: Document) -> None:
        subsets = ["Selected", *(state.capitalize() for state in _STATES[1:])]
        super().__init__(document, "Measurements", subsets)
        self.search.setToolTip("Part of a name, or two names for a pair")
        self.entry = MeasurementEntry(document)
        self.bar.addWidget(self.entry)
        self._state = np.zeros(0, dtype=np.int8)

    def columns(self) -> list[Column]:
        network, result = self.document.network, self.document.result
        assert network is not None
        enabled, sigmas = edits.column(network, "enabled"), edits.column(network, "sigmas")
        self._state = np.zeros(len(enabled), dtype=np.int8)
        judged = [result.unchecked, standing_out(result), result.rejected] if result else []
        for code, where in [
            *enumerate(judged, 1),
            (4, edits.column(network, "trusted")),
            (5, ~enabled),
        ]:
            self._state[where] = code
        places = decimals(network, result)
        columns = [
            Column("Use", enabled, edit=self._switch),
            Column("From", network.pairs[:, 0], network.ids, edit=partial(self._change, "first")),
            Column("To", network.pairs[:, 1], network.ids, edit=partial(self._change, "second")),
            Column(
                titled("Distance", network.unit),
                network.distances,
                spec=f".{decimals_as_given(network.distances, places)}f",
                edit=partial(self._change, "distance"),
            ),
            Column(
                "Sigma",
                sigmas,
                spec=f".{decimals_as_given(sigmas, places)}f",
                tip="The stated standard deviation",
                edit=partial(self._change, "sigma"),
            ),
        ]
        if network.stamps is not None:
            stamps, tip = Texts(network.stamps), "As the log writes it"
            time = Column("Time", np.arange(len(enabled)), stamps, tip=tip, keys=network.times)
            columns.insert(1, time)
        if result is not None:
            spec = f".{places}f"
            columns += [
                Column("Residual", result.residuals, spec=spec, tip="Measured minus fitted"),
                Column(
                    "|Residual|",
                    np.abs(result.residuals),
                    spec=spec,
                    tip="The residual's size, to sort by",
                ),
            ]
        columns.append(Column("State", self._state, _STATES, tip=_STATE_TIP))
        if result is not None and result.statistics is not None:
            columns += _statistics(result, places)
        if network.lines is not None:
            lines = np.where(network.lines > 0, network.lines, np.nan)
            columns.append(Column("Line", lines, spec=".0f", tip="The line in the file"))
            if network.source_of is not None and len(network.sources) > 1:
                names = ["", *(PurePath(source).name for source in network.sources)]
                columns.append(Column("File", (network.source_of + 1) * (network.lines > 0), names))
        return columns

    def members(self, subset: str) -> Mask:
        if subset != "Selected":
            return self._state == _STATES.index(subset.lower())
        assert self.document.network is not None
        chosen = edits.readings_at(self.document.network, self.document.selection.nodes)
        chosen[self.selected()] = True
        return chosen

    def matches(self, words: list[str]) -> Mask:
        assert self.document.network is not None
        return joining(self.document.network, words)

    def selected(self) -> Indices:
        return self.document.selection.readings

    def select(self, items: Indices) -> None:
        self.document.select(readings=items)

    def ink(self, item: int) -> str | None:
        theme = self.theme
        inks = {"stands out": theme.warning, "rejected": theme.danger, "switched off": theme.muted}
        return inks.get(_STATES[self._state[item]])

    def _switch(self, reading: int, on: bool) -> None:
        assert self.document.network is not None
        network = edits.switch_readings(self.document.network, np.array([reading]), on)
        self.document.edit("Switch on" if on else "Switch off", network)

    def _change(self, name: str, reading: int, text: str) -> None:
        network = self.document.network
        assert network is not None
        sigma = float(edits.column(network, "sigmas")[reading])
        values: dict[str, Any] = {
            "first": network.ids[network.pairs[reading, 0]],
            "second": network.ids[network.pairs[reading, 1]],
            "distance": float(network.distances[reading]),
            "sigma": None if np.isnan(sigma) else sigma,
        }
        with reporting(self, "The measurement was not changed."):
            if parse := {"distance": parse_number, "sigma": parse_optional}.get(name):
                values[name] = parse(text, name)
            else:
                values[name] = edits.typed_name(network, text)
            changed = edits.change_reading(network, reading, **values)
            self.document.edit("Change measurement", changed)


def _statistics(result: Result, places: int) -> list[Column]:
    return [
        Column(
            "Redundancy",
            result.redundancies,
            spec=".2f",
            tip="<p>The share of an error in this reading that would show in its residual.</p>",
        ),
        Column(
            "Standardized",
            result.standardized,
            spec=".2f",
            tip="<p>The residual over its own standard deviation. It sorts by its size.</p>",
            keys=np.abs(result.standardized),
        ),
        Column(
            "Detectable",
            result.detectable,
            spec=f".{places}f",
            tip="<p>The least blunder that a test at 0.1% finds four times in five.</p>",
        ),
    ]
