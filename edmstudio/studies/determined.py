"""The nodes that the data determine, decided from the truth and the graph alone.

They are the largest globally rigid part (with anchors, the part that holds them), less the points
whose mirrored position fits about as well. The program's own statuses are judged against this, so
it shares no code with them.

Rigidity is tested at random positions, by Gortler, Healy and Thurston's criterion: a graph is
globally rigid when the only vectors in the kernel of all its stress matrices are the affine ones.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from edmstudio.network.model import Network, Points
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.studies.floor import true_positions

_MIRROR_CHI_SQUARE = 16.0
_ROUNDING = 1e-6


def determined_nodes(network: Network, truth: Points | Array, noise: NoiseModel) -> Mask:
    """Which nodes the data determine, in the network's order. `noise` is the true noise."""
    positions = true_positions(network, truth)
    size, dim = positions.shape
    pairs = network.pairs if network.enabled is None else network.pairs[network.enabled]
    links = sparse.csr_array((np.ones(len(pairs), dtype=bool), pairs.T), (size, size))
    links = (links + links.T).astype(np.int32)
    anchors = np.zeros(size, dtype=bool)
    anchors[network.anchor_nodes] = True
    part = _grown(links, anchors, dim) if anchors.sum() > dim else _largest_part(links, dim)
    nodes = np.flatnonzero(part)
    mirrored = _mirror_fits(links[nodes][:, nodes], positions[nodes], noise)
    part[nodes[mirrored & ~anchors[nodes]]] = False
    return part


def _largest_part(links: sparse.csr_array, dim: int) -> Mask:
    size = links.shape[0]
    best, covered = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    for seed in _seeds(links, dim, covered):
        part = _grown(links, seed, dim)
        covered |= part
        best = max(best, part, key=np.count_nonzero)
        if 2 * best.sum() > size + dim:
            break
    return best


def _seeds(links: sparse.csr_array, dim: int, covered: Mask) -> Iterator[Mask]:
    """Globally rigid sets outside `covered`: simplices, then parts that hold no simplex."""
    size = links.shape[0]
    neighbours = np.split(links.indices, links.indptr[1:-1])
    busiest = np.argsort(-np.diff(links.indptr), kind="stable")

    def simplex(members: list[int], common: Indices) -> list[int] | None:
        if len(members) > dim:
            return members
        for node in common:
            if found := simplex([*members, node], np.intersect1d(common, neighbours[node], True)):
                return found
        return None

    for node in busiest:
        if not covered[node] and (members := simplex([node], neighbours[node])):
            yield np.isin(np.arange(size), members)
    for node in busiest[~covered[busiest]][:5]:
        if not covered[node] and len(neighbours[node]) > dim:
            others = busiest[np.isin(busiest, neighbours[node])][:dim]
            part = _rigid_part_around(links, np.append(others, node), dim)
            if part.any():
                yield part


def _rigid_part_around(links: sparse.csr_array, seed: Indices, dim: int) -> Mask:
    """The globally rigid part that holds the dim + 1 nodes of `seed`, if there is one."""
    part = np.ones(links.shape[0], dtype=bool)
    while part.sum() > dim + 1:
        nodes = np.flatnonzero(part)
        kernel = _stress_kernel(links[nodes][:, nodes], np.ones(len(nodes), dtype=bool), dim)
        if kernel.shape[1] <= dim + 1:
            return part
        loose = kernel @ linalg.null_space(kernel[np.searchsorted(nodes, seed)])
        part[nodes[np.linalg.norm(loose, axis=1) > _ROUNDING]] = False
    return np.zeros_like(part)


def _grown(links: sparse.csr_array, core: Mask, dim: int) -> Mask:
    """The largest globally rigid part that holds the globally rigid `core`."""
    core = core.copy()
    while (joining := ~core & (links @ core > dim)).any():
        core |= joining
    rest = ~core
    while True:
        while (weak := rest & (links @ (core | rest) <= dim)).any():
            rest &= ~weak
        if not rest.any():
            return core
        # Pieces that touch each other only through the core stand or fall on their own.
        nodes = np.flatnonzero(rest)
        pieces = connected_components(links[nodes][:, nodes])[1]
        piece = np.isin(np.arange(len(core)), nodes[pieces == 0])
        held = core & (links @ piece > 0)
        loose = piece.copy()
        if held.sum() > dim:
            near = np.flatnonzero(piece | held)
            kernel = _stress_kernel(links[near][:, near], piece[near], dim)
            loose[piece] = np.linalg.norm(kernel, axis=1) > _ROUNDING
        rest &= ~(loose if loose.any() else piece)
        if not loose.any():
            core |= piece


def _stress_kernel(links: sparse.csr_array, free: Mask, dim: int) -> Array:
    """A basis, over the free nodes, of the kernel that three random equilibrium stresses share."""
    random = np.random.default_rng(0)
    first, second = sparse.triu(links).nonzero()
    nodes = sparse.eye_array(len(free), format="csr")
    incidence = nodes[first] - nodes[second]
    vectors = incidence @ random.normal(size=(len(free), dim))
    incidence = incidence[:, np.flatnonzero(free)]
    rigidity = sparse.hstack([incidence * vectors[:, [axis]] for axis in range(dim)]).tocsr()
    normal = (rigidity.T @ rigidity).toarray()
    factors = linalg.cho_factor(normal + 1e-9 * np.eye(len(normal)))
    stresses = random.normal(size=(len(first), 3))
    for _ in range(4):
        stresses -= rigidity @ linalg.cho_solve(factors, rigidity.T @ stresses)
    matrices = [incidence.T @ (incidence * stress[:, None]) for stress in stresses.T]
    _, values, axes = linalg.svd(sparse.vstack(matrices).toarray(), full_matrices=False)
    return axes[values < 1e-9].T


def _mirror_fits(links: sparse.csr_array, positions: Array, noise: NoiseModel) -> Mask:
    """The nodes with a second local best fit to their true distances, within the χ² bound.

    Each is mirrored in the line or plane nearest to its neighbours, and then let settle.
    """
    size, dim = positions.shape
    if size <= dim + 1 or noise == NoiseModel():
        return np.zeros(size, dtype=bool)
    nodes, others = links.nonzero()
    summing = sparse.csr_array((np.ones(len(nodes)), np.arange(len(nodes)), links.indptr))
    ends = positions[others] - positions[nodes]
    lengths = np.maximum(np.linalg.norm(ends, axis=1), 1e-300)
    weights = 1 / np.maximum(noise.variances(lengths), 1e-12 * np.median(lengths) ** 2)
    totals = summing @ weights

    def outer_sums(vectors: Array) -> Array:
        products = weights[:, None, None] * vectors[:, :, None] * vectors[:, None, :]
        return (summing @ products.reshape(len(nodes), -1)).reshape(size, dim, dim)

    centres = summing @ (weights[:, None] * ends) / totals[:, None]
    normals = np.linalg.eigh(outer_sums(ends - centres[nodes]))[1][:, :, 0]
    moves = 2 * np.sum(centres * normals, axis=1, keepdims=True) * normals
    mirrored_by = np.linalg.norm(moves, axis=1)
    for _ in range(30):
        vectors = moves[nodes] - ends
        fitted = np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)
        directions, residuals = vectors / fitted[:, None], fitted - lengths
        gradients = summing @ ((weights * residuals)[:, None] * directions)
        damping = summing @ (weights * np.abs(residuals) / lengths) + 1e-9 * totals
        matrices = outer_sums(directions) + damping[:, None, None] * np.eye(dim)
        moves = moves - np.linalg.solve(matrices, gradients[:, :, None])[:, :, 0]
    stayed_across = np.sum(moves * normals, axis=1) * np.sign(np.sum(centres * normals, axis=1))
    fits = summing @ (weights * residuals**2) < _MIRROR_CHI_SQUARE
    return fits & (stayed_across > mirrored_by / 4 + 1e-9 * np.median(lengths))
