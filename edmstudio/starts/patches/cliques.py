"""Choosing cliques, and the nodes that join each one in a patch (the paper's Algorithm 2).

The paper takes a clique at every node, and one for every edge that none of those holds. That
takes hours on a dense graph, so here a node seeds a clique only while it lies in fewer than three
patches, and an edge only where it bridges patches that barely overlap.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Groups, Steps
from edmstudio.runtime.jit import kernel

_COVER = 3
_BATCHES = 12
_BRIDGES_A_GAP = 3
_CROWDED = 24
"""A node in this many patches is a hub, or has had its share of them."""


@dataclass(frozen=True)
class PatchRecipe:
    clique_size: int
    union_size: int
    """A smaller clique takes in its nearest nodes up to this size."""
    least_links: int
    """The links into the patch that a node needs to join it."""


@dataclass(frozen=True, eq=False)
class Cover:
    """Patch k is members[starts[k]:starts[k + 1]]; its first `clique_sizes[k]` are a clique."""

    starts: Indices
    members: Indices
    clique_sizes: Indices

    def __len__(self) -> int:
        return len(self.clique_sizes)

    def __add__(self, other: "Cover") -> "Cover":
        return Cover(
            np.r_[self.starts, other.starts[1:] + self.starts[-1]],
            np.r_[self.members, other.members],
            np.r_[self.clique_sizes, other.clique_sizes],
        )

    @cached_property
    def owners(self) -> Indices:
        """The patch of each entry of `members`."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    def cliques(self, fraction: float | None) -> Groups:
        inside = np.arange(len(self.members)) < (self.starts[:-1] + self.clique_sizes)[self.owners]
        return Groups(
            "clique", np.r_[0, np.cumsum(self.clique_sizes)], self.members[inside], fraction
        )

    @cached_property
    def is_leading(self) -> Mask:
        """For each entry of `members`, whether the patch is among that node's first few.

        A hub lies in very many patches. Matching those only with its first few keeps the number of
        overlaps linear.
        """
        if np.bincount(self.members, minlength=1).max() <= _CROWDED:
            return np.ones(len(self.members), dtype=bool)
        order = np.argsort(self.members, kind="stable")
        leading = np.empty(len(order), dtype=bool)
        ranked = self.members[order]
        leading[order] = np.arange(len(order)) - np.searchsorted(ranked, ranked) < _CROWDED
        return leading

    def only(self, entries: Mask) -> "Cover":
        """The same patches with only some entries of `members`."""
        starts = np.r_[0, np.cumsum(entries)][self.starts]
        return Cover(starts, self.members[entries], self.clique_sizes)

    def within(self, low: int, high: int) -> tuple["Cover", slice]:
        """Patches low..high, and their entries of `members`."""
        starts = self.starts[low : high + 1]
        entries = slice(starts[0], starts[-1])
        return Cover(
            starts - starts[0], self.members[entries], self.clique_sizes[low:high]
        ), entries

    def spread(self, size: int, features: Array) -> sparse.bsr_array:
        """The (patches × width, nodes) matrix that holds each member's features in its column."""
        shape = len(self) * features.shape[1], size
        return sparse.bsr_array((features[:, :, None], self.members, self.starts), shape=shape)

    def incidence(self, size: int) -> sparse.csr_array:
        """The (patches, nodes) matrix with a 1 for each member."""
        ones = np.ones(len(self.members))
        return sparse.csr_array((ones, self.members, self.starts), (len(self), size))

    def joined_sets(self, size: int, least_shared: int) -> Indices:
        """For each patch, the set that overlaps of `least_shared` nodes or more join it to."""
        leading, every = self.only(self.is_leading).incidence(size), self.incidence(size)
        return connected_components(leading @ every.T >= least_shared, directed=False)[1]


def find_cover(
    graph: Graph, recipe: PatchRecipe, fallback: PatchRecipe | None = None, seed: int = 0
) -> Steps[Cover]:
    """Cover the graph with patches, and bridge the gaps between them.

    `fallback` is the recipe for bridges and for the nodes that `recipe` leaves out.
    """
    depths = np.zeros(graph.size, np.int32)
    cover = Cover(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int32))
    # Seeds are shuffled within stretches of the node order: even spacing, and near in memory.
    stretch = max(graph.size // _BATCHES, 1) if graph.size < 60_000 else 5000
    generator = np.random.default_rng(seed)
    batches = []
    for start in range(0, graph.size, stretch):
        nodes = start + generator.permutation(min(stretch, graph.size - start))
        batches.append(_patches(graph, nodes, nodes, depths, _COVER, recipe))
        if graph.size <= _BATCHES and batches[0].clique_sizes[:1].sum() == graph.size:
            yield batches[0].cliques(1.0)
            return batches[0]  # Any other patch would be the same clique.
        # In a small network, the first few seeds cover nearly everything.
        covered = float(np.minimum(depths[:: 1 + graph.size // 1000], _COVER).mean()) / _COVER
        yield batches[-1].cliques(min(max((start + stretch) / graph.size, covered), 1.0))
    cover = sum(batches, cover)
    if fallback is not None:
        left = np.flatnonzero(depths == 0)
        batch = _patches(graph, left, left, depths, 2, fallback)
        cover += batch
        yield batch.cliques(1.0)
    for _ in range(4):
        bridges = _bridges(graph, cover)
        if not len(bridges):
            break
        first, second = graph.first[bridges], graph.second[bridges]
        batch = _patches(graph, first, second, depths, 2**30, fallback or recipe)
        cover += batch
        yield batch.cliques(1.0)
        if fallback is None:
            break
    return cover


def _bridges(graph: Graph, cover: Cover) -> Indices:
    """A few short edges between every two sets of well-joined patches."""
    if len(cover) < 2:
        return np.zeros(0, np.int64)
    least_shared = min(4 * (graph.dim + 1), int(np.median(np.diff(cover.starts))) // 2)
    sets = cover.joined_sets(graph.size, max(least_shared, graph.dim + 1))
    if not sets.any():
        return np.zeros(0, np.int64)
    # A node belongs to the patch that took it earliest, where it lies most central.
    turn = np.arange(len(cover.members)) - cover.starts[cover.owners]
    latest_first = np.argsort(-turn.astype(np.int16), kind="stable")
    home = np.full(graph.size, -1, np.int32)
    home[cover.members[latest_first]] = sets[cover.owners[latest_first]]
    one, other = home[graph.first], home[graph.second]
    edges = np.flatnonzero((one != other) & (one >= 0) & (other >= 0))
    one, other = one[edges].astype(np.int64), other[edges].astype(np.int64)
    gaps = np.minimum(one, other) * len(cover) + np.maximum(one, other)
    order = np.lexsort((graph.lengths[edges], gaps))
    gaps = gaps[order]
    return edges[order[np.arange(len(gaps)) - np.searchsorted(gaps, gaps) < _BRIDGES_A_GAP]]


def _patches(
    graph: Graph,
    seeds: Indices,
    partners: Indices,
    depths: Indices,
    cover: int,
    recipe: PatchRecipe,
) -> Cover:
    return Cover(
        *_grow_patches(
            *graph.adjacency, graph.lengths, seeds.astype(np.int32), partners.astype(np.int32),
            depths, cover, recipe.clique_size, recipe.union_size, recipe.least_links, graph.dim + 1,
        )
    )  # fmt: skip


@kernel
def _grow_patches(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, seeds: Indices,
    partners: Indices, depths: Indices, cover: int, clique_size: int, union_size: int,
    least_links: int, least_size: int,
) -> tuple[Indices, Indices, Indices]:  # fmt: skip
    """Grow a patch from each seed and its partner, nearest node first by path length."""
    size, most = len(depths), max(clique_size, union_size)
    links, paths = np.zeros(size, np.int32), np.empty(size)
    touched = np.empty(size, np.int32)
    patch_starts, clique_sizes = np.zeros(len(seeds) + 1, np.int64), np.empty(len(seeds), np.int32)
    members = np.empty(len(seeds) * most, np.int32)
    count = 0
    for turn in range(len(seeds)):
        node, partner = seeds[turn], partners[turn]
        if depths[node] >= cover:
            continue
        base, held, clique, front = patch_starts[count], 0, 0, 0
        is_clique, hub_degree = True, 4 * (starts[node + 1] - starts[node])
        paths[node] = 0.0
        while node >= 0:
            members[base + held], links[node] = node, -size
            held += 1
            clique += is_clique
            for link in range(starts[node], starts[node + 1]):
                other, path = neighbours[link], paths[node] + lengths[edges[link]]
                if depths[other] >= _CROWDED and starts[other + 1] - starts[other] < hub_degree:
                    path += 1e6  # Else every patch around a hub would take the same few nodes.
                if links[other] == 0:
                    touched[front], paths[other] = other, path
                    front += 1
                links[other] += 1
                paths[other] = min(paths[other], path)
            if held == 1 and partner != node:
                node, paths[partner] = partner, 0.0
                continue
            node = -1
            if is_clique and held < clique_size:
                node = _nearest(touched, front, links, paths, held)
            if node < 0 and held < union_size:
                is_clique = False
                node = _nearest(touched, front, links, paths, least_links)
        for other in touched[:front]:
            links[other] = 0
        links[members[base]] = 0
        if held >= least_size:
            for member in members[base : base + held]:
                depths[member] += 1
            clique_sizes[count], patch_starts[count + 1] = clique, base + held
            count += 1
    used = patch_starts[count]
    return patch_starts[: count + 1].copy(), members[:used].copy(), clique_sizes[:count].copy()


@kernel
def _nearest(touched: Indices, count: int, links: Indices, paths: Array, least_links: int) -> int:
    best, shortest = -1, np.inf
    for place in range(count):
        node = touched[place]
        if links[node] >= least_links and paths[node] < shortest:
            best, shortest = node, paths[node]
    return best
