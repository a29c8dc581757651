"""Which columns say when a reading was taken, and the times that they give."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edmstudio.formats.reading.text.cells import Block
from edmstudio.formats.reading.text.records import Column, Records
from edmstudio.formats.reading.values.headings import DISTANCE, Heading, vocabulary
from edmstudio.formats.reading.values.quantities import device_named
from edmstudio.formats.reading.values.times import (
    SECONDS,
    Stamps,
    is_clock_time,
    parse_stamps,
    unit_of_numbers,
    unwrapped,
)
from edmstudio.runtime.arrays import Array

_UNITS = {
    "ns": vocabulary("ns nsec nsecs nanos nanosec nanosecond nanoseconds"),
    "µs": vocabulary("us μs usec usecs utime micros microsecond microseconds"),
    "ms": vocabulary("ms msec msecs millis millisec millisecond milliseconds"),
    "s": vocabulary("s sec secs second seconds sekunden"),
    "min": vocabulary("min mins minute minutes"),
    "h": vocabulary("h hour hours"),
}
_ANY_UNIT = frozenset().union(*_UNITS.values())
_CLOCK = vocabulary(
    "time times timestamp timestamps stamp ts t datetime date utc unixtime uptime elapsed clock "
    "systime millis micros nanos tick ticks zeit uhrzeit zeitstempel datum tiempo tempo temps "
    "utime hora heure fecha czas время 时间 时间戳 時間 時刻"
)
_COUNTER = vocabulary(
    "round epoch seq seqno seqnum sequence sample step iteration iter frame cycle scan burst "
    "counter block sqn runde"
)
_NO_MOMENT = vocabulary(
    "flight tof travel duration delay delta dt diff interval period rate response reply "
    "processing trip rtt zone offset drift error size samples"
)
_COUNTER_PERIODS = (2**8, 2**16, 2**32)
_FEWEST_MOMENTS = 4
_LARGEST_ID = 10_000
"""Surveyors number their points below this, and a device has run for more milliseconds."""
_MOSTLY = 0.8
"""The share of a sample that must agree: a log has a few broken or late rows."""


@dataclass(frozen=True)
class TimeColumns:
    at: tuple[int, ...]
    """Two for a date and a time of day, or for seconds and nanoseconds."""
    unit: str | None = "s"
    """A key of `SECONDS`; None for a counter of rounds."""
    is_number: bool = False

    @property
    def role(self) -> str:
        if not self.unit:
            return "the round"
        return f"the time in {self.unit}" if self.is_number else "the time"

    def stamps(self, block: Block) -> Stamps:
        first, *others = (block.columns(at).as_bytes() for at in self.at)
        for other in others:
            first = np.strings.strip(first + b" " + other)
        return first

    def seconds(self, stamps: Stamps) -> Array:
        times = parse_stamps(stamps)
        if self.is_number:
            largest = times.max(where=np.isfinite(times), initial=0)
            periods = _COUNTER_PERIODS[2 * bool(self.unit) :]
            times = unwrapped(times, next((p for p in periods if 0.95 * p < largest < p), 0))
        times *= SECONDS[self.unit or "s"]
        return times


def names_a_time(heading: Heading) -> bool:
    """Whether a heading is that of a clock or of a counter of rounds."""
    words = heading.words
    is_bare_unit = bool(words) and words <= _ANY_UNIT - {"s", "min", "h", "second"}
    is_named = bool(words & (_CLOCK | _COUNTER)) or is_bare_unit
    is_other = words & (_NO_MOMENT | DISTANCE) or device_named(heading) or words >= {"header", "id"}
    is_numbered = heading.number and words <= _COUNTER | {"t"}  # as the points T1 and scan2 are
    return is_named and not (is_other or heading.unit or is_numbered)


def find_time(
    records: Records, headings: Sequence[Heading], taken: Collection[int | None] = ()
) -> TimeColumns | None:
    """A clock if there is one, else a counter of rounds. Of several, the first that runs."""
    free = [at for at, column in enumerate(records.columns) if at not in taken and column.cells]
    found = [
        _clock_at(records, at, free) or _number_at(records, headings, at, free)
        for at in free
        if names_a_time(headings[at]) or not headings[at].words or records.columns[at].is_clock
    ]

    def rank(time: TimeColumns) -> tuple[bool, bool, bool]:
        stands = all(len(set(records.columns[at].cells)) == 1 for at in time.at)
        # ROS stamps a message when it is measured, and again when it is recorded.
        is_stamp = "stamp" in headings[time.at[0]].words
        return stands, not time.unit, not is_stamp

    return min(filter(None, found), key=rank, default=None)


def _holds_clock_times(column: Column) -> bool:
    count = sum(map(is_clock_time, column.cells))
    return count > 0 and count >= _MOSTLY * len(column.cells)


def _clock_at(records: Records, at: int, free: list[int]) -> TimeColumns | None:
    column = records.columns[at]
    if not _holds_clock_times(column):
        return None
    for other in (at + 1, at - 1):
        if other in free and _holds_clock_times(records.columns[other]):
            for date, time in ((at, other), (other, at)):
                if is_clock_time(" ".join(records.columns[k].cells[0] for k in (date, time))):
                    return TimeColumns((date, time))
    return TimeColumns((at,))


def _number_at(
    records: Records, headings: Sequence[Heading], at: int, free: list[int]
) -> TimeColumns | None:
    column, words = records.columns[at], headings[at].words
    is_first = not (at or words or headings[at].number) and _runs_like_a_clock(records, column)
    if not column.is_numeric or not (names_a_time(headings[at]) or column.is_clock or is_first):
        return None
    if not _is_in_order(column) and _goes_with_a_length(records, headings, column):
        return None
    if words & _COUNTER and not words & (_CLOCK | _ANY_UNIT) and not column.is_clock:
        return TimeColumns((at,), None, is_number=True)
    text = records.header.cell(at) if records.header else ""
    spelled = words | vocabulary(text.translate(str.maketrans("()[]/", "     ")))
    unit = next((unit for unit, names in _UNITS.items() if spelled & names), None)
    if unit == "s" and at + 1 in free and headings[at + 1].words & _UNITS["ns"]:
        return TimeColumns((at, at + 1))
    stamps = np.array([cell.encode(errors="replace") for cell in column.cells])
    return TimeColumns((at,), unit or unit_of_numbers(parse_stamps(stamps)), is_number=True)


def _runs_like_a_clock(records: Records, column: Column) -> bool:
    """Whether a first column with no heading holds times, and not sorted ids or distances."""
    values, others = column.values, records.columns[1:]
    if len(set(values)) < _FEWEST_MOMENTS or values != sorted(values) or len(others) < 2:
        return False
    if column.is_counter or any(column.overlap(each) > 0.2 for each in others if each.is_whole):
        return False
    is_large = not column.is_whole or values[0] >= _LARGEST_ID or column.is_rising
    recur = any(each.may_name_points and 3 * len(set(each.cells)) <= len(values) for each in others)
    is_wide = all(each.is_numeric for each in others) and column.is_rising and len(others) > 2
    are_ends = others[0].is_whole and others[1].is_whole and others[0].overlap(others[1]) > 0
    has_lengths = len(others) > 2 or not are_ends
    return is_large and (recur or is_wide) and has_lengths and any(c.is_numeric for c in others)


def _is_in_order(column: Column) -> bool:
    steps = [after - before for before, after in pairwise(column.values) if after != before]
    rising = sum(step > 0 for step in steps)
    return max(rising, len(steps) - rising) >= _MOSTLY * len(steps)


def _goes_with_a_length(records: Records, headings: Sequence[Heading], column: Column) -> bool:
    """Whether it is a time of flight or of travel, and not the clock of a shuffled log."""
    with np.errstate(all="ignore"):
        return any(
            np.corrcoef(column.values, other.values)[0, 1] > _MOSTLY
            for other, heading in zip(records.columns, headings, strict=True)
            if heading.distance_rank and len(other.values) == len(column.values)
        )
