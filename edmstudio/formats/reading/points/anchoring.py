"""Bring a file of points and a network together: ids, unit, scale, heights and delays."""

import difflib
from dataclasses import replace

from edmstudio.formats.escaping import unescape_formula
from edmstudio.formats.flight import METRES_FLOWN, SCALE_LEFT
from edmstudio.formats.reading.distances.readings import in_unit
from edmstudio.formats.reading.distances.wide.column_anchors import with_columns_matched
from edmstudio.formats.reading.journal import listed, quoted
from edmstudio.formats.reading.points import geographic, grid_axes
from edmstudio.formats.reading.points.column_notes import OF_THE_COLUMNS
from edmstudio.formats.reading.points.coordinates import (
    PARTLY_KNOWN,
    PointFile,
    read_delay_file,
    read_height_file,
    read_point_file,
)
from edmstudio.formats.reading.points.delays import joined, swamped_device
from edmstudio.formats.reading.points.heights import (
    heights_of,
    note_anchors_that_differ,
    note_impossible_slopes,
    overlaid,
)
from edmstudio.formats.reading.points.planes import PROJECTED, at_site_height, in_a_plane
from edmstudio.formats.reading.points.point_columns import HELD_EXACTLY
from edmstudio.formats.reading.points.point_lengths import Reference
from edmstudio.formats.reading.points.scales import DISAGREE, check_scale, fits_only_in_metres
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.ids import composed, loose
from edmstudio.formats.reading.values.units import FINE_UNITS, UNITS, convert
from edmstudio.network.model import Delays, Network, Points
from edmstudio.pipeline.phrases import length

_NO_DELAY = "no delay is given for"
_IN_METRES = "so they were taken to be in metres"
_OF_THE_ANCHORS = (PROJECTED, DISAGREE, HELD_EXACTLY, PARTLY_KNOWN, _IN_METRES, *OF_THE_COLUMNS)


def with_anchors(network: Network, table: Table) -> Network:
    """The network with a table's points as anchors, and its distances in their unit."""
    crs = table.options.crs
    file = read_point_file(table, network.index, reference_of(crs, network.unit), is_control=True)
    network = with_columns_matched(network, table, _spelled_like(file, network).ids)
    file = _only_measured(_spelled_like(file, network), network)
    plane = in_a_plane(file, crs, None)
    if not plane.unit and fits_only_in_metres(file, network, plane.positions):
        table.note(
            f"the anchors state no unit. They fit the distances in metres but not in {network.unit}"
            f", {_IN_METRES}. If they are in neither, state their unit (--anchor-unit).",
            "anchor_unit",
        )
        table.options = replace(table.options, anchor_unit="m")
        return with_anchors(network, table)
    stated = network.unit is not None and plane.unit is not None
    # What was said of earlier anchors no longer holds.
    notes = [note for note in network.notes if not any(map(note.__contains__, _OF_THE_ANCHORS))]
    network = replace(
        in_unit(network, plane.unit),
        anchors=Points(
            tuple(file.ids), plane.positions, plane.sigmas if plane.sigmas.any() else None
        ),
        crs=plane.crs,
        shift_accuracy=plane.shift_accuracy,
        notes=tuple(notes),
    )
    advice = "Check the units that are stated" if stated else "If their units differ, state both"
    check_scale(file, network, plane.positions, f"{advice} (--unit and --anchor-unit).")
    note_anchors_that_differ(network.anchors, network.heights, table.note)
    return at_site_height(network, table.journal)


def with_heights(network: Network, table: Table) -> Network:
    """The network with a table's heights, in place of those that the same points had."""
    systems = [
        geographic.parse_crs(crs)
        for crs in (table.options.crs or table.hints.crs, network.crs)
        if crs
    ]
    system = next(filter(grid_axes.height_unit, systems), None)
    assumed = table.hints.anchor_unit or network.unit
    file = read_height_file(table, network.index, Reference(system, assumed))
    file = _only_measured(_spelled_like(file, network), network)
    unit = file.unit or assumed
    network = _with_unit_settled(network, file, unit)
    values, sigmas = (
        convert(each[:, 0], unit, network.unit) for each in (file.positions, file.sigmas)
    )
    heights = heights_of(file.ids, values, sigmas)
    network = replace(network, heights=overlaid(network.heights, heights, table.note))
    note_anchors_that_differ(network.anchors, heights, table.note)
    note_impossible_slopes(network, table.note)
    return at_site_height(network, table.journal)


def with_delays(network: Network, table: Table) -> Network:
    """The network with a table's delays, in place of those that the same devices had."""
    file = _only_measured(_spelled_like(read_delay_file(table, network.index), network), network)
    unit, values = file.unit or network.unit, file.positions[:, 0]
    network = _with_unit_settled(network, file, unit)
    if unit in METRES_FLOWN:
        unit, values = "m", values * METRES_FLOWN[unit]
    delays = Delays(tuple(file.ids), convert(values, unit, network.unit))
    if (row := swamped_device(network, delays)) is not None:
        size = length(network, delays.values[row], 4)
        cause = f"the delay of {quoted(file.ids[row])}, {size}, is longer than most of its readings"
        remedy = (
            "State the unit in the heading, as in delay (mm) or delay (ns). Give what the readings "
            "are still too long by, not the setting that the radio already has."
        )
        raise table.error(cause, remedy, file.lines[row])
    notes = tuple(note for note in network.notes if _NO_DELAY not in note)  # It is counted anew.
    every = joined([network.delays, delays], table.journal.note)
    network = replace(network, delays=every, notes=notes)
    given = set(every.ids if every else ())
    if others := [name for name in network.ids if name not in given]:
        table.note(f"{_NO_DELAY} {listed(map(quoted, others), len(others))}.")
    if table.preview.header and SCALE_LEFT in table.preview.header.cells:
        table.note("these delays were found together with a scale, which they do not correct.")
    return network


def _with_unit_settled(network: Network, file: PointFile, unit: str | None) -> Network:
    """Heights or delays are in `unit`, which a network that has none may take on."""
    table, what = file.table, f"the {file.columns.lone}s"
    if file.unit in (*FINE_UNITS, *METRES_FLOWN) and not network.unit:
        cause = f"{what} are in {file.unit}, but the distances have no unit"
        raise table.question("unit", cause, "Set the distances' unit (--unit).")
    if unit and not network.unit:
        table.note(f"the distances were taken to be in {UNITS[unit].label}, like {what} (--unit).")
        return replace(network, unit=unit)
    if unit and not file.unit and unit != "m":
        table.note(
            f"{what} state no unit, and were taken to be in {UNITS[unit].label}. For another, "
            f"head them as in {file.columns.axes[0]} (m)."
        )
    return network


def as_points(table: Table, network: Network | None) -> Points:
    """True or rough positions, in the network's unit, plane and spelling."""
    crs = table.options.crs or table.hints.crs
    reference = reference_of(crs, network.unit if network else None)
    reference = Reference(
        reference.system or reference_of(network.crs if network else None, None).system,
        table.hints.anchor_unit or reference.unit,
    )
    file = read_point_file(table, network.index if network else (), reference, is_control=False)
    file = _spelled_like(file, network) if network else file
    if not (file.unit or file.columns.is_geographic):
        file = replace(file, unit=table.hints.anchor_unit)
    moved = (name.rpartition("@")[0] for name in file.ids)  # NAME@TIME is a position of NAME.
    if network and network.index.keys().isdisjoint([*file.ids, *moved]):
        cause = (
            f"none of its points ({listed(map(quoted, file.ids), len(file.ids), 3)}) is measured"
        )
        shown = listed(map(quoted, network.ids), len(network.ids), 3)
        remedy = f"Name them as the measurements do ({shown}), in a column that is headed id."
        raise table.question("anchor_columns", cause, remedy)
    if not network:
        return Points(tuple(file.ids), in_a_plane(file, crs, None).positions)
    plane = in_a_plane(file, crs, network.crs)
    unit = plane.unit
    positions = convert(plane.positions, unit, network.unit)
    # --anchor-unit would change the anchors too.
    advice = "State this file's unit in its headings, as in x (mm)"
    advice += "." if network.unit else ", and that of the distances (--unit)."
    check_scale(file, network, positions, advice)
    return Points(tuple(file.ids), positions)


def reference_of(crs: str | None, unit: str | None) -> Reference:
    """Bare coordinates are in the unit of their grid, and else in that of the distances."""
    system = geographic.parse_crs(crs) if crs else None
    return Reference(system, grid_axes.unit_of(system) if system and system.is_projected else unit)


def _spelled_like(file: PointFile, network: Network) -> PointFile:
    if all(name in network.index for name in file.ids):
        return file
    return replace(file, ids=_as_spelled_in(network, file.ids))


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
    lone, is_fleet = file.columns.lone, file.columns.is_delay
    kind = "devices" if is_fleet else "points" if lone else "anchors"
    if not rows or not (is_fleet or file.table.options.skip_unknown_anchors):
        name = file.ids[unknown[0]]
        alike = [each for each in network.ids if loose(each).lstrip("0") == loose(name).lstrip("0")]
        alike = alike or difflib.get_close_matches(name, network.ids[:5000], 1, 0.8)
        remedy = f"Is it {quoted(alike[0])}? " if alike else ""
        remedy += "Spell it as in the measurements"
        if not alike:
            others = [quoted(each) for each in network.ids[:5000] if each not in file.ids]
            remedy += f" ({listed(others, len(others))})" if others and not rows else ""
        remedy += f", or leave out unmeasured {kind} (--skip-unknown-anchors)." if rows else "."
        subject = f"{quoted(name)} has a {lone}, but" if lone else f"anchor {quoted(name)}"
        cause = f"{subject} is in no measurement"
        cause += f", nor are {len(unknown) - 1} more" if len(unknown) > 2 else ""
        if is_fleet:
            raise file.table.error(cause, remedy, file.lines[unknown[0]])
        raise file.table.question("skip_unknown_anchors", cause, remedy, file.lines[unknown[0]])
    shown = listed((quoted(file.ids[row]) for row in unknown), len(unknown))
    file.table.note(f"{kind} that are in no measurement were left out: {shown}.")
    return file.only(rows)
