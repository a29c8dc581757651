"""Frozen dataclasses as JSON and back, with arrays and bytes kept outside the JSON.

Reading follows the type annotations and never the file, so a file cannot choose what is built.
A schema names the keys. One that the file lacks takes its field's default, and one that the schema
lacks is refused.
"""

import math
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

Blob = np.ndarray | bytes
Schema = Mapping[type, Mapping[str, str]]
"""For each class, each stored key and the name of its field."""

_hints = cache(get_type_hints)
_ARRAY_KINDS = {np.floating: "f", np.integer: "i", np.bool_: "b", np.str_: "U", np.bytes_: "S"}


class UnknownKeyError(Exception):
    """A record holds something that no field would take."""


def check_keys(keys: Iterable[str], known: Container[str], place: str) -> None:
    for key in keys:
        if key not in known:
            raise UnknownKeyError(f"the key {key!r} (in: {place})")


class Encoder:
    """Makes JSON values. An array, or an object of a `shared` class, is stored only once."""

    def __init__(self, schema: Schema, shared: tuple[type, ...]) -> None:
        self.blobs: list[Blob] = []
        self.objects: list[Any] = []
        self._schema, self._shared = schema, shared
        self._references: dict[int, dict[str, int]] = {}

    def encode(self, value: Any) -> Any:
        if id(value) in self._references:
            return self._references[id(value)]
        if isinstance(value, np.ndarray | bytes):
            return self._keep(value, value, self.blobs, "$blob")
        if is_dataclass(value):
            keys = self._schema[type(value)].items()
            record = {key: self.encode(getattr(value, name)) for key, name in keys}
            if isinstance(value, self._shared):
                return self._keep(value, record, self.objects, "$object")
            return record
        if isinstance(value, tuple | list):
            return [item if type(item) is str else self.encode(item) for item in value]
        if isinstance(value, dict):
            return {key: self.encode(item) for key, item in value.items()}
        if isinstance(value, Enum):
            return value.value
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": repr(value)}
        return value

    def _keep(self, value: Any, stored: Any, table: list[Any], key: str) -> dict[str, int]:
        self._references[id(value)] = {key: len(table)}
        table.append(stored)
        return self._references[id(value)]


class Decoder:
    """Undoes `Encoder`. A value that does not suit its type raises `TypeError` or `ValueError`."""

    def __init__(
        self, schema: Schema, objects: list[Any], read_blob: Callable[[int], Blob]
    ) -> None:
        self._schema = schema
        self._read_blob = cache(read_blob)
        self._object: Callable[[Any, int], Any] = cache(
            lambda kind, number: self._record(kind, objects[number])
        )

    def decode(self, kind: Any, value: Any) -> Any:
        origin, arguments = get_origin(kind) or kind, get_args(kind)
        if isinstance(value, dict) and "$float" in value:
            value = float(_sole(value, "$float"))
        if origin in (Union, UnionType):
            return self._either(arguments, value)
        if origin is Literal:
            return arguments[arguments.index(value)]
        if origin in (np.ndarray, bytes):
            blob = _expect(origin, self._read_blob(_sole(value, "$blob")))
            return blob if origin is bytes else _array(kind, blob)
        if is_dataclass(origin):
            if "$object" in _expect(dict, value):
                return self._object(origin, _sole(value, "$object"))
            return self._record(origin, value)
        if origin in (tuple, list):
            return origin(self._items(arguments, _expect(list, value)))
        if origin is dict:
            items = _expect(dict, value).items()
            return {key: self.decode(arguments[1], item) for key, item in items}
        if origin in (Any, object):
            if isinstance(value, list | dict):
                return self.decode(list[Any] if isinstance(value, list) else dict[str, Any], value)
            return value
        if issubclass(origin, Enum):
            return origin(value)
        if origin is float and type(value) is int:
            return float(value)
        return _expect(origin, value)

    def _either(self, kinds: tuple[Any, ...], value: Any) -> Any:
        if value is None and NoneType in kinds:
            return None
        *others, last = (kind for kind in kinds if kind is not NoneType)
        for kind in others:
            try:
                return self.decode(kind, value)
            except (TypeError, ValueError, KeyError):
                continue
        return self.decode(last, value)

    def _record(self, kind: Any, record: dict[str, Any]) -> Any:
        hints, names = _hints(kind), self._schema[kind]
        check_keys(_expect(dict, record), names, kind.__name__)
        values = {names[key]: value for key, value in record.items()}
        return kind(**{name: self.decode(hints[name], value) for name, value in values.items()})

    def _items(self, kinds: tuple[Any, ...], items: list[Any]) -> list[Any]:
        if len(kinds) > 1 and kinds[1] is not ...:
            return [self.decode(*pair) for pair in zip(kinds, items, strict=True)]
        if kinds[0] is str and set(map(type, items)) <= {str}:  # Ids come by the million.
            return items
        return [self.decode(kinds[0], item) for item in items]


def _sole(marker: dict[str, Any], key: str) -> Any:
    value = marker[key]
    check_keys(marker, (key,), key)
    return value


def _expect(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{type(value).__name__} in place of {kind.__name__}")
    return value


def _array(kind: Any, array: np.ndarray) -> np.ndarray:
    """Check an array against an annotation such as NDArray[np.float64]."""
    [scalar] = get_args(get_args(kind)[-1])
    scalar = get_origin(scalar) or scalar
    for family, letter in _ARRAY_KINDS.items():
        if isinstance(scalar, type) and issubclass(scalar, family) and array.dtype.kind != letter:
            raise TypeError(f"an array of {array.dtype} in place of {scalar.__name__}")
    return array
