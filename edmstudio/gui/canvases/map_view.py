"""The map: a network before, while and after it is solved."""

import os
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPoint, QTimer, Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from edmstudio.gui.canvases.map.arrangement import ring
from edmstudio.gui.canvases.map.canvas import Canvas
from edmstudio.gui.canvases.map.controls import MapControls
from edmstudio.gui.canvases.map.edges import Edges
from edmstudio.gui.canvases.map.ground import Underlay
from edmstudio.gui.canvases.map.live import Live
from edmstudio.gui.canvases.map.picture import NOTHING
from edmstudio.gui.canvases.map.saving import save_image
from edmstudio.gui.canvases.map.scene import Scene, Source
from edmstudio.gui.canvases.map.time_slider import TimeSlider
from edmstudio.gui.theme import Theme
from edmstudio.network.model import Network, Points
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.ruler import Between
from edmstudio.pipeline.truth import compare_with_truth
from edmstudio.pipeline.validation import by_node
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Event

if TYPE_CHECKING:
    from edmstudio.formats.project import FloorPlan

_SHORTEST_FRAME = 0.033
_LONGEST_FRAME = 0.8
_NODES_PER_REST = 60
_RESTS = (4, 20)
"""Between live frames the map rests so many times as long as it painted: a small network is there
to be watched, a large one to be solved."""
_WATCHED_RESTS = 2


class MapView(QWidget):
    """Takes plain data and emits what the user does. Nodes and readings go by their numbers."""

    selection_changed = Signal(object, object)
    """The user chose these nodes and these readings."""
    ghost_clicked = Signal(int)
    """The position of an alternative in `Result.alternatives`."""
    suggestion_clicked = Signal(int, int)
    point_activated = Signal(int)
    context_menu_requested = Signal(QPoint)
    """At a place on the screen; whatever lies there is selected first."""
    live_drawn = Signal(str)
    """A live frame was painted; the kind of its latest groups or positions."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.canvas = Canvas(self)
        self.controls = MapControls(self.canvas, self)
        self.time = TimeSlider(self)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.controls)
        column.addWidget(self.canvas, 1)
        column.addWidget(self.time)
        self.setFocusProxy(self.canvas)

        self.is_watched = False
        """Whether the solver waits for the eye anyway, so that frames need not be spared."""
        self._edges: Edges | None = None
        self._truth: Points | None = None
        self._sketch: Array | None = None
        self._result: Result | None = None
        self._stale = False
        self._live: Live | None = None
        self._shown_event: object = None
        self._next_frame = 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._show_live)

        self.canvas.selection_changed.connect(self.selection_changed)
        self.canvas.ghost_clicked.connect(self.ghost_clicked)
        self.canvas.suggestion_clicked.connect(self.suggestion_clicked)
        self.canvas.point_activated.connect(self.point_activated)
        self.canvas.context_menu_requested.connect(self.context_menu_requested)
        self.canvas.picture.painted.connect(self._after_painting)
        self.canvas.step_changed.connect(self._show_time)
        self.time.node_chosen.connect(self._go_to)

    @property
    def network(self) -> Network | None:
        """The one by whose numbers the map goes."""
        return self._edges.network if self._edges else None

    def set_network(self, network: Network | None, keep_view: bool = False) -> None:
        """Show a network as unsolved, with nothing selected. After an edit, keep the view."""
        self._edges = Edges(network) if network and network.ids else None
        self._sketch = self._result = self._live = None
        self.canvas.set_selection(NOTHING, NOTHING)
        if not keep_view:
            self.canvas.set_scene(None)
        self._refresh()

    def set_truth(self, truth: Points | None) -> None:
        self._truth = truth
        self._refresh()

    def set_sketch(self, positions: Array | None) -> None:
        """A rough layout to draw on until there is an estimate."""
        self._sketch = positions
        self._refresh()

    def set_result(self, result: Result | None, stale: bool = False) -> None:
        """End any live picture, and show a result that is numbered as its own network."""
        if result and (self._edges is None or result.network is not self._edges.network):
            self._edges, self._sketch = Edges(result.network), None
            self.canvas.set_selection(NOTHING, NOTHING)
        self._result, self._stale, self._live = result, stale, None
        self._refresh()

    def show_event(self, event: Event) -> None:
        """Take a solver's event. The map is painted a moment later, once for many events."""
        if self._edges is None:
            return
        if self._live is None:
            self._live = Live(len(self._edges.network.ids))
        if self._live.take(event) and not self._timer.isActive():
            self._timer.start(round(1000 * max(0.0, self._next_frame - time.perf_counter())))

    def reset_live(self) -> None:
        """Forget the events so far, and go back to the result, if there is one."""
        if self._live is not None:
            self._timer.start(0)
        self._live, self._next_frame = None, 0.0

    def set_selection(self, nodes: ArrayLike, readings: ArrayLike = ()) -> None:
        self.canvas.set_selection(_numbers(nodes), _numbers(readings))

    def set_measured(self, result: Result, found: Between) -> None:
        """The ruler's figures for two points of a result."""
        self.canvas.picture.measured = result, found
        self.canvas.picture.update()

    def reveal(self, nodes: ArrayLike, readings: ArrayLike = ()) -> None:
        """Move the view, if need be, to show some nodes and readings."""
        if self._edges is not None:
            ends = self._edges.network.pairs[_numbers(readings)].ravel()
            self.canvas.reveal(np.concatenate([_numbers(nodes), ends]))

    def set_theme(self, theme: Theme) -> None:
        self.controls.set_theme(theme)
        self.time.set_theme(theme)

    def set_floor_plan(self, plan: "FloorPlan | None") -> None:
        self.canvas.picture.underlay = Underlay(plan) if plan else None
        self.canvas.picture.update()
        self.controls.offer()

    def zoom_to_fit(self) -> None:
        self.canvas.zoom_to_fit()

    def save_image(self, path: str | os.PathLike[str]) -> None:
        """Write what the map shows as PNG, SVG or PDF, by the path's extension."""
        save_image([self.canvas], path)

    def settings(self) -> dict[str, Any]:
        """The colours and layers that the user chose, fit for JSON."""
        return self.controls.settings()

    def restore_settings(self, settings: Mapping[str, Any]) -> None:
        self.controls.restore_settings(settings)

    def _go_to(self, node: int) -> None:
        self.canvas.choose(np.array([node]))
        self.canvas.picture.update_in_motion()

    def _show_time(self) -> None:
        self.time.show_step(self.canvas.picture.shown, self.canvas.picture.step)

    def _show_live(self) -> None:
        picture, live = self.canvas.picture, self._live
        self._next_frame = time.perf_counter() + _SHORTEST_FRAME
        if live and picture.live is live and live.layout is self._shown_event:
            picture.update()
        else:
            self._refresh()

    def _after_painting(self) -> None:
        picture = self.canvas.picture
        if picture.live:
            rests = np.clip(len(picture.live.reached) / _NODES_PER_REST, *_RESTS)
            rests = _WATCHED_RESTS if self.is_watched else rests
            rest = float(np.clip(rests * picture.seconds, _SHORTEST_FRAME, _LONGEST_FRAME))
            self._next_frame = time.perf_counter() + rest
            self.live_drawn.emit(picture.live.latest)

    def _refresh(self) -> None:
        self._timer.stop()
        self._shown_event = self._live.layout if self._live else None
        self.canvas.picture.live = self._live
        self.canvas.set_scene(None if self._edges is None else self._scene(self._edges))
        self._show_time()
        if self._live is None or self._live.previous is None:
            self.controls.offer()

    def _scene(self, edges: Edges) -> Scene:
        event = self._live.layout if self._live else None
        if self._live is None and (result := self._result):
            stale = self._stale
            return Scene(edges, "result", result.layout, result, stale, not stale, self._truth)
        if event and event.kind != "sketch":
            return Scene(edges, event.kind, event.positions, truth=self._truth)
        sketch = event.positions if event else self._sketch
        if sketch is None and self._result:
            sketch = self._result.layout
        return Scene(edges, *self._backdrop(edges, sketch), truth=self._truth)

    def _backdrop(self, edges: Edges, sketch: Array | None) -> tuple[Source, Array]:
        """The truth if all of it is known, turned as the estimates will be; else the sketch."""
        network, truth = edges.network, self._truth
        size = len(network.ids)
        if sketch is not None and len(sketch) != size:
            sketch = None
        if truth and len(truth.ids) >= size:
            if sketch is None:
                known = by_node(network, truth, truth.dim)
            else:
                known = compare_with_truth(network, sketch, truth).truth
            if np.isfinite(known).all():
                return "truth", known
        return ("ring", ring(size, edges.typical_length)) if sketch is None else ("sketch", sketch)


def _numbers(values: ArrayLike) -> Indices:
    return np.asarray(values, dtype=np.intp).ravel()
