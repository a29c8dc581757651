"""The scene of a survey that is only planned, and what it adds to the map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edmstudio.gui.canvases.map.arrangement import Aside
from edmstudio.gui.canvases.map.ink import Shape
from edmstudio.gui.canvases.map.scene import Role, Scene
from edmstudio.gui.canvases.map.sheet import Key, Sheet
from edmstudio.pipeline.phrases import quantity
from edmstudio.runtime.arrays import Array, Indices

_BLANK_SHEET = np.array([[0.0, 0.0, 0.0], [40.0, 30.0, 0.0]])


@dataclass(frozen=True, eq=False)
class PlanScene(Scene):
    """Every point stays where it was put, and there may be none yet."""

    tolerance: float | None = None
    too_wide: Indices | None = None
    """The points that miss it."""
    remark: str = ""
    """For the caption."""
    ground: Array | None = None
    """(corners, 2): those of the floor plan."""

    @cached_property
    def _arrangement(self) -> tuple[Array, list[Aside]]:
        return np.zeros_like(self.layout), []

    @cached_property
    def outline(self) -> Array:
        """The points and the floor plan. With neither, some room in which to put the first."""
        if self.ground is not None:
            level = self.layout[:1, 2:] if len(self.layout) else np.zeros((1, self.dim - 2))
            ground = np.hstack([self.ground, level.repeat(len(self.ground), axis=0)])
            return np.vstack([self.layout, ground])
        if len(self.layout) > 1:
            return self.layout
        blank = _BLANK_SHEET[:, : self.dim]
        return blank + (self.layout - blank.mean(axis=0) if len(self.layout) else 0)

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        places = self.layout if len(self.layout) > 1 else self.outline
        return places.min(axis=0), places.max(axis=0)

    @cached_property
    def spacing(self) -> float:
        return super().spacing if len(self.layout) > 1 else self.extent / 4

    @cached_property
    def roles(self) -> NDArray[np.uint8]:
        if self.result is not None:
            return super().roles
        roles = np.full(len(self.layout), Role.UNLOCATED, np.uint8)
        roles[self.network.anchor_nodes] = Role.ANCHOR
        return roles

    @cached_property
    def unchecked(self) -> Indices:
        return self.edges.where(self.result.unchecked, 0.5) if self.result else np.zeros(0, np.intp)


def draw_too_wide(sheet: Sheet) -> None:
    """A ring around each point that misses the tolerance."""
    scene, theme = sheet.scene, sheet.theme
    if not isinstance(scene, PlanScene):
        return
    if scene.tolerance and scene.too_wide is not None and len(scene.too_wide):
        pixels = sheet.frame.pixels.take(scene.too_wide, axis=1)
        size = max(sheet.mark_size, 6) + 5
        sheet.ink.marks(pixels[:, sheet.frame.inside(pixels)], Shape.RING, size, theme.danger)
        label = f"Beyond {quantity(scene.tolerance, scene.network.unit)}"
        sheet.keys.append(Key(label, theme.danger, Shape.RING))
