"""A dense least-squares adjustment by finite differences, which shares no code with the product."""

import numpy as np
from scipy.optimize import least_squares


def adjusted(pairs, distances, sigmas, start, given, given_sigmas):
    """Positions, covariances, variance factor and degrees of freedom.

    `given` is NaN where a coordinate is unknown; with a sigma of 0 it is held.
    """
    held = ~np.isnan(given) & (given_sigmas == 0)
    weighted = ~np.isnan(given) & ~held

    def layout(free):
        positions = np.where(held, given, 0.0)
        positions[~held] = free
        return positions

    def residuals(free):
        positions = layout(free)
        lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
        control = (positions - given)[weighted] / given_sigmas[weighted]
        return np.r_[(lengths - distances) / sigmas, control]

    found = least_squares(residuals, start[~held], "3-point", xtol=1e-13, ftol=1e-13)
    freedom = len(found.fun) - np.linalg.matrix_rank(found.jac, 1e-5)
    factor = 2 * found.cost / freedom
    whole = np.zeros((held.size, held.size))
    free = np.flatnonzero(~held)
    whole[np.ix_(free, free)] = factor * np.linalg.pinv(found.jac.T @ found.jac, 1e-11, True)
    size, dim = held.shape
    blocks = whole.reshape(size, dim, size, dim)[np.arange(size), :, np.arange(size)]
    return layout(found.x), blocks, factor, freedom


def linearized(positions, pairs, sigmas, given_sigmas=None, extra=None):
    """The cofactors (nodes, dim, nodes, dim) at some positions, and the redundancy numbers.

    `given_sigmas` is NaN where a coordinate is unknown. `extra` are further unknowns' columns.
    """
    size, dim = positions.shape
    given = np.full(size * dim, np.nan) if given_sigmas is None else given_sigmas.ravel()
    rows = np.zeros((len(pairs), size, dim))
    for row, (one, other) in zip(rows, pairs, strict=True):
        row[one] = positions[one] - positions[other]
        row[one] /= np.linalg.norm(row[one])
        row[other] = -row[one]
    extra = np.zeros((len(pairs), 0)) if extra is None else extra
    rows = np.c_[rows.reshape(len(pairs), -1), extra] / np.reshape(sigmas, (-1, 1))
    given = np.r_[given, np.full(extra.shape[1], np.nan)]
    normal = rows.T @ rows + np.diag(np.where(given > 0, given, np.inf) ** -2.0)
    free = np.ix_(given != 0, given != 0)
    whole = np.zeros_like(normal)
    whole[free] = np.linalg.pinv(normal[free], 1e-11, True)
    redundancies = 1 - np.einsum("ri,ij,rj->r", rows, whole, rows, optimize=True)
    return whole[: size * dim, : size * dim].reshape(size, dim, size, dim), redundancies
