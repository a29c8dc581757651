"""A study's two charts, as plain data for the window and as PNG files for its folder."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from edmstudio.formats.atomic import write_bytes
from edmstudio.studies.cases import Study
from edmstudio.studies.summary import EXACT, Line, heading, spell, varied_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GROUPS = 6
# Each column's marker, as matplotlib and pyqtgraph both spell it, and whether it is dashed.
_ERRORS = {
    "rmsd_initial": ("o", True),
    "published_initial": ("+", True),
    "rmsd_refined": ("o", False),
    "published_refined": ("x", False),
    "rmsd_floor": ("", False),
}
_SECONDS = {"seconds": ("o", False), "published_seconds": ("x", False)}


@dataclass(frozen=True)
class Curve:
    label: str
    x: list[float]
    y: list[float]
    colour: int
    """A place in the palette. -1, the floor's, is grey."""
    marker: str
    dashed: bool


@dataclass(frozen=True)
class Chart:
    """Its y axis is logarithmic."""

    name: str
    x_label: str
    y_label: str
    x_logarithmic: bool
    joined: bool
    """False when x is only the summary's row number, so that lines would mislead."""
    curves: list[Curve]


def charts(study: Study, lines: Sequence[Line]) -> list[Chart]:
    """Against the setting that is swept furthest, with a colour for each mix of the others."""
    varied = varied_settings(study)
    numeric = [name for name in varied if all(type(x.get(name)) in (int, float) for x in lines)]
    axis = max(numeric, key=lambda name: len({line[name] for line in lines}), default=None)
    groups: dict[str, list[tuple[float, Line]]] = defaultdict(list)
    for line in lines if axis else ():
        others = [_naming(name, line) for name in varied if name != axis]
        groups[", ".join(others)].append((line[axis or ""], line))
    if not 0 < len(groups) <= _MOST_GROUPS or min(map(len, groups.values())) < 2:
        axis, groups = None, {"": list(enumerate(lines, 1))}
    places = [x for group in groups.values() for x, _ in group]
    wide = axis is not None and min(places) > 0 and max(places) >= 30 * min(places)
    x_label = heading(axis) if axis else "Row of the summary"
    errors, y_label = _ERRORS, "RMSD, % of the radio range"
    if all(case.files and not case.files.truth for case in study.cases):
        errors, y_label = {"rms_residual": ("o", False)}, "RMS residual"
    return [
        Chart("errors", x_label, y_label, wide, bool(axis), _curves(groups, errors)),
        Chart("seconds", x_label, "Seconds", wide, bool(axis), _curves(groups, _SECONDS)),
    ]


def _naming(name: str, line: Line) -> str:
    value = spell(name, line.get(name))
    return value if name in ("method", "shape") else f"{heading(name).lower()} {value}"


def _curves(
    groups: dict[str, list[tuple[float, Line]]], styles: dict[str, tuple[str, bool]]
) -> list[Curve]:
    """To keep the legend short, it names the floor once, and no dashed curve among many."""
    curves = []
    for number, (group, members) in enumerate(groups.items()):
        for column, (marker, dashed) in styles.items():
            points = sorted((x, y) for x, line in members if (y := line.get(column) or 0) > EXACT)
            if not points:
                continue
            label = heading(column)
            if group and marker:
                label = f"{group}, {label.lower()}" if len(styles) > 2 else group
            if (number and not marker) or (group and dashed and len(groups) > 2):
                label = ""
            colour = number if group else 1 if "initial" in column else 0
            x, y = map(list, zip(*points, strict=True))
            curves.append(Curve(label, x, y, colour if marker else -1, marker, dashed))
    return curves


def save_charts(study: Study, lines: Sequence[Line], folder: Path) -> None:
    from edmstudio.formats.writing.canvas import render

    for chart in charts(study, lines):
        with write_bytes(folder / f"{chart.name}.png") as file:
            render(partial(_draw, study.title, chart), file, "png")


def _draw(title: str, chart: Chart, figure: "Figure") -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    from edmstudio.formats.writing.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED

    palette = (BLUE, RED, GREEN, "#cc79a7", ORANGE, INK, GREY)
    figure.set_size_inches(7, 3.8)
    axes = figure.add_subplot(title=title, xlabel=chart.x_label, ylabel=chart.y_label, yscale="log")
    axes.grid(color=GREY, alpha=0.2)
    for curve in chart.curves:
        axes.plot(
            curve.x,
            curve.y,
            label=curve.label,
            color=palette[curve.colour],
            linestyle=("--" if curve.dashed else "-") if chart.joined else "",
            linewidth=1.1,
            marker=curve.marker or "_",
            markersize=5 if curve.marker else 11,
            fillstyle="none" if curve.dashed else "full",
        )
    if chart.x_logarithmic:
        axes.set_xscale("log")
    elif not chart.joined:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if (span := axes.get_ylim()[1] / axes.get_ylim()[0]) < 300:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if span > 5 else MaxNLocator(5))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    if any(curve.label for curve in chart.curves):
        figure.legend(loc="outside right center")
