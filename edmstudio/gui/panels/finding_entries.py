"""What Findings lists, the gravest first, and which buttons do what each finding advises."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from edmstudio.checks.findings import Finding, Status
from edmstudio.formats.renumbering import later_numbers
from edmstudio.formats.writing.facts import VARIANCE_TEST, column_facts, fit_facts
from edmstudio.gui.advice import naming_controls
from edmstudio.gui.panels.finding_rows import AT_FIRST, Button, Entry
from edmstudio.gui.panels.finding_titles import beyond_title, first_clause, miss, title_of
from edmstudio.gui.state import edits
from edmstudio.gui.state.document import Document
from edmstudio.gui.wording import rms_words
from edmstudio.network.model import Network
from edmstudio.pipeline.phrases import counted, listed, named, pair_name
from edmstudio.pipeline.wording.gravity import Gravity, gravest_first, gravity
from edmstudio.pipeline.wording.statistics import passes_variance_test
from edmstudio.runtime.arrays import Indices

_AT_MOST = 100
_TONES = {
    Gravity.MAP: "danger",
    Gravity.POINTS: "warning",
    Gravity.READINGS: "warning",
    Gravity.NOTICE: "notice",
}


class Requests(QObject):
    """What the buttons ask of the commands."""

    alternative_taken = Signal(int)
    measurement_wanted = Signal(int, int)
    rejected_wanted = Signal()
    options_wanted = Signal(object)
    heights_wanted = Signal()
    mirror_wanted = Signal()
    side_kept = Signal()
    point_kept = Signal(int)


def entries(document: Document, requests: Requests) -> Iterator[Entry]:
    if (network := document.network) is None:
        return
    yield from _OfRun(document, requests).entries() if document.shown else _unsolved(network)
    if facts := column_facts(network):
        text = "\n".join(f"{title}: {columns}." for title, columns in facts.items())
        unused = f": {counted(len(network.unused_columns), 'column')} not used"
        yield Entry("What was read" + unused * bool(network.unused_columns), text, kind="read")


def _unsolved(network: Network) -> Iterator[Entry]:
    if network.skipped:
        rows = [f"Line {row.line}: {row.reason}" for row in network.skipped[: 2 * AT_FIRST]]
        title = f"{counted(len(network.skipped), 'row')} could not be used"
        yield Entry(title, naming_controls("\n".join(rows)), tone="warning", kind="skipped-rows")
    for note in network.notes[:_AT_MOST]:
        title = first_clause(note)
        yield Entry(title, beyond_title(title, naming_controls(note)), tone="notice")


class _OfRun:
    """The run as it ended, whatever has been edited since, so that an edit moves nothing."""

    def __init__(self, document: Document, requests: Requests) -> None:
        assert document.shown is not None and document.network is not None
        self._document, self._ask, self._run = document, requests, document.shown
        self._result, self._network = document.shown.result, document.network

    def entries(self) -> Iterator[Entry]:
        yield from map(self._finding, gravest_first(self._result)[:_AT_MOST])
        yield from self._alternatives()
        yield from self._suggestions()
        yield self._fit()
        yield from self._attempts()

    @cached_property
    def _now(self) -> tuple[Indices, Indices]:
        """The run's nodes and readings as the document numbers them; −1 for those that are gone."""
        return later_numbers(self._result.network, self._network)

    def _select(self, nodes: Sequence[int] | Indices, readings: Sequence[int] | Indices) -> None:
        now = (
            numbers[np.asarray(old, dtype=np.int64)]
            for numbers, old in zip(self._now, (nodes, readings), strict=True)
        )
        self._document.select(*(numbers[numbers >= 0] for numbers in now), reveal=True)

    def _finding(self, finding: Finding) -> Entry:
        result, message = self._result, naming_controls(finding.message)
        title, has_subject = title_of(result, finding), len(finding.nodes) + len(finding.readings)
        rejected = finding.readings[result.rejected[finding.readings]]
        worst = rejected[np.argsort(-np.abs(result.residuals[rejected]), kind="stable")[:AT_FIRST]]
        return Entry(
            title,
            beyond_title(title, message),
            naming_controls(finding.remedy),
            _TONES.get(gravity(result, finding), ""),
            partial(self._select, finding.nodes, finding.readings) if has_subject else None,
            list(self._remedies(finding)),
            [self._rejected(reading) for reading in worst.tolist() if finding.code == "outliers"],
            finding.code or "",
        )

    def _remedies(self, finding: Finding) -> Iterator[Button]:
        result, ask, code = self._result, self._ask, finding.code
        is_current = self._document.is_current

        def solving(label: str, **options: object) -> Button:
            return Button(label, partial(ask.options_wanted.emit, options))

        if code == "mirror":
            if self._run.may_mirror:
                yield Button("Mirror it", ask.mirror_wanted.emit, is_current)
            yield Button("It is right", ask.side_kept.emit, is_current)
        elif code == "offset" and result.options.calibration_terms == "auto":
            yield solving("Solve without calibration", calibrate="none")
        elif code == "moved" and result.options.moving == "auto":
            yield solving("Solve as standing still", moving="none")
        elif code == "dimension":
            yield solving(f"Solve in {5 - result.dim}-D", dim=5 - result.dim)
        elif code == "poor-fit" and result.method != "auto":
            yield solving("Run Automatic", method="auto")
        elif code == "outliers" and result.rejected[finding.readings].any():
            yield Button("Show in the table", ask.rejected_wanted.emit)
        elif code in ("flip", "underdetermined", "disconnected"):
            helped = np.isin([each.first for each in result.suggestions], finding.nodes)
            if helped.any():
                yield self._measuring("Measure…", int(helped.argmax()))
            flips = [k for k, other in enumerate(result.alternatives) if not other.whole_map]
            if code == "flip" and len(flips) == 1:
                yield from self._sides("Take the other", flips[0])
        if "(--heights)" in finding.remedy:
            yield Button("Open Heights…", ask.heights_wanted.emit)

    def _sides(self, label: str, index: int) -> list[Button]:
        """To take a flip, or to rule it out by confirming the point that it moves farthest."""
        result, ask, is_current = self._result, self._ask, self._document.is_current
        buttons = [Button(label, partial(ask.alternative_taken.emit, index), is_current)]
        other = result.alternatives[index]
        moves = np.linalg.norm(other.positions - result.layout[other.nodes], axis=1)
        moves[result.status[other.nodes] != Status.AMBIGUOUS] = 0.0
        if not other.whole_map and moves.any():
            keep = partial(ask.point_kept.emit, int(other.nodes[moves.argmax()]))
            buttons.append(Button("This side is right", keep, is_current))
        return buttons

    def _measuring(self, label: str, index: int) -> Button:
        wanted = self._result.suggestions[index]
        ends = self._now[0][[wanted.first, wanted.second]].tolist()
        added = self._network.pairs[len(self._result.network.pairs) :]
        is_open = min(ends) >= 0 and not np.isin(added, ends).all(axis=1).any()
        return Button(label, partial(self._ask.measurement_wanted.emit, *ends), is_open)

    def _rejected(self, reading: int) -> Entry:
        solved, network, now = self._result.network, self._network, int(self._now[1][reading])
        line = solved.lines[reading] if solved.lines is not None else 0
        detail = f"Reads {solved.distances[reading]:.6g}"
        if size := miss(self._result, reading):
            detail += f", which is {size}"
        is_open = bool(
            now >= 0
            and network.distances[now] == solved.distances[reading]
            and edits.column(network, "enabled")[now]
            and not edits.column(network, "trusted")[now]
        )

        def restore() -> None:
            edited = edits.trust_readings(network, np.array([now]), True)
            self._document.edit("Restore reading", edited)

        def switch_off() -> None:
            edited = edits.switch_readings(network, np.array([now]), False)
            self._document.edit("Switch off", edited)

        return Entry(
            pair_name(solved, *solved.pairs[reading]) + (f", line {line}" if line else ""),
            advice=f"{detail}.",
            show=partial(self._select, (), [reading]),
            buttons=[
                Button("Restore", restore, is_open),
                Button("Switch off", switch_off, is_open),
            ],
        )

    def _alternatives(self) -> Iterator[Entry]:
        others = self._result.alternatives
        items = [
            Entry(
                f"The {'mirror image' if other.whole_map else 'other side'} of "
                + named(self._result.network, other.nodes),
                show=partial(self._select, other.nodes, ()),
                buttons=self._sides("Take it", index),
            )
            for index, other in enumerate(others[:_AT_MOST])
        ]
        if items:
            yield Entry(f"Other positions that fit: {len(others):,}", items=items, kind="others")

    def _suggestions(self) -> Iterator[Entry]:
        result = self._result
        items = [
            Entry(
                pair_name(result.network, wanted.first, wanted.second),
                advice=f"For {result.ids[wanted.first]}: {wanted.reason}",
                show=partial(self._select, (wanted.first, wanted.second), ()),
                buttons=[self._measuring("Enter the distance", index)],
            )
            for index, wanted in enumerate(result.suggestions[:_AT_MOST])
        ]
        if items:
            names = listed((item.title for item in items), len(result.suggestions), 2)
            yield Entry(f"Measure next: {names}", tone="suggestion", items=items, kind="measure")

    def _fit(self) -> Entry:
        facts = fit_facts(self._result)
        test = facts.pop(VARIANCE_TEST)
        lines = "\n".join(f"{name}: {text}" for name, text in facts.items())
        title = f"The fit: {rms_words(self._result)}"
        if (passes := passes_variance_test(self._result)) is not None:
            title = f"The fit {'passes' if passes else 'fails'} the χ² test"
        return Entry(title, test, lines, kind="fit")

    def _attempts(self) -> Iterator[Entry]:
        attempts = self._result.attempts[:_AT_MOST]
        lines = [
            f"{'Chose' if each.chosen else 'Tried'} {each.start}: {each.reason}."
            for each in attempts
        ]
        if lines:
            title = f"What was tried: {counted(len(attempts), 'start')}"
            yield Entry(title, "\n".join(lines), kind="tried")
