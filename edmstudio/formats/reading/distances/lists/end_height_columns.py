"""Which columns of a list hold the depth or the height of each end."""

from typing import NamedTuple

from edmstudio.formats.reading.distances.lists.columns import ListColumns
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.values.headings import (
    DEPTH,
    FROM,
    HEIGHT,
    ID,
    TO,
    Heading,
    Z,
    parse_heading,
    vocabulary,
)

_VERTICAL = Z | HEIGHT | DEPTH
# A surveyor's heights of instrument and target above their marks.
_SETUP_SHORT = vocabulary("hi ht ih th hr hp rh")
_SETUP = vocabulary(
    "instrument instrumenten instr inst target tgt ziel prism prisma prismen reflector reflektor "
    "rod pole staff tripod antenna"
)
_ABOVE_A_MARK = vocabulary("height heights hgt ht h höhe altura hauteur")
_ORDINAL_PAIRS = [
    pair.split() for pair in ("1 2", "0 1", "a b", "i j", "u v", "first second", "one two")
]
_ORDINALS = frozenset(word for pair in _ORDINAL_PAIRS for word in pair)
_BESIDE = FROM | TO | ID | _ORDINALS | vocabulary("measured water pos position")
_LEVEL = vocabulary("horizontal horiz hor hz hd hdist plan horizontale horizontalstrecke")


class EndColumn(NamedTuple):
    at: int
    side: int
    """0 for the reading's start, 1 for its end."""
    is_depth: bool


def find_end_columns(records: Records, columns: ListColumns) -> list[EndColumn]:
    """At most one column for each end. A note names those that look alike and are not used."""
    if not records.header:
        return []
    headings = [
        parse_heading(cell).cut(_VERTICAL, FROM | TO | _SETUP) for cell in records.header.cells
    ]
    taken = (columns.start, columns.end, columns.sigma, columns.inches, *columns.distances)
    taken += columns.place
    free = [at for at, each in enumerate(records.columns) if at not in taken and each.cells]
    if any("azimuth" in each.words for each in headings):  # Then an elevation is an angle too.
        free = [at for at in free if headings[at].words != {"elevation"}]
    setups = [at for at in free if _is_setup(headings[at])]
    if setups:  # Beside "target height", "station height" is the instrument's.
        setups = [at for at in free if at in setups or headings[at].is_only(_ABOVE_A_MARK, _BESIDE)]
    _note_unused(
        records, setups, "An instrument's or a target's height is not its point's, so each "
        "distance is taken as it stands, from mark to mark."
    )  # fmt: skip
    ends = [headings[at].words for at in (columns.start, columns.end) if at is not None]
    beside = _BESIDE.union(*ends)
    named = [at for at in free if at not in setups and headings[at].is_only(_VERTICAL, beside)]
    if reason := named and _reason_against(headings, columns, named):
        _note_unused(records, named, reason)
        return []
    sides = _sides(headings, columns, named)
    found = [
        EndColumn(at, side, bool(headings[at].words & DEPTH))
        for at, side in sides.items()
        if list(sides.values()).count(side) == 1 and (side or columns.start is not None)
    ]
    _note_unused(
        records, [at for at in named if all(at != end.at for end in found)],
        "It is not clear which point is meant. Head one column for each end, as in From depth and "
        "To depth, or give a file of heights (--heights).",
    )  # fmt: skip
    return found


def _is_setup(heading: Heading) -> bool:
    words = heading.words
    is_short = heading.is_only(_SETUP_SHORT, _BESIDE) or words in ({"h", "i"}, {"h", "t"})
    return is_short or bool(words & _SETUP and words & _ABOVE_A_MARK)


def _reason_against(headings: list[Heading], columns: ListColumns, named: list[int]) -> str | None:
    if headings[columns.distances[0]].words & _LEVEL:
        return "The distances are headed as horizontal, and heights go with slope distances."
    labels = [_labels(headings[at]) for at in named if headings[at].words & Z]
    if any("y" in each.words and _labels(each) - {"y"} in labels for each in headings):
        return (
            "Beside x and y, a z may be a true or an estimated position. Give known ones in a file "
            "of their own (--anchors or --heights)."
        )
    return None


def _labels(heading: Heading) -> frozenset[str]:
    """What a heading says of the point that it belongs to."""
    return (heading.words - _VERTICAL) | ({heading.number} if heading.number else set())


def _sides(headings: list[Heading], columns: ListColumns, named: list[int]) -> dict[int, int]:
    """By the ends' own headings, else by from and to, else by counting, else by standing beside."""
    start, end = columns.start, columns.end
    first = frozenset() if start is None else _labels(headings[start])
    second = _labels(headings[end])
    labels = {at: _labels(headings[at]) for at in named}
    sides = {}
    for at in named:
        for signs in ((first - second, second - first), (FROM, TO)):
            fitting = [side for side in (0, 1) if labels[at] & signs[side]]
            if len(fitting) == 1:
                sides[at] = fitting[0]
                break
    if len(sides) == len(named) or len(named) != 2 or start is None:
        return sides
    in_order = (0, 1) if start <= end else (1, 0)
    for one, other in (named, named[::-1]):
        if any(a in labels[one] and b in labels[other] for a, b in _ORDINAL_PAIRS):
            return dict(zip((one, other), in_order, strict=True))
    if set(named) == {start + 1, end + 1}:
        return {start + 1: 0, end + 1: 1}
    # pandas heads the second of two columns "Depth" as "Depth.1".
    return {at: side for at, side in sides.items() if not headings[at].number}


def _note_unused(records: Records, columns: list[int], reason: str) -> None:
    if columns:
        titles = " and ".join(map(records.title, columns))
        records.table.note(f"{titles} {'were' if columns[1:] else 'was'} not used. {reason}")
