"""Which pairs of simulated nodes measure each other. Pairs come sorted, the lower node first."""

import numpy as np
from scipy.spatial import KDTree

from edmstudio.network.errors import InputError
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.workers import spans

MOST_LINKS = 50_000_000
_SAMPLE = 4000
"""Nodes whose neighbours are counted to speak for all. A smaller network is counted exactly."""


class Links:
    """A k-d tree over the positions, and the questions that a generator asks of it."""

    def __init__(self, positions: Array) -> None:
        self._positions = positions
        self._size = len(positions)
        self._tree = KDTree(positions, balanced_tree=False, compact_nodes=False)
        self._sample = positions[:: -(-self._size // _SAMPLE)]

    def within(self, radio_range: float) -> Indices:
        """All pairs no farther apart than `radio_range`."""
        if self._size**2 > 2 * MOST_LINKS:
            few = self._sample[::16]
            counts = self._tree.query_ball_point(few, radio_range, return_length=True)
            self._refuse_too_many(counts.mean() - 1)
        pairs = self._tree.query_pairs(radio_range, output_type="ndarray")
        keys = pairs[:, 0] * self._size + pairs[:, 1]
        del pairs
        keys.sort()
        return self._pairs(keys)

    def nearest(self, count: int) -> Indices:
        """The pairs in which one node is among the `count` nearest to the other."""
        count = min(count, self._size - 1)
        self._refuse_too_many(count)
        batches = []
        for start, stop in spans(self._size, 65536):
            nodes = self._tree.indices[start:stop, None]  # The tree's order keeps the cache warm.
            others = self._tree.query(self._positions[nodes[:, 0]], count + 1)[1]
            keys = np.minimum(nodes, others) * self._size + np.maximum(nodes, others)
            batches.append(keys[others != nodes])
        keys = np.concatenate(batches)
        keys.sort()
        return self._pairs(keys[np.append(True, keys[1:] != keys[:-1])])

    def range_for(self, neighbours: float) -> float:
        """The radio range at which a node has this many neighbours on average."""
        neighbours = min(neighbours, self._size - 1)
        self._refuse_too_many(neighbours)
        wanted = max(round(len(self._sample) * neighbours), 1)
        depth = int(neighbours) + 1
        while True:
            depth = min(2 * depth, self._size - 1)
            lengths = self._tree.query(self._sample, depth + 1)[0][:, 1:]
            reach = np.partition(lengths.ravel(), wanted - 1)[wanted - 1]
            if depth == self._size - 1 or lengths[:, -1].min() >= reach:
                return float(reach) * (1 + 1e-12)  # Rounding must not lose the last pair.

    def _pairs(self, keys: Indices) -> Indices:
        pairs = np.empty((len(keys), 2), dtype=np.int32)
        pairs[:, 0], pairs[:, 1] = keys // self._size, keys % self._size
        return pairs

    def _refuse_too_many(self, neighbours: float) -> None:
        links = neighbours * self._size / 2
        if links > MOST_LINKS:
            raise InputError(
                f"this network would have about {links:,.0f} links; the limit is {MOST_LINKS:,}",
                "Ask for fewer nodes, or for a shorter range.",
            )
