"""Put a file's points onto the plane that a network is solved in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.points import geographic, grid_axes
from edmstudio.formats.reading.points.coordinates import PointFile
from edmstudio.formats.reading.values.units import convert
from edmstudio.network.ground import WGS84, mean_height, shift_accuracy
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array

PROJECTED = "latitude and longitude were projected onto a plane"
_LOCAL = "It is true to scale on the ground, at the mean of the known heights or else at 0."
_ON_EARTH = 12_000  # Metres from sea level. A height beyond is a mistake, not a place for a plane.


class Plane(NamedTuple):
    """All lengths are in `unit`."""

    positions: Array
    sigmas: Array
    unit: str | None
    crs: str | None = None
    shift_accuracy: float | None = None


def in_a_plane(file: PointFile, crs: str | None, plane: str | None) -> Plane:
    """The points of a file in the system `crs`. Degrees go onto `plane`, if one is in use."""
    system = geographic.parse_crs(crs) if crs else None
    grid = system if system and system.is_projected else None
    if file.columns.is_geographic:
        datum = crs if crs and not grid else WGS84
        return _projected(file, datum, plane or (crs if grid else None))
    if grid is None:
        return Plane(file.positions, file.sigmas, file.unit)
    x, y = grid_axes.directions(grid)
    if (x, y) != ("east", "north"):
        file.table.note(f"x counts to the {x} and y to the {y}, as in {grid.name}.")
    return Plane(file.positions, file.sigmas, file.unit or grid_axes.unit_of(grid), crs)


def at_site_height(network: Network, journal: Journal) -> Network:
    """If the anchors are on a plane of our own making, raise that to the site's mean height.

    The note that announced the plane tells it from one that the user named, which must stay.
    """
    old, anchors, height = network.crs, network.anchors, mean_height(network)
    if not old or not anchors or height is None:
        return network
    height = convert(height, network.unit, "m")
    is_ours = any(_LOCAL in note and old in note for note in (*network.notes, *journal.notes))
    if not is_ours or abs(height) > _ON_EARTH:
        return network
    new, stretch = geographic.raised(old, height)
    positions = anchors.positions.copy()
    positions[:, :2] *= stretch
    journal.notes[:] = [note.replace(old, new) for note in journal.notes]
    notes = tuple(note.replace(old, new) for note in network.notes)
    return replace(network, anchors=replace(anchors, positions=positions), crs=new, notes=notes)


def _projected(file: PointFile, datum: str, plane: str | None) -> Plane:
    placed = ~np.isnan(file.positions[:, 0])
    if not placed.any():
        return Plane(file.positions, file.sigmas, file.unit or "m")
    _check_degrees(file)
    middle = geographic.middle(file.positions[placed])
    remark = "" if plane else f" {_LOCAL}"
    plane = plane or geographic.local_plane(*middle)[0]
    grid = geographic.parse_crs(plane)
    positions = geographic.transform(file.positions, datum, plane)
    if not np.isfinite(positions[placed, :2]).all():
        cause = "the points lie too far apart, or outside the coordinate system, for one plane"
        remedy = "Choose a coordinate system that holds them (--crs)."
        raise file.table.question("crs", cause, remedy)
    unit = grid_axes.unit_of(grid)
    if unit is None:  # such as Clarke's foot
        positions[:, :2] *= grid.axis_info[0].unit_conversion_factor
        unit = "m"
    target = file.table.options.anchor_unit or unit
    positions[:, :2] = convert(positions[:, :2], unit, target)
    positions[:, 2:] = convert(positions[:, 2:], file.unit or "m", target)
    x, y = grid_axes.directions(grid)
    file.table.note(f"{PROJECTED}, with x {x} and y {y} ({plane}).{remark}")
    accuracy = shift_accuracy(geographic.parse_crs(datum).to_2d(), grid.to_2d(), *middle)
    accuracy = None if accuracy is None else convert(accuracy, "m", target)
    return Plane(positions, convert(file.sigmas, file.unit or "m", target), target, plane, accuracy)


def _check_degrees(file: PointFile) -> None:
    outside = (np.abs(file.positions[:, :2]) > (360, 90)).any(axis=1)
    if outside.any():
        row = int(np.argmax(outside))
        longitude, latitude = file.positions[row, :2]
        cause = f"latitude {latitude:g} and longitude {longitude:g} are no place on Earth"
        remedy = "Correct the row, or set the axes (--anchor-axes)."
        raise file.table.question("anchor_axes", cause, remedy, file.lines[row])
