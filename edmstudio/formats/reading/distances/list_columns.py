"""Which columns of a list hold the two points, the distance and its sigma."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from edmstudio.formats.reading.distances.joined_names import Joint, find_joint, split_pair
from edmstudio.formats.reading.distances.time_columns import TimeColumns, find_time
from edmstudio.formats.reading.journal import Question, Row, listed
from edmstudio.formats.reading.text.records import Column, Records
from edmstudio.formats.reading.values.headings import (
    FROM,
    ID,
    OF_A_ROW,
    PAIR,
    TO,
    VARIANCE,
    Heading,
    parse_heading,
)
from edmstudio.formats.reading.values.numbers import is_text
from edmstudio.formats.reading.values.units import unit_named

_USAGE = "FROM,TO,DISTANCE[,SIGMA]"
# To a surveyor, SD is the slope distance; "dev" may be a device, and an accuracy a percentage.
_MAYBE_SIGMA = {"sd", "dev", "se", "var", "accuracy", "precision"}


@dataclass(frozen=True)
class ListColumns:
    start: int | None
    """None in one node's log, which names only the other end."""
    end: int
    """The same as `start` where one cell holds both names."""
    distances: tuple[int, ...]
    """Several where a row holds repeated readings."""
    sigma: int | None = None
    is_variance: bool = False
    inches: int | None = None
    """Inches to add to the feet of the distance."""
    unit: int | None = None
    """The column that names each row's unit."""
    joint: Joint | None = None
    time: TimeColumns | None = None


def names_both_ends(row: Row) -> bool:
    """Whether a row is beyond doubt the header of a list."""
    headings = [parse_heading(cell) for cell in row.cells[:100]]
    return bool(_named(headings, FROM, TO) and _named(headings, TO, FROM)) and row.filled > 2


def names_a_distance(row: Row) -> bool:
    """Whether a row names a distance and a point, as the header of a list would."""
    headings = [parse_heading(cell) for cell in row.cells[:100] if is_text(cell)]
    points = any(each.names_point or each.is_only(PAIR, ID | FROM | TO) for each in headings)
    return points and any(each.distance_rank > 1 for each in headings)


def _named(headings: list[Heading], role: frozenset[str], other: frozenset[str]) -> list[int]:
    return [
        column
        for column, heading in enumerate(headings)
        if heading.names_point and heading.words & role and not heading.words & other
    ]


def find_columns(records: Records, one_of_many: bool) -> ListColumns:
    """From the option, else from the headings, else from what the columns hold."""
    stated = records.table.options.columns
    if stated:
        columns = _stated(records, stated)
    else:
        columns = _Finder(records, _headings(records), one_of_many).find()
    units = [
        index
        for index, column in enumerate(records.columns)
        if _holds_units(column) and index not in (columns.start, columns.end)
    ]
    after = [index for index in units if index > columns.distances[0]]
    taken = {columns.start, columns.end, columns.sigma, columns.inches, *columns.distances}
    time = find_time(records, _headings(records), taken)
    return replace(columns, unit=(after or units)[0] if units else None, time=time)


def _headings(records: Records) -> list[Heading]:
    """Each column's heading; blank where there is none, or only the like of Var1, Var2, Var3."""
    headings = list(map(parse_heading, records.header.cells if records.header else []))
    worded = [heading for heading in headings if heading.words]
    is_generic = len({heading.words for heading in worded}) == 1 and len(worded) > 2
    if not headings or (is_generic and all(heading.number for heading in worded)):
        return [parse_heading("")] * records.width
    return headings


def _holds_units(column: Column) -> bool:
    # Points may be named M, CM or IN, but a column of them holds more than three.
    return 0 < len(set(column.cells)) <= 3 and all(map(unit_named, column.cells))


def _stated(records: Records, stated: str) -> ListColumns:
    start, end, distance, sigma, *_ = *records.chosen("columns", stated, range(3, 5), _USAGE), None
    if end is None or distance is None or distance in (start, end, sigma):
        raise _which(records, "the two points and the distance each need a column of their own")
    joint = find_joint(records.columns[end].cells) if start == end else None
    if start == end and not joint:
        raise _which(records, f"{records.title(end)} does not hold two names in each cell")
    return ListColumns(start, end, (distance,), sigma, joint=joint)


def _which(records: Records, cause: str) -> Question:
    line = records.header.line if records.header else records.first_line
    remedy = f"Name the columns from, to and distance, or choose them (--columns {_USAGE})."
    return records.table.question("columns", cause, remedy, line)


@dataclass(frozen=True)
class _Finder:
    records: Records
    headings: list[Heading]
    one_of_many: bool

    def find(self) -> ListColumns:
        named = self._best_named_distances()
        start, end, joint = self._ends(named)
        rest = [index for index in range(self.records.width) if index not in (start, end)]
        distances = [index for index in named if index in rest] or [
            self._unnamed_distance(rest, end)
        ]
        columns = self._one_distance(ListColumns(start, end, tuple(distances), joint=joint))
        sigma = self._sigma([index for index in rest if index not in distances], distances[0])
        is_variance = sigma is not None and bool(self.headings[sigma].words & VARIANCE)
        return replace(columns, sigma=sigma, is_variance=is_variance)

    def _best_named_distances(self) -> list[int]:
        columns = self.records.columns
        ranks = [heading.distance_rank for heading in self.headings]
        # A heading that may well be a distance counts only over numbers.
        ranks = [
            rank if rank == 4 or columns[at].is_numeric else 0 for at, rank in enumerate(ranks)
        ]
        best = [at for at, rank in enumerate(ranks) if rank and rank == max(ranks)]
        return [at for at in best if columns[at].is_numeric] or best

    def _ends(self, distances: list[int]) -> tuple[int | None, int, Joint | None]:
        starts, ends = _named(self.headings, FROM, TO), _named(self.headings, TO, FROM)
        if starts and ends:
            return *self._best_named_pair(starts, ends), None
        if self.records.starts_with_pairs:
            return 0, 1, None
        possible = self._possible_ends(distances)
        named = self._named_ends(possible)
        if joined := self._joined(possible, named):
            return joined
        if self.one_of_many and (len(named) == 1 or len(possible) == 1):
            return None, (named or possible)[0], None
        if len(possible) < 2:
            raise _which(self.records, "the table has no two columns that name the points")
        first, second = self._likeliest_pair(named if len(named) >= 2 else possible)
        one, other = self.records.columns[first], self.records.columns[second]
        if len(named) < 2 and other.is_numeric and len(one.cells) > 3 and not one.overlap(other):
            titles = f"{self.records.title(first)} and {self.records.title(second)} were"
            self._note_guess(titles, "the two points")
        if (first in ends and second not in ends) or (second in starts and first not in starts):
            return second, first, None
        return first, second, None

    def _named_ends(self, possible: list[int]) -> list[int]:
        """The columns named as points. Beside two others, "id" or "site" is about the row."""
        named = [at for at in possible if self.headings[at].names_point]
        specific = [
            at
            for at in named
            if self.headings[at].number or not self.headings[at].words <= OF_A_ROW
        ]
        return specific if len(specific) >= 2 else named

    def _best_named_pair(self, starts: list[int], ends: list[int]) -> tuple[int, int]:
        """The words "from" and "to" are surer than "start" and "end", which may head times."""
        words = [heading.words for heading in self.headings]
        columns = self.records.columns
        start = min(starts, key=lambda at: ("from" not in words[at], columns[at].is_clock))
        twins = [at for at in ends if words[at] - TO == words[start] - FROM]
        return start, min(
            twins or ends, key=lambda at: ("to" not in words[at], columns[at].is_clock)
        )

    def _possible_ends(self, distances: list[int]) -> list[int]:
        columns = self.records.columns
        possible = [
            at
            for at, (column, heading) in enumerate(zip(columns, self.headings, strict=True))
            if heading.names_point or (column.may_name_points and not heading.is_other_quantity)
            if at not in distances and (at < 2 or heading.names_point or not _holds_units(column))
        ]
        numeric = [at for at, column in enumerate(columns) if column.is_numeric]
        if not distances and numeric and set(numeric) <= set(possible) and len(possible) <= 3:
            possible.remove(numeric[-1])  # All numbers are whole, so the last are the distances.
        if len(possible) > 2 and possible[0] == 0 and self._numbers_rows(possible):
            possible.remove(0)
        return possible

    def _numbers_rows(self, possible: list[int]) -> bool:
        """Whether the first column is an index, and not one end of a chain 1-2, 2-3, 3-4."""
        first, second, third = (self.records.columns[at] for at in possible[:3])
        if self.records.header and not self.records.header.cells[0].strip("#"):
            return True
        is_pair = second.overlap(third) >= 0.5 or not (second.is_numeric or third.is_numeric)
        return first.is_rising and len(first.cells) > 2 and is_pair

    def _joined(self, possible: list[int], named: list[int]) -> tuple[int, int, Joint] | None:
        for at in possible if len(named) < 2 else ():
            column, words = self.records.columns[at], self.headings[at].words
            joint = None if column.is_numeric else find_joint(column.cells)
            if joint:
                pairs = [split_pair(cell, joint) for cell in column.cells]
                ends = [Column([pair[side] for pair in pairs]) for side in (0, -1)]
                declared = words & PAIR or (words & FROM and words & TO)
                if declared or (len(possible) == 1 and ends[0].overlap(ends[1]) > 0):
                    return at, at, joint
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
        raise _which(self.records, f"any two of {titles} could name the points")

    def _unnamed_distance(self, rest: list[int], end: int) -> int:
        if len(rest) == 1 and not self.records.header:
            return rest[0]
        columns = self.records.columns
        numeric = [
            at
            for at in rest
            if columns[at].is_numeric and not columns[at].is_clock
            if max(columns[at].values) > 0 and not self.headings[at].is_other_quantity
        ]
        numeric = [at for at in numeric if at > end] or numeric
        if not numeric:
            raise _which(self.records, "the table has no column of distances")
        # Two columns of whole numbers may be one, cut at its decimal commas.
        may_be_cut = self.records.table.separator == "comma" and not self.records.header
        may_be_cut &= all(columns[at].is_whole for at in numeric)
        if numeric[1:] and (numeric[2:] or may_be_cut or not self._looks_like_sigma(*numeric)):
            raise self._any_of(numeric)
        if len(rest) > 1:
            self._note_guess(f"{self.records.title(numeric[0])} was", "the distance")
        return numeric[0]

    def _any_of(self, columns: Sequence[int]) -> Question:
        titles = listed(map(self.records.title, columns), len(columns))
        return _which(self.records, f"any of {titles} could be the distance")

    def _looks_like_sigma(self, distance: int, other: int) -> bool:
        distances, others = (self.records.columns[at].values for at in (distance, other))
        return (
            bool(distances and others)
            and min(others) >= 0
            and (statistics.median(others) < 0.3 * statistics.median(map(abs, distances)))
        )

    def _one_distance(self, columns: ListColumns) -> ListColumns:
        """Settle several columns that are named as distances."""
        found = columns.distances
        headings = [self.headings[at] for at in found]
        units = [heading.unit for heading in headings]
        if len(found) == 1:
            return columns
        if len({heading.words for heading in headings}) > 1:
            raise self._any_of(found)
        if units == ["ft", "in"] and max(self.records.columns[found[1]].values, default=0) <= 12:
            return replace(columns, distances=found[:1], inches=found[1])
        if len(set(units)) == len(found):
            return replace(columns, distances=found[:1])
        numbered = Column([heading.number for heading in headings])
        if len(set(units)) == 1 and numbered.is_counter:
            return columns
        raise self._any_of(found)

    def _sigma(self, rest: list[int], distance: int) -> int | None:
        named = [at for at in rest if self.headings[at].is_sigma]
        for at in sorted(named, key=lambda at: bool(self.headings[at].words & VARIANCE)):
            if not self.headings[at].words <= _MAYBE_SIGMA or self._looks_like_sigma(distance, at):
                return at
        after = distance + 1
        if after not in rest or not self.headings[after].words <= {"v", "s"}:
            return None
        if self.records.columns[after].is_whole or not self._looks_like_sigma(distance, after):
            return None
        self._note_guess(f"{self.records.title(after)} was", "the sigma")
        return after

    def _note_guess(self, subject: str, role: str) -> None:
        advice = "If that is wrong, choose the columns (--columns)."
        self.records.table.note(f"{subject} taken for {role}. {advice}", "columns")
