"""Cut a network into connected parts, each centred, scaled and ordered for the solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.checks.assessment import Assessment
from edmstudio.geometry.alignment import Motion
from edmstudio.network.control import Control
from edmstudio.network.graph import Graph
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.network.ordering import canonical_order
from edmstudio.network.tracks import devices_of
from edmstudio.pipeline.pairs import Pairs
from edmstudio.pipeline.result import Calibration
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.groups import median
from edmstudio.search.trials import Solution

_SHORTEST = 1e-9
"""What is left of a reading that the offset would use up, in median lengths."""


@dataclass(frozen=True, eq=False)
class Part:
    """A connected graph, and the way back to the network: x ↦ centre + scale × stretch × x."""

    graph: Graph
    nodes: Indices
    pairs: Indices
    scale: float
    centre: Array
    stretch: Array
    """For each axis: a map grid's lengths over the ground's."""
    known_scale: float = 1.0
    """By which the readings were divided."""

    def to_network(self, positions: Array) -> Array:
        return self.centre + self.scale * self.stretch * positions

    def to_graph(self, positions: Array) -> Array:
        return (positions - self.centre) / (self.scale * self.stretch)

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
            rough=None,
        )

    def on_grid(self, factor: float) -> "Part":
        """The part whose control in plan is on a grid with `factor` times the ground's lengths."""
        stretch, control = np.array([factor, factor, 1.0][: self.graph.dim]), self.graph.control
        ratio = self.stretch / stretch
        control = Control(control.values * ratio, control.sigmas * ratio)
        return replace(self, graph=self.graph.with_values(control=control), stretch=stretch)

    def corrected(self, known: Calibration) -> "Part":
        """The part without what a known calibration adds to its readings."""
        graph, delays = self.graph, known.delays[self.nodes]
        if not (known.offset or known.scale != 1 or delays.any()):
            return self
        added = (known.offset + delays[graph.first] + delays[graph.second]) / self.scale
        lengths = np.maximum((graph.lengths - added) / known.scale, _SHORTEST)
        return replace(self, graph=graph.with_values(lengths=lengths), known_scale=known.scale)


@dataclass(frozen=True, eq=False)
class Solved:
    part: Part
    solution: Solution
    assessment: Assessment
    frame: Motion | None = None
    """Of a part without anchors: from the solver's frame into its own."""
    oriented: bool = False
    """Whether the user's frame or rough positions settle which way round that is."""
    frame_nodes: Indices | None = None
    """The points by which the user gave the frame."""

    def framed(self, positions: Array) -> Array:
        return self.frame(positions) if self.frame else positions


def split(pairs: Pairs, known: Control, network: Network) -> list[Part]:
    """Every part that has a reading, the largest first."""
    size, ids = len(known.values), network.ids
    devices = devices_of(network) if network.tracks else None
    starts = np.concatenate([[0], np.cumsum(np.bincount(pairs.first, minlength=size))])
    links = sparse.csr_array((pairs.lengths, pairs.second, starts.astype(np.int32)), (size, size))
    count, labels = connected_components(links, directed=False)
    if count == 1:
        nodes = np.arange(size, dtype=np.int32)
        every = np.arange(len(pairs.first), dtype=np.int32)
        return [_part(pairs, known, ids, devices, nodes, every, nodes)]
    of_pair = labels[pairs.first]
    sizes, pair_counts = np.bincount(labels), np.bincount(of_pair, minlength=count)
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    rows = np.split(np.argsort(of_pair, kind="stable"), np.cumsum(pair_counts)[:-1])
    number = np.empty(size, dtype=np.int32)
    number[np.concatenate(members)] = np.arange(size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    order = np.lexsort((-np.bincount(of_pair, pairs.lengths, count), -pair_counts, -sizes))
    return [
        _part(pairs, known, ids, devices, members[k], rows[k], number)
        for k in order
        if pair_counts[k]
    ]


def _part(
    pairs: Pairs, known: Control, ids: Sequence[str], devices: Indices | None, nodes: Indices,
    rows: Indices, number: Indices,
) -> Part:  # fmt: skip
    given, lengths = known.take(nodes), pairs.lengths.take(rows)
    dim, scale = given.values.shape[1], median(lengths)
    centre = np.nan_to_num(np.fmin.reduce(given.values) + np.fmax.reduce(given.values)) / 2
    graph = Graph(
        size=len(nodes),
        dim=dim,
        first=number.take(pairs.first.take(rows)),
        second=number.take(pairs.second.take(rows)),
        lengths=lengths / scale,
        control=Control((given.values - centre) / scale, given.sigmas / scale),
        sigmas=None if pairs.sigmas is None else pairs.sigmas[rows] / scale,
        noise=pairs.noise and NoiseModel(pairs.noise.absolute / scale, pairs.noise.relative),
        resolution=pairs.resolution / scale,
        devices=None if devices is None else devices[nodes],
    )
    if len(nodes) > 2:
        order = canonical_order(graph, lambda node: ids[nodes[node]])
        graph, edges = graph.subgraph(order)
        nodes, rows = nodes[order], rows.take(edges)
    return Part(graph, nodes, rows, scale, centre, np.ones(dim))
