"""What terminals and serial ports add to a text: control codes, padding and garbage."""

import re

from edmstudio.formats.reading.text.code_pages import CODE_PAGES, spells_words

_HARMLESS = "\0\a\x11\x13\x1a\ufeff"
"""Padding, the bell, flow control, DOS's end of file, and the marks of files that were joined."""
_ESCAPE = r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\a\x1b\n]*(?:\a|\x1b\\)|[()][0-B]|[c78=>])"
_NOISE = re.compile(f"{_ESCAPE}|[{_HARMLESS}]")
_CONTROLS = r"\x01-\x06\x08\x0e-\x10\x12\x14-\x19\x1c-\x1f"
_CONTROL = re.compile(f"[{_CONTROLS}]".encode())
_GARBLED_LINE = re.compile(f"^.*[{_CONTROLS}\ufffd](.*)", re.MULTILINE)
_HEADINGS = re.compile(r'(?!.*(?<![\w.])\d)[^\W\d][^"]{2,}[,;\t ][^"]{3,}')
_GLITCHES = b"\x80\xc0\xe0\xf0\xf8\xfc\xfe\xff"
"""What a port receives when its wire changes level once, as when a device is switched on."""
_MOST_CONTROLS = 0.03
"""Of a text's bytes. Random bytes have three times as many."""
_LEAST_TEXT = 0.25
"""Of a capture's start, in whole lines. Random bytes have under 1%."""


def without_noise(text: str) -> str:
    """Drop colour and cursor codes, and the characters that stand for nothing."""
    return _NOISE.sub("", text) if any(mark in text for mark in "\x1b" + _HARMLESS) else text


def is_binary(start: bytes) -> bool:
    return _has_many_controls(start) and not _has_clean_lines(start)


def is_garbled(start: bytes, foreign: list[bytes]) -> bool:
    """Whether a text holds garbage. `foreign` are its cells that are no ASCII, if it is no UTF-8.

    A device that starts at another speed sends random bytes, among which are control codes. With
    none, only a lone run of bytes that starts the file and spells nothing is taken for garbage.
    """
    first = start.lstrip(b"\0\r\n").partition(b"\n")[0]
    if _has_many_controls(start) or any(map(_CONTROL.search, [first, *foreign])):
        return _has_clean_lines(start)
    if len(foreign) != 1 or first[:1].isascii():
        return False
    cell = foreign[0].replace(b"\0", b"")
    candidates = ["cp1252"] if cell.translate(None, _GLITCHES).isascii() else CODE_PAGES
    return not any(spells_words(cell, name) for name in candidates)


def without_garbage(text: str, first_line: int) -> tuple[str, list[int]]:
    """The text with its garbled lines emptied, and their numbers.

    Headings that follow garbage in their line are kept. A reading is not: its start may be lost.
    """
    lines, emptied = text.split("\n"), []
    for at, line in enumerate(lines):
        if garbled := _GARBLED_LINE.match(line):
            lines[at] = garbled[1] if _HEADINGS.fullmatch(garbled[1]) else ""
            emptied.append(first_line + at)
    return "\n".join(lines), emptied


def _has_many_controls(start: bytes) -> bool:
    return len(_CONTROL.findall(start)) > _MOST_CONTROLS * len(start) + 1


def _has_clean_lines(start: bytes) -> bool:
    lines = without_noise(start.decode(errors="replace")).splitlines()
    clean = sum(len(line) + 1 for line in lines if not _GARBLED_LINE.match(line))
    return clean > _LEAST_TEXT * len(start.replace(b"\0", b""))
