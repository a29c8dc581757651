"""The sides that the user has chosen: taken from a result, and handed to the next run."""

from dataclasses import replace
from itertools import compress

import numpy as np

from edmstudio.adjust.datum import aligned
from edmstudio.checks.findings import Status
from edmstudio.checks.sides import Hints
from edmstudio.geometry.alignment import best_motion, spans_space
from edmstudio.network.control import Control, control_of
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.network.sides import Sides
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.validation import by_node, rough_by_node
from edmstudio.runtime.arrays import Array, Mask

_SAME_FRAME = 0.1
"""A map lies on its control while it misses none by this share of the control's radius."""
_SAME_WAY = 0.7
"""Two flips cross the same line or plane if the cosine between them is above this: 45°."""


def mirrors_confirmed_map(sides: Sides, frame: tuple[str, str, str]) -> bool:
    """Whether a frame by three points would turn a map over that is confirmed as it is."""
    ids = sides.layout.ids
    if not sides.whole or sides.free_axes == 3 or not set(frame) <= set(ids):
        return False
    origin, *others = sides.layout.positions[[ids.index(name) for name in frame], :2]
    return bool(np.linalg.det(np.array(others) - origin) < 0)


def hints_of(network: Network, options: Options, control: Control, start: Array | None) -> Hints:
    """All that picks sides in a run, in the network's numbering and unit."""
    dim, sides = control.values.shape[1], options.sides
    rough = rough_by_node(network, options.rough, dim) if options.rough else None
    start = start if start is not None and start.shape == control.values.shape else None
    if sides is None or (layout := decided_layout(network, sides, control)) is None:
        return Hints(rough, start)
    whole = layout if sides.whole else None
    if sides.layout.dim != dim:
        return Hints(rough, start, layout, whole=whole)
    earlier, is_new = layout.copy(), np.isnan(layout[:, 0])
    if start is not None and (both := np.isfinite(start[:, 0]) & ~is_new).sum() > dim:
        earlier[is_new] = aligned(control, start, layout, both)(start[is_new])
    kept = np.where(_named(network, sides.points)[:, None], layout, np.nan)
    if tracks := network.tracks:  # A position that is new takes the side of its point.
        moved = _carried(network, sides, control)
        assert moved is not None
        rows = np.isin(moved.ids, sorted({*tracks.points} & {*sides.points}))
        points = Points(tuple(compress(moved.ids, rows)), moved.positions[rows])
        kept[is_new] = rough_by_node(network, points, dim)[is_new]
    return Hints(rough, earlier, layout, kept, whole)


def decided_layout(network: Network, sides: Sides, control: Control) -> Array | None:
    """The user's map in the frame of a run's control; None if it says nothing about that run."""
    if (moved := _carried(network, sides, control)) is None:
        return None
    layout = by_node(network, moved, control.values.shape[1])
    layout[:, moved.dim :] = np.nan
    return layout


def _carried(network: Network, sides: Sides, control: Control) -> Points | None:
    """Control may have been given or changed since. It must then leave no doubt how the map lies
    on it, or else a side would be settled by chance."""
    points, dim = sides.layout, control.values.shape[1]
    if points.dim != dim:  # Heights leave the plan as it was; nothing else survives.
        return points if points.dim == control.free_axes == 2 else None
    layout = by_node(network, points, dim)
    placed, positions = np.isfinite(layout[:, 0]), points.positions
    known = control.known & placed[:, None]
    if not known.any():
        return None if len(control.nodes) else points
    if dim == 3 and sides.free_axes < 3 and known[:, 2].any():
        rise = [0, 0, np.median((control.values - layout)[known[:, 2], 2])]
        layout, positions = layout + rise, positions + rise
    if sides.free_axes <= control.free_axes and _lies_on(layout, control, known):
        return Points(points.ids, positions)
    axes = 2 if sides.free_axes == 2 else dim
    rows = known[:, :axes].all(axis=1)
    target = control.values[rows, :axes]
    if not (is_settled := spans_space(target)) and not (sides.whole and len(target) >= axes):
        return None
    motion = best_motion(layout[rows, :axes], target, None if is_settled else False)
    motion = motion.in_dimension(dim)
    return (
        Points(points.ids, motion(positions)) if _lies_on(motion(layout), control, known) else None
    )


def _lies_on(layout: Array, control: Control, known: Mask) -> bool:
    places = layout[known.any(axis=1)]
    radius = np.linalg.norm(places - places.mean(axis=0), axis=1).max()
    return bool(np.abs(layout - control.values)[known].max() <= _SAME_FRAME * radius + 1e-9)


def sides_of(result: Result, whole: bool = False) -> Sides:
    """The result's map, with what was confirmed for its run and has held in it."""
    network, before = result.network, result.options.sides
    control, positions = control_of(network, result.options), result.positions
    placed = np.isfinite(positions[:, 0])
    layout = Points(tuple(compress(result.ids, placed)), positions[placed])
    sides = Sides(layout, control.free_axes, whole)
    if before is None or (moved := _carried(network, before, control)) is None:
        return sides
    in_doubt = any(finding.code == "mirror" for finding in result.findings)
    sides = replace(sides, whole=whole or (before.whole and not in_doubt))
    if moved.dim != result.dim:
        return sides
    held = _named(network, before.points) & placed
    for other in result.alternatives:
        held[other.nodes[result.status[other.nodes] == Status.AMBIGUOUS]] = False
    return _confirming(sides, network, held)


def with_side_kept(result: Result, node: int) -> Sides:
    """The sides once a point is confirmed where it stands; a moving one, for all its positions."""
    network, layout = result.network, result.layout.copy()
    moves = [
        other.positions[other.nodes == node][0] - layout[node]
        for other in sorted(result.alternatives, key=lambda other: len(other.nodes))
        if node in other.nodes
    ]
    if not moves or result.status[node] != Status.AMBIGUOUS:
        cause = f"{result.ids[node]!r} has no other position to choose from"
        raise InputError(cause, "Select a point that has a hollow diamond on the map.")
    kept = np.arange(len(layout)) == node
    if (tracks := network.tracks) and result.ids[node] in tracks.ids:
        point = tracks.points[tracks.ids.index(result.ids[node])]
        track = _named(network, tuple(tracks.ids[row] for row in tracks.rows_by_point()[point]))
        away = moves[0] / np.linalg.norm(moves[0])
        for other in sorted(result.alternatives, key=lambda other: len(other.nodes)):
            arms = other.positions - result.layout[other.nodes]
            along = arms @ away
            alike = np.abs(along) > _SAME_WAY * np.linalg.norm(arms, axis=1)
            alike &= track[other.nodes] & ~kept[other.nodes]
            layout[other.nodes[alike & (along < 0)]] = other.positions[alike & (along < 0)]
            kept[other.nodes[alike]] = True
    sides = sides_of(replace(result, layout=layout))
    return _confirming(sides, network, kept | _named(network, sides.points))


def _confirming(sides: Sides, network: Network, nodes: Mask) -> Sides:
    """With just these nodes confirmed. Their moving points get the mean of those positions."""
    names, layout = tuple(compress(network.ids, nodes)), sides.layout
    places = dict(zip(layout.ids, layout.positions, strict=True))
    if tracks := network.tracks:
        chosen = set(names)
        for point, rows in tracks.rows_by_point().items():
            if own := [places[tracks.ids[row]] for row in rows if tracks.ids[row] in chosen]:
                places[point], names = np.mean(own, axis=0), (*names, point)
    positions = np.reshape(list(places.values()), (-1, layout.dim))
    return replace(sides, layout=Points(tuple(places), positions), points=names)


def _named(network: Network, names: tuple[str, ...]) -> Mask:
    chosen = np.zeros(len(network.ids), dtype=bool)
    chosen[[network.index[name] for name in names if name in network.index]] = True
    return chosen
