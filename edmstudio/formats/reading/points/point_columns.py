"""Which columns of a table of points hold the name and the coordinates."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from edmstudio.checks.findings import Status
from edmstudio.formats.reading.distances.lists.columns import names_a_distance, names_both_ends
from edmstudio.formats.reading.journal import Question, Row
from edmstudio.formats.reading.points import grid_axes
from edmstudio.formats.reading.points.geographic import is_marked_angle
from edmstudio.formats.reading.points.sigma_columns import find_sigma_columns, names_sigma
from edmstudio.formats.reading.text.records import Column, Records
from edmstudio.formats.reading.values.headings import (
    DEPTH,
    FROM,
    HEIGHT,
    ID,
    Heading,
    Z,
    parse_heading,
    vocabulary,
)
from edmstudio.formats.reading.values.numbers import is_text

if TYPE_CHECKING:
    from pyproj import CRS

HELD_EXACTLY = "these are exported coordinates, which are held exactly"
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
_LETTERS = vocabulary("x posx xpos xcoord coordx px"), vocabulary("y posy ypos ycoord coordy py")
# Each way of naming the eastward and the northward axis, the surest first.
_AXES = (
    (
        vocabulary("easting eastings east rechtswert rechts ost ostwert este est 东坐标"),
        vocabulary("northing northings north hochwert hoch nord nordwert norte 北坐标"),
    ),
    _LETTERS,
    (vocabulary("e"), vocabulary("n")),
    (_LONGITUDE, vocabulary("latitude lat latitud breite breitengrad широта 纬度 緯度")),
)
_BESIDE_AN_AXIS = _QUALIFIERS.union(*(east | north for east, north in _AXES))
_BESIDE_A_HEIGHT = _BESIDE_AN_AXIS | vocabulary("measured mean water")


@dataclass(frozen=True)
class PointColumns:
    name: int | None
    """None where the points are known by their order."""
    coordinates: tuple[int, ...]
    """East, north and perhaps up; or up alone; or a delay."""
    is_geographic: bool = False
    is_depth: bool = False
    """Whether the last coordinate counts downward."""
    sigmas: tuple[int | None, ...] = ()
    """For each coordinate, if any has one."""
    is_export: bool = False
    """Whether we wrote the table: with x and y as a network has them, and z in their unit."""
    is_delay: bool = False

    @property
    def lone(self) -> str | None:
        """What a table of one value for each point holds. None for one of positions."""
        return "delay" if self.is_delay else "height" if len(self.coordinates) == 1 else None

    @property
    def axes(self) -> tuple[str, ...]:
        if self.lone:
            return ("delay",) if self.is_delay else ("z",)
        return ("x", "y", "z")[: len(self.coordinates)]

    @property
    def has_height(self) -> bool:
        return "z" in self.axes


def heights_named(headings: list[Heading]) -> list[int]:
    """The columns headed as a z, then as a height, then as a depth."""
    return [
        at
        for words in (Z, HEIGHT, DEPTH)
        for at, heading in enumerate(headings)
        if heading.is_only(words, _BESIDE_A_HEIGHT)
    ]


def _axes_named(headings: list[Heading]) -> PointColumns | None:
    def columns(words: frozenset[str]) -> list[int]:
        return [at for at, each in enumerate(headings) if each.is_only(words, _BESIDE_AN_AXIS)]

    heights = heights_named(headings)
    for east, north in _AXES:
        plane = (*columns(east)[:1], *columns(north)[:1])
        if len(set(plane)) == 2:
            return PointColumns(None, (*plane, *heights[:1]), east is _LONGITUDE)
    return None


def names_coordinates(row: Row) -> bool:
    cells = [cell for cell in row.cells[:100] if not is_marked_angle(cell)]
    return bool(_axes_named(list(map(parse_heading, cells))))


def find_point_columns(
    records: Records, known: Collection[str], system: "CRS | None"
) -> PointColumns:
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
        columns = replace(named, name=name_column(records, headings, named.coordinates, known))
    else:
        columns = PointColumns(*_by_content(records, known))
        axes = axes or _unnamed_axes(records, columns.coordinates)
    plane, height = columns.coordinates[:2], columns.coordinates[2:]
    is_geographic = columns.is_geographic
    if system and not (axes or is_geographic or _is_export(records)):
        axes = _axes_on_grid(records, [headings[at] for at in plane if headings], system)
    if axes:
        is_geographic, is_north_first = _ORDERS[axes]
        plane = tuple(sorted(plane, reverse=is_north_first))
    if height and not records.columns[height[0]].values:
        is_worded = any(map(is_text, records.columns[height[0]].cells))
        if is_worded:
            table.note(f"{records.title(height[0])} was not used, since it holds no numbers.")
        height = () if table.is_short or is_worded else height
    found = is_geographic, plane[0] > plane[1]
    table.preview.detected["anchor_axes"] = next(key for key in _ORDERS if _ORDERS[key] == found)
    is_x_meridional = system and grid_axes.directions(system)[0] in grid_axes.MERIDIONAL
    if is_x_meridional and not (is_geographic or _is_export(records)):
        plane = plane[::-1]
    return PointColumns(columns.name, plane + height, is_geographic)


def _axes_on_grid(records: Records, headings: list[Heading], system: "CRS") -> str | None:
    """Ask for the axes if the system has its own idea of x, and the headings do not settle it."""
    words = frozenset().union(*(heading.words for heading in headings))
    if any(words & east and words & north for east, north in _AXES if east is not _LETTERS[0]):
        return None
    if not grid_axes.leaves_order_open(system, all(words & letter for letter in _LETTERS)):
        return None
    hinted = records.table.hints.anchor_axes
    if hinted and not _ORDERS[hinted][0]:
        return hinted
    cause = (
        f"in {system.name}, X or the first coordinate is the north-south one, but many programs "
        "write the east-west one there"
    )
    remedy = (
        "Say how the columns stand, from left to right (--anchor-axes north-east or --anchor-axes "
        "east-north), or head them Northing and Easting."
    )
    line = records.header.line if records.header else records.first_line
    raise records.table.question("anchor_axes", cause, remedy, line)


def _has_statuses(records: Records) -> bool:
    """Whether a column holds our statuses: under its heading, or as the last of a PNEZD file."""
    cells = records.header.cells if records.header else [""] * 4 + ["status"]
    if "status" not in cells or len(cells) != records.width:
        return False
    statuses = set(records.columns[cells.index("status")].cells)
    return bool(statuses) and statuses <= set(Status)


def _is_export(records: Records) -> bool:
    """Whether the table is one of our exports, perhaps with its status column deleted."""
    cells = records.header.cells if records.header else []
    return _has_statuses(records) or {"x", "y", "sx", "sy", "part"} <= set(cells)


def with_meanings(
    records: Records, columns: PointColumns, system: "CRS | None", is_control: bool
) -> PointColumns:
    """The columns with their sigmas, if they are of control, and with the sense of their height."""
    columns = replace(columns, is_export=_is_export(records))
    if columns.has_height:
        columns = replace(columns, is_depth=_is_depth(records, columns, system))
    if not is_control or columns.sigmas:
        return columns
    if not _has_statuses(records):
        sigmas = find_sigma_columns(records, columns.coordinates, columns.name)
        return replace(columns, sigmas=sigmas)
    if records.header and "sx" in records.header.cells:
        flag = "--height-sigma" if columns.lone else "--anchor-sigma"
        records.table.note(
            f"{HELD_EXACTLY}. To weight them, give one sigma for all ({flag}), or delete the "
            "status column, so that their own sx, sy and sz are used."
        )
    return columns


def _is_depth(records: Records, columns: PointColumns, system: "CRS | None") -> bool:
    headings = [parse_heading(cell) for cell in records.header.cells] if records.header else []
    at = columns.coordinates[-1]
    words = headings[at].words if headings else frozenset()
    for other in heights_named(headings):
        if other != at and headings[other].words & DEPTH and records.columns[other].values:
            records.table.note(f"z is from {records.title(at)}, not from {records.title(other)}.")
    if words & (DEPTH | HEIGHT) or columns.is_export or not grid_axes.counts_depths(system):
        return bool(words & DEPTH)
    records.table.note(
        f"{records.title(at)} was read as depths, as its coordinate system has them."
    )
    return True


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


def name_column(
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
        and not (column.is_numeric and names_sigma(headings[at]))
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
