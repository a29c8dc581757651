"""Headings that name an anchor, and perhaps say that their column is the range to it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from edmstudio.formats.reading.distances.names import distinctive_parts
from edmstudio.formats.reading.values.headings import (
    AS_MEASURED,
    DEPTH,
    DERIVED,
    DISTANCE,
    HEIGHT,
    NOT_MEASURED,
    parse_heading,
    vocabulary,
)
from edmstudio.formats.reading.values.quantities import NAME, is_measure
from edmstudio.formats.reading.values.units import unit_named

_RANGE = DISTANCE | vocabulary("d r rtt twr")
_BESIDE = AS_MEASURED | DERIVED | NOT_MEASURED | vocabulary("to from raw est estimated arr array")
_NO_ANCHOR = (HEIGHT | DEPTH | NAME) - {"h"} | vocabulary(
    "x y z lat lon latitude longitude easting northing width total sum lower upper"
)
_BRACKETS = re.compile(r"[(\[（]([^)\]）]*)[)\]）]")
_ADDRESS = r"0x[\da-f]+|(?:[\da-f]{2}[:-]){1,7}[\da-f]{2}|(?=[a-f]*\d)[\da-f]{4,16}"
_TOKEN = re.compile(rf"(?i:{_ADDRESS})(?![^\W_])|[A-Z]?[a-z]+(?=[A-Z])|[^\W_]+")
_LIKE_AN_ANCHOR = re.compile(
    r"(?:a|an|anc|anch|anchors?|ap|b|bs|bcn|beacon|base|node|uwb|anker|基站)[ _#-]?\d+|"
    rf"(?:anchor|beacon|ap)[ _-]?\w+|(?:dw)?(?:{_ADDRESS})|\d+|(?-i:[A-W]|[A-F]{{4}})",
    re.IGNORECASE,
)
_TWO_ENDS = re.compile(r"([^\W\d_]+\d+)[ _>-]+(?:to[ _-])?([^\W\d_]+\d+)")
_COUNTED = re.compile(r"([^\W\d_]+)(\d*)")


class RangeHeading(NamedTuple):
    label: str
    """What is left for the anchor: "A0" of "dist_A0 (mm)", and "1" of "range1"."""
    words: frozenset[str] = frozenset()
    """Those that say it is a range, and what kind."""
    is_sure: bool = False
    """Whether it looks like an anchor's, and is not just any word."""
    text: str = ""
    """The heading without its unit."""

    @property
    def family(self) -> tuple[frozenset[str], frozenset[str]]:
        """What it shares with the headings of the other anchors."""
        tokens = _TOKEN.findall(self.label.casefold()) if self.words else []
        shared = [token for token in tokens if token.isalpha()]
        return self.words, frozenset(shared if len(shared) < len(tokens) else ())

    @property
    def rank(self) -> int:
        """Ranges as they were measured go before smoothed ones, and those before true ones."""
        if self.words & NOT_MEASURED:
            return 0
        return 1 if self.words & DERIVED else 3 if self.words else 2


@lru_cache(maxsize=1024)
def range_heading(cell: str) -> RangeHeading | None:
    """A heading taken apart; None if it is that of something else."""
    unit = parse_heading(cell).unit
    text = re.sub(r"\[(\d+)\]", r"\1", cell[:200])
    text = re.sub(r"^([a-z]\d|[g-z]\d\d)([dr]|dist|range)$", r"\1_\2", text)  # as b1d
    text = _BRACKETS.sub(lambda found: "" if unit_named(found[1]) else f" {found[1]}", text)
    text = text.strip(" :<>").removeprefix("field.")
    spans = [match.span() for match in _TOKEN.finditer(text)]
    if len(spans) > 1 and unit and unit_named(text[slice(*spans[-1])]):
        text = text[: spans[-2][1]]
        spans.pop()
    words, kept = set[str](), []
    for start, stop in spans:
        token = text[start:stop]
        match = _COUNTED.fullmatch(token)
        word = match[1].casefold() if match else ""
        is_initial = len(word) == 1 and token.isupper() and (words & _RANGE or token == text[0])
        if word in _RANGE | _BESIDE and not is_initial:
            words.add(word)
            start += len(word)
        if start < stop and not (unit and unit_named(token) == unit):
            kept.append((start, stop))
    label = text[kept[0][0] : kept[-1][1]] if kept else ""
    rest = parse_heading(re.sub(rf"(?i)\b(?:{_ADDRESS})\b|\b[a-z]\d+\b", "", label))
    if is_measure(rest) or rest.words & _NO_ANCHOR or not (label or words & _RANGE):
        return None
    last = ends[2] if (ends := _TWO_ENDS.fullmatch(label)) else label
    is_an_anchor = bool(_LIKE_AN_ANCHOR.fullmatch(last))
    if words & _RANGE or (is_an_anchor and words and not label.isdigit()):
        return RangeHeading(label, frozenset(words), bool(label), text)
    return RangeHeading(text, is_sure=bool(unit or (is_an_anchor and not words)), text=text)


def both_ends(headings: Sequence[RangeHeading]) -> list[tuple[str, str]] | None:
    """The names in headings like "T1-A0", if all are so."""
    found = [match for each in headings if (match := _TWO_ENDS.fullmatch(each.label))]
    return [(match[1], match[2]) for match in found] if len(found) == len(headings) else None


def anchor_names(headings: Sequence[RangeHeading]) -> list[str]:
    """Of "d0" and "range1" the whole is kept: the number may only count the columns."""
    labels = [each.label for each in headings]
    if not headings[0].words:
        return labels
    parts = distinctive_parts(labels)
    if not all(map(str.isdecimal, parts)):
        return parts
    if min(map(int, parts)) > 1:
        return parts
    are_short = parts != labels and all(map(_LIKE_AN_ANCHOR.fullmatch, labels))
    return labels if are_short else [each.text for each in headings]
