"""The tracks of a network's moving points, and the order in which the time slider visits them."""

import numpy as np

from edmstudio.formats.positions import single_rounds, tracks_of
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Indices, Mask


class TrackSet:
    """A step is one position of one track. All tracks share the steps, which go by time."""

    def __init__(self, network: Network) -> None:
        self.tracks = tracks_of(network)
        self.rounds: Mask = single_rounds(network)
        self.moving: Mask = np.zeros_like(self.rounds)
        self.stops: Mask = np.zeros_like(self.rounds)
        for track in self.tracks:
            self.moving[track.nodes], self.stops[track.nodes] = True, track.stops
        self.steps, self.ticks = self._in_order(network)
        """The node of each step. Where each begins on the slider, and the last one ends."""
        self.step_of: Indices = np.full(len(self.moving), -1)
        """The step of each node; −1 for a point that stood still."""
        self.step_of[self.steps] = np.arange(len(self.steps))

    def _in_order(self, network: Network) -> tuple[Indices, Indices]:
        """The slider has a tick for each reading, so a pause in the log takes none of it."""
        rows = np.flatnonzero(self.moving[network.pairs].any(axis=1))
        if network.times is not None and np.isfinite(network.times[rows]).all():
            rows = rows[np.argsort(network.times[rows], kind="stable")]
        firsts = np.full(len(network.ids), len(rows))
        for ends in network.pairs[rows].T:
            np.minimum.at(firsts, ends, np.arange(len(rows)))
        # A clock may start again, as in a second file. Each track keeps its own order even so.
        starts = np.concatenate([np.maximum.accumulate(firsts[t.nodes]) for t in self.tracks])
        nodes = np.concatenate([track.nodes for track in self.tracks])
        order, numbers = np.argsort(starts, kind="stable"), np.arange(len(nodes) + 1)
        ticks = np.append(starts[order], len(rows))
        return nodes[order], np.maximum.accumulate(ticks - numbers) + numbers  # At least one each.

    def stop_spans(self) -> Indices:
        """(stops, 2): the step of each stop, and that at which its point moves on."""
        spans = []
        for track in self.tracks:
            steps = np.append(self.step_of[track.nodes], len(self.steps))
            spans.append(np.column_stack([steps[:-1], steps[1:]])[track.stops])
        return np.concatenate(spans)

    def passed(self, step: int) -> list[Indices]:
        """Each track's positions up to a step."""
        return [track.nodes[self.step_of[track.nodes] <= step] for track in self.tracks]

    def at(self, step: int) -> Indices:
        """The latest position at a step, of each track that has begun."""
        return np.array([nodes[-1] for nodes in self.passed(step) if len(nodes)], np.intp)
