"""Firmware whose lines have a fixed form without labels. A new one is a row of `_FORMS`."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from edmstudio.formats.reading.devices.entries import Entries, Fields
from edmstudio.formats.reading.devices.terminal import split_time
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.made import numbered_lines, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table

_SAMPLE_LINES = 500
_HEADINGS = {"ms": "time (ms)", "mm": "range (mm)", "cm": "range (cm)", "m": "range (m)"}


def _by_groups(match: re.Match[str]) -> Iterator[Fields]:
    yield {_HEADINGS.get(name, name): text for name, text in match.groupdict().items() if text}


def _by_mask(match: re.Match[str]) -> Iterator[Fields]:
    """All is hexadecimal, and the mask has a bit for each anchor that answered."""
    millis = int(match["ms"], 16)
    time = {"time (ms)": str(millis)} if millis else {"round": str(int(match["round"], 16))}
    for anchor, digits in enumerate(match["ranges"].split()):
        if int(match["mask"], 16) >> anchor & 1:
            length = int.from_bytes(bytes.fromhex(digits), signed=True)
            yield {
                **time,
                "tag": f"T{match['tag']}",
                "anchor": f"A{anchor}",
                "range (mm)": str(length),
            }


class _Form(NamedTuple):
    begun: str
    """What shows that a line was meant to be a reading."""
    whole: str
    fields: Callable[[re.Match[str]], Iterator[Fields]] = _by_groups
    above: str | None = None
    """An earlier line that names the next reading's anchor."""
    unused: tuple[str, ...] = ()


_FORMS = (
    _Form(  # Decawave's TREK1000 and its many copies
        r"\bmc [\da-f]{2} ",
        r"\bmc (?P<mask>[\da-f]{2})(?P<ranges>(?: +[\da-f]{8}){4,8}) [\da-f]{4} "
        r"(?P<round>[\da-f]{2}) (?P<ms>[\da-f]{1,8}) [atl](?P<tag>[\da-f]+):\d",
        _by_mask,
    ),
    _Form(  # the range reports in the log of its PC program
        r"\bT:\d+:RR:",
        r"\bT:(?P<ms>\d+):RR:(?P<tag>\d+):(?P<anchor>\d+):(?P<mm>-?\d+):",
        unused=("the raw range", "the counters"),
    ),
    _Form(  # Reyax's RYUW122
        r"\+ANCHOR_RCV=",
        r"\+ANCHOR_RCV=(?P<anchor>[^,]+),\d+,.*,(?P<cm>\d+) ?cm(?:,(?P<rssi>-\d+))?",
        unused=("the payload",),
    ),
    _Form(  # ESP-IDF's example of Wi-Fi FTM
        r"Estimated RTT - ",
        r"Estimated Distance - (?P<m>\d+\.\d+) meters",
        above=r"FTM session with (?P<anchor>(?:[\da-fA-F]{2}:){5}[\da-fA-F]{2})",
        unused=("the round-trip time",),
    ),
    _Form(  # a Pozyx's range, after the other device's id
        r"\b0x[\da-fA-F]{4}\W+\d+ ?ms, ",
        r"\b(?P<anchor>0x[\da-fA-F]{4})\W+(?P<ms>\d+) ?ms, (?P<mm>\d+) ?mm, (?P<rssi>-?\d+) ?dB",
    ),
)


def _form_of(text: str) -> _Form | None:
    lines = [line[:2000] for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]
    begun = (form for form in _FORMS if re.search(form.begun, text))
    return next((form for form in begun if any(re.search(form.whole, at) for at in lines)), None)


def has_fixed_lines(text: str) -> bool:
    return bool(_form_of(text))


def open_fixed_lines(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    text, log = whole_text(source, options, journal), Entries(source)
    form = _form_of(text) or _FORMS[0]
    named: Fields = {}
    for number, line in numbered_lines(text, journal):
        time = split_time(line, bare=False)[0]
        if form.above and (match := re.search(form.above, line)):
            named = match.groupdict()
        elif not re.search(form.begun, line):
            log.passed.append(number)
        elif not (match := re.search(form.whole, line[:2000])):
            log.skip(number, "the line is cut or garbled")
        elif form.above and not named:
            log.skip(number, "no line above it names its anchor")
        else:
            for fields in form.fields(match):
                log.add(number, {**time, **named, **fields})
            named = {}
    return [log.table(options, journal, unused=form.unused)]
