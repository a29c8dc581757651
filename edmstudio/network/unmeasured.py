"""What the pairs that were never measured say: if radios have a range, they lie far apart.

An *intrusion* is an unmeasured pair that a layout puts within reach. It counts against the layout
by how seldom near pairs go unmeasured in this network, so in a thinned graph it counts for little.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.network.graph import Adjacency, Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel, whole
from edmstudio.runtime.workers import Workers, spans

_HEAVIEST_PENALTY = 4.0
_NEAREST = 8
_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class RangeEvidence:
    reach: Array
    """For each node, a distance within which its pairs are usually measured."""
    missing: float
    """The share of pairs within reach that were not measured all the same."""

    @classmethod
    def none(cls, size: int) -> "RangeEvidence":
        return cls(np.ones(size), missing=1.0)

    @property
    def penalty(self) -> float:
        """The log-odds against one deep intrusion."""
        return min(-float(np.log(max(self.missing, 1e-9))), _HEAVIEST_PENALTY)

    @property
    def chance_intrusions(self) -> float:
        """How many of a node's nearest nodes may be unmeasured by chance: a high quantile."""
        share = max(self.missing - 0.003, 0.0)
        return _NEAREST * share + 2.5 * float(np.sqrt(_NEAREST * share * (1 - share)))

    @property
    def is_strong(self) -> bool:
        return self.missing < 0.15

    def cost(self, depths: Array) -> float:
        """What `intrusions` add to a layout's χ². Each is seen from both its ends."""
        return self.penalty * float(depths.sum(axis=0).mean())


def range_evidence(graph: Graph, radio_range: float | None) -> RangeEvidence:
    """Judge the radio-range assumption from the readings alone, unless the user states it.

    The ends of two readings in a row that add up to less than the reach are within reach of each
    other wherever they lie, so such pairs show how many near pairs are missing.
    """
    if radio_range is not None:
        return RangeEvidence(np.full(graph.size, 0.95 * radio_range), 0.0)
    lengths, control, evidence = graph.memo.get("evidence", (None,) * 3)
    if lengths is not graph.lengths or control is not graph.control:
        graph.memo["evidence"] = graph.lengths, graph.control, (evidence := _judged(graph))
    return evidence


def _judged(graph: Graph) -> RangeEvidence:
    reach = _reach(*graph.adjacency, graph.lengths, graph.is_anchor)
    stride = 1 + graph.size // _SAMPLE
    for slack in (1.0, 1.3):
        missed, seen = _wedges(
            *graph.adjacency, graph.lengths, graph.is_anchor, reach * slack, stride
        )
        if seen >= 100:
            break
    return RangeEvidence(reach, (missed + 2) / (seen + 4))  # Each walk can be seen from both ends.


def intrusions(
    graph: Graph, positions: Array, evidence: RangeEvidence, workers: Workers,
    among: Indices | None = None,
) -> Array:  # fmt: skip
    """For each node, or each `among` some, the depths of the intrusions by its nearest ones.

    The first column counts all. The second counts them only as far as they surround the node, as
    in a fold; beyond a wall they lie on one side.
    """
    nodes = np.arange(graph.size) if among is None else among
    tree = cKDTree(positions[nodes], balanced_tree=False)

    def measure(span: tuple[int, int]) -> Array:
        own = nodes[slice(*span)]
        gaps, nearest = tree.query(positions[own], np.arange(min(_NEAREST + 1, tree.n)) + 1)
        found = own, gaps, nodes[nearest]
        return _intrusions(graph.adjacency, graph.is_anchor, evidence.reach, positions, *found)

    return np.concatenate(workers.map(measure, spans(len(nodes), 2500)))


def intrusions_at(
    graph: Graph,
    positions: Array,
    tree: cKDTree,
    evidence: RangeEvidence,
    nodes: Indices,
    places: Array,
    by: Mask,
) -> Array:
    """Those that `nodes` meet at other `places`, `by` some nodes of a layout and its `tree`."""
    gaps, nearest = tree.query(places, np.arange(min(_NEAREST, tree.n)) + 1)
    found = nodes, gaps, np.where(by[nearest], nearest, nodes[:, None])
    return _intrusions(graph.adjacency, graph.is_anchor, evidence.reach, positions, *found)


@kernel
def depth(gap: float, reach: float) -> float:
    """From 0 for a pair at the edge of reach, where an honest error may put it, up to 1."""
    return min(1.0, (max(0.0, reach - gap) / (0.35 * reach)) ** 2)


@kernel
def is_linked(starts: Indices, neighbours: Indices, node: int, other: int) -> bool:
    low, high = starts[node], starts[node + 1]
    while low < high:
        middle = (low + high) // 2
        if neighbours[middle] < other:
            low = middle + 1
        else:
            high = middle
    return bool(low < starts[node + 1] and neighbours[low] == other)


@kernel
def _reach(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, is_anchor: Mask
) -> Array:
    """Three tenths more than the typical reading at and around each node."""
    size = len(starts) - 1
    typical, reach = np.zeros(size), np.empty(size)
    for node in range(size):
        cap = np.inf
        for _ in range(3):  # A mean that clips the readings which are far too long.
            total = count = 0.0
            for link in range(starts[node], starts[node + 1]):
                if not (is_anchor[node] and is_anchor[neighbours[link]]):
                    total += min(lengths[edges[link]], cap)
                    count += 1
            typical[node] = total / count if count else 1.0
            cap = 1.5 * typical[node]
    for node in range(size):
        total = 1.0 / typical[node]
        for other in neighbours[starts[node] : starts[node + 1]]:
            total += 1.0 / typical[other]
        around = (starts[node + 1] - starts[node] + 1) / total
        reach[node] = 1.3 * min(around, 1.2 * typical[node])
    return reach


@kernel
def _wedges(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, is_anchor: Mask,
    reach: Array, stride: int,
) -> tuple[int, int]:  # fmt: skip
    """Of the short two-step walks from every `stride`-th node: how many end unmeasured, and all."""
    missed = seen = 0
    for node in range(0, len(reach), stride):
        for one in range(
            starts[node], starts[node + 1], 1 + (starts[node + 1] - starts[node]) // 16
        ):
            low, high = starts[neighbours[one]], starts[neighbours[one] + 1]
            step = 1 + (high - low) // 16
            for two in range(low + node % step, high, step):
                far = whole(neighbours[two])
                if far == node or (is_anchor[node] and is_anchor[far]):
                    continue
                if lengths[edges[one]] + lengths[edges[two]] < min(reach[node], reach[far]):
                    seen += 1
                    missed += not is_linked(starts, neighbours, node, far)
    return missed, seen


@kernel
def _intrusions(
    adjacency: Adjacency, is_anchor: Mask, reach: Array, positions: Array, nodes: Indices,
    gaps: Array, nearest: Indices,
) -> Array:  # fmt: skip
    starts, neighbours, _ = adjacency
    totals, pull = np.zeros((len(gaps), 2)), np.empty(positions.shape[1])
    for row in range(len(gaps)):
        node = nodes[row]
        pull[:] = 0.0
        for column in range(gaps.shape[1]):
            other, gap = nearest[row, column], gaps[row, column]
            if other == node or (is_anchor[node] and is_anchor[other]):
                continue
            if not is_linked(starts, neighbours, node, other):
                share = depth(gap, min(reach[node], reach[other]))
                totals[row, 0] += share
                for axis in range(len(pull)):
                    along = (positions[other, axis] - positions[node, axis]) / (gap + 1e-100)
                    pull[axis] += share * along
        square = 0.0
        for axis in range(len(pull)):
            square += pull[axis] ** 2
        totals[row, 1] = min(totals[row, 0], max(0.0, 2.8 * (0.75 * totals[row, 0] - square**0.5)))
    return totals
