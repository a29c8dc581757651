"""Which encoding a text file is in.

Unicode is recognised for certain. A legacy code page cannot be: the few accented words of a table
are too little for statistics, so each candidate is first asked whether it spells possible words.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Question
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
_WESTERN = "äöüßé àâçéèêëîïôöùûüœ áéíóúñüàèòç áàâãçéêíóôõú àèéìòù åäöæøéü äöõüšžå"
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýžäĺľôŕ áéíóöőúüű ăâîşţ čćđšž"
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": "çğıöşüâi̇",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
    "latin_1": "áðéíóúýþæö",
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "iso8859_2": _CENTRAL,
}
_SCRIPTS = {
    "cp1251": "CYRILLIC",
    "cp1253": "GREEK",
    "koi8_r": "CYRILLIC",
    "cp866": "CYRILLIC",
    "cp1255": "HEBREW",
    "cp1256": "ARABIC",
}
# The bytes of each code page's everyday characters.
_EAST_ASIAN = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "big5": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
_SIGNS = set("°±µ²³·×–—‘’“”„…€£§«»´ºª№\xa0")
_CONTROLS = bytes([*range(1, 9), *range(14, 26), 28, 29, 30, 31])
_FOREIGN_CELL = re.compile(rb"(?<![^,;\t\r\n])[^,;\t\r\n\x80-\xff]*+[\x80-\xff][^,;\t\r\n]*")
_CHUNK = 2**20

COMMON = ("utf-8", "utf-16", *_ALPHABETS, *_SCRIPTS, *_EAST_ASIAN)


@dataclass(frozen=True)
class Encoding:
    name: str
    errors: str = "strict"
    example: str | None = None
    """Where the encoding is a guess, a cell that shows whether it is right."""
    doubtful: bool = False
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
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    name = marked or (stated and _checked(stated, source)) or _unmarked_utf16(start)
    if not name and len(start.translate(None, _CONTROLS)) < 0.97 * len(start) - 1:
        raise source.not_a_table("binary")
    size, lines, is_utf8, cells = _survey(source, tick)
    if name or is_utf8:
        found = Encoding(name or "utf-8", MIXED if name == "utf-8-sig" else "strict")
    elif hint and _decoded(cells, _checked(hint, source)):
        found = Encoding(hint)
    else:
        found = _guess(cells)
    return replace(found, size=size, lines=lines)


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
            lines += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(end)))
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
    if mostly_utf8 or (has_utf8 and _latin_fit(mixed, _WESTERN + " " + _CENTRAL) == 1):
        return Encoding("utf-8", MIXED, _example(mixed))
    fits = {name: _fit(cells, name) for name in (*_ALPHABETS, *_SCRIPTS, *_EAST_ASIAN)}
    best = [name for name, fit in fits.items() if fit >= max(fits.values()) - 0.01]
    name = best[0]
    if max(fits.values()) < 0.7:
        name = _by_statistics(cells, [name for name, fit in fits.items() if fit >= 0]) or "latin-1"
    usual = name == "cp1252" and fits[name] == 1
    return Encoding(name, "strict", _example(_decoded(cells, name)), doubtful=not usual)


def _example(text: str) -> str:
    return text.partition("\n")[0].strip('" ')


def _by_statistics(cells: list[bytes], candidates: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    match = from_bytes(b"\n".join(cells), cp_isolation=candidates).best() if candidates else None
    return match.encoding if match else next(iter(candidates), None)


def _fit(cells: list[bytes], name: str) -> float:
    """How much of the text is possible in this code page, up to 1; -1 if it cannot be decoded."""
    text = _decoded(cells, name)
    if not text:
        return -1.0
    if name in _ALPHABETS:
        return _latin_fit(text, _ALPHABETS[name])
    if name in _SCRIPTS:
        return _share_possible(text, lambda word: _in_script(word, _SCRIPTS[name]))
    if name == "cp949" and _plain_hangul(text) < 0.8:
        return 0.5
    characters = [character.encode(name, "replace") for character in text if ord(character) > 127]
    everyday = sum(bool(re.fullmatch(_EAST_ASIAN[name], code)) for code in characters)
    inside_words = len(re.findall(r"[a-z][^\0-\x7f][a-z]|[a-z][^\0-\x7f]$", text, re.MULTILINE))
    return max(everyday - inside_words, 0) / max(len(characters), 1)


def _plain_hangul(text: str) -> float:
    """The share of syllables with no doubled or compound letter. Misread Chinese has many."""
    syllables = [unicodedata.normalize("NFD", each) for each in re.findall("[가-힣]", text)]
    names = ["".join(map(unicodedata.name, syllable)) for syllable in syllables]
    plain = [not re.search("SSANG|-|YAE|WAE|JONGSEONG [CKTH](?!IYEOK)", name) for name in names]
    return sum(plain) / max(len(plain), 1)


def _latin_fit(text: str, alphabets: str) -> float:
    """Each word must be of one language. Outside the West, so are most tables."""

    def fit(languages: list[str]) -> float:
        def possible(word: str) -> bool:
            accented = [letter for letter in word.lower() if not letter.isascii()]
            sparing = len(accented) <= max(1, 0.7 * len(word))
            return sparing and any(set(language).issuperset(accented) for language in languages)

        return _share_possible(text, possible)

    mixed = fit(alphabets.split())
    if _WESTERN in alphabets or any(fit([one]) == mixed for one in alphabets.split()):
        return mixed
    return 0.98 * mixed


def _in_script(word: str, script: str) -> bool:
    if not all(unicodedata.name(letter, "").startswith(script) for letter in word):
        return False
    vowels = {"CYRILLIC": "аеёиоуыэюяієї", "GREEK": "αεηιουωάέήίόύώ"}.get(script)
    if vowels is None:
        return len(word) > 1 and not set(word[:-1]) & set("ךםןףץ")
    return len(word) < 4 or (word[0] not in "ьъыЬЪЫ" and bool(set(word.lower()) & set(vowels)))


def _share_possible(text: str, possible: Callable[[str], bool]) -> float:
    """The share of the characters beyond ASCII that are usual signs or stand in possible words."""
    good = total = 0
    for token in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text):
        foreign = sum(not character.isascii() for character in token)
        parts = re.split("[–—’´·×\xa0]", token) if 2 * foreign <= len(token) else [token]
        words = [part.strip("".join(_SIGNS)) for part in parts]
        total += foreign
        good += foreign * all(
            word.isascii() or (word.isalpha() and _usual_case(word) and possible(word))
            for word in words
        )
    return good / max(total, 1)


def _usual_case(word: str) -> bool:
    return word[1:] == word[1:].lower() or word.replace("ß", "").isupper()
