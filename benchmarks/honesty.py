"""How far the located points lie from the truth, in their own standard deviations."""

from typing import NamedTuple

import numpy as np

from edmstudio import Result
from edmstudio.geometry.alignment import best_motion

FAR = 5.0


class Honesty(NamedTuple):
    """One entry for each located point that has a true position."""

    errors: np.ndarray
    sizes: np.ndarray
    """The root of the covariance's trace."""
    inside: np.ndarray
    far: np.ndarray


def honesty_of(result: Result, truth: np.ndarray) -> Honesty:
    """`truth` is in the result's order. Without anchors the map is first moved rigidly onto it."""
    rows = (result.status == "located") & np.isfinite(truth[:, 0] + result.deviations[:, 0])
    layout, covariances = result.layout[rows], result.covariances[rows]
    if not result.network.anchors and rows.any():
        motion = best_motion(layout, truth[rows])
        layout, covariances = motion(layout), motion.rotation.T @ covariances @ motion.rotation
    errors = layout - truth[rows]
    squares = np.einsum("na,nab,nb->n", errors, np.linalg.pinv(covariances), errors)
    sizes = np.sqrt(np.einsum("nii->n", covariances))
    inside = squares <= result.ellipse_scale**2
    return Honesty(np.linalg.norm(errors, axis=1), sizes, inside, squares > FAR**2)


def pooled(runs: list[Honesty]) -> Honesty:
    return Honesty(*map(np.concatenate, zip(*runs, strict=True)))
