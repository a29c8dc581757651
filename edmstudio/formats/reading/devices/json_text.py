"""The JSON values in a text: one, or many in turn with a device's other output among them."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.devices.entries import Entries, Fields
from edmstudio.formats.reading.devices.terminal import has_bare_times, split_time
from edmstudio.formats.reading.journal import Journal, quoted
from edmstudio.network.errors import InputError

_KEY = r'\{\s*"[^"\n]*"\s*:'
_START = re.compile(r'(?=\[\s*(?:[-\d\[\]{"]|null|NaN|$))|([^"{}]{0,200}?)\s*(?=\{)')
_OPENING = re.compile(r'(?:[^"{\[]++|"(?:[^"\\]++|\\.)*+")*+[{\[]', re.DOTALL)
_BETWEEN = re.compile(r"[\s,;]*")
_ROWS = re.compile(r'\s*\[\s*\[\s*(?:-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|null|NaN|"[^"]*")\s*,')
_NEXT_OBJECT = re.compile(r'\n[^"\n]*\{')
_SLIP = r",(?=\s*[}\]])|(?<=[:,\[ ])(?:nan|inf|ovf)(?= ?[,}\]])"
_CUT = "the line is cut, or is not JSON"
_LINES_A_TICK = 2000


def is_json(text: str) -> bool:
    """Not so an array as NumPy or Python print it, or a table with JSON in one of its columns."""
    if re.match(rf"[\s\[]*{_KEY}|(?:\s*\[){{4}}", text):
        return True
    if _ROWS.match(text):
        return not re.search(r"nan|None|inf|'|\d\.\D|\]\s*\[", text)
    lines = [split_time(line.strip())[1] for line in text.split("\n")]
    objects = sum(bool(re.match(rf'[^,;\t"{{#]*\[?{_KEY}', line)) for line in lines)
    return objects > sum(bool(re.match(r"[\w.]+[,;\t][\w.]+[,;\t]", line)) for line in lines)


@dataclass
class Document:
    value: Any
    """Objects are dicts, and numbers are the text that spells them."""
    line: int
    prefix: Fields
    lines: dict[int, int] = field(default_factory=dict)
    """Where it has several: the line on which each object and array opens, by its `id`."""

    def line_of(self, part: object) -> int:
        return self.lines.get(id(part), self.line)


class _RepeatedKey(ValueError):
    pass


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise _RepeatedKey(key)
            seen.add(key)
    return found


_DECODER = json.JSONDecoder(
    object_pairs_hook=_object, parse_float=str, parse_int=str, parse_constant=str, strict=False
)


def documents(text: str, log: Entries, journal: Journal) -> Iterator[Document]:
    """`log` is told of the lines that hold none."""
    text = _mended(text)
    reader = _Reader(text, log)
    bare = has_bare_times([line for line in text[: 2**16].split("\n") if "{" in line])
    while reader.start < len(text):
        time, rest = split_time(reader.content.strip(), bare)
        if start := _START.match(rest):
            prefix = {**time, "prefix": start[1]} if start[1] else time
            yield from reader.values(reader.content.rindex(rest) + start.end(), prefix)
        elif '":' in rest:
            log.skip(reader.line, _CUT)
        elif rest.strip(",;\t "):
            log.passed.append(reader.line)
        reader.move(reader.start + len(reader.content) + 1, reader.line + 1)
        if not reader.line % _LINES_A_TICK:
            journal.advance(0)


def _mended(text: str) -> str:
    """A sketch that prints JSON piece by piece leaves commas at the ends, and its own NaN."""
    if not re.search(_SLIP, text):
        return text

    def mend(match: re.Match[str]) -> str:
        return match[0] if match[0][0] == '"' else " " if match[0] == "," else "NaN"

    return re.sub(rf'"(?:[^"\\\n]++|\\.)*+"|{_SLIP}', mend, text)


class _Reader:
    def __init__(self, text: str, log: Entries) -> None:
        self.text, self.log = text, log
        self.is_by_lines = False
        """Whether a whole value has been found on one line."""
        self.move(0, 1)

    def move(self, start: int, line: int) -> None:
        end = self.text.find("\n", start)
        self.start, self.line = start, line
        self.content = self.text[start : end if end >= 0 else None]
        """The rest of the line."""

    def values(self, at: int, prefix: Fields) -> list[Document]:
        name = self.log.source.name
        found: list[Document] = []
        while self.content[at : at + 1] in ("{", "["):
            try:
                document, at = self._value(at, prefix)
            except json.JSONDecodeError as error:
                if self._is_line_of_a_log(error):
                    self.log.skip(self.line, _CUT)
                    return found
                cause = (
                    f"the JSON is broken at column {error.colno} ({error.msg.removesuffix(' at')})"
                )
                remedy = "Correct it there, or copy the whole file again."
                raise InputError(cause, remedy, name, error.lineno) from None
            except _RepeatedKey as error:
                cause = f"an object has the key {quoted(error.args[0])} twice"
                remedy = "Give each reading an object of its own."
                raise InputError(cause, remedy, name, self.line) from None
            except RecursionError:
                raise limits.refusal(limits.DEPTH, "levels of nesting", name, self.line) from None
            found.append(document)
            between = _BETWEEN.match(self.content, at)
            at = between.end() if between else at
        if self.is_by_lines and self.content[at : at + 1] in ("}", "]"):
            self.log.skip(self.line, _CUT)  # These were the inner parts of a line with no start.
            return []
        return found

    def _value(self, at: int, prefix: Fields) -> tuple[Document, int]:
        """The value at a place in the line, and where it ends in the line that is then current."""
        try:
            value, stop = _DECODER.raw_decode(self.content, at)
        except json.JSONDecodeError:
            if self.is_by_lines and self.content[at:].strip("[{ \t"):
                raise
        else:
            self.is_by_lines = True
            return Document(value, self.line, prefix), stop
        self.is_by_lines = False
        value, stop = _DECODER.raw_decode(self.text, self.start + at)
        document = Document(value, self.line, prefix)
        self.move(stop, _place(document, self.text, self.start + at, stop))
        return document, 0

    def _is_line_of_a_log(self, error: json.JSONDecodeError) -> bool:
        """Such a line is skipped. The parts of one broken value would lack their context."""
        after = self.start + len(self.content)
        is_followed = _NEXT_OBJECT.match(self.text, after) and error.lineno <= self.line + 1
        return self.is_by_lines or bool(is_followed and self.content.lstrip()[0] != "[")


def _place(document: Document, text: str, at: int, stop: int) -> int:
    """Find the line of each part of a document, and return its last."""
    line, waiting = document.line, [document.value]
    while waiting:
        part, opening = waiting.pop(), _OPENING.match(text, at, stop)
        assert opening
        line += text.count("\n", at, opening.end())
        at, document.lines[id(part)] = opening.end(), line
        inner = part.values() if isinstance(part, dict) else part
        waiting += [each for each in reversed(inner) if isinstance(each, dict | list)]
    return line + text.count("\n", at, stop)
