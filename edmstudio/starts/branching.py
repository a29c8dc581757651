"""Branch and prune: a start for thin networks, in which every fit ends in a false minimum.

Points are placed one at a time. One that its readings allow two places, or a ring of them, is tried
in each, and the best few of these partial layouts go on (a beam search). A wrong choice drops out
as soon as a later reading closes a loop around it.
"""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.jit import kernel, whole
from edmstudio.starts.descent import descend
from edmstudio.starts.placement import DIRECTIONS, places_near

_ALIKE = 0.15
"""In median lengths. Two layouts whose distances differ by less are one branch."""
_HOPELESS, _BENT = 30.0, 0.02
"""A branch is cut if its misfit is this many times the best, and more than a slight bend gives."""
_STEPS = 25


def branch_and_prune(graph: Graph, width: int, random: np.random.Generator) -> Steps[Array]:
    """`width` partial layouts go on from each point to the next."""
    ranks = np.argsort(_order(graph, random))
    ends = np.sort([ranks[graph.first], ranks[graph.second]], axis=0).astype(np.int32)
    edges = np.argsort(ends[1], kind="stable")
    first, second, lengths = ends[0, edges], ends[1, edges], graph.lengths[edges]
    layouts = np.zeros((1, 1, graph.dim))
    for node in range(1, graph.size):
        own, end = np.searchsorted(second, [node, node + 1])
        layouts, costs = _branches(layouts, first[:end], second[:end], lengths[:end], whole(own))
        best = np.argsort(np.round(costs, 8), kind="stable")[: 3 * width]
        layouts = layouts[best[costs[best] < _HOPELESS * costs[best[0]] + _BENT]]
        marks = layouts[:, None, np.linspace(0, node, graph.dim + 1).astype(int)]
        shapes = np.linalg.norm(layouts[:, :, None] - marks, axis=3).reshape(len(layouts), -1)
        is_repeat = np.tril(cdist(shapes, shapes, "chebyshev") < _ALIKE, -1).any(axis=1)
        layouts = layouts[~is_repeat][:width]
        yield Progress(node / graph.size)
    return layouts[0, ranks]


def _order(graph: Graph, random: np.random.Generator) -> Indices:
    """Loop after loop is closed by as few nodes as will do, so that few choices stay open."""
    starts, neighbours, _ = graph.adjacency
    links = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts))
    triangles = ((links @ links) * links).sum(axis=1)
    order = [int(np.argmax(triangles * random.random(graph.size)))]
    waiting = np.ones(graph.size, dtype=bool)
    while len(order) < graph.size:
        waiting[order] = False
        order += _next_loop(links, waiting.copy(), graph.dim, random)
    return np.array(order)


def _next_loop(
    links: sparse.csr_array, waiting: Mask, dim: int, random: np.random.Generator
) -> list[int]:
    """Nodes are placed in rounds until one has a spare link. Returns it and those it rests on."""
    counts = links @ (~waiting).astype(float)
    rests_on: dict[int, set[int]] = {}
    closing = [{node} for node in random.permutation(np.flatnonzero(waiting & (counts > dim)))]
    while not closing and waiting.any():
        most = (counts * waiting).max()
        ready = random.permutation(np.flatnonzero(waiting & (counts >= min(most, dim))))
        if most < dim:  # A node on a ring has many places, so one such is enough.
            ready = ready[[np.argmax((links @ (waiting * counts))[ready])]]
        for node in ready.tolist():
            near = links.indices[links.indptr[node] : links.indptr[node + 1]].tolist()
            rests_on[node] = {node}.union(*(rests_on.get(other, ()) for other in near))
            waiting[node] = False
            counts[near] += 1
            for end in (other for other in near if waiting[other] and counts[other] > dim):
                ties = links.indices[links.indptr[end] : links.indptr[end + 1]].tolist()
                closing.append({end}.union(*(rests_on.get(other, ()) for other in ties)))
    loop = min(closing, key=len, default=set(rests_on))
    return [node for node in rests_on if node in loop] + sorted(loop - rests_on.keys())


@kernel
def _branches(
    layouts: Array, first: Indices, second: Indices, lengths: Array, own: int
) -> tuple[Array, Array]:
    """Each layout with one more node in each of its places, fitted. Its edges begin at `own`."""
    count, node, dim = layouts.shape
    grown, costs = np.empty((count * DIRECTIONS, node + 1, dim)), np.empty(count * DIRECTIONS)
    weights, held = np.ones(len(first)), np.zeros(node + 1, np.bool_)
    ends, made = np.empty((len(first) - own, dim)), 0
    for layout in layouts:
        for link in range(len(ends)):
            for axis in range(dim):
                ends[link, axis] = layout[first[own + link], axis]
        places = places_near(ends, lengths[own:], node)
        for row in range(0 if len(places) > DIRECTIONS else 1, len(places) - 1):
            for axis in range(dim):
                grown[made, node, axis] = places[row, axis]
                for other in range(node):
                    grown[made, other, axis] = layout[other, axis]
            costs[made] = descend(
                first, second, lengths, weights, grown[made], held, dim, 0.0, whole(_STEPS), 1e-2
            )
            made += 1
    return grown[:made], costs[:made]
