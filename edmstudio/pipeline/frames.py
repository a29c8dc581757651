"""Frames for layouts that no anchor fixes, and room for each part beside the others."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from edmstudio.geometry.alignment import Motion, principal_axes
from edmstudio.network.graph import Graph
from edmstudio.pipeline.parts import Part
from edmstudio.runtime.arrays import Array, Indices

_SQUARISH = 1.1
_MARGIN = 0.15


def natural_frame(graph: Graph, positions: Array) -> Motion:
    """The motion into a frame that depends on the readings alone.

    The layout is centred, and its tightest box lies along the axes with the long side on x. Each
    axis points to where the readings are longer, which a rough layout and the final one agree on.
    """
    motion = principal_axes(positions)
    turned = motion(positions)
    turn = np.eye(graph.dim)
    turn[:2, :2] = _box_axes(turned[:, :2])
    turned = turned @ turn
    totals = sum(np.bincount(end, graph.lengths, graph.size) for end in (graph.first, graph.second))
    pull = (totals / np.maximum(graph.degrees, 1)) @ turned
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


def arranged(parts: list[Part], layouts: list[Array], known: Array) -> tuple[Array, Array]:
    """One layout from the parts' own, and the shift that this gave each node.

    Parts without an anchor and nodes without a reading are drawn aside. If there is no anchor at
    all, the first of them stays where it is.
    """
    layout, anchors = np.zeros_like(known), np.isfinite(known[:, 0])
    alone = ~anchors
    for part, positions in zip(parts, layouts, strict=True):
        layout[part.nodes], alone[part.nodes] = part.to_network(positions), False
    layout[anchors] = known[anchors]
    loose = [part.nodes for part in parts if not len(part.graph.anchor_nodes)]
    loose = [*loose, *np.flatnonzero(alone)[:, None]][0 if anchors.any() else 1 :]
    shifts = np.zeros_like(layout)
    if loose:
        aside = _shifts_aside(layout, loose, parts[0].scale if parts else 1.0)
        shifts[np.concatenate(loose)] = np.repeat(aside, [len(group) for group in loose], axis=0)
    return np.where(anchors[:, None], known, layout + shifts), shifts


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
