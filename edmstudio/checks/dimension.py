"""Whether the readings call for the other dimension."""

import numpy as np

from edmstudio.checks.adjustment import Adjustment
from edmstudio.checks.freedom import chance_of_gain
from edmstudio.checks.mirrors import anchors_fix_frame, spans_space
from edmstudio.checks.relaxation import SMALL, relax
from edmstudio.checks.stiffness import node_blocks
from edmstudio.checks.windows import Window, ball, window_on
from edmstudio.geometry.alignment import principal_axes
from edmstudio.runtime.arrays import Array

_PROBE_NODES = 36
_THIN = 0.4
_NOISE_HEIGHTS = 2.0


def better_dimension(adjustment: Adjustment, factor: float) -> int | None:
    """3 if a flat map fits far better in space, 2 if a spatial one is flat, else None.

    `factor` is the variance factor of the best other explanation, which space has to beat. A large
    network is probed in three places.
    """
    graph = adjustment.graph
    if graph.is_anchor.all() or (len(graph.anchor_nodes) and not anchors_fix_frame(graph)):
        return None
    if graph.size <= SMALL:
        windows = [window_on(graph, np.arange(graph.size))]
    else:
        everywhere = np.ones(graph.size, dtype=bool)
        thirds = np.array_split(np.arange(graph.size), 3)
        seeds = [nodes[np.argmax(graph.degrees[nodes], keepdims=True)] for nodes in thirds]
        windows = [window_on(graph, ball(graph, s, _PROBE_NODES, everywhere), False) for s in seeds]
    if graph.dim == 3:
        if graph.size <= 3 or spans_space(graph.anchor_positions):
            return None
        is_flat = all(_is_thin(adjustment, w) and _fits_plane(adjustment, w) for w in windows)
        return 2 if is_flat else None
    if adjustment.freedom < 2 or adjustment.factor <= _least_factor(adjustment):
        return None
    if np.ndim(adjustment.discounts):
        factor *= float(adjustment.weights @ adjustment.residuals**2) / adjustment.chi_square
    votes = 0
    for tried, window in enumerate(windows):
        votes += _needs_space(adjustment, window, factor)
        if 2 * votes > len(windows) or 2 * (tried + 1 - votes) > len(windows):
            break
    return 3 if 2 * votes > len(windows) else None


def _least_factor(adjustment: Adjustment) -> float:
    return max(adjustment.least_factor, float(adjustment.is_stated))


def _spare(window: Window, weights: Array, dim: int) -> int:
    graph, pinned = window.graph, min(int(window.held.sum()), dim)
    ends = np.concatenate([graph.first[weights > 0], graph.second[weights > 0]])
    unknowns = np.minimum(np.bincount(ends, minlength=graph.size), dim)[~window.held].sum()
    return len(ends) // 2 - int(unknowns) + (dim - pinned) * (dim - pinned + 1) // 2


def _needs_space(adjustment: Adjustment, window: Window, factor: float) -> bool:
    flat, random = adjustment.positions[window.nodes], np.random.default_rng(0)
    if not adjustment.is_small:
        own = adjustment.weights[window.edges] @ adjustment.residuals[window.edges] ** 2
        factor = min(
            factor, float(own) / max(_spare(window, adjustment.weights[window.edges], 2), 1)
        )
    choices = [adjustment.weights[window.edges]]
    if adjustment.is_small and not adjustment.kept.all():
        choices.append(1 / adjustment.variances[window.edges])
    for weights in choices:
        spare = _spare(window, weights, 3)
        if spare < (1 if adjustment.is_small else 8):
            continue
        heights = random.normal(0.0, 0.3, len(flat)) * ~window.held
        start = np.column_stack([flat, heights])
        spatial, misfit = relax(window.graph, start, weights, window.held, 3e-3)
        lifted = max(misfit / spare, _least_factor(adjustment))
        unknowns = max(_spare(window, weights, 2) - spare, 1)
        # Heights take up about twice as much of mere noise as their number suggests.
        gain = (factor * (spare + unknowns) - misfit) / 2
        freedom = 1e6 if adjustment.is_stated and lifted < 2 else spare * 0.7
        if lifted < factor / 3 and chance_of_gain(gain, unknowns, lifted, freedom) < 1e-3:
            # A folded map also gains in space, but only by unfolding into another flat one.
            pressed = principal_axes(spatial)(spatial)[:, :2]
            if window.held.sum() > 1:
                pressed = np.where(window.held[:, None], flat, spatial[:, :2])
            again = relax(window.graph, pressed, weights, window.held, 3e-3)[1]
            return again > 2.5 * lifted * (spare + unknowns)
    return False


def _is_thin(adjustment: Adjustment, window: Window) -> bool:
    """Whether the heights above the best plane are small, and no larger than noise makes them."""
    graph, positions = window.graph, adjustment.positions[window.nodes]
    turned = principal_axes(positions)(positions)
    extents = turned.std(axis=0)
    if extents[2] > _THIN * extents[1] + 1e-9 or window.held.all():
        return False
    stiffness = node_blocks(graph, turned, adjustment.weights[window.edges])[:, 2, 2]
    evidence = np.median((turned[:, 2] ** 2 * stiffness)[~window.held])
    return bool(
        evidence < _NOISE_HEIGHTS * np.sqrt(graph.degrees.mean()) * adjustment.tested_factor
    )


def _fits_plane(adjustment: Adjustment, window: Window) -> bool:
    positions, weights = adjustment.positions[window.nodes], adjustment.weights[window.edges]
    turned = principal_axes(positions)(positions)
    spare = _spare(window, weights, 3)
    if spare < 1 and not adjustment.is_stated:
        return bool(np.abs(turned[:, 2]).max() < 1e-3)
    flat = relax(window.graph, turned[:, :2], weights, window.held, 1e-3)[1]
    space = relax(window.graph, positions, weights, window.held, 1e-3)[1]
    unknowns = max(_spare(window, weights, 2) - spare, 1)
    factor = max(space / max(spare, 1), _least_factor(adjustment))
    freedom = 1e6 if adjustment.is_stated else spare
    chance = chance_of_gain((flat - space) / 2, unknowns, factor, freedom)
    return chance > 0.02 and (flat - space) / unknowns < 30 * factor
