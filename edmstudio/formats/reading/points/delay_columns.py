"""Which columns of a table of delays hold the device and its delay, and in which unit."""

import re
import unicodedata
from collections.abc import Collection

from edmstudio.formats.reading.distances.lists.columns import names_both_ends
from edmstudio.formats.reading.journal import Row, quoted
from edmstudio.formats.reading.points.height_columns import check_titles
from edmstudio.formats.reading.points.point_columns import PointColumns, name_column
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.headings import (
    DELAY,
    DEPTH,
    HEIGHT,
    OF_DELAYS,
    Heading,
    Z,
    declared_unit,
    parse_heading,
    vocabulary,
)
from edmstudio.formats.reading.values.units import TIME_SPELLED, length_or_time_named
from edmstudio.network.errors import InputError

_BESIDE_A_DELAY = frozenset(TIME_SPELLED) | vocabulary("antenna ant device radio range known add")
_BRACKET = re.compile(r"[(\[](?:in )?([^)\]]*)[)\]]")
_UNIT_HEADINGS = vocabulary("unit units einheit")
_OTHER_UNIT = "Use a unit of length, or ns, ps or ticks, as in delay (ns)."


def names_delays(row: Row) -> bool:
    return row.filled > 1 and bool(_delays_named(list(map(parse_heading, row.cells[:100]))))


def _delays_named(headings: list[Heading]) -> list[int]:
    return [at for at, each in enumerate(headings) if each.is_only(DELAY, _BESIDE_A_DELAY)]


def find_delay_columns(records: Records, known: Collection[str]) -> PointColumns:
    header, table = records.header, records.table
    check_titles(records, known, "id,delay")
    if header is None:
        if records.width != 2 or not records.columns[1].is_numeric:
            raise _refusal(records, "the table has no header, and its columns are not id, delay")
        table.note("with no header, the columns were read as id, delay.")
        return PointColumns(0, (1,), is_delay=True)
    headings = list(map(parse_heading, header.cells))
    if names_both_ends(header):
        raise _refusal(records, "the table holds distances, not delays")
    named = _delays_named(headings)
    if not named:
        is_lone = header.used == 2 and records.columns[1].is_numeric
        # A "tx delay" is only half of one, and a "delay_s" is in a unit that is not known.
        if not is_lone or headings[1].words & (Z | HEIGHT | DEPTH | DELAY):
            raise _refusal(records, "no column is headed as a whole delay in a known unit")
        # A "correction" may have the other sign.
        table.note(f"{records.title(1)} was taken for the delay, which makes readings too long.")
        return PointColumns(0, (1,), is_delay=True)
    units = [_headed_unit(records, at) for at in named]
    for at, unit in zip(named[1:], units[1:], strict=True):
        if unit == units[0]:  # In another unit it is the same delay, as in our own table.
            both = f"{records.title(named[0])} and {records.title(at)}"
            raise _refusal(records, f"both {both} could be the delay")
    name = name_column(records, headings, tuple(named), known)
    if name is None:
        raise _refusal(records, "no column names the devices")
    return PointColumns(name, (named[0],), is_delay=True)


def delay_unit(records: Records, column: int) -> str | None:
    """The unit of length or of time that the heading, a column of units or a title states."""
    titles = (row.cells[0] for row in records.table.titles if row.line < records.first_line)
    return (
        _headed_unit(records, column)
        or _unit_in_column(records)
        or declared_unit(titles, OF_DELAYS, length_or_time_named)
    )


def _headed_unit(records: Records, column: int) -> str | None:
    text = records.header.cell(column) if records.header else ""
    heading, brackets = parse_heading(text), _BRACKET.findall(unicodedata.normalize("NFKC", text))
    spelled = [*map(length_or_time_named, brackets), *map(TIME_SPELLED.get, sorted(heading.words))]
    unit = heading.unit or next(filter(None, spelled), None)
    if brackets and not unit:
        raise _refusal(records, f"the unit {quoted(brackets[0])} is not known", _OTHER_UNIT)
    return unit


def _unit_in_column(records: Records) -> str | None:
    for at, heading in enumerate(records.header.cells if records.header else ()):
        if heading.casefold() in _UNIT_HEADINGS and (cells := records.columns[at].cells):
            units = {cell: length_or_time_named(cell) for cell in cells}
            if len(set(units.values())) > 1:
                cause = f"the column {records.title(at)} holds several units"
                raise _refusal(records, cause, "Give all delays in one.")
            if not units[cells[0]]:
                raise _refusal(records, f"the unit {quoted(cells[0])} is not known", _OTHER_UNIT)
            return units[cells[0]]
    return None


def _refusal(
    records: Records,
    cause: str,
    remedy: str = "Head two columns id and delay, or as in delay (ns).",
) -> InputError:
    line = records.header.line if records.header else records.first_line
    return records.table.error(cause, remedy, line)
