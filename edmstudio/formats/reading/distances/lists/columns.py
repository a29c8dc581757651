"""Which columns of a list hold the two points, the distance and its sigma."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edmstudio.formats.reading.distances.flags import Flag, find_flag
from edmstudio.formats.reading.distances.lists.bounds import bare_bounds, named_bounds
from edmstudio.formats.reading.distances.lists.ends import (
    USAGE,
    EndFinder,
    Ends,
    ends_named,
    note_guess,
    which_columns,
)
from edmstudio.formats.reading.distances.lists.joined_names import Joint, find_joint
from edmstudio.formats.reading.distances.lists.logged_anchors import find_place
from edmstudio.formats.reading.distances.time_columns import TimeColumns, find_time
from edmstudio.formats.reading.journal import Question, Row, listed
from edmstudio.formats.reading.text.records import Column, Records
from edmstudio.formats.reading.values.headings import (
    DERIVED,
    DISTANCE,
    FROM,
    ID,
    NOT_MEASURED,
    PAIR,
    SIGMA,
    TO,
    VARIANCE,
    Heading,
    parse_heading,
)
from edmstudio.formats.reading.values.numbers import is_text
from edmstudio.formats.reading.values.quantities import (
    SENSED,
    components,
    device_named,
    names_a_device,
)
from edmstudio.formats.reading.values.units import unit_named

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
    are_bounds: bool = False
    """Whether the `distances` are a lower and an upper bound."""
    sigma_share: float | None = None
    """For sigmas in percent or ppm: the share of the distance that 1 stands for."""
    flags: tuple[Flag, ...] = ()
    is_log: bool = False
    """Whether it holds a tag's ranges to anchors."""
    place: tuple[int, ...] = ()
    """The coordinates of the anchor, where a log has them in each row."""


def names_both_ends(row: Row) -> bool:
    """Whether a row is beyond doubt the header of a list."""
    headings = [parse_heading(cell) for cell in row.cells[:100]]
    return (
        bool(ends_named(headings, FROM, TO) and ends_named(headings, TO, FROM)) and row.filled > 2
    )


def names_a_distance(row: Row) -> bool:
    """Whether a row names a distance and a point, as the header of a list would."""
    headings = [parse_heading(cell) for cell in row.cells[:100] if is_text(cell)]
    points = any(each.names_point or each.is_only(PAIR, ID | FROM | TO) for each in headings)
    points = points or any(map(device_named, headings))
    return points and any(each.distance_rank > 1 for each in headings)


def find_columns(records: Records, one_of_many: bool) -> ListColumns:
    """From the option, else from the headings, else from what the columns hold."""
    stated, headings = records.table.options.columns, _headings(records)
    columns = _stated(records, stated) if stated else _Finder(records, headings).find(one_of_many)
    taken = {columns.start, columns.end, columns.sigma, columns.inches, *columns.distances}
    free = [at for at in range(records.width) if at not in taken]
    units = [at for at in free if _holds_units(records.columns[at], headings[at])]
    after = [at for at in units if at > columns.distances[0]]
    flags = (find_flag(records, at, headings[at], columns.distances[0]) for at in free)
    is_log = columns.start is None or device_named(headings[columns.end]) == "anchor"
    return replace(
        columns,
        is_log=is_log,
        place=find_place(records, headings, columns.end, one_of_many) if is_log else (),
        unit=next(iter(after or units), None),
        time=find_time(records, headings, taken),
        sigma_share=None if columns.sigma is None else headings[columns.sigma].share,
        flags=tuple(filter(None, flags)),
    )


def _holds_units(column: Column, heading: Heading) -> bool:
    """Under such a heading one unit is enough, so that a misspelt one is refused with its line."""
    test = any if heading.words & {"unit", "units", "einheit"} else all
    return bool(column.cells) and test(map(unit_named, column.cells))


def _headings(records: Records) -> list[Heading]:
    """Each column's heading; blank where there is none, or only the like of Var1, Var2, Var3."""
    headings = list(map(parse_heading, records.header.cells if records.header else []))
    worded = [heading for heading in headings if heading.words]
    is_generic = len({heading.words for heading in worded}) == 1 and len(worded) > 2
    if not headings or (is_generic and all(heading.number for heading in worded)):
        return [parse_heading("")] * records.width
    return headings


def _stated(records: Records, stated: str) -> ListColumns:
    start, end, distance, sigma, *_ = *records.chosen("columns", stated, range(3, 5), USAGE), None
    if end is None or distance is None or distance in (start, end, sigma):
        raise which_columns(
            records, "the two points and the distance each need a column of their own"
        )
    joint = find_joint(records.columns[end].cells) if start == end else None
    if start == end and not joint:
        raise which_columns(records, f"{records.title(end)} does not hold two names in each cell")
    return ListColumns(start, end, (distance,), sigma, joint=joint)


@dataclass(frozen=True)
class _Finder:
    records: Records
    headings: list[Heading]

    def find(self, one_of_many: bool) -> ListColumns:
        records, named = self.records, self._best_named_distances()
        bounds = self._bounds(named)
        time = find_time(records, self.headings, bounds or named)
        if not (named or bounds):
            self._distances_among(range(records.width), time)
        finder = EndFinder(records, self.headings, bounds or named, time, one_of_many)
        start, end, joint = Ends(0, 1) if bounds and not records.header else finder.find()
        rest = [index for index in range(records.width) if index not in (start, end)]
        distances = bounds or [index for index in named if index in rest]
        is_named = bool(distances and records.header) and not (
            start is None and self.headings[distances[0]].words <= {"value", "val", "x"}
        )
        distances = distances or [self._unnamed_distance(rest, end, time)]
        columns = ListColumns(start, end, tuple(distances), joint=joint, are_bounds=bool(bounds))
        if not bounds:
            columns = self._one_distance(columns)
            sigma = self._sigma([index for index in rest if index not in distances], distances[0])
            is_variance = sigma is not None and bool(self.headings[sigma].words & VARIANCE)
            columns = replace(columns, sigma=sigma, is_variance=is_variance)
        self._note_guesses(columns, is_named, len(rest) - len(time.at if time else ()))
        return columns

    def _note_guesses(self, columns: ListColumns, is_distance_named: bool, others: int) -> None:
        """The import dialog opens for a doubtful guess, but not for rows like "A,B,3.5"."""
        records, (start, end) = self.records, (columns.start, columns.end)
        ends = sorted({at for at in (start, end) if at is not None})
        guesses, is_doubtful = [], False
        if not all(
            names_a_device(each) or each.words & PAIR for each in (self.headings[at] for at in ends)
        ):
            role = "the anchor" if start is None else "the two points"
            guesses.append((" and ".join(map(records.title, ends)), role))
            one, other = records.columns[ends[0]], records.columns[ends[-1]]
            is_doubtful = other.is_numeric and len(one.cells) > 3 and not one.overlap(other)
        if not is_distance_named:
            role = "the bounds" if columns.are_bounds else "the distance"
            guesses.append((" and ".join(map(records.title, columns.distances)), role))
            is_doubtful |= others > 1
        if is_distance_named and self.headings[columns.distances[0]].words & NOT_MEASURED:
            guesses.append((records.title(columns.distances[0]), "the measured distance"))
            is_doubtful |= others > 1
        if guesses:
            (subject, role), *more = guesses
            verb = "were" if " and " in subject else "was"
            rest = "".join(f", and {subject} for {role}" for subject, role in more)
            note_guess(records, f"{subject} {verb} taken for {role}{rest}", is_doubtful)

    def _bounds(self, distances: list[int]) -> tuple[int, int] | None:
        """Beside a distance, a minimum and a maximum are a sensor's reach or a summary."""
        bounds = named_bounds(self.headings)
        if not bounds or not any(self.records.columns[at].is_numeric for at in bounds):
            return bare_bounds(self.records)
        return bounds if set(distances) <= set(bounds) else None

    def _best_named_distances(self) -> list[int]:
        columns, axes = self.records.columns, components(self.headings)
        ranks = [0 if at in axes else each.distance_rank for at, each in enumerate(self.headings)]
        # A heading that may well be a distance counts only over numbers.
        ranks = [
            rank if rank == 4 or columns[at].is_numeric else 0 for at, rank in enumerate(ranks)
        ]
        best = [at for at, rank in enumerate(ranks) if rank and rank == max(ranks)]
        best = [at for at in best if columns[at].is_numeric] or best
        measured = [at for at in best if not self.headings[at].words & DERIVED]
        return measured if len(measured) == 1 else best

    def _distances_among(self, columns: Sequence[int], time: TimeColumns | None) -> list[int]:
        """The columns that may hold distances, though they are not headed so."""
        axes = components(self.headings)
        found = [
            at
            for at in columns
            if (column := self.records.columns[at]).is_numeric and max(column.values) > 0
            if not (column.is_clock or at in axes or (time and at in time.at))
            if not (self.headings[at].is_other_quantity or self.headings[at].words & SENSED)
            if not (column.is_whole and self.headings[at].is_only(ID - {"var"}))
        ]
        if found or (not self.records.header and self.records.width == 3):
            return found
        cause = "the table has no column of distances"
        remedy = "Open the file that holds the measured distances"
        if sum(column.is_numeric for column in self.records.columns) and self.records.width > 2:
            remedy += f". If this one does, choose their columns (--columns {USAGE})"
        line = self.records.header.line if self.records.header else self.records.first_line
        raise self.records.table.question("columns", cause, f"{remedy}.", line)

    def _unnamed_distance(self, rest: list[int], end: int, time: TimeColumns | None) -> int:
        if len(rest) == 1 and not self.records.header:
            return rest[0]
        columns, numeric = self.records.columns, self._distances_among(rest, time)
        numeric = [at for at in numeric if at > end] or numeric or rest
        # Two columns of whole numbers may be one, cut at its decimal commas.
        may_be_cut = self.records.table.separator == "comma" and not self.records.header
        may_be_cut &= all(columns[at].is_whole for at in numeric)
        if numeric[1:] and (numeric[2:] or may_be_cut or not self._looks_like_sigma(*numeric)):
            raise self._any_of(numeric)
        return numeric[0]

    def _any_of(self, columns: Sequence[int]) -> Question:
        titles = listed(map(self.records.title, columns), len(columns))
        return which_columns(self.records, f"any of {titles} could be the distance")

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
        plain = [at for at in found if self.headings[at].words <= DISTANCE]
        if len(plain) == 1 and sum("raw" in each.words for each in headings) == len(found) - 1:
            note_guess(
                self.records, f"{self.records.title(plain[0])} was taken, and not the raw one"
            )
            return replace(columns, distances=(plain[0],))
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
        for at in rest:  # An accuracy in percent may be a confidence.
            if self.headings[at].share and self.headings[at].words & SIGMA - {
                "accuracy",
                "precision",
            }:
                return at
        after = distance + 1
        if after not in rest or not self.headings[after].words <= {"v", "s"}:
            return None
        if self.records.columns[after].is_whole or not self._looks_like_sigma(distance, after):
            return None
        note_guess(self.records, f"{self.records.title(after)} was taken for the sigma")
        return after
