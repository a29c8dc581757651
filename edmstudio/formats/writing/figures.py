"""The map as a picture. It draws no unlocated point, since that has no place."""

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from matplotlib.figure import Figure

from edmstudio.checks.findings import Status
from edmstudio.formats.positions import single_rounds, track_lines, tracks_of
from edmstudio.formats.writing.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    printable,
    render,
    round_down,
)
from edmstudio.formats.writing.lettering import write_names
from edmstudio.formats.writing.tables import ellipse_table, other_positions
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices, Mask

_MOST_LINKS, _MOST_ELLIPSES, _MOST_LABELS, _MOST_LEADS = 30_000, 2000, 150, 12
_MOST_SHAPES = 3000
"""More than this of one kind go into a vector file as one picture."""
_MOST_ROUNDS = 20
"""More single rounds than this are only a line, with no marks, names or ellipses of their own."""
_PALE_BLUE = "#7fb8d8"
_WIDTH = 9.0
_MARKERS = {
    Status.LOCATED: ("o", BLUE, 1.0),
    Status.AMBIGUOUS: ("D", ORANGE, 1.0),
    Status.ANCHOR: ("^", INK, 2.5),
}


def write_png(result: Result, stream: BinaryIO) -> None:
    render(partial(draw_map, result), stream, "png")


def write_svg(result: Result, stream: BinaryIO) -> None:
    render(partial(draw_map, result), stream, "svg")


def write_pdf(result: Result, stream: BinaryIO) -> None:
    render(partial(draw_map, result), stream, "pdf")


def draw_map(result: Result, figure: Figure, titled: bool = True) -> None:
    """The plan and, for a 3-D result, the view from the front."""
    views = [View(result, upward) for upward in range(1, result.dim)]
    panels = _arrange(figure, [view.height() for view in views])
    for view, axes in zip(views, panels, strict=True):
        view.draw(axes)
    if titled:
        figure.suptitle(textwrap.fill(printable(result.verdict), 110), fontsize=10)
    if hidden := int(np.sum(result.status == Status.UNLOCATED)):
        panels[0].plot([], [], " ", label=f"{hidden:,} unlocated, not drawn")
    if not result.network.has_plan_control and len(np.unique(result.parts[views[0].placed])) > 1:
        panels[0].plot([], [], " ", label="each part is in its own frame")
    count = len(panels[0].get_legend_handles_labels()[0])
    add_legend(figure, panels[0], loc="outside lower center", ncols=5 if count == 5 else 4)
    if np.sum(~views[0].on_line) <= _MOST_LABELS:
        figure.draw_without_rendering()  # Labels need the final scale.
        for view, axes in zip(views, panels, strict=True):
            view.label(axes)


def add_legend(figure: Figure, axes: Axes, **style: Any) -> None:
    legend = figure.legend(*axes.get_legend_handles_labels(), **style)
    for mark in legend.legend_handles:
        if isinstance(mark, PathCollection):
            mark.set_sizes(np.array([28.0]))


def _arrange(figure: Figure, heights: list[float]) -> list[Axes]:
    """One panel a view, given each one's height at full width: stacked, unless they are tall."""
    figure.set_layout_engine("compressed", w_pad=0.12, h_pad=0.1)
    if len(heights) > 1 and sum(heights) > 11:
        figure.set_size_inches(_WIDTH, 0.52 * max(heights) + 1.7)
        return list(figure.subplots(1, 2))
    figure.set_size_inches(_WIDTH, min(sum(heights), 8.5) + 0.6 * len(heights) + 0.9)
    return list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])


class View:
    """The result seen with x to the right, and y (1) or z (2) upward."""

    def __init__(
        self, result: Result, upward: int, placed: Mask | None = None, flattens: bool = True
    ) -> None:
        """Only the `placed` nodes are drawn. With `flattens`, crowds of shapes become a picture."""
        self.result, self.upward = result, upward
        self.placed = result.status != Status.UNLOCATED if placed is None else placed
        self.places, self.ghosts = (
            np.where(self.placed[:, None], positions[:, [0, upward]], np.nan)
            for positions in (result.layout, other_positions(result))
        )
        self._most_shapes = _MOST_SHAPES if flattens else math.inf
        self._reaches = np.zeros(len(self.placed))
        """How far each ellipse that was drawn reaches."""
        self.on_line = single_rounds(result.network)
        self.on_line &= self.on_line.sum() > _MOST_ROUNDS
        self.marked = self.placed & ~self.on_line
        self.moving = np.zeros_like(self.placed)
        for track in tracks_of(result.network):
            self.moving[track.nodes] = True
        self.low, self.high = self._window()
        self.extent = self.high - self.low
        self.size_marks(_WIDTH)

    def size_marks(self, inches: float) -> None:
        """For a map whose longer side is so long."""
        area = 4000 * (inches / _WIDTH) ** 2 / max(self.marked.sum(), 1)
        self.marker_area = float(np.clip(area, 0.5, 22))

    @property
    def bounds(self) -> tuple[Array, Array]:
        """Two corners around all that is drawn."""
        drawn = np.vstack([self.places, self.ghosts[self.marked]])
        drawn = drawn[~np.isnan(drawn[:, 0])] if self.placed.any() else np.zeros((1, 2))
        return drawn.min(axis=0), drawn.max(axis=0)

    def _window(self) -> tuple[Array, Array]:
        """The bounds with a margin, and never a thin strip."""
        low, high = self.bounds
        centre, extent = (low + high) / 2, high - low
        longest = extent.max() or 1.0
        extent = np.maximum(extent + 0.14 * longest, (0.7 * longest, 0.3 * longest))
        return centre - extent / 2, centre + extent / 2

    def height(self) -> float:
        """In inches."""
        return float(min((_WIDTH - 1) * self.extent[1] / self.extent[0], 7.2))

    def draw(self, axes: Axes) -> None:
        result = self.result
        self.draw_marks(axes)
        unit = f" ({result.network.unit})" if result.network.unit else ""
        axes.set(xlabel=f"x{unit}", ylabel=f"{'xyz'[self.upward]}{unit}", aspect="equal")
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        if result.dim == 3:
            axes.set_title("Plan" if self.upward == 1 else "From the front", loc="left")

    def draw_marks(self, axes: Axes) -> None:
        result = self.result
        self._draw_links(axes)
        self._draw_tracks(axes)
        if self.upward == 1 and self.marked.sum() <= _MOST_ELLIPSES:
            self._draw_ellipses(axes)
        for status, (marker, colour, growth) in _MARKERS.items():
            area = growth * (self.marker_area if status == Status.LOCATED else 22)
            places = self.places[(result.status == status) & self.marked]
            area = area if len(places) < 100 else min(area, growth * self.marker_area)
            self._points(axes, places, status, s=area, marker=marker, color=colour, linewidths=0)
        has_ghost = ~np.isnan(self.ghosts[:, 0]) & self.marked
        ghosts = self.ghosts[has_ghost]
        if len(ghosts) <= _MOST_LEADS:
            leads = np.stack([self.places, self.ghosts], axis=1)[has_ghost]
            axes.add_collection(LineCollection(list(leads), color=ORANGE, linewidth=0.5))
        hollow = {"marker": "D", "facecolors": "none", "edgecolors": ORANGE, "linewidths": 0.8}
        self._points(axes, ghosts, "other position", s=self.marker_area, **hollow)

    def label(self, axes: Axes, below: Sequence[str] = (), with_doubts: bool = False) -> int:
        """Name the anchors and the doubtful points first. Returns how many found no room.

        `with_doubts`, an ambiguous point is told by its name too, for a print with no colours.
        """
        status, nodes = self.result.status, np.flatnonzero(self.marked)
        nodes = nodes[np.argsort(status[nodes] == Status.LOCATED, kind="stable")]
        ghosts = nodes[~np.isnan(self.ghosts[nodes, 0])]
        places = np.vstack([self.places[nodes], self.ghosts[ghosts]])

        def name(node: int) -> str:
            text = printable(self.result.ids[node])
            text = text if len(text) <= 30 else f"{text[:14]}…{text[-15:]}"
            return f"{text} ?" if with_doubts and status[node] == Status.AMBIGUOUS else text

        names = [name(n) + (f"\n{below[n]}" if below else "") for n in nodes.tolist()]
        if with_doubts and len(ghosts) <= _MOST_LEADS:
            names += [f"or {name(node)}" for node in ghosts]
        reaches = np.concatenate([self._reaches[nodes], np.zeros(len(ghosts))])
        written = write_names(axes, names, places, reaches)
        return int(np.sum(~written[: len(nodes)]))

    def _draw_tracks(self, axes: Axes) -> None:
        lines = [line for line in track_lines(self.result) if self.placed[line[1][0]]]
        count = sum(len(nodes) for _, nodes in lines)
        flat = count > self._most_shapes
        style: dict[str, Any] = {"color": BLUE, "linewidth": 0.9, "zorder": 2.5}
        if count > _MOST_SHAPES:  # As a picture in one flat colour, which packs into little room.
            style |= {"color": _PALE_BLUE, "linewidth": 0.35, "antialiased": False}
        for number, (_, nodes) in enumerate(lines):
            label = None if number else "track"
            axes.plot(*self.places[nodes].T, label=label, rasterized=flat, **style)
        doubtful = self.places[
            self.on_line & self.placed & (self.result.status == Status.AMBIGUOUS)
        ]
        self._points(axes, doubtful, "ambiguous round", s=3, marker="D", color=ORANGE, linewidths=0)

    def _draw_links(self, axes: Axes) -> None:
        """Those of moving points are left out, since they would cover the track."""
        result, network = self.result, self.result.network
        on = True if network.enabled is None else network.enabled
        still = ~self.moving[network.pairs].any(axis=1)
        used, rejected = on & ~result.rejected & still, result.rejected & still
        if used.sum() <= _MOST_LINKS:
            pairs = np.unique(np.sort(network.pairs[used]), axis=0)
            width = 0.5 if len(pairs) < 1000 else 0.25
            self._lines(axes, pairs, "measured", color=GREY, linewidth=width, alpha=0.45)
        if rejected.sum() <= _MOST_LINKS:
            width = 1.0 if rejected.sum() < 100 else 0.4
            style = {"color": RED, "linewidth": width, "linestyle": "--"}
            self._lines(axes, network.pairs[rejected], "rejected", **style)
        advice = np.array([(pair.first, pair.second) for pair in result.suggestions], dtype=int)
        advice = advice.reshape(-1, 2)
        advice = advice[~self.on_line[advice].any(axis=1)]
        self._lines(axes, advice, "measure next", color=GREEN, linestyle=":")

    def _lines(self, axes: Axes, pairs: Indices, label: str, **style: Any) -> None:
        ends = self.places[pairs[self.placed[pairs].all(axis=1)]]
        if len(ends):
            many = len(ends) > self._most_shapes
            axes.add_collection(LineCollection(list(ends), label=label, rasterized=many, **style))

    def _draw_ellipses(self, axes: Axes) -> None:
        major, minor, angle = ellipse_table(self.result).values()
        shown = self.marked & np.isfinite(major) & (major > 1e-7 * self.extent.max())
        if not shown.any():
            return
        room = self.extent.max() / max(30, 4 * math.sqrt(self.marked.sum()))
        factor = round_down(max(room / np.quantile(major[shown], 0.9), 1.0))
        widths, heights = 2 * factor * major[shown], 2 * factor * minor[shown]
        centred = {"offsets": self.places[shown], "offset_transform": axes.transData}
        self._reaches[shown] = factor * major[shown]
        colours = np.where(self.result.status[shown] == Status.AMBIGUOUS, ORANGE, BLUE)
        style = {"facecolors": "none", "edgecolors": colours, "linewidths": 0.6, "zorder": 3}
        if shown.sum() > _MOST_LABELS:
            style |= {"linewidths": 0.3, "alpha": 0.6}
        ellipses = EllipseCollection(widths, heights, angle[shown], units="xy", **centred | style)
        axes.add_collection(ellipses, autolim=False)
        label = "95% ellipse" + (f", enlarged {factor:,.0f} times" if factor > 1 else "")
        axes.plot([], [], "o", color=BLUE, fillstyle="none", ms=9, mew=0.6, label=label)

    def _points(self, axes: Axes, places: Array, label: str, **style: Any) -> None:
        if len(places):
            many = len(places) > self._most_shapes
            axes.scatter(*places.T, label=label, rasterized=many, zorder=4, **style)
