"""The rotations and shifts of many frames that agree best with those measured between pairs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.geometry.factorization import factorize
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Progress, Spectrum, Steps
from edmstudio.runtime.workers import Workers, spans

_SHOWN_BEYOND_RANK = 4
_SOME_PATCHES = 300
MANY_PATCHES = 2000


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Shared points of patch `one`, centred and times `turns`, match those of patch `other`."""

    one: Indices
    other: Indices
    turns: Array
    centres: Array
    """(overlaps, 2, dim): the shared points' centre in each of the two frames."""
    turn_weights: Array
    shift_weights: Array


def nearest_rotations(matrices: Array, workers: Workers) -> tuple[Array, Array]:
    """The orthogonal matrix nearest to each, and each one's singular values."""
    rotations, values = np.empty(matrices.shape), np.empty(matrices.shape[:2])

    def round_off(span: tuple[int, int]) -> None:
        rows = slice(*span)
        left, values[rows], right = np.linalg.svd(matrices[rows])
        rotations[rows] = left @ right

    workers.map(round_off, spans(len(matrices), 2000))
    return rotations, values


def agreeing_rotations(
    count: int, dim: int, overlaps: Overlaps, workers: Workers
) -> Steps[tuple[Array, Array]]:
    """A rotation R for each patch with R[one] ≈ turn @ R[other], and each overlap's agreement."""
    one, other, turns = overlaps.one, overlaps.other, overlaps.turns
    rotations = yield from _by_merging(count, dim, overlaps, workers)
    agreement = np.ones(len(one))
    for attempt in range(3 if count <= MANY_PATCHES else 2):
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
            rotations, _ = nearest_rotations(vectors.reshape(count, dim, dim), workers)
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
    if count > _SOME_PATCHES:
        yield Progress()
        rotations = _untwisted(rotations, overlaps, agreement, workers)
    return rotations, agreement


def _by_merging(count: int, dim: int, overlaps: Overlaps, workers: Workers) -> Steps[Array]:
    """First rotations: in rounds, each set of patches joins the neighbour that it is surest of.

    The turn between two sets is the mean over all their overlaps. Passed along a spanning tree
    instead, errors would add up to whole turns over a large field, which no iteration undoes.
    """
    rotations, sets = np.tile(np.eye(dim), (count, 1, 1)), np.arange(count)
    one, other = overlaps.one.astype(np.int64), overlaps.other.astype(np.int64)
    sums = overlaps.turns * overlaps.turn_weights[:, None, None]
    while len(one):
        yield Progress()
        turns, values = nearest_rotations(sums, workers)
        ends = np.r_[one, other]
        order = np.lexsort((np.tile(np.arange(len(one)), 2), -np.tile(values[:, -1], 2), ends))
        choices = order[np.r_[True, np.diff(ends[order]) > 0]]
        parents, steps = np.arange(count), np.tile(np.eye(dim), (count, 1, 1))
        parents[ends[choices]] = np.r_[other, one][choices]
        steps[ends[choices]] = np.r_[turns, turns.transpose(0, 2, 1)][choices]
        # Of two sets that chose each other, the first stays as it is.
        roots = np.flatnonzero(
            (parents[parents] == np.arange(count)) & (parents > np.arange(count))
        )
        parents[roots], steps[roots] = roots, np.eye(dim)
        while (parents[parents] != parents).any():
            steps, parents = steps @ steps[parents], parents[parents]
        rotations = rotations @ steps[sets]
        sums = steps[one].transpose(0, 2, 1) @ sums @ steps[other]
        kept, numbers = np.unique(parents, return_inverse=True)
        sets, one, other, count = numbers[sets], numbers[one], numbers[other], len(kept)
        sums[one > other] = sums[one > other].transpose(0, 2, 1)
        apart = one != other
        keys = (np.minimum(one, other) * count + np.maximum(one, other))[apart]
        keys, slots = np.unique(keys, return_inverse=True)
        one, other = np.divmod(keys, count)
        parts, sums = sums[apart], np.zeros((len(keys), dim, dim))
        np.add.at(sums, slots, parts)
    return rotations


def _untwisted(rotations: Array, overlaps: Overlaps, agreement: Array, workers: Workers) -> Array:
    """One Gauss-Newton step on the rotations, for the slow twist across a large field.

    Inverse iteration reaches only some ten patches at a time, since noise lifts the least
    eigenvalues from zero.
    """
    one, other = overlaps.one, overlaps.other
    count, dim, _ = rotations.shape
    misses = rotations[one].transpose(0, 2, 1) @ overlaps.turns @ rotations[other]
    angles = 0.5 * (misses - misses.transpose(0, 2, 1)).reshape(-1, dim * dim)
    twists, _ = _from_differences(count, one, other, angles, overlaps.turn_weights * agreement)
    twists = twists.reshape(count, dim, dim)
    return rotations @ nearest_rotations(np.eye(dim) + twists - twists.mean(axis=0), workers)[0]


def agreeing_shifts(
    count: int, overlaps: Overlaps, rotations: Array, agreement: Array
) -> tuple[Array, Indices]:
    """The shifts that bring the overlaps' centres together, and each patch's connected set."""
    used = agreement > 0
    one, other, centres = overlaps.one[used], overlaps.other[used], overlaps.centres[used]
    gaps = np.einsum("ki,kij->kj", centres[:, 1], rotations[other])
    gaps -= np.einsum("ki,kij->kj", centres[:, 0], rotations[one])
    return _from_differences(count, one, other, gaps, (overlaps.shift_weights * agreement)[used])


def _from_differences(
    count: int, one: Indices, other: Indices, gaps: Array, weights: Array
) -> tuple[Array, Indices]:
    """Rows x with x[one] − x[other] ≈ gaps by least squares, and the connected set of each."""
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
