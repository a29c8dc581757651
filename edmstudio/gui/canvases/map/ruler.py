"""The ruler between two selected points: its line, their relative ellipse, and its card."""

import textwrap

import numpy as np
from PySide6.QtCore import QRectF

from edmstudio.formats.writing.distances import between_lines
from edmstudio.gui.canvases.map import furniture
from edmstudio.gui.canvases.map.ellipses import draw_relative_ellipse, principal_axes
from edmstudio.gui.canvases.map.look import tint
from edmstudio.gui.canvases.map.scene import Scene
from edmstudio.gui.canvases.map.sheet import Sheet
from edmstudio.pipeline.phrases import quantity
from edmstudio.pipeline.ruler import Between
from edmstudio.runtime.arrays import Array, Indices

_LETTERS_IN_A_LINE = 42
_MOST_WEIGHED = 2000
_MARGIN = 8.0
_CLEARANCE = 24.0
"""Pixels. A point that lies this near the card would lose its name to it."""


def ruler_card(scene: Scene, ends: Indices, found: Between | None) -> tuple[list[str], list[str]]:
    """The card's lines, and those of its caveat. `found` is None while it is being worked out."""
    result, network = scene.result, scene.network
    assert result is not None
    lines = [" – ".join(network.ids[node] for node in ends)]
    if found is None:
        return [*lines, "Working out the distance…"], []
    lines += between_lines(result, found)
    if np.trace(found.covariance) > 0 and np.isfinite(result.ellipse_scale):
        sizes = result.ellipse_scale * np.linalg.norm(principal_axes(found.covariance), axis=0)
        sizes[sizes < 1e-6 * sizes.max()] = 0.0  # Rounding, along an axis that is held.
        axes = ", ".join(quantity(size, None, 2) for size in sizes[::-1])
        lines.append(f"95% semi-axes {axes} {network.unit or ''}".rstrip())
    caveat = ("Out of date: the network has changed. " if scene.stale else "") + found.caveat
    return lines, textwrap.wrap(caveat, _LETTERS_IN_A_LINE)


def draw_ruler(sheet: Sheet, ends: Indices, found: Between | None) -> None:
    if found is not None and np.isnan(found.distance):
        return
    line = sheet.frame.between(ends[:1], ends[1:])
    sheet.ink.lines(line.segments, tint(sheet.theme.selection, 0.9), 1.6)
    if found is not None:
        draw_relative_ellipse(sheet, ends, found.covariance)


def place_card(sheet: Sheet, lines: list[str], ends: Indices, bottom: float) -> QRectF:
    """At the rim, where it hides the fewest points, and if possible none of the ruler."""
    frame, size = sheet.frame, furniture.card_size(sheet, lines)
    top, low = furniture.ROW + 2 * _MARGIN, bottom - size.height() - furniture.ROW - _MARGIN
    left, right = 6.0, frame.width - size.width() - _MARGIN
    under_compass = furniture.compass_box(sheet).bottom() if sheet.scene.dim == 3 else _MARGIN
    middle = (top + low) / 2
    places = [(left, top), (right, under_compass), (right, low), (left, low), (right, middle)]
    places += [(left, middle), (right / 2, low)]
    boxes = [QRectF(x, max(y, _MARGIN), size.width(), size.height()) for x, y in places]
    ruler = np.linspace(frame.pixels[:, ends[0]], frame.pixels[:, ends[1]], 9).T

    points = frame.pixels[:, frame.visible[:: len(frame.visible) // _MOST_WEIGHED + 1]]
    costs = (ruler, _CLEARANCE), (points, _MARGIN), (points, _CLEARANCE)
    return min(boxes, key=lambda box: [_count_near(box, *cost) for cost in costs])


def _count_near(box: QRectF, pixels: Array, reach: float) -> int:
    across = np.abs(pixels[0] - box.center().x()) < box.width() / 2 + reach
    return int(np.sum(across & (np.abs(pixels[1] - box.center().y()) < box.height() / 2 + reach)))
