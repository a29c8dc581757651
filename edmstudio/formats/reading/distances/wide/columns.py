"""Which columns of a tag's wide log hold ranges, and to which anchor each is."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import combinations

from edmstudio.formats.reading.distances.flags import Flag, find_flag
from edmstudio.formats.reading.distances.names import name_within
from edmstudio.formats.reading.distances.time_columns import TimeColumns, find_time, names_a_time
from edmstudio.formats.reading.distances.wide.range_headings import (
    RangeHeading,
    anchor_names,
    both_ends,
    range_heading,
)
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.text.records import Records, find_header, find_records
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import (
    OF_A_ROW,
    PAIR,
    TO,
    VARIANCE,
    Heading,
    parse_heading,
)
from edmstudio.formats.reading.values.numbers import is_text, is_whole, value_of
from edmstudio.formats.reading.values.quantities import (
    components,
    device_named,
    is_measure,
    names_a_device,
)

_REPEATS_DIFFER = 0.1
"""Repeats of one reading differ by less than this share. Ranges to several anchors seldom do."""
_FEWEST_ANCHORS = 3
_MOST_COLUMNS = 2000


@dataclass(frozen=True)
class Slot:
    """The columns of one of a row's readings."""

    distance: int
    anchor: str | int
    """Its name, or the column that names it in each row."""
    sigma: int | None = None
    flags: tuple[Flag, ...] = ()
    tag: str | None = None
    """Its name, if the heading has that too."""


@dataclass(frozen=True)
class WideColumns:
    records: Records
    slots: tuple[Slot, ...]
    tag: int | None
    time: TimeColumns | None
    are_bare: bool
    """Whether the headings are only names, as those of a matrix are."""
    guess: str | None = None
    """What was taken for what, if the headings left a doubt."""


def find_wide(table: Table, is_stated: bool = False) -> WideColumns | None:
    """The columns, if the headings are those of a wide log, or if the user has said it is one."""
    records = _records(table, is_stated)
    if not (records.header or is_stated) or records.width > _MOST_COLUMNS:
        return None
    return _Finder(records, is_stated).find()


def _records(table: Table, is_stated: bool) -> Records:
    records = find_header(table, _names_ranges) or find_records(table)
    if records.header or table.options.header == "no":
        return records
    first, *others = records.sample
    if others and _numbers_anchors(first, others, is_stated):
        return Records(table, first, others, first.line + 1)
    above = [row for row in table.comments if row.line < first.line and row.used == records.width]
    return replace(records, header=next(filter(_names_ranges, reversed(above)), None))


def _names_ranges(row: Row) -> bool:
    found = (range_heading(cell) for cell in row.cells[:_MOST_COLUMNS] if is_text(cell))
    return sum(bool(each and each.is_sure) for each in found) >= _FEWEST_ANCHORS


def _numbers_anchors(first: Row, others: list[Row], is_stated: bool) -> bool:
    """Whether a row like "time,81,82,83" is the header."""
    cells = first.cells[: first.used]
    words = [parse_heading(cell) for cell in cells if is_text(cell)]
    if len(set(cells)) < len(cells) or not all(is_text(cell) or is_whole(cell) for cell in cells):
        return False
    if any(names_a_time(each) or device_named(each) == "tag" for each in words):
        return not set(cells[:1]) & {row.cell(0) for row in others}
    has_fractions = any("." in cell or "," in cell for cell in others[0].cells)
    return is_stated and has_fractions and all(cell.isalnum() for cell in cells)


class _Finder:
    def __init__(self, records: Records, is_stated: bool) -> None:
        self.records, self.columns, self.is_stated = records, records.columns, is_stated
        cells = records.header.cells if records.header else [""] * records.width
        counts, seen = Counter(cells), Counter[str]()
        self.texts = []
        """The headings. Those that recur, as in "id,range,id,range", are numbered."""
        for cell in cells:
            seen[cell] += 1
            self.texts.append(f"{cell} {seen[cell]}" if cell and counts[cell] > 1 else cell)
        self.headings = list(map(parse_heading, self.texts))
        self.guess: str | None = None

    def find(self) -> WideColumns | None:
        ranges = self._named_ranges()
        time = find_time(self.records, self.headings, ranges)
        times = time.at if time else ()
        if self.is_stated and not any(each.words for each in ranges.values()):
            ranges = self._any_numbers(times)
        if len(ranges) < 2:
            return None
        free = [at for at in range(self.records.width) if at not in ranges and at not in times]
        slots = self._named_in_turn(list(ranges)) or self._slots(ranges, free)
        free = [at for at in free if all(at != slot.anchor for slot in slots)]
        names = [at for at in free if self._may_name(at)]
        are_bare = not any(each.words for each in ranges.values())
        if not self.is_stated and not self._is_beyond_doubt(ranges, slots, names, bool(time)):
            return None
        tag = None if slots[0].tag else self._tag(names, bool(time))
        return WideColumns(self.records, slots, tag, time, are_bare, self.guess)

    def _may_be_ranges(self, at: int) -> bool:
        column = self.columns[at]
        if not column.is_numeric:
            return not any(map(is_text, column.cells))
        # A device writes one value, such as -1, for no reading; a signal strength has many.
        return (
            2 * len({value for value in column.values if value < 0})
            <= max(2, len({value for value in column.values if value > 0}))
            and not column.is_clock
        )

    def _named_ranges(self) -> dict[int, RangeHeading]:
        """The best set of columns that are headed alike, but for the anchor."""
        families: dict[object, dict[int, RangeHeading]] = defaultdict(dict)
        axes = components(self.headings)
        for at, text in enumerate(self.texts):
            found = range_heading(text)
            if found and at not in axes and (found.words or found.is_sure):
                families[found.family][at] = found
        usable = [
            {at: each for at, each in family.items() if self._may_be_ranges(at)}
            for family in families.values()
            if 2 * sum(map(self._may_be_ranges, family)) > len(family)
        ]
        usable = [family for family in usable if len(family) > 1]

        def merit(family: dict[int, RangeHeading]) -> tuple[bool, int, int]:
            return len(family) >= _FEWEST_ANCHORS, next(iter(family.values())).rank, len(family)

        best = max(usable, key=merit, default={})
        if sum(merit(family) == merit(best) for family in usable) > 1:
            self.guess = f"{self.records.title(min(best))} and its like were taken for the ranges"
        return best

    def _any_numbers(self, times: tuple[int, ...]) -> dict[int, RangeHeading]:
        axes = components(self.headings)
        found: dict[int, RangeHeading] = {}
        for at, (text, heading) in enumerate(zip(self.texts, self.headings, strict=True)):
            named = range_heading(text)
            is_other = at in times or at in axes or (text and not named)
            is_index = not at and not heading.number and self.columns[0].is_counter
            is_name = (
                not heading.number and names_a_device(heading) and not (named and named.is_sure)
            )
            if self._may_be_ranges(at) and not (is_other or is_index or is_name):
                found[at] = RangeHeading(named.text if named else f"d{len(found) + 1}")
        return found

    def _named_in_turn(self, columns: list[int]) -> tuple[Slot, ...]:
        """Without a header, an anchor's number may stand before each range."""
        names, ranges = ([self.columns[at] for at in columns[side::2]] for side in (0, 1))
        if self.records.header or len(columns) % 2 or not all(each.is_whole for each in names):
            return ()
        are_fixed = [[len(set(each.cells)) == 1 for each in side] for side in (names, ranges)]
        if any(c.is_whole for c in ranges) and (not all(are_fixed[0]) or any(are_fixed[1])):
            return ()
        return tuple(map(Slot, columns[1::2], columns[::2]))

    def _slots(self, ranges: dict[int, RangeHeading], free: list[int]) -> tuple[Slot, ...]:
        beside = self._beside(ranges, free)
        owned = {at for columns in beside.values() for at in columns}
        of_the_row = {at: self.headings[at] for at in free if at not in owned}
        named_in = [
            next((at for at, rest in beside[each].items() if self._names_anchors(at, rest)), None)
            for each in ranges
        ]
        names = anchor_names(list(ranges.values()))
        slots = []
        for distance, name, column in zip(ranges, names, named_in, strict=True):
            others = beside[distance] | {at: h for at, h in of_the_row.items() if not h.number}
            flags = (find_flag(self.records, at, rest, distance) for at, rest in others.items())
            sigmas = [
                at
                for at, rest in beside[distance].items()
                if rest.is_sigma and not rest.words & VARIANCE and self.columns[at].is_numeric
            ]
            anchor = name if column is None or None in named_in else column
            slots.append(Slot(distance, anchor, next(iter(sigmas), None), (*filter(None, flags),)))
        if ends := both_ends(list(ranges.values())):
            each = zip(slots, ends, strict=True)
            return tuple(replace(slot, tag=tag, anchor=anchor) for slot, (tag, anchor) in each)
        return tuple(slots)

    def _beside(
        self, ranges: dict[int, RangeHeading], free: list[int]
    ) -> dict[int, dict[int, Heading]]:
        """For each range, the other columns of its anchor, and what their headings say besides."""
        labels = {each.label: at for at, each in ranges.items() if each.label}
        numbers = {self.headings[at].number: at for at in ranges}
        beside: dict[int, dict[int, Heading]] = {at: {} for at in ranges}
        for at in free:
            text, heading = self.texts[at], self.headings[at]
            label = name_within(text, labels)
            if label and not label.isdigit() and label.casefold() != text.casefold():
                rest = re.sub(re.escape(label), " ", text, count=1, flags=re.IGNORECASE)
                beside[labels[label]][at] = parse_heading(rest)
            elif len(numbers) == len(ranges) and heading.number in numbers:
                beside[numbers[heading.number]][at] = heading
        return beside

    def _names_anchors(self, at: int, rest: Heading) -> bool:
        column = self.columns[at]
        is_named = names_a_device(rest) and device_named(rest) != "tag"
        return is_named and (column.is_whole or not column.is_numeric)

    def _may_name(self, at: int) -> bool:
        column, heading = self.columns[at], self.headings[at]
        is_named = names_a_device(heading)
        return column.may_name_points and (is_named or not is_measure(heading))

    def _is_beyond_doubt(
        self,
        ranges: dict[int, RangeHeading],
        slots: tuple[Slot, ...],
        names: list[int],
        timed: bool,
    ) -> bool:
        """Whether the table is no list, with repeats across its rows or with odd headings."""
        found, columns = list(ranges.values()), self.columns
        if isinstance(slots[0].anchor, int):
            alternate = int(slots[1].anchor) > slots[0].distance
            return alternate or len(slots) >= _FEWEST_ANCHORS
        if not all(each.label for each in found) or not any(columns[at].values for at in ranges):
            return False
        if len(found) < _FEWEST_ANCHORS and not (timed and all(each.is_sure for each in found)):
            return False
        named = [at for at in names if names_a_device(self.headings[at])]
        if any(map(self._names_other_end, names)):
            return False
        if any(columns[a].overlap(columns[b]) for a, b in combinations(named or names[:2], 2)):
            return False
        if found[0].words:
            return not (names and self._are_repeats(ranges))
        diagonal = zip(self.records.sample, ranges, strict=False)
        zeros = sum(value_of(row.cell(at)) == 0 for row, at in diagonal)
        if not timed and len(self.records.sample) <= len(ranges) < 2 * zeros:
            return False  # a matrix with a fault
        first, second, *rest = (columns[at] for at in ranges)
        are_pairs = first.may_name_points and second.may_name_points and not timed
        is_mixed = not all(column.is_whole for column in rest)
        return not (are_pairs and (is_mixed or (len(rest) < 2 and first.overlap(second) > 0.2)))

    def _names_other_end(self, at: int) -> bool:
        heading = self.headings[at]
        is_end = heading.names_point and heading.words & TO and not device_named(heading)
        is_anchor = device_named(heading) == "anchor" and "anchors" not in heading.words  # a count
        return bool(is_end or heading.words & PAIR) or is_anchor

    def _are_repeats(self, ranges: dict[int, RangeHeading]) -> bool:
        rows = [[value_of(row.cell(at)) for at in ranges] for row in self.records.sample]
        rows = [[value for value in row if value > 0] for row in rows]
        alike = [max(row) - min(row) < _REPEATS_DIFFER * max(row) for row in rows if row[1:]]
        return 2 * sum(alike) > len(alike)

    def _tag(self, names: list[int], timed: bool) -> int | None:
        def is_of_the_row(at: int) -> bool:
            column, words = self.columns[at], self.headings[at].words
            is_distinct = len(set(column.cells)) == len(column.cells) > 2
            is_index = is_distinct and words <= OF_A_ROW and (timed or column.is_numeric)
            return is_index or (timed and words == {"label"})

        names = [at for at in names if not is_of_the_row(at) and not self.headings[at].number]
        names = [at for at in names if device_named(self.headings[at]) != "anchor"]
        tags = [at for at in names if device_named(self.headings[at]) == "tag"]
        named = [at for at in names if names_a_device(self.headings[at])]
        if tags or named:
            return (tags or named)[0]
        first = min(self.records.width, 3)
        texts = [at for at in names if at < first and not self.columns[at].is_numeric]
        if texts:
            self.guess = f"{self.records.title(texts[0])} was taken for the tag's name"
        return next(iter(texts), None)
