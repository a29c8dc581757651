"""Which encoding a text file is in. Unicode is recognised for certain; all else is a guess."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Question
from edmstudio.formats.reading.text import code_pages, noise
from edmstudio.formats.reading.text.cells import count_byte
from edmstudio.formats.reading.text.sources import Source

MIXED = "edmstudio-mixed"
"""The error handler that reads stray bytes of a UTF-8 file as Windows-1252."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN_CELL = re.compile(rb"(?<![^,;\t\r\n])[^,;\t\r\n\x80-\xff]*+[\x80-\xff][^,;\t\r\n]*")
_CHUNK = 2**20

COMMON = ("utf-8", "utf-16", *code_pages.CODE_PAGES)


@dataclass(frozen=True)
class Encoding:
    name: str
    errors: str = "strict"
    example: str | None = None
    """Where the encoding is a guess, a cell that shows whether it is right."""
    doubtful: bool = False
    garbled: bool = False
    """Whether some lines are a serial port's garbage."""
    size: int = 0
    """Of the whole text, in bytes."""
    lines: int = 0


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return "".join(
        bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in stray
    ), error.end


codecs.register_error(MIXED, _as_western)


def find_encoding(
    source: Source, stated: str | None, hint: str | None, tick: Callable[[], None]
) -> Encoding:
    """Pass over the file once, to hold it to the limits and to see what its bytes can be.

    `hint` is tried first if the file turns out not to be Unicode.
    """
    with source.open() as stream:
        start = stream.read(4096)
    name = _marked(start) or (stated and _checked(stated, source)) or _unmarked_utf16(start)
    if not name and noise.is_binary(start):
        raise source.not_a_table("binary")
    size, lines, is_utf8, cells = _survey(source, tick)
    if not name and noise.is_garbled(start, cells):
        found = Encoding("utf-8", "replace", garbled=True)
    elif name or is_utf8:
        found = Encoding(name or "utf-8", MIXED if name == "utf-8-sig" else "strict")
    elif hint and _decoded(cells, _checked(hint, source)):
        found = Encoding(hint)
    else:
        found = _guess(cells)
    return replace(found, size=size, lines=lines)


def _marked(start: bytes) -> str | None:
    name = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    # A serial port's first stray bytes may be those of a mark, with lines of ASCII after them.
    is_narrow = start.count(0) < len(start) / 10 and re.search(rb"\d\r?\n[ -~]{3}", start)
    return None if is_narrow and name != "utf-8-sig" else name


def _checked(name: str, source: Source) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        remedy = "Name an encoding such as utf-8, cp1252 or gbk (--encoding)."
        raise Question(f"{name!r} is no encoding", remedy, source.name).about("encoding") from None
    return name


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _survey(source: Source, tick: Callable[[], None]) -> tuple[int, int, bool, list[bytes]]:
    """The size, the number of lines, whether all is UTF-8, and some cells that are not ASCII."""
    size = lines = open_line = 0
    is_utf8 = True
    cells: dict[bytes, None] = {}
    decoder = codecs.getincrementaldecoder("utf-8")()
    with source.open() as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            end = b"\n" if b"\n" in chunk else b"\r"
            lines += count_byte(chunk, end)
            open_line = len(chunk) - chunk.rfind(end) if end in chunk else open_line + len(chunk)
            limits.check(size, limits.FILE_BYTES, "bytes", source.name)
            limits.check(lines, limits.LINES, "lines", source.name)
            limits.check(open_line, limits.LINE_BYTES, "bytes in a line", source.name, lines + 1)
            try:
                decoder.decode(chunk, final=len(chunk) < _CHUNK)
            except UnicodeDecodeError:
                is_utf8 = False
                decoder.reset()
                if not cells:
                    # The last cell of a full chunk may be cut inside a character.
                    whole = chunk[: chunk.rfind(end)] if len(chunk) == _CHUNK else chunk
                    cells = dict.fromkeys(_FOREIGN_CELL.findall(whole))
            tick()
    return size, lines, is_utf8, [cell for cell in cells if len(cell) < 1000][:300]


def _decoded(cells: list[bytes], name: str, errors: str = "strict") -> str:
    try:
        return b"\n".join(cells).decode(name, errors)
    except UnicodeError:
        return ""


def _guess(cells: list[bytes]) -> Encoding:
    mixed = _decoded(cells, "utf-8", MIXED)
    foreign_bytes = sum(byte > 127 for cell in cells for byte in cell)
    mostly_utf8 = 3 * _decoded(cells, "utf-8", "replace").count("\ufffd") <= foreign_bytes
    has_utf8 = mixed != _decoded(cells, "cp1252")
    if mostly_utf8 or (has_utf8 and code_pages.is_european(mixed)):
        return Encoding("utf-8", MIXED, _example(mixed))
    text = b"\n".join(cells)
    name = code_pages.guess_code_page(text)
    usual = name == "cp1252" and code_pages.spells_words(text, name)
    return Encoding(name, "strict", _example(_decoded(cells, name)), doubtful=not usual)


def _example(text: str) -> str:
    return text.partition("\n")[0].strip('" ')
