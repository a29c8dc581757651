"""The floor: the error that is left when least squares is started at the true positions.

It minimises Σ w (l − d)² over plain distances by Gauss-Newton, with weights from the fitted
lengths l: w = 1 / (l² + c²), c = 0.05 × the median reading. The fixed points of that reweighting
are the stationary points of Σ ½ log(l² + c²) − (d / c) arctan(l / c), which the line search uses.

Solvers are measured against it, so it shares no code with them.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from edmstudio.geometry.alignment import rmsd
from edmstudio.network.model import Network, Points
from edmstudio.runtime.arrays import Array, Indices, Mask

_MOST_STEPS = 200
_LEAST_DAMPING = 0.003
_FEW_READINGS = 3000
"""Up to here, each step is solved directly and the fit is taken to full precision."""
_MANY_READINGS = 100_000
"""From here, a few slow nodes no longer move the RMSD's third digit, and the fit ends sooner."""


def true_positions(network: Network, truth: Points | Array) -> Array:
    """The truth in the network's order. An array is taken to be in that order already."""
    if not isinstance(truth, Points):
        return np.asarray(truth, dtype=float)
    row = {name: place for place, name in enumerate(truth.ids)}
    return truth.positions[[row[name] for name in network.ids]]


def held_nodes(network: Network, dim: int) -> Indices:
    """The anchors that have every coordinate. A referee takes the others as unknown."""
    if network.anchors is None:
        return network.anchor_nodes
    return network.anchor_nodes[np.isfinite(network.anchors.positions[:, :dim]).all(axis=1)]


def floor_rmsd(network: Network, truth: Points | Array, nodes: Mask | None = None) -> float:
    """The floor's RMSD after the best rigid motion, over `nodes` or all, in the network's unit."""
    start = true_positions(network, truth)
    chosen = slice(None) if nodes is None else nodes
    return rmsd(floor_positions(network, start)[chosen], start[chosen])


def floor_positions(network: Network, truth: Points | Array) -> Array:
    """The weighted least-squares layout nearest to the truth, in the network's order.

    Complete anchors stay where the truth has them. A motion that no reading resists is not made.
    """
    true = true_positions(network, truth)
    used = slice(None) if network.enabled is None else network.enabled
    centre, scale = true.mean(axis=0), np.median(network.distances[used])
    start = (true - centre) / scale
    readings = _Readings(network.pairs[used], network.distances[used] / scale)
    free = np.ones(start.shape, dtype=bool)
    free[held_nodes(network, start.shape[1])] = False
    direct = len(readings.distances) <= _FEW_READINGS
    # The last step's size, as a share of the whole move away from the truth.
    tolerance = 1e-6 if direct else 2e-3 if len(readings.distances) < _MANY_READINGS else 1.5e-2

    positions, cost = start, readings.cost(start)
    preconditioner, tie = None, _LEAST_DAMPING
    for iteration in range(_MOST_STEPS):
        system = _NormalEquations(readings, positions, free, tie)
        if direct:
            step = system.solve_directly()
        else:
            if preconditioner is None or iteration in (2, 8, 32):
                preconditioner = system.preconditioner()
            step = system.solve_iteratively(preconditioner)
        for share in 0.5 ** np.arange(20):
            if (trial := readings.cost(positions + share * step)) < cost:
                break
        else:
            break
        positions, cost = positions + share * step, trial
        tie = max(0.8 * tie, _LEAST_DAMPING) if share == 1 else min(4 * tie, 0.1)
        if np.linalg.norm(step) <= tolerance * np.linalg.norm(positions - start):
            break
    return true + (positions - start) * scale


class _Readings:
    """Readings in a unit in which their median is 1."""

    SHORT = 0.05

    def __init__(self, pairs: Indices, distances: Array) -> None:
        self.pairs, self.distances = pairs, distances
        self.first, self.second = np.ascontiguousarray(pairs.T, dtype=np.intp)

    def spans(self, positions: Array) -> tuple[Array, Array]:
        """Each reading's vector and its length."""
        vectors = positions.take(self.first, axis=0) - positions.take(self.second, axis=0)
        return vectors, np.maximum(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)), 1e-12)

    def cost(self, positions: Array) -> float:
        """The objective less its value at l = d, in a form that keeps its digits near there."""
        lengths, read, short = self.spans(positions)[1], self.distances, self.SHORT
        residuals = lengths - read
        logs = np.log1p(residuals * (lengths + read) / (read**2 + short**2))
        angles = np.arctan(short * residuals / (short**2 + lengths * read))
        return float(np.sum(logs / 2 - read / short * angles))

    def node_sums(self, values: Array, size: int) -> Array:
        sums = np.bincount(self.first, values, size) + np.bincount(self.second, values, size)
        return np.asarray(sums, dtype=float)

    def node_blocks(self, weights: Array, directions: Array, size: int) -> Array:
        """For each node, Σ weight × u uᵀ over its readings."""
        dim = directions.shape[1]
        blocks = np.empty((size, dim, dim))
        for row, column in zip(*np.triu_indices(dim), strict=True):
            products = weights * directions[:, row] * directions[:, column]
            blocks[:, row, column] = blocks[:, column, row] = self.node_sums(products, size)
        return blocks


class _NormalEquations:
    """(JᵀJ + D) step = −Jᵀr at one layout, with the weights inside J and r."""

    def __init__(self, readings: _Readings, positions: Array, free: Mask, tie: float) -> None:
        self.positions = positions
        size, dim = positions.shape
        vectors, lengths = readings.spans(positions)
        directions = vectors / lengths[:, None]
        weights = 1 / (lengths**2 + readings.SHORT**2)
        roots, residuals = np.sqrt(weights), lengths - readings.distances

        rows = directions * roots[:, None]
        columns = (readings.pairs[:, :, None] * dim + np.arange(dim, dtype=np.int32)).ravel()
        entries = np.hstack([rows, -rows]).ravel()
        if not free.all():
            entries *= free.ravel()[columns]
        starts = np.arange(0, len(entries) + 1, 2 * dim, dtype=np.int32)
        self.jacobian = sparse.csr_array((entries, columns, starts), (len(rows), size * dim))
        self.descent = -(self.jacobian.T @ (roots * residuals))

        # Where readings barely hold a node, the curvature that Gauss-Newton leaves out decides
        # its step. D ties such nodes to their neighbours. It does not move the solution.
        stiffness = readings.node_blocks(weights, directions, size)
        tensions = weights * residuals / lengths
        curvature = readings.node_sums(tensions, size)[:, None, None] * np.eye(dim)
        curvature -= readings.node_blocks(tensions, directions, size)
        totals = readings.node_sums(weights, size)
        weak = np.linalg.eigvalsh(0.7 * stiffness - curvature)[:, 0] < tie * totals
        tied = np.flatnonzero(weak[readings.first] | weak[readings.second])
        springs = np.maximum(tensions[tied], 0) + tie * weights[tied]
        nodes = sparse.eye_array(size, format="csr")
        ties = nodes[readings.first[tied]] - nodes[readings.second[tied]]
        ties = ties @ sparse.diags_array(free[:, 0].astype(float))
        damping = ties.T @ (ties * springs[:, None]) + sparse.diags_array(1e-9 * (totals + 1))
        self.damping = sparse.kron(damping, np.eye(dim), format="csr")
        self.diagonal = stiffness + damping.diagonal()[:, None, None] * np.eye(dim)
        self.free = free

    def solve_directly(self) -> Array:
        matrix = (self.jacobian.T @ self.jacobian + self.damping).tocsc()
        return splu(matrix, "MMD_AT_PLUS_A", 0).solve(self.descent).reshape(self.free.shape)

    def solve_iteratively(self, preconditioner: LinearOperator) -> Array:
        def product(step: Array) -> Array:
            return self.jacobian.T @ (self.jacobian @ step) + self.damping @ step

        matrix = LinearOperator(self.damping.shape, product, dtype=float)
        step = cg(matrix, self.descent, rtol=0.01, maxiter=200, M=preconditioner)[0]
        return step.reshape(self.free.shape)

    def preconditioner(self) -> LinearOperator:
        """Each node's own block, plus an exact solve over the rigid motions of grid cells."""
        motions = _cell_motions(self.positions, self.free)
        strains = self.jacobian @ motions
        coarse = strains.T @ strains + motions.T @ self.damping @ motions
        coarse = coarse + sparse.diags_array(1e-6 * coarse.diagonal() + 1e-6)
        factors = splu(coarse.tocsc(), "MMD_AT_PLUS_A", 0)
        local = _block_diagonal(np.linalg.inv(self.diagonal))

        def apply(force: Array) -> Array:
            return local @ force + motions @ factors.solve(motions.T @ force)

        return LinearOperator(local.shape, apply, dtype=float)


def _block_diagonal(blocks: Array) -> sparse.csr_array:
    size = len(blocks)
    return sparse.bsr_array((blocks, np.arange(size), np.arange(size + 1))).tocsr()


def _cell_motions(positions: Array, free: Mask) -> sparse.csr_array:
    """One column for each shift and each turn of the nodes in each cell of a grid."""
    size, dim = positions.shape
    width = 2.0
    corners = np.floor(positions / width)
    cells = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
    arms = positions - (corners + 0.5) * width
    planes = list(zip(*np.triu_indices(dim, 1), strict=True))
    blocks = np.zeros((size, dim, dim + len(planes)))
    blocks[:, :, :dim] = np.eye(dim)
    for turn, (one, other) in enumerate(planes, dim):
        blocks[:, one, turn], blocks[:, other, turn] = -arms[:, other], arms[:, one]
    return sparse.bsr_array((blocks * free[:, :, None], cells, np.arange(size + 1))).tocsr()
