"""The Findings panel: the verdict, then each problem with what can be done about it."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout

from edmstudio.checks.findings import Finding, Status
from edmstudio.formats.writing.facts import column_facts
from edmstudio.gui.state import edits
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import Card, ScrollPanel, empty, push_button, text_label
from edmstudio.gui.wording import without_flags
from edmstudio.network.model import Network
from edmstudio.pipeline.phrases import counted, listed, pair_name, quantity
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Indices

Buttons = dict[str, Callable[[], object]]

_AT_FIRST = 5
_AT_MOST = 100
_NAMES = 4
_LETTERS_IN_A_ROW = 24  # Of buttons' labels: more would be cut off in a narrow panel.
_ADVISES_HEIGHTS = re.compile(r"--heights|give heights", re.IGNORECASE)


class FindingsPanel(ScrollPanel):
    alternative_taken = Signal(int)
    measurement_wanted = Signal(int, int)
    rejected_wanted = Signal()
    options_wanted = Signal(object)
    heights_wanted = Signal()
    mirror_wanted = Signal()
    side_kept = Signal()
    point_kept = Signal(int)

    def __init__(self, document: Document) -> None:
        super().__init__("Findings")
        self._document = document
        self._run = document.shown
        self._unfolded: set[str] = set()
        self.column.setSpacing(5)
        document.opened.connect(self._unfolded.clear)
        document.result_changed.connect(self._rebuild)

    def _rebuild(self) -> None:
        empty(self.column)
        network, result = self._document.network, self._document.result
        if self._run is not self._document.shown:
            self._run = self._document.shown
            self.verticalScrollBar().setValue(0)
        if result is not None:
            self._add_verdict(result)
            self._add_findings(result, result.warnings)
            self._add_rejected(result)
            self._add_alternatives(result)
            self._add_suggestions(result)
            remarks = [finding for finding in result.findings if not finding.code]
            self._section("Remarks", len(remarks))
            self._add_findings(result, remarks)
            self._add_attempts(result)
        elif network is not None:
            self._add_unsolved(network)
        if network is not None and (facts := column_facts(network)):
            self._section("What was read", len(facts))
            for title, columns in facts.items():
                self._add_card(title, columns)
        self.column.addStretch()

    def _add_card(
        self,
        text: str,
        detail: str = "",
        tone: str = "",
        nodes: Sequence[int] | Indices = (),
        readings: Sequence[int] | Indices = (),
        buttons: Buttons | None = None,
    ) -> None:
        show = partial(self._document.select, nodes, readings, reveal=True)
        card = Card(text, tone, show if len(nodes) or len(readings) else None)
        card.setAccessibleDescription(detail)
        card.add_text(text, "heading" if tone in ("good", "doubt") else "")
        card.add_text(detail, "muted")
        buttons = buttons or {}
        for labels in _in_rows(buttons):
            row = QHBoxLayout()
            for label in labels:
                row.addWidget(push_button(label, buttons[label], f"{label}: {text}"))
            row.addStretch()
            card.column.addLayout(row)
        self.column.addWidget(card)

    def _section(self, title: str, count: int) -> range:
        """Start a section, and say which of its items to show."""
        if count and title:
            self.column.addSpacing(4)
            self.column.addWidget(text_label(title, "heading"))
        return range(min(count, _AT_MOST if title in self._unfolded else _AT_FIRST))

    def _offer_more(self, title: str, count: int) -> None:
        def unfold() -> None:
            self._unfolded.add(title)
            self._rebuild()

        if title not in self._unfolded and count > _AT_FIRST:
            more = min(count, _AT_MOST) - _AT_FIRST
            self.column.addWidget(push_button(f"Show {more} more", unfold))

    def _add_unsolved(self, network: Network) -> None:
        if len(network.distances):
            self._add_card(
                "No result yet.", "What the checks find appears here at the end of a run."
            )
        else:
            self._add_card(
                "No measurements yet.",
                "Type them into the row “New” below the map, then press Run.",
            )
        for note in network.notes[:_AT_MOST]:
            self._add_card(without_flags(note), tone="warning")
        if network.skipped:
            rows = [f"Line {row.line}: {row.reason}" for row in network.skipped[: 2 * _AT_FIRST]]
            text = f"{counted(len(network.skipped), 'row')} could not be used."
            self._add_card(text, "\n".join(rows), "warning")

    def _add_verdict(self, result: Result) -> None:
        if self._document.stale:
            self._add_card("Stale: the network has changed.", f"Before: {result.verdict}", "doubt")
        else:
            self._add_card(result.verdict, tone="doubt" if result.warnings else "good")

    def _add_findings(self, result: Result, findings: Sequence[Finding]) -> None:
        for finding in findings[:_AT_MOST]:
            self._add_card(
                without_flags(finding.message),
                without_flags(finding.remedy),
                "warning" if finding.code else "",
                finding.nodes,
                finding.readings,
                {} if self._document.stale else self._remedies(result, finding),
            )

    def _remedies(self, result: Result, finding: Finding) -> Buttons:
        """The buttons that do what a finding advises."""
        buttons: Buttons = {}
        assert self._document.shown is not None
        is_current = self._document.is_current
        if finding.code == "mirror" and is_current:
            if self._document.shown.may_mirror:
                buttons["Mirror it"] = self.mirror_wanted.emit
            buttons["It is right"] = self.side_kept.emit
        elif finding.code == "offset" and result.options.calibration_terms == "auto":
            without = {"calibrate": "none"}
            buttons["Solve without calibration"] = partial(self.options_wanted.emit, without)
        elif finding.code == "moved" and result.options.moving == "auto":
            buttons["Solve as standing still"] = partial(
                self.options_wanted.emit, {"moving": "none"}
            )
        elif finding.code == "dimension":
            other = 5 - result.dim
            buttons[f"Solve in {other}-D"] = partial(self.options_wanted.emit, {"dim": other})
        elif finding.code == "poor-fit" and result.method != "auto":
            buttons["Run Automatic"] = partial(self.options_wanted.emit, {"method": "auto"})
        elif finding.code == "outliers" and result.rejected.any():
            buttons["Show in the table"] = self.rejected_wanted.emit
        elif finding.code in ("flip", "underdetermined", "disconnected"):
            helped = np.isin([each.first for each in result.suggestions], finding.nodes)
            if helped.any():
                best = result.suggestions[int(helped.argmax())]
                buttons["Measure…"] = partial(self.measurement_wanted.emit, best.first, best.second)
            flips = [k for k, other in enumerate(result.alternatives) if not other.whole_map]
            if finding.code == "flip" and len(flips) == 1 and is_current:
                buttons["Take the other"] = partial(self.alternative_taken.emit, flips[0])
                buttons |= self._keeping(result, flips[0])
        if _ADVISES_HEIGHTS.search(finding.remedy):
            buttons["Open Heights…"] = self.heights_wanted.emit
        return buttons

    def _keeping(self, result: Result, index: int) -> Buttons:
        """The button that rules a flip out, by confirming the point that it moves farthest."""
        other = result.alternatives[index]
        moves = np.linalg.norm(other.positions - result.layout[other.nodes], axis=1)
        moves[result.status[other.nodes] != Status.AMBIGUOUS] = 0.0
        if other.whole_map or not moves.any():
            return {}
        return {
            "This side is right": partial(self.point_kept.emit, int(other.nodes[moves.argmax()]))
        }

    def _add_rejected(self, result: Result) -> None:
        network = result.network
        open_cases = edits.column(network, "enabled") & ~edits.column(network, "trusted")
        rejected = np.flatnonzero(result.rejected & open_cases)
        worst = rejected[np.argsort(-np.abs(result.residuals[rejected]))[:_AT_FIRST]]
        self._section("Rejected readings", len(rejected))
        for reading in worst.tolist():
            residual, line = result.residuals[reading], edits.column(network, "lines")[reading]
            detail = f"Reads {network.distances[reading]:.6g}"
            if np.isfinite(residual):
                side = "long" if residual > 0 else "short"
                detail += f", which is {quantity(abs(residual), network.unit)} too {side}"
            self._add_card(
                pair_name(network, *network.pairs[reading]) + (f", line {line}" if line else ""),
                f"{detail}.",
                readings=[reading],
                buttons={
                    "Restore": partial(self._restore, reading),
                    "Switch off": partial(self._switch_off, reading),
                },
            )
        if len(rejected) > len(worst):
            text = f"Show all {len(rejected):,} in the table"
            self.column.addWidget(push_button(text, self.rejected_wanted.emit))

    def _add_alternatives(self, result: Result) -> None:
        title = "Other positions that fit"
        for index in self._section(title, len(result.alternatives)):
            alternative = result.alternatives[index]
            nodes = alternative.nodes
            names = listed((result.ids[node] for node in nodes), len(nodes), _NAMES)
            text = f"{'The mirror image' if alternative.whole_map else 'The other side'} of {names}"
            take: Callable[[], object] = partial(self.alternative_taken.emit, index)
            buttons = {"Take it": take} | self._keeping(result, index)
            self._add_card(text, nodes=nodes, buttons=buttons if self._document.is_current else {})
        self._offer_more(title, len(result.alternatives))

    def _add_suggestions(self, result: Result) -> None:
        title = "Measure next"
        assert self._document.shown is not None
        added = result.network.pairs[len(self._document.shown.result.network.pairs) :]
        measured = set(map(frozenset, added.tolist()))
        wanted = [each for each in result.suggestions if {each.first, each.second} not in measured]
        for index in self._section(title, len(wanted)):
            ends = wanted[index].first, wanted[index].second
            self._add_card(
                pair_name(result.network, *ends),
                f"For {result.ids[ends[0]]}: {wanted[index].reason}",
                "suggestion",
                ends,
                buttons={"Enter the distance": partial(self.measurement_wanted.emit, *ends)},
            )
        self._offer_more(title, len(wanted))

    def _add_attempts(self, result: Result) -> None:
        self._section("What was tried", len(result.attempts))
        for attempt in result.attempts:
            name, detail = (text[:1].upper() + text[1:] for text in (attempt.start, attempt.reason))
            if np.isfinite(attempt.rms_residual):
                detail += f"\nRMS residual {quantity(attempt.rms_residual, result.network.unit)}"
            self._add_card(f"{name} (chosen)" if attempt.chosen else name, detail)

    def _restore(self, reading: int) -> None:
        assert self._document.network is not None
        network = edits.trust_readings(self._document.network, np.array([reading]), True)
        self._document.edit("Restore reading", network)

    def _switch_off(self, reading: int) -> None:
        assert self._document.network is not None
        network = edits.switch_readings(self._document.network, np.array([reading]), False)
        self._document.edit("Switch off", network)


def _in_rows(buttons: Buttons) -> list[list[str]]:
    """The labels, side by side where they are short."""
    rows: list[list[str]] = []
    for label in buttons:
        if rows and len("".join([*rows[-1], label])) <= _LETTERS_IN_A_ROW:
            rows[-1].append(label)
        else:
            rows.append([label])
    return rows
