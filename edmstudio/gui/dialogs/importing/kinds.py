"""Tell a file of heights or of delays by its header, before it is mistaken for distances."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from edmstudio.formats.reading.distances.grids.matrix_signs import find_labelled
from edmstudio.formats.reading.distances.lists.columns import names_a_distance, names_both_ends
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.opening import format_of
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.points.delay_columns import names_delays
from edmstudio.formats.reading.points.height_columns import names_heights
from edmstudio.formats.reading.points.point_columns import names_coordinates
from edmstudio.formats.reading.points.sigma_columns import names_sigma
from edmstudio.formats.reading.text.records import Records, find_header
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table, open_tables
from edmstudio.formats.reading.values.headings import parse_heading
from edmstudio.network.errors import InputError

Known = Literal["anchors", "heights", "delays"]

_LARGEST = 4 * 2**20
"""Bytes. A larger file is not opened twice just to see what it is."""


def heights_and_delays(sources: Sequence[Source]) -> dict[Source, Known]:
    """Those of the sources that hold nothing else."""
    return {source: kind for source in sources if (kind := _kind_of(source))}


def is_small(source: Source) -> bool:
    size = Path(source.name).stat().st_size if source.content is None else len(source.content)
    return size <= _LARGEST


def _kind_of(source: Source) -> Known | None:
    try:
        is_table = is_small(source) and format_of(source, ReadOptions()).is_table
        tables = open_tables(source, ReadOptions(), Journal()) if is_table else []
        kinds = set(map(_kind_of_table, tables))
    except (InputError, OSError):  # Reading it as distances will say what is wrong.
        return None
    return kinds.pop() if len(kinds) == 1 else None


def _kind_of_table(table: Table) -> Known | None:
    others = (names_both_ends, names_a_distance, names_coordinates)
    if find_labelled(table) or any(find_header(table, names) for names in others):
        return None
    if find_header(table, names_delays):
        return "delays"
    records = find_header(table, names_heights)
    return "heights" if records and _has_one_value_a_point(records) else None


def _has_one_value_a_point(records: Records) -> bool:
    """Unlike a table of tags by anchors, one of which may be called Z or H."""
    assert records.header is not None
    first, *headings = map(parse_heading, records.header.cells)
    values = sum(
        column.is_numeric and not names_sigma(heading)
        for heading, column in zip(headings, records.columns[1:], strict=False)
    )
    return values == 1 and (first.names_point or records.width == 2)
