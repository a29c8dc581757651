"""Heights of points: from many readings to one each, and from several sources to one network."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edmstudio.formats.reading.journal import listed, quoted
from edmstudio.formats.reading.values.ids import IdTable
from edmstudio.formats.reading.values.units import convert
from edmstudio.network.model import Heights, Network, Points
from edmstudio.runtime.arrays import Array, Indices, Mask

Note = Callable[[str], None]

_ROUNDING = 1e-9  # Relative. What a change of unit leaves between two equal heights.
_MEDIAN_DIFFERENCE = 0.954  # Between two draws of normal noise, in standard deviations.
_FAR_OFF = 5  # Standard deviations. Noise alone goes so far less than once in a million.
_DISCREPANT = 3  # Standard deviations between two sources that are worth a note.
_FINEST_DECIMALS = 6
_TOO_STEEP = 1.5  # A rise over its distance. Noise on a plumb line stays below this.


class Means(NamedTuple):
    nodes: Indices
    values: Array
    sigmas: Array
    """0 where a point's readings agree."""
    far_off: Mask
    """For each reading."""


def robust_means(nodes: Indices, values: Array) -> Means:
    """Each point's mean height without the readings that are far off its median, and its sigma.

    A point's few readings say little about their noise, so that is pooled over all points. A gauge
    that repeats itself shows no noise, and is then taken to be good to its last digit.
    """
    points, group, counts = np.unique(nodes, return_inverse=True, return_counts=True)
    ranked, starts = values[np.lexsort((values, group))], np.cumsum(counts) - counts
    medians = (ranked[starts + (counts - 1) // 2] + ranked[starts + counts // 2]) / 2
    errors = values - medians[group]
    errors[np.abs(errors) <= _ROUNDING * np.abs(values)] = 0
    if not errors.any():
        return Means(points, medians, np.zeros(len(points)), np.zeros(len(values), dtype=bool))
    in_turn = np.argsort(group, kind="stable")
    steps = np.diff(errors[in_turn])[np.diff(group[in_turn]) == 0]
    noise = float(np.median(np.abs(steps))) / _MEDIAN_DIFFERENCE
    far_off = np.abs(errors) > _FAR_OFF * max(noise, _last_digit(values))
    is_split = np.bincount(group, ~far_off) == 0  # Two camps, and no telling which is right.
    kept = ~far_off | is_split[group]
    used = np.bincount(group, kept)
    shifts = np.bincount(group, errors * kept) / used
    squares = np.bincount(group, (errors - shifts[group]) ** 2 * kept)
    scatter = np.sqrt(squares / np.maximum(used - 1, 1))
    sigmas = np.where((scatter > 0) | (used == 1), np.maximum(scatter, noise), 0) / np.sqrt(used)
    return Means(points, medians + shifts, sigmas, far_off)


def _last_digit(values: Array) -> float:
    for decimals in range(_FINEST_DECIMALS):
        if np.allclose(values, values.round(decimals), rtol=_ROUNDING, atol=0):
            return 10.0**-decimals
    return 10.0**-_FINEST_DECIMALS


def heights_of(ids: Sequence[str], values: Array, sigmas: Array | None) -> Heights:
    return Heights(tuple(ids), values, sigmas if sigmas is not None and sigmas.any() else None)


def heights_in_unit(
    heights: Heights | None, unit: str | None, target: str | None
) -> Heights | None:
    if heights is None:
        return None
    values, sigmas = convert(heights.values, unit, target), convert(_sigmas(heights), unit, target)
    return heights_of(heights.ids, values, sigmas)


def pooled(parts: Sequence[Heights | None], note: Note | None = None) -> Heights | None:
    """The heights from several lists of distances, with one mean for each point."""
    given = [part for part in parts if part]
    if not given:
        return None
    table = IdTable()
    nodes = np.array([table.number(name) for part in given for name in part.ids])
    values = np.concatenate([part.values for part in given])
    means = robust_means(nodes, values)
    own = np.sqrt(np.bincount(nodes, np.concatenate(list(map(_sigmas, given))) ** 2))
    differing = np.unique(nodes[~np.isclose(values, means.values[nodes], _ROUNDING, 0)])
    if note and len(differing):
        shown = listed((quoted(table.ids[node]) for node in differing), len(differing))
        note(f"The files differ on the height of {shown}, so a robust mean was taken.")
    sigmas = own / np.bincount(nodes)
    sigmas[differing] = np.maximum(sigmas, means.sigmas)[differing]
    return heights_of(table.ids, means.values, sigmas)


def overlaid(earlier: Heights | None, later: Heights, note: Note) -> Heights:
    """All the later heights, and the earlier ones of other points."""
    if earlier is None:
        return later
    if shown := _discrepancies(later, earlier):
        note(f"its heights replace different ones that were read before: {shown}.")
    replaced = set(later.ids)
    rows = [row for row, name in enumerate(earlier.ids) if name not in replaced]
    return heights_of(
        [*later.ids, *(earlier.ids[row] for row in rows)],
        np.concatenate([later.values, earlier.values[rows]]),
        np.concatenate([_sigmas(later), _sigmas(earlier)[rows]]),
    )


def note_anchors_that_differ(anchors: Points | None, heights: Heights | None, note: Note) -> None:
    if heights and anchors and anchors.dim > 2:
        sigmas = None if anchors.sigmas is None else anchors.sigmas[:, 2]
        own = Heights(anchors.ids, anchors.positions[:, 2], sigmas)
        if shown := _discrepancies(own, heights):
            note(
                f"an anchor's own z counts, and differs from its height: {shown}. "
                "Check that both start from one level, and that depths are headed depth."
            )


def note_impossible_slopes(network: Network, note: Note) -> None:
    """Heights in too fine a unit put points farther above each other than they are apart."""
    assert network.heights is not None
    z = np.full(len(network.ids), np.nan)
    z[[network.index[name] for name in network.heights.ids]] = network.heights.values
    rises = np.abs(z[network.pairs[:, 0]] - z[network.pairs[:, 1]])
    steep = int((rises > _TOO_STEEP * network.distances).sum())
    if 2 * steep > (rises > 0).sum():
        note(
            f"in {steep:,} readings the heights differ by more than the distance. If they are in "
            "another unit, state both: in the heading, as in z (cm), and that of the distances "
            "(--unit)."
        )


def with_heights_renamed(network: Network, names: dict[str, str]) -> Heights | None:
    heights = network.heights
    return heights and pooled([replace(heights, ids=tuple(names[name] for name in heights.ids))])


def _sigmas(heights: Heights) -> Array:
    return np.zeros(len(heights.ids)) if heights.sigmas is None else heights.sigmas


def _discrepancies(kept: Heights, other: Heights) -> str:
    """The points on which two sources disagree, for a note; empty if there is none."""
    place = {name: row for row, name in enumerate(other.ids)}
    rows = [row for row, name in enumerate(kept.ids) if name in place]
    theirs = [place[kept.ids[row]] for row in rows]
    new, old = kept.values[rows], other.values[theirs]
    allowed = _DISCREPANT * np.hypot(_sigmas(kept)[rows], _sigmas(other)[theirs])
    found = np.flatnonzero(np.abs(new - old) > allowed + _ROUNDING * np.abs(new))
    each = (f"{quoted(kept.ids[rows[at]])} (z = {new[at]:g}, not {old[at]:g})" for at in found)
    return listed(each, len(found))
