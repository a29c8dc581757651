"""One painting of the map: all that a layer needs, and all that it leaves for the next."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from PySide6.QtCore import QRectF

from edmstudio.gui.canvases.map.frame import Frame, Lines
from edmstudio.gui.canvases.map.ink import Ink, Shape
from edmstudio.gui.canvases.map.look import Look, Ramp
from edmstudio.gui.canvases.map.scene import Scene
from edmstudio.gui.theme import Theme
from edmstudio.runtime.arrays import Indices, Mask


@dataclass(frozen=True)
class Key:
    """One entry of the legend: a mark, a line, an area, a ramp of colours, or words alone."""

    label: str
    colour: str = ""
    shape: Shape | None = None
    dashes: tuple[float, ...] | None = None
    area: bool = False
    ramp: Ramp | None = None


@dataclass(eq=False)
class Sheet:
    ink: Ink
    frame: Frame
    scene: Scene
    look: Look
    edges_on_show: Mask | None = None
    """None: all. Of a moving point, the readings of one position show at a time."""
    keys: list[Key] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)
    """What would show if the user zoomed in."""
    edge_lines: list[Lines] = field(default_factory=list)
    """The edges that were drawn, by their numbers: only those can be pointed at."""
    taken: list[QRectF] = field(default_factory=list)
    """Where no label may go."""

    @property
    def theme(self) -> Theme:
        return self.look.theme

    @cached_property
    def room(self) -> float:
        """About how many pixels lie between neighbouring points."""
        return self.scene.spacing * self.frame.scale

    @cached_property
    def mark_size(self) -> float:
        size = float(np.clip(1.15 * self.room**0.52, 1.0, 10.0))
        return 1.0 if self.room < 2.2 else size

    def on_show(self, edges: Indices) -> Indices:
        return edges if self.edges_on_show is None else edges[self.edges_on_show[edges]]

    def edges(self, numbers: Indices, most: int) -> Lines:
        """What shows of some edges, thinned to about `most`."""
        edges = self.scene.edges
        if not len(numbers):
            return Lines(numbers, np.zeros((0, 4)))
        lines = self.frame.thinned(edges.first[numbers], edges.second[numbers], most)
        return Lines(numbers[lines.numbers], lines.segments, lines.stride)
