"""The best rigid motion between two layouts (orthogonal Procrustes), and the RMSD after it."""

from dataclasses import dataclass

import numpy as np

from edmstudio.runtime.arrays import Array

FLAT = 0.02
"""Points whose least extent is below this share of their greatest lie in a line or plane."""
NARROWEST = 1e-3
"""The same for a solved map, which is exact enough for even a long corridor to show its side."""


@dataclass(frozen=True, eq=False)
class Motion:
    """x ↦ x @ rotation + shift. The rotation may include a reflection."""

    rotation: Array
    shift: Array

    def __call__(self, positions: Array) -> Array:
        return positions @ self.rotation + self.shift

    @property
    def mirrors(self) -> bool:
        return bool(np.linalg.det(self.rotation) < 0)

    def in_dimension(self, dim: int) -> "Motion":
        """The same motion, which leaves further axes as they are."""
        rotation, shift, own = np.eye(dim), np.zeros(dim), len(self.shift)
        rotation[:own, :own], shift[:own] = self.rotation, self.shift
        return Motion(rotation, shift)


def best_motion(source: Array, target: Array, mirrored: bool | None = None) -> Motion:
    """The motion that brings `source` nearest to `target`, row for row, with no scaling.

    `mirrored` demands a reflection or forbids one; None takes whichever fits better.
    """
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    left, _, right = np.linalg.svd((source - source_centre).T @ (target - target_centre))
    if mirrored is not None and (np.linalg.det(left @ right) < 0) != mirrored:
        left[:, -1] *= -1
    rotation = left @ right
    return Motion(rotation, target_centre - source_centre @ rotation)


def rmsd(positions: Array, truth: Array) -> float:
    """The root mean square distance between two layouts after the best rigid motion."""
    errors = best_motion(positions, truth)(positions) - truth
    return float(np.sqrt(np.mean(np.sum(errors**2, axis=1))))


def principal_axes(positions: Array) -> Motion:
    """The motion that centres a layout and turns its longest extent onto x.

    Each axis points along the layout's skew, so the frame depends on the shape alone.
    """
    centre = positions.mean(axis=0)
    centred = positions - centre
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    turned = centred @ axes
    axes = axes * np.where(np.sum(turned * turned * turned, axis=0) < 0, -1.0, 1.0)
    return Motion(axes, -centre @ axes)


def nearest_plane(points: Array) -> tuple[Array, Array]:
    """A point of the line or plane that fits `points` best, and its unit normal."""
    centre = points.mean(axis=0)
    return centre, np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]


def reflection(centre: Array, normal: Array) -> Motion:
    """The mirroring in a line or plane."""
    return Motion(
        np.eye(len(normal)) - 2 * np.outer(normal, normal), 2 * (centre @ normal) * normal
    )


def spans_space(points: Array, flatness: float = FLAT) -> bool:
    """Whether points stand clear of every line in 2-D, or every plane in 3-D."""
    if len(points) <= points.shape[1]:
        return False
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(extents[-1] > flatness * extents[0])
