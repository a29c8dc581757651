"""The sides of a moving device's positions.

Among anchors near one plane or line, each round alone may fit on either side. But a device does not
jump to and fro, so its rounds choose together: a chain with two states a round, solved exactly by
one pass forward and one back. What a jump costs is learnt from the track's own steps, so positions
that are far apart anyway say nothing about each other.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.alone import Surroundings, tags_of
from edmstudio.adjust.covariance.local import inverted
from edmstudio.adjust.unknowns import parted
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import begins_of
from edmstudio.search.others.single_nodes import second_places
from edmstudio.search.score import ABOUT_AS_WELL

_FREEDOM = 2.0
"""Of the Student distribution of a step. Its tail allows for a gap in the log, or a sprint."""
_CEILING = 10 * ABOUT_AS_WELL
"""A round that fits this much worse on its other side stays, whatever the track says."""
_STAYING = 0.1
"""What it costs to move all rounds, so that of two tracks that fit alike the nearer one wins."""
_FEWEST_POSITIONS = 10
_SPIKE = 3.0
"""In usual steps: how far a position may lie from the median of the five around it."""


class TrackSides(NamedTuple):
    """For the positions that have a second place, in the order of their tracks."""

    nodes: Indices
    places: Array
    margins: Array
    """How much worse the best track through the second place is than the best through the first."""
    begins: Mask
    """Where a run of successive positions begins."""

    def best(self, positions: Array) -> Array:
        positions, moved = positions.copy(), self.margins < 0
        positions[self.nodes[moved]] = self.places[moved]
        return positions

    def stretches(self) -> Iterator[tuple[Indices, Array, float]]:
        """Those that fit better on their other side, and those that fit about as well."""
        kinds = np.digitize(self.margins, [-1.0, ABOUT_AS_WELL])
        starts = np.flatnonzero(self.begins | begins_of(kinds))
        for start, end in zip(starts, [*starts[1:], len(kinds)], strict=False):
            if kinds[start] < 2:
                rows = slice(start, end)
                yield self.nodes[rows], self.places[rows], float(self.margins[rows].min())


def on_tracks(graph: Graph) -> Mask:
    """The tags that are among many positions of one device."""
    if graph.devices is None:
        return np.zeros(graph.size, dtype=bool)
    return tags_of(graph) & (np.bincount(graph.delay_nodes)[graph.delay_nodes] >= _FEWEST_POSITIONS)


def track_sides(fit: Adjustment, factor: float) -> TrackSides:
    graph, (nodes, devices) = fit.graph, _in_order(fit.graph)
    if not len(nodes):
        return TrackSides(nodes, fit.positions[:0], np.zeros(0), np.zeros(0, bool))
    springs = parted(fit.unknowns.weights, graph.dim)[0]
    around = Surroundings.of(graph, fit.corrected, fit.weights, springs, fit.positions)
    seconds, rises = second_places(around, nodes, _CEILING * factor)
    has_two, firsts = np.isfinite(rises), fit.positions[nodes]
    if not has_two.any():
        return TrackSides(nodes[:0], firsts[:0], np.zeros(0), has_two[:0])
    seconds = np.where(has_two[:, None] & ~graph.control.held[nodes], seconds, firsts)
    blocks = inverted(fit.node_blocks()[nodes], graph.control.held[nodes])
    doubts = factor * np.einsum("nii->n", blocks)
    jumps = _jump_costs(np.stack([firsts, seconds], axis=1), doubts, devices)
    rows = np.flatnonzero(has_two)
    begins = np.diff(rows, prepend=-2) > 1
    margins = _margins(rises[rows] / factor + _STAYING / len(rows), jumps, rows, begins)
    return TrackSides(nodes[rows], seconds[rows], margins, begins)


def spikes(graph: Graph, positions: Array, spreads: Array) -> Mask:
    """The single rounds that leap out of their track and back, as where blunders agree."""
    found, (nodes, devices) = np.zeros(graph.size, dtype=bool), _in_order(graph)
    for own in np.split(nodes, np.flatnonzero(begins_of(devices))[1:]) if len(nodes) else ():
        track = positions[own]
        usual = np.median(np.linalg.norm(np.diff(track, axis=0), axis=1))
        leaps = np.linalg.norm(
            track - scipy.ndimage.median_filter(track, (5, 1), mode="nearest"), axis=1
        )
        found[own] = leaps > _SPIKE * np.maximum(usual, np.sqrt(2) * spreads[own])
    return found if graph.devices is None else found & (graph.devices[:, 2] == 0)


def _in_order(graph: Graph) -> tuple[Indices, Indices]:
    """The nodes on tracks, by device and time, and their devices."""
    if graph.devices is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int32)
    nodes = np.flatnonzero(on_tracks(graph))
    nodes = nodes[np.lexsort(graph.devices[nodes].T[::-1])]
    return nodes, graph.devices[nodes, 0]


def _jump_costs(places: Array, doubts: Array, devices: Indices) -> Array:
    """(positions + 1, 2, 2): the deviance of the step to each, from either place to either."""
    squares = np.sum((places[:-1, :, None] - places[1:, None]) ** 2, axis=3)
    is_step, usual = devices[1:] == devices[:-1], np.zeros(len(squares))
    for device in np.unique(devices):
        own = is_step & (devices[1:] == device)
        usual[own] = np.median(squares[own].min(axis=(1, 2))) if own.any() else 0.0
    scales = _FREEDOM * (usual + doubts[1:] + doubts[:-1]) + 1e-200
    costs = (_FREEDOM + places.shape[2]) * np.log1p(squares / scales[:, None, None])
    return np.pad(costs * is_step[:, None, None], ((1, 1), (0, 0), (0, 0)))


def _margins(rises: Array, jumps: Array, rows: Indices, begins: Mask) -> Array:
    """The difference of the two min-marginals. A run's neighbours have only their first place."""
    ends = np.append(begins[1:], True)
    forward = _messages(rises, jumps[rows], begins)
    backward = _messages(rises[::-1], jumps[rows + 1][::-1].transpose(0, 2, 1), ends[::-1])
    return rises + forward + backward[::-1]


def _messages(rises: Array, jumps: Array, begins: Mask) -> Array:
    """What the best track up to each position pays more to arrive at its second place."""
    messages, behind = [], np.inf
    steps = zip(rises.tolist(), jumps.tolist(), begins.tolist(), strict=True)
    for rise, (from_first, from_second), is_new in steps:
        behind = np.inf if is_new else behind
        first = min(from_first[0], behind + from_second[0])
        messages.append(min(from_first[1], behind + from_second[1]) - first)
        behind = messages[-1] + rise
    return np.array(messages)
