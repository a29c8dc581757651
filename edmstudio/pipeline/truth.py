"""Compare a layout with known true positions. No solver ever sees them."""

from dataclasses import dataclass

import numpy as np

from edmstudio.geometry.alignment import best_motion
from edmstudio.network.model import Network, Points
from edmstudio.pipeline.validation import by_node, in_dimension
from edmstudio.runtime.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Comparison:
    rmsd: float
    """Over the compared nodes that are no anchors; NaN if there is none."""
    truth: Array
    """(nodes, dim): the true positions in the layout's frame; NaN where unknown."""
    errors: Array
    """Each node's distance from its true position; NaN where it is not compared."""


def compare_with_truth(
    network: Network,
    layout: Array,
    truth: Points,
    located: Mask | None = None,
    parts: Indices | None = None,
) -> Comparison:
    """Compare the nodes that have both a place and a true position, or the `located` ones.

    If anchors fix the frame of both, nothing is moved, except that the truth is mirrored where
    the anchors leave that open. Otherwise the truth is brought to the layout by the best rigid
    motion, for each of the `parts` if they are given. A 2-D layout is compared with x and y.
    """
    dim = layout.shape[1]
    true = by_node(network, truth, dim)
    compared = np.isfinite((true + layout).sum(axis=1))
    if located is not None:
        compared &= located
    if parts is not None and not network.anchors:
        rows = np.argsort(parts, kind="stable")
        for nodes in np.split(rows, np.flatnonzero(np.diff(parts[rows])) + 1):
            if len(known := nodes[compared[nodes]]):
                true[nodes] = best_motion(true[known], layout[known])(true[nodes])
    elif compared.any():
        true = _in_frame_of(layout, true, compared, network)
    errors = np.where(compared, np.linalg.norm(layout - true, axis=1), np.nan)
    compared[network.anchor_nodes] = False
    rmsd = float(np.sqrt(np.mean(errors[compared] ** 2))) if compared.any() else np.nan
    return Comparison(rmsd, true, errors)


def _in_frame_of(layout: Array, true: Array, compared: Mask, network: Network) -> Array:
    dim = layout.shape[1]
    if network.anchors and len(network.anchors.ids) >= dim:
        given = in_dimension(network.anchors.positions, dim)
        centre = given.mean(axis=0)
        extents, axes = np.linalg.eigh((given - centre).T @ (given - centre))
        apart = max(
            np.nan_to_num(np.abs(rows[network.anchor_nodes] - given)).max()
            for rows in (layout, true)
        )
        if extents[1] > 1e-12 * extents[-1] and apart <= 0.05 * np.sqrt(extents[-1]):
            if extents[0] > 1e-12 * extents[-1]:
                return true
            mirrored = true - 2 * np.outer((true - centre) @ axes[:, 0], axes[:, 0])
            return min(true, mirrored, key=lambda rows: np.sum((rows - layout)[compared] ** 2))
    return best_motion(true[compared], layout[compared])(true)
