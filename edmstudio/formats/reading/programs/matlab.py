"""MATLAB's data files of versions 4 to 7.

SciPy reads version 4. Its reader of the later ones unpacks without limit, and one wrong byte can
crash the process, so their few kinds of element that can hold distances are taken apart here.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.made import whole_bytes
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.programs.arrays import Entries, Variable, array_tables, as_floats
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.network.errors import InputError

_HEADER_BYTES = 128
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_COMPLEX, _LOGICAL, _OPAQUE = 0x800, 0x200, 17
_DAMAGE = (ValueError, LookupError, StopIteration, struct.error, zlib.error)

Element = tuple[int, memoryview]


def open_matlab(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    with source.open() as stream:
        start = stream.read(_HEADER_BYTES)
    if start.startswith(b"MATLAB 7.3") or b"HDF5" in start[:116]:
        cause = "the file is of MATLAB's version 7.3, which is HDF5"
        remedy = "Load it in MATLAB, and save the matrix again with save('net.mat', 'D', '-v7')."
        raise InputError(cause, remedy, source.name)
    content = whole_bytes(source, limits.ARRAY_BYTES, journal)
    try:
        if 0 in start[:4]:
            variables = _version_4(content)
        else:
            variables = dict(_File(source, journal, content).variables())
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError):  # A generator turns StopIteration into RuntimeError.
        cause = "the file is not a whole MATLAB data file"
        raise InputError(cause, "Copy it again, or save it again.", source.name) from None
    return array_tables(source, options, journal, variables)


def _version_4(content: bytes) -> dict[str, Variable]:
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(content))
    except Exception as error:  # It has no one error for a damaged file.
        raise ValueError from error
    variables: dict[str, Variable] = {}
    for name, value in loaded.items():
        if value.dtype.kind not in "iuf":
            variables[name] = "not real numbers"
        elif isinstance(value, np.ndarray):
            variables[name] = value
        else:
            variables[name] = Entries(value.shape, value.row, value.col, as_floats(value.data))
    return variables


class _File:
    def __init__(self, source: Source, journal: Journal, content: bytes) -> None:
        self.source, self.journal, self.content = source, journal, memoryview(content)
        self.order = {b"IM": "<", b"MI": ">"}[content[_HEADER_BYTES - 2 : _HEADER_BYTES]]
        self.unpacked_bytes = self.count = 0

    def variables(self) -> Iterator[tuple[str, Variable]]:
        elements = []
        for kind, data in self._elements(self.content[_HEADER_BYTES:]):
            elements.append((kind, data, self._claimed_size(data) if kind == _COMPRESSED else 0))
            limits.check(len(elements), limits.VARIABLES, "variables", self.source.name)
        for kind, data, size in elements:
            self.journal.advance(0)
            if kind == _COMPRESSED:
                kind, data = next(self._elements(self._unpacked(data, size)))
            if kind != _MATRIX:
                raise ValueError
            # MATLAB keeps the insides of its objects in a last variable with no name.
            yield from (found for found in self._named(data, "", 0) if found[0])

    def _claimed_size(self, packed: memoryview) -> int:
        """All claims are added up before anything is unpacked."""
        tag = zlib.decompressobj().decompress(packed[:4096], 8)
        size: int = 8 + struct.unpack(f"{self.order}2I", tag)[1]
        self.unpacked_bytes += size
        limits.check(self.unpacked_bytes, limits.ARRAY_BYTES, "unpacked bytes", self.source.name)
        return size

    def _unpacked(self, packed: memoryview, size: int) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(packed, size + 8)  # The last element may be padded.
        if not stream.eof:
            raise ValueError
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self.order}2I", data, at)
            if kind >> 16:  # Up to four bytes stand in the tag itself.
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: Element) -> NDArray[Any]:
        return np.frombuffer(element[1], self.order + _NUMBERS[element[0]])

    def _whole_numbers(self, element: Element) -> NDArray[Any]:
        numbers = self._numbers(element)
        if numbers.dtype.kind == "f" or numbers.min(initial=0) < 0:
            raise ValueError
        return numbers

    def _named(self, data: memoryview, path: str, depth: int) -> Iterator[tuple[str, Variable]]:
        """An array under its name; or each field of a struct, as in "net.D"."""
        limits.check(depth, limits.DEPTH, "levels of nesting", self.source.name)
        if not data:
            yield path, "empty"
            return
        parts = self._elements(data)
        flags = int(self._whole_numbers(next(parts))[0])
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else tuple(self._whole_numbers(next(parts))[:33].tolist())
        path += bytes(next(parts)[1][:200]).decode("latin-1")
        if kind == _STRUCT and math.prod(shape) == 1:
            width, fields = int(self._whole_numbers(next(parts))[0]), next(parts)[1]
            for at in range(0, len(fields), width):
                self.count += 1
                limits.check(self.count, limits.VARIABLES, "variables", self.source.name)
                field = bytes(fields[at : at + width]).partition(b"\0")[0].decode("latin-1")
                yield from self._named(next(parts)[1], f"{path}.{field}", depth + 1)
        elif kind == _CELL:
            limits.check(math.prod(shape), limits.NODES, "cells in a cell array", self.source.name)
            yield path, self._names(parts, depth)
        elif flags & (_COMPLEX | _LOGICAL):
            yield path, "complex" if flags & _COMPLEX else "logical"
        else:
            yield path, self._value(kind, shape, parts)

    def _names(self, cells: Iterator[Element], depth: int) -> Variable:
        names: list[str] = []
        for _, cell in cells:
            first = next(self._named(cell, "", depth + 1), ("", ""))[1]
            if not isinstance(first, list) or len(first) != 1:
                return "a cell array"
            names += first
        return names

    def _value(self, kind: int, shape: tuple[int, ...], parts: Iterator[Element]) -> Variable:
        if kind in _NUMERIC:
            return self._numbers(next(parts)).reshape(shape, order="F")
        if kind == _SPARSE:
            height, width = shape
            places, starts = self._whole_numbers(next(parts)), self._whole_numbers(next(parts))
            values = self._numbers(next(parts))
            return Entries.from_compressed((width, height), starts, places, values).transposed()
        if kind == _CHAR and len(shape) == 2 and all(shape):
            code, data = next(parts)
            wide = "utf-16-le" if self.order == "<" else "utf-16-be"
            text = bytes(data).decode("utf-8" if code in (1, 2, _UTF8) else wide, "replace")
            if shape[0] > min(len(text), limits.NODES):
                return "text"
            return [text[row :: shape[0]].replace("\0", "").strip() for row in range(shape[0])]
        return {_CHAR: "text", _STRUCT: "an array of structs"}.get(kind, "an object")
