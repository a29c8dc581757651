"""The mirror image of a whole part."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array


def spans_space(points: Array, flatness: float = 0.02) -> bool:
    """Whether points stand clear of every line in 2-D, or every plane in 3-D."""
    if len(points) <= points.shape[1]:
        return False
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(extents[-1] > flatness * extents[0])


def anchors_fix_frame(graph: Graph) -> bool:
    """Whether the anchors leave at most a mirror image open, and no turning."""
    if len(graph.anchor_nodes) < graph.dim:
        return False
    centred = graph.anchor_positions - graph.anchor_positions.mean(axis=0)
    return bool(np.linalg.svd(centred, compute_uv=False)[graph.dim - 2] > 1e-6)
