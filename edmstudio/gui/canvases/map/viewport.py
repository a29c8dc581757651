"""A pyqtgraph view of the map's picture, and the ways in which the view can move."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from edmstudio.gui.canvases.map.box import box_corners
from edmstudio.gui.canvases.map.ellipses import ellipses_in
from edmstudio.gui.canvases.map.frame import Camera, Frame
from edmstudio.gui.canvases.map.furniture import footer_height
from edmstudio.gui.canvases.map.look import Layer, Look
from edmstudio.gui.canvases.map.picture import Picture
from edmstudio.gui.canvases.map.scene import Scene
from edmstudio.runtime.arrays import Array, Indices

_FARTHEST_ELLIPSE = 2.0
"""In widths of the map. To take in a longer ellipse would shrink the points to a blot."""
_REFITS = 3
"""The ellipses' enlargement depends on the scale, so a fit may need another."""


class Viewport(pg.GraphicsView):
    """Keeps the whole scene in sight until the user moves the view, and again after a fit."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, useOpenGL=False)
        self._following = True
        self._partner: Viewport | None = None
        self.box = pg.ViewBox(lockAspect=True, enableMouse=False, enableMenu=False)
        self.box.disableAutoRange()
        self.setCentralItem(self.box)
        self.picture = Picture(self.box)
        self._footer_allowed = self.picture.footer
        self.picture.painted.connect(self._make_room, Qt.ConnectionType.QueuedConnection)
        self.setMinimumSize(240, 160)
        self.set_look(Look())

    def set_look(self, look: Look) -> None:
        self.picture.look = look
        self.setBackground(look.theme.background)
        self.picture.update()

    def set_scene(self, scene: Scene | None, *, refit: bool = False) -> None:
        """Show another scene. The view is fitted if asked, or if it would show nothing of use."""
        picture, before = self.picture, self.picture.shown
        picture.shown, picture.hovered, picture.edge_lines = scene, None, []
        tracks = scene.edges.tracks if scene else None
        picture.step = min(picture.step, len(tracks.steps) - 1) if tracks else 0
        picture.update()
        if scene is None:
            return
        if refit or before is None or before.dim != scene.dim or not len(picture.frame().visible):
            self.zoom_to_fit()
        elif self._following:
            self._fit(self._everything(), steady=picture.live is not None)

    def zoom_to_fit(self) -> None:
        self._following = True
        if self.picture.shown:
            self._fit(self._everything())

    def reveal(self, nodes: Indices) -> None:
        """Bring some nodes and their ghosts into sight, near enough to tell them from others."""
        scene = self.picture.shown
        if scene is None or not len(nodes):
            return
        positions = scene.positions[nodes]
        if scene.ghosts:
            others = scene.ghosts.positions[np.isin(scene.ghosts.nodes, nodes)]
            positions = np.vstack([positions, others])
        frame = self.picture.frame()
        x, y = frame.to_pixels(positions)
        bottom = frame.height - self.picture.footer
        in_sight = np.all((x > 8) & (x < frame.width - 8) & (y > 8) & (y < bottom - 8))
        if in_sight and scene.spacing * frame.scale > 30:
            return
        if 12 * scene.spacing > scene.extent:
            self.zoom_to_fit()
        else:
            self._following = False
            self._fit(positions, least_span=12 * scene.spacing)

    def pan(self, across: float, down: float) -> None:
        """Move the picture by some pixels."""
        if self.picture.shown:
            centre, scale = self._view()
            self._move(centre + np.array([-across, down]) / scale, scale)

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        """Enlarge the picture, holding the pixel `about`, or else the middle, in place."""
        if (scene := self.picture.shown) is None:
            return
        centre, scale = self._view()
        reach = max(float(np.abs(scene.corners).max()), scene.extent)
        nearest = min(1e9 / scene.extent, 1e13 / reach)
        wanted = float(np.clip(scale * factor, min(20 / scene.extent, scale), max(nearest, scale)))
        held = centre if about is None else self.picture.frame().from_pixel(about.x(), about.y())
        self._move(held + (centre - held) * scale / wanted, wanted)

    def turn_to(self, camera: Camera, *, fit: bool = False) -> None:
        """Look from another side, turning about the point of the scene in the view's middle."""
        scene, before = self.picture.shown, self.picture.camera
        self.picture.camera = camera
        if scene is None or scene.dim == 2:
            return
        if fit:
            self.zoom_to_fit()
            return
        (centre, scale), axes, middle = self._view(), before.axes(3), np.mean(scene.corners, axis=0)
        pivot = middle + (centre - axes @ middle) @ axes
        self._move(camera.axes(3) @ pivot, scale)

    def link(self, other: "Viewport") -> None:
        """From now on the two show the same place, and a fit takes in both scenes."""
        self._partner, other._partner = other, self

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """Fit again, or else keep the scale and the middle."""
        before = self._view() if event and self.picture.shown else None
        super().resizeEvent(event)
        if before and self._following:
            self._fit(self._everything())
        elif before:
            self._set_view(*before)

    def _make_room(self) -> None:
        """Fit again if the legend has grown over the map."""
        if self._following and self.picture.shown and self.picture.footer > self._footer_allowed:
            self._fit(self._everything())

    def _view(self) -> tuple[Array, float]:
        """The middle of the view, and its pixels to a unit."""
        frame = self.picture.frame()
        return frame.from_pixel(frame.width / 2, frame.height / 2), frame.scale

    def _set_view(self, centre: Array, scale: float) -> None:
        for view in filter(None, (self, self._partner)):
            half = np.maximum([view.box.width(), view.box.height()], 1.0) / (2 * scale)
            across, upward = zip(centre - half, centre + half, strict=True)
            view.box.setRange(xRange=across, yRange=upward, padding=0)
            view._following, view.picture.camera = self._following, self.picture.camera
            view.picture.hovered = None
            view.picture.update()

    def _move(self, centre: Array, scale: float) -> None:
        self._following = False
        self._set_view(centre, scale)
        for view in filter(None, (self, self._partner)):
            view.picture.update_in_motion()

    def _everything(self) -> Array:
        """All that a fit takes in: points, ghosts, the other run, and a turned view's box."""
        scene = self.picture.shown
        assert scene is not None
        shown = [scene.positions]
        if scene.ghosts and self.picture.look.shows(Layer.GHOSTS):
            tracks = scene.edges.tracks  # A round's ghost shows only in passing.
            lasting = ~tracks.rounds[scene.ghosts.nodes] if tracks else slice(None)
            shown.append(scene.ghosts.positions[lasting])
        if self._partner and (other := self._partner.picture.shown) and other.dim == scene.dim:
            shown.append(other.positions)
        if self.picture.frame().is_turned:
            shown.append(box_corners(scene))
        if scene.rival and scene.reference:
            shown.append(scene.reference.truth)
        return np.vstack(shown)

    def _fit(self, positions: Array, least_span: float = 0.0, steady: bool = False) -> None:
        """With `steady`, keep a view that nearly fits, so that a moving layout does not shake."""
        frame, scene = self.picture.frame(), self.picture.shown
        assert scene is not None
        flat = frame.axes @ positions.T
        low, high = np.fmin.reduce(flat, axis=1), np.fmax.reduce(flat, axis=1)
        if np.isnan(low).any():
            return
        side = min(64.0, 0.12 * frame.width)
        self._footer_allowed = max(self.picture.footer, footer_height(2))
        top = min(66.0 if scene.asides else 48.0, 0.2 * frame.height)
        below = 36 if frame.is_turned else 24  # The box's numbers stand there.
        bottom = min(self._footer_allowed + below, 0.4 * frame.height)
        room = np.array([frame.width - 2 * side, frame.height - top - bottom])
        for _ in range(_REFITS):
            spans = np.maximum(high - low, least_span)
            scale = float(1 / np.max((spans if spans.any() else scene.extent) / room))
            centre = (low + high) / 2 + np.array([0, top - bottom]) / (2 * scale)
            corner = centre + np.array([-frame.width, frame.height]) / (2 * scale)
            fitted = replace(frame, scale=scale, corner=corner)
            tips = self._ellipse_tips(fitted, min(side, below) - 4) if self._following else None
            if tips is None or ((tips >= low) & (tips <= high)).all():
                break
            low, high = np.minimum(low, tips.min(axis=0)), np.maximum(high, tips.max(axis=0))
        drift = np.abs(centre - self._view()[0]).max() * scale
        if not (steady and 0.8 < frame.scale / scale < 1.05 and drift < 25):
            self._set_view(centre, scale)

    def _ellipse_tips(self, frame: Frame, margin: float) -> Array | None:
        """How far the ellipses reach along the camera's axes, less the pixels of a margin."""
        scene = self.picture.shown
        assert scene is not None
        if (ellipses := ellipses_in(frame, scene, self.picture.look)) is None:
            return None
        reach = np.maximum(np.linalg.norm(ellipses.semi_axes, axis=2) - margin, 0) / frame.scale
        reach[reach.max(axis=1) > _FARTHEST_ELLIPSE * scene.extent] = 0
        middles = (frame.axes @ scene.positions[ellipses.nodes].T).T
        return np.vstack([middles - reach, middles + reach])
