"""Known delays of devices: from several sources to one network."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from edmstudio.formats.reading.journal import listed, quoted
from edmstudio.formats.reading.values.ids import composed
from edmstudio.formats.reading.values.units import convert
from edmstudio.network.model import Delays, Network


def delays_in_unit(delays: Delays | None, unit: str | None, target: str | None) -> Delays | None:
    return delays and Delays(delays.ids, convert(delays.values, unit, target))


def joined(
    parts: Iterable[Delays | None], note: Callable[[str], None] | None = None
) -> Delays | None:
    """One delay for each device. Where the parts differ, the last counts."""
    spellings: dict[str, str] = {}
    values: dict[str, float] = {}
    replaced = []
    for part in filter(None, parts):
        for written, value in zip(part.ids, part.values.tolist(), strict=True):
            name = spellings.setdefault(composed(written), written)
            if not math.isclose(values.get(name, value), value):
                replaced.append(f"{quoted(name)} ({value:g}, not {values[name]:g})")
            values[name] = value
    if note and replaced:
        note(f"Later delays replace different ones: {listed(replaced, len(replaced))}.")
    return Delays(tuple(values), np.array(list(values.values()))) if values else None


def with_delays_renamed(network: Network, names: dict[str, str]) -> Delays | None:
    delays = network.delays
    return delays and joined([Delays(tuple(names[name] for name in delays.ids), delays.values)])


def swamped_device(network: Network, delays: Delays) -> int | None:
    """The row of a delay that is longer than most readings of its device, if there is one."""
    nodes = np.array([network.index[name] for name in delays.ids])
    sizes = np.zeros(len(network.ids))
    sizes[nodes] = delays.values
    # A radio with no antenna delay set reads some 77 m long, so a delay may be most of a reading.
    exceeds = sizes[network.pairs] >= network.distances[:, None]
    ends = network.pairs.ravel()
    votes = np.bincount(ends, np.where(exceeds.ravel(), 1, -1), len(network.ids))
    rows = np.flatnonzero(votes[nodes] > 0)
    return int(rows[0]) if len(rows) else None
