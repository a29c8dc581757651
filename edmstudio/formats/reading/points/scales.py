"""Whether known points and measured distances are at one scale."""

import numpy as np

from edmstudio.formats.reading.points.coordinates import PointFile
from edmstudio.formats.reading.values.units import UNITS, convert
from edmstudio.network.model import Network
from edmstudio.network.units import mixed_up_units
from edmstudio.runtime.arrays import Array, Indices

DISAGREE = "the scales disagree"
_METRES_IN_A_DEGREE = 111_000
_MOST_READINGS = 300_000
_MOST_IN_A_LOG = 200
_MOST_STARTS = 8


def fits_only_in_metres(file: PointFile, network: Network, positions: Array) -> bool:
    """Radios give millimetres or centimetres, and people give their anchors in metres."""
    return (
        network.unit in ("mm", "cm")
        and _mismatch(file, network, positions) is not None
        and _mismatch(file, network, convert(positions, "m", network.unit)) is None
    )


def _placed(positions: Array) -> tuple[Indices, Array]:
    """The rows that are whole, in space or else in plan, and their positions."""
    if np.isfinite(positions).all(axis=1).sum() < np.isfinite(positions[:, :2]).all(axis=1).sum():
        positions = positions[:, :2]
    placed = np.flatnonzero(np.isfinite(positions).all(axis=1))
    return placed, positions[placed]


def _mismatch(file: PointFile, network: Network, positions: Array) -> float | None:
    rows, positions = _placed(positions)
    nodes = np.array([network.index.get(file.ids[row], -1) for row in rows], dtype=np.int32)
    return scale_mismatch(network, nodes[nodes >= 0], positions[nodes >= 0])


def check_scale(file: PointFile, network: Network, positions: Array, advice: str) -> None:
    ratio = _mismatch(file, network, positions)
    if ratio is None:
        return
    if not file.columns.is_geographic and _may_be_degrees(_placed(positions)[1], ratio):
        cause = (
            "the points are far too close for the distances, and look like latitude and longitude"
        )
        remedy = (
            "If so, set the axes (--anchor-axes lat-lon or lon-lat); else the unit (--anchor-unit)."
        )
        if not file.unit:
            raise file.table.question("anchor_axes", cause, remedy, file.lines[0])
    factor = float(f"{max(ratio, 1 / ratio):.3g}")
    times = f"{factor:g} times {'farther apart' if ratio > 1 else 'closer'}"
    file.table.note(
        f"{DISAGREE}: its points lie about {times} than the distances say"
        f"{_likely_units(ratio)}. {advice}",
        "anchor_unit",
    )


def _may_be_degrees(positions: Array, ratio: float) -> bool:
    extent = np.ptp(positions[:, :2], axis=0).max()
    size = np.abs(positions[:, :2]).max()
    return bool(size <= 180 and extent < 0.1 * size and ratio < 10 / _METRES_IN_A_DEGREE)


def _likely_units(ratio: float) -> str:
    if (names := mixed_up_units(ratio)) is None:
        return ""
    points, distances = (UNITS[name].label for name in names)
    return f", as if the points were in {points} and the distances in {distances}"


def scale_mismatch(network: Network, nodes: Indices, positions: Array) -> float | None:
    """About how many times too far apart the points are, or None if they may be right.

    Distances measured between the points decide. Without any, a path of readings bounds the
    points' distance from above, and two paths from one node bound it from below.
    """
    place = np.full(len(network.ids), -1)
    place[nodes] = np.arange(len(nodes))
    known = place >= 0
    direct = np.flatnonzero(known[network.pairs[:, 0]] & known[network.pairs[:, 1]])
    with np.errstate(all="ignore"):
        if len(direct):
            ends = positions[place[network.pairs[direct[:_MOST_READINGS]]]]
            apart = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
            ratios = apart / network.distances[direct[:_MOST_READINGS]]
            low, ratio, high = np.quantile(ratios, [0.3, 0.5, 0.7])
            return float(ratio) if (low > 2 or 0 < high < 0.5) and 0 < ratio < np.inf else None
        # The start of a long log has all its pairs; that of a large network has not.
        if len(nodes) < 2 or (len(network.pairs) > _MOST_READINGS and len(known) > _MOST_IN_A_LOG):
            return None
        return _by_paths(network, nodes[:_MOST_STARTS], positions[:_MOST_STARTS])


def _quartiles_by_pair(network: Network) -> tuple[tuple[Indices, Indices], Array]:
    """The pairs, each once, and the three quartiles of their readings."""
    pairs, count = np.sort(network.pairs[:_MOST_READINGS], axis=1), len(network.ids)
    keys, distances = pairs[:, 0].astype(np.int64) * count + pairs[:, 1], network.distances
    order = np.lexsort((distances[:_MOST_READINGS], keys))
    keys, starts, sizes = np.unique(keys[order], return_index=True, return_counts=True)
    places = starts + np.array([(sizes - 1) // 4, (sizes - 1) // 2, sizes - 1 - (sizes - 1) // 4])
    return np.divmod(keys, count), distances[order[places]]


def _by_paths(network: Network, nodes: Indices, positions: Array) -> float | None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    size = (len(network.ids),) * 2
    ends, (low, middle, high) = _quartiles_by_pair(network)
    graph = coo_array((middle, ends), size).tocsr()
    paths = dijkstra(graph, directed=False, indices=nodes)
    first, second = np.triu_indices(len(nodes), 1)
    apart = np.linalg.norm(positions[first] - positions[second], axis=1)
    longest = paths[first, nodes[second]]
    joined = np.isfinite(longest) & (apart > 0) & (apart < np.inf)
    if not joined.any():
        return None
    ratio = float(np.median((apart / longest)[joined]))
    if ratio > 2:
        return ratio
    # Wild repeats, and a tag that moves, widen a pair's quartiles and so prove less.
    halves = (coo_array((each, ends), size).tocsr() for each in (low, high))
    least, most = ((half + half.T)[nodes].toarray() for half in halves)
    gaps = np.maximum(least[first] - most[second], least[second] - most[first])
    shortest = np.where((least[first] > 0) & (least[second] > 0), gaps, 0).max(axis=1).clip(0)
    too_close = np.median((apart / shortest)[joined]) < 0.5 or ratio < 0.02
    return ratio if too_close and ratio > 0 else None
