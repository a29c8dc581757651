"""Robust facial reduction: the paper's Algorithm 1.

The layout P of a patch confines the Gram matrix X to a face of the PSD cone, which I − QQᵀ exposes,
with Q an orthonormal basis of [1, P]. The weighted sum W of these matrices would expose the faces'
intersection if there were no noise. Rounding W to the rank n − 1 − r keeps its r least
eigenvectors U beside the constant one, and leaves X = UZUᵀ with a small PSD matrix Z to be fitted.

W is never formed. It is D − FᵀF with D diagonal and r + 1 rows of F for each patch, so Woodbury's
identity inverts it through a sparse matrix that is several times smaller than n. Only the
paper's own cliques are so many that W itself, which is sparse too, is the smaller one.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from edmstudio.geometry.factorization import factorize
from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import range_evidence
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Progress, Spectrum, Stage, Steps, Weights
from edmstudio.runtime.workers import Workers, spans
from edmstudio.starts.outcomes import SolverError, Start
from edmstudio.starts.patches.cliques import Cover
from edmstudio.starts.patches.making import Patches, clique_recipe, make_patches
from edmstudio.starts.patches.published import published_patches
from edmstudio.starts.placement import place_remaining

_SHOWN_BEYOND_RANK = 6
_MOST_OVERLAPS = 20_000_000


def facial_reduction(graph: Graph, options: Options, workers: Workers) -> Steps[Start]:
    """Solve on the largest set of rigidly joined patches; place other nodes from neighbours."""
    evidence = range_evidence(graph, options.radio_range)
    if options.as_published:
        patches = yield from published_patches(graph, evidence, options)
    else:
        recipe = clique_recipe(graph, options)
        patches = yield from make_patches(graph, evidence, workers, recipe, seed=options.seed)
    positions, covered = np.full((graph.size, graph.dim), np.nan), np.zeros(graph.size, bool)
    if len(patches.cover):
        yield Stage("Exposing the face", "The few directions that every clique leaves free.")
        sets = patches.cover.joined_sets(graph.size, graph.dim + 1)
        largest = sets == np.argmax(np.bincount(sets, np.diff(patches.cover.starts)))
        weights = patch_weights(patches, options.clique_weights) * largest
        yield Weights(weights)
        covered, values, basis = yield from exposed_face(graph.size, patches, weights)
        yield Spectrum("exposing", values, graph.dim)
        positions[covered] = fit_in_face(graph.subgraph(np.flatnonzero(covered))[0], basis)
    else:
        positions[np.argmax(graph.degrees)] = 0.0
    yield Progress()
    return Start(place_remaining(graph, positions, evidence), placed=covered)


def patch_weights(patches: Patches, kind: str) -> Array:
    """The weights ω: equal, the paper's 1 − ν/Σν, or falling with each patch's own misfit."""
    count = len(patches.cover)
    if kind == "noise":
        cover = patches.cover
        strains = np.bincount(cover.owners, patches.strains) / np.diff(cover.starts)
        return 1 / (1 + (strains / max(float(np.median(strains)), 0.1)) ** 2)
    total = patches.gauges.sum()
    if kind == "equal" or count == 1 or total == 0:
        return np.ones(count)
    return np.maximum(1 - patches.gauges / total, 1e-3)


def exposed_face(size: int, patches: Patches, weights: Array) -> Steps[tuple[Mask, Array, Array]]:
    """The nodes that weighted patches cover, W's least eigenvalues there, and the basis U."""
    cover, dim = patches.cover, patches.positions.shape[1]
    member_weights = weights[cover.owners]
    diagonal = np.bincount(cover.members, member_weights, size)
    covered = diagonal > 0
    features = _orthonormal_features(patches) * np.sqrt(member_weights)[:, None]
    factor = cover.spread(size, features).tocsr()[:, covered]
    diagonal = diagonal[covered][:, None]
    solve = yield from _inverse(diagonal + 1e-10 * diagonal.mean(), factor, cover)
    width = min(dim + _SHOWN_BEYOND_RANK, len(diagonal) - 1)
    vectors = np.random.default_rng(0).standard_normal((len(diagonal), width))
    for turn in range(60):
        yield Progress()
        before = vectors[:, :dim]
        vectors = solve(vectors - vectors.mean(axis=0))
        vectors = np.linalg.qr(np.c_[np.ones(len(vectors)), vectors])[0][:, 1:]
        loads = factor @ vectors
        values, rotation = np.linalg.eigh(vectors.T @ (diagonal * vectors) - loads.T @ loads)
        vectors = vectors @ rotation
        drift = before - vectors[:, :dim] @ (vectors[:, :dim].T @ before)
        if turn and np.linalg.norm(drift) <= 1e-9 + 1e-3 * np.sqrt(abs(values[dim - 1])):
            break
    return covered, np.maximum(values, 0.0), vectors[:, :dim]


def _inverse(
    diagonal: Array, factor: sparse.csr_array, cover: Cover
) -> Steps[Callable[[Array], Array]]:
    """Of D − FᵀF."""
    yield Progress()
    if len(cover) > len(diagonal):
        return factorize(sparse.diags_array(diagonal[:, 0]) - factor.T @ factor)
    if np.sum(np.bincount(cover.members) ** 2.0) > max(_MOST_OVERLAPS, 100 * len(cover.members)):
        raise SolverError(
            "Facial reduction cannot take this network: nearly all its cliques share a few points. "
            "Use the automatic method (--method auto)."
        )
    inverse = 1 / diagonal
    core = sparse.eye_array(factor.shape[0]) - factor.multiply(inverse.T) @ factor.T
    yield Progress()
    solve = factorize(core)
    return lambda block: inverse * block + inverse * (factor.T @ solve(factor @ (inverse * block)))


def _orthonormal_features(patches: Patches) -> Array:
    """Each member's row of its patch's Q. An axis along which a patch is flat is dropped."""
    cover = patches.cover
    sizes, heads = np.diff(cover.starts), cover.starts[:-1]
    centres = np.add.reduceat(patches.positions, heads) / sizes[:, None]
    centred = patches.positions - centres[cover.owners]
    values, axes = np.linalg.eigh(np.add.reduceat(centred[:, :, None] * centred[:, None, :], heads))
    scales = np.where(values > 1e-12 * values[:, -1:], np.maximum(values, 1e-300) ** -0.5, 0.0)
    whitened = np.einsum("ki,kij->kj", centred, (axes * scales[:, None, :])[cover.owners])
    return np.c_[sizes[cover.owners] ** -0.5, whitened]


def fit_in_face(graph: Graph, basis: Array) -> Array:
    """U √Z for the PSD matrix Z that fits the squared readings best (appendix B)."""
    dim = basis.shape[1]
    normal, target = np.zeros((dim * dim, dim * dim)), np.zeros(dim * dim)
    for start, stop in spans(len(graph.lengths), 100_000):
        gaps = basis[graph.first[start:stop]] - basis[graph.second[start:stop]]
        rows = (gaps[:, :, None] * gaps[:, None, :]).reshape(-1, dim * dim)
        normal += rows.T @ rows
        target += rows.T @ graph.lengths[start:stop] ** 2
    gram = np.linalg.lstsq(normal, target, rcond=1e-12)[0].reshape(dim, dim)
    if np.linalg.eigvalsh(gram)[0] < 0:
        # The cone is active: accelerated projected gradient, on at most six unknowns.
        step, ahead = 1 / np.linalg.norm(normal, 2), gram
        for turn in range(500):
            root = _psd_root(ahead - step * (normal @ ahead.ravel() - target).reshape(dim, dim))
            gram, before = root @ root.T, gram
            ahead = gram + turn / (turn + 3) * (gram - before)
    return basis @ _psd_root(gram)


def _psd_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0.0))
