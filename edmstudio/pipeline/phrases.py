"""Names, counts and lengths as they stand in a sentence."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np

from edmstudio.network.model import Network
from edmstudio.network.sides import Sides
from edmstudio.runtime.arrays import Indices

_NAMED = 5
RMS_DIGITS = 3
"""A run's RMS residual has this many wherever it is shown, so that it reads as one figure."""


def counted(count: int, noun: str) -> str:
    """As in "1 point" or "1,200 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def agreeing(count: int, singular: str, plural: str) -> str:
    return singular if count == 1 else plural


def listed(
    items: Iterable[str], total: int | None = None, most: int = _NAMED, last: str = " and "
) -> str:
    """As in "A, B and C", or "A, B, C, D, E and 7 more" of a `total`."""
    if total is None:
        total = len(items := list(items))
    shown = list(islice(items, most))
    if total > len(shown):
        return f"{', '.join(shown)} and {total - len(shown):,} more"
    return last.join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def named(network: Network, nodes: Indices) -> str:
    """As in "A, B and 12 positions of T", where more than two are those of a point that moved."""
    nodes, groups = np.sort(nodes), []
    if network.tracks and len(nodes) > 2:
        point_of = dict(zip(network.tracks.ids, network.tracks.points, strict=True))
        points = [point_of.get(network.ids[node]) for node in nodes.tolist()]
        counts = {point: count for point, count in Counter(points).items() if point and count > 2}
        groups = [f"{counted(count, 'position')} of {point}" for point, count in counts.items()]
        nodes = nodes[[point not in counts for point in points]]
    return listed(
        [*groups, *(network.ids[node] for node in nodes[:_NAMED])], len(groups) + len(nodes)
    )


def confirmed(sides: Sides) -> str:
    """As in "the whole map, Q and tag"."""
    named = set(sides.points)
    points = [name for name in sides.points if name.rpartition("@")[0] not in named]
    return listed(["the whole map"] * sides.whole + points)


def pair_name(network: Network, first: int, second: int) -> str:
    names = network.ids[first], network.ids[second]
    return ("–" if "".join(names).isalnum() else " – ").join(names)


def named_readings(network: Network, readings: Indices) -> str:
    """As in "C–P (line 4) and A–B (lines 9 and 12)": each pair once, in the order given."""
    ends = np.sort(network.pairs[readings], axis=1).astype(np.int64)
    keys = ends[:, 0] * len(network.ids) + ends[:, 1]
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    names = []
    for first in firsts[:_NAMED]:
        name, rows = (
            pair_name(network, *network.pairs[readings[first]]),
            readings[keys == keys[first]],
        )
        lines = [] if network.lines is None else [str(n) for n in np.sort(network.lines[rows]) if n]
        if lines:
            name += f" ({agreeing(len(lines), 'line', 'lines')} {listed(lines[:2], len(lines))})"
        names.append(name)
    return listed(names, len(firsts))


def length(network: Network, value: float, digits: int = 2) -> str:
    """A length to a few significant digits, with the network's unit if that is known."""
    is_rounding = abs(value) < 1e-12 * network.distances[:100].max()
    return quantity(0.0 if is_rounding else value, network.unit, digits)


def quantity(value: float, unit: str | None, digits: int = 3) -> str:
    """A number to a few significant digits, with its unit if it has one."""
    if 0 < abs(value) < 1e-6:
        text = f"{value:.0e}"
    else:
        text = np.format_float_positional(value, digits, fractional=False, trim="-")
    return f"{text} {unit}" if unit else text
