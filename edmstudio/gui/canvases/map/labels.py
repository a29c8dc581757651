"""Names and distances, wherever there is room for them."""

import numpy as np
from PySide6.QtCore import QRectF, Qt

from edmstudio.gui.canvases.map.look import Layer
from edmstudio.gui.canvases.map.numbers import fixed
from edmstudio.gui.canvases.map.scene import Role
from edmstudio.gui.canvases.map.sheet import Sheet
from edmstudio.runtime.arrays import Indices

_CELL = 3
_MOST_NAMES = 160
_MOST_NAMES_IN_A_CROWD = 30
_WIDEST_NAME = 150
_LEAST_ROOM = 28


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

    def claim(self, box: QRectF) -> bool:
        cells = self._taken[self._cells(box)]
        if cells.any() or not self._canvas.contains(box):
            return False
        cells[:] = True
        return True


def draw_labels(sheet: Sheet, selected: Indices) -> None:
    """Name the selection first, then anchors and doubtful points, then the rest."""
    frame, roles = sheet.frame, sheet.scene.roles
    roomy = len(frame.visible) <= (
        _MOST_NAMES if sheet.room > _LEAST_ROOM else _MOST_NAMES_IN_A_CROWD
    )
    names = selected[frame.inside(frame.pixels.take(selected, axis=1))]
    if len(names) > _MOST_NAMES_IN_A_CROWD:
        names = names[:0]
    if sheet.look.shows(Layer.LABELS):
        visible_roles = roles.take(frame.visible)
        for role in sheet.scene.roles_present[::-1]:
            members = visible_roles == role
            if roomy or (role > Role.LOCATED and members.sum() <= _MOST_NAMES_IN_A_CROWD):
                names = np.concatenate([names, frame.visible[members]])
    if not len(names) and not roomy:
        return

    room, radius = _Room(sheet), max(sheet.mark_size, 7) / 2
    for box in sheet.taken:
        room.take(box)
    for x, y in frame.pixels[:, frame.visible if roomy else names].T.tolist():
        room.take(QRectF(x - radius, y - radius, 2 * radius, 2 * radius))
    metrics, chosen = sheet.ink.painter.fontMetrics(), set(selected[:_MOST_NAMES].tolist())
    height, tracks = metrics.capHeight() + 6, sheet.scene.edges.tracks
    for node in dict.fromkeys(names.tolist()):
        name = one_line(sheet.scene.network.ids[node])
        name = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, _WIDEST_NAME)
        width, (x, y) = metrics.horizontalAdvance(name) + 4, frame.pixels[:, node]
        gap = radius + (6 if node in chosen or (tracks and tracks.moving[node]) else 2)
        for left, top in (
            (x + gap, y - height),
            (x + gap, y),
            (x - gap - width, y - height),
            (x - gap - width, y),
            (x - width / 2, y - gap - height - 2),
            (x - width / 2, y + gap + 2),
        ):
            if room.claim(box := QRectF(left, top, width, height)):
                quiet = len(names) > 40 and roles[node] <= Role.LOCATED and node not in chosen
                sheet.ink.tag(box, name, sheet.theme.muted if quiet else sheet.theme.text)
                break
    if sheet.look.shows(Layer.DISTANCES) and roomy:
        _draw_distances(sheet, room, height)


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
