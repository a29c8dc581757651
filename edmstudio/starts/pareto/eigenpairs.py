"""The least eigenpairs of A*(r) on e⊥: dense for a small graph, else by Lanczos or LOBPCG."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Progress, Steps
from edmstudio.starts.pareto.problem import Problem, centred

DENSE_SIZE = 100
MOST_LANCZOS_STEPS = 400
LANCZOS_ROUND = 10


class Pairs(NamedTuple):
    """Ritz values, ascending, and their unit vectors. The first is never below the true least."""

    values: Array
    vectors: Array


def dense_pairs(problem: Problem, weights: Array, count: int) -> Pairs:
    """Exact pairs, at most `count` of them."""
    graph = problem.graph
    matrix = np.zeros((graph.size, graph.size))
    matrix[graph.first, graph.second] = matrix[graph.second, graph.first] = -weights
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    matrix += 2 * np.abs(matrix).sum(axis=1).max() / graph.size  # lifts e above the spectrum
    last = min(count, graph.size - 1) - 1
    return Pairs(*linalg.eigh(matrix, subset_by_index=(0, last), check_finite=False))


def lanczos(problem: Problem, weights: Array, tolerance: float) -> Steps[Pairs]:
    """The least pair, once its residual is under the tolerance.

    The basis loses its orthogonality only after a pair has converged, so it is not restored.
    """
    matrix = problem.operator.adjoint(weights)
    vector = problem.random_block(1)[:, 0]
    basis, diagonal, beside = [vector / np.linalg.norm(vector)], [], [0.0]
    while True:
        vector = matrix @ basis[-1]
        diagonal.append(vector @ basis[-1])
        vector -= diagonal[-1] * basis[-1] + beside[-1] * basis[-2:][0]
        vector -= vector.mean()
        beside.append(float(np.linalg.norm(vector)))
        exhausted = beside[-1] <= 1e-10 * max(beside[-2], abs(diagonal[-1]))
        if exhausted or len(basis) % LANCZOS_ROUND == 0:
            values, mix = linalg.eigh_tridiagonal(
                np.array(diagonal), np.array(beside[1:-1]), select="i", select_range=(0, 0)
            )
            converged = beside[-1] * abs(mix[-1, 0]) <= tolerance
            if converged or exhausted or len(basis) >= MOST_LANCZOS_STEPS:
                found = centred(np.array(basis).T @ mix)
                return Pairs(values, found / np.linalg.norm(found))
            yield Progress()
        basis.append(vector / beside[-1])


def whitening(block: Array) -> Array:
    """The matrix that turns a block into an orthonormal basis of its span."""
    gram = block.T @ block
    scales = np.where(gram.diagonal() > 0, gram.diagonal(), np.inf) ** -0.5
    sizes, axes = np.linalg.eigh(gram * np.outer(scales, scales))
    independent = sizes > 1e-10 * sizes[-1]
    return scales[:, None] * axes[:, independent] / np.sqrt(sizes[independent])


def lobpcg(
    problem: Problem, weights: Array, start: Array, count: int, spreading: bool
) -> Iterator[Pairs]:
    """Ever better pairs, from the span of `start`, by Knyazev's preconditioned block method."""
    basis, images = start, problem.operator.adjoint_product(weights, start)
    while True:
        whiten = whitening(basis)
        values, mix = np.linalg.eigh(whiten.T @ (basis.T @ images) @ whiten)
        values, mix = values[:count], whiten @ mix[:, :count]
        vectors, products = centred(basis @ mix), images @ mix
        yield Pairs(values, vectors)
        search = problem.precondition(centred(products - vectors * values), spreading)
        mix[: len(values)] = 0
        basis, images = (
            np.hstack([vectors, search, centred(basis @ mix)]),
            np.hstack([products, problem.operator.adjoint_product(weights, search), images @ mix]),
        )
