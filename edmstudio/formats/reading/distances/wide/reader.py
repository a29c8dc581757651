"""Read a tag's wide log: a row for each round, and a column or a few for each anchor.

A logger's line may be cut short, or be a message. Such rows are skipped and listed.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.distances.flags import Flags
from edmstudio.formats.reading.distances.readings import checked_sigmas, network_of
from edmstudio.formats.reading.distances.tags import OWNER, kept_apart
from edmstudio.formats.reading.distances.usage import TAG_NAMES, distance_to, with_usage
from edmstudio.formats.reading.distances.wide.column_anchors import stated_anchors
from edmstudio.formats.reading.distances.wide.columns import Slot, WideColumns
from edmstudio.formats.reading.distances.wide.range_headings import range_heading
from edmstudio.formats.reading.journal import quoted
from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import COMMENT_MARKS, TOTALS, unit_above
from edmstudio.formats.reading.values.ids import IdTable, as_whole_numbers
from edmstudio.formats.reading.values.lengths import LengthReader
from edmstudio.formats.reading.values.units import convert
from edmstudio.network.model import Network, SkippedRow
from edmstudio.runtime.arrays import Array, Indices, Mask

_TOTALS = [each.encode() for word in TOTALS for each in (word, word.title(), word.upper())]


def read_wide_log(columns: WideColumns) -> Network:
    return _WideReader(columns).read()


class _WideReader:
    def __init__(self, columns: WideColumns) -> None:
        self.columns, self.records, self.table = columns, columns.records, columns.records.table
        self.slots = self._slots()
        self.ids, self.flags = IdTable(), Flags(self.records)
        self.parts: dict[str, list[Any]] = defaultdict(list)
        self.skipped: list[SkippedRow] = []
        self.count = 0
        self.idle: set[str] = set()
        """The places of a list of fixed length, such as range7, that never held a range."""
        records, ranges = self.records, [slot.distance for slot in self.slots]
        sample = [cell for at in ranges for cell in records.columns[at].cells]
        headed = next(filter(None, map(records.unit_of, ranges)), None)
        stated = self.table.options.unit or headed or unit_above(self.table, records.first_line)
        self.lengths = LengthReader.for_sample(self.table, sample, stated)
        self.unit = self.lengths.unit
        counts = Counter(len(row.cells) for row in records.sample).most_common(1)
        usual = counts[0][0] if counts else 0
        self.needed = 0 if self._has_id_columns else min(max(ranges) + 1, usual)
        """Cells. Which of a shorter row's are missing, or cut off, does not show."""

    @property
    def _has_id_columns(self) -> bool:
        return isinstance(self.columns.slots[0].anchor, int)

    def _slots(self) -> list[Slot]:
        slots = self.columns.slots
        if not self.table.options.column_anchors or self._has_id_columns:
            return list(slots)
        names = stated_anchors(self.table, [str(slot.anchor) for slot in slots])
        each = zip(slots, names, strict=True)
        return [replace(slot, anchor=name) for slot, name in each if name]

    def read(self) -> Network:
        table, records = self.table, self.records
        table.preview.roles = {role.removeprefix("the "): at for at, role in self._roles().items()}
        if self.columns.guess:
            table.note(f"{self.columns.guess}. If that is wrong, rename or delete it.", "layout")
        if self.columns.tag is None:
            self.ids.number(self.slots[0].tag or OWNER)
        for block in table.blocks(records.first_line):
            self._add(block)
        table.note_commented(records.header, [slot.distance for slot in self.slots[:1]])
        if not self.count and not self.skipped:
            line = records.header.line if records.header else records.first_line
            raise table.error("there is no reading under the header", "Add rows of ranges.", line)
        joined = {name: np.concatenate(self.parts.pop(name)) for name in list(self.parts)}
        joined = self._without_idle_places(joined)
        values, lines, sigmas = joined["values"], joined["lines"], joined.get("sigmas")
        ids, pairs = self._final_ids(joined["pairs"], values)
        if self.columns.tag is not None:
            ids, pairs = kept_apart(table, ids, pairs, values, are_headed=True)
        if sigmas is not None:
            sigmas = checked_sigmas(table, sigmas, lines, values > 0)
        network = network_of(
            table, ids, pairs, values, lines, self.unit, sigmas, skipped=self.skipped,
            time=self.columns.time, stamps=joined.get("stamps"), is_log=True,
        )  # fmt: skip
        return with_usage(network, records, self._roles())

    def _without_idle_places(self, joined: dict[str, Any]) -> dict[str, Any]:
        anchors = joined["pairs"][:, 1]
        heard = np.bincount(anchors[joined["values"] > 0], minlength=len(self.ids.ids)) > 0
        for slot in self.slots if heard.any() else ():
            if isinstance(slot.anchor, str) and not heard[self.ids.find(slot.anchor)]:
                heading = range_heading(slot.anchor)
                self.idle |= {slot.anchor} if heading and heading.words else set()
        if not self.idle:
            return joined
        kept = ~np.isin(anchors, [*map(self.ids.find, self.idle)])
        return {name: each[kept] for name, each in joined.items()}

    def _roles(self) -> dict[int, str]:
        time, tag = self.columns.time, self.columns.tag
        roles = dict.fromkeys(time.at, time.role) if time else {}
        roles |= {} if tag is None else {tag: TAG_NAMES}
        for slot in self.slots:
            if isinstance(slot.anchor, int):
                roles |= {slot.anchor: "an anchor", slot.distance: "its distance"}
            elif len(self.columns.slots) == 1:
                roles[slot.distance] = "the distance"
            elif slot.anchor not in self.idle:
                roles[slot.distance] = distance_to(slot.anchor)
            roles |= {flag.at: "a flag" for flag in slot.flags}
            roles |= {} if slot.sigma is None else {slot.sigma: "a sigma"}
        return roles

    def _add(self, block: Block) -> None:
        ranges = [self._lengths(block, slot.distance) for slot in self.slots]
        values, are_text = (np.column_stack(each) for each in zip(*ranges, strict=True))
        tag = OWNER if self.columns.tag is None else self.columns.tag
        tags = np.column_stack([self._nodes(block, slot.tag or tag) for slot in self.slots])
        anchors = np.column_stack([self._nodes(block, slot.anchor) for slot in self.slots])
        faults = np.column_stack([self.flags.read(block, slot.flags) for slot in self.slots])
        is_whole = self._are_whole(block, tags[:, 0], values, are_text)
        is_named = anchors >= 0
        if self._has_id_columns:  # A list of fixed length is filled up with zeros.
            is_named &= (anchors != self.ids.find("0")) | (values > 0)
        present = (~np.isnan(values) | are_text) & is_whole[:, None]
        is_odd = (faults > 0) | are_text | ((anchors < 0) & (values > 0))
        for row, slot in np.argwhere(present & is_odd).tolist():
            reason = self.flags.reasons[faults[row, slot]] or self._why_odd(block, row, slot)
            self._skip(int(block.lines[row]), reason)
        rows, slots = np.nonzero(present & is_named & ~is_odd)
        found = {
            "pairs": np.column_stack([tags[rows, slots], anchors[rows, slots]]),
            "values": values[rows, slots],
            "lines": block.lines[rows].astype(np.int32),
        }
        if self.columns.time:
            found["stamps"] = self.columns.time.stamps(block)[rows]
        if any(slot.sigma is not None for slot in self.slots):
            sigmas = [self._lengths(block, slot.sigma)[0] for slot in self.slots]
            found["sigmas"] = np.column_stack(sigmas)[rows, slots]
        for name, each in found.items():
            self.parts[name].append(each)
        self.count += len(rows)
        limits.check(self.count, limits.READINGS, "readings", self.table.source.name)
        limits.check(len(self.ids.ids), limits.NODES, "points", self.table.source.name)

    def _lengths(self, block: Block, at: int | None) -> tuple[Array, Mask]:
        """A column in the unit of the ranges, and which of its cells are text."""
        if at is None:
            return np.full(len(block), np.nan), np.zeros(len(block), dtype=bool)
        is_overruled = self.table.options.unit and any(at == slot.distance for slot in self.slots)
        unit = None if is_overruled else self.records.unit_of(at)
        if unit and not self.unit:
            cause = f"{self.records.title(at)} is in {unit}, but the distances have no unit"
            raise self.table.question("unit", cause, "Set the distances' unit (--unit).")
        reader = LengthReader(self.table, self.lengths.marks, unit) if unit else self.lengths
        values, are_text = reader.read(block.columns(at), block.lines)
        return convert(values, unit, self.unit), are_text

    def _nodes(self, block: Block, named: str | int) -> Indices:
        if isinstance(named, int):
            return self.ids.numbers(block.columns(named))
        return np.full(len(block), self.ids.number(named), dtype=np.int32)

    def _are_whole(self, block: Block, tags: Indices, values: Array, are_text: Mask) -> Mask:
        """The rows that are rounds. The others are listed, unless blank or the header again."""
        has_numbers = np.logical_or.reduce(~np.isnan(values.T))
        has_text = np.logical_or.reduce(are_text.T)
        is_long = np.zeros(len(block), dtype=bool)
        extra, rows, _ = block.from_column(self.records.width)
        is_long[rows[extra.sizes > 0]] = True
        is_short = block.counts < self.needed
        odd = is_long | is_short | block.are_marked() | (tags < 0) | (has_text & ~has_numbers)
        firsts, header = block.columns(0).as_bytes(), self.records.header
        if header and header.cell(0):  # It may come again, and its headings may be numbers.
            odd |= firsts == header.cell(0).encode()
        is_total = np.isin(firsts, _TOTALS)
        odd |= is_total
        for at in np.flatnonzero(odd).tolist():
            row = block.row(at)
            if not row.filled or self.records.is_aside(row):
                continue
            if not has_numbers[at]:
                self._skip(row.line, "it is a line of text, not a reading")
            elif is_total[at]:
                self._skip(row.line, "it sums up other rows")
            elif row.cells[0].startswith(COMMENT_MARKS):
                self._skip(row.line, "it is commented out")
            elif is_long[at] or is_short[at]:
                width = self.records.width
                self._skip(row.line, f"the row has {row.used} cells, but the table {width} columns")
            elif tags[at] < 0:
                self._skip(row.line, "it names no tag")
            else:
                odd[at] = False
        return ~odd

    def _why_odd(self, block: Block, row: int, slot: int) -> str:
        at = self.slots[slot].distance
        cell, title = quoted(block.row(row).cell(at)), self.records.title(at)
        return f"{cell} in {title} is not a distance to a named anchor"

    def _skip(self, line: int, reason: str) -> None:
        self.skipped.append(SkippedRow(self.table.source.name, line, reason))

    def _final_ids(self, pairs: Indices, values: Array) -> tuple[list[str], Indices]:
        """Drop the names of rows that were passed over, and undo a program's 7 to 7.0."""
        names = self.ids.ids
        used = np.bincount(pairs.ravel(), minlength=len(names)) > 0
        for name in (OWNER, *(slot.anchor for slot in self.slots)):
            if isinstance(name, str) and (node := self.ids.find(name)) >= 0:
                used[node] = name not in self.idle
        kept = [name for name, is_used in zip(names, used, strict=True) if is_used]
        others = iter(as_whole_numbers([name for name in kept if name != OWNER]) or ())
        kept = [name if name == OWNER else next(others, name) for name in kept]
        return kept, (np.cumsum(used, dtype=np.int32) - 1)[pairs]
