"""Text that must fit its room in a figure. Sizes are in points."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from edmstudio.formats.writing.canvas import printable
from edmstudio.runtime.arrays import Array, Mask

NAME_SIZE = 7.5
LEADING = 1.2
_MARK_REACH = 2.9
_GAP = 3.0
_LARGE_ELLIPSE = 16.0
"""A name outside a larger one would be too far from its point."""
_SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


def text_width(text: str, size: float, bold: bool = False) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def shortened(text: str, room: float, size: float, bold: bool = False) -> str:
    """One line, which loses its middle if it is too long."""
    line = text = printable(text)
    kept = len(text) // 2
    while kept and (width := text_width(line, size, bold)) > room:
        kept = min(kept - 1, int(kept * room / width))
        line = f"{text[:kept]}…{text[len(text) - kept :]}"
    return line


def wrapped(text: str, room: float, size: float) -> list[str]:
    lines: list[str] = []
    for word in printable(text).split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(shortened(word, room, size))
    return lines


def write_names(axes: Axes, names: Sequence[str], places: Array, reaches: Array) -> Mask:
    """Each name on the first free side of its place, and outside a small ellipse that `reaches`
    so far. There may be more places than names. Returns which names found room.

    The axes must have their final scale.
    """
    points = 72 / axes.figure.dpi
    centres = axes.transData.transform(places) * points
    taken = np.hstack([centres - _MARK_REACH, centres + _MARK_REACH])
    edge, written = np.multiply(axes.bbox.extents, points), np.zeros(len(names), bool)
    radii = reaches * (edge[2] - edge[0]) / np.ptp(axes.get_xlim())
    gaps = np.where(radii < _LARGE_ELLIPSE, np.maximum(_GAP, 0.7 * radii), _GAP)
    for number, (name, place, centre) in enumerate(zip(names, places, centres, strict=False)):
        lines = name.split("\n")
        width = max(text_width(line, NAME_SIZE) for line in lines)
        half = np.array([width, NAME_SIZE * LEADING * len(lines)]) / 2
        for side in _SIDES:
            shift = side * (half + gaps[number] * (1 if all(side) else 1.6))
            low, high = centre + shift - half, centre + shift + half
            is_covered = ((taken[:, :2] < high) & (taken[:, 2:] > low)).all(axis=1).any()
            if not is_covered and (low >= edge[:2]).all() and (high <= edge[2:]).all():
                taken = np.vstack([taken, [*low, *high]])
                _write(axes, name, place, shift, side[0])
                written[number] = True
                break
    return written


def _write(axes: Axes, name: str, place: Array, shift: Array, across: int) -> None:
    axes.annotate(
        name,
        tuple(place),
        tuple(shift),
        textcoords="offset points",
        size=NAME_SIZE,
        ha="center",
        va="center",
        multialignment=("right", "center", "left")[across + 1],
        bbox={"boxstyle": "square,pad=0.05", "color": "white", "alpha": 0.65, "linewidth": 0},
        in_layout=False,
        zorder=3.5,
    )
