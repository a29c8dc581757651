"""A few dozen nodes cut out of a graph, on which trials are cheap at any size."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.network.control import Control
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import begins_of, distinct


class Subgraph(NamedTuple):
    graph: Graph
    nodes: Indices
    edges: Indices


def ball(graph: Graph, seeds: Indices, most: int, favoured: Mask | None = None) -> Indices:
    """`seeds`, then further nodes up to `most`, ring by ring and the best linked first.

    With `favoured` nodes the rings are thinner, so that the ball can follow them.
    """
    members = np.asarray(seeds)
    while len(members) < most:
        ends = np.sort(graph.links_of(members)[0])
        ring = ends[begins_of(ends)]
        links, inside = ends.searchsorted(ring, "right") - ends.searchsorted(ring), np.sort(members)
        fresh = inside.take(inside.searchsorted(ring), mode="clip") != ring
        if not fresh.any():
            break
        ring, shares, room = (
            ring[fresh],
            links[fresh] / graph.degrees[ring[fresh]],
            most - len(members),
        )
        if favoured is not None:
            shares, room = shares + favoured[ring], min(room, len(members) + 2)
        members = np.concatenate([members, ring[np.argsort(-shares, kind="stable")[:room]]])
    return members


def around(graph: Graph, members: Indices, positions: Array) -> Subgraph:
    """All edges at `members`. Their far ends make a rim, which is held at its `positions`."""
    others, edges = graph.links_of(members)
    edges, nodes = distinct(edges), distinct(np.concatenate([members, others]))
    ends = graph.first[edges], graph.second[edges]
    cut = graph.cut(nodes, edges, *(np.searchsorted(nodes, end).astype(np.int32) for end in ends))
    inside = np.zeros((len(nodes), 1), dtype=bool)
    inside[nodes.searchsorted(members)] = True
    values = np.where(inside, cut.control.values, positions[nodes])
    return Subgraph(
        cut.with_values(control=Control(values, cut.control.sigmas * inside)), nodes, edges
    )


def components(graph: Graph, edges: Mask) -> Indices:
    """Each node's connected component when only some edges count."""
    pairs = graph.first[edges], graph.second[edges]
    links = sparse.csr_array((np.ones(len(pairs[0])), pairs), (graph.size, graph.size))
    return connected_components(links, directed=False)[1]
