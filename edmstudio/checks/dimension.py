"""Whether the readings call for the other dimension."""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.confidence import chance_of_gain
from edmstudio.adjust.datum import is_placed, spare_observations
from edmstudio.adjust.fit import fit
from edmstudio.geometry.alignment import principal_axes, spans_space
from edmstudio.network.control import Control
from edmstudio.network.subgraphs import Subgraph, ball
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps

_WHOLE = 62
"""A larger network is probed in three places."""
_PROBE_NODES = 36
_THIN = 0.4
_NOISE_HEIGHTS = 2.0
_KNOWN = 1e6
"""The degrees of freedom of a noise that is known."""


def better_dimension(adjusted: Adjustment, factor: float) -> Steps[int | None]:
    """3 if a flat map fits far better in space, 2 if a spatial one is flat, else None.

    `factor` is the variance factor of the best other explanation, which space has to beat.
    """
    graph, control = adjusted.graph, adjusted.graph.control
    if control.complete.all() or not is_placed(control, adjusted.positions):
        return None
    anchors = control.values[control.nodes]
    if graph.dim == 3 and (graph.size <= 3 or np.isnan(anchors).any() or spans_space(anchors)):
        return None
    least = max(adjusted.least_factor, float(adjusted.is_stated))
    if graph.dim == 2 and (adjusted.spare < 2 or adjusted.factor <= least):
        return None
    probes, votes = _probes(adjusted.with_terms_held()), 0
    if graph.dim == 3:
        for probe in probes:
            if not (
                _is_thin(probe, adjusted.tested_factor) and (yield from _fits_plane(probe, least))
            ):
                return None
        return 2
    factor *= float(adjusted.weights @ adjusted.residuals**2) / adjusted.chi_square
    for tried, probe in enumerate(probes):
        votes += yield from _needs_space(probe, factor, least, is_whole=len(probes) == 1)
        if 2 * max(votes, tried + 1 - votes) > len(probes):
            break
    return 3 if 2 * votes > len(probes) else None


def _probes(adjusted: Adjustment) -> list[Adjustment]:
    """The whole or some balls of nodes, with the weights that their readings have now."""
    graph, probes = adjusted.graph, []
    balls = [np.arange(graph.size)]
    if graph.size > _WHOLE:
        seeds = [third[np.argmax(graph.degrees[third])] for third in np.array_split(balls[0], 3)]
        balls = [np.sort(ball(graph, np.array([seed]), _PROBE_NODES)) for seed in seeds]
    for nodes in balls:
        cut, edges = graph.subgraph(nodes)
        control = Control.exact(np.where(cut.control.known, adjusted.positions[nodes], np.nan))
        cut = cut.with_values(sigmas=np.sqrt(adjusted.variances[edges]), control=control)
        probes.append(adjusted.on(Subgraph(cut, nodes, edges)))
    return probes


def _fitted(probe: Adjustment, start: Array) -> Steps[tuple[Array, float, int]]:
    """A fit in the dimension of `start`, with its weighted squares and its spare readings."""
    graph = probe.graph.in_dimension(start.shape[1])
    control = Control.exact(np.where(graph.control.known, start, np.nan))
    graph = graph.with_values(control=control)
    other = yield from fit(
        replace(probe, graph=graph, positions=start), tolerance=0.2, most_steps=60
    )
    squares = float(other.weights @ other.residuals**2)
    return other.positions, squares, spare_observations(graph, other.kept)


def _needs_space(probe: Adjustment, factor: float, least: float, is_whole: bool) -> Steps[bool]:
    flat, held, random = probe.positions, probe.graph.control.complete, np.random.default_rng(0)
    if not is_whole:
        factor = min(factor, float(probe.weights @ probe.residuals**2) / max(probe.spare, 1))
    for each in [probe, probe.with_all_edges()][: 1 + (is_whole and not probe.kept.all())]:
        if spare_observations(each.graph.in_dimension(3), each.kept) < (1 if is_whole else 8):
            continue
        heights = random.normal(0.0, 0.3, len(flat)) * ~held
        spatial, misfit, spare = yield from _fitted(each, np.c_[flat, heights])
        lifted = max(misfit / spare, least)
        unknowns = max(spare_observations(each.graph, each.kept) - spare, 1)
        # Heights take up about twice as much of mere noise as their number suggests.
        gain = (factor * (spare + unknowns) - misfit) / 2
        count = _KNOWN if least >= 1 and lifted < 2 else spare * 0.7
        if lifted < factor / 3 and chance_of_gain(gain, unknowns, lifted, count) < 1e-3:
            # A folded map also gains in space, but only by unfolding into another flat one.
            pressed = spatial if held.sum() > 1 else principal_axes(spatial)(spatial)
            again = (yield from _fitted(each, pressed[:, :2].copy()))[1]
            return again > 2.5 * lifted * (spare + unknowns)
    return False


def _is_thin(probe: Adjustment, factor: float) -> bool:
    """Whether the heights above the best plane are small, and no larger than noise makes them."""
    turned, held = principal_axes(probe.positions)(probe.positions), probe.graph.control.complete
    extents = turned.std(axis=0)
    if extents[2] > _THIN * extents[1] + 1e-9 or held.all():
        return False
    evidence = np.median((turned[:, 2] ** 2 * probe.node_blocks(turned)[:, 2, 2])[~held])
    return bool(evidence < _NOISE_HEIGHTS * np.sqrt(probe.graph.degrees.mean()) * factor)


def _fits_plane(probe: Adjustment, least: float) -> Steps[bool]:
    turned = principal_axes(probe.positions)(probe.positions)
    _, space, spare = yield from _fitted(probe, probe.positions)
    if spare < 1 and least < 1:
        return bool(np.abs(turned[:, 2]).max() < 1e-3)
    _, flat, more = yield from _fitted(probe, turned[:, :2].copy())
    unknowns, factor = max(more - spare, 1), max(space / max(spare, 1), least)
    chance = chance_of_gain((flat - space) / 2, unknowns, factor, _KNOWN if least >= 1 else spare)
    return chance > 0.02 and (flat - space) / unknowns < 30 * factor
