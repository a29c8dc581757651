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
