"""Cut a network into connected parts, each centred, scaled and ordered for the solver."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.network.graph import Graph
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.network.ordering import canonical_order
from edmstudio.pipeline.pairs import Pairs
from edmstudio.pipeline.validation import by_node
from edmstudio.runtime.arrays import Array, Indices

_SHORTEST = 1e-9
"""What is left of a reading that the offset would use up, in median lengths."""


@dataclass(frozen=True, eq=False)
class Part:
    """A connected graph, and the way back to the network: x ↦ centre + scale × x."""

    graph: Graph
    nodes: Indices
    pairs: Indices
    scale: float
    centre: Array

    def to_network(self, positions: Array) -> Array:
        return self.centre + self.scale * positions

    def to_graph(self, positions: Array) -> Array:
        return (positions - self.centre) / self.scale

    def scaled(self, options: Options, pair_count: int) -> Options:
        """The options in this part's scale. Each part gets its share of the misfit bound."""
        per_length = 1 / self.scale
        per_area = per_length**2 * np.sqrt(len(self.pairs) / pair_count)

        def times(value: float | None, factor: float) -> float | None:
            return None if value is None else float(value * factor)

        return replace(
            options,
            dim=self.graph.dim,
            radio_range=times(options.radio_range, per_length),
            noise_abs=times(options.noise_abs, per_length),
            misfit_bound=times(options.misfit_bound, per_area),
            tolerance=times(options.tolerance, per_area),
            offset="auto" if options.offset == "auto" else 0.0,
            rough=None,
        )

    def shortened(self, offset: float) -> "Part":
        """The part with `offset`, in the network's unit, taken off each length."""
        lengths = np.maximum(self.graph.lengths - offset / self.scale, _SHORTEST)
        return replace(self, graph=replace(self.graph, lengths=lengths)) if offset else self


def known_positions(network: Network, dim: int) -> Array:
    """(nodes, dim): the anchors' coordinates, and NaN for other nodes."""
    if network.anchors is None:
        return np.full((len(network.ids), dim), np.nan)
    return by_node(network, network.anchors, dim)


def split(pairs: Pairs, known: Array) -> list[Part]:
    """Every part that has a reading, the largest first."""
    size = len(known)
    starts = np.concatenate([[0], np.cumsum(np.bincount(pairs.first, minlength=size))])
    links = sparse.csr_array((pairs.lengths, pairs.second, starts.astype(np.int32)), (size, size))
    count, labels = connected_components(links, directed=False)
    if count == 1:
        nodes = np.arange(size, dtype=np.int32)
        return [_part(pairs, known, nodes, np.arange(len(pairs.first), dtype=np.int32), nodes)]
    of_pair = labels[pairs.first]
    sizes, pair_counts = np.bincount(labels), np.bincount(of_pair, minlength=count)
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    rows = np.split(np.argsort(of_pair, kind="stable"), np.cumsum(pair_counts)[:-1])
    number = np.empty(size, dtype=np.int32)
    number[np.concatenate(members)] = np.arange(size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    order = np.lexsort((-np.bincount(of_pair, pairs.lengths, count), -pair_counts, -sizes))
    return [_part(pairs, known, members[k], rows[k], number) for k in order if pair_counts[k]]


def _part(pairs: Pairs, known: Array, nodes: Indices, rows: Indices, number: Indices) -> Part:
    dim, lengths = known.shape[1], pairs.lengths[rows]
    scale = float(np.median(lengths) if len(rows) > 1 else lengths[0])
    anchors = np.flatnonzero(np.isfinite(known[nodes, 0])).astype(np.int32)
    places = known[nodes[anchors]]
    centre = (places.min(axis=0) + places.max(axis=0)) / 2 if len(anchors) else np.zeros(dim)
    noise = pairs.noise and NoiseModel(pairs.noise.absolute / scale, pairs.noise.relative)
    graph = Graph(
        size=len(nodes),
        dim=dim,
        first=number[pairs.first[rows]],
        second=number[pairs.second[rows]],
        lengths=lengths / scale,
        sigmas=None if pairs.sigmas is None else pairs.sigmas[rows] / scale,
        noise=noise,
        anchor_nodes=anchors,
        anchor_positions=(places - centre) / scale,
    )
    if len(nodes) > 2:
        order = canonical_order(graph)
        graph, edges = graph.subgraph(order)
        nodes, rows, turn = nodes[order], rows[edges], np.argsort(graph.anchor_nodes)
        graph = replace(
            graph,
            anchor_nodes=graph.anchor_nodes[turn],
            anchor_positions=graph.anchor_positions[turn],
        )
    return Part(graph, nodes, rows, scale, centre)
