"""From coordinates to pixels, and which lines are worth drawing there.

Pixels are worked out here in double precision, so that millimetres survive at millions of metres.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmstudio.runtime.arrays import Array, Indices, Mask

MARGIN = 12.0
"""Pixels around the canvas within which a mark may still show."""
DEPTHS = 5
"""The steps in which a 3-D map fades with the distance from the viewer."""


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
    hidden: Mask | None = None
    """The nodes that get no mark of their own: the rounds of a track, but for the present one."""

    def to_pixels(self, positions: Array) -> Array:
        pixels = self.axes @ positions.T
        pixels -= self.corner[:, None]
        pixels *= np.array([[self.scale], [-self.scale]])
        return pixels

    def from_pixel(self, x: float, y: float) -> Array:
        """The place under a pixel, along the camera's axes."""
        return self.corner + np.array([x, -y]) / self.scale

    @cached_property
    def axes_in_view(self) -> list[int] | None:
        """The coordinates that run rightward and upward, if the view is square to them."""
        across, upward = np.argmax(self.axes, axis=1).tolist()
        is_square = self.axes[0, across] * self.axes[1, upward] > 1 - 1e-12
        return [across, upward] if is_square else None

    @property
    def is_turned(self) -> bool:
        return self.axes_in_view is None

    @cached_property
    def towards_viewer(self) -> Array:
        return np.cross(*self.axes)

    @cached_property
    def nearness(self) -> NDArray[np.int8] | None:
        """Each node's step of depth, from 0 for the farthest. None in 2-D, or if all are level."""
        if self.positions.shape[1] == 2 or not len(self.positions):
            return None
        depths = self.positions @ self.towards_viewer
        far, near = np.fmin.reduce(depths), np.fmax.reduce(depths)
        if not (near - far) * self.scale > MARGIN:
            return None
        steps = (depths - far) * (DEPTHS / (near - far))
        return np.fmin(steps, DEPTHS - 1).astype(np.int8)

    @cached_property
    def pixels(self) -> Array:
        return self.to_pixels(self.positions)

    @cached_property
    def _node_sides(self) -> NDArray[np.uint8]:
        return self._sides(self.pixels)

    @cached_property
    def visible(self) -> Indices:
        inside = self._node_sides == 0
        return np.flatnonzero(inside if self.hidden is None else inside & ~self.hidden)

    def marked(self, nodes: Indices) -> Indices:
        """The places in `nodes` of those that are not hidden."""
        return np.arange(len(nodes)) if self.hidden is None else np.flatnonzero(~self.hidden[nodes])

    def inside(self, pixels: Array) -> NDArray[np.bool_]:
        return self._sides(pixels) == 0

    def _sides(self, pixels: Array) -> NDArray[np.uint8]:
        """A bit for each side of the canvas that a point lies beyond; all four for NaN."""
        x, y = pixels
        within = (x >= -MARGIN).view(np.uint8) + (x <= self.width + MARGIN).view(np.uint8) * 2
        within += (y >= -MARGIN).view(np.uint8) * 4 + (y <= self.height + MARGIN).view(np.uint8) * 8
        return (15 - within).astype(np.uint8, copy=False)

    def clip(self, starts: Array, ends: Array, within: ArrayLike | None = None) -> Lines:
        """Cut lines to the canvas (Liang and Barsky), since Qt spends time on what lies outside.

        `within` is another left, top, right and bottom.
        """
        canvas = -MARGIN, -MARGIN, self.width + MARGIN, self.height + MARGIN
        low, high = np.reshape(canvas if within is None else within, (2, 2, 1))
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

    def near(self, first: Indices, second: Indices) -> Indices:
        """The lines between two nodes, less those that lie wholly beyond one side."""
        return np.flatnonzero((self._node_sides.take(first) & self._node_sides.take(second)) == 0)

    def widened(self) -> "Frame":
        """The same view, with half as much again on every side."""
        corner = self.from_pixel(-self.width / 2, -self.height / 2)
        return replace(self, width=2 * self.width, height=2 * self.height, corner=corner)

    def lies_within(self, other: "Frame") -> bool:
        """Whether another frame looks the same way at the same nodes, and takes in all of this."""
        if other.positions is not self.positions or not np.array_equal(other.axes, self.axes):
            return False
        left, top = self.from_pixel(-MARGIN, -MARGIN) - other.corner
        right, bottom = self.from_pixel(self.width + MARGIN, self.height + MARGIN) - other.corner
        reach = max(right / other.width, -bottom / other.height) * other.scale
        return bool(left >= 0 >= top and reach <= 1)

    def between(self, first: Indices, second: Indices, stride: int = 1) -> Lines:
        """What shows of every `stride`-th line between two nodes."""
        first, second = first[::stride], second[::stride]
        near, pixels = self.near(first, second), self.pixels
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


class Vicinity:
    """Remembers which of very many lines lie around a view, so that panning need not try all."""

    def __init__(self, first: Indices, second: Indices) -> None:
        self._first, self._second = first, second
        self._around: Frame | None = None
        self._stride, self._numbers = 1, np.zeros(0, np.intp)

    def lines(self, frame: Frame, stride: int) -> Lines:
        """The same as `frame.between`, for a stride that is a power of two."""
        first, second, around = self._first, self._second, self._around
        if len(first) < 50_000 * stride:
            return frame.between(first, second, stride)
        if (
            around is None
            or stride < self._stride
            or frame.scale > 2 * around.scale
            or not frame.lies_within(around)
        ):
            self._around, self._stride = frame.widened(), stride
            self._numbers = self._around.near(first[::stride], second[::stride]) * stride
        numbers = self._numbers[self._numbers & (stride - 1) == 0]
        lines = frame.between(first[numbers], second[numbers])
        return Lines(numbers[lines.numbers], lines.segments, stride)
