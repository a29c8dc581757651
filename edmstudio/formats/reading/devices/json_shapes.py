"""The records in a JSON value: each innermost one, with the values of those around it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.devices.entries import Entries, Fields, names_point, range_rank
from edmstudio.formats.reading.devices.json_text import Document
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.values.numbers import is_text
from edmstudio.formats.reading.values.times import is_clock_time

_WRAPPERS = (
    "data",
    "payload",
    "msg",
    "message",
    "fields",
    "result",
    "measurement",
    "properties",
    "uwb",
)
"""Keys that say nothing about the values under them."""
_LONGEST_SERIES = 64
"""A longer one is no range for each anchor, but a trace such as a channel's impulse response."""

Object = dict[str, Any]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value.replace("\0", "").strip()
    return "" if value is None else str(value).lower()


def _is_flat(value: Any) -> bool:
    """Whether it is an array or an object with none inside."""
    inner = value.values() if isinstance(value, dict) else value
    return isinstance(value, dict | list) and not any(isinstance(v, dict | list) for v in inner)


def _holds_rounds(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _singular(key: str) -> str:
    return key[:-1] if key.endswith("s") and names_point(key[:-1]) else key


def _maps_to_ranges(key: str, value: Any) -> bool:
    """Whether it is like "ranges": {"A": 3.2}, or like "uwb": {"A1": 3.2} whose keys are ids."""
    if not (isinstance(value, dict) and value and _is_flat(value)):
        return False
    if any(k.lower() in ("value", "unit", "id") or range_rank(k) > 1 for k in value):
        return False
    are_ids = all(re.search(r"\d", k) for k in value) or _singular(key).lower() == "anchor"
    is_other = bool(re.search(r"(?i)rss|pow|snr|qual|pos|^[xyz]$", key)) or "x" in value
    are_numbers = not any(is_text(_cell(each)) for each in value.values())
    return bool(range_rank(key)) or (are_ids and are_numbers and not is_other)


class Walker:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.document = Document(None, 0, {})
        self.logs: dict[str, Entries] = defaultdict(lambda: Entries(source))
        """By the keys that lead to the records, as in "data.links"."""
        self.grids: dict[str, list[Row]] = defaultdict(list)
        self.names: dict[str, tuple[list[str], list[str]]] = {}
        """Of a grid's points, and of its columns."""
        self.unused: dict[str, None] = {}
        self.count = 0

    def _add(self, path: str, part: object, outer: Fields, fields: Fields) -> None:
        self.logs[path].add(self.document.line_of(part), _within(outer, fields))
        self.count += 1
        limits.check(len(self.logs), limits.VARIABLES, "lists", self.source.name)

    def _check_depth(self, depth: int) -> None:
        limits.check(depth, limits.DEPTH, "levels of nesting", self.source.name, self.document.line)

    def visit(self, value: Any, path: str, outer: Fields, depth: int) -> None:
        self._check_depth(depth)
        if isinstance(value, dict):
            if not self._visit_keyed(value, path, outer, depth):
                self._visit_object(value, path, outer, depth)
        elif not isinstance(value, list) or not value:
            return
        elif not _is_flat(value):
            for each in value:
                self.visit(each, path, outer, depth + 1)
        elif len(value) == 2 and range_rank(key := path.rpartition(".")[2]) and outer:
            self._add(path, value, outer, {"anchor": _cell(value[0]), key: _cell(value[1])})
        else:
            self.grids[path].append(Row(self.document.line_of(value), list(map(_cell, value))))
            self.count += 1

    def _visit_keyed(self, value: Object, path: str, outer: Fields, depth: int) -> bool:
        """Read an object whose keys are points or times, as in {"A": {"B": 3.5}}, if it is one."""
        parts = list(value.values())
        if all(re.search(r"\d", key) and _holds_rounds(part) for key, part in value.items()):
            for key, part in value.items():
                self.visit(part, path, _within(outer, {"tag": key}), depth + 1)
            return True
        if not parts or not all(isinstance(part, dict) for part in parts):
            return False
        if any(range_rank(key) > 1 or key.lower() in _WRAPPERS for key in value):
            return False
        if _are_columns(value):
            return False
        is_time = all(is_clock_time(k) or re.fullmatch(r"\d+\.\d+|\d{10,}", k) for k in value)
        keys = {key for part in parts for key in part}
        is_plain = all(map(_is_flat, parts)) and keys.isdisjoint(("x", "X"))
        is_map = is_plain and not any(range_rank(key) > 1 or key in ("r", "d") for key in keys)
        is_map = is_map and not any(is_text(_cell(v)) for part in parts for v in part.values())
        if is_map and (len(parts) > 1 or re.search(r"\d", next(iter(value)))):
            for key, part in value.items():
                for end, distance in part.items():
                    ends = {"time": key, "anchor": end} if is_time else {"from": key, "to": end}
                    if end != key:
                        self._add(path, part, outer, {**ends, "distance": _cell(distance)})
            return True
        if not (set.intersection(*map(set, parts)) and (len(parts) > 1 or path)):
            return False
        label = "time" if is_time else "anchor" if all(map(_is_flat, parts)) else "tag"
        for key, part in value.items():
            self.visit(part, path, _within(outer, {label: key}), depth + 1)
        return True

    def _visit_object(self, value: Object, path: str, outer: Fields, depth: int) -> None:
        fields: Fields = {}
        series: Object = {}
        branches: Object = {}
        is_table = _are_columns(value)
        for key, part in self._parts(value, "", depth, is_table):
            if not isinstance(part, dict | list):
                fields[key] = _cell(part)
            elif part:
                (series if _is_flat(part) else branches)[key] = part
        rows = self._take_rows(series, is_table)
        for key, part in branches.items():
            if isinstance(part, list) and all(isinstance(row, list) for row in part):
                self.names[f"{path}.{key}".lstrip(".")] = _take_names(series, part)
        for key, part in series.items():
            if len(part) > _LONGEST_SERIES or (branches and isinstance(part, list)):
                self.unused[key] = None
            else:
                pairs = part.items() if isinstance(part, dict) else enumerate(part)
                fields.update({f"{key} {at}": _cell(each) for at, each in pairs})
        if rows or branches:
            around = _within(outer, fields)
            for row in rows:
                self._add(path, value, around, row)
            for key, part in branches.items():
                self.visit(part, f"{path}.{key}".lstrip("."), around, depth + 1)
        is_hollow = any(part in ([], {}) for part in value.values())  # a round with no answer
        if not rows and (any(map(range_rank, fields)) if branches or is_hollow else fields):
            self._add(path, value, outer, fields)

    def _parts(
        self, value: Object, prefix: str, depth: int, is_table: bool
    ) -> Iterator[tuple[str, Any]]:
        """The members, with objects such as "header": {"stamp": 1} taken apart."""
        self._check_depth(depth)
        for key, part in value.items():
            inner = part.values() if isinstance(part, dict) else ()
            is_keyed = len(inner) > 0 and all(isinstance(each, dict) for each in inner)
            is_keyed = is_keyed and key.lower() not in (*_WRAPPERS, "header")
            are_ids = isinstance(part, dict) and all(re.search(r"\d", k) for k in part)
            if not inner or is_table or is_keyed or are_ids or _maps_to_ranges(key, part):
                yield prefix + key, part
            else:
                own = "" if key.lower() in _WRAPPERS else f"{key}."
                yield from self._parts(part, prefix + own, depth + 1, False)

    def _take_rows(self, series: Object, is_table: bool) -> list[Fields]:
        """Take out the arrays or maps that run side by side, with an item for each reading."""
        leads = [
            key
            for key, part in series.items()
            if is_table
            or (range_rank(key) if isinstance(part, list) else _maps_to_ranges(key, part))
        ]
        if not leads:
            return []
        key = max(leads, key=range_rank)
        lead = series[key]
        beside = [
            other
            for other, part in series.items()
            if type(part) is type(lead) and (len(part) == len(lead) or isinstance(lead, dict))
        ]
        is_named = any(names_point(_singular(other)) for other in beside if other != key)
        if isinstance(lead, list) and not (is_named or is_table):
            return []
        labels = {other: _singular(other) for other in beside}
        if not range_rank(key) and not is_table:
            labels[key] = "range"
        columns = {labels[other]: series.pop(other) for other in beside}
        if isinstance(lead, list):
            return [{k: _cell(part[at]) for k, part in columns.items()} for at in range(len(lead))]
        name = "index" if is_table else "anchor"
        return [{name: at} | {k: _cell(part.get(at)) for k, part in columns.items()} for at in lead]


def _are_columns(value: Object) -> bool:
    """Whether an object is a table by columns, as pandas writes one: all arrays, or all indexed."""
    first, *others = list(value.values()) or [None]
    if not others or not all(
        type(part) is type(first) and _is_flat(part) for part in value.values()
    ):
        return False
    if isinstance(first, list):
        is_round = any(map(range_rank, value)) and len(first) <= _LONGEST_SERIES
        is_named = any(names_point(_singular(key)) for key in value)
        return all(len(part) == len(first) for part in others) and (is_named or not is_round)
    is_indexed = all(key.isdigit() for key in first) and value.keys().isdisjoint(first)
    is_worded = any(names_point(key) and not re.search(r"\d", key) for key in value)
    has_time = any(re.search(r"(?i)time|^ts?$", key) for key in value)
    return is_indexed and (is_worded or has_time) and all(p.keys() == first.keys() for p in others)


def _take_names(series: Object, grid: list[Any]) -> tuple[list[str], list[str]]:
    """Take out the arrays beside a grid that name its points, and its columns."""
    columns = list(map(_cell, series.pop("columns", ())))
    fitting = [key for key, part in series.items() if len(part) == len(grid) == len(grid[0])]
    names = [key for key in fitting if names_point(_singular(key))]
    return list(map(_cell, series.pop(names[0]))) if names else columns, columns


def _within(outer: Fields, inner: Fields) -> Fields:
    """Where both have a key such as "id", the outer is the tag's and the inner the anchor's."""
    if outer.keys().isdisjoint(inner):
        return {**outer, **inner}
    shared = {key for key in inner if key in outer}
    points = set(filter(names_point, shared))
    return {
        **{
            f"tag {k}" if k in points else f"outer {k}" if k in shared else k: v
            for k, v in outer.items()
        },
        **{f"anchor {k}" if k in points else k: v for k, v in inner.items()},
    }
