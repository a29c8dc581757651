"""A log of one link, such as "time,distance", in which no column names a point."""

from edmstudio.formats.reading.distances.flags import find_flag
from edmstudio.formats.reading.distances.time_columns import find_time
from edmstudio.formats.reading.distances.wide.columns import Slot, WideColumns
from edmstudio.formats.reading.journal import quoted
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.headings import DERIVED, VARIANCE, parse_heading
from edmstudio.formats.reading.values.quantities import is_measure, names_a_device


def find_single_link(records: Records, file_count: int) -> WideColumns | None:
    """Its columns, with the file's name for the anchor. One such file alone is refused."""
    if not records.header:
        return None
    headings, columns = list(map(parse_heading, records.header.cells)), records.columns
    ranges = [
        at for at, each in enumerate(headings) if each.distance_rank > 2 and columns[at].is_numeric
    ]
    time = find_time(records, headings, ranges)
    if not (ranges and time and time.unit):
        return None
    others = {at: each for at, each in enumerate(headings) if at not in (*ranges, *time.at)}
    for at, each in others.items():
        is_other = (
            is_measure(each) or each.unit or each.distance_rank or not columns[at].may_name_points
        )
        if names_a_device(each) or not is_other:
            return None
    table = records.table
    if file_count == 1:
        remedy = (
            "Add a column anchor. Or, if each anchor has such a file, name the files after the "
            "anchors and open them together."
        )
        raise table.error("no column says what a range is to", remedy, records.header.line)
    distance = min(ranges, key=lambda at: bool(headings[at].words & DERIVED))
    flags = filter(None, (find_flag(records, at, each, distance) for at, each in others.items()))
    sigma = next(
        (at for at, each in others.items() if each.is_sigma and not each.words & VARIANCE), None
    )
    table.note(f"no column names the anchor, so it is called {quoted(table.source.stem)}.")
    slot = Slot(distance, table.source.stem, sigma, tuple(flags))
    return WideColumns(records, (slot,), None, time, are_bare=False)
