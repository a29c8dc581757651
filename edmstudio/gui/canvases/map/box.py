"""The box around a turned 3-D map: a floor, two back walls, and three numbered axes."""

from itertools import product

import numpy as np
from PySide6.QtCore import QRectF

from edmstudio.gui.canvases.map.look import tint
from edmstudio.gui.canvases.map.numbers import decimals_for, fixed, multiples, round_below
from edmstudio.gui.canvases.map.scene import Scene
from edmstudio.gui.canvases.map.sheet import Sheet
from edmstudio.runtime.arrays import Array

_WIDEST_SQUARE, _WIDEST_LEVEL = 140.0, 80.0
"""Pixels. The next round step down is at least 0.4 times as wide."""
_MOST_LINES = 100
_END_ON = 0.12
"""An axis that is foreshortened to less than this has no room for numbers."""
_LARGEST_FILL = 1e5
"""Pixels. Qt misdraws a polygon that reaches much farther."""
_TICK, _TEXT_HEIGHT = 4.0, 14.0
_LEFT, _DOWN = np.array([-1.0, 0.0]), np.array([0.0, 1.0])


def box_corners(scene: Scene) -> Array:
    return np.array(list(product(*zip(*scene.box, strict=True))))


def _values(sheet: Sheet, axis: int) -> tuple[Array, float]:
    """The round coordinates at which this axis is ruled, and their step."""
    (low, high), frame = sheet.scene.box, sheet.frame
    if axis < 2:
        step = _WIDEST_SQUARE / frame.scale
    else:
        step = _WIDEST_LEVEL / (frame.scale * max(abs(frame.axes[1, 2]), _END_ON))
    span = (high[2] - low[2] if axis == 2 else (high - low)[:2].max()) / 2
    step = round_below(np.clip(step, span / _MOST_LINES, span))
    return multiples(step, low[axis] - 1e-6 * step, high[axis] + 1e-6 * step), step


def _rulings(scene: Scene, axis: int, values: Array, along: int, on: Array) -> tuple[Array, Array]:
    """The two ends of a line at each value of `axis`, across the face through the corner `on`."""
    starts, stops = np.tile(on, (2, len(values), 1))
    starts[:, axis] = stops[:, axis] = values
    starts[:, along], stops[:, along] = (corner[along] for corner in scene.box)
    return starts, stops


def draw_box(sheet: Sheet) -> None:
    frame, scene, muted = sheet.frame, sheet.scene, sheet.theme.muted
    low, far = scene.box[0], _far_corner(sheet)
    floor = frame.to_pixels(box_corners(scene)[[0, 2, 6, 4]])
    if np.abs(floor).max() < _LARGEST_FILL:
        sheet.ink.wash(floor, tint(muted, 0.06))
    for axis, along, on, opacity in (
        (0, 1, low, 0.2),
        (1, 0, low, 0.2),
        (2, 0, far, 0.14),
        (2, 1, far, 0.14),
    ):
        ends = _rulings(scene, axis, _values(sheet, axis)[0], along, on)
        sheet.ink.lines(frame.clip(*map(frame.to_pixels, ends)).segments, tint(muted, opacity))
    sheet.ink.lines(frame.clip(floor, np.roll(floor, 1, axis=1)).segments, tint(muted, 0.5))
    uprights = box_corners(scene).reshape(4, 2, 3)
    uprights = uprights[(uprights[:, 0, :2] == far[:2]).any(axis=1)]
    walls = frame.clip(frame.to_pixels(uprights[:, 0]), frame.to_pixels(uprights[:, 1]))
    sheet.ink.lines(walls.segments, tint(muted, 0.2))
    post = frame.to_pixels(_post(sheet))
    sheet.ink.lines(frame.clip(post[:, :1], post[:, 1:]).segments, tint(muted, 0.5))


def _far_corner(sheet: Sheet) -> Array:
    return np.where(sheet.frame.towards_viewer > 0, *sheet.scene.box)


def _post(sheet: Sheet) -> Array:
    """The two ends of the z axis: the box's leftmost upright edge."""
    edges = box_corners(sheet.scene).reshape(4, 2, 3)
    return edges[np.argmin(edges[:, 0] @ sheet.frame.axes[0])]


def number_box(sheet: Sheet, top: float, bottom: float) -> None:
    """Write the axes' numbers and names, between the pixel rows `top` and `bottom`."""
    frame, room = sheet.frame, QRectF(0, top, sheet.frame.width, bottom - top)
    far = _far_corner(sheet)
    for axis in (2, 0, 1):
        if np.hypot(*frame.axes[:, axis]) < _END_ON:
            continue
        values, step = _values(sheet, axis)
        words = [fixed(value, decimals_for(step)) for value in values]
        if axis == 2:
            edge, outward = _post(sheet), _LEFT
        else:
            edge, outward = _front_edge(sheet, axis)
        places = np.tile(edge[0], (len(values), 1))
        places[:, axis] = values
        pixels, ends = frame.to_pixels(places).T, frame.to_pixels(edge).T
        if all(room.contains(*end) for end in ends):
            _number_edge(sheet, room, axis, words, pixels, ends, outward)
            continue
        # The edge and its name may be out of sight, so each number says what it is.
        words = [f"{'xyz'[axis]} {text}" for text in words]
        for along, on in [(1 - axis, edge[0])] if axis < 2 else [(0, far), (1, far)]:
            if _number_in_sight(sheet, room, words, _rulings(sheet.scene, axis, values, along, on)):
                break


def _front_edge(sheet: Sheet, axis: int) -> tuple[Array, Array]:
    """The floor's lower edge along x or y, and the way on the screen that leads away from it."""
    (low, high), other = sheet.scene.box, 1 - axis
    outward = sheet.frame.axes[:, other] * (1, -1)
    is_high = outward[1] > 0 or (outward[1] == 0 and sheet.frame.towards_viewer[other] > 0)
    edge = np.array([low, low])
    edge[1, axis], edge[:, other] = high[axis], (high if is_high else low)[other]
    along = sheet.frame.axes[:, axis] * (1, -1)
    square = np.array([-along[1], along[0]]) / np.hypot(*along)
    lean = square @ (outward if is_high else -outward)
    return edge, square * np.sign(lean if abs(lean) > 1e-9 else square @ _DOWN or 1)


def _number_edge(
    sheet: Sheet, room: QRectF, axis: int, words: list[str], pixels: Array, ends: Array, out: Array
) -> None:
    """A tick at each of the pixels, and as many numbers as fit; then the axis's name."""
    shown = sheet.frame.inside(pixels.T)
    sheet.ink.lines(np.hstack([pixels, pixels + _TICK * out])[shown], tint(sheet.theme.muted, 0.7))
    for text, pixel in zip(words, pixels, strict=True):
        _write(sheet, room, _beside(sheet, text, pixel, out, _TICK + 1), text, sheet.theme.muted)
    unit = sheet.scene.network.unit
    name = "xyz"[axis] + (f" ({unit})" if unit else "")
    places = [(ends[1], -_DOWN, 9.0)] if axis == 2 else []
    places += [(ends.mean(axis=0), out, gap) for gap in (22.0, 32.0, 46.0, 62.0)]
    places += [(end, np.sign(end - ends.mean(axis=0)) * (1, 0), 26.0) for end in ends[::-1]]
    for pixel, way, gap in places:
        if _write(sheet, room, _beside(sheet, name, pixel, way, gap), name, sheet.theme.text):
            break


def _number_in_sight(
    sheet: Sheet, room: QRectF, words: list[str], ends: tuple[Array, Array]
) -> bool:
    """Each number on its line, at the lowest place where that is in sight. False if none is."""
    frame = sheet.frame
    width = max(map(sheet.ink.painter.fontMetrics().horizontalAdvance, words), default=0)
    inner = room.adjusted(width / 2 + 6, _TEXT_HEIGHT, -width / 2 - 6, -_TEXT_HEIGHT)
    within = inner.left(), inner.top(), inner.right(), inner.bottom()
    lines = frame.clip(frame.to_pixels(ends[0]), frame.to_pixels(ends[1]), within)
    for number, segment in zip(lines.numbers.tolist(), lines.segments, strict=True):
        pixel = segment[:2] if segment[1] >= segment[3] else segment[2:]
        box = _beside(sheet, words[number], pixel, np.zeros(2), 0)
        _write(sheet, room, box, words[number], sheet.theme.muted)
    return bool(len(lines.numbers))


def _beside(sheet: Sheet, text: str, pixel: Array, way: Array, gap: float) -> QRectF:
    size = np.array([sheet.ink.painter.fontMetrics().horizontalAdvance(text) + 4, _TEXT_HEIGHT])
    middle = pixel + way * (gap + np.abs(way) @ size / 2)
    return QRectF(*(middle - size / 2), *size)


def _write(sheet: Sheet, room: QRectF, box: QRectF, text: str, colour: str) -> bool:
    if not room.contains(box) or any(map(box.adjusted(-3, 0, 3, 0).intersects, sheet.taken)):
        return False
    sheet.ink.tag(box, text, colour)
    sheet.taken.append(box)
    return True
