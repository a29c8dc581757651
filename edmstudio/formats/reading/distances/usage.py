"""The account of a table's columns: which were read as what, and which were not."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from edmstudio.formats.reading.distances.grids.cells import Frame
from edmstudio.formats.reading.journal import quoted
from edmstudio.formats.reading.text.records import Records
from edmstudio.formats.reading.text.tables import Table
from edmstudio.network.model import Network

TAG_NAMES = "the tag"
DISTANCE_TO = "the distance to "


def distance_to(anchor: str) -> str:
    return DISTANCE_TO + quoted(anchor)


def condensed(used: Sequence[str]) -> list[str]:
    """The account in fewer words: the columns that are headed by their anchors make one item."""
    titles = {each: each.partition(" as ")[0] for each in used}
    plain = [each for each, title in titles.items() if each == f"{title} as {DISTANCE_TO}{title}"]
    if len(plain) < 2:
        return list(used)
    joined = f"{', '.join(map(titles.__getitem__, plain))} as the distances to those anchors"
    return [joined if each == plain[0] else each for each in used if each not in plain[1:]]


def has_role(network: Network, role: str) -> bool:
    """Whether one of the columns that a network was read from had this role."""
    return any(column.endswith(f" as {role}") for column in network.used_columns)


def with_usage(network: Network, records: Records, roles: Mapping[int, str]) -> Network:
    """The network with its account. `roles` has words for each column that was read."""
    records.table.preview.uses = dict(roles)
    used = tuple(f"{records.title(at)} as {roles[at]}" for at in sorted(roles))
    return replace(network, used_columns=used, unused_columns=unused_columns(records, roles))


def unused_columns(records: Records, used: Collection[int]) -> tuple[str, ...]:
    """The other columns that have a heading or hold anything."""
    filled = {at for row in records.sample for at, cell in enumerate(row.cells) if cell}
    headings = [records.header.cell(at) if records.header else "" for at in range(records.width)]
    return tuple(
        heading or f"column {at + 1}"
        for at, heading in enumerate(headings)
        if at not in used and (heading or at in filled)
    )


def records_of(table: Table, frame: Frame) -> Records:
    rows = [row for row in table.rows if row.line >= frame.first_line]
    return Records(table, frame.header, rows, frame.first_line)


def with_grid_usage(
    network: Network, records: Records, frame: Frame, width: int, roles: Mapping[int, str]
) -> Network:
    """As `with_usage`, for a table whose distances fill `width` columns of a frame."""
    first, last = frame.first_column, frame.first_column + width
    span = f"columns {first + 1} to {last}" if width > 1 else f"column {last}"
    beside = dict(roles) | ({} if frame.label_column is None else {frame.label_column: "the names"})
    used = with_usage(network, records, beside).used_columns
    records.table.preview.uses |= dict.fromkeys(range(first, last), "")
    return replace(
        network,
        used_columns=(*used, f"{span} as the distances"),
        unused_columns=unused_columns(records, {*beside, *range(first, last)}),
    )
