"""A result's figures as named columns, which every tabular format lays out in its own way."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.formats.flight import METRES_FLOWN, SCALE_LEFT, is_rescaled
from edmstudio.formats.positions import devices, track_columns
from edmstudio.formats.writing.rounding import column_decimals, rounded
from edmstudio.network.model import Network, Points
from edmstudio.network.units import METRES
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.workers import spans

Table = dict[str, np.ndarray]
"""Columns of one length. Text is held as objects; NaN and None mean an empty cell."""

EVERY = slice(None)


def coordinate_table(result: Result, decimals: int | None = None) -> Table:
    """One row a node: id, x, y[, z], status, sx, sy[, sz], part, then what this result adds."""
    unlocated = (result.status == Status.UNLOCATED)[:, None]
    table = {
        "id": _text(result.ids),
        **_axes(result.positions),
        "status": result.status.astype(object),
        **_axes(np.where(unlocated, np.nan, result.deviations), "s"),
        "part": result.parts,
        **track_columns(result.network),
    }
    if (result.status == Status.AMBIGUOUS).any():
        table |= _axes(other_positions(result), "other_")
    if result.network.is_on_earth:
        from edmstudio.formats.writing.earth import geographic  # It loads pyproj.

        table["longitude"], table["latitude"] = geographic(result)[:, :2].T
    return rounded(table, column_decimals(result.network, decimals))


def ellipse_table(result: Result, decimals: int | None = None) -> Table:
    """The 95% ellipse in plan: its semi-axes, and the major one's degrees from +x towards +y."""
    plan = result.covariances[:, :2, :2] * result.ellipse_scale**2
    plan = np.where((result.status == Status.UNLOCATED)[:, None, None], np.nan, plan)
    xx, xy, yy = plan[:, 0, 0], plan[:, 0, 1], plan[:, 1, 1]
    with np.errstate(invalid="ignore"):
        mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        table = {
            "ellipse_major": np.sqrt(mean + spread),
            "ellipse_minor": np.sqrt(np.maximum(mean - spread, 0.0)),
            "ellipse_angle": np.degrees(np.arctan2(2 * xy, xx - yy)) / 2 % 180,
        }
    return rounded(table, column_decimals(result.network, decimals))


def other_positions(result: Result) -> Array:
    """(nodes, dim): where else each ambiguous node may be; NaN for the rest."""
    others = np.full(result.layout.shape, np.nan)
    for alternative in sorted(result.alternatives, key=lambda other: -len(other.nodes)):
        others[alternative.nodes] = alternative.positions
    others[result.status != Status.AMBIGUOUS] = np.nan
    return others


def residual_table(result: Result, readings: Indices | slice = EVERY) -> Table:
    """One row for each of these readings: what was read, what was fitted, and how it was judged."""
    network = result.network
    table = measurement_table(network, readings)
    residuals = result.residuals[readings]
    off = np.zeros(len(residuals), bool) if network.enabled is None else ~network.enabled[readings]
    fates = {
        "off": off,
        "rejected": result.rejected[readings],
        "unused": np.isnan(residuals),
        "unchecked": result.unchecked[readings],
        "used": np.ones_like(off),
    }
    lines = np.zeros(len(off), int) if network.lines is None else network.lines[readings]
    files = np.zeros(len(off), int) if network.source_of is None else network.source_of[readings]
    return table | {
        "fitted": result.fitted[readings],
        "residual": residuals,
        "status": _text(list(fates))[np.argmax(list(fates.values()), axis=0)],
        "line": np.where(lines > 0, lines.astype(object), np.array(None)),
        "file": np.where(lines > 0, _text(network.sources or ("",))[files], ""),
        "redundancy": result.redundancies[readings],
        "standardized": result.standardized[readings],
        "detectable": result.detectable[readings],
    }


def delayed_devices(result: Result) -> dict[str, int]:
    """The devices with a delay of their own, known or estimated, and a node of each."""
    terms = result.calibration
    if terms is None:
        return {}
    delayed = (terms.delays != 0) | np.isfinite(terms.delay_sds)
    names, nodes = devices(result.network)
    return {name: node for name, node in zip(names, nodes.tolist(), strict=True) if delayed[node]}


def delay_table(result: Result) -> Table:
    """One row a device, with all that it adds to a reading: its own delay and half the offset.

    The deviations of the two parts stand apart. They are correlated, and do not give the sum's.
    """
    terms, unit = result.calibration, result.network.unit
    assert terms is not None
    names, nodes = devices(result.network)
    whole, count = terms.delays[nodes] + terms.offset / 2, len(nodes)
    table = {
        "id": _text(names),
        "delay": whole,
        "own_delay": terms.delays[nodes],
        "own_delay_sd": terms.delay_sds[nodes],
        "half_offset": np.full(count, terms.offset / 2),
        "half_offset_sd": np.full(count, terms.offset_sd / 2),
    }
    if unit:
        metres = whole * float(METRES[unit])
        table["unit"] = _text([unit] * count)
        table["delay_ns"] = metres / METRES_FLOWN["ns"]
        table["add_ticks"] = np.rint(metres / METRES_FLOWN["ticks"]).astype(np.int64)
    if is_rescaled(terms.scale):
        table[SCALE_LEFT] = np.full(count, terms.scale)
    return table


def measurement_table(network: Network, readings: Indices | slice = EVERY) -> Table:
    """from, to, distance[, sigma]"""
    starts, ends = _text(network.ids)[network.pairs[readings].T]
    table = {"from": starts, "to": ends, "distance": network.distances[readings]}
    return table if network.sigmas is None else table | {"sigma": network.sigmas[readings]}


def point_table(points: Points) -> Table:
    """id, x, y[, z]"""
    return {"id": _text(points.ids), **_axes(points.positions)}


def batches(table: Table) -> Iterator[Table]:
    """The table in pieces that are small enough to turn into Python objects."""
    for start, stop in spans(len(next(iter(table.values()))), 16384):
        yield {name: column[start:stop] for name, column in table.items()}


def cells(column: np.ndarray) -> list[Any]:
    """Python values, with None for every number that is not finite."""
    if column.dtype.kind != "f":
        return column.tolist()
    return np.where(np.isfinite(column), column + 0.0, np.array(None)).tolist()  # −0 + 0 is 0.


def rows(table: Table) -> Iterator[dict[str, Any]]:
    """Each row's `cells`, by column name."""
    for batch in batches(table):
        for values in zip(*map(cells, batch.values()), strict=True):
            yield dict(zip(table, values, strict=True))


def _text(texts: Sequence[str]) -> np.ndarray:
    return np.array(texts, dtype=object)


def _axes(positions: Array, prefix: str = "") -> Table:
    return {prefix + axis: column for axis, column in zip("xyz", positions.T, strict=False)}
