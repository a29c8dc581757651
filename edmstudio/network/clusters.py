"""Small clusters of near nodes, the coarse level of the preconditioners."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

_NEAREST = 5


def cluster(graph: Graph, *caps: int, adopt: bool = False) -> list[Indices]:
    """For each cap, ascending, every node's cluster, counted from 0.

    Clusters merge along the shortest edges first, up to the cap, so each level nests in the next
    and the stiffest edges end inside a cluster. With `adopt`, the scraps that are left on the last
    level join a neighbour whatever its size, as the many tags around one station must.
    """
    starts, _, edges = graph.adjacency
    short = np.flatnonzero(_nearest_edges(starts, edges, graph.lengths))
    short = short[np.argsort(graph.lengths[short].astype(np.float32), kind="stable")]
    first, second = graph.first[short], graph.second[short]
    parents, sizes = np.arange(graph.size), np.ones(graph.size, np.int64)
    levels = []
    for cap in caps:
        # Growing in rounds keeps clusters round and of like size.
        for limit in (cap // 4, cap // 2, cap):
            labels = _merge(first, second, parents, sizes, limit, 0)
        levels.append(labels)
    if adopt:
        levels[-1] = _merge(first, second, parents, sizes, 0, 2)
    return levels


@kernel
def _nearest_edges(starts: Indices, edges: Indices, lengths: Array) -> Mask:
    chosen = np.zeros(len(lengths), np.bool_)
    best = np.empty(_NEAREST + 1, np.int64)
    for node in range(len(starts) - 1):
        held = 0
        for edge in edges[starts[node] : starts[node + 1]]:
            place = held
            while place > 0 and lengths[best[place - 1]] > lengths[edge]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = edge
            held = min(held + 1, _NEAREST)
        for place in range(held):
            chosen[best[place]] = True
    return chosen


@kernel
def _merge(
    first: Indices, second: Indices, parents: Indices, sizes: Indices, cap: int, scrap: int
) -> Indices:
    for edge in range(len(first)):
        one, other = np.int64(first[edge]), np.int64(second[edge])
        while parents[one] != one:
            one = parents[one]
        while parents[other] != other:
            other = parents[other]
        fits = sizes[one] + sizes[other] <= cap or min(sizes[one], sizes[other]) <= scrap
        if one != other and fits:
            low, high = min(one, other), max(one, other)
            parents[high] = parents[first[edge]] = parents[second[edge]] = low
            sizes[low] += sizes[high]
    labels = np.empty(len(parents), np.int32)
    count = 0
    for node in range(len(parents)):
        if parents[node] == node:
            labels[node] = count
            count += 1
        else:
            parents[node] = parents[parents[node]]
            labels[node] = labels[parents[node]]
    return labels
