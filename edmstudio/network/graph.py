"""What a solver sees: numbered nodes and one length for each measured pair."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel


class Adjacency(NamedTuple):
    """Compressed rows: node v's neighbours, ascending, are neighbours[starts[v]:starts[v + 1]]."""

    starts: Indices
    neighbours: Indices
    edges: Indices
    """The edge behind each entry of `neighbours`."""


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges are unique and sorted, with first < second, both int32.

    Solvers expect a connected graph whose median length is about 1, with centred anchors.
    """

    size: int
    dim: int
    first: Indices
    second: Indices
    lengths: Array
    sigmas: Array | None = None
    """Stated for each edge. They set the weights; their common scale may be wrong."""
    noise: NoiseModel | None = None
    """Stated for all edges. With neither this nor `sigmas`, the noise is estimated."""
    anchor_nodes: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    anchor_positions: Array = field(default_factory=lambda: np.zeros((0, 0)))

    @cached_property
    def adjacency(self) -> Adjacency:
        return Adjacency(*_compress(self.size, self.first, self.second))

    @cached_property
    def degrees(self) -> Indices:
        return np.diff(self.adjacency.starts)

    @cached_property
    def is_anchor(self) -> Mask:
        mask = np.zeros(self.size, dtype=bool)
        mask[self.anchor_nodes] = True
        return mask

    def fitted_lengths(self, positions: Array) -> Array:
        """Each edge's length in a layout of any dimension."""
        return _edge_lengths(self.first, self.second, np.ascontiguousarray(positions))

    def with_edges(self, keep: Mask | Indices) -> "Graph":
        """The same nodes with only some edges; indices must ascend."""
        return replace(
            self,
            first=self.first[keep],
            second=self.second[keep],
            lengths=self.lengths[keep],
            sigmas=None if self.sigmas is None else self.sigmas[keep],
        )

    def subgraph(self, nodes: Indices) -> tuple["Graph", Indices]:
        """The graph on `nodes`, numbered in their order, and its edges' numbers in this one."""
        number = np.full(self.size, -1, dtype=np.int32)
        number[nodes] = np.arange(len(nodes))
        first, second = number[self.first], number[self.second]
        edges = np.flatnonzero((first >= 0) & (second >= 0))
        first, second = first[edges], second[edges]
        first, second = np.minimum(first, second), np.maximum(first, second)
        order = edge_order(len(nodes), first, second)
        edges = edges[order]
        anchored = number[self.anchor_nodes] >= 0
        graph = replace(
            self,
            size=len(nodes),
            first=first[order],
            second=second[order],
            lengths=self.lengths[edges],
            sigmas=None if self.sigmas is None else self.sigmas[edges],
            anchor_nodes=number[self.anchor_nodes[anchored]],
            anchor_positions=self.anchor_positions[anchored],
        )
        return graph, edges


def edge_order(size: int, first: Indices, second: Indices) -> Indices:
    """The stable order that sorts pairs of nodes by first, then second, in linear time."""
    by_second = _counting_order(size, second)
    return by_second[_counting_order(size, first[by_second])]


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
    lengths = np.empty(len(first))
    for edge in range(len(first)):
        total = 0.0
        for axis in range(positions.shape[1]):
            total += (positions[first[edge], axis] - positions[second[edge], axis]) ** 2
        lengths[edge] = np.sqrt(total)
    return lengths
