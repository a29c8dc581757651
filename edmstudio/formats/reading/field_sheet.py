"""A plan's sheet that has been filled in: a list of distances, with control and heights below."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.formats.escaping import unescape_formula
from edmstudio.formats.reading.distances.lists.columns import find_columns, names_both_ends
from edmstudio.formats.reading.distances.lists.reader import read_list
from edmstudio.formats.reading.distances.readings import renamed
from edmstudio.formats.reading.journal import Row, listed, quoted
from edmstudio.formats.reading.made import Extras, KnownPoint, MadeTable
from edmstudio.formats.reading.points.anchoring import reference_of, with_heights
from edmstudio.formats.reading.points.coordinates import read_point_file
from edmstudio.formats.reading.text.records import find_header
from edmstudio.formats.reading.text.tables import Table
from edmstudio.network.model import Network

TITLE = "Distances to measure"
IN_SPACE = "Slope distances, for a run in 3-D"
PLANNED = "planned"
CONTROL, HEIGHTS = "Control of this survey", "Heights of this survey"
"""The titles of the sections below the distances. Beside the first stands any coordinate system."""

_TITLE_ROWS = 5


@dataclass(frozen=True)
class FieldSheet:
    distances: Table
    sections: dict[str, Table]
    crs: str | None

    def read(self) -> Network:
        """The readings with the heights. Notes say what was left blank."""
        table = self.distances
        if (records := find_header(table, names_both_ends)) is None:
            cause = "the sheet has lost the header of its distances"
            raise table.error(cause, "Head them from, to and distance again.")
        table.preview.header, table.preview.first_line = records.header, records.first_line
        table.preview.detected.update(layout="list", header="yes")
        columns = find_columns(records, False)
        rows, start = _rows(table, records.first_line), columns.start or 0
        blank = [row for row in rows if not row.cell(columns.distances[0]) and row.filled > 1]
        if len(blank) == len(rows):
            remedy = "Type the readings into the column headed distance, and save it."
            raise table.error("the sheet is not filled in yet", remedy, records.first_line)
        if blank:
            pairs = (f"{row.cell(start)} – {row.cell(columns.end)}" for row in blank)
            shown = listed(pairs, len(blank), 10)
            table.note(f"of its {len(rows):,} distances, these were left blank: {shown}.")
        network = read_list(records, columns)
        if table.separator is not None:
            network = renamed(network, [unescape_formula(name) for name in network.ids])
        if heights := self._filled(HEIGHTS, 1):
            heights.options = replace(heights.options, skip_unknown_anchors=True)
            return with_heights(network, heights)
        if any(IN_SPACE in row.cells for row in table.rows[:_TITLE_ROWS]):
            table.note(
                "it was planned in 3-D. Unless control gives a z, set the dimension (--dim)."
            )
        return network

    def control(self, network: Network) -> list[MadeTable]:
        """A table with no rows, but with the control that is filled in."""
        if (table := self._filled(CONTROL, 2)) is None:
            return []
        file = read_point_file(table, network.index, reference_of(None, network.unit), True)
        more = ((0, 0), (0, 3 - file.positions.shape[1]))
        places = np.pad(file.positions, more, constant_values=np.nan).tolist()
        rows = zip(file.lines, file.ids, places, np.pad(file.sigmas, more).tolist(), strict=True)
        control = [
            KnownPoint(line, unescape_formula(name), tuple(place), tuple(sigmas))
            for line, name, place, sigmas in rows
        ]
        options = replace(table.options, crs=table.options.crs or self.crs)
        extras = Extras(control=control, unit=file.unit)
        return [MadeTable(table.source, options, table.journal, None, list, 0, extras)]

    def _filled(self, title: str, axes: int) -> Table | None:
        """A section, unless all its values are blank. Its first columns hold those."""
        if (table := self.sections.get(title)) is None or not table.rows:
            return None
        rows = _rows(table, table.rows[0].line + 1)
        blank = [quoted(row.cell(0)) for row in rows if not any(row.cells[1 : 1 + axes])]
        if blank and (title == CONTROL or len(blank) == len(rows)):
            what = "control" if title == CONTROL else "height"
            table.note(f"the {what} was left blank for {listed(blank, len(blank))}.")
        return table if len(blank) < len(rows) else None


def sections_of(table: Table) -> FieldSheet | None:
    """The table taken apart, if it is a sheet. Its title, its header or a section gives it away."""
    if isinstance(table, MadeTable):
        return None
    top = table.rows[:_TITLE_ROWS]
    is_marked = any(row.cell(0) == TITLE or _is_our_header(row) for row in top)
    if not (is_marked or any(row.cell(0) in (CONTROL, HEIGHTS) for row in table.rows)):
        return None
    first_line = table.options.first_line or 1
    titles = [row for row in _rows(table, first_line) if row.cell(0) in (CONTROL, HEIGHTS)]
    ends = [*(row.line - 1 for row in titles), None]
    distances = table.section(first_line, ends[0])
    distances.preview = table.preview
    sections = {
        row.cell(0): table.section(row.line + 1, end)
        for row, end in zip(titles, ends[1:], strict=True)
    }
    for section in sections.values():  # What was stated of the distances' header is not of these.
        section.options = replace(section.options, header=None)
    crs = next((row.cell(1) for row in titles if row.cell(0) == CONTROL), None)
    return FieldSheet(distances, sections, crs or None)


def _is_our_header(row: Row) -> bool:
    return row.cells[:2] == ["from", "to"] and row.cell(4) == PLANNED


def _rows(table: Table, first_line: int) -> list[Row]:
    rows = (block.row(at) for block in table.blocks(first_line) for at in range(len(block)))
    return [row for row in rows if row.used]
