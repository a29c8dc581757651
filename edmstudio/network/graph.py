"""What a solver sees: numbered nodes and one length for each measured pair."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from edmstudio.network.control import Control
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

FIRM_SIGMA = 0.05
"""In median lengths. Looser control would bend a start, so it only places the finished layout."""


class Adjacency(NamedTuple):
    """Compressed rows: node v's neighbours, ascending, are neighbours[starts[v]:starts[v + 1]]."""

    starts: Indices
    neighbours: Indices
    edges: Indices
    """The edge behind each entry of `neighbours`."""


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges are unique and sorted, with first < second, both int32.

    Solvers expect a connected graph whose median length is about 1, with centred control.
    """

    size: int
    dim: int
    first: Indices
    second: Indices
    lengths: Array
    control: Control
    sigmas: Array | None = None
    """Stated for each edge. They set the weights; their common scale may be wrong."""
    noise: NoiseModel | None = None
    """Stated for all edges. With neither this nor `sigmas`, the noise is estimated."""
    resolution: float = 0.0
    """The step to which the readings are rounded."""
    devices: Indices | None = None
    """Each node's device, its turn in the track, and 1 for a stop. None if none moved."""

    @cached_property
    def delay_nodes(self) -> Indices:
        """For each node, the one that holds its device's delay: the first of that device."""
        if self.devices is None:
            return np.arange(self.size, dtype=np.int32)
        if "delay nodes" not in self.memo:
            _, firsts, numbers = np.unique(
                self.devices[:, 0], return_index=True, return_inverse=True
            )
            self.memo["delay nodes"] = firsts[numbers].astype(np.int32)
        return self.memo["delay nodes"]

    @cached_property
    def memo(self) -> dict[Hashable, Any]:
        """What was worked out from the pattern of edges. `with_values` hands it on."""
        return {}

    @cached_property
    def adjacency(self) -> Adjacency:
        if "adjacency" not in self.memo:
            self.memo["adjacency"] = Adjacency(*_compress(self.size, self.first, self.second))
        return self.memo["adjacency"]

    @cached_property
    def degrees(self) -> Indices:
        return np.diff(self.adjacency.starts)

    @cached_property
    def is_anchor(self) -> Mask:
        """The nodes whose whole position is known well enough for a start to build on."""
        return self.control.complete & (self.control.sigmas <= FIRM_SIGMA).all(axis=1)

    @cached_property
    def anchor_nodes(self) -> Indices:
        return np.flatnonzero(self.is_anchor).astype(np.int32)

    @property
    def anchor_positions(self) -> Array:
        return self.control.values[self.anchor_nodes]

    def fitted_lengths(self, positions: Array) -> Array:
        """Each edge's length in a layout of any dimension."""
        return _edge_lengths(self.first, self.second, np.ascontiguousarray(positions))

    def at_nodes(self, values: Array | Mask) -> Array:
        """For each node, the sum of a value over its edges."""
        return _at_ends(self.size, self.first, self.second, np.ascontiguousarray(values, float))

    def at_devices(self, values: Array) -> Array:
        """The same for each device, at the node that holds its delay."""
        sums = self.at_nodes(values)
        return (
            sums
            if self.devices is None
            else np.bincount(self.delay_nodes, sums, self.size).astype(float)
        )

    def links_of(self, nodes: Indices) -> tuple[Indices, Indices]:
        """The far ends and the numbers of all edges at `nodes`."""
        starts, neighbours, edges = self.adjacency
        counts = self.degrees[nodes]
        slots = np.repeat(starts[nodes] - np.cumsum(counts) + counts, counts)
        slots += np.arange(len(slots))
        return neighbours[slots], edges[slots]

    def with_values(self, **fields: Any) -> "Graph":
        """The same edges with other lengths, noise or control."""
        changed = replace(self, **fields)
        changed.__dict__["memo"] = self.memo
        return changed

    def in_dimension(self, dim: int) -> "Graph":
        return self.with_values(dim=dim, control=self.control.in_dimension(dim))

    def with_edges(self, keep: Mask | Indices) -> "Graph":
        """The same nodes with only some edges; indices must ascend."""
        return replace(
            self,
            first=self.first[keep],
            second=self.second[keep],
            lengths=self.lengths[keep],
            sigmas=None if self.sigmas is None else self.sigmas[keep],
        )

    def with_links(self, first: Indices, second: Indices, lengths: Array) -> "Graph":
        """The graph with further edges, which count as its best."""
        first, second = (
            np.r_[old, new].astype(np.int32)
            for old, new in ((self.first, first), (self.second, second))
        )
        sigmas = self.sigmas
        if sigmas is not None:
            sigmas = np.r_[sigmas, np.full(len(lengths), sigmas.min(initial=1.0))]
        lengths = np.r_[self.lengths, lengths]
        joined = replace(self, first=first, second=second, lengths=lengths, sigmas=sigmas)
        return joined.with_edges(edge_order(self.size, first, second))

    def subgraph(self, nodes: Indices) -> tuple["Graph", Indices]:
        """The graph on `nodes`, numbered in their order, and its edges' numbers in this one."""
        number = np.full(self.size, -1, dtype=np.int32)
        number[nodes] = np.arange(len(nodes))
        first, second = number.take(self.first), number.take(self.second)
        first, second = np.minimum(first, second), np.maximum(first, second)
        if len(nodes) == self.size:
            edges = edge_order(len(nodes), first, second)
        else:
            edges = np.flatnonzero(first >= 0)
            edges = edges[edge_order(len(nodes), first[edges], second[edges])]
        return self.cut(nodes, edges, first.take(edges), second.take(edges)), edges

    def cut(self, nodes: Indices, edges: Indices, first: Indices, second: Indices) -> "Graph":
        """The graph of some nodes and edges, whose ends are given in the new numbering."""
        return replace(
            self,
            size=len(nodes),
            first=first,
            second=second,
            lengths=self.lengths.take(edges),
            control=self.control.take(nodes),
            devices=None if self.devices is None else self.devices[nodes],
            sigmas=None if self.sigmas is None else self.sigmas[edges],
        )


def edge_order(size: int, first: Indices, second: Indices) -> Indices:
    """The stable order that sorts pairs of nodes by first, then second, in linear time."""
    by_second = _counting_order(size, second)
    return by_second.take(_counting_order(size, first.take(by_second)))


@kernel
def _counting_order(size: int, keys: Indices) -> Indices:
    place = np.zeros(size + 1, np.int64)
    for key in keys:
        place[key + 1] += 1
    for key in range(size):
        place[key + 1] += place[key]
    order = np.empty(len(keys), np.int32)
    for row in range(len(keys)):
        order[place[keys[row]]] = row
        place[keys[row]] += 1
    return order


@kernel
def _compress(size: int, first: Indices, second: Indices) -> tuple[Indices, Indices, Indices]:
    starts = np.zeros(size + 1, np.int64)
    for edge in range(len(first)):
        starts[first[edge] + 1] += 1
        starts[second[edge] + 1] += 1
    place = np.empty(size, np.int64)
    for node in range(size):
        starts[node + 1] += starts[node]
        place[node] = starts[node]
    neighbours = np.empty(2 * len(first), np.int32)
    edges = np.empty(2 * len(first), np.int32)
    for edge in range(len(first)):
        for node, other in ((first[edge], second[edge]), (second[edge], first[edge])):
            neighbours[place[node]] = other
            edges[place[node]] = edge
            place[node] += 1
    return starts, neighbours, edges


@kernel
def _edge_lengths(first: Indices, second: Indices, positions: Array) -> Array:
    lengths, points = np.empty(len(first)), positions.ravel()
    width, one = np.uint64(positions.shape[1]), np.uint64(1)
    for edge in range(len(first)):
        i, j = np.uint64(first[edge]) * width, np.uint64(second[edge]) * width
        if width == 2:
            total = (points[i] - points[j]) ** 2 + (points[i + one] - points[j + one]) ** 2
        else:
            total = 0.0
            for axis in range(width):
                total += (points[i + axis] - points[j + axis]) ** 2
        lengths[edge] = np.sqrt(total)
    return lengths


@kernel
def _at_ends(size: int, first: Indices, second: Indices, values: Array) -> Array:
    sums = np.zeros(size)
    for edge in range(len(first)):
        sums[np.uint32(first[edge])] += values[edge]
        sums[np.uint32(second[edge])] += values[edge]
    return sums
