"""The table of runs. Selecting one shows it; selecting two offers to compare them."""

import math

import numpy as np
from PySide6.QtGui import QAction

from edmstudio.gui.panels.option_fields import OPTION_FIELDS
from edmstudio.gui.panels.tables.model import Column
from edmstudio.gui.panels.tables.table import Table, containing, titled
from edmstudio.gui.state.document import Document
from edmstudio.gui.state.kept_run import KeptRun
from edmstudio.gui.widgets import action_button
from edmstudio.gui.wording import rms_residual
from edmstudio.network.options import Options
from edmstudio.pipeline.phrases import RMS_DIGITS
from edmstudio.runtime.arrays import Indices, Mask
from edmstudio.search.methods import METHODS, PUBLISHED, repairs

_OF_METHODS = {name for method in METHODS.values() for name in method.options}
_ERRORS = (
    ("Unrefined RMSD", False, "The error of the method's own estimate, before refinement"),
    ("RMSD", True, "The error against the truth"),
)


class RunsTable(Table):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Runs", ["Current", "Stale"])
        self._current: Mask = np.zeros(0, dtype=bool)
        document.result_changed.connect(self.follow_selection)

    def offer(self, *actions: QAction) -> None:
        for action in actions:
            self.bar.addWidget(action_button(action))

    def columns(self) -> list[Column]:
        document, runs = self.document, self.document.runs
        assert document.network is not None
        unit, results = document.network.unit, [run.result for run in runs]
        self._current = np.array([document.holds(each.network) for each in results], dtype=bool)

        def texts(title: str, values: list[str]) -> Column:
            return Column(title, np.arange(len(runs)), values)

        seconds = [run.seconds for run in runs]
        columns = [
            texts("Run", [run.label for run in runs]),
            texts("Repair", ["on" if repairs(result.options) else "off" for result in results]),
            Column("Seconds", np.array(seconds), spec=".2f", tip="Solving and checking"),
            Column(
                titled("RMS residual", unit),
                np.array([rms_residual(result) for result in results]),
                spec=f".{RMS_DIGITS}g",
            ),
        ]
        if document.truth is not None:
            reach = document.radio_range
            for name, refined, tip in _ERRORS:
                errors = np.array([self._rmsd(run, refined) for run in runs])
                errors *= 100 / reach if reach else 1
                title = titled(name, "%R" if reach else unit)
                columns.append(Column(title, errors, spec=".4g", tip=tip))
        notes = [
            ", ".join(dict.fromkeys(["stale"] * stale + [str(w.code) for w in result.warnings]))
            for result, stale in zip(results, self.members("Stale").tolist(), strict=True)
        ]
        settings = [_settings(result.options) for result in results]
        return [*columns, texts("Warnings", notes), texts("Options", settings)]

    def members(self, subset: str) -> Mask:
        return self._current == (subset == "Current")

    def matches(self, words: list[str]) -> Mask:
        return containing([run.label for run in self.document.runs], " ".join(words))

    def selected(self) -> Indices:
        return np.flatnonzero([run in self.document.picked for run in self.document.runs])

    def select(self, items: Indices) -> None:
        self.document.pick_runs([self.document.runs[item] for item in items])

    def ink(self, item: int) -> str | None:
        return None if self._current[item] else self.theme.muted

    def _rmsd(self, run: KeptRun, refined: bool) -> float:
        comparison = run.comparison(self.document.truth, refined=refined)
        return comparison.rmsd if comparison else math.nan


def _settings(options: Options) -> str:
    """The options that were changed from their defaults, and that this method reads."""
    unread = _OF_METHODS - set(METHODS[options.method].options) | {"method", "repair"}
    if options.as_published:
        unread |= {name for name, papers in PUBLISHED.items() if getattr(options, name) == papers}
    said = []
    for name, spec in OPTION_FIELDS.items():
        value = getattr(options, name)
        if name not in unread and value != getattr(Options(), name):
            if isinstance(value, bool):
                value = "off" if name in ("refine", "keep_outliers", "clique_union") else "on"
            elif isinstance(value, float):
                value = f"{value * (100 if name == 'noise_rel' else 1):.4g}"
            elif isinstance(value, tuple):
                value = ", ".join(value)
            said.append(f"{spec.label}: {value}")
    if options.frame:
        said.append(f"Frame: {', '.join(options.frame)}")
    return "; ".join(said) or "defaults"
