"""A table that a terminal saved with its time before each line: "12:00:01.250 -> 3.61,5.39"."""

from collections import Counter

from edmstudio.formats.reading.devices.terminal import TIME, split_time
from edmstudio.formats.reading.journal import Journal, Row
from edmstudio.formats.reading.made import Extras, MadeTable, numbered_lines, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.dialects import find_dialect
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.numbers import is_number
from edmstudio.network.model import SkippedRow

_SAMPLE_CHARACTERS = 2**16


def open_stamped_rows(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    lines, times, texts = [], [], []
    for number, stamped in numbered_lines(whole_text(source, options, journal), journal):
        time, rest = split_time(stamped, bare=False)
        lines.append(number)
        times.append(next(iter(time.values()), ""))
        texts.append(rest.replace('"', ""))
    text = "\n".join(texts)
    rows = find_dialect(text[:_SAMPLE_CHARACTERS], options.separator).rows(text, 0)
    widths = Counter(row.used for row in rows if any(map(is_number, row.cells)))
    width = max(widths, key=widths.__getitem__, default=0)
    header, kept, passed, extras = None, list[Row](), [], Extras()
    for row in (row for row in rows if row.used):
        line, has_numbers = lines[row.line], any(map(is_number, row.cells))
        if has_numbers and row.used == width:
            kept.append(Row(line, [times[row.line], *row.cells[:width]]))
        elif has_numbers and kept:
            reason = f"the row has {row.used} cells, but the table {width} columns"
            extras.skipped.append(SkippedRow(source.name, line, reason))
        elif row.used == width and not kept:
            header = [f"terminal {TIME}", *row.cells[:width]]
        else:
            passed.append(line)
    extras.note_passed(passed)
    return [MadeTable(source, options, journal, header, lambda: kept, len(kept), extras)]
