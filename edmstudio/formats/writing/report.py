"""The report: one HTML file with no script, which needs nothing beside it."""

import base64
import io
import math
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from edmstudio import __version__
from edmstudio.checks.findings import Status
from edmstudio.formats.exporting import scale_left_out
from edmstudio.formats.flight import SCALE_LEFT
from edmstudio.formats.positions import single_rounds
from edmstudio.formats.writing.canvas import render
from edmstudio.formats.writing.distances import between_facts
from edmstudio.formats.writing.facts import VARIANCE_TEST, fit_facts, input_facts, setting_facts
from edmstudio.formats.writing.figures import draw_map
from edmstudio.formats.writing.residual_figure import draw_residuals, used_readings
from edmstudio.formats.writing.rounding import Decimals, column_decimals
from edmstudio.formats.writing.tables import (
    Table,
    coordinate_table,
    delay_table,
    delayed_devices,
    ellipse_table,
    residual_table,
    rows,
)
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.statistics import standing_out
from edmstudio.runtime.arrays import Indices, Mask
from edmstudio.runtime.resources import resource_path

MOST_ROWS = 2000

_HEADINGS = {
    "ellipse_major": "a",
    "ellipse_minor": "b",
    "ellipse_angle": "θ (°)",
    "delay_ns": "delay (ns)",
}
_DECIMALS = {"ellipse_angle": 0, "delay_ns": 3, "longitude": 8, "latitude": 8}
_DECIMALS |= {"redundancy": 2, "standardized": 2}


def write(result: Result, stream: BinaryIO, decimals: int | None = None) -> None:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = resource_path("templates", "report.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(_content(result, decimals))
    stream.write(page.encode(errors="backslashreplace"))


def _content(result: Result, asked: int | None) -> dict[str, Any]:
    network, decimals = result.network, _decimals(result)
    others, fit = ~result.rejected, fit_facts(result)
    return {
        "result": result,
        "title": Path(network.sources[0]).name if network.sources else "Network",
        "version": __version__,
        "written": datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        "variance_test": fit.pop(VARIANCE_TEST),
        "facts": {"Input": input_facts(result), "Settings": setting_facts(result), "Fit": fit},
        "between": between_facts(result),
        "map": _picture(partial(draw_map, result, titled=False)),
        "plots": used_readings(result).any() and _picture(partial(draw_residuals, result)),
        **_point_tables(result, decimals, asked),
        "rejected": _shown(_readings(result, result.rejected), result.rejected.sum(), decimals),
        "residuals": _shown(_readings(result, others), others.sum(), decimals),
        "delays": delayed_devices(result) and _delays(result, decimals),
        "scale_left_out": scale_left_out(result),
        "most": MOST_ROWS,
    }


def _picture(draw: Callable[[Figure], None]) -> str:
    stream = io.BytesIO()
    render(draw, stream, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def _decimals(result: Result) -> int:
    """Enough for two digits of a typical standard deviation, and five of a typical reading."""
    reading = float(np.median(result.network.distances))
    deviations = result.deviations[result.deviations > 1e-7 * reading]
    finest = min(float(np.median(deviations)) / 10 if len(deviations) else math.inf, reading / 1e3)
    return max(-math.floor(math.log10(finest)), 0)


def _point_tables(result: Result, decimals: int, asked: int | None) -> dict[str, Any]:
    """The coordinate table, cut into three that each fit across a page."""
    table = coordinate_table(result, asked) | ellipse_table(result, asked)
    fixed = column_decimals(result.network, asked)
    if result.parts.max() == 1:
        del table["part"]
    ambiguous = result.status == Status.AMBIGUOUS
    doubtful = ambiguous | (result.status == Status.UNLOCATED)
    ranks = 2 * single_rounds(result.network) + ~doubtful  # A long track must not hide the rest.

    def piece(names: list[str], chosen: Mask) -> dict[str, Any]:
        nodes = np.flatnonzero(chosen)
        nodes = np.sort(nodes[np.argsort(ranks[nodes], kind="stable")[:MOST_ROWS]])
        columns = {"id": table["id"][nodes]} | {name: table.pop(name)[nodes] for name in names}
        return _shown(columns, chosen.sum() if names else 0, decimals, fixed)

    every = np.ones_like(doubtful)
    return {
        "others": piece([name for name in table if name.startswith("other_")], ambiguous),
        "geographic": piece([name for name in table if name.endswith("itude")], every),
        "coordinates": piece(list(table)[1:], every),
    }


def _delays(result: Result, decimals: int) -> dict[str, Any]:
    table = delay_table(result)
    nodes = np.sort(np.argsort(-np.abs(table["own_delay"]), kind="stable")[:MOST_ROWS])
    told_above = ("half_offset", "half_offset_sd", "unit", SCALE_LEFT)
    columns = {name: column[nodes] for name, column in table.items() if name not in told_above}
    return _shown(columns, len(table["id"]), decimals)


def _readings(result: Result, chosen: Mask) -> Table:
    readings: Indices = np.flatnonzero(chosen)
    doubted = standing_out(result)
    if len(readings) > MOST_ROWS:
        sizes = np.where(doubted, np.inf, np.abs(result.residuals))[readings]
        readings = np.sort(readings[np.argpartition(-sizes, MOST_ROWS)[:MOST_ROWS]])
    table = residual_table(result, readings)
    table["status"][doubted[readings]] = "stands out"
    table["file"] = np.array([Path(source).name for source in table["file"]], dtype=object)
    if len(result.network.sources) < 2:
        del table["file"]
    if result.network.lines is None:
        del table["line"]
    if result.rejected[readings].all():  # They have no share in the fit.
        del table["redundancy"], table["detectable"]
    for name in ("status", "line", "file"):
        if name in table:
            table[name] = table.pop(name)
    return table


def _shown(
    table: Table, count: int, decimals: int, fixed: Decimals | None = None
) -> dict[str, Any]:
    """A table as the template wants it: each cell its text and its class."""
    own = _DECIMALS | (fixed or {})

    def cell(name: str, value: Any) -> tuple[str, str]:
        if isinstance(value, float):
            return f"{value:z.{own.get(name, decimals)}f}", "number"
        return "" if value is None else str(value), value if name == "status" else kind(name)

    def kind(name: str) -> str:
        return "text" if table[name].dtype == object and name != "line" else "number"

    return {
        "count": int(count),
        "header": [(_HEADINGS.get(name, name.replace("_", " ")), kind(name)) for name in table],
        "rows": [[cell(name, value) for name, value in row.items()] for row in rows(table)],
    }
