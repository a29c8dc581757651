"""From the readings of each file to one network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.distances.time_columns import TimeColumns
from edmstudio.formats.reading.journal import Journal, listed
from edmstudio.formats.reading.points.delays import delays_in_unit, joined, with_delays_renamed
from edmstudio.formats.reading.points.heights import heights_in_unit, pooled, with_heights_renamed
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.ids import IdTable
from edmstudio.formats.reading.values.times import Stamps
from edmstudio.formats.reading.values.units import UNITS, convert
from edmstudio.network.errors import InputError
from edmstudio.network.model import READING_COLUMNS, Network, SkippedRow
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.workers import spans

_REASONS = (
    "the distance is blank or not a number",
    "the distance is not finite",
    "the distance is zero",
    "the distance is negative",
    "the distance is a placeholder, such as 9999, far above all others",
    "it is from a point to itself",
)
_PLACEHOLDERS = {2**16 - 1, 2**31 - 1, 2**32 - 1, *(10**digits - 1 for digits in range(3, 11))}

_PLACEHOLDERS_OF_RADIOS = _PLACEHOLDERS | {65.535, 655.35, 10**5, 10**6}


def is_usable(pairs: Indices, values: Array) -> Mask:
    return (values > 0) & (values < np.inf) & (pairs[:, 0] != pairs[:, 1])


def checked_sigmas(table: Table, sigmas: Array, lines: Indices, usable: Mask) -> Array:
    """The sigmas, with NaN where a device or a person wrote that there is none."""
    negative = usable & (sigmas < 0) & (sigmas != -1)
    if negative.any():
        remedy = "Give a standard deviation, or leave the cell blank."
        raise table.error("the sigma is negative", remedy, int(lines[negative][0]))
    unknown = (sigmas <= 0) | np.isinf(sigmas)
    if count := int((unknown & usable).sum()):
        shown = listed(map(str, lines[unknown & usable]), count)
        table.note(f"a sigma of zero, -1 or infinity was taken as not stated, on line {shown}.")
    return np.where(unknown, np.nan, sigmas)


def _are_placeholders(values: Array, usable: Mask, is_log: bool) -> Mask:
    """Tables and loggers write 9999 or 65535 where nothing was measured."""
    largest = values.max(where=usable, initial=0)
    # A radio's noise does not let its longest range be such a number twice.
    is_radios = is_log and largest in _PLACEHOLDERS_OF_RADIOS
    marked: Mask = (values == largest) & (is_radios or largest in _PLACEHOLDERS)
    others = values.max(where=usable & ~marked, initial=0)
    is_set_apart = 0 < others < largest / (1.1 if is_radios else 5)
    return marked & (is_set_apart and marked.sum() > 1)


def network_of(
    table: Table,
    ids: Sequence[str],
    pairs: Indices,
    values: Array,
    lines: Indices,
    unit: str | None,
    sigmas: Array | None = None,
    *,
    squared: bool = False,
    skipped: Sequence[SkippedRow] = (),
    time: TimeColumns | None = None,
    stamps: Stamps | None = None,
    is_log: bool = False,
) -> Network:
    """One file's readings, with the unusable ones set aside and listed."""
    name = table.source.name
    limits.check(len(ids), limits.NODES, "points", name)
    usable = is_usable(pairs, values)
    usable &= ~_are_placeholders(values, usable, is_log)
    skipped = list(skipped)
    if not usable.all():
        bad, bad_lines = values[~usable], lines[~usable]
        own = pairs[~usable, 0] == pairs[~usable, 1]
        reasons = np.select([np.isnan(bad), np.isinf(bad), bad == 0, bad < 0, ~own], range(5), 5)
        for start, stop in spans(len(bad), 50_000):
            each = zip(bad_lines[start:stop].tolist(), reasons[start:stop].tolist(), strict=True)
            skipped += [SkippedRow(name, line, _REASONS[reason]) for line, reason in each]
            table.journal.advance(1)
        pairs, values, lines = pairs[usable], values[usable], lines[usable]
        sigmas = None if sigmas is None else sigmas[usable]
        stamps = None if stamps is None else stamps[usable]
    times = time.seconds(stamps) if time and stamps is not None else None
    if times is not None and stamps is not None and (unknown := np.isnan(times)).any():
        unread = lines[unknown & (stamps != b"")]
        if len(unread := np.unique(unread)):
            where = listed(map(str, unread), len(unread))
            table.note(f"a time that cannot be read was taken as not stated, on line {where}.")
        stamps[unknown] = b""
    return Network(
        ids=tuple(ids),
        pairs=pairs.astype(np.int32, copy=False),
        distances=np.sqrt(values) if squared or table.options.squared else values,
        sigmas=None if sigmas is None or np.isnan(sigmas).all() else sigmas,
        lines=lines.astype(np.int32, copy=False),
        times=times,
        stamps=stamps,
        sources=(name,),
        unit=unit,
        skipped=tuple(sorted(skipped, key=lambda row: row.line)),
    )


def renamed(network: Network, ids: Sequence[str]) -> Network:
    """One file's network with other ids. Readings between two that become one are skipped."""
    assert network.lines is not None
    table = IdTable()
    pairs = np.array([*map(table.number, ids)], dtype=np.int32)[network.pairs]
    kept = pairs[:, 0] != pairs[:, 1]
    own = [SkippedRow(network.sources[0], int(line), _REASONS[-1]) for line in network.lines[~kept]]
    names = dict(zip(network.ids, ids, strict=True))
    columns = {name: getattr(network, name) for name in ("distances", *READING_COLUMNS)}
    return replace(
        network,
        ids=tuple(table.ids),
        pairs=pairs[kept],
        **{name: values[kept] for name, values in columns.items() if values is not None},
        heights=with_heights_renamed(network, names),
        delays=with_delays_renamed(network, names),
        skipped=tuple(sorted([*network.skipped, *own], key=lambda row: row.line)),
    )


def in_unit(network: Network, unit: str | None) -> Network:
    """The network with its readings, heights and delays in another unit, but not its anchors."""
    if unit is None or unit == network.unit:
        return network
    sigmas = None if network.sigmas is None else convert(network.sigmas, network.unit, unit)
    distances = convert(network.distances, network.unit, unit)
    if not ((distances > 0) & (distances < np.inf)).all():
        raise InputError(
            f"a distance is too large or too small to be given in {unit}", "Correct it."
        )
    heights = heights_in_unit(network.heights, network.unit, unit)
    delays = delays_in_unit(network.delays, network.unit, unit)
    return replace(
        network, distances=distances, sigmas=sigmas, heights=heights, delays=delays, unit=unit
    )


def merge(networks: Sequence[Network], journal: Journal) -> Network:
    """Several files as one network, in the first unit that any of them states."""
    if len(networks) == 1:
        return networks[0]
    unit = next((network.unit for network in networks if network.unit), None)
    silent = [network.sources[0] for network in networks if not network.unit]
    if unit and silent:
        journal.note(
            f"No unit is stated in {listed(silent, len(silent))}, so that of the other files was "
            f"taken: {UNITS[unit].label}.",
            "unit",
        )
    networks = [in_unit(network, unit) for network in networks]
    counts = [len(network.distances) for network in networks]
    limits.check(sum(counts), limits.READINGS, "readings", None)
    table = IdTable()
    pairs = [np.array([*map(table.number, each.ids)], np.int32)[each.pairs] for each in networks]
    limits.check(len(table.ids), limits.NODES, "points", None)
    return Network(
        ids=tuple(table.ids),
        pairs=np.concatenate(pairs),
        distances=np.concatenate([network.distances for network in networks]),
        **{name: _joined_column(networks, name) for name in ("sigmas", "lines", "times", "stamps")},
        sources=tuple(network.sources[0] for network in networks),
        source_of=np.repeat(np.arange(len(networks), dtype=np.int32), counts),
        unit=unit,
        heights=pooled([network.heights for network in networks], journal.note),
        delays=joined((network.delays for network in networks), journal.note),
        skipped=tuple(row for network in networks for row in network.skipped),
        used_columns=tuple(dict.fromkeys(c for each in networks for c in each.used_columns)),
        unused_columns=tuple(dict.fromkeys(c for each in networks for c in each.unused_columns)),
    )


def _joined_column(networks: Sequence[Network], name: str) -> Any:
    """One of the `READING_COLUMNS` of all networks; None if none has it."""
    parts = [getattr(network, name) for network in networks]
    if all(part is None for part in parts):
        return None
    return np.concatenate(
        [
            np.full(len(network.distances), READING_COLUMNS[name]) if part is None else part
            for network, part in zip(networks, parts, strict=True)
        ]
    )
