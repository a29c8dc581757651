"""An order of the nodes that comes from the measurements alone."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.jit import kernel

Colours = NDArray[np.uint64]

_MOST_EDGE_ROUNDS = 3e7
"""The work that may go into telling tied nodes apart: about a second."""


def canonical_order(graph: Graph, name_of: Callable[[int], str] = str) -> Indices:
    """Nodes in breadth-first order from one end of the graph, so that neighbours lie close.

    Choices go by the sum of each node's lengths, which no label or row order changes, and which a
    unit only scales. Ties go by what lies around the nodes. Only a symmetry is broken by name.
    """
    sums = graph.at_nodes(graph.lengths)
    sums = (sums / (sums.max() or 1.0)).round(11)
    by_sum = np.lexsort((_told_apart(graph, sums, name_of), sums)).astype(np.int32)
    starts, neighbours, _ = graph.adjacency
    ranked = _in_order_of(by_sum, starts, neighbours)
    return _breadth_first(starts, ranked, _breadth_first(starts, ranked, by_sum)[::-1].copy())


def _told_apart(graph: Graph, sums: Array, name_of: Callable[[int], str]) -> Colours:
    """Colour refinement: each tied node takes in its neighbours' colours, until none is left."""
    colours = _hashed(sums * 1e11)
    if not len(tied := _tied(colours)):
        return colours
    for column in np.nan_to_num(graph.control.values, nan=1e6).T:
        colours = _hashed(colours + _hashed(column * 1e6))
    classes = 0
    for _ in range(1 + int(_MOST_EDGE_ROUNDS / (2 * len(graph.lengths) + 20_000))):
        (ends, edges), counts = graph.links_of(tied), graph.degrees[tied]
        around = _hashed(colours[ends] + _hashed(graph.lengths[edges] * 1e7))
        colours[tied] = _hashed(
            _hashed(colours[tied]) + np.add.reduceat(around, np.cumsum(counts) - counts)
        )
        if not len(tied := _tied(colours)):
            return colours
        if classes == (classes := len(np.unique(colours))):  # Nothing changes: a symmetry.
            alike = tied[colours[tied] == colours[tied].min()]
            colours[[min(alike, key=name_of)]] += np.uint64(1)
    colours[sorted(tied, key=name_of)] += np.arange(len(tied), dtype=np.uint64)
    return colours


def _tied(colours: Colours) -> Indices:
    order = np.argsort(colours)
    same = colours[order[1:]] == colours[order[:-1]]
    return order[np.r_[same, False] | np.r_[False, same]]


def _hashed(values: Array | Colours) -> Colours:
    whole = values if values.dtype == np.uint64 else np.round(values).astype(np.int64)
    mixed = (whole.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)


@kernel
def _in_order_of(nodes: Indices, starts: Indices, neighbours: Indices) -> Indices:
    """Each node's neighbours, in the order in which they stand in `nodes`."""
    ranked, place = np.empty_like(neighbours), starts.copy()
    for node in nodes:
        for other in neighbours[starts[node] : starts[node + 1]]:
            ranked[place[other]] = node
            place[other] += 1
    return ranked


@kernel
def _breadth_first(starts: Indices, neighbours: Indices, roots: Indices) -> Indices:
    order = np.empty(len(roots), np.int32)
    seen = np.zeros(len(roots), np.bool_)
    head = tail = 0
    for root in roots:
        if seen[root]:
            continue
        seen[root], order[tail] = True, root
        tail += 1
        while head < tail:
            node = order[head]
            head += 1
            for other in neighbours[starts[node] : starts[node + 1]]:
                if not seen[other]:
                    seen[other], order[tail] = True, other
                    tail += 1
    return order
