"""The forecast in words: the verdict that the survey would get, and what stands in its way."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QVBoxLayout

from edmstudio.gui.advice import naming_controls
from edmstudio.gui.panels.finding_rows import Entry, Row
from edmstudio.gui.panels.finding_titles import beyond_title, title_of
from edmstudio.gui.planning.draft import Draft
from edmstudio.gui.widgets import Card, ScrollPanel, empty, restyle, text_label
from edmstudio.pipeline.phrases import quantity
from edmstudio.pipeline.result import Result
from edmstudio.planning.proposal import semi_axes

_MOST_FINDINGS = 20


class Outlook(ScrollPanel):
    """The verdict follows a drag, and the findings its end."""

    def __init__(self, draft: Draft) -> None:
        super().__init__("Forecast")
        self._draft = draft
        self.card, self.verdict = Card("Verdict"), text_label(role="heading")
        self.detail = text_label(role="muted")
        for label in (self.verdict, self.detail):
            self.card.column.addWidget(label)
        self._findings = QVBoxLayout()
        self._rows: list[Row] = []
        self.column.setSpacing(5)
        self.column.addWidget(text_label("Forecast", "heading"))
        self.column.addWidget(self.card)
        self.column.addLayout(self._findings)
        self.column.addStretch()
        draft.redrawn.connect(self._show_verdict)
        draft.result_changed.connect(self._show_findings)

    def _show_verdict(self) -> None:
        draft, result, tone = self._draft, self._draft.result, ""
        if len(draft.current.ids) < 2:
            words = "Put the points on the sheet.", "Click with Add points, or open a file of them."
        elif problem := draft.problem:
            words = f"{problem.cause[:1].upper()}{problem.cause[1:]}.", problem.remedy
        elif result is None or draft.stale:
            words = "Working out the forecast…", "" if result else "The very first takes a minute."
        else:
            words = result.verdict, _widest(result)
            tone = "doubt" if result.warnings else "good" if draft.is_final else ""
        self.verdict.setText(words[0])
        self.detail.setText(naming_controls(words[1], within="Setup"))
        self.detail.setVisible(bool(words[1]))
        restyle(self.card, "tone", tone)

    def _show_findings(self) -> None:
        """An entry that was open stays so, as the plan changes."""
        draft = self._draft
        opened = {_kind(row.entry) for row in self._rows if row.arrow.isChecked()}
        empty(self._findings)
        self._rows = []
        if (result := draft.result) is None or draft.stale:
            return
        for finding in sorted(result.findings, key=lambda each: not each.code)[:_MOST_FINDINGS]:
            show = partial(draft.select, finding.nodes, finding.readings, reveal=True)
            title = title_of(result, finding)
            entry = Entry(
                title,
                beyond_title(title, naming_controls(finding.message)),
                naming_controls(finding.remedy),
                "warning" if finding.code else "",
                show if len(finding.nodes) or len(finding.readings) else None,
                kind=finding.code or "",
            )
            self._rows.append(row := Row(entry))
            self._findings.addWidget(row)
            row.arrow.setChecked(_kind(entry) in opened)


def _kind(entry: Entry) -> str:
    return entry.kind or entry.title


def _widest(result: Result) -> str:
    reach = np.nan_to_num(semi_axes(result))
    if not reach.any():
        return ""
    size = quantity(reach.max(), result.network.unit, 2)
    return f"The widest 95% ellipse, that of {result.ids[reach.argmax()]}, reaches {size}."
