"""The rotations and shifts of many frames that agree best with those measured between pairs."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.geometry.factorization import factorize
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Spectrum, Steps
from edmstudio.runtime.workers import SERIAL, Workers, spans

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


def nearest_rotations(matrices: Array, workers: Workers = SERIAL) -> tuple[Array, Array]:
    """The orthogonal matrix nearest to each, and each one's singular values."""
    if matrices.shape[1] == 2:
        return _nearest_in_plane(matrices)
    rotations, values = np.empty(matrices.shape), np.empty(matrices.shape[:2])

    def round_off(span: tuple[int, int]) -> None:
        rows = slice(*span)
        left, values[rows], right = np.linalg.svd(matrices[rows])
        rotations[rows] = left @ right

    workers.map(round_off, spans(len(matrices), 2000))
    return rotations, values


def _nearest_in_plane(matrices: Array) -> tuple[Array, Array]:
    """Each is the sum of a scaled turn and a scaled mirroring. A tie goes to the turn."""
    a, b, c, d = matrices.reshape(-1, 4).T
    turn, mirror = np.hypot(a + d, b - c), np.hypot(a - d, b + c)
    sign, size = np.where(mirror > turn * (1 + 1e-12), -1.0, 1.0), np.maximum(turn, mirror) + 1e-300
    cos, sin = (a + sign * d + 1e-300) / size, (b - sign * c) / size
    rotations = np.column_stack([cos, sin, -sign * sin, sign * cos]).reshape(-1, 2, 2)
    return rotations, np.column_stack([turn + mirror, np.abs(turn - mirror)]) / 2


def agreeing_frames(
    count: int, dim: int, overlaps: Overlaps, shifting: Mask, workers: Workers
) -> Steps[tuple[Array, Array, Indices]]:
    """Each patch's rotation, its shift, and the set that the `shifting` overlaps join it to.

    The rotations have R[one] ≈ turn @ R[other]. The shifts bring the overlaps' centres together.
    """
    helpers = workers if count > MANY_PATCHES else SERIAL
    rotations, agreement = yield from _agreeing_rotations(count, dim, overlaps, workers, helpers)
    one, other = overlaps.one[shifting], overlaps.other[shifting]
    centres = overlaps.centres[shifting]
    weights = (overlaps.shift_weights * agreement)[shifting]
    prepared = helpers.ahead(lambda: _Differences(count, one, other, weights))
    if count > _SOME_PATCHES:
        yield Progress()
        rotations = _untwisted(rotations, overlaps, agreement, workers)
    gaps = np.einsum("ki,kij->kj", centres[:, 1], rotations[other])
    gaps -= np.einsum("ki,kij->kj", centres[:, 0], rotations[one])
    differences = prepared()
    return rotations, differences.solve(gaps), differences.sets


class _Connection:
    """The overlaps' connection Laplacian, normalized and factored."""

    def __init__(self, count: int, dim: int, overlaps: Overlaps, weights: Array) -> None:
        one, other = overlaps.one, overlaps.other
        degrees = np.bincount(one, weights, count) + np.bincount(other, weights, count) + 1e-12
        scaled = (weights / np.sqrt(degrees[one] * degrees[other]))[:, None, None] * overlaps.turns
        rows = np.searchsorted(one, np.arange(count + 1))
        upper = sparse.bsr_array((scaled, other, rows), shape=(count * dim, count * dim)).tocsc()
        self.laplacian = sparse.eye_array(count * dim) * (1 + 1e-9) - upper - upper.T
        self.degrees, self.solve = degrees, factorize(self.laplacian)

    def vectors_of(self, rotations: Array) -> Array:
        return (np.sqrt(self.degrees)[:, None, None] * rotations).reshape(-1, rotations.shape[2])

    def spectrum(self, rotations: Array) -> Spectrum:
        count, dim, _ = rotations.shape
        extra = np.random.default_rng(0).standard_normal((count * dim, _SHOWN_BEYOND_RANK))
        basis = np.c_[self.vectors_of(rotations), extra]
        basis[np.repeat(self.degrees <= 1e-12, dim)] = 0.0
        for _ in range(3):
            basis = np.linalg.qr(self.solve(basis))[0]
        return Spectrum("connection", np.linalg.eigvalsh(basis.T @ (self.laplacian @ basis)), dim)


def _agreeing_rotations(
    count: int, dim: int, overlaps: Overlaps, workers: Workers, helpers: Workers
) -> Steps[tuple[Array, Array]]:
    """With each overlap's agreement."""
    one, other, turns, weights = overlaps.one, overlaps.other, overlaps.turns, overlaps.turn_weights
    prepared = helpers.ahead(partial(_Connection, count, dim, overlaps, weights))
    rotations = yield from _by_merging(count, dim, overlaps, workers)
    agreement, spectra = np.ones(len(one)), []
    for attempt in range(3 if count <= MANY_PATCHES else 2):
        yield Progress()
        connection = (
            _Connection(count, dim, overlaps, weights * agreement) if attempt else prepared()
        )
        for _ in range(3):
            # Inverse iteration. Rounding to rotations keeps the vectors from gathering in one spot.
            yield Progress()
            vectors = connection.solve(connection.vectors_of(rotations))
            rotations, _ = nearest_rotations(vectors.reshape(count, dim, dim), workers)
        if attempt == 0 and count > 2:
            spectra.append(helpers.ahead(partial(connection.spectrum, rotations)))
        gaps = np.sum((rotations[one] - turns @ rotations[other]) ** 2, axis=(1, 2))
        before, agreement = agreement, 1 / (1 + gaps / 0.3) ** 2
        least = np.minimum(connection.degrees[one], connection.degrees[other])
        if not np.any(weights * np.abs(agreement - before) > 0.1 * least):
            break
    for spectrum in spectra:
        yield spectrum()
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
    twists = _Differences(count, one, other, overlaps.turn_weights * agreement).solve(angles)
    twists = twists.reshape(count, dim, dim)
    return rotations @ nearest_rotations(np.eye(dim) + twists - twists.mean(axis=0), workers)[0]


class _Differences:
    """Rows x with x[one] − x[other] ≈ gaps, by least squares. `sets` are the connected ones."""

    def __init__(self, count: int, one: Indices, other: Indices, weights: Array) -> None:
        weights = np.maximum(weights, 1e-6 * np.median(weights) if len(weights) else 0.0)
        signs, rows = np.tile([1.0, -1.0], len(one)), np.arange(0, 2 * len(one) + 1, 2)
        incidence = sparse.csr_array((signs, np.c_[one, other].ravel(), rows), (len(one), count))
        self._weighted = incidence.T.multiply(weights).tocsr()
        laplacian = self._weighted @ incidence
        self.sets = connected_components(laplacian, directed=False)[1]
        pins = np.zeros(count)
        roots = np.unique(self.sets, return_index=True)[1]
        pins[roots] = laplacian.diagonal()[roots] + 1.0
        self._solve = factorize(laplacian + sparse.diags_array(pins))

    def solve(self, gaps: Array) -> Array:
        return self._solve(self._weighted @ gaps)
