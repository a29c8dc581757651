"""How precise the unknowns are: exactly where that can be afforded, and else from samples."""

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.direct import DirectNormals
from edmstudio.adjust.covariance.iterative import IterativeNormals
from edmstudio.adjust.covariance.local import inverted
from edmstudio.adjust.datum import free_motions
from edmstudio.adjust.envelope import Envelope, envelope_of
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.workers import Workers

Normals = DirectNormals | IterativeNormals

EXACT_WORK, EXACT_WORK_AN_EDGE = 2e8, 1250.0
"""Up to here the exact inverse takes about as long as the solve."""
PATIENCE = 20
"""Who states control with sigmas or a frame wants the deviations themselves, and waits longer."""
FEWEST_SAMPLES, MOST_SAMPLES = 8, 200
_WORK_A_SAMPLED_EDGE = 1000.0


def normals_of(
    fit: Adjustment, fixed: Mask, factor: float, framed: bool, seed: int, workers: Workers,
    invert: bool = True,
) -> Steps[Normals]:  # fmt: skip
    """The normal equations. `fixed` nodes cannot move; `factor` is the variance factor.

    Unless they are inverted, they can only `solve`.
    """
    graph, random, edges = fit.graph, np.random.default_rng(seed), len(fit.kept)
    positions = _off_flat(fit, factor, random)
    budget = EXACT_WORK * (PATIENCE if framed or graph.control.weighted.any() else 1)
    if envelope := narrow_envelope(fit, budget + EXACT_WORK_AN_EDGE * edges):
        motions = free_motions(graph.control, positions, fixed) * fixed[:, None, None]
        normals = DirectNormals(envelope, fit.unknowns, graph.dim)
        normals.positions = positions
        return (yield from normals.run(fit.rows(positions), motions, invert))
    yield Progress()
    samples = np.clip(budget / (_WORK_A_SAMPLED_EDGE * edges), FEWEST_SAMPLES, MOST_SAMPLES)
    sampled = IterativeNormals(fit, positions, fixed, workers)
    return (yield from sampled.run(int(samples), random, workers)) if invert else sampled


def narrow_envelope(fit: Adjustment, budget: float) -> Envelope | None:
    """The best of the graph's own order and some sweeps across the map, if it is within budget."""
    best, graph = fit.envelope, fit.graph
    if not fit.is_cheap and best.work < 30 * budget:
        centred = fit.positions - fit.positions.mean(axis=0)
        axes = np.linalg.eigh(centred.T @ centred)[1][:, -2:]
        for turn in np.arange(4) * np.pi / 4:
            order = np.argsort(centred @ (axes @ [np.sin(turn), np.cos(turn)]), kind="stable")
            best = min(best, envelope_of(graph, fit.unknowns.free, order), key=lambda it: it.work)
    return best if best.work <= budget else None


def _off_flat(fit: Adjustment, factor: float, random: np.random.Generator) -> Array:
    """Positions at which no node has all its edges in one line or plane.

    To first order nothing holds such a node sideways. But a step t lengthens an edge by t² / 2d,
    so its variance is about dσ, not infinite. The stiffness one such step aside gives just that.
    """
    graph, positions = fit.graph, fit.positions
    inverses = inverted(fit.node_blocks(), graph.control.held)
    curvatures = fit.weights / np.maximum(graph.lengths, 0.05) ** 2
    sums = graph.at_nodes(curvatures)
    least = np.sqrt(factor * sums) / 4
    soft = (least * np.einsum("nii->n", inverses) > 1) & ~graph.control.complete
    if not soft.any():
        return positions
    normals = np.zeros_like(positions)
    normals[soft] = np.linalg.eigh(inverses[soft])[1][:, :, -1]
    soft &= ~(graph.control.known & (normals**2 > 0.5)).any(axis=1)  # A loose height is no flaw.
    near, ends = soft[graph.first] | soft[graph.second], (graph.first, graph.second)
    leaning = random.normal(size=graph.size) * np.sqrt(least * sums) / 10
    for own, other in (ends, ends[::-1]):
        arms = positions[own[near]] - positions[other[near]]
        heights = np.sum(arms * normals[own[near]], axis=1)
        leaning += np.bincount(own[near], curvatures[near] * heights, graph.size)
    steps = np.sqrt(least / np.maximum(sums, 1e-300)) * random.uniform(1.0, 1.5, graph.size)
    return positions + (np.sign(leaning) * steps * soft)[:, None] * normals
