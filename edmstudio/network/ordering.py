"""An order of the nodes that comes from the measurements alone."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Indices
from edmstudio.runtime.jit import kernel


def canonical_order(graph: Graph) -> Indices:
    """Nodes in breadth-first order from one end of the graph, so that neighbours lie close.

    Choices go by the sum of each node's lengths, which no label or row order changes, and which a
    unit only scales. Nodes that tie in that sum keep their given order.
    """
    sums = graph.at_nodes(graph.lengths)
    by_sum = np.argsort(np.round(sums / (sums.max() or 1.0), 11), kind="stable").astype(np.int32)
    rank = np.empty(graph.size, np.int32)
    rank[by_sum] = np.arange(graph.size)
    starts, neighbours, _ = graph.adjacency
    outward = _breadth_first(starts, neighbours, rank, by_sum)
    return _breadth_first(starts, neighbours, rank, outward[::-1].copy())


@kernel
def _breadth_first(starts: Indices, neighbours: Indices, rank: Indices, roots: Indices) -> Indices:
    order = np.empty(len(rank), np.int32)
    seen = np.zeros(len(rank), np.bool_)
    head = tail = 0
    for root in roots:
        if seen[root]:
            continue
        seen[root], order[tail] = True, root
        tail += 1
        while head < tail:
            node, family = order[head], tail
            head += 1
            for other in neighbours[starts[node] : starts[node + 1]]:
                if not seen[other]:
                    seen[other], place = True, tail
                    while place > family and rank[order[place - 1]] > rank[other]:
                        order[place] = order[place - 1]
                        place -= 1
                    order[place] = other
                    tail += 1
    return order
