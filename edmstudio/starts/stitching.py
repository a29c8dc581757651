"""Stitching: turn or mirror every patch so that all overlaps agree, then shift them together.

Each overlap gives the relative rotation of two patches. The rotations that agree best with all of
these are the least eigenvectors of the overlaps' connection Laplacian, as in Cucuringu, Lipman and
Singer's ASAP. Overlaps that still disagree then lose their weight, and the shifts follow by sparse
least squares.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import RangeEvidence, range_evidence
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Stage, Steps, Weights
from edmstudio.runtime.workers import SERIAL, Workers, spans
from edmstudio.starts.outcomes import Start
from edmstudio.starts.patches.cliques import Cover
from edmstudio.starts.patches.making import Patches, clique_recipe, make_patches
from edmstudio.starts.placement import place_remaining
from edmstudio.starts.synchronization import (
    MANY_PATCHES,
    Overlaps,
    agreeing_frames,
    nearest_rotations,
)

_SUREST = 6
_PATCHES_A_TASK = 1000


def stitching(graph: Graph, options: Options, workers: Workers) -> Steps[Start]:
    """The patches of facial reduction, with looser ones where cliques leave gaps, stitched."""
    evidence = range_evidence(graph, options.radio_range)
    recipe = clique_recipe(graph, options)
    loose = replace(recipe, union_size=20 * graph.dim, least_links=1)
    patches = yield from make_patches(graph, evidence, workers, recipe, loose, seed=options.seed)
    return (yield from stitch(graph, patches, evidence, workers))


def stitch(
    graph: Graph, patches: Patches, evidence: RangeEvidence, workers: Workers = SERIAL
) -> Steps[Start]:
    """One layout from all patches. Nodes that they leave out are placed from their neighbours."""
    yield Stage("Stitching", "The patches are turned and shifted until their overlaps agree.")
    positions = np.full((graph.size, graph.dim), np.nan)
    count = len(patches.cover)
    if count == 0:
        positions[0] = 0.0
        return Start(place_remaining(graph, positions, evidence), placed=False)
    trust = np.minimum(patches.links / (2.0 * graph.dim + 2), 1.0) ** 2
    trust /= 1 + (patches.strains / max(2 * float(np.median(patches.strains)), 0.5)) ** 2
    trust += 1e-6
    starts = patches.cover.starts
    yield Weights(np.add.reduceat(trust, starts[:-1]) / np.diff(starts))
    if count == 1:
        positions[patches.cover.members] = patches.positions
    else:
        positions = yield from _stitched(graph, patches, trust, evidence, workers)
    return Start(place_remaining(graph, positions, evidence), placed=np.isfinite(positions[:, 0]))


def _stitched(
    graph: Graph, patches: Patches, trust: Array, evidence: RangeEvidence, workers: Workers
) -> Steps[Array]:
    """The places of the nodes in the largest set of joined patches; NaN for the others."""
    positions, count = np.full((graph.size, graph.dim), np.nan), len(patches.cover)
    overlaps = _overlaps(graph, *_with_anchors(graph, patches, trust), evidence, workers)
    rotations, shifts, sets = yield from agreeing_frames(
        count + 1, graph.dim, overlaps, overlaps.other < count, workers
    )
    yield Progress()
    cover = patches.cover
    owners, members = cover.owners, cover.members
    moved = np.einsum("ki,kij->kj", patches.positions, rotations[owners]) + shifts[owners]
    trust *= sets[owners] == np.argmax(np.bincount(sets[owners]))
    weights = trust
    for _ in range(4):  # A mean of each node's places that lets go of those far from the rest.
        totals = np.bincount(members, weights, graph.size)
        for axis in range(graph.dim):
            sums = np.bincount(members, weights * moved[:, axis], graph.size)
            np.divide(sums, totals, out=positions[:, axis], where=totals > 0)
        gaps = np.sum((moved - np.nan_to_num(positions)[members]) ** 2, axis=1)
        weights = trust / (1 + gaps / (0.2 * evidence.reach[members]) ** 2)
    yield Progress()
    return positions


def _with_anchors(graph: Graph, patches: Patches, trust: Array) -> tuple[Patches, Array]:
    """The anchors as one more patch, which tells distant patches which way round they lie."""
    count = len(graph.anchor_nodes)
    extra = Cover(np.array([0, count]), graph.anchor_nodes.astype(np.int32), np.array([count]))
    positions = np.r_[patches.positions, graph.anchor_positions.reshape(count, graph.dim)]
    joined = replace(patches, cover=patches.cover + extra, positions=positions)
    return joined, np.r_[trust, np.ones(count)]


def _overlaps(
    graph: Graph, patches: Patches, trust: Array, evidence: RangeEvidence, workers: Workers
) -> Overlaps:
    points = patches.positions
    scales = evidence.reach[patches.cover.members]
    features = np.c_[points, np.ones(len(points)), np.sum(points**2, axis=1), scales**2]
    features *= np.sqrt(trust)[:, None]
    cover, leading = patches.cover, patches.cover.is_leading
    led, every = cover.only(leading), cover.spread(graph.size, features).T
    features = features[leading]

    def matched(span: tuple[int, int]) -> tuple[np.ndarray, ...]:
        some, entries = led.within(*span)
        sums = some.spread(graph.size, features[entries]) @ every
        one = np.repeat(np.arange(*span), np.diff(sums.indptr))
        upper = one < sums.indices
        return one[upper], sums.indices[upper], *_matches(sums.data[upper], patches.noise)

    pieces = workers.map(matched, spans(len(cover), _PATCHES_A_TASK))
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    overlaps = Overlaps(*columns)
    if len(cover) <= MANY_PATCHES:
        return overlaps
    rows = _surest(overlaps.one, overlaps.other, overlaps.turn_weights)
    return Overlaps(*(column[rows] for column in columns))


def _matches(sums: Array, noise: float) -> tuple[Array, Array, Array, Array]:
    """The turns, the centres and the two weights of overlaps, from their features' products."""
    dim = sums.shape[1] - 3
    mass = sums[:, dim, dim]
    centres = np.stack([sums[:, :dim, dim], sums[:, dim, :dim]], axis=1) / mass[:, None, None]
    cross = sums[:, :dim, :dim] - mass[:, None, None] * centres[:, 0, :, None] * centres[:, 1, None]
    squares = sums[:, dim + 1, dim] + sums[:, dim, dim + 1] - mass * np.sum(centres**2, (1, 2))
    turns, values = nearest_rotations(cross)
    # The scatter of a shared point: what the two layouts show, or at least what the noise implies.
    expected = (0.5 * noise) ** 2 * sums[:, dim + 2, dim] / mass
    variance = expected + np.maximum(squares - 2 * values.sum(axis=1), 0.0) / (dim * mass)
    odds = 2 * values[:, -1] / variance  # Against the mirrored match, as a logarithm.
    precision = (values[:, -1] + values[:, -2]) / variance
    return turns, centres, precision * (odds / (odds + 50)) ** 2 + 1e-9, mass / variance


def _surest(one: Indices, other: Indices, weights: Array) -> Mask:
    """Each patch's surest overlaps, and all across the gaps that those leave: a sparser factor."""
    ends = np.r_[one, other]
    order = np.lexsort((-np.r_[weights, weights], ends))
    is_early = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order]) < _SUREST
    kept = np.zeros(len(one), dtype=bool)
    kept[order[is_early] % len(one)] = True
    count = int(ends.max()) + 1
    links = sparse.csr_array((np.ones(kept.sum()), (one[kept], other[kept])), (count, count))
    sets = connected_components(links, directed=False)[1]
    return kept | (sets[one] != sets[other])
