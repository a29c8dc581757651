"""Stitching: turn or mirror every patch so that all overlaps agree, then shift them together.

Each overlap gives the relative rotation of two patches. The rotations that agree best with all of
these are the least eigenvectors of the overlaps' connection Laplacian, as in Cucuringu, Lipman and
Singer's ASAP. Overlaps that still disagree then lose their weight, and the shifts follow by sparse
least squares.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.workers import SERIAL, Workers, spans
from edmstudio.solvers.cliques import Cover
from edmstudio.solvers.events import Progress, Spectrum, Stage, Steps
from edmstudio.solvers.factorization import factorize
from edmstudio.solvers.options import Options
from edmstudio.solvers.outcomes import Start
from edmstudio.solvers.patches import Patches, clique_recipe, make_patches
from edmstudio.solvers.placement import place_remaining
from edmstudio.solvers.radio_range import RangeEvidence, range_evidence

_SHOWN_BEYOND_RANK = 4
_MANY_PATCHES = 2000
_SUREST = 6


@dataclass(frozen=True, eq=False)
class _Overlaps:
    """Shared points of patch `one`, centred and times `turns`, match those of patch `other`."""

    one: Indices
    other: Indices
    turns: Array
    centres: Array
    """(overlaps, 2, dim): the shared points' centre in each of the two frames."""
    turn_weights: Array
    shift_weights: Array


def stitching(graph: Graph, options: Options, workers: Workers) -> Steps[Start]:
    """The patches of facial reduction, with looser ones where cliques leave gaps, stitched."""
    evidence = range_evidence(graph, options.radio_range)
    recipe = clique_recipe(graph, options)
    loose = replace(recipe, union_size=20 * graph.dim, least_links=1)
    patches = yield from make_patches(graph, evidence, workers, recipe, loose, seed=options.seed)
    return Start((yield from stitch(graph, patches, evidence, workers)))


def stitch(
    graph: Graph, patches: Patches, evidence: RangeEvidence, workers: Workers = SERIAL
) -> Steps[Array]:
    """One layout from all patches. Nodes that they leave out are placed from their neighbours."""
    yield Stage("Stitching", "The patches are turned and shifted until their overlaps agree.")
    positions = np.full((graph.size, graph.dim), np.nan)
    count = len(patches.cover)
    if count == 0:
        positions[0] = 0.0
        return place_remaining(graph, positions, evidence)
    trust = np.minimum(patches.links / (2.0 * graph.dim + 2), 1.0) ** 2
    trust /= 1 + (patches.strains / max(2 * float(np.median(patches.strains)), 0.5)) ** 2
    trust += 1e-6
    overlaps = _overlaps(graph, *_with_anchors(graph, patches, trust), evidence, workers)
    rotations, agreement = yield from _synchronize(count + 1, graph.dim, overlaps, workers)
    between_patches = overlaps.other < count
    shifts, sets = _shifts(count + 1, overlaps, rotations, agreement * between_patches)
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
    return place_remaining(graph, positions, evidence)


def _with_anchors(graph: Graph, patches: Patches, trust: Array) -> tuple[Patches, Array]:
    """The anchors as one more patch, which tells distant patches which way round they lie."""
    count = len(graph.anchor_nodes)
    extra = Cover(np.array([0, count]), graph.anchor_nodes.astype(np.int32), np.array([count]))
    positions = np.r_[patches.positions, graph.anchor_positions.reshape(count, graph.dim)]
    joined = replace(patches, cover=patches.cover + extra, positions=positions)
    return joined, np.r_[trust, np.ones(count)]


def _overlaps(
    graph: Graph, patches: Patches, trust: Array, evidence: RangeEvidence, workers: Workers
) -> _Overlaps:
    dim, points = graph.dim, patches.positions
    scales = evidence.reach[patches.cover.members]
    features = np.c_[points, np.ones(len(points)), np.sum(points**2, axis=1), scales**2]
    features *= np.sqrt(trust)[:, None]
    cover, leading = patches.cover, patches.cover.is_leading
    sums = cover.only(leading).spread(graph.size, features[leading])
    sums = sums @ cover.spread(graph.size, features).T
    one = np.repeat(np.arange(len(patches.cover)), np.diff(sums.indptr))
    upper = one < sums.indices
    one, other, sums = one[upper], sums.indices[upper], sums.data[upper]
    mass = sums[:, dim, dim]
    centres = np.stack([sums[:, :dim, dim], sums[:, dim, :dim]], axis=1) / mass[:, None, None]
    cross = sums[:, :dim, :dim] - mass[:, None, None] * centres[:, 0, :, None] * centres[:, 1, None]
    squares = sums[:, dim + 1, dim] + sums[:, dim, dim + 1] - mass * np.sum(centres**2, (1, 2))
    turns, values = _nearest_rotations(cross, workers)
    # The scatter of a shared point: what the two layouts show, or at least what the noise implies.
    expected = (0.5 * patches.noise) ** 2 * sums[:, dim + 2, dim] / mass
    variance = expected + np.maximum(squares - 2 * values.sum(axis=1), 0.0) / (dim * mass)
    odds = 2 * values[:, -1] / variance  # Against the mirrored match, as a logarithm.
    precision = (values[:, -1] + values[:, -2]) / variance
    turn_weights = precision * (odds / (odds + 50)) ** 2 + 1e-9
    rows = _surest(one, other, turn_weights) if len(cover) > _MANY_PATCHES else slice(None)
    return _Overlaps(
        one[rows],
        other[rows],
        turns[rows],
        centres[rows],
        turn_weights[rows],
        (mass / variance)[rows],
    )


def _nearest_rotations(matrices: Array, workers: Workers) -> tuple[Array, Array]:
    """The orthogonal matrix nearest to each, and each one's singular values."""
    rotations, values = np.empty(matrices.shape), np.empty(matrices.shape[:2])

    def round_off(span: tuple[int, int]) -> None:
        rows = slice(*span)
        left, values[rows], right = np.linalg.svd(matrices[rows])
        rotations[rows] = left @ right

    workers.map(round_off, spans(len(matrices), 2000))
    return rotations, values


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


def _synchronize(
    count: int, dim: int, overlaps: _Overlaps, workers: Workers
) -> Steps[tuple[Array, Array]]:
    """A rotation R for each patch with R[one] ≈ turn @ R[other], and each overlap's agreement."""
    one, other, turns = overlaps.one, overlaps.other, overlaps.turns
    rotations = _along_tree(count, dim, overlaps)
    agreement = np.ones(len(one))
    for attempt in range(3 if count <= _MANY_PATCHES else 2):
        weights = overlaps.turn_weights * agreement
        degrees = np.bincount(one, weights, count) + np.bincount(other, weights, count) + 1e-12
        scaled = (weights / np.sqrt(degrees[one] * degrees[other]))[:, None, None] * turns
        rows = np.searchsorted(one, np.arange(count + 1))
        upper = sparse.bsr_array((scaled, other, rows), shape=(count * dim, count * dim)).tocsc()
        laplacian = sparse.eye_array(count * dim) * (1 + 1e-9) - upper - upper.T
        yield Progress()
        solve = factorize(laplacian)
        roots = np.sqrt(degrees)[:, None, None]
        for _ in range(3):
            # Inverse iteration. Rounding to rotations keeps the vectors from gathering in one spot.
            yield Progress()
            vectors = solve((roots * rotations).reshape(-1, dim))
            rotations, _ = _nearest_rotations(vectors.reshape(count, dim, dim), workers)
        if attempt == 0 and count > 2:
            extra = np.random.default_rng(0).standard_normal((len(vectors), _SHOWN_BEYOND_RANK))
            basis = np.c_[(roots * rotations).reshape(-1, dim), extra]
            basis[np.repeat(degrees <= 1e-12, dim)] = 0.0
            for _ in range(3):
                basis = np.linalg.qr(solve(basis))[0]
            yield Spectrum("connection", np.linalg.eigvalsh(basis.T @ (laplacian @ basis)), dim)
        gaps = np.sum((rotations[one] - turns @ rotations[other]) ** 2, axis=(1, 2))
        before, agreement = agreement, 1 / (1 + gaps / 0.3) ** 2
        lost = overlaps.turn_weights * np.abs(agreement - before)
        if not np.any(lost > 0.1 * np.minimum(degrees[one], degrees[other])):
            break
    return rotations, agreement


def _along_tree(count: int, dim: int, overlaps: _Overlaps) -> Array:
    """Rotations passed on along the spanning tree of the surest overlaps."""
    one, other = overlaps.one, overlaps.other
    # One more node, tied weakly to every patch, makes a forest a tree.
    costs = np.r_[1 / overlaps.turn_weights, np.full(count, 1e12)]
    ends = np.r_[one, np.arange(count)], np.r_[other, np.full(count, count)]
    tree = minimum_spanning_tree(sparse.csr_array((costs, ends), shape=(count + 1, count + 1)))
    parents = breadth_first_order(tree, count, directed=False)[1]
    parents[count] = count
    steps = np.tile(np.eye(dim), (count + 1, 1, 1))
    up, down = parents[one] == other, parents[other] == one
    steps[one[up]] = overlaps.turns[up]
    steps[other[down]] = overlaps.turns[down].transpose(0, 2, 1)
    while (parents != count).any():
        steps, parents = steps @ steps[parents], parents[parents]
    return steps[:count]


def _shifts(
    count: int, overlaps: _Overlaps, rotations: Array, agreement: Array
) -> tuple[Array, Indices]:
    """The shifts that bring the overlaps' centres together, and each patch's connected set."""
    used = agreement > 0
    one, other, centres = overlaps.one[used], overlaps.other[used], overlaps.centres[used]
    gaps = np.einsum("ki,kij->kj", centres[:, 1], rotations[other])
    gaps -= np.einsum("ki,kij->kj", centres[:, 0], rotations[one])
    weights = (overlaps.shift_weights * agreement)[used]
    weights = np.maximum(weights, 1e-6 * np.median(weights) if len(weights) else 0.0)
    signs, rows = np.tile([1.0, -1.0], len(one)), np.arange(0, 2 * len(one) + 1, 2)
    incidence = sparse.csr_array((signs, np.c_[one, other].ravel(), rows), (len(one), count))
    weighted = incidence.T.multiply(weights).tocsr()
    laplacian = weighted @ incidence
    sets = connected_components(laplacian, directed=False)[1]
    pins = np.zeros(count)
    roots = np.unique(sets, return_index=True)[1]
    pins[roots] = laplacian.diagonal()[roots] + 1.0
    return factorize(laplacian + sparse.diags_array(pins))(weighted @ gaps), sets
