"""The pyqtgraph item that paints the whole map, layer by layer."""

import time

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QFont, QFontInfo, QGuiApplication, QPainter

from edmstudio.gui.canvases.map import drops, furniture, network_layers, track_layers, trust_layers
from edmstudio.gui.canvases.map.box import draw_box, number_box
from edmstudio.gui.canvases.map.ellipses import draw_ellipses
from edmstudio.gui.canvases.map.frame import VIEWS, Frame, Lines
from edmstudio.gui.canvases.map.ground import Underlay, draw_grid, number_grid
from edmstudio.gui.canvases.map.ink import DASHED, Finish, Ink, Shape, pen
from edmstudio.gui.canvases.map.labels import draw_labels
from edmstudio.gui.canvases.map.live import Live, draw_groups, draw_trails
from edmstudio.gui.canvases.map.look import Layer, Look, tint
from edmstudio.gui.canvases.map.network_layers import Colouring
from edmstudio.gui.canvases.map.picking import Target, describe
from edmstudio.gui.canvases.map.planned import draw_too_wide
from edmstudio.gui.canvases.map.ruler import draw_ruler, place_card, ruler_card
from edmstudio.gui.canvases.map.scene import Scene
from edmstudio.gui.canvases.map.sheet import Sheet
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.ruler import Between
from edmstudio.runtime.arrays import Indices, Mask

NOTHING: Indices = np.zeros(0, np.intp)
_REST_MILLISECONDS = 200
_MANY_NODES = 3000
_MOST_SELECTED_ROUNDS = 30
"""More than this get only a highlight, and no ellipses or names."""
_EMPTY = "Points appear here as measurements are added."


class Picture(pg.GraphicsObject):
    """Lives in its view box's pixels, and draws only the detail that shows at the box's range."""

    painted = Signal()

    def __init__(self, box: pg.ViewBox) -> None:
        super().__init__()
        self._box, self._bounds = box, QRectF()
        self.setParentItem(box)
        box.sigResized.connect(self._resize)
        self._motion = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._motion.timeout.connect(self.update)

        self.shown: Scene | None = None
        self.look = Look()
        self.camera = VIEWS["Oblique"]
        self.title = ""
        self.live: Live | None = None
        self.underlay: Underlay | None = None
        self.selected_nodes, self.selected_edges = NOTHING, NOTHING
        self.has_ruler = False
        self.measured: tuple[Result, Between] | None = None
        """What the ruler found last. It shows while that result's two points are selected."""
        self.step = 0
        """Where the time slider stands, among the steps of the scene's tracks."""
        self.hovered: tuple[Target, QPointF] | None = None
        self.band: QRectF | None = None

        # What the last painting left behind.
        self.edge_lines: list[Lines] = []
        self.caption = ""
        self.legend: list[str] = []
        self.ruler_text: list[str] = []
        self.footer = furniture.footer_height(1)
        self.seconds = 0.0
        self._colouring: tuple[Scene, Look, Colouring] | None = None

    def update_in_motion(self) -> None:
        """Paint quickly now, and finely once the motion has stopped."""
        self._motion.start()
        self.update()

    def _resize(self) -> None:
        self.prepareGeometryChange()
        self._bounds = self._box.rect()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def frame(self) -> Frame:
        """The current view of the scene, of which there must be one."""
        assert self.shown is not None
        (left, right), (_, top) = self._box.viewRange()
        width, height = max(self._box.width(), 1.0), max(self._box.height(), 1.0)
        axes = self.camera.axes(self.shown.dim)
        scale, corner = width / (right - left), np.array([left, top])
        return Frame(width, height, scale, corner, axes, self.shown.positions, self._hidden())

    @property
    def current(self) -> Indices:
        """The position of each moving point at the slider's time."""
        tracks = self.shown.edges.tracks if self.shown else None
        return tracks.at(self.step) if tracks else NOTHING

    def _hidden(self) -> Mask | None:
        if self.shown is None or self.shown.edges.tracks is None:
            return None
        hidden = self.shown.edges.tracks.rounds.copy()
        hidden[self.current] = False
        if len(self.selected_nodes) <= _MOST_SELECTED_ROUNDS:
            hidden[self.selected_nodes[self.selected_nodes < len(hidden)]] = False
        return hidden

    def paint(self, painter: QPainter, *_: object) -> None:
        began = time.perf_counter()
        hurried = self._motion.isActive() or (self.live and len(self.live.reached) > _MANY_NODES)
        if sheet := self.draw(painter, Finish.QUICK if hurried else Finish.SMOOTH):
            self._draw_pointer(sheet)
            self.seconds = time.perf_counter() - began
            self.painted.emit()

    def draw(self, painter: QPainter, finish: Finish) -> Sheet | None:
        """Paint all but what follows the pointer."""
        scene, look, live = self.shown, self.look, self.live
        painter.setFont(small_font())
        if scene is None:
            painter.setPen(tint(look.theme.muted))
            painter.drawText(self._bounds, Qt.AlignmentFlag.AlignCenter, _EMPTY)
            return None
        if self._colouring is None or self._colouring[:2] != (scene, look):
            self._colouring = (scene, look, Colouring(scene, look))
        colouring = self._colouring[2]
        sheet = Sheet(Ink(painter, look.theme.background, finish), self.frame(), scene, look)
        width, height = sheet.frame.width, sheet.frame.height
        if scene.edges.tracks:
            sheet.edges_on_show = scene.edges.on_show(self.current)

        in_frame = scene.source != "ring" and (scene.result or scene.network.has_plan_control)
        in_frame = in_frame or scene.source == "plan"
        if self.underlay and in_frame and look.shows(Layer.FLOOR_PLAN):
            self.underlay.draw(sheet)
        if ruled := look.shows(Layer.GRID) and not scene.is_backdrop:
            (draw_box if sheet.frame.is_turned else draw_grid)(sheet)
        trust_layers.draw_asides(sheet)
        painter.setOpacity(0.5 if scene.stale else 1.0)
        track_layers.draw_tracks(sheet, self.step, colouring.points)
        network_layers.draw_edges(sheet, colouring, running=live is not None)
        if live:
            draw_groups(sheet, live)
            draw_trails(sheet, live)
        drops.draw_drops(sheet)
        drops.draw_guides(sheet, self.selected_nodes, look.theme.selection)
        draw_ellipses(sheet)
        network_layers.highlight_edges(sheet, self.selected_edges, look.theme.selection)
        if measures := self.has_ruler and scene.result and len(self.selected_nodes) == 2:
            draw_ruler(sheet, self.selected_nodes, self._between(scene))
        network_layers.draw_marked(sheet)
        draw_too_wide(sheet)
        trust_layers.draw_suggestions(sheet)
        trust_layers.draw_errors(sheet)
        trust_layers.draw_ghosts(sheet)
        network_layers.draw_points(sheet, colouring, live)
        track_layers.draw_markers(sheet, self.current)
        painter.setOpacity(1.0)
        network_layers.highlight_points(sheet, self.selected_nodes, look.theme.selection)

        heading, rest = furniture.caption(sheet, live, self.title)
        rows = furniture.lay_out_legend(sheet)
        self.footer = furniture.footer_height(len(rows))
        sheet.taken += [
            QRectF(0, height - self.footer, width, self.footer),
            QRectF(0, 0, width, 28),
        ]
        if scene.dim == 3:
            sheet.taken.append(furniture.compass_box(sheet))
        if ruled:
            (number_box if sheet.frame.is_turned else number_grid)(sheet, 30, height - self.footer)
        self.ruler_text = self._draw_ruler_card(sheet) if measures else []
        draw_labels(sheet, self.selected_nodes)
        furniture.draw_caption(sheet, heading, rest)
        furniture.draw_footer(sheet, rows)
        self.edge_lines, self.caption = sheet.edge_lines, ": ".join(filter(None, [heading, rest]))
        self.legend = [key.label for row in rows for _, key in row]
        return sheet

    def _between(self, scene: Scene) -> Between | None:
        if self.measured is None or self.measured[0] is not scene.result:
            return None
        found = self.measured[1]
        return found if {found.first, found.second} == set(self.selected_nodes.tolist()) else None

    def _draw_ruler_card(self, sheet: Sheet) -> list[str]:
        ends, bottom = self.selected_nodes, sheet.frame.height - self.footer
        lines, caveat = ruler_card(sheet.scene, ends, self._between(sheet.scene))
        box = place_card(sheet, lines + caveat, ends, bottom)
        furniture.draw_card_in(sheet, box, lines, caveat)
        sheet.taken.append(box)
        return lines + caveat

    def _draw_pointer(self, sheet: Sheet) -> None:
        scene, accent = sheet.scene, sheet.theme.accent
        if self.band:
            sheet.ink.painter.setPen(pen(accent, 1, DASHED))
            sheet.ink.painter.setBrush(tint(accent, 0.1))
            sheet.ink.painter.drawRect(self.band)
        if self.hovered is None:
            return
        target, place = self.hovered
        number = np.array([target.number])
        if target.kind == "node":
            edges = scene.edges
            own = np.flatnonzero((edges.first == target.number) | (edges.second == target.number))
            own = own[~scene.left_out[own]]
            sheet.ink.lines(sheet.edges(own, 2000).segments, tint(accent, 0.55))
            drops.draw_guides(sheet, number, accent)
            network_layers.highlight_points(sheet, number, accent)
        elif target.kind == "edge":
            network_layers.highlight_edges(sheet, number, accent)
        elif target.kind == "suggestion":
            network_layers.highlight_points(sheet, scene.suggested[target.number], accent)
        elif scene.ghosts:
            together = scene.ghosts.alternatives == scene.ghosts.alternatives[target.number]
            pixels = sheet.frame.to_pixels(scene.ghosts.positions[together])
            pixels = pixels[:, sheet.frame.inside(pixels)]
            sheet.ink.marks(pixels, Shape.DIAMOND, sheet.mark_size + 2, sheet.theme.ambiguous)
        furniture.draw_card(sheet, describe(scene, target), place.x(), place.y())


def small_font() -> QFont:
    """A little smaller than the program's font, and sized in pixels, so that files match."""
    font = QGuiApplication.font()
    font.setPixelSize(int(np.clip(round(0.92 * QFontInfo(font).pixelSize()), 11, 16)))
    return font
