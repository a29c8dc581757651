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
from edmstudio.studies.floor import held_nodes, true_positions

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
    anchors[held_nodes(network, dim)] = True
    part = _grown(links, anchors, dim) if anchors.sum() > dim else _largest_part(links, dim)
    nodes = np.flatnonzero(part)
    if len(nodes) > dim + 1 and noise != NoiseModel():
        free = np.flatnonzero(~anchors[nodes])
        part[nodes[_mirrored(links[nodes][:, nodes], free, positions[nodes], noise)]] = False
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


def _mirrored(
    links: sparse.csr_array, nodes: Indices, positions: Array, noise: NoiseModel
) -> Indices:
    """Those of `nodes` with a second local best fit to their true distances, within the χ² bound.

    Each is mirrored in the line or plane nearest to its neighbours, and then let settle.
    """
    if len(nodes):
        # Neighbours many standard deviations off every line or plane allow no second fit.
        nodes = nodes[_Stars(links, nodes, positions, noise).thickness < 400]
    return nodes[_Stars(links, nodes, positions, noise).mirror_fits()] if len(nodes) else nodes


class _Stars:
    """Some nodes, each at the origin among its neighbours, and the plane nearest to those."""

    def __init__(
        self, links: sparse.csr_array, nodes: Indices, positions: Array, noise: NoiseModel
    ) -> None:
        links = links[nodes]
        self.star, others = links.nonzero()
        self.ends = positions[others] - positions[nodes][self.star]
        self.lengths = np.maximum(np.linalg.norm(self.ends, axis=1), 1e-100)
        self.tiny = 1e-9 * np.median(self.lengths)
        weights = 1 / np.maximum(noise.variances(self.lengths), self.tiny**2)
        self.summing = sparse.csr_array((weights, np.arange(len(weights)), links.indptr))
        centres = self.summing @ self.ends / self.summing.sum(axis=1)[:, None]
        spreads, axes = np.linalg.eigh(self.outer_sums(self.ends - centres[self.star]))
        self.thickness, normals = spreads[:, 0], axes[:, :, 0]
        heights = np.sum(centres * normals, axis=1)
        self.heights, self.towards = np.abs(heights), normals * np.sign(heights)[:, None]

    def outer_sums(self, vectors: Array) -> Array:
        dim = vectors.shape[1]
        products = (vectors[:, :, None] * vectors[:, None, :]).reshape(len(vectors), -1)
        return (self.summing @ products).reshape(-1, dim, dim)

    def mirror_fits(self) -> Mask:
        moves = 2 * self.heights[:, None] * self.towards
        for _ in range(30):
            vectors = moves[self.star] - self.ends
            fitted = np.maximum(np.linalg.norm(vectors, axis=1), self.tiny)
            directions, residuals = vectors / fitted[:, None], fitted - self.lengths
            gradients = self.summing @ (residuals[:, None] * directions)
            damping = self.summing @ (np.abs(residuals) / self.lengths + 1e-9)
            matrices = self.outer_sums(directions) + damping[:, None, None] * np.eye(moves.shape[1])
            moves = moves - np.linalg.solve(matrices, gradients[:, :, None])[:, :, 0]
        stayed_away = np.sum(moves * self.towards, axis=1) > self.heights / 2 + self.tiny
        return stayed_away & (self.summing @ residuals**2 < _MIRROR_CHI_SQUARE)
