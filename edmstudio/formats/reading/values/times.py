"""Time stamps as seconds: dates, times of day, and numbers in any unit.

The stamps of a log come in a few shapes, such as 0000-00-00 00:00:00.000. Each shape is taken
apart once, and numpy then reads the digits of all stamps that have it.
"""

import re
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from edmstudio.formats.reading.values.floats import parse_floats
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.workers import spans

Stamps = NDArray[np.bytes_]

SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_DAY = 86_400.0
_EPOCHS = (1e9, 4e9)
"""The seconds since 1970 of a log that was written between 2001 and 2096."""
_LONGEST_STEP = 10
"""Seconds. A radio ranges more often, so larger whole steps are those of a finer unit."""
_AS_SHAPE = bytes.maketrans(b"123456789", b"000000000")
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
_DATES = (
    r"(?P<year>0000)[-/._](?P<month>00?)[-/._](?P<day>00?)",
    r"(?P<either>00?)[-/.](?P<other>00?)[-/.](?P<year>0000|00)",
    rf"(?P<day>00?)[-/. ]+{_NAME}[-/, ]+(?P<year>0000|00)",
    rf"{_NAME} +(?P<day>00?)(?:,? (?P<year>0000))?",
    r"(?P<month>00)-(?P<day>00)(?= )",  # Android's logcat
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t _-])",
)
_FRACTION = r"(?:[.,:_-](?P<fraction>0+))?"
_ZONE = r" ?(?P<half>[ap]m)? ?(?:[a-z]{1,4} ?)?(?:(?P<sign>[+-])(?P<east>00):?(?P<more>00)?)?"
_TIME = rf"(?P<hour>00?):(?P<minute>00?)(?::(?P<second>00?){_FRACTION})?"
_AFTER_DATE = rf"(?P<hour>00?)[-:._]?(?P<minute>00)(?:[-:._]?(?P<second>00){_FRACTION})?"
_CLOCKS = [
    re.compile(rf"\[?(?:[a-z]{{3}},? )?{clock}\]?(?: ?->)?")
    for clock in (
        *(rf"{date}(?:[t _,/:-]+{_AFTER_DATE}{_ZONE}(?: (?P<late>0000))?)?" for date in _DATES),
        *(rf"{date}[t _,-]+{_TIME}{_ZONE}" for date in _DATES[:2]),
        rf"(?:(?P<days>0+) days?,? )?{_TIME}{_ZONE}",
        r"(?P<minute>00?):(?P<second>00)[.,](?P<fraction>0+)",  # as a spreadsheet shortens it
    )
]
_NUMBER = re.compile(r"[+-]?(?:0+[.,]?0*|[.,]0+)(?:e[+-]?0{1,2})?")
_SECONDS_AND_NANOS = re.compile(r"(?P<second>0+) (?P<nanos>0{1,9})")


def is_clock_time(cell: str) -> bool:
    """Whether a cell is a date, a time of day, or both."""
    return _clock(cell.encode(errors="replace").translate(_AS_SHAPE)) is not None


def unit_of_numbers(numbers: Array) -> str:
    """The likeliest unit of bare times: by their size if they count from 1970, else by steps."""
    numbers = np.unique(numbers[np.isfinite(numbers)])
    if len(numbers) and numbers[-1] > _EPOCHS[1]:
        for unit in ("ms", "µs", "ns"):
            if _EPOCHS[0] < numbers[-1] * SECONDS[unit] < _EPOCHS[1]:
                return unit
    if len(numbers) < 2:
        return "s"
    step = float(np.quantile(np.diff(numbers), 0.9))  # between rounds, and not within one
    if _EPOCHS[0] < numbers[-1] < _EPOCHS[1] and step * SECONDS["ms"] < _LONGEST_STEP:
        return "s"
    return next((unit for unit in ("s", "ms", "µs") if step * SECONDS[unit] < _LONGEST_STEP), "ns")


def parse_stamps(stamps: Stamps) -> Array:
    """A bare number as it is, a clock time in seconds, and NaN for anything else."""
    day_first, month_first, period = np.empty(len(stamps)), None, 0.0
    for start, stop in spans(len(stamps), 2**14):
        firsts, counts = _runs(stamps[start:stop])
        found = _parse(firsts)
        if month_first is None and not np.array_equal(found[0], found[1], equal_nan=True):
            month_first = day_first.copy()
        day_first[start:stop], period = found[0].repeat(counts), max(period, found[2].max())
        if month_first is not None:
            month_first[start:stop] = found[1].repeat(counts)
    if month_first is None:
        return unwrapped(day_first, period)
    # Of 03/04 and 04/03, the right reading has no month past 12, and no jump at midnight.
    return min(day_first, month_first, key=lambda each: (np.isnan(each).sum(), _span(each)))


def _runs(texts: Stamps) -> tuple[Stamps, Indices]:
    """One of each run of equal texts, and the run's length."""
    # numpy compares numbers many times as fast as texts. The last word may overlap another.
    texts, size = np.ascontiguousarray(texts), texts.itemsize
    step = min(8, 2 ** (size.bit_length() - 1))
    is_first = np.arange(len(texts)) == 0
    for offset in (*range(0, size - step, step), size - step):
        words: Indices = np.ndarray(len(texts), f"i{step}", texts, offset, size)
        is_first[1:] |= words[1:] != words[:-1]
    firsts = np.flatnonzero(is_first)
    return texts.take(firsts), np.diff(firsts, append=len(texts))


def unwrapped(values: Array, period: float) -> Array:
    """The values of a clock or counter that starts again after `period`, if that is not 0."""
    if not period or not len(known := np.flatnonzero(np.isfinite(values))):
        return values
    steps = np.diff(values[known], prepend=values[known[0]])
    turns = np.cumsum(steps < -period / 2)
    # Rows that arrive a little out of order may cross midnight backwards too.
    turns = turns - np.cumsum((steps > period * 0.99) & (turns > 0))
    values = values.copy()
    values[known] += period * turns
    return values


def _span(seconds: Array) -> float:
    known = seconds[np.isfinite(seconds)]
    return float(np.ptp(known)) if len(known) else 0.0


@lru_cache(maxsize=256)
def _clock(shape: bytes) -> re.Match[str] | None:
    text = shape.decode("latin-1").lower()
    return next(filter(None, (clock.fullmatch(text) for clock in _CLOCKS)), None)


def _parse(stamps: Stamps) -> Array:
    """(3, stamps): the seconds if days stand before months, those if not, and the period."""
    letters = stamps.view(np.uint8)
    digits = letters - np.uint8(ord("0"))
    shapes, counts = _runs((letters - digits * (digits < 10)).view(stamps.dtype))
    digits = digits.reshape(len(stamps), -1)
    distinct, places = np.unique(shapes, return_inverse=True)
    groups: Sequence[Indices | slice] = [slice(None)]
    if len(distinct) > 1:
        places = places.repeat(counts)
        groups = np.split(np.argsort(places, kind="stable"), np.cumsum(np.bincount(places))[:-1])
    found = np.full((3, len(stamps)), np.nan)
    found[2] = 0
    for shape, rows in zip(distinct.tolist(), groups, strict=True):
        text = shape.decode("latin-1").lower()
        if _NUMBER.fullmatch(text):
            pointed = stamps[rows].tobytes().replace(b",", b".")
            found[:2, rows] = parse_floats(np.frombuffer(pointed, stamps.dtype))
        elif match := _SECONDS_AND_NANOS.fullmatch(text) or _clock(shape):
            found[:, rows] = _seconds(match, digits[rows].T)
    return found


def _seconds(shape: re.Match[str], digits: NDArray[np.uint8]) -> Array:
    """As `_parse`, for the (bytes, stamps) of one shape."""
    parts = {name: text for name, text in shape.groupdict().items() if text}

    def number(name: str, absent: float = 0) -> Array:
        """One value alone if all stamps have the same, as they mostly have the date."""
        if name not in parts:
            return np.full(1, float(absent))
        field = np.ascontiguousarray(digits[slice(*shape.span(name))])
        field = field[:, :1] if (field == field[:, :1]).all() else field
        return reduce(lambda value, digit: 10 * value + digit, field, np.zeros(1))

    hours = number("hour")
    if "half" in parts:
        hours = hours % 12 + 12 * (parts["half"] == "pm")
    east = (60 * number("east") + number("more")) * (-1 if parts.get("sign") == "-" else 1)
    seconds = _DAY * number("days") + 3600 * hours + 60 * (number("minute") - east)
    seconds = seconds + number("second") + number("nanos") * SECONDS["ns"]
    seconds = seconds + number("fraction") / 10.0 ** len(parts.get("fraction", ""))
    if not parts.keys() & {"day", "either"}:
        period = 0 if parts.keys() & {"days", "nanos"} else _DAY if "hour" in parts else 3600
        return np.array([seconds, seconds, np.full(len(seconds), period)])
    years = number("late" if "late" in parts else "year", 2000)  # a leap year, so any day is valid
    years[years < 100] += 2000
    if "either" in parts:
        one, other = number("either"), number("other")
        days = [_days(years, other, one), _days(years, one, other)]
    else:
        named = MONTHS.index(parts["name"]) + 1 if "name" in parts else 0
        days = [_days(years, number("month", named), number("day"))] * 2
    return np.array(np.broadcast_arrays(*(_DAY * each + seconds for each in days), 0.0))


def _days(years: Array, months: Array, days: Array) -> Array:
    """Since 1970; NaN for what is no date."""
    firsts = ((years - 1970) * 12 + months - 1).astype(np.int64).astype("datetime64[M]")
    counted = firsts.astype("datetime64[D]").astype(float) + days - 1
    return np.where((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31), counted, np.nan)
