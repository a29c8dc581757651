"""Which columns of a table of points hold the name and the coordinates."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from edmstudio.checks.findings import Status
from edmstudio.formats.reading.geographic import is_marked_angle
from edmstudio.formats.reading.headings import FROM, ID, Heading, parse_heading, vocabulary
from edmstudio.formats.reading.journal import Question, Row
from edmstudio.formats.reading.list_columns import names_a_distance, names_both_ends
from edmstudio.formats.reading.records import Column, Records

_USAGE = "ID,X,Y[,Z]"
# For each choice of axes: whether they are degrees, and whether the northward one comes first.
_ORDERS = {
    "east-north": (False, False),
    "north-east": (False, True),
    "lon-lat": (True, False),
    "lat-lon": (True, True),
}
_QUALIFIERS = ID | vocabulary(
    "coord coords coordinate coordinates koordinate pos position true truth gt known local grid "
    "utm map wgs etrs nad gps deg degrees decimal dd dms ellipsoidal ell ortho orthometric msl "
    "value"
)
_LONGITUDE = vocabulary("longitude lon long lng longitud länge längengrad долгота 经度 経度")
# Each way of naming the eastward and the northward axis, the surest first.
_AXES = (
    (
        vocabulary("easting eastings east rechtswert rechts ost ostwert este est 东坐标"),
        vocabulary("northing northings north hochwert hoch nord nordwert norte 北坐标"),
    ),
    (vocabulary("x posx xpos xcoord coordx px"), vocabulary("y posy ypos ycoord coordy py")),
    (vocabulary("e"), vocabulary("n")),
    (_LONGITUDE, vocabulary("latitude lat latitud breite breitengrad широта 纬度 緯度")),
)
_BESIDE_AN_AXIS = _QUALIFIERS.union(*(east | north for east, north in _AXES))
_HEIGHTS = (
    vocabulary("z posz zpos zcoord coordz pz"),
    vocabulary("elevation elev ele el height ht h altitude alt up rl höhe cota altura высота 高程"),
)


@dataclass(frozen=True)
class PointColumns:
    name: int | None
    """None where the points are known by their order."""
    coordinates: tuple[int, ...]
    """East, north and perhaps up."""
    is_geographic: bool = False


def _axes_named(headings: list[Heading]) -> PointColumns | None:
    def columns(words: frozenset[str]) -> list[int]:
        return [at for at, each in enumerate(headings) if each.is_only(words, _BESIDE_AN_AXIS)]

    heights = [at for words in _HEIGHTS for at in columns(words)]
    for east, north in _AXES:
        plane = (*columns(east)[:1], *columns(north)[:1])
        if len(set(plane)) == 2:
            return PointColumns(None, (*plane, *heights[:1]), east is _LONGITUDE)
    return None


def names_coordinates(row: Row) -> bool:
    cells = [cell for cell in row.cells[:100] if not is_marked_angle(cell)]
    return bool(_axes_named(list(map(parse_heading, cells))))


def find_point_columns(records: Records, known: Collection[str]) -> PointColumns:
    """From the options, else from the headings, else from what the columns hold.

    `known` are the ids of the network that the points belong to.
    """
    table = records.table
    headings = [parse_heading(cell) for cell in records.header.cells] if records.header else []
    named = _axes_named(headings)
    # What was said of the anchors holds for another file only if that does not speak for itself.
    stated = table.options.anchor_columns or (None if named else table.hints.anchor_columns)
    axes = table.options.anchor_axes or (None if named else table.hints.anchor_axes)
    if stated:
        columns = _stated(records, stated)
    elif named:
        columns = replace(named, name=_name_column(records, headings, named.coordinates, known))
    else:
        columns = PointColumns(*_by_content(records, known))
        axes = axes or _unnamed_axes(records, columns.coordinates)
    plane, height = columns.coordinates[:2], columns.coordinates[2:]
    is_geographic = columns.is_geographic
    if axes:
        is_geographic, is_north_first = _ORDERS[axes]
        plane = tuple(sorted(plane, reverse=is_north_first))
    if height and table.is_short and not records.columns[height[0]].values:
        height = ()
    found = is_geographic, plane[0] > plane[1]
    table.preview.detected["anchor_axes"] = next(key for key in _ORDERS if _ORDERS[key] == found)
    return PointColumns(columns.name, plane + height, is_geographic)


def _stated(records: Records, stated: str) -> PointColumns:
    name, *chosen = records.chosen("anchor_columns", stated, range(3, 5), _USAGE)
    coordinates = tuple(at for at in chosen if at is not None)
    if None in chosen[:2] or len({name, *coordinates}) <= len(coordinates):
        raise _which(records, "the name and each coordinate need a column of their own")
    headings = [records.header.cell(at) for at in coordinates[:2]] if records.header else []
    among = _axes_named(list(map(parse_heading, headings)))
    if among and among.is_geographic:
        plane = tuple(coordinates[at] for at in among.coordinates)
        return PointColumns(name, plane + coordinates[2:], True)
    return PointColumns(name, coordinates)


def _which(records: Records, cause: str) -> Question:
    remedy = f"Name the columns id, x and y, or choose them (--anchor-columns {_USAGE})."
    line = records.header.line if records.header else records.first_line
    return records.table.question("anchor_columns", cause, remedy, line)


def _name_column(
    records: Records, headings: list[Heading], coordinates: tuple[int, ...], known: Collection[str]
) -> int | None:
    def merit(at: int) -> tuple[bool, int, bool, bool]:
        column, heading = records.columns[at], headings[at]
        is_id = heading.words == {"id"}
        recognised = len({cell for cell in column.cells if cell in known})
        named = heading.is_only(ID | FROM | {"p"})
        return named and bool(recognised), recognised, is_id or named, not column.is_numeric

    possible = [
        at
        for at, column in enumerate(records.columns)
        if at not in coordinates
        and (
            headings[at].is_only(ID | FROM)
            or (column.may_name_points and _are_distinct(column.cells))
        )
    ]
    return max(possible, key=merit, default=None)


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) > 0.8 * len(cells)


def _by_content(records: Records, known: Collection[str]) -> tuple[int | None, tuple[int, ...]]:
    columns = records.columns
    if records.header and (names_both_ends(records.header) or names_a_distance(records.header)):
        raise _which(records, "the table holds distances, not coordinates")
    numeric = [
        at
        for at, column in enumerate(columns)
        if column.is_numeric or (column.cells and all(map(is_marked_angle, column.cells)))
    ]
    texts = [at for at, column in enumerate(columns) if column.cells and at not in numeric]
    name = max(texts, key=lambda at: any(cell in known for cell in columns[at].cells), default=None)
    if len(numeric) > 2 and _numbers_the_points(columns[numeric[0]], known):
        # Text after the coordinates is a description; text before them is the name.
        if name is None or (name > numeric[-1] and columns[name].cells[0] not in known):
            name, numeric = numeric[0], numeric[1:]
        elif numeric[0] < name < numeric[1]:
            numeric = numeric[1:]
    if len(numeric) < 2:
        raise _which(records, "the table has no two columns of coordinates")
    if len(numeric) > 3:
        raise _which(records, f"any of {len(numeric)} columns could be the coordinates")
    headings = [parse_heading(records.header.cell(at)) for at in numeric] if records.header else []
    if any(heading.is_other_quantity and not heading.number for heading in headings):
        raise _which(records, "the header does not say which columns are the coordinates")
    return name, tuple(numeric)


def _numbers_the_points(column: Column, known: Collection[str]) -> bool:
    if not (column.may_name_points and _are_distinct(column.cells)):
        return False
    spellings = [*column.cells, *(f"{value:.0f}" for value in column.values)]
    return not known or any(spelling in known for spelling in spellings)


def _unnamed_axes(records: Records, coordinates: tuple[int, ...]) -> str | None:
    first, second = (records.columns[at].cells for at in coordinates[:2])
    ends = ["".join(cell[0] + cell[-1] for cell in cells) for cells in (first, second)]
    if all(map(is_marked_angle, first + second)):
        return "lon-lat" if set(ends[0]) & set("EW") or set(ends[1]) & set("NS") else "lat-lon"
    if records.table.source.name.lower().endswith(".pnezd"):
        return "north-east"
    if records.header or coordinates != (1, 2, 3) or records.width != 5:
        return None
    if set(records.columns[4].cells) <= set(Status):  # our own PNEZD export
        return "north-east"
    cause = "a point file of five columns may be PNEZD, with the northing first, or PENZD"
    remedy = "Set the axes (--anchor-axes north-east or --anchor-axes east-north)."
    raise records.table.question("anchor_axes", cause, remedy, records.first_line)
