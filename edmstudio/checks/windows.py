"""A few dozen nodes cut out of a graph, on which trials are cheap at any size."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Indices, Mask


@dataclass(frozen=True, eq=False)
class Window:
    graph: Graph
    """Without anchors and sigmas."""
    nodes: Indices
    edges: Indices
    held: Mask
    """Anchors, and the rim that ties the window to the rest."""


def links_of(graph: Graph, nodes: Indices) -> tuple[Indices, Indices]:
    """The far ends and the numbers of all edges at `nodes`."""
    starts, neighbours, edges = graph.adjacency
    counts = graph.degrees[nodes]
    slots = np.repeat(starts[nodes] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    return neighbours[slots], edges[slots]


def ball(graph: Graph, seeds: Indices, most: int, allowed: Mask) -> Indices:
    """`seeds` and the allowed nodes around them, ring by ring and the best linked first."""
    members = ring = np.asarray(seeds)
    while len(members) < most and len(ring):
        ring, counts = np.unique(links_of(graph, ring)[0], return_counts=True)
        fresh = allowed[ring] & ~np.isin(ring, members, kind="sort")
        ring = ring[fresh][np.argsort(-counts[fresh], kind="stable")][: most - len(members)]
        members = np.concatenate([members, ring])
    return members


def window_on(graph: Graph, members: Indices, rim: bool = True) -> Window:
    """The edges at `members`: all of them, with their far ends held, or only those between them."""
    ends, edges = links_of(graph, members)
    edges = np.unique(edges if rim else edges[np.isin(ends, members, kind="sort")])
    nodes = np.unique(np.concatenate([members, graph.first[edges], graph.second[edges]]))
    first, second = (
        np.searchsorted(nodes, end[edges]).astype(np.int32) for end in (graph.first, graph.second)
    )
    held = graph.is_anchor[nodes] | ~np.isin(nodes, members, kind="sort")
    cut = Graph(len(nodes), graph.dim, first, second, graph.lengths[edges])
    return Window(cut, nodes, edges, held)


def components(graph: Graph, edges: Mask) -> Indices:
    """Each node's connected component when only some edges count."""
    pairs = graph.first[edges], graph.second[edges]
    links = sparse.csr_array((np.ones(len(pairs[0])), pairs), (graph.size, graph.size))
    return connected_components(links, directed=False)[1]
