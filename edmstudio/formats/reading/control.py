"""The control points that files of measurements bring along, as the network's anchors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from edmstudio.formats.reading.journal import Journal, Row, listed, quoted
from edmstudio.formats.reading.made import KnownPoint, MadeTable, number_cell
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.points import geographic, grid_axes
from edmstudio.formats.reading.points.anchoring import with_anchors
from edmstudio.formats.reading.values.units import convert
from edmstudio.network.model import Network

_OWN = "The anchors are the control that came with the measurements"
_REPLACED = "replace the control that came with the measurements"


def point_table(table: MadeTable, points: Sequence[KnownPoint], options: ReadOptions) -> MadeTable:
    """Points in the table's unit, under headings that leave nothing open."""
    system = geographic.parse_crs(options.crs) if options.crs else None
    if system and not (system.is_projected and grid_axes.directions(system) == ("east", "north")):
        cause = f"its coordinates are read as east and north, which {system.name} has not"
        raise table.error(cause, "Name a grid that counts east and north (--crs), or none.")
    dim = 3 if any(math.isfinite(point.position[2]) for point in points) else 2
    unit = f" ({table.extras.unit})" if table.extras.unit and not options.anchor_unit else ""
    header = ["id", *(axis + unit for axis in ("easting", "northing", "z")[:dim])]
    weighted = any(any(point.sigmas[:dim]) for point in points)
    header += [axis + unit for axis in ("sx", "sy", "sz")[: dim * weighted]]
    rows = [
        Row(line, [name, *map(number_cell, position[:dim] + sigmas[: dim * weighted])])
        for line, name, position, sigmas in points
    ]
    own = ReadOptions(
        crs=options.crs,
        anchor_unit=options.anchor_unit,
        skip_unknown_anchors=options.skip_unknown_anchors,
    )
    made = MadeTable(table.source, own, table.journal, header, lambda: rows, len(rows))
    made.hints = table.hints
    return made


def with_own_control(network: Network, tables: Sequence[MadeTable], journal: Journal) -> Network:
    """The network with the control of these tables, so far as its readings reach that."""
    givers = [table for table in tables if table.extras.control]
    if not givers:
        return network
    points = _joined(givers, network.unit, any(table.extras.is_horizontal for table in tables))
    measured = set(compress(network.ids, np.bincount(network.pairs.ravel())))
    if idle := [quoted(name) for name in points if name not in measured]:
        journal.note(f"Control that is in no distance was left out: {listed(idle, len(idle))}.")
    held = [point for name, point in points.items() if name in measured]
    if not held:
        return network
    first = givers[0]
    if (
        len(held) > 1
        and len({point.position[:2] for point in held}) == 1
        and not first.extras.positions
    ):
        journal.note("The logs put all anchors at one position, so none was held (--anchors).")
        return network
    first.extras.unit = network.unit if any(each.extras.unit for each in givers) else None
    for giver in givers:
        giver.preview.detected["crs"] = ""  # It is worth asking for.
    # The unit of anchors that are given apart is not that of these.
    table = point_table(first, held, ReadOptions(crs=first.options.crs))
    journal.note(f"{_OWN}: {listed((quoted(point.name) for point in held), len(held), 8)}.")
    return with_anchors(network, table)


def _joined(tables: Sequence[MadeTable], unit: str | None, flat: bool) -> dict[str, KnownPoint]:
    points: dict[str, KnownPoint] = {}
    disputed: dict[str, None] = {}
    for table in tables:
        factor = convert(1.0, table.extras.unit, unit)
        for line, name, (x, y, z), (sx, sy, sz) in table.extras.control:
            position = (factor * x, factor * y, math.nan if flat else factor * z)
            point = KnownPoint(line, name, position, (factor * sx, factor * sy, factor * sz))
            if any(map(math.isfinite, position)):
                before = points.setdefault(name, point)
                if list(map(number_cell, before.position)) != list(map(number_cell, position)):
                    disputed[name] = None
    if disputed:
        tables[0].journal.note(
            f"The files put {listed(map(quoted, disputed), len(disputed))} at different positions, "
            "so none of those was held. Give the right ones as anchors (--anchors)."
        )
    return {name: point for name, point in points.items() if name not in disputed}


def with_replacement_noted(before: Network, after: Network, name: str, journal: Journal) -> Network:
    """`after` has the anchors of a file of their own. Say so, if `before` had its own control.

    The two are never mixed, since they may be in different frames.
    """
    if not any(_OWN in note or _REPLACED in note for note in before.notes):
        return after
    given = set(after.anchors.ids if after.anchors else ())
    held = before.anchors.ids if before.anchors else ()
    freed = [quoted(each) for each in held if each not in given]
    rest = f" No longer held: {listed(freed, len(freed))}." if freed else ""
    journal.note(f"The anchors of {name} {_REPLACED}.{rest}")
    kept = (note for note in after.notes if _OWN not in note and _REPLACED not in note)
    return replace(after, notes=tuple(kept))
