"""Compare a layout with known true positions. No solver ever sees them."""

from dataclasses import dataclass

import numpy as np

from edmstudio.geometry.alignment import best_motion, reflection
from edmstudio.network.control import Control, control_of
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.pipeline.validation import by_node
from edmstudio.runtime.arrays import Array, Indices, Mask

_SAME_FRAME = 0.05
"""Of the extent. A truth that is farther from the control is in another frame."""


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
    motion, for each of the `parts` if they are given; in plan alone if it agrees with the heights.
    A 2-D layout is compared with x and y.
    """
    dim = layout.shape[1]
    true = by_node(network, truth, dim)
    compared = np.isfinite((true + layout).sum(axis=1))
    if located is not None:
        compared &= located
    control = control_of(network, Options(dim=dim))
    if control.in_plan:
        true = _in_frame_of(layout, true, compared, control) if compared.any() else true
    else:
        parts = np.zeros(len(true), int) if parts is None else parts
        rows = np.argsort(parts, kind="stable")
        for nodes in np.split(rows, np.flatnonzero(np.diff(parts[rows])) + 1):
            if len(known := nodes[compared[nodes]]):
                axes = 2 if _is_level(true[known], control.take(known)) else dim
                motion = best_motion(true[known, :axes], layout[known, :axes])
                true[nodes] = motion.in_dimension(dim)(true[nodes])
    errors = np.where(compared, np.linalg.norm(layout - true, axis=1), np.nan)
    compared &= ~control.complete
    rmsd = float(np.sqrt(np.mean(errors[compared] ** 2))) if compared.any() else np.nan
    return Comparison(rmsd, true, errors)


def _is_level(true: Array, control: Control) -> bool:
    apart = np.abs(true - control.values)[control.known]
    return bool(len(apart) > 2 and apart.max() < _SAME_FRAME * np.ptp(true, axis=0).max())


def _in_frame_of(layout: Array, true: Array, compared: Mask, control: Control) -> Array:
    from edmstudio.adjust.datum import is_placed  # These load numba, and the window starts lean.
    from edmstudio.adjust.placing import mirror_of

    given = control.imposed(layout)[control.nodes]
    extent = np.linalg.norm(given - given.mean(axis=0), 2)
    apart = np.abs(np.array([layout, true]) - control.values) - 4 * control.sigmas
    if not is_placed(control, layout) or np.nan_to_num(apart).max() > _SAME_FRAME * extent:
        return best_motion(true[compared], layout[compared])(true)
    images = [true, reflection(*mirror)(true)] if (mirror := mirror_of(control)) else [true]
    return min(images, key=lambda rows: np.sum((rows - layout)[compared] ** 2))
