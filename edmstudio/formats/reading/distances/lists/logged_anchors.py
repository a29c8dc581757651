"""A long log may repeat its anchor's position in every row, as in "anchor,x,y,range"."""

import math
from collections.abc import Sequence

from edmstudio.formats.reading.made import Extras, KnownPoint, MadeTable, not_held
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.headings import ANCHOR, Heading, vocabulary
from edmstudio.formats.reading.values.ids import as_whole_numbers
from edmstudio.formats.reading.values.lengths import LengthReader
from edmstudio.formats.reading.values.numbers import value_of

_BESIDE = vocabulary("pos position coord")


def find_place(
    records: Records, headings: Sequence[Heading], anchor: int, one_of_many: bool
) -> tuple[int, ...]:
    """The columns of x, y and perhaps z, if they are the anchor's and not the tag's.

    Each anchor then keeps to one position, which no other has.
    """
    for own in (ANCHOR, frozenset[str]()):
        found = [
            [at for at, each in enumerate(headings) if _is_axis(each, axis, own)] for axis in "xyz"
        ]
        place = tuple(each[0] for each in found if len(each) == 1)
        if len(found[0]) != 1 or len(found[1]) != 1:
            continue
        rows = [
            (row.cell(anchor), tuple(map(row.cell, place)))
            for row in records.sample
            if all(math.isfinite(value_of(row.cell(at))) for at in place)
        ]
        names, positions = ({row[side] for row in rows} for side in (0, 1))
        is_shown = own or (len(rows) >= 2 * len(names) and (len(names) > 1 or one_of_many))
        if rows and is_shown and len(set(rows)) == len(names) == len(positions):
            return place
    return ()


def _is_axis(heading: Heading, axis: str, own: frozenset[str]) -> bool:
    is_owned = bool(heading.words & own) == bool(own)
    return heading.words - own - _BESIDE == {axis} and is_owned and not heading.number


def control_of(records: Records, anchor: int, place: tuple[int, ...]) -> MadeTable:
    """A table with no rows, but with the anchors that keep their position to the log's end."""
    table = records.table
    sample = [cell for at in place for cell in records.columns[at].cells]
    reader = LengthReader.for_sample(
        table, sample, table.options.anchor_unit or records.unit_of(place[0])
    )
    lines: dict[str, dict[tuple[float, ...], int]] = {}
    for block in table.blocks(records.first_line):
        axes = (reader.read(block.columns(at), block.lines)[0].tolist() for at in place)
        rows = zip(block.lines.tolist(), block.columns(anchor).texts(), *axes, strict=True)
        for line, name, *position in rows:
            if name and all(map(math.isfinite, position)):
                lines.setdefault(name, {}).setdefault(tuple(position), line)
    if moved := [name for name, places in lines.items() if len(places) > 1]:
        table.note(not_held(moved, "changes in the log"))
    control = [
        KnownPoint(line, name, (x, y, (*z, math.nan)[0]))
        for name, places in zip(as_whole_numbers([*lines]) or lines, lines.values(), strict=True)
        for (x, y, *z), line in places.items()
        if len(places) == 1
    ]
    extras = Extras(control=control, unit=reader.unit)
    return MadeTable(table.source, table.options, table.journal, None, list, 0, extras)
