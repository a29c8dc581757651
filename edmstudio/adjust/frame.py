"""A frame by three points: the origin, one on +x, and one at y > 0."""

import numpy as np

from edmstudio.adjust.datum import Datum, free_motions
from edmstudio.geometry.alignment import Motion
from edmstudio.network.control import Control
from edmstudio.runtime.arrays import Array, Indices, Mask


def frame_motion(control: Control, positions: Array, nodes: Indices) -> Motion:
    """The motion into the frame. With heights it acts in plan; without, most points get z > 0."""
    free = control.free_axes
    arms = positions[:, :free] - positions[nodes[0], :free]
    axes, triangle = np.linalg.qr(arms[nodes[1:]].T, mode="complete")
    sides = np.r_[np.diag(triangle), np.sum(arms @ axes[:, 2:], axis=0)]
    axes = axes * np.where(sides < 0, -1.0, 1.0)
    return Motion(axes, -positions[nodes[0], :free] @ axes).in_dimension(positions.shape[1])


def frame_zeros(control: Control, nodes: Indices) -> Mask:
    """(nodes, dim): the coordinates that the frame sets to zero."""
    zeros = np.zeros_like(control.known)
    for rank, node in enumerate(nodes):
        zeros[node, rank : control.free_axes] = True
    return zeros


def frame_datum(control: Control, positions: Array, nodes: Indices) -> Datum:
    """The datum in which those coordinates have no variance."""
    motions, axes = (
        free_motions(control, positions),
        frame_motion(control, positions, nodes).rotation,
    )
    held, along = np.nonzero(frame_zeros(control, nodes))
    constraints = np.zeros((*positions.shape, len(held)))
    constraints[held, :, np.arange(len(held))] = axes.T[along]
    return Datum(
        motions @ np.linalg.pinv(np.einsum("nak,nal->kl", constraints, motions)), constraints
    )
