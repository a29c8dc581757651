"""The tracks of a network's moving points, and the order in which the time slider visits them."""

from functools import cached_property

import numpy as np

from edmstudio.formats.positions import single_rounds, tracks_of
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Indices, Mask


class TrackSet:
    """A step is one position of one track. All tracks share the steps, which go by time."""

    def __init__(self, network: Network) -> None:
        self._network, self.tracks = network, tracks_of(network)
        self.rounds: Mask = single_rounds(network)
        self.moving: Mask = np.zeros_like(self.rounds)
        self.stops: Mask = np.zeros_like(self.rounds)
        for track in self.tracks:
            self.moving[track.nodes], self.stops[track.nodes] = True, track.stops

    @cached_property
    def steps(self) -> Indices:
        """The node of each step."""
        network = self._network
        clock = np.arange(len(network.pairs), dtype=float)
        timed = self.moving[network.pairs].any(axis=1)
        if network.times is not None and np.isfinite(network.times[timed]).all():
            clock = network.times
        starts = np.full(len(network.ids), np.inf)
        for ends in network.pairs.T:
            np.fmin.at(starts, ends, clock)
        # A clock may start again, as in a second file. Each track keeps its own order even so.
        times = [np.maximum.accumulate(starts[track.nodes]) for track in self.tracks]
        nodes = np.concatenate([track.nodes for track in self.tracks])
        return nodes[np.argsort(np.concatenate(times), kind="stable")]

    @cached_property
    def step_of(self) -> Indices:
        """The step of each node; −1 for a point that stood still."""
        numbers = np.full(len(self.moving), -1)
        numbers[self.steps] = np.arange(len(self.steps))
        return numbers

    @cached_property
    def ticks(self) -> Indices:
        """Where each step begins on the slider, and the last one ends: a tick for each reading."""
        readings = np.bincount(self._network.pairs.ravel(), minlength=len(self.moving))
        return np.concatenate([[0], np.cumsum(np.maximum(readings[self.steps], 1))])

    def passed(self, step: int) -> list[Indices]:
        """Each track's positions up to a step."""
        return [track.nodes[self.step_of[track.nodes] <= step] for track in self.tracks]

    def at(self, step: int) -> Indices:
        """The latest position at a step, of each track that has begun."""
        return np.array([nodes[-1] for nodes in self.passed(step) if len(nodes)], np.intp)
