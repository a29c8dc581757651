"""Messages as `rostopic echo` and `ros2 topic echo` print them: a small part of YAML."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.devices.entries import Entries
from edmstudio.formats.reading.devices.json_records import tables_of
from edmstudio.formats.reading.devices.json_text import Document
from edmstudio.formats.reading.devices.literals import literal
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.made import whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table

_VALUE = r"""'[^']*'|"[^"]*"|\[.*\]|\S+"""
_LINE = re.compile(rf"( *)(-(?: +|$))?(?:([A-Za-z_]\w*):(?: +|$))?({_VALUE})?")
_ITEM = "-"


class _Part(NamedTuple):
    indent: int
    key: str
    value: str


def is_echo(text: str) -> bool:
    """Not so a sketch's flat lines of labelled values, with dashes between its rounds."""
    for _, lines in _messages(text):
        try:
            if any(isinstance(part, dict | list) for part in _message(lines).values()):
                return True
        except ValueError:
            continue
    return False


def open_echo(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    log = Entries(source)

    def documents() -> Iterator[Document]:
        for line, lines in _messages(whole_text(source, options, journal), log):
            journal.advance(0)
            try:
                yield Document(_message(lines), line, {})
            except ValueError:
                log.skip(line, "the message is cut or garbled")

    return tables_of(documents(), log, options, journal)


def _messages(text: str, log: Entries | None = None) -> Iterator[tuple[int, list[str]]]:
    """Each one's first line and its lines. The last is whole only if dashes follow it."""
    start, lines = 1, list[str]()
    for number, line in enumerate(map(str.rstrip, text.split("\n")), 1):
        if line == "---" and lines:
            yield start, lines
            lines = []
        elif line and (lines or re.match(r"[a-z_]\w*:", line)):
            start = start if lines else number
            lines.append(line)
        elif line.strip("-") and log:
            log.passed.append(number)
    if lines and log:
        log.skip(start, "the message is cut: no dashes end it")


def _message(lines: list[str]) -> dict[str, Any]:
    parts = []
    for line in lines:
        match = _LINE.fullmatch(line)
        if not match or not (match[2] or match[3]):
            raise ValueError(line)
        indent, dash, key, value = match.groups("")
        if dash:  # ROS 2 does not indent a list's items beyond their key.
            parts.append(_Part(len(indent) + 1, _ITEM, "" if key else value))
        if key:
            parts.append(_Part(len(indent) + len(dash), key, value))
    parts.reverse()
    message = _block(parts, 0)
    if parts or not isinstance(message, dict):
        raise ValueError(lines[0])
    return message


def _block(parts: list[_Part], depth: int) -> dict[str, Any] | list[Any]:
    """Take the parts of one indentation, with all that is below them, off the end."""
    indent, keys, values = parts[-1].indent, [], []
    while parts and parts[-1].indent == indent and depth < limits.DEPTH:
        _, key, value = parts.pop()
        is_above = not value and parts and parts[-1].indent > indent
        keys.append(key)
        values.append(_block(parts, depth + 1) if is_above else literal(value.strip("'\"")))
    if set(keys) == {_ITEM}:
        return values
    if len(set(keys)) < len(keys):
        raise ValueError(keys)
    return dict(zip(keys, values, strict=True))
