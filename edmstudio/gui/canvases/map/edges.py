"""The lines of the map: one for each measured pair, however often it was read."""

from functools import cached_property

import numpy as np

from edmstudio.gui.canvases.map.frame import Vicinity
from edmstudio.gui.canvases.map.tracks import TrackSet
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices, Mask

_MOST_NODES_TO_MERGE = 2000


class Edges:
    """Edge k joins first[k] and second[k]; reading r lies on edge of_reading[r].

    Long logs of repeated readings come from a few devices. A large network keeps one edge for each
    reading, which spares it a sort, unless it has a track, whose stops repeat their readings.
    """

    def __init__(self, network: Network) -> None:
        size, pairs = len(network.ids), network.pairs
        self.network = network
        self.first, self.second = pairs[:, 0].astype(np.intp), pairs[:, 1].astype(np.intp)
        self.of_reading: Indices = np.arange(len(pairs))
        self.tracks = TrackSet(network) if network.tracks else None
        if size <= _MOST_NODES_TO_MERGE or self.tracks:
            keys = np.minimum(self.first, self.second) * size + np.maximum(self.first, self.second)
            if size > _MOST_NODES_TO_MERGE:
                keys = np.searchsorted(np.sort(keys), keys)
            shown = np.empty(keys.max(initial=0) + 1, np.int32)
            shown[keys] = self.of_reading
            chosen = shown[keys] == self.of_reading
            if not chosen.all():
                self.of_reading = (np.cumsum(chosen) - 1)[shown[keys]]
                self.first, self.second = self.first[chosen], self.second[chosen]
        self.vicinity = Vicinity(self.first, self.second)
        self._between: tuple[Mask, Mask] | None = None

    def __len__(self) -> int:
        return len(self.first)

    @property
    def _merged(self) -> bool:
        return len(self) < len(self.of_reading)

    def on_show(self, current: Indices) -> Mask:
        """The edges between still points, and those of some positions of the moving ones."""
        assert self.tracks is not None
        shown = ~self.tracks.moving
        shown[current] = True
        if self._between is None or not np.array_equal(shown, self._between[0]):
            self._between = shown, shown[self.first] & shown[self.second]
        return self._between[1]

    def readings(self, edge: int) -> Indices:
        return np.flatnonzero(self.of_reading == edge)

    def mean(self, values: Array, used: Mask) -> Array:
        """Each edge's mean over its used readings; NaN if it has none."""
        if not self._merged:
            return np.where(used, values, np.nan)
        edges = self.of_reading[used]
        counts = np.bincount(edges, minlength=len(self))
        return np.bincount(edges, values[used], len(self)) / np.where(counts, counts, np.nan)

    def where(self, marked: Mask, share: float) -> Indices:
        """The edges on which at least a positive `share` of the readings are marked."""
        if not self._merged:
            return np.flatnonzero(marked)
        counts = np.bincount(self.of_reading)
        return np.flatnonzero(np.bincount(self.of_reading, marked) >= share * counts)

    @cached_property
    def switched_off(self) -> Indices:
        enabled = self.network.enabled
        return np.zeros(0, np.intp) if enabled is None else self.where(~enabled, 1.0)

    @cached_property
    def distances(self) -> Array:
        """Each edge's mean reading."""
        return self.mean(self.network.distances, np.ones(len(self.of_reading), bool))

    @cached_property
    def typical_length(self) -> float:
        distances = self.network.distances
        return float(np.median(distances[:: len(distances) // 2000 + 1])) if len(self) else 1.0
