"""Places for points that have none on the map: before any layout, or in a part set aside."""

from dataclasses import dataclass

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices

_MOST_TITLED_PARTS = 8


@dataclass(frozen=True, eq=False)
class Aside:
    """A box around points whose place on the map means nothing."""

    title: str
    nodes: Indices


def ring(size: int, radius: float) -> Array:
    """Points on a circle, clockwise from the top."""
    angles = np.linspace(0, 2 * np.pi, size, endpoint=False)
    return radius * np.column_stack([np.sin(angles), np.cos(angles)])


def set_aside(result: Result, layout: Array) -> tuple[Array, list[Aside]]:
    """Each node's shift, and the boxes, that put the parts with no place beside the map.

    Those are the parts of which nothing is located and, without anchors, all but the one that
    holds the frame, or else the largest.
    """
    parts = np.maximum(result.parts - 1, 0)
    count = int(parts.max(initial=0)) + 1
    sizes = np.bincount(parts, minlength=count)
    anchors = np.bincount(parts, result.status == Status.ANCHOR, count)
    unlocated = np.bincount(parts, result.status == Status.UNLOCATED, count)
    lost = (unlocated > 0) & (unlocated + anchors == sizes) & (anchors < 2)
    network, frame = result.network, result.options.frame
    main = parts[network.index[frame[0]]] if frame and frame[0] in network.index else 0
    is_free = not (anchors.any() or network.has_plan_control)
    moved = (lost | ((np.arange(count) != main) & is_free)) & (sizes > 0)
    shifts = np.zeros((count, layout.shape[1]))
    if not moved.any():
        return shifts[parts], []

    lows, highs = np.full(shifts.shape, np.inf), np.full(shifts.shape, -np.inf)
    for axis in range(layout.shape[1]):
        np.fmin.at(lows[:, axis], parts, layout[:, axis])
        np.fmax.at(highs[:, axis], parts, layout[:, axis])
    placed = np.isfinite(lows[:, 0])
    if not placed.any():
        return shifts[parts], []
    moved &= placed
    staying = placed & ~moved
    beside = staying if staying.any() else np.arange(count) == np.argmax(placed)
    low, high = lows[beside].min(axis=0), highs[beside].max(axis=0)
    spans = (highs - lows)[moved]
    extent = max(float(np.max(high - low)), float(spans.max(initial=0))) or 1.0
    titled = len(spans) <= _MOST_TITLED_PARTS
    gap = extent * (0.22 if titled else 0.5 / np.sqrt(len(spans)))
    # Many parts fill a block, not a strip as high as the map.
    height = max(
        1.1 * extent, 0.0 if titled else np.sqrt(np.prod(spans[:, :2] + gap, axis=1).sum())
    )

    left, top, column_width = high[0] + 0.2 * height, high[1], 0.0
    for part, span in zip(np.flatnonzero(moved), spans, strict=True):
        if beside[part]:
            continue
        if top < high[1] and top - span[1] < high[1] - height:
            left, top, column_width = left + column_width + 1.5 * gap, high[1], 0.0
        shifts[part] = np.array([left, top - span[1], *low[2:]]) - lows[part]
        top, column_width = top - span[1] - gap, max(column_width, span[0])

    if not titled:
        title = "not located" if lost[moved].all() else "each in its own frame"
        return shifts[parts], [
            Aside(f"{len(spans):,} parts, {title}", np.flatnonzero(moved[parts]))
        ]
    titles = {
        part: "Not located" if lost[part] else f"Part {part + 1}, own frame"
        for part in np.flatnonzero(moved)
    }
    return shifts[parts], [Aside(titles[part], np.flatnonzero(parts == part)) for part in titles]
