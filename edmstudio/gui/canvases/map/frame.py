"""From coordinates to pixels, and which lines are worth drawing there.

Pixels are worked out here in double precision, so that millimetres survive at millions of metres.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edmstudio.runtime.arrays import Array, Indices

MARGIN = 12.0
"""Pixels around the canvas within which a mark may still show."""


@dataclass(frozen=True)
class Camera:
    """An orthographic view, in degrees. The default looks straight down, with y upward."""

    azimuth: float = 0.0
    elevation: float = 90.0

    def turned(self, by_azimuth: float, by_elevation: float) -> "Camera":
        elevation = min(90.0, max(-90.0, self.elevation + by_elevation))
        return Camera((self.azimuth + by_azimuth) % 360, elevation)

    def axes(self, dim: int) -> Array:
        """(2, dim): the directions that point right and up on the screen."""
        if dim == 2:
            return np.eye(2)
        turn, tilt = np.radians([self.azimuth, self.elevation])
        right = [np.cos(turn), np.sin(turn), 0.0]
        up = [-np.sin(turn) * np.sin(tilt), np.cos(turn) * np.sin(tilt), np.cos(tilt)]
        return np.round([right, up], 15)


VIEWS = {
    "Plan": Camera(0, 90),
    "Front": Camera(0, 0),
    "Side": Camera(90, 0),
    "Oblique": Camera(335, 35),
}


@dataclass(frozen=True, eq=False)
class Lines:
    """The visible stretches of some lines."""

    numbers: Indices
    """Each one's position among the lines that were offered."""
    segments: Array
    """(lines, 4): x and y of one end, then of the other."""
    stride: int = 1
    """Only one line in this many was kept."""

    @cached_property
    def lengths(self) -> Array:
        ends = self.segments
        return np.hypot(ends[:, 2] - ends[:, 0], ends[:, 3] - ends[:, 1])

    def only(self, keep: NDArray[np.bool_]) -> "Lines":
        return Lines(self.numbers[keep], self.segments[keep], self.stride)


@dataclass(frozen=True, eq=False)
class Frame:
    """One view of the nodes. Arrays of pixels have the shape (2, points), with y downward."""

    width: float
    height: float
    scale: float
    """Pixels to a unit of length."""
    corner: Array
    """The top left corner, along the camera's axes."""
    axes: Array
    positions: Array

    def to_pixels(self, positions: Array) -> Array:
        pixels = self.axes @ positions.T
        pixels -= self.corner[:, None]
        pixels *= np.array([[self.scale], [-self.scale]])
        return pixels

    def from_pixel(self, x: float, y: float) -> Array:
        """The place under a pixel, along the camera's axes."""
        return self.corner + np.array([x, -y]) / self.scale

    @cached_property
    def pixels(self) -> Array:
        return self.to_pixels(self.positions)

    @cached_property
    def _node_sides(self) -> NDArray[np.uint8]:
        return self._sides(self.pixels)

    @cached_property
    def visible(self) -> Indices:
        return np.flatnonzero(self._node_sides == 0)

    def inside(self, pixels: Array) -> NDArray[np.bool_]:
        return self._sides(pixels) == 0

    def _sides(self, pixels: Array) -> NDArray[np.uint8]:
        """A bit for each side of the canvas that a point lies beyond; all four for NaN."""
        x, y = pixels
        within = (x >= -MARGIN).view(np.uint8) + (x <= self.width + MARGIN).view(np.uint8) * 2
        within += (y >= -MARGIN).view(np.uint8) * 4 + (y <= self.height + MARGIN).view(np.uint8) * 8
        return (15 - within).astype(np.uint8, copy=False)

    def clip(self, starts: Array, ends: Array) -> Lines:
        """Cut lines to the canvas (Liang and Barsky), since Qt spends time on what lies outside."""
        low = np.full((2, 1), -MARGIN)
        high = np.array([[self.width], [self.height]]) + MARGIN
        steps = ends - starts
        steps[steps == 0] = 1e-12
        with np.errstate(all="ignore"):
            at_low, at_high = (low - starts) / steps, (high - starts) / steps
        enter = np.maximum(np.maximum(*np.minimum(at_low, at_high)), 0)
        leave = np.minimum(np.minimum(*np.maximum(at_low, at_high)), 1)
        kept = np.flatnonzero(enter <= leave)
        starts, steps = starts.take(kept, axis=1), steps.take(kept, axis=1)
        segments = np.vstack([starts + enter[kept] * steps, starts + leave[kept] * steps])
        return Lines(kept, segments.T)

    def between(self, first: Indices, second: Indices, stride: int = 1) -> Lines:
        """What shows of every `stride`-th line between two nodes."""
        first, second, sides = first[::stride], second[::stride], self._node_sides
        near = np.flatnonzero((sides.take(first) & sides.take(second)) == 0)
        pixels = self.pixels
        lines = self.clip(pixels.take(first[near], axis=1), pixels.take(second[near], axis=1))
        return Lines(near[lines.numbers] * stride, lines.segments, stride)

    def stride_for(self, first: Indices, second: Indices, most: int) -> int:
        """The least power of two that thins the lines in view to `most`, of 35 pixels on average.

        With powers of two, the lines of a thinner picture stay in place as the user zooms in.
        """
        if len(first) <= 400:
            return 1
        sample = self.between(first, second, (len(first) // 6000) | 1)
        load = sample.stride * max(len(sample.numbers), float(sample.lengths.sum()) / 35) / most
        return 1 << int(np.ceil(np.log2(max(load, 1.0))))

    def thinned(self, first: Indices, second: Indices, most: int) -> Lines:
        return self.between(first, second, self.stride_for(first, second, most))
