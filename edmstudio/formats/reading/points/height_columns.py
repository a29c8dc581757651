"""Which columns of a table of heights hold the name, the height and its sigma."""

import re
from collections.abc import Collection

from edmstudio.formats.reading.distances.lists.columns import names_both_ends
from edmstudio.formats.reading.journal import Row
from edmstudio.formats.reading.points.point_columns import (
    PointColumns,
    heights_named,
    name_column,
    names_coordinates,
)
from edmstudio.formats.reading.points.sigma_columns import names_sigma
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.headings import DISTANCE, parse_heading
from edmstudio.network.errors import InputError

_PLAN_UNUSED = (
    "only its heights were used, not x and y. To hold those too, give it as anchors (--anchors)."
)
_NAME_AND_NUMBER = re.compile(r"([^\s,;|]+)[\s,;|]+[-+]?\d[\d.,]*[\s,;|]*")
# For each number of unheaded columns: what they are taken for, the height's, and the sigma's.
_UNHEADED = {2: ("id, z", 1, ()), 3: ("id, z, sigma", 1, (2,)), 4: ("id, x, y, z", 3, ())}


def names_heights(row: Row) -> bool:
    return row.filled > 1 and bool(heights_named(list(map(parse_heading, row.cells[:100]))))


def find_height_columns(records: Records, known: Collection[str]) -> PointColumns:
    header, table = records.header, records.table
    check_titles(records, known, "id,z,sigma")
    if header is None:
        return _unheaded(records)
    headings = list(map(parse_heading, header.cells))
    if names_both_ends(header) or any(heading.words & DISTANCE for heading in headings):
        raise _refusal(records, "the table holds distances, not heights")
    named = heights_named(headings)[:1]
    if not named:
        others = [at for at in range(1, header.used) if not names_sigma(headings[at])]
        if len(others) != 1 or not records.columns[others[0]].is_numeric:
            raise _refusal(records, "no column is headed as a height or a depth")
        table.note(f"{records.title(others[0])} was taken for z, upward. Depths are headed depth.")
        return PointColumns(0, (others[0],))
    name = name_column(records, headings, tuple(named), known)
    if name is None:
        raise _refusal(records, "no column names the points")
    if names_coordinates(header):
        table.note(_PLAN_UNUSED)
    return PointColumns(name, tuple(named))


def check_titles(records: Records, known: Collection[str], usual_header: str) -> None:
    """Rows of two cells have so little shape that an odd one makes those above it seem titles."""
    start = records.header.line if records.header else records.first_line
    for row in records.table.rows:
        match = row.line < start and _NAME_AND_NUMBER.fullmatch(" ".join(row.cells))
        if match and match[1] in known:
            cause = f"the row is not separated or filled like line {row.line}"
            remedy = f"Use one separator throughout, and a header such as {usual_header}."
            raise records.table.error(cause, remedy, start)


def _unheaded(records: Records) -> PointColumns:
    if records.width not in _UNHEADED:
        raise _refusal(records, "the table has no header to say which column holds the heights")
    meaning, height, sigmas = _UNHEADED[records.width]
    if not all(column.is_numeric for column in records.columns[1:]):
        raise _refusal(records, f"the table has no header, and its columns are not {meaning}")
    records.table.note(
        f"with no header, the columns were read as {meaning}, with z upward. Depths need the "
        "header id,depth."
    )
    if height > 1:
        records.table.note(_PLAN_UNUSED)
    return PointColumns(0, (height,), sigmas=sigmas)


def _refusal(records: Records, cause: str) -> InputError:
    line = records.header.line if records.header else records.first_line
    return records.table.error(cause, "Head the columns id and z, or id and depth.", line)
