"""Frames for layouts that no anchor fixes, and room for each part beside the others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from edmstudio.adjust.datum import aligned
from edmstudio.adjust.frame import frame_motion
from edmstudio.checks.sides import Hints
from edmstudio.geometry.alignment import FLAT, NARROWEST, Motion, principal_axes, spans_space
from edmstudio.network.control import Control
from edmstudio.network.errors import InputError
from edmstudio.network.graph import Graph
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.parts import Part, Solved
from edmstudio.pipeline.phrases import listed
from edmstudio.runtime.arrays import Array, Indices

_SQUARISH = 1.1
_MARGIN = 0.15
_OFF_LINE = 3.0
"""A frame's third point must be this many standard deviations off the line to settle a side."""


def frame_nodes(network: Network, options: Options, parts: list[Part]) -> dict[int, Indices]:
    """The part that holds the user's frame, with the three points in its numbering."""
    if not options.frame:
        return {}
    chosen = [network.index[name] for name in options.frame]
    for number, part in enumerate(parts):
        if np.isin(chosen, part.nodes).all():
            return {number: np.array([np.argmax(part.nodes == node) for node in chosen])}
    raise _no_frame(options.frame, "no chain of readings joins them", "Choose points of one part.")


def with_frame(
    solved: Solved, network: Network, hints: Hints, nodes: Indices | None, anchored: bool
) -> Solved:
    """A part without anchors in the user's frame, or that of the hints, or else its natural one."""
    graph, positions = solved.part.graph, solved.assessment.positions
    if graph.control.in_plan:
        return solved
    if nodes is not None:
        return _in_users_frame(solved, network, hints, nodes)
    rough = None if anchored else hinted_frame(graph, positions, hints.rough)
    if frame := hinted_frame(graph, positions, hints.decided, NARROWEST):
        return replace(solved, frame=frame, oriented=bool(rough) or hints.whole is not None)
    frame = rough or hinted_frame(graph, positions, hints.earlier)
    has_no_side = (
        hints.whole is not None and solved.assessment.fixed.sum() <= graph.control.free_axes
    )
    return replace(
        solved, frame=frame or natural_frame(graph, positions), oriented=bool(rough) or has_no_side
    )


def _in_users_frame(solved: Solved, network: Network, hints: Hints, nodes: Indices) -> Solved:
    found, graph = solved.assessment, solved.part.graph
    names = [network.ids[node] for node in solved.part.nodes[nodes]]
    for name in compress(names, ~found.fixed[nodes]):
        raise _no_frame(names, f"the readings do not fix {name}", "Choose a located point.")
    frame = frame_motion(graph.control, found.positions, nodes)
    framed, across = frame(found.positions), frame.rotation[:, 1]
    variance = np.nan_to_num(found.factor * (across @ found.cofactors[nodes[2]] @ across))
    if min(framed[nodes[1], 0], framed[nodes[2], 1] - _OFF_LINE * abs(variance) ** 0.5) < 1e-6:
        line = "line" if graph.control.free_axes == graph.dim else "line in plan"
        cause = f"they lie in one {line}, as far as the readings can tell"
        raise _no_frame(names, cause, "Choose a third point well off that line.")
    oriented = graph.control.free_axes == 2
    if not oriented:
        up, oriented = _way_up(graph, framed, hints)
        frame = Motion(frame.rotation * [1.0, 1.0, up], frame.shift * [1.0, 1.0, up])
    return replace(solved, frame=frame, oriented=oriented, frame_nodes=nodes)


def _way_up(graph: Graph, framed: Array, hints: Hints) -> tuple[float, bool]:
    """In space, three points leave the sign of z open. The hints' sign, and whether it is sure."""

    def by_height(hint: Array | None) -> float:
        return 0.0 if hint is None else float(np.sign(np.nansum(framed[:, 2] * hint[:, 2])))

    rough = by_height(hints.rough)
    if motion := hinted_frame(graph, framed, hints.decided, NARROWEST):  # It may lie any way.
        return -1.0 if motion.mirrors else 1.0, bool(rough) or hints.whole is not None
    return rough or by_height(hints.earlier) or 1.0, bool(rough)


def _no_frame(names: Sequence[str], cause: str, remedy: str) -> InputError:
    return InputError(f"the points {listed(names)} cannot be a frame: {cause}", remedy)


def hinted_frame(
    graph: Graph, positions: Array, hint: Array | None, flatness: float = FLAT
) -> Motion | None:
    """The motion onto the rows of `hint` that are known, if they fix a frame."""
    if hint is None:
        return None
    hint = hint[:, : graph.control.free_axes]
    rows = np.all(np.isfinite(hint), axis=1)
    return (
        aligned(graph.control, positions, hint, rows) if spans_space(hint[rows], flatness) else None
    )


def natural_frame(graph: Graph, positions: Array) -> Motion:
    """The motion into a frame that depends on the readings alone.

    The layout is centred, and its tightest box lies along the axes with the long side on x. Each
    axis points to where the readings are longer, which a rough layout and the final one agree on.
    """
    if graph.dim == 3 and len(graph.control.nodes):  # Heights leave only the plan to choose.
        return natural_frame(graph.in_dimension(2), positions[:, :2]).in_dimension(3)
    motion = principal_axes(positions)
    turned = motion(positions)
    turn = np.eye(graph.dim)
    turn[:2, :2] = _box_axes(turned[:, :2])
    turned = turned @ turn
    pull = (graph.at_nodes(graph.lengths) / np.maximum(graph.degrees, 1)) @ turned
    width, height = np.ptp(turned[:, :2], axis=0)
    squarish = max(width, height) < _SQUARISH * min(width, height)
    turn = turn * np.where(pull < -1e-9 * graph.size, -1.0, 1.0)
    if abs(pull[1]) > abs(pull[0]) + 1e-9 * graph.size if squarish else height > width:
        turn[:, :2] = turn[:, 1::-1]
    return Motion(motion.rotation @ turn, motion.shift @ turn)


def _box_axes(points: Array) -> Array:
    """The axes, as columns, of the enclosing rectangle of least perimeter."""
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:  # The points lie on one line.
        return np.eye(2)
    corners = corners[:: 1 + len(corners) // 1000]
    along = corners - np.roll(corners, 1, axis=0)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = along[:, ::-1] * [-1.0, 1.0]
    best = np.argmin(np.ptp(corners @ along.T, axis=0) + np.ptp(corners @ across.T, axis=0))
    return np.column_stack([along[best], across[best]])


def arranged(
    parts: list[Part], layouts: list[Array], control: Control, staying: int = 0
) -> tuple[Array, Array]:
    """One layout from the parts' own, and the shift that this gave each node.

    Parts without an anchor and nodes without a reading are drawn aside. If there is no anchor at
    all, the part numbered `staying` stays where it is.
    """
    layout, alone = np.nan_to_num(control.values), ~control.complete
    for part, positions in zip(parts, layouts, strict=True):
        layout[part.nodes], alone[part.nodes] = part.to_network(positions), False
    loose = [part.nodes for part in parts if not part.graph.control.in_plan]
    loose += list(np.flatnonzero(alone)[:, None])
    if not (control.complete.any() or any(part.graph.control.in_plan for part in parts)):
        del loose[staying : staying + 1]
    shifts = np.zeros_like(layout)
    if loose:
        aside = _shifts_aside(layout, loose, parts[0].scale if parts else 1.0)
        if control.known[:, 2:].any():
            aside[[control.known[group, 2].any() for group in loose], 2] = 0.0
        shifts[np.concatenate(loose)] = np.repeat(aside, [len(group) for group in loose], axis=0)
    return layout + shifts, shifts


def _shifts_aside(layout: Array, loose: list[Indices], spacing: float) -> Array:
    """A shift for each loose group of nodes, into rows to the right of all other nodes."""
    shifts = np.zeros((len(loose), layout.shape[1]))
    members, counts = np.concatenate(loose), np.array([len(group) for group in loose])
    lows = np.minimum.reduceat(layout[members], np.cumsum(counts) - counts)
    highs = np.maximum.reduceat(layout[members], np.cumsum(counts) - counts)
    placed = np.delete(layout, members, axis=0)
    low, high = placed.min(axis=0), placed.max(axis=0)
    sizes = (highs - lows)[:, :2]
    cells = sizes + np.maximum(_MARGIN * sizes.max(axis=1, keepdims=True), spacing / 2)
    width = max(cells[:, 0].max(), np.sqrt(cells.prod(axis=1).sum()))
    left = high[0] + max(_MARGIN * (high - low).max(), spacing / 2)
    x, top, row_height = 0.0, high[1], 0.0
    for group, (cell_width, cell_height) in enumerate(cells.tolist()):
        if x + cell_width > width:
            x, top, row_height = 0.0, top - row_height, 0.0
        shifts[group, :2] = left + x - lows[group, 0], top - highs[group, 1]
        x, row_height = x + cell_width, max(row_height, cell_height)
    shifts[:, 2:] = (low + high - lows - highs)[:, 2:] / 2
    return shifts
