"""Bring a file of points and a network together: ids, unit and coordinate system."""

import difflib
import math
from dataclasses import replace

import numpy as np

from edmstudio.formats.escaping import unescape_formula
from edmstudio.formats.reading import geographic
from edmstudio.formats.reading.ids import composed, loose
from edmstudio.formats.reading.journal import listed, quoted
from edmstudio.formats.reading.points import PointFile, read_point_file
from edmstudio.formats.reading.readings import in_unit
from edmstudio.formats.reading.scales import scale_mismatch
from edmstudio.formats.reading.tables import Table
from edmstudio.formats.reading.units import UNITS, convert
from edmstudio.network.model import Network, Points
from edmstudio.runtime.arrays import Array

_METRES_IN_A_DEGREE = 111_000
_PROJECTED = "latitude and longitude were projected onto a plane"
_DISAGREE = "the scales disagree"


def with_anchors(network: Network, table: Table) -> Network:
    """The network with a table's points as anchors, and its distances in their unit."""
    file = _read(table, network, table.options.crs)
    file = _only_measured(file, network)
    positions, unit, crs = _in_a_plane(file, table.options.crs, None)
    stated = network.unit is not None and unit is not None
    network = replace(in_unit(network, unit), anchors=Points(tuple(file.ids), positions), crs=crs)
    _check_scale(file, network, positions, stated)
    # What was said of earlier anchors no longer holds.
    notes = [note for note in network.notes if _PROJECTED not in note and _DISAGREE not in note]
    return replace(network, notes=tuple(notes))


def as_points(table: Table, network: Network | None) -> Points:
    """True or rough positions, in the network's unit, plane and spelling."""
    crs = table.options.crs or table.hints.crs
    file = _read(table, network, crs)
    if network and not any(name in network.index for name in file.ids):
        cause = (
            f"none of its points ({listed(map(quoted, file.ids), len(file.ids), 3)}) is measured"
        )
        remedy = "Spell the ids as in the measurements, or choose their column (--anchor-columns)."
        raise table.question("anchor_columns", cause, remedy)
    if not network:
        return Points(tuple(file.ids), _in_a_plane(file, crs, None)[0])
    positions, unit, _ = _in_a_plane(file, crs, network.crs)
    unit = unit or table.hints.anchor_unit
    positions = convert(positions, unit, network.unit)
    _check_scale(file, network, positions, bool(unit and network.unit))
    return Points(tuple(file.ids), positions)


def _read(table: Table, network: Network | None, crs: str | None) -> PointFile:
    in_degrees = bool(crs and table.options.crs and geographic.parse_crs(crs).is_geographic)
    file = read_point_file(table, network.index if network else (), in_degrees)
    if network and not all(name in network.index for name in file.ids):
        file = replace(file, ids=_as_spelled_in(network, file.ids))
    return file


def _as_spelled_in(network: Network, ids: list[str]) -> list[str]:
    """Undo what saving a file may have done to its ids: an escape, a trimming, a ".0"."""
    spelling = {composed(name).strip(): name for name in network.ids}
    taken = set(ids)

    def spelled(name: str) -> str:
        if name not in network.index:
            for form in (name, unescape_formula(name), name.removesuffix(".0"), name + ".0"):
                found = spelling.get(composed(form).strip())
                if found is not None and found not in taken:
                    taken.add(found)
                    return found
        return name

    return list(map(spelled, ids))


def _only_measured(file: PointFile, network: Network) -> PointFile:
    rows = [row for row, name in enumerate(file.ids) if name in network.index]
    if len(rows) == len(file.ids):
        return file
    unknown = [row for row, name in enumerate(file.ids) if name not in network.index]
    if not rows or not file.table.options.skip_unknown_anchors:
        name = file.ids[unknown[0]]
        alike = [each for each in network.ids if loose(each).lstrip("0") == loose(name).lstrip("0")]
        alike = alike or difflib.get_close_matches(name, network.ids[:5000], 1, 0.8)
        remedy = f"Is it {quoted(alike[0])}? " if alike else ""
        remedy += "Spell it as in the measurements"
        remedy += ", or leave out unmeasured anchors (--skip-unknown-anchors)." if rows else "."
        cause = f"anchor {quoted(name)} is in no measurement"
        cause += f", nor are {len(unknown) - 1} more" if len(unknown) > 2 else ""
        raise file.table.question("skip_unknown_anchors", cause, remedy, file.lines[unknown[0]])
    shown = listed((quoted(file.ids[row]) for row in unknown), len(unknown))
    file.table.note(f"anchors that are in no measurement were left out: {shown}.")
    return file.only(rows)


def _in_a_plane(
    file: PointFile, crs: str | None, plane: str | None
) -> tuple[Array, str | None, str | None]:
    """Positions, their unit and their system. Degrees go onto `plane`, if one is already in use."""
    system = geographic.parse_crs(crs) if crs else None
    if not file.columns.is_geographic:
        if not system or system.is_geographic:
            return file.positions, file.unit, None
        return file.positions, file.unit or geographic.unit_of(system), crs
    _check_degrees(file)
    datum = crs if crs and system and system.is_geographic else geographic.WGS84
    if system and system.is_projected:
        plane = plane or crs
    plane = plane or geographic.local_plane(file.positions)
    unit = geographic.unit_of(geographic.parse_crs(plane))
    positions = geographic.transform(file.positions, datum, plane)
    if not np.isfinite(positions).all():
        cause = "the points lie too far apart, or outside the coordinate system, for one plane"
        raise file.table.question(
            "crs", cause, "Choose a coordinate system that holds them (--crs)."
        )
    positions[:, 2:] = convert(positions[:, 2:], file.unit or "m", unit)
    target = file.table.options.anchor_unit or unit
    stretch = geographic.stretch(file.positions, plane)
    file.table.note(
        f"{_PROJECTED}, with x east and y north ({plane})."
        + (f" That changes lengths by up to {stretch:.2%}." if stretch > 1e-4 else "")
    )
    return convert(positions, unit, target), target, plane


def _check_degrees(file: PointFile) -> None:
    outside = (np.abs(file.positions[:, :2]) > (360, 90)).any(axis=1)
    if outside.any():
        row = int(np.argmax(outside))
        longitude, latitude = file.positions[row, :2]
        cause = f"latitude {latitude:g} and longitude {longitude:g} are no place on Earth"
        remedy = "Correct the row, or set the axes (--anchor-axes)."
        raise file.table.question("anchor_axes", cause, remedy, file.lines[row])


def _check_scale(file: PointFile, network: Network, positions: Array, stated: bool) -> None:
    rows = [row for row, name in enumerate(file.ids) if name in network.index]
    nodes = np.array([network.index[file.ids[row]] for row in rows])
    ratio = scale_mismatch(network, nodes, positions[rows])
    if ratio is None:
        return
    if not file.columns.is_geographic and _may_be_degrees(positions, ratio):
        cause = (
            "the points are far too close for the distances, and look like latitude and longitude"
        )
        remedy = (
            "If so, set the axes (--anchor-axes lat-lon or lon-lat); else the unit (--anchor-unit)."
        )
        if not file.unit:
            raise file.table.question("anchor_axes", cause, remedy, file.lines[0])
    factor = float(f"{max(ratio, 1 / ratio):.3g}")
    times = f"{factor:g} times {'farther apart' if ratio > 1 else 'closer'}"
    advice = "Check the units that are stated" if stated else "If their units differ, state both"
    file.table.note(
        f"{_DISAGREE}: its points lie about {times} than the distances say"
        f"{_likely_units(ratio)}. {advice} (--unit and --anchor-unit).",
        "anchor_unit",
    )


def _may_be_degrees(positions: Array, ratio: float) -> bool:
    extent = np.ptp(positions[:, :2], axis=0).max()
    size = np.abs(positions[:, :2]).max()
    return bool(size <= 180 and extent < 0.1 * size and ratio < 10 / _METRES_IN_A_DEGREE)


def _likely_units(ratio: float) -> str:
    for name in ("mm", "cm", "ft", "in"):
        if abs(abs(math.log(ratio)) + math.log(UNITS[name].metres)) < 0.1:
            units = [UNITS[name].label, "metres"][:: 1 if ratio > 1 else -1]
            return f", as if the points were in {units[0]} and the distances in {units[1]}"
    return ""
