"""Which columns of a list name the two ends of a reading."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

from edmstudio.formats.reading.distances.lists.joined_names import Joint, find_joint, split_pair
from edmstudio.formats.reading.distances.time_columns import TimeColumns
from edmstudio.formats.reading.journal import Question, listed
from edmstudio.formats.reading.text.records import Column, Records
from edmstudio.formats.reading.values.headings import FROM, OF_A_ROW, PAIR, TO, Heading
from edmstudio.formats.reading.values.quantities import (
    NAME,
    SENSED,
    components,
    device_named,
    is_measure,
    names_a_device,
)
from edmstudio.formats.reading.values.units import unit_named

USAGE = "FROM,TO,DISTANCE[,SIGMA]"
_FEWEST_VALUES = 10
"""Fewer rows do not show that numbers are measured, and not names."""
_DRIFT = 0.03
"""A range changes by less than this share from round to round, and less than a list's next one."""


class Ends(NamedTuple):
    start: int | None
    end: int
    joint: Joint | None = None


def ends_named(headings: list[Heading], role: frozenset[str], other: frozenset[str]) -> list[int]:
    return [
        column
        for column, heading in enumerate(headings)
        if heading.names_point and heading.words & role and not heading.words & other
    ]


def _may_be_units(column: Column) -> bool:
    # Points may be named M, CM or IN, but a column of them holds more than three.
    return 0 < len(set(column.cells)) <= 3 and all(map(unit_named, column.cells))


def _is_constant(column: Column) -> bool:
    return len(set(column.cells)) == 1 < len(column.cells)


def _drifts(column: Column) -> bool:
    """Whether its numbers go up and down by little, as the ranges to one anchor do."""
    steps = [(b - a) / a for a, b in pairwise(column.values) if a > 0]
    are_small = 2 * sum(abs(step) < _DRIFT for step in steps) > len(steps)
    return are_small and min(steps) < 0 < max(steps) and len(set(column.values)) > 2


def which_columns(records: Records, cause: str) -> Question:
    line = records.header.line if records.header else records.first_line
    remedy = f"Name the columns from, to and distance, or choose them (--columns {USAGE})."
    remedy += " Leave FROM empty if no column names the tag."
    if not records.header and sum(each.is_numeric for each in records.columns) >= max(
        3, records.width - 1
    ):
        remedy += " If each row is a round of one tag's ranges, say so (--layout wide)."
    if records.width < 3:
        remedy = "If it is one tag's ranges, choose their columns (--columns ,ANCHOR,DISTANCE)."
    if records.width < 2:
        remedy = "Add columns that name the points, or set the separator (--separator)."
    return records.table.question("columns", cause, remedy, line)


def note_guess(records: Records, guess: str, is_doubtful: bool = True) -> None:
    advice = "If that is wrong, choose the columns (--columns)."
    records.table.note(f"{guess}. {advice}", "columns" if is_doubtful else None)


@dataclass(frozen=True)
class EndFinder:
    records: Records
    headings: list[Heading]
    distances: Collection[int]
    """The columns that are known to hold them."""
    time: TimeColumns | None
    one_of_many: bool

    def find(self) -> Ends:
        """The tag comes first, where the headings say which it is."""
        start, end, joint = self._either_way()
        if start is not None and not joint:
            first, second = (device_named(self.headings[at]) for at in (start, end))
            if first != second and (first == "anchor" or second == "tag"):
                return Ends(end, start)
        return Ends(start, end, joint)

    def _either_way(self) -> Ends:
        starts, ends = ends_named(self.headings, FROM, TO), ends_named(self.headings, TO, FROM)
        if starts and ends:
            return Ends(*self._best_named_pair(starts, ends))
        if self.records.starts_with_pairs:
            return Ends(0, 1)
        possible = self._possible_ends()
        named = self._named_ends(possible)
        if joined := self._joined(possible, named):
            return joined
        if (sole := self._anchors_column(possible, named)) is not None:
            return Ends(self._tags_column(possible, sole), sole)
        if self.one_of_many and (len(named) == 1 or len(possible) == 1):
            return Ends(None, (named or possible)[0])
        if len(possible) < 2:
            raise which_columns(self.records, "the table has no two columns that name the points")
        first, second = self._likeliest_pair(named if len(named) >= 2 else possible)
        if len(named) < 2:
            self._check_are_names(first, second)
        if (first in ends and second not in ends) or (second in starts and first not in starts):
            return Ends(second, first)
        return Ends(first, second)

    def _anchors_column(self, possible: list[int], named: list[int]) -> int | None:
        """The column of the other end, if the table is a tag's log."""
        columns, headings = self.records.columns, self.headings
        anchors = [at for at in possible if device_named(headings[at]) == "anchor"]
        if any(headings[a].is_twin_of(headings[b]) for a, b in combinations(anchors, 2)):
            return None
        if anchors:  # Access points may share a name, but not an address.
            return max(
                anchors,
                key=lambda at: (len(set(columns[at].cells)), "ssid" not in headings[at].words),
            )
        if len(possible) == 1 and (self.time or self.distances):
            cells = columns[possible[0]].cells
            return possible[0] if self.time or (named and len(set(cells)) < len(cells)) else None
        return named[0] if len(named) == 1 and self.time and self.distances else None

    def _tags_column(self, possible: list[int], anchor: int) -> int | None:
        columns, headings = self.records.columns, self.headings
        anchors = columns[anchor]

        def may_be(at: int) -> bool:
            column, heading = columns[at], headings[at]
            if at == anchor or (device_named(heading) == "anchor" and not column.overlap(anchors)):
                return False
            if names_a_device(heading):
                is_distinct = len(set(column.cells)) == len(column.cells) > len(set(anchors.cells))
                return not (is_distinct and heading.words <= OF_A_ROW)
            stands_before = at < max(anchor, *self.distances, 0)
            is_name = not column.is_numeric and (stands_before or column.overlap(anchors) > 0)
            return not self.one_of_many and (is_name or (stands_before and not column.is_rising))

        def merit(at: int) -> tuple[bool, bool, bool, bool, float]:
            heading = headings[at]
            is_tag, is_specific = device_named(heading) == "tag", not heading.words <= OF_A_ROW
            overlap = columns[at].overlap(anchors)
            return is_tag, heading.names_point, is_specific, bool(heading.words & NAME), overlap

        return max(filter(may_be, possible), key=merit, default=None)

    def _check_are_names(self, first: int, second: int) -> None:
        """Two columns of numbers that seldom recur, and are of different sizes, were measured."""
        records = self.records
        one, other = records.columns[first], records.columns[second]
        titles = f"{records.title(first)} and {records.title(second)}"
        words = [each for each in records.columns if not each.is_numeric and _is_constant(each)]
        if one in words and other in words and len(words) > 2 and not records.header:
            cause = f"{titles} hold the same words in every line, and not names"
            raise which_columns(records, cause)
        if not (one.is_numeric and other.is_numeric) or len(one.cells) < _FEWEST_VALUES:
            return
        seldom_recur = [2 * len(set(each.cells)) > len(each.cells) for each in (one, other)]
        are_apart = max(one.values) < min(other.values) or max(other.values) < min(one.values)
        all_drift = not records.header and all(map(_drifts, records.columns))
        if all_drift or (are_apart and (any if self.time else all)(seldom_recur)):
            raise which_columns(records, f"{titles} hold measured values, and not names")

    def _named_ends(self, possible: list[int]) -> list[int]:
        """The columns named as points. Beside two others, "id" or "site" is about the row."""
        named = [at for at in possible if names_a_device(self.headings[at])]
        specific = [
            at
            for at in named
            if self.headings[at].number or not self.headings[at].words <= OF_A_ROW
        ]
        plain = [at for at in named if self.headings[at].names_point]
        choices = ([at for at in specific if at in plain], plain, specific)
        return next((each for each in choices if len(each) >= 2), plain or named)

    def _best_named_pair(self, starts: list[int], ends: list[int]) -> tuple[int, int]:
        """The words "from" and "to" are surer than "start" and "end", which may head times."""
        words = [heading.words for heading in self.headings]
        columns = self.records.columns
        start = min(starts, key=lambda at: ("from" not in words[at], columns[at].is_clock))
        twins = [at for at in ends if words[at] - TO == words[start] - FROM]
        return start, min(
            twins or ends, key=lambda at: ("to" not in words[at], columns[at].is_clock)
        )

    def _possible_ends(self) -> list[int]:
        columns, distances = self.records.columns, self.distances
        axes = components(self.headings)
        if all(len(self.headings[at].words) == 1 for at in axes) and len(columns) < 5:
            axes = set()  # R heads the two ends of a melted matrix x and y.

        def may_be(at: int) -> bool:
            column, heading = columns[at], self.headings[at]
            if heading.names_point or (names_a_device(heading) and column.may_name_points):
                return True
            if heading.words == {"frame", "id"}:  # ROS's name of a sensor, or a counter
                return column.may_name_points and not column.is_numeric
            if self.time and heading.words and column.is_numeric and _is_constant(column):
                return False  # a setting, such as a sensor's field of view
            if self.time and at not in self.time.at and self._counts_on(column):
                return False
            is_measured = self._is_measured(at) or at in axes or heading.unit
            return (
                column.may_name_points and not is_measured and (at < 2 or not _may_be_units(column))
            )

        possible = [at for at in range(len(columns)) if at not in distances and may_be(at)]
        untimed = [at for at in possible if not self.time or at not in self.time.at]
        is_anchors = any(device_named(self.headings[at]) for at in untimed)
        is_apart = len(untimed) == 1 and all(
            names_a_device(self.headings[untimed[0]])
            and not columns[at].overlap(columns[untimed[0]])
            for at in set(possible) - set(untimed)
        )
        if len(untimed) != 1 or is_anchors or is_apart or not self.records.header:
            possible = untimed
        numeric = [
            at for at, each in enumerate(columns) if each.is_numeric and max(each.values) > 0
        ]
        numeric = [at for at in numeric if not self.time or at not in self.time.at]
        if not distances and numeric and set(numeric) <= set(possible) and len(possible) <= 3:
            possible.remove(numeric[-1])  # All numbers are whole, so the last are the distances.
        if len(possible) > 2 and possible[0] == 0 and self._numbers_rows(possible):
            possible.remove(0)
        return possible

    def _counts_on(self, column: Column) -> bool:
        """Whether it is a second clock or a counter, and not one end of a chain 1-2, 2-3."""
        others = (each for each in self.records.columns if each is not column)
        is_long = len(column.cells) >= _FEWEST_VALUES
        return is_long and column.is_rising and all(column.overlap(each) < 0.5 for each in others)

    def _is_measured(self, at: int) -> bool:
        """Outside a log, points may be headed as states, channels or trials."""
        heading = self.headings[at]
        has_twin = any(heading.is_twin_of(each) for each in self.headings if each is not heading)
        if not is_measure(heading) or (has_twin and self.distances):
            return heading.is_other_quantity and not names_a_device(heading)
        is_of_radios = any(map(device_named, self.headings))
        is_sensed = heading.words & SENSED and (self.records.columns[at].is_numeric or is_of_radios)
        return bool(self.time or heading.is_other_quantity or is_sensed)

    def _numbers_rows(self, possible: list[int]) -> bool:
        """Whether the first column is an index, and not one end of a chain 1-2, 2-3, 3-4."""
        first, second, third = (self.records.columns[at] for at in possible[:3])
        if self.records.header and not self.records.header.cells[0].strip("#"):
            return True
        is_pair = second.overlap(third) >= 0.5 or not (second.is_numeric or third.is_numeric)
        return first.is_rising and len(first.cells) > 2 and is_pair

    def _joined(self, possible: list[int], named: list[int]) -> Ends | None:
        for at in possible if len(named) < 2 else ():
            column, words = self.records.columns[at], self.headings[at].words
            joint = None if column.is_numeric else find_joint(column.cells)
            if joint:
                pairs = [split_pair(cell, joint) for cell in column.cells]
                ends = [Column([pair[side] for pair in pairs]) for side in (0, -1)]
                declared = words & PAIR or (words & FROM and words & TO)
                if declared or (len(possible) == 1 and ends[0].overlap(ends[1]) > 0):
                    return Ends(at, at, joint)
        return None

    def _likeliest_pair(self, possible: list[int]) -> tuple[int, int]:
        """Two columns of points hold the same names, and most often stand side by side."""
        columns, headings = self.records.columns, self.headings
        pairs = list(combinations(possible[:12], 2))
        twins = [(a, b) for a, b in pairs if headings[a].is_twin_of(headings[b])]
        if twins or len(pairs) == 1:
            return (twins or pairs)[0]
        overlaps = {(a, b): columns[a].overlap(columns[b]) for a, b in pairs}
        texts = tuple(at for at in possible if not columns[at].is_numeric)
        for pair in pairs:
            if pair == texts and (overlaps[pair] or pair[1] == pair[0] + 1):
                return pair
        sharing = [pair for pair in pairs if overlaps[pair] > 0.2]
        if sharing:
            beside = [(a, b) for a, b in sharing if b == a + 1]
            return beside[0] if beside else max(sharing, key=overlaps.__getitem__)
        if possible[:2] == [0, 1] and not self.records.header:
            return 0, 1
        titles = listed(map(self.records.title, possible), len(possible))
        raise which_columns(self.records, f"any two of {titles} could name the points")
