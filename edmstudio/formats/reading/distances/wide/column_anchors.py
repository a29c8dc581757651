"""Which anchor each column of a wide log is, where its heading is only the like of d0."""

import re
from collections.abc import Sequence
from dataclasses import replace

from edmstudio.formats.reading.distances.tags import own_id
from edmstudio.formats.reading.distances.usage import DISTANCE_TO, distance_to
from edmstudio.formats.reading.journal import listed, quoted
from edmstudio.formats.reading.points.delays import with_delays_renamed
from edmstudio.formats.reading.points.heights import with_heights_renamed
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.ids import loose
from edmstudio.network.model import Network

_OPTION = "column_anchors"
_NUMBERED = re.compile(r"\D*(\d{1,9})\D*")


def stated_anchors(table: Table, columns: Sequence[str]) -> list[str]:
    """The option's name for each of the columns; blank for one to leave out."""
    names = [name.strip() for name in (table.options.column_anchors or "").split(",")]
    given = list(filter(None, names))
    if len(names) > len(columns) or len(set(given)) < len(given) or not given:
        cause = f"{quoted(','.join(names))} is not one anchor for each of {_shown(columns)}"
        raise table.question(_OPTION, cause, "Name each column's anchor once (--column-anchors).")
    return names + [""] * (len(columns) - len(names))


def _shown(names: Sequence[str]) -> str:
    return listed(map(quoted, names), len(names), 8)


def column_ids(network: Network) -> list[str]:
    """The ids that stand for the columns of wide logs."""
    if not any(DISTANCE_TO in column for column in network.used_columns):
        return []
    roles = {column[column.rfind(DISTANCE_TO) :] for column in network.used_columns}
    return [name for name in network.ids if distance_to(name) in roles]


def with_columns_matched(network: Network, table: Table, anchors: Sequence[str]) -> Network:
    """The network, with the ids of a table of anchors in place of the headings of its columns."""
    columns = column_ids(network)
    if not columns or not set(columns).isdisjoint(anchors):
        return network
    table.preview.detected[_OPTION] = ",".join(columns)
    if table.options.column_anchors:
        stated = stated_anchors(table, columns)
        names = {column: name for column, name in zip(columns, stated, strict=True) if name}
    elif names := _by_spelling(columns, anchors) or _by_number(columns, anchors):
        pairs = (f"{quoted(column)} is {quoted(name)}" for column, name in names.items())
        table.note(
            f"the log's columns were matched to these anchors: {listed(pairs, len(names), 8)}. If "
            "that is wrong, name each column's anchor (--column-anchors)."
        )
    else:
        cause = f"it is not clear which of {_shown(anchors)} each of {_shown(columns)} is"
        example = ",".join(anchors[: len(columns)])
        example = f'"{example}"' if " " in example else example
        remedy = f"Name them in the order of the log's columns (--column-anchors {example})."
        raise table.question(_OPTION, cause, remedy)
    for name in sorted(set(names.values()) & (set(network.ids) - set(names))):
        names[name] = own_id(name, {*network.ids, *anchors})
        table.note(
            f"the tag {quoted(name)} has an anchor's id, so it is called {quoted(names[name])}."
        )
    return _renamed(network, {name: names.get(name, name) for name in network.ids})


def _by_spelling(columns: Sequence[str], anchors: Sequence[str]) -> dict[str, str]:
    def bare(name: str) -> str:
        return re.sub(r"^0x|^dw|[\W_]", "", loose(name))

    spelled = {bare(name): name for name in anchors}
    names = {column: spelled[bare(column)] for column in columns if bare(column) in spelled}
    is_whole = len(set(names.values())) == len(names) == min(len(columns), len(anchors))
    return names if is_whole else {}


def _by_number(columns: Sequence[str], anchors: Sequence[str]) -> dict[str, str]:
    """Beyond doubt only if both count from the same number: d1 may be A0 as well as A1."""
    ours, theirs = (
        {int(match[1]): name for name in names if (match := _NUMBERED.fullmatch(name))}
        for names in (columns, anchors)
    )
    if len(ours) < len(columns) or len(theirs) < len(anchors) or min(ours) != min(theirs):
        return {}
    if not (ours.keys() <= theirs.keys() or theirs.keys() <= ours.keys()):
        return {}
    return {column: theirs[number] for number, column in ours.items() if number in theirs}


def _renamed(network: Network, names: dict[str, str]) -> Network:
    roles = {distance_to(old): distance_to(new) for old, new in names.items() if old != new}

    def reworded(column: str) -> str:
        old = next((role for role in roles if column.endswith(role)), None)
        return column.removesuffix(old) + roles[old] if old else column

    return replace(
        network,
        ids=tuple(names.values()),
        heights=with_heights_renamed(network, names),
        delays=with_delays_renamed(network, names),
        used_columns=tuple(map(reworded, network.used_columns)),
    )
