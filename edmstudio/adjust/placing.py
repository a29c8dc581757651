"""The ways in which a rigid layout can lie on its control, mirror images included."""

from itertools import permutations, product

import numpy as np

from edmstudio.adjust.datum import aligned, is_placed, rigid_motions
from edmstudio.geometry.alignment import Motion, best_motion, nearest_plane
from edmstudio.network.control import Control
from edmstudio.network.graph import FIRM_SIGMA
from edmstudio.runtime.arrays import Array

_MOST_NODES = 200
_STEPS = 30
_SAME = 0.02
"""Placings that differ by less than this, in median lengths, are one."""


def placings(control: Control, positions: Array) -> list[tuple[Motion, float]]:
    """The local minima of the control's misfit over rigid motions, with its RMS, the best first."""
    nodes = control.nodes[np.argsort(-control.known[control.nodes].sum(axis=1), kind="stable")]
    nodes = np.union1d(nodes[: _MOST_NODES // 2], nodes[:: 1 + 2 * len(nodes) // _MOST_NODES])
    given, points = control.take(nodes), positions[nodes]
    weights = given.known / (1 + (given.sigmas / FIRM_SIGMA) ** 2)
    if given.complete.all() and np.ptp(weights) < 0.5:
        motions = [best_motion(points, given.values, mirrored) for mirrored in (False, True)]
    else:
        motions = _by_descent(points, given.imposed(points), weights)
    misfits = [
        float(np.sqrt(np.nansum(weights * (motion(points) - given.values) ** 2) / len(nodes)))
        for motion in motions
    ]
    sample = np.r_[points, positions[:: 1 + len(positions) // _MOST_NODES]]
    found: list[tuple[Motion, float]] = []
    everyone = np.arange(len(sample))
    for number in np.argsort(np.round(misfits, 9), kind="stable"):
        layout = motions[number](sample)
        others = (motion(sample) for motion, _ in found)
        gaps = (aligned(control, layout, other, everyone)(layout) - other for other in others)
        if all(np.abs(gap).max() > _SAME for gap in gaps):
            found.append((motions[number], misfits[number]))
            if len(found) == 1 and not is_placed(control, motions[number](positions)):
                break  # A motion is free, so there is no end of placings.
    return found


def _by_descent(points: Array, targets: Array, weights: Array) -> list[Motion]:
    """Gauss-Newton from each symmetry of the cube at once, the identity first."""
    dim, centre = points.shape[1], points.mean(axis=0)
    orders, signs = permutations(range(dim)), list(product((1.0, -1.0), repeat=dim))
    turns = np.array([np.eye(dim)[list(order)] * sign for order in orders for sign in signs])
    shifts = np.tile(targets.mean(axis=0), (len(turns), 1, 1))
    for _ in range(_STEPS):
        turned = (points - centre) @ turns
        slopes = rigid_motions(turned).reshape(len(turns), points.size, -1)
        pulls = slopes.transpose(0, 2, 1) * weights.ravel()
        normal = pulls @ slopes
        normal += 1e-9 * np.einsum("kii->k", normal)[:, None, None] * np.eye(normal.shape[1])
        steps = np.linalg.solve(
            normal, pulls @ (targets - turned - shifts).reshape(len(turns), -1, 1)
        )
        steps /= np.maximum(np.linalg.norm(steps[:, dim:], axis=1, keepdims=True), 1.0)
        shifts += steps[:, None, :dim, 0]
        spin = np.einsum("iam,km->kia", rigid_motions(np.eye(dim))[:, :, dim:], steps[:, dim:, 0])
        left, _, right = np.linalg.svd(turns @ (np.eye(dim) + spin))
        turns = left @ right
    return [
        Motion(turn, shift[0] - centre @ turn) for turn, shift in zip(turns, shifts, strict=True)
    ]


def mirror_of(control: Control) -> tuple[Array, Array] | None:
    """A point and the normal of the line or plane in which a mirroring changes no control.

    The normal points to the side that is preferred when nothing else decides: to +x or +y, and in
    3-D below anchors that are mounted high.
    """
    dim = control.values.shape[1]
    axes = dim if control.complete[control.nodes].all() else 2  # Heights allow an upright mirror.
    points = control.values[control.known[:, :axes].any(axis=1), :axes]
    if len(points) < axes or np.isnan(points).any():
        return None
    centre, normal = nearest_plane(points)
    if np.abs((points - centre) @ normal).max() > 1e-9 * np.ptp(points):
        return None
    steepest = int(np.argmax(np.abs(normal).round(9)))
    normal = normal * np.sign(normal[steepest]) * (-1.0 if steepest == 2 else 1.0)
    return np.pad(centre, (0, dim - axes)), np.pad(normal, (0, dim - axes))
