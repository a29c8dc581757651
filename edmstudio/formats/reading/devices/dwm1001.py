"""The lines that the shell of a DWM1001 prints after `les` or `lec`. All lengths are in metres.

1A2B[0.00,0.00,2.50]=3.89 3C4D[8.00,0.00,0.50]=5.37 le_us=2796 est[3.01,2.03,0.91,87]
DIST,2,AN0,1A2B,0.00,0.00,2.50,3.89,AN1,3C4D,8.00,0.00,0.50,5.37,POS,3.01,2.03,0.91,87
"""

import re
from collections import Counter, defaultdict

from edmstudio.formats.reading.devices.entries import Entries, Entry
from edmstudio.formats.reading.devices.terminal import has_bare_times, split_time
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.made import (
    KnownPoint,
    MadeTable,
    not_held,
    numbered_lines,
    whole_text,
)
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table

_NUMBER = r"-?\d{1,7}(?:\.\d+)?(?:[eE][-+]\d\d)?"
_ID, _X = r"([0-9A-Fa-f]{4})", rf" ?({_NUMBER})"
# The module writes two decimals, so a last range with fewer is the end of a line that was cut.
_RANGE = rf" ?(-?\d{{1,7}}\.\d{{2,}}(?![\w.\[])|{_NUMBER}(?=, ?(?:AN|POS)| +\w+[\[=]))"
_LES = re.compile(rf"(?<![\w.])(?:DW|0x)?{_ID}\[{_X},{_X},{_X}\] ?={_RANGE}")
_LEC = re.compile(rf"\bAN\d+, ?{_ID},{_X},{_X},{_X},{_RANGE}")
_BEGUN = re.compile(r"(?<!est)\[-?\d+\.\d\d,|\d\] ?=|\bAN\d+[,;\t]")
_ESTIMATE = re.compile(r"\best\[|\bPOS\b")
_STRAY = 0.05
"""An anchor's position on fewer of its lines than this was garbled on the wire."""

Position = tuple[float, float, float]


def open_dwm1001(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    text, log = whole_text(source, options, journal), Entries(source)
    bare = has_bare_times([line for line in text[: 2**16].split("\n") if _BEGUN.search(line)])
    seen: dict[str, Counter[Position]] = defaultdict(Counter)
    positions: list[Position] = []
    shared: dict[tuple[str, str, str], Position] = {}
    for number, line in numbered_lines(text, journal):
        time, rest = split_time(line.replace('"', ""), bare)
        rest = _as_printed(rest)
        pattern = _LES if "]" in rest and "AN0" not in rest else _LEC
        found = pattern.findall(rest)
        for anchor, x, y, z, distance in found:
            if (x, y, z) not in shared:
                shared[x, y, z] = float(x) + 0.0, float(y) + 0.0, float(z) + 0.0
            positions.append(shared[x, y, z])
            seen[anchor][positions[-1]] += 1
            log.add(number, {**time, "anchor": anchor, "range (m)": distance})
        if _BEGUN.search(pattern.sub("", rest)):
            log.skip(number, "a range on this line is cut or garbled")
        elif not found:
            log.passed.append(number)
    in_turn = iter(positions)

    def is_intact(entry: Entry) -> bool:
        counts = seen[entry.values[-2]]
        if is_stray := counts[next(in_turn)] < _STRAY * counts.total():
            log.skip(entry.line, "its anchor's position is not that of the other lines")
        return not is_stray

    log.keep(is_intact)
    unused = ["the device's own position estimate"] * bool(_ESTIMATE.search(text))
    table = log.table(options, journal, unused=unused)
    table.extras.unit = "m"
    table.extras.control = table.extras.positions = _anchors(table, log, seen)
    return [table]


def _as_printed(line: str) -> str:
    """Undo what a spreadsheet does to a line: other separators, and perhaps decimal commas."""
    if re.search(r"\bAN\d+[;\t]|\[[-\d.,]+[;\t]", line):
        return re.sub("[;\t]", ",", line.replace(",", "."))
    return line


def _anchors(
    table: MadeTable, log: Entries, seen: dict[str, Counter[Position]]
) -> list[KnownPoint]:
    """Those with one position of their own. A module that was never given any is at 0, 0, 0."""
    lines = {entry.values[-2]: entry.line for entry in reversed(log.entries)}
    points, moved = [], []
    for name, counts in seen.items():
        usual = [place for place, count in counts.items() if count >= _STRAY * counts.total()]
        if len(usual) == 1:
            points.append(KnownPoint(lines[name], name, usual[0]))
        else:
            moved.append(name)
    sharing = Counter(point.position for point in points)
    unset = [point.name for point in points if sharing[point.position] > 1]
    for names, why in ((moved, "changes in the log"), (unset, "is that of another")):
        if names:
            table.extras.notes.append(not_held(names, why))
    return [point for point in points if point.name not in unset]
