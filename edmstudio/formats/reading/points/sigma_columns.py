"""Which columns of a table of points hold the standard deviations of its coordinates."""

import re
from collections.abc import Sequence

from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.headings import (
    DEPTH,
    HEIGHT,
    SIGMA,
    VARIANCE,
    Heading,
    Z,
    parse_heading,
    vocabulary,
)

# These may be a bound or a 95% radius, so a note says how they were taken.
_LOOSE = vocabulary("accuracy acc precision prec uncertainty unc genauigkeit incertitude ±")
_SIGMA = SIGMA | _LOOSE | vocabulary("s rms rmse")
_BESIDE = vocabulary("pos position coord coordinate coordinates error gps gnss xyz d type")
_SCOPES = {
    "x": vocabulary("x"),
    "y": vocabulary("y"),
    "east": vocabulary("e east easting rechts rechtswert ost lon long longitude"),
    "north": vocabulary("n north northing hoch hochwert nord lat latitude"),
    "plan": vocabulary("horizontal horiz hor hz lateral plan lage xy en"),
    "up": (Z | HEIGHT | DEPTH | vocabulary("u v vert vertical")) - {"h"},
    "h": vocabulary("h"),  # horizontal, or height
}
_ANY_SCOPE = frozenset().union(*_SCOPES.values())
_ALONE_NO_SIGMA = ({"s"}, {"dev"}, {"var"})  # a southing, a device, a variable
_IN_DEGREES = re.compile(r"deg|°|arc", re.IGNORECASE)


def _words(heading: Heading) -> Heading:
    return heading if heading.words <= SIGMA else heading.cut(_SIGMA, _ANY_SCOPE)


def names_sigma(heading: Heading) -> bool:
    words = _words(heading).words
    return bool(words & (_SIGMA | VARIANCE)) and words not in _ALONE_NO_SIGMA


def find_sigma_columns(
    records: Records, coordinates: Sequence[int], name: int | None
) -> tuple[int | None, ...]:
    """The sigma's column for each of east, north and up, or for a height alone; () if none has one.

    A column for one axis goes before one for the plan, and that before one for all axes.
    """
    cells = records.header.cells if records.header else []
    headings = list(map(parse_heading, cells))
    named = [
        at
        for at, heading in enumerate(headings)
        if at not in (name, *coordinates) and names_sigma(heading)
    ]
    if not named:
        return ()
    found: dict[str, int] = {}
    for at in named:
        column, scope = records.columns[at], _scope(_words(headings[at]))
        if scope and (column.is_numeric or not column.cells) and not _IN_DEGREES.search(cells[at]):
            found.setdefault(scope, at)
        elif column.cells:
            records.table.note(
                f"{records.title(at)} was not used. A standard deviation is a length, in a column "
                "headed sigma, sx, sy or sz."
            )
    if "north" in found and "all" in found and headings[found["all"]].words == {"se"}:
        found["east"] = found.pop("all")  # not a standard error
    if "h" in found:
        scope = _meaning_of_h(records, found, coordinates)
        found.setdefault(scope, found["h"])
    wanted = [_plan_scopes(headings[at], axis) for axis, at in enumerate(coordinates[:2])]
    wanted = [*wanted, ("up",)][: len(coordinates)] if len(coordinates) > 1 else [("up",)]
    columns = tuple(
        next((found[scope] for scope in (*scopes, "all") if scope in found), None)
        for scopes in wanted
    )
    if not any(at is not None for at in columns):
        return ()
    _note_doubts(records, headings, coordinates, columns)
    return columns


def _scope(heading: Heading) -> str | None:
    """The axes that a sigma's heading speaks of. None if it is no plain standard deviation."""
    if heading.words == {"d", "sigma"} and heading.number == "2":
        return "plan"
    scopes = [scope for scope, words in _SCOPES.items() if heading.words & words]
    is_plain = heading.is_only(_SIGMA, _ANY_SCOPE | _BESIDE) and heading.number in ("", "1", "3")
    return (scopes or ["all"])[0] if is_plain and len(scopes) < 2 else None


def _plan_scopes(heading: Heading, axis: int) -> tuple[str, ...]:
    """A sigma follows the column that it is named after, wherever the axes have put that."""
    pairs = (("x", "y"), ("east", "north"))
    scopes = [
        next((scope for scope in pair if heading.words & _SCOPES[scope]), pair[axis])
        for pair in pairs
    ]
    return (*scopes, "plan")


def _meaning_of_h(records: Records, found: dict[str, int], coordinates: Sequence[int]) -> str:
    if found.keys() & {"x", "y", "east", "north", "plan"}:
        return "up"
    if "up" in found or len(coordinates) == 2:
        return "plan"
    assert records.header is not None
    if len(coordinates) == 1 or "h" in parse_heading(records.header.cell(coordinates[-1])).words:
        return "up"
    records.table.note(
        f"{records.title(found['h'])} was taken for the horizontal sigma. If it is the height's, "
        "head it sz."
    )
    return "plan"


def _note_doubts(
    records: Records,
    headings: list[Heading],
    coordinates: Sequence[int],
    columns: Sequence[int | None],
) -> None:
    used = dict.fromkeys(at for at in columns if at is not None)
    if loose := [records.title(at) for at in used if _words(headings[at]).words & _LOOSE]:
        records.table.note(f"one standard deviation was taken to be meant by {', '.join(loose)}.")
    if exact := [at for at, sigma in zip(coordinates, columns, strict=True) if sigma is None]:
        titles = " and ".join(map(records.title, exact))
        records.table.note(f"no column gives a sigma for {titles}, which is held exactly.")
