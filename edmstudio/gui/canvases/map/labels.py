"""Names and distances, wherever there is room for them."""

from itertools import product

import numpy as np
from PySide6.QtCore import QRectF, Qt

from edmstudio.gui.canvases.map.frame import MARGIN
from edmstudio.gui.canvases.map.look import Layer
from edmstudio.gui.canvases.map.numbers import fixed
from edmstudio.gui.canvases.map.scene import Role
from edmstudio.gui.canvases.map.sheet import Sheet
from edmstudio.runtime.arrays import Array, Indices

_CELL = 3
_MOST_NAMES = 160
_MOST_NAMES_IN_A_CROWD = 30
_WIDEST_NAME = 150
_LEAST_ROOM = 28
_LONE_CELL = 10
"""Pixels. A name in a crowd is only clear if no other point lies within about this."""
_MOST_SIFTED = 20_000


def one_line(name: str) -> str:
    """A user's text with its line breaks and tabs as spaces."""
    return " ".join(name.replace("\t", " ").splitlines())


class _Room:
    """Which cells of the canvas are still free."""

    def __init__(self, sheet: Sheet) -> None:
        self._canvas = QRectF(0, 0, sheet.frame.width, sheet.frame.height)
        shape = (int(sheet.frame.height) // _CELL + 1, int(sheet.frame.width) // _CELL + 1)
        self._taken = np.zeros(shape, bool)

    @staticmethod
    def _cells(box: QRectF) -> tuple[slice, slice]:
        rows, columns = (box.top(), box.bottom()), (box.left(), box.right())
        first, second = (
            slice(max(0, round(low / _CELL)), max(0, round(high / _CELL)))
            for low, high in (rows, columns)
        )
        return first, second

    def take(self, box: QRectF) -> None:
        self._taken[self._cells(box)] = True

    def take_marks(self, pixels: Array, radius: float) -> None:
        reach, last = round(radius / _CELL), np.array(self._taken.shape) - 1
        columns, rows = np.rint(pixels / _CELL).astype(np.intp)[:, :, None] + range(-reach, reach)
        self._taken[rows.clip(0, last[0])[:, :, None], columns.clip(0, last[1])[:, None, :]] = True

    def claim(self, box: QRectF) -> bool:
        cells = self._taken[self._cells(box)]
        if cells.any() or not self._canvas.contains(box):
            return False
        cells[:] = True
        return True


def _lone_points(sheet: Sheet) -> Indices:
    """Those that stand clear of all others on the screen. In 3-D that changes with every turn."""
    frame = sheet.frame
    columns, rows = ((frame.pixels[:, frame.visible] + MARGIN) // _LONE_CELL + 1).astype(np.intp)
    width = int(columns.max()) + 2
    cells = rows * width + columns
    counts = np.bincount(cells, minlength=int(cells.max()) + width + 2)
    around = sum(
        counts[cells + down * width + across] for down, across in product((-1, 0, 1), repeat=2)
    )
    return frame.visible[around == 1][:_MOST_NAMES]


def draw_labels(sheet: Sheet, selected: Indices) -> None:
    """Name the selection first, then anchors and doubtful points, then the rest."""
    frame, roles = sheet.frame, sheet.scene.roles
    roomy = len(frame.visible) <= (
        _MOST_NAMES if sheet.room > _LEAST_ROOM else _MOST_NAMES_IN_A_CROWD
    )
    sifted = sheet.scene.dim == 3 and not roomy and 0 < len(frame.visible) <= _MOST_SIFTED
    sifted &= sheet.look.shows(Layer.LABELS)
    names = selected[frame.inside(frame.pixels.take(selected, axis=1))]
    if len(names) > _MOST_NAMES_IN_A_CROWD:
        names = names[:0]
    if sheet.look.shows(Layer.LABELS):
        visible_roles = roles.take(frame.visible)
        for role in sheet.scene.roles_present[::-1]:
            members = visible_roles == role
            if roomy or (role > Role.LOCATED and members.sum() <= _MOST_NAMES_IN_A_CROWD):
                names = np.concatenate([names, frame.visible[members]])
    if not (len(names) or roomy or sifted):
        return

    room, radius = _Room(sheet), max(sheet.mark_size, 7) / 2
    for box in sheet.taken:
        room.take(box)
    room.take_marks(frame.pixels[:, frame.visible if roomy else names], radius)
    chosen = set(selected[:_MOST_NAMES].tolist())
    for node in dict.fromkeys(names.tolist()):
        is_quiet = len(names) > 40 and roles[node] <= Role.LOCATED and node not in chosen
        _draw_name(sheet, room, node, node in chosen, is_quiet)
    if sifted:  # Those above may cover a crowd's points, but these may not.
        room.take_marks(frame.pixels[:, frame.visible], radius)
        for node in np.setdiff1d(_lone_points(sheet), names).tolist():
            _draw_name(sheet, room, node, is_chosen=False, is_quiet=True)
    if sheet.look.shows(Layer.DISTANCES) and roomy:
        _draw_distances(sheet, room, sheet.ink.painter.fontMetrics().capHeight() + 6)


def _draw_name(sheet: Sheet, room: _Room, node: int, is_chosen: bool, is_quiet: bool) -> None:
    metrics, tracks = sheet.ink.painter.fontMetrics(), sheet.scene.edges.tracks
    name = one_line(sheet.scene.network.ids[node])
    name = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, _WIDEST_NAME)
    width, height = metrics.horizontalAdvance(name) + 4, metrics.capHeight() + 6
    x, y = sheet.frame.pixels[:, node].tolist()
    gap = max(sheet.mark_size, 7) / 2 + (6 if is_chosen or (tracks and tracks.moving[node]) else 2)
    for left, top in (
        (x + gap, y - height),
        (x + gap, y),
        (x - gap - width, y - height),
        (x - gap - width, y),
        (x - width / 2, y - gap - height - 2),
        (x - width / 2, y + gap + 2),
    ):
        if room.claim(box := QRectF(left, top, width, height)):
            sheet.ink.tag(box, name, sheet.theme.muted if is_quiet else sheet.theme.text)
            return


def _draw_distances(sheet: Sheet, room: _Room, height: float) -> None:
    if sum(len(lines.numbers) for lines in sheet.edge_lines) > _MOST_NAMES:
        sheet.hints.append("distances")
        return
    scene, metrics = sheet.scene, sheet.ink.painter.fontMetrics()
    for lines in sheet.edge_lines:
        for edge, ends, length in zip(lines.numbers, lines.segments, lines.lengths, strict=True):
            words = fixed(scene.edges.distances[edge], scene.decimals)
            words = words.rstrip("0").rstrip(".") if "." in words else words
            width = metrics.horizontalAdvance(words) + 4
            for along in (0.5, 0.35, 0.65) if length > width + 20 else ():
                x, y = ends[:2] + along * (ends[2:] - ends[:2])
                if room.claim(box := QRectF(x - width / 2, y - height / 2, width, height)):
                    sheet.ink.tag(box, words, sheet.theme.muted)
                    break
