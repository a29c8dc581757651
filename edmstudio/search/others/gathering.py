"""The sets of nodes that can be mirrored in a given hinge.

Mirroring a set changes the square of an edge that leaves it by 4 h h′, where h and h′ are the
heights of its ends above the hinge. Edges that this would strain hold their ends together, and so
do many slightly strained ones, such as those across the hinge under much noise. From the hinge
outward, the nodes so held are gathered until only one set is still growing. Each set that has
closed by then can be mirrored, so the cost follows the size of the groups, not of the network.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmstudio.network.graph import Adjacency
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.jit import kernel, whole

_MOST_SEEDS = 60
_WEIGHED = 4
"""A set of this many nodes adds up its ties to the largest other one that it meets."""
_AROUND = 256
"""After this many nodes, the search goes on only while two growing sets meet at one corner. Corners
far apart, each within a single set, carry nothing, and their sets would meet only across the map.
"""


class Stiffness(NamedTuple):
    """A layout, and what it costs to strain it."""

    adjacency: Adjacency
    positions: Array
    lengths: Array
    softness: Array
    """For each edge, the strain that costs a χ² of 1."""
    control: Array
    """For each coordinate, the χ² of a unit shift."""


class _Sets(NamedTuple):
    """Each is a ring of nodes with one label: its number, plus a base that no earlier search has
    reached. So a node with a lower label is not gathered yet.
    """

    labels: Indices
    ring: NDArray[np.uint32]
    """For each node, the next of its set."""
    masses: Indices
    waiting: Indices
    """For each set, how many of its nodes have links that are not yet followed."""


_Plane = tuple[float, float, float, float]
"""A unit normal, and the plane's height along it."""


@kernel
def closed_sets(
    stiffness: Stiffness, corners: Indices, normals: Array, levels: Array, ceiling: float,
    budget: float, wanted: float, rounds: Indices,
) -> tuple[Array, NDArray[np.uint32], int]:  # fmt: skip
    """A row (cost, key, level, hinge) for each set, and how many hinges the `budget` paid for.

    If the set with the key `wanted` is met, its nodes are returned at once. `rounds` gets the
    number of nodes that it took to settle each hinge.
    """
    (starts, neighbours, edges), positions, lengths, softness, _ = stiffness
    size, last, most = len(positions), positions.shape[1] - 1, _MOST_SEEDS * corners.shape[1]
    labels, ring = np.zeros(size, np.int64), np.empty(size, np.uint32)
    masses, waiting = np.empty(most, np.int64), np.empty(most, np.int64)
    sets, rivals, ties = (
        _Sets(labels, ring, masses, waiting),
        np.empty(most, np.int64),
        np.empty(most),
    )
    queue, noted = np.empty(size, np.uint32), np.empty(size, np.uint32)
    rows, count, base = np.empty((20_000, 4)), 0, 0
    for hinge in range(len(corners)):
        if budget < 0 or count > len(rows) // 2:
            return rows[:count], queue[:0], hinge
        x, y, z = normals[hinge, 0], normals[hinge, 1], (last - 1) * normals[hinge, last]
        plane = x, y, z, _height(positions, np.uint32(corners[hinge, 0]), (x, y, z, 0.0))
        for level in levels:
            base, head, tail, least_open, bar = base + most, 0, 0, 1, np.sqrt(level)
            for corner in corners[hinge]:
                for seed in neighbours[starts[corner] : starts[corner + 1]][:_MOST_SEEDS]:
                    if labels[seed] < base:
                        labels[seed], ring[seed], queue[tail] = base + tail, seed, seed
                        waiting[tail], masses[tail], rivals[tail], ties[tail] = 1, 1, 0, 0.0
                        tail += 1
            growing, has_closed = tail, False
            while growing > least_open:
                node = queue[head]
                head += 1
                height, label, found = _height(positions, node, plane), labels[node], 0
                # The first sifting has no branch, which would mostly be guessed wrong.
                gathered = base if masses[label - base] >= _WEIGHED else base + most
                for link in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                    other, edge = np.uint32(neighbours[link]), np.uint32(edges[link])
                    change = 4 * height * _height(positions, other, plane)
                    length, give = lengths[edge], bar * softness[edge]
                    is_held = (change > give * (give + 2 * length)) | (
                        (change < give * (give - 2 * length)) & (give < length)
                    )
                    noted[np.uint64(found)] = link
                    found += (is_held | (labels[other] >= gathered)) & (labels[other] != label)
                for place in range(found):
                    other = np.uint32(neighbours[noted[place]])
                    own, theirs = label - base, labels[other] - base
                    if theirs < 0:
                        labels[other], ring[other], ring[node] = label, ring[node], other
                        queue[tail], tail = other, tail + 1
                        waiting[own], masses[own] = waiting[own] + 1, masses[own] + 1
                        continue
                    if theirs == own or waiting[theirs] == 0:
                        continue
                    edge, rival = np.uint32(edges[noted[place]]), rivals[own]
                    change = 4 * height * _height(positions, other, plane)
                    cost = _cost(lengths[edge], change, softness[edge])
                    if rival == theirs:
                        ties[own] += cost
                    elif cost > ties[own] or masses[theirs] > masses[rival] or not waiting[rival]:
                        rivals[own], ties[own] = theirs, cost
                    if cost > level or (rivals[own] == theirs and ties[own] >= ceiling):
                        kept, lost, member = own, theirs, other
                        if masses[theirs] > masses[own]:
                            kept, lost, member = theirs, own, node
                        for _ in range(masses[lost]):
                            labels[member] = label = base + kept
                            member = ring[member]
                        ring[node], ring[other] = ring[other], ring[node]
                        waiting[kept], waiting[lost] = waiting[kept] + waiting[lost], 0
                        masses[kept] += masses[lost]
                        growing -= 1
                budget -= starts[node + 1] - starts[node]
                own = label - base
                waiting[own] -= 1
                if waiting[own] == 0:
                    growing -= 1
                    has_closed |= masses[own] > 1 or height * height > 1e-20
                if waiting[own] == 0 and masses[own] > 1:
                    cut, pull, key = _priced(stiffness, sets, node, plane, ceiling, noted)
                    if key == wanted:
                        return rows[:0], noted[: masses[own]], 0
                    if cut + pull < ceiling and count < len(rows):
                        for column, value in enumerate((cut + pull, key, level, float(hinge))):
                            rows[count, column] = value
                        count += 1
                    elif cut < ceiling:
                        least_open = 0  # Control holds this side, so the other may be free.
                if head % _AROUND == 0 and least_open:
                    growing *= _is_split(stiffness.adjacency, sets, corners[hinge], whole(base))
            rounds[hinge] = max(rounds[hinge], head)
            if not has_closed:
                break  # At a lower level more edges hold, so no group comes loose either.
    return rows[:count], queue[:0], len(corners)


@kernel
def _height(positions: Array, node: np.uint32, plane: _Plane) -> float:
    x, y, z, origin = plane
    last = np.uint32(positions.shape[1] - 1)
    return x * positions[node, 0] + y * positions[node, 1] + z * positions[node, last] - origin


@kernel
def _cost(length: float, change: float, softness: float) -> float:
    """The χ² of a change in an edge's square."""
    return ((np.sqrt(max(length * length + change, 0.0)) - length) / softness) ** 2


@kernel
def _priced(
    stiffness: Stiffness, sets: _Sets, node: np.uint32, plane: _Plane, ceiling: float,
    members: NDArray[np.uint32],
) -> tuple[float, float, float]:  # fmt: skip
    """What the mirroring of a node's set costs in edges and in control, and the set's key.

    It also lists the `members`, but gives up where the edges reach the `ceiling`.
    """
    (starts, neighbours, edges), positions, lengths, softness, springs = stiffness
    cut = pull = key = 0.0
    member = node
    for place in range(len(members)):
        member = members[place] = sets.ring[member]
        key += (np.int64(member) + 1) ** 2 * 2654435761 % 4294967291
        height = _height(positions, member, plane)
        for axis in range(positions.shape[1]):
            pull += springs[member, axis] * (2 * height * plane[axis]) ** 2
        for link in range(np.uint64(starts[member]), np.uint64(starts[member + 1])):
            other, edge = np.uint32(neighbours[link]), np.uint32(edges[link])
            cost = _cost(
                lengths[edge], 4 * height * _height(positions, other, plane), softness[edge]
            )
            cut += cost * (sets.labels[other] != sets.labels[node])
        if member == node or cut >= ceiling:
            break
    return cut, pull, key


@kernel
def _is_split(adjacency: Adjacency, sets: _Sets, corners: Indices, base: int) -> bool:
    """Whether two growing sets meet at one of the corners."""
    for corner in corners:
        seen = -1
        for link in range(adjacency.starts[corner], adjacency.starts[corner + 1]):
            own = sets.labels[adjacency.neighbours[link]] - base
            if own >= 0 and sets.waiting[own] > 0:
                if 0 <= seen != own:
                    return True
                seen = own
    return False
