"""The plan at a true scale, on a sheet with a title block. Lengths on the page are in mm."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import PurePath
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from edmstudio import __version__
from edmstudio.checks.findings import Status
from edmstudio.formats.export_options import ExportOptions
from edmstudio.formats.paper import BORDER, CLEARANCE, FOOT, Page, choose_page
from edmstudio.formats.writing.canvas import GREY, INK, render, round_down
from edmstudio.formats.writing.facts import with_unit
from edmstudio.formats.writing.figures import View, add_legend
from edmstudio.formats.writing.title_block import BAR_ROOM, BLOCK_HEIGHT, SMALL, Margins, Note
from edmstudio.formats.writing.underlay import Underlay
from edmstudio.network.errors import InputError
from edmstudio.network.units import METRES
from edmstudio.pipeline.phrases import counted, named
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Mask

_MOST_NAMES = 2000
_WIDEST_SQUARE = 60.0
_LEGEND_COLUMN = 37.0
_HEIGHT_STEP = 0.01
"""Metres. Heights on a plan are written to the centimetre."""


@dataclass(frozen=True, eq=False)
class Layout:
    view: View
    page: Page
    per_unit: float
    """Millimetres on the page to a unit of the result."""
    centre: Array
    underlay: Underlay | None


def write_drawing(result: Result, stream: BinaryIO, options: ExportOptions, format: str) -> None:
    render(partial(_draw, lay_out(result, options), options), stream, format)


def lay_out(result: Result, options: ExportOptions) -> Layout:
    """Settle the page, or raise an `InputError` that names one that would do."""
    assert result.network.unit
    unit = options.out_unit or result.network.unit
    factor = float(METRES[result.network.unit] / METRES[unit])
    underlay = Underlay.pinned(options.floor_plan, result, factor) if options.floor_plan else None
    view = View(options.converted(result), 1, _in_one_frame(result), flattens=False)
    if not view.placed.any():
        raise InputError("no point has a place to draw", "See the findings for what to measure.")
    low, high = view.bounds
    millimetres = 1000 * float(METRES[unit])
    page = choose_page(tuple((high - low) * millimetres), *options.sheet())
    per_unit, centre = millimetres / page.scale, (low + high) / 2
    if underlay:  # Show as much of it as the points allow.
        reach = (np.array(page.map_box[2:]) / 2 - CLEARANCE) / per_unit
        centre = np.clip(underlay.middle, high - reach, low + reach)
    return Layout(view, page, per_unit, centre, underlay)


def _in_one_frame(result: Result) -> Mask:
    """Without anchors, only the largest part: a ruler laid between two parts would mislead."""
    placed = result.status != Status.UNLOCATED
    if result.network.has_plan_control or not placed.any():
        return placed
    return placed & (result.parts == result.parts[placed].min())


def _draw(layout: Layout, options: ExportOptions, figure: Figure) -> None:
    view, page, result = layout.view, layout.page, layout.view.result
    size = np.array(page.size)
    figure.set_layout_engine("none")
    figure.set_size_inches(*size / 25.4)
    axes = figure.add_axes(tuple(page.map_box / np.tile(size, 2)))
    if layout.underlay:
        layout.underlay.draw(axes)
    view.size_marks(max(view.extent.max() * layout.per_unit, min(page.map_box[2:])) / 25.4)
    view.draw_marks(axes)
    _rule(axes, layout)
    heights = _heights(result, options.out_decimals) if result.dim == 3 else []
    unnamed = int(view.marked.sum())
    if unnamed <= _MOST_NAMES:
        unnamed = view.label(axes, heights, with_doubts=True)
    columns = int((size[0] - 2 * BORDER - BAR_ROOM) / _LEGEND_COLUMN)
    corner = np.array([BORDER + 2, BORDER + (BLOCK_HEIGHT + FOOT) / 2]) / size
    spacing = {"labelspacing": 0.25, "columnspacing": 1.5, "borderaxespad": 0}
    placing = {"loc": "center left", "bbox_to_anchor": tuple(corner), "ncols": columns}
    add_legend(figure, axes, fontsize=SMALL, **placing, **spacing)
    margins = Margins(figure, page)
    margins.scale_bar(result.network.unit or "")
    margins.title_block(options.title or _title(result), _fields(result, page))
    margins.notes(_notes(view, unnamed))


def _rule(axes: Axes, layout: Layout) -> None:
    """Set the scale, and draw a numbered grid with the direction of its y."""
    half = np.array(layout.page.map_box[2:]) / (2 * layout.per_unit)
    across, upward = zip(layout.centre - half, layout.centre + half, strict=True)
    axes.set(xlim=across, ylim=upward)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MultipleLocator(round_down(_WIDEST_SQUARE / layout.per_unit)))
        axis.set_major_formatter(lambda value, _: f"{round(value, 12):z.12g}".replace("-", "−"))
    axes.tick_params(labelsize=SMALL, direction="in", pad=2, top=True, right=True)
    axes.tick_params("y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    axes.grid(color=GREY, linewidth=0.25, alpha=0.5)
    axes.set_axisbelow(True)
    # Within the clearance, where no point lies.
    name = "N" if layout.view.result.network.is_on_earth else "y"
    top, arrow = layout.page.map_box[3] * 72 / 25.4, {"arrowstyle": "-|>", "color": INK}
    axes.annotate(name, (11, top - 8), (11, top - 48), "axes points", ha="center", arrowprops=arrow)


def _heights(result: Result, decimals: int | None) -> list[str]:
    if decimals is None:
        step = _HEIGHT_STEP / float(METRES[result.network.unit or "m"])
        decimals = max(-int(np.floor(np.log10(step) + 1e-9)), 0)
    return [f"{z:z.{decimals}f}".replace("-", "−") for z in result.layout[:, 2]]


def _title(result: Result) -> str:
    sources = result.network.sources
    return PurePath(sources[0]).stem if sources else "Network"


def _fields(result: Result, page: Page) -> list[dict[str, str]]:
    network = result.network
    frame = "that of the anchors" if network.has_plan_control else "local"
    if result.options.frame and not network.has_plan_control:
        frame = "origin {}, x to {}".format(*result.options.frame)
    files = ", ".join(PurePath(source).name for source in network.sources)
    return [
        {"Scale, printed at 100%": str(page), "Coordinate system": network.crs or frame},
        {
            "Unit": network.unit or "",
            "RMS residual": with_unit(result.rms_residual, result),
            "Date": date.today().isoformat(),
        },
        {"Measurements": files or "typed in or simulated", "Drawn by": f"EDM Studio {__version__}"},
    ]


def _notes(view: View, unnamed: int) -> list[Note]:
    """First all that the marks cannot say, since the warnings may be too many for the room."""
    result, network = view.result, view.result.network
    notes = [(result.verdict, False)]
    unlocated = result.status == Status.UNLOCATED
    for words, chosen in (
        ("Ambiguous, and marked “?”", view.placed & (result.status == Status.AMBIGUOUS)),
        ("Not located, and not drawn", unlocated),
        ("Not tied to this part, and not drawn", ~view.placed & ~unlocated),
    ):
        if chosen.any():
            notes.append((f"{words}: {named(network, np.flatnonzero(chosen))}.", True))
    if result.dim == 3:
        notes.append((f"Seen from above. Under each name is its z, in {network.unit}.", False))
    if unnamed:
        notes.append((f"There was no room to name {counted(unnamed, 'point')}.", False))
    return notes + [(finding.message, True) for finding in result.warnings]
