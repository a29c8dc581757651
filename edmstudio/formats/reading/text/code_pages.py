"""Which legacy code page a few cells are written in. It is always a guess.

chardet ranks the code pages. A few names are too little for its statistics alone, so it may choose
only among those in which the cells spell possible words. Of 5,400 lists of 1 to 10 words and place
names in 18 code pages, this reads 94% rightly, and over 99% of those in Windows-1252. chardet alone
gets 94% and 87%, and charset-normalizer 61% and 44%.
"""

import codecs
import re
import unicodedata
from collections.abc import Iterator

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
"""For each Latin code page, the accented letters of each of its languages."""
_OTHER_SCRIPTS = "cp1251 cp1253 koi8_r cp866 cp1255 cp1256 cp874 cp932 cp949 gbk big5"
CODE_PAGES = (*_ALPHABETS, *_OTHER_SCRIPTS.split())
_IN_CHARDET = {"gbk": "gb18030", "big5": "big5hkscs"}
_SIGNS = "°±µ²³¼½¾·×–—‘’“”„…€£§«»´ºª№\xa0"
_WESTERN_ODDS = 3
"""How much surer of another code page chardet must be, to overrule the commonest one.

At 2, Distância is taken for Latvian."""
_MOST_ACCENTED = 0.75
"""Of a Latin word's letters, as in Łódź. Words of other scripts, misread, are all accents."""


def guess_code_page(text: bytes) -> str:
    fits = {name: _fit(text, name) for name in CODE_PAGES}
    best = max(fits.values())
    likely = [name for name, fit in fits.items() if fit == best]
    # Signs and lone letters, as in "°C" or "Ø1", give statistics nothing to go on.
    if fits["cp1252"] == 1 and all(len(w) < 2 for w in _foreign_words(text.decode("cp1252"))):
        return "cp1252"
    return _ranked_first(text, likely) if len(likely) > 1 else likely[0]


def spells_words(text: bytes, code_page: str) -> bool:
    return _fit(text, code_page) == 1


def is_european(text: str) -> bool:
    return _share_of_words(text, f"{_WESTERN} {_CENTRAL}") == 1


def _ranked_first(text: bytes, names: list[str]) -> str:
    import chardet

    ranking = chardet.detect_all(text, True, include_encodings=CODE_PAGES, compat_names=False)
    odds = {_codec(each["encoding"]): each["confidence"] for each in ranking if each["encoding"]}
    odds["cp1252"] = _WESTERN_ODDS * odds.get("cp1252", 0)
    return max(names, key=lambda name: odds.get(_codec(name), 0))


def _codec(name: str) -> str:
    return codecs.lookup(_IN_CHARDET.get(name, name)).name


def _fit(text: bytes, code_page: str) -> float:
    try:
        return _share_of_words(text.decode(code_page), _ALPHABETS.get(code_page))
    except UnicodeError:
        return -1.0


def _foreign_words(text: str) -> Iterator[str]:
    """The runs of letters and unknown signs that are not all ASCII."""
    for token in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text):
        is_latin = 2 * _count_foreign(token) <= len(token)
        parts = re.split("[–—’´·×\xa0]", token) if is_latin else [token]
        yield from (word for part in parts if not (word := part.strip(_SIGNS)).isascii())


def _count_foreign(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def _share_of_words(text: str, alphabets: str | None) -> float:
    """The share of the characters beyond ASCII that are usual signs or stand in possible words."""
    odd = "".join(word for word in _foreign_words(text) if not _is_possible(word, alphabets))
    return 1 - _count_foreign(odd) / max(_count_foreign(text), 1)


def _is_possible(word: str, alphabets: str | None) -> bool:
    foreign = [letter for letter in word.lower() if not letter.isascii()]
    if all(unicodedata.east_asian_width(letter) in "WF" for letter in foreign):
        # An accented letter and its neighbour can be misread as one Chinese character.
        return not re.search(r"[a-z][^\0-\x7f]([a-z]|$)", word)
    if word[1:] != word[1:].lower() and not word.replace("ß", "").isupper():
        return False
    if alphabets:
        is_sparing = len(foreign) <= max(1, _MOST_ACCENTED * len(word))
        return is_sparing and any(set(each).issuperset(foreign) for each in alphabets.split())
    scripts = {unicodedata.name(letter, "").partition(" ")[0] for letter in word}
    return len(scripts) == 1 and "HALFWIDTH" not in scripts
