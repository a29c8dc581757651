"""The map as a picture. It draws no unlocated point, since that has no place."""

import math
import textwrap
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, offset_copy

from edmstudio.checks.findings import Status
from edmstudio.formats.positions import single_rounds, track_lines, tracks_of
from edmstudio.formats.writing.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED, printable, render
from edmstudio.formats.writing.tables import ellipse_table, other_positions
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices

_MOST_LINKS, _MOST_ELLIPSES, _MOST_LABELS, _MOST_LEADS = 30_000, 2000, 150, 12
_MOST_SHAPES = 3000
"""More than this of one kind go into a vector file as one picture."""
_MOST_ROUNDS = 20
"""More single rounds than this are only a line, with no marks, names or ellipses of their own."""
_PALE_BLUE = "#7fb8d8"
_WIDTH, _LABEL_SIZE = 9.0, 7.5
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
    views = [_View(result, upward) for upward in range(1, result.dim)]
    panels = _arrange(figure, [view.height() for view in views])
    for view, axes in zip(views, panels, strict=True):
        view.draw(axes)
    if titled:
        figure.suptitle(textwrap.fill(printable(result.verdict), 110), fontsize=10)
    if hidden := int(np.sum(result.status == Status.UNLOCATED)):
        panels[0].plot([], [], " ", label=f"{hidden:,} unlocated, not drawn")
    if not result.network.has_plan_control and len(np.unique(result.parts[views[0].placed])) > 1:
        panels[0].plot([], [], " ", label="each part is in its own frame")
    marks, meanings = panels[0].get_legend_handles_labels()
    columns = 5 if len(marks) == 5 else 4
    legend = figure.legend(marks, meanings, loc="outside lower center", ncols=columns)
    for mark in legend.legend_handles:
        if isinstance(mark, PathCollection):
            mark.set_sizes(np.array([28.0]))
    if np.sum(~views[0].on_line) <= _MOST_LABELS:
        figure.draw_without_rendering()  # Labels need the final scale.
        for view, axes in zip(views, panels, strict=True):
            view.label(axes)


def _arrange(figure: Figure, heights: list[float]) -> list[Axes]:
    """One panel a view, given each one's height at full width: stacked, unless they are tall."""
    figure.set_layout_engine("compressed", w_pad=0.12, h_pad=0.1)
    if len(heights) > 1 and sum(heights) > 11:
        figure.set_size_inches(_WIDTH, 0.52 * max(heights) + 1.7)
        return list(figure.subplots(1, 2))
    figure.set_size_inches(_WIDTH, min(sum(heights), 8.5) + 0.6 * len(heights) + 0.9)
    return list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])


class _View:
    """The result seen with x to the right, and y (1) or z (2) upward."""

    def __init__(self, result: Result, upward: int) -> None:
        self.result, self.upward = result, upward
        self.places = result.positions[:, [0, upward]]
        self.ghosts = other_positions(result)[:, [0, upward]]
        self.placed = result.status != Status.UNLOCATED
        self.on_line = single_rounds(result.network)
        self.on_line &= self.on_line.sum() > _MOST_ROUNDS
        self.marked = self.placed & ~self.on_line
        self.moving = np.zeros_like(self.placed)
        for track in tracks_of(result.network):
            self.moving[track.nodes] = True
        self.low, self.high = self._window()
        self.extent = self.high - self.low
        self.marker_area = float(np.clip(4000 / max(self.marked.sum(), 1), 0.5, 22))

    def _window(self) -> tuple[Array, Array]:
        """Two corners around all that is drawn, with a margin, and never a thin strip."""
        drawn = np.vstack([self.places, self.ghosts])
        drawn = drawn[~np.isnan(drawn[:, 0])] if self.placed.any() else np.zeros((1, 2))
        centre, extent = (drawn.min(axis=0) + drawn.max(axis=0)) / 2, np.ptp(drawn, axis=0)
        longest = extent.max() or 1.0
        extent = np.maximum(extent + 0.14 * longest, (0.7 * longest, 0.3 * longest))
        return centre - extent / 2, centre + extent / 2

    def height(self) -> float:
        """In inches."""
        return float(min((_WIDTH - 1) * self.extent[1] / self.extent[0], 7.2))

    def draw(self, axes: Axes) -> None:
        result = self.result
        self._draw_links(axes)
        self._draw_tracks(axes)
        if self.upward == 1 and self.marked.sum() <= _MOST_ELLIPSES:
            self._draw_ellipses(axes)
        for status, (marker, colour, growth) in _MARKERS.items():
            area = growth * (self.marker_area if status == Status.LOCATED else 22)
            places = self.places[(result.status == status) & self.marked]
            area = area if len(places) < 100 else min(area, growth * self.marker_area)
            _points(axes, places, status, s=area, marker=marker, color=colour, linewidths=0)
        has_ghost = ~np.isnan(self.ghosts[:, 0]) & self.marked
        ghosts = self.ghosts[has_ghost]
        if len(ghosts) <= _MOST_LEADS:
            leads = np.stack([self.places, self.ghosts], axis=1)[has_ghost]
            axes.add_collection(LineCollection(list(leads), color=ORANGE, linewidth=0.5))
        hollow = {"marker": "D", "facecolors": "none", "edgecolors": ORANGE, "linewidths": 0.8}
        _points(axes, ghosts, "other position", s=self.marker_area, **hollow)
        unit = f" ({result.network.unit})" if result.network.unit else ""
        axes.set(xlabel=f"x{unit}", ylabel=f"{'xyz'[self.upward]}{unit}", aspect="equal")
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        if result.dim == 3:
            axes.set_title("Plan" if self.upward == 1 else "From the front", loc="left")

    def label(self, axes: Axes) -> None:
        """Each id in the first free corner of its point, anchors first."""
        taken: list[Bbox] = []
        nodes = np.flatnonzero(self.marked)
        for node in nodes[np.argsort(self.result.status[nodes] != Status.ANCHOR, kind="stable")]:
            name = printable(self.result.ids[node])
            name = name if len(name) <= 30 else f"{name[:14]}…{name[-15:]}"
            text = axes.text(*self.places[node], name, size=_LABEL_SIZE, in_layout=False, zorder=5)  # type: ignore[call-arg]
            for right, up in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
                shifted = offset_copy(axes.transData, axes.figure, 3 * right, 3 * up, "points")  # type: ignore[arg-type]
                across, down = "left" if right > 0 else "right", "bottom" if up > 0 else "top"
                text.set(transform=shifted, ha=across, va=down)
                box = text.get_window_extent()
                if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                    taken.append(box)
                    break
            else:
                text.remove()

    def _draw_tracks(self, axes: Axes) -> None:
        lines = track_lines(self.result)
        many = sum(len(nodes) for _, nodes in lines) > _MOST_SHAPES
        style: dict[str, Any] = {"color": BLUE, "linewidth": 0.9, "zorder": 2.5}
        if many:  # As a picture in one flat colour, which packs into little room.
            style |= {"color": _PALE_BLUE, "linewidth": 0.35, "antialiased": False}
        for number, (_, nodes) in enumerate(lines):
            label = None if number else "track"
            axes.plot(*self.places[nodes].T, label=label, rasterized=many, **style)
        doubtful = self.places[self.on_line & (self.result.status == Status.AMBIGUOUS)]
        _points(axes, doubtful, "ambiguous round", s=3, marker="D", color=ORANGE, linewidths=0)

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
            many = len(ends) > _MOST_SHAPES
            axes.add_collection(LineCollection(list(ends), label=label, rasterized=many, **style))

    def _draw_ellipses(self, axes: Axes) -> None:
        major, minor, angle = ellipse_table(self.result).values()
        shown = ~self.on_line & np.isfinite(major) & (major > 1e-7 * self.extent.max())
        if not shown.any():
            return
        room = self.extent.max() / max(30, 4 * math.sqrt(self.marked.sum()))
        factor = _round_down(max(room / np.quantile(major[shown], 0.9), 1.0))
        widths, heights = 2 * factor * major[shown], 2 * factor * minor[shown]
        centred = {"offsets": self.places[shown], "offset_transform": axes.transData}
        style = {"facecolors": "none", "edgecolors": BLUE, "linewidths": 0.6, "zorder": 3}
        if shown.sum() > _MOST_LABELS:
            style |= {"linewidths": 0.3, "alpha": 0.6}
        ellipses = EllipseCollection(widths, heights, angle[shown], units="xy", **centred | style)
        axes.add_collection(ellipses, autolim=False)
        label = "95% ellipse" + (f", enlarged {factor:,.0f} times" if factor > 1 else "")
        axes.plot([], [], "o", color=BLUE, fillstyle="none", ms=9, mew=0.6, label=label)


def _points(axes: Axes, places: Array, label: str, **style: Any) -> None:
    if len(places):
        many = len(places) > _MOST_SHAPES
        axes.scatter(places[:, 0], places[:, 1], label=label, rasterized=many, zorder=4, **style)


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max((step * power for step in (2, 5) if step * power <= value), default=power)
