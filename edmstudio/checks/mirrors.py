"""The mirror image of a whole part."""

from dataclasses import replace

import numpy as np

from edmstudio.checks.adjustment import Adjustment, refit
from edmstudio.checks.flips import Flip, misfit_of
from edmstudio.checks.hinges import mirrored, nearest_plane
from edmstudio.checks.windows import components
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

EXACTLY_FLAT = 1e-9
_RELIEF = 300.0
"""A fit is not expected to lower a rise in χ² by more than this factor."""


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


def anchor_plane(graph: Graph) -> tuple[Array, Array]:
    """The line or plane nearest to the anchors. Its normal points to the side that is preferred
    when nothing else decides: to +x or +y, and in 3-D below anchors that are mounted high.
    """
    centre, normal = nearest_plane(graph.anchor_positions)
    steepest = int(np.argmax(np.abs(normal).round(9)))
    return centre, normal * np.sign(normal[steepest]) * (-1.0 if steepest == 2 else 1.0)


def on_preferred_side(graph: Graph, positions: Array) -> Array:
    """Each group that meets the others only at anchors, mirrored onto the preferred side."""
    centre, normal = anchor_plane(graph)
    inner = ~(graph.is_anchor[graph.first] | graph.is_anchor[graph.second])
    groups = components(graph, inner)
    astray = (np.bincount(groups, (positions - centre) @ normal) < 0)[groups] & ~graph.is_anchor
    return np.where(astray[:, None], mirrored(positions, centre, normal), positions)


def mirror_image(adjustment: Adjustment, limit: float, workers: Workers) -> Steps[Flip | None]:
    """The whole part on the other side of its anchors, if that raises χ² by less than `limit`."""
    graph, positions = adjustment.graph, adjustment.positions
    centre, normal = anchor_plane(graph)
    image = np.where(graph.is_anchor[:, None], positions, mirrored(positions, centre, normal))
    if spans_space(graph.anchor_positions, EXACTLY_FLAT):
        misfit = adjustment.weights @ (graph.lengths - graph.fitted_lengths(image)) ** 2
        if not adjustment.is_small and misfit > _RELIEF * limit + adjustment.chi_square:
            return None
        image = (yield from refit(replace(adjustment, positions=image), workers)).positions
    rise = misfit_of(adjustment, graph.fitted_lengths(image)) - misfit_of(
        adjustment, adjustment.fitted
    )
    crossed = ((positions - centre) @ normal) @ ((image - centre) @ normal) < 0
    nodes = np.flatnonzero(~graph.is_anchor)
    return Flip(nodes, image[nodes], rise, nodes) if rise < limit and crossed else None
