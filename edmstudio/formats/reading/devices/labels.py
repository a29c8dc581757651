"""The labelled values on a line of serial text, and whether a text consists of such lines."""

import re
from typing import NamedTuple

from edmstudio.formats.reading.devices.entries import names_point, range_rank
from edmstudio.formats.reading.devices.terminal import split_time
from edmstudio.formats.reading.values.headings import parse_heading

_UNIT = r"[mck]?m|met(?:er|re)s?|ft|feet|inch(?:es)?|dBm?|[mnuµ]?s|%|°C?|deg|ppm|m?V|Hz"
_PAIR = re.compile(
    r"""(?<![\w.])['"]?(?P<label>\w(?:[\w#./+-]| (?=[\w#])){0,39}+(?: ?[\[(][\w/%µ]{1,8}[\])])?)"""
    r"""['"]? {0,20}[:=][ \t]*(?:"""
    r"""['"](?P<quoted>[^'"]{0,80})['"]"""
    r"|[(\[](?P<series>[-\w.]+(?:, ?[-\w.]+)+)[)\]]"
    r"|(?P<name>[0-9A-Fa-f]{2}(?::[0-9A-Fa-f]{2})+(?:\.\d+)?)(?![\w:])"  # an address or a time
    rf"|(?P<number>[-+]?\d++(?:[.,]\d++(?![:=]))?+(?:[eE][-+]\d+)?) ?(?P<unit>{_UNIT})?"
    r"(?![\w:=]|\.\d)(?(unit)(?! *[:=]))"
    r"|(?P<word>[\w.+#-]++)(?! ?[:=]| [A-Za-z][\w ]{0,20}[:=](?!.))"
    r")"
)
_LEAD = re.compile(
    r"(?i)\[?(?:(?P<kind>anchor|tag|node|beacon) #?)?(?P<name>(?(kind)\w+|[^\W\d]*\d\w*))"
    r"(?:\]:?| ?(?::|->|\|))\s*(?=[^\W\d]\w*(?: ?[\[(]\w+[\])])? ?[:=])"
)
_AN_ANCHOR = re.compile(r"(?:[^\W\d]+[ _#-]{0,2})?(?:0x)?[0-9A-Fa-f]*\d[0-9A-Fa-f]*(?: ?\(\w+\))?")
_TWO_NAMES = re.compile(r"[^\s:=\[]+(?: \w+)?\s*(?:[-–—→↔,;\t]|<?->)\s*[\w ]+[:=]")
_TWO_CELLS = re.compile(r"[\w.-]+[ \t,;|]+(?:[\w.-]+[ \t,;|:=]+)*?-?\d+(?:[.,]\d+)?(?![\w:])")


class Pair(NamedTuple):
    label: str
    value: str
    unit: str = ""
    is_number: bool = False
    is_series: bool = False


def pairs_of(line: str) -> list[Pair]:
    """A name that leads the line, as in "[tag2] …" or "Anchor 1 -> …", is the first of them."""
    lead = _LEAD.match(line)
    pairs = [
        Pair(label, text or series or name or number or word, unit, bool(number), bool(series))
        for label, text, series, name, number, unit, word in _PAIR.findall(_after_lead(line))
    ]
    if not lead:
        return pairs
    label = lead["kind"] or ("tag" if re.fullmatch(r"(?i)t(ag)?_?\d+", lead["name"]) else "device")
    return [Pair(label, lead["name"]), *pairs]


def _after_lead(line: str) -> str:
    lead = _LEAD.match(line)
    return line[lead.end() :] if lead else line


def has_bare_values(line: str) -> bool:
    """Whether there are numbers without a label."""
    return bool(re.search(r"\d", _PAIR.sub("", _after_lead(line))))


def may_be_anchor(label: str) -> bool:
    """Whether a label can stand for the range to one anchor: A0, 1782, "Distance to B"."""
    if parse_heading(label).is_other_quantity or re.search(r"(?i)^[xyz]$|pos|coord", label):
        return False
    is_letter = len(label) == 1 and label.isupper()
    return is_letter or bool(_AN_ANCHOR.fullmatch(label)) or range_rank(label) > 1


def _holds_a_range(line: str) -> bool:
    """In "A - B = 3.5" and "A1: 0 3.5 4.2", which are rows of tables, it does not."""
    pairs = pairs_of(line)
    if any(pair.is_number and range_rank(pair.label) > 1 for pair in pairs) or (
        any(range_rank(pair.label) for pair in pairs) and any(names_point(p.label) for p in pairs)
    ):
        return len(pairs) > 1 or not _TWO_CELLS.match(_PAIR.sub("", line))
    anchors = [pair.label for pair in pairs if pair.is_number and may_be_anchor(pair.label)]
    if len(pairs) == 1 and _TWO_NAMES.match(line):
        return False
    is_series = any(pair.is_series and range_rank(pair.label) for pair in pairs)
    return is_series or len(anchors) > 2 or (bool(anchors) and not has_bare_values(line))


def is_labelled(text: str) -> bool:
    """Whether more lines hold a labelled range than look like the rows of a table."""
    ranges = rows = 0
    for line in text.split("\n")[:500]:
        line = line.strip()[:2000]
        if line.startswith(("#", "%", "//")):
            continue
        if any(_holds_a_range(split_time(line, bare)[1]) for bare in (False, True)):
            ranges += 1
        elif len(pairs_of(rest := split_time(line, False)[1])) < 2:
            rows += bool(_TWO_CELLS.match(rest.replace('"', "").lstrip("|,; ")))
    return ranges > rows
