"""The lines that the shell of a DWM1001 prints after `les` or `lec`. All lengths are in metres.

1A2B[0.00,0.00,2.50]=3.89 3C4D[8.00,0.00,0.50]=5.37 le_us=2796 est[3.01,2.03,0.91,87]
DIST,2,AN0,1A2B,0.00,0.00,2.50,3.89,AN1,3C4D,8.00,0.00,0.50,5.37,POS,3.01,2.03,0.91,87
"""

import re
from collections import Counter, defaultdict

from edmstudio.formats.reading.devices.entries import Entries, Entry
from edmstudio.formats.reading.devices.terminal import has_bare_times, split_time
from edmstudio.formats.reading.journal import Journal, listed, quoted
from edmstudio.formats.reading.made import KnownPoint, MadeTable, numbered_lines, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table

# The module writes two decimals, so a range with fewer is the end of a line that was cut.
_X, _RANGE = r" ?(-?\d{1,7}(?:\.\d+)?)", r" ?(-?\d{1,7}\.\d{2,})(?![\w.\[])"
_LES = re.compile(rf"(?<![\w.])(?:DW|0x)?([0-9A-Fa-f]{{4}})\[{_X},{_X},{_X}\] ?={_RANGE}")
_LEC = re.compile(r"\bAN\d+[,;\t] ?([0-9A-Fa-f]{4})" + rf"[,;\t]{_X}" * 3 + rf"[,;\t]{_RANGE}")
_BEGUN = re.compile(r"(?<!est)\[-?\d+\.\d\d,|\d\] ?=|\bAN\d+[,;\t]")
_ESTIMATE = re.compile(r"\best\[|\bPOS[,;\t]")
_STRAY = 0.05
"""An anchor's position on fewer of its lines than this was garbled on the wire."""

Position = tuple[str, str, str]


def open_dwm1001(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    text, log = whole_text(source, options, journal, noisy=True), Entries(source)
    bare = has_bare_times([line for line in text[: 2**16].split("\n") if _BEGUN.search(line)])
    seen: dict[str, Counter[Position]] = defaultdict(Counter)
    positions: list[Position] = []
    shared: dict[Position, Position] = {}
    for number, line in numbered_lines(text, journal):
        time, rest = split_time(line, bare)
        pattern = _LES if "]" in rest and "AN0" not in rest else _LEC
        found = pattern.findall(rest)
        for anchor, x, y, z, distance in found:
            positions.append(shared.setdefault((x, y, z), (x, y, z)))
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


def _anchors(
    table: MadeTable, log: Entries, seen: dict[str, Counter[Position]]
) -> list[KnownPoint]:
    """Those with one position of their own. A module that was never given any is at 0, 0, 0."""
    lines = {entry.values[-2]: entry.line for entry in reversed(log.entries)}
    points, moved = [], []
    for name, counts in seen.items():
        usual = [place for place, count in counts.items() if count >= _STRAY * counts.total()]
        if len(usual) == 1:
            x, y, z = (float(value) + 0.0 for value in usual[0])
            points.append(KnownPoint(lines[name], name, (x, y, z)))
        else:
            moved.append(name)
    sharing = Counter(point.position for point in points)
    unset = [point.name for point in points if sharing[point.position] > 1]
    for names, why in ((moved, "changes in the log"), (unset, "is that of another")):
        if names:
            table.extras.notes.append(
                f"not held, since the anchor's position {why}: "
                f"{listed(map(quoted, names), len(names))}. Give the right ones (--anchors)."
            )
    return [point for point in points if point.name not in unset]
