"""A log's entries, each some labelled values, gathered into a table with a column a label."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Journal, Row, quoted
from edmstudio.formats.reading.made import Extras, MadeTable
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.values.headings import parse_heading
from edmstudio.formats.reading.values.numbers import is_text
from edmstudio.network.model import SkippedRow

Fields = dict[str, str]
Labels = tuple[str, ...]


class Entry(NamedTuple):
    line: int
    labels: Labels
    values: tuple[str, ...]


@lru_cache(maxsize=1024)
def range_rank(label: str) -> int:
    """How surely a label is that of a range. "len" is in every ESP32's start-up messages."""
    heading = parse_heading(label)
    rank = heading.distance_rank
    is_letter = heading.words <= {"d", "r", "weight"}
    return 0 if heading.words == {"len"} or (rank == 1 and not is_letter) else rank


@lru_cache(maxsize=1024)
def names_point(label: str) -> bool:
    return parse_heading(label).names_point


class Entries:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.entries: list[Entry] = []
        self.skipped: list[SkippedRow] = []
        self.passed: list[int] = []
        """The lines that hold no range, such as banners and prompts."""
        self.layout: str | None = None
        self._shared: dict[Labels, Labels] = {}

    def add(self, line: int, fields: Mapping[str, str]) -> None:
        labels = self._shared.setdefault(tuple(fields), tuple(fields))
        self.entries.append(Entry(line, labels, tuple(fields.values())))

    def skip(self, line: int, reason: str) -> None:
        if not self.skipped or self.skipped[-1] != SkippedRow(self.source.name, line, reason):
            self.skipped.append(SkippedRow(self.source.name, line, reason))

    def counts(self, having: str | None = None) -> Counter[str]:
        """How many entries have each label, in the order in which they first appear."""
        counts: Counter[str] = Counter()
        for labels, count in Counter(entry.labels for entry in self.entries).items():
            if having is None or having in labels:
                counts.update(dict.fromkeys(labels, count))
        return counts

    def range_label(self) -> str | None:
        """The label of the ranges, if most of them stand beside the name of a point."""
        counts = self.counts()
        best = max(
            counts, key=lambda at: (range_rank(at) > 0) * (counts[at] + range_rank(at)), default=""
        )
        is_lettered = best == "D" and {"B", "C"} <= counts.keys()  # anchors A, B, C and D
        return best if range_rank(best) and self.point_labels(best) and not is_lettered else None

    def point_labels(self, range_label: str) -> list[str]:
        counts = self.counts(range_label)
        return [
            at
            for at, count in counts.items()
            if names_point(at) and 2 * count > counts[range_label]
        ]

    def keep(self, is_kept: Callable[[Entry], bool]) -> None:
        self.entries = list(filter(is_kept, self.entries))

    def keep_readings(self, range_label: str) -> None:
        """Set aside what lacks a range or a name: other messages, failures and cut lines."""
        points = self.point_labels(range_label)
        if range_rank(range_label) == 1 and not parse_heading(range_label).number:
            self.layout = "list"  # Headings such as A and R could as well be two anchors.

        def is_reading(entry: Entry) -> bool:
            fields = dict(zip(entry.labels, entry.values, strict=True))
            named, value = [bool(fields.get(label)) for label in points], fields.get(range_label)
            if value is None and not all(named):
                self.passed.append(entry.line)
            elif value is None:
                self.skip(entry.line, "it holds no range")
            elif not all(named):
                self.skip(entry.line, f"it has no {quoted(points[named.index(False)])}")
            elif not value.replace(".", "", 1).isdigit() and is_text(value):
                self.skip(entry.line, f"the range {quoted(value)} is not a number")
            else:
                return True
            return False

        self.keep(is_reading)

    def table(
        self,
        options: ReadOptions,
        journal: Journal,
        headings: Mapping[str, str] | None = None,
        unused: Collection[str] = (),
    ) -> MadeTable:
        """`headings` are those that differ from their labels."""
        labels = list(self.counts())
        limits.check(len(labels), limits.VARIABLES, "names of values", self.source.name)
        cells = len(labels) * len(self.entries)
        limits.check(cells, 4 * limits.READINGS, "cells", self.source.name)

        def rows() -> Iterator[Row]:
            whole = tuple(labels)
            for line, own, values in self.entries:
                if own == whole:
                    yield Row(line, list(values))
                else:
                    fields = dict(zip(own, values, strict=True))
                    yield Row(line, [fields.get(label, "") for label in labels])

        header = [(headings or {}).get(label, label) for label in labels]
        extras = Extras(skipped=self.skipped, unused=list(unused))
        extras.note_passed(sorted(set(self.passed) - {entry.line for entry in self.entries}))
        options = replace(options, layout=options.layout or self.layout)
        return MadeTable(self.source, options, journal, header, rows, len(self.entries), extras)
