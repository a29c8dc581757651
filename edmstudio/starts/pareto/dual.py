"""A dual vector that gives a good minorant long before the residual itself does.

Weak duality holds for any vector, not only the residual r. Noise leaves A*(r) with negative
eigenvalues whose vectors are rough and local; they hardly matter to the misfit, but ruin the
bound. Adding a little weight to the short edges lifts rough vectors much and smooth ones little.
So the dual is r + cδ, with δ falling with an edge's length, and with the greatest c that the
bound can afford, as judged on a small subspace.
"""

import numpy as np

from edmstudio.runtime.arrays import Array
from edmstudio.starts.pareto.eigenpairs import whitening
from edmstudio.starts.pareto.problem import Problem

SHIFTS = np.append(np.geomspace(0.25, 1e-3, 25), 0.0)
"""The values of c, for a δ as long as r."""
FALLOFF = 1.5
RESERVE = 0.4
"""The share of the allowed gap that is kept for what the subspace does not show."""


def shifted_dual(
    problem: Problem, residual: Array, subspace: Array, trace: float, lower: float
) -> tuple[Array, float]:
    """A dual vector with which to aim at the bound `lower`, and an upper estimate of its λ."""
    misfit, fitted = np.linalg.norm(residual), residual + problem.squares
    shift = np.exp(fitted * (-FALLOFF / fitted.mean()))
    shift *= misfit / np.linalg.norm(shift)
    basis = subspace @ whitening(subspace)
    own, added = (basis.T @ problem.operator.adjoint_product(w, basis) for w in (residual, shift))
    least = np.linalg.eigvalsh(own + SHIFTS[:, None, None] * added)[:, 0]
    norms = np.sqrt(misfit**2 * (1 + SHIFTS**2) + 2 * SHIFTS * (residual @ shift))
    costs = problem.squares @ residual + SHIFTS * (problem.squares @ shift)
    bounds = (trace * least - costs) / norms
    affordable = bounds >= min(lower + RESERVE * (misfit - lower), bounds.max())
    chosen = int(np.argmax(affordable))
    return residual + SHIFTS[chosen] * shift, float(least[chosen])
