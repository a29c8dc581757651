"""Whether known points and measured distances are at one scale."""

import numpy as np

from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices

_MOST_READINGS = 300_000
_MOST_STARTS = 8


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
        if len(nodes) < 2 or len(network.distances) > _MOST_READINGS:
            return None
        return _by_paths(network, nodes[:_MOST_STARTS], positions[:_MOST_STARTS])


def _by_paths(network: Network, nodes: Indices, positions: Array) -> float | None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    size = (len(network.ids),) * 2
    ends = tuple(network.pairs.T)
    graph = coo_array((network.distances, ends), size).tocsr()
    graph.data /= coo_array((np.ones(len(network.pairs)), ends), size).tocsr().data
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
    neighbours = (graph + graph.T)[nodes].toarray() > 0
    shared = neighbours[first] & neighbours[second]
    shortest = np.where(shared, np.abs(paths[first] - paths[second]), 0).max(axis=1)
    too_close = np.median((apart / shortest)[joined]) < 0.5 or ratio < 0.02
    return ratio if too_close and ratio > 0 else None
