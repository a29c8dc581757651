"""Say which columns of a table of anchors were guessed, and which were not used."""

from edmstudio.formats.reading.distances.usage import unused_columns
from edmstudio.formats.reading.journal import listed, quoted
from edmstudio.formats.reading.points.point_columns import PointColumns, names_coordinates
from edmstudio.formats.reading.text.records import Records

_GUESSED = "no headings name the anchors' coordinates"
_UNUSED = "of the anchors' columns, these were not used"
OF_THE_COLUMNS = (_GUESSED, _UNUSED)


def note_columns(records: Records, columns: PointColumns) -> None:
    table, file = records.table, records.table.source.short_name
    if columns.is_export:
        return
    if not (table.options.anchor_columns or (records.header and names_coordinates(records.header))):
        axes = ("longitude", "latitude", "z") if columns.is_geographic else columns.axes
        each = zip(columns.coordinates, axes, strict=False)
        shown = ", ".join(f"{records.title(at)} for {axis}" for at, axis in each)
        table.note(
            f"{_GUESSED}, so these were taken: {shown}. If that is wrong, choose the columns "
            "(--anchor-columns)."
        )
    used = {at for at in (columns.name, *columns.coordinates, *columns.sigmas) if at is not None}
    said = " ".join(each for each in table.journal.notes if each.startswith(file))
    used |= {at for at in range(records.width) if records.title(at) in said}
    if unused := unused_columns(records, used):
        table.note(f"{_UNUSED}: {listed(map(quoted, unused), len(unused), 10)}.")
