"""The paper's own patches: the cliques of its Algorithm 2, and their unions in pairs.

Each clique is laid out by its nearest Gram matrix, with no fit after it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from edmstudio.geometry.alignment import best_motion
from edmstudio.geometry.scaling import classical_scaling
from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Groups, PatchLayouts, Progress, Stage, Steps
from edmstudio.runtime.workers import spans
from edmstudio.starts.patches.cliques import Cover
from edmstudio.starts.patches.layout import local_readings
from edmstudio.starts.patches.making import FINDING, Patches

_BATCHES, _LARGEST_BATCH = 12, 100


class _Patch(NamedTuple):
    members: Indices
    positions: Array
    gauge: float
    clique_size: int


def published_patches(graph: Graph, evidence: RangeEvidence, options: Options) -> Steps[Patches]:
    yield FINDING
    cliques = yield from paper_cliques(graph, np.random.default_rng(options.seed))
    yield Stage("Joining cliques", "Each clique is mapped alone, and matched with the next.")
    partners = dict((yield from _chain(cliques, graph))) if options.clique_union else {}
    patches: list[_Patch] = []
    for low, high in _batches(len(cliques)):
        for number in range(low, high):
            patch = _alone(graph, cliques[number])
            if number in partners:
                patch = _united(graph, patch, _alone(graph, cliques[partners[number]]), evidence)
            patches.append(patch)
        batch = _gathered(patches[low:], graph.dim)
        layouts = PatchLayouts(batch.cover.clique_sizes, batch.gauges, batch.positions)
        yield Groups("union", batch.cover.starts, batch.cover.members, high / len(cliques), layouts)
    return _gathered(patches, graph.dim)


def paper_cliques(graph: Graph, random: np.random.Generator) -> Steps[list[Indices]]:
    """Θ, without the cliques that are too small to be laid out in the graph's dimension."""
    found: dict[bytes, Indices] = {}

    def added(cliques: list[Indices], fraction: float) -> Groups:
        new = {c.tobytes(): c for c in cliques if len(c) > graph.dim and c.tobytes() not in found}
        found.update(new)
        return _cover(list(new.values())).cliques(fraction)

    around: list[Indices] = []
    for low, high in _batches(graph.size):
        around += [_around(graph, node, random) for node in range(low, high)]
        yield added(around[low:], 0.8 * high / graph.size)
    holders = _incidence(around, graph.size)
    left = np.flatnonzero((holders.T @ holders)[graph.first, graph.second] == 0)
    for low, high in _batches(len(left)):
        pairs = zip(graph.first[left[low:high]], graph.second[left[low:high]], strict=True)
        grown = [clique for pair in pairs for clique in _grown(graph, list(pair), random)]
        yield added(grown, 0.8 + 0.2 * high / len(left))
    return list(found.values())


def _batches(count: int) -> list[tuple[int, int]]:
    return spans(count, int(np.clip(count // _BATCHES, 1, _LARGEST_BATCH)))


def _neighbours(graph: Graph, node: int) -> Indices:
    starts, neighbours, _ = graph.adjacency
    return neighbours[starts[node] : starts[node + 1]]


def _readings(graph: Graph, members: Indices) -> Array:
    return local_readings(*graph.adjacency, graph.lengths, members)


def _around(graph: Graph, node: int, random: np.random.Generator) -> Indices:
    """A clique of Θ₁: of a node's neighbours, each that is left removes those it has no link to."""
    members = np.sort(np.append(_neighbours(graph, node), node)).astype(np.int32)
    linked = (_readings(graph, members) > 0) | np.eye(len(members), dtype=bool)
    kept = np.ones(len(members), dtype=bool)
    for member in random.permutation(len(members)):
        if kept[member]:
            kept &= linked[member]
    return members[kept]


def _grown(graph: Graph, members: list[int], random: np.random.Generator) -> Iterator[Indices]:
    """What an edge of Θ₂ becomes as it takes in common neighbours.

    The paper leaves the greatest size k̄ open. r + 2 is the least whose face says anything.
    """
    common = _neighbours(graph, members[0])
    while len(members) < graph.dim + 2:
        common = np.intersect1d(common, _neighbours(graph, members[-1]), assume_unique=True)
        if not len(common):
            return
        members = [*members, common[random.integers(len(common))]]
        yield np.array(sorted(members), np.int32)


def _chain(cliques: list[Indices], graph: Graph) -> Steps[list[tuple[int, int]]]:
    """Each clique of the greedy ordering, with the one before it.

    Where the ordering is stuck, a new sequence begins at the latest clique that can go on.
    """
    if not cliques:
        return []
    members = _incidence(cliques, graph.size)
    holders, sizes = members.T.tocsr(), np.diff(members.indptr)
    uncovered, covered = sizes.copy(), np.zeros(graph.size, dtype=bool)
    path: list[int] = []
    pairs = []
    while uncovered.any():
        gains = sizes * (uncovered > 0)
        if path:
            shared = np.bincount(holders[cliques[path[-1]]].indices, minlength=len(cliques))
            gains = (sizes - shared) * (shared >= graph.dim) * (uncovered > 0)
            if not gains.any():
                path.pop()
                continue
            pairs.append((int(gains.argmax()), path[-1]))
        path.append(int(gains.argmax()))
        fresh = cliques[path[-1]][~covered[cliques[path[-1]]]]
        covered[fresh] = True
        uncovered -= np.bincount(holders[fresh].indices, minlength=len(cliques))
        yield Progress()
    return pairs


def _alone(graph: Graph, members: Indices) -> _Patch:
    return _Patch(members, *classical_scaling(_readings(graph, members), graph.dim), len(members))


def _united(graph: Graph, one: _Patch, other: _Patch, evidence: RangeEvidence) -> _Patch:
    """`other` is matched to `one` where they overlap, either way round.

    The way that breaks the radio range less is taken, and else the one that fits better. It gives
    the distances that were not measured, and the union is then laid out like a clique.
    """
    _, mine, theirs = np.intersect1d(one.members, other.members, return_indices=True)
    rest = np.setdiff1d(np.arange(len(other.members)), theirs)
    members, count = np.r_[one.members, other.members[rest]], len(one.members)
    known = _readings(graph, members)
    readings = known[:count, count:]
    unmeasured = (readings == 0) & evidence.is_strong
    reach = np.minimum.outer(evidence.reach[one.members], evidence.reach[members[count:]])
    ways = []
    for mirrored in (False, True):
        motion = best_motion(other.positions[theirs], one.positions[mine], mirrored)
        moved = motion(other.positions)
        gaps = cdist(one.positions, moved[rest])
        lack = np.maximum(reach - gaps, 0.0)
        miss = np.sum((moved[theirs] - one.positions[mine]) ** 2)
        miss += np.sum((gaps - readings)[readings > 0] ** 2)
        ways.append((float(lack[unmeasured].sum()), float(miss), moved))
    moved = min(ways, key=lambda way: way[:2])[2]
    positions = np.r_[one.positions, moved[rest]]
    positions[mine] = (one.positions[mine] + moved[theirs]) / 2
    completed = np.where(known > 0, known, cdist(positions, positions))
    return _Patch(members, *classical_scaling(completed, graph.dim), count)


def _cover(groups: list[Indices], clique_sizes: list[int] | None = None) -> Cover:
    sizes = [len(group) for group in groups]
    members = np.concatenate([np.zeros(0, np.int32), *groups])
    return Cover(np.cumsum([0, *sizes]), members, np.array(clique_sizes or sizes, np.int32))


def _incidence(groups: list[Indices], size: int) -> sparse.csr_array:
    return _cover(groups).incidence(size)


def _gathered(patches: list[_Patch], dim: int) -> Patches:
    cover = _cover([each.members for each in patches], [each.clique_size for each in patches])
    positions = np.concatenate([np.zeros((0, dim)), *(each.positions for each in patches)])
    gauges, unjudged = np.array([each.gauge for each in patches]), np.zeros(len(positions))
    return Patches(cover, positions, unjudged, unjudged.astype(np.int32), gauges, np.nan)
