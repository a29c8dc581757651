"""How precise the points are, and how well each reading is checked by the others."""

from dataclasses import dataclass

import numpy as np

from edmstudio.checks.inversion import exact_cofactors, plan_sweep
from edmstudio.checks.sampling import SAMPLES, sampled_cofactors
from edmstudio.checks.stiffness import inverted, local_cofactors, node_blocks
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Steps, finish
from edmstudio.runtime.workers import Workers

_ALWAYS_EXACT = 150
"""Up to this many nodes, every round of the search for outliers can afford exact redundancies."""
_FLOPS = 1.5e9
_FLOPS_AN_EDGE = 1e4


@dataclass(frozen=True, eq=False)
class Precision:
    cofactors: Array
    """(nodes, dim, dim), before the variance factor."""
    redundancies: Array
    samples: int = 0


def length_cofactors(graph: Graph, positions: Array, weights: Array) -> Array:
    """The cofactor of each fitted length: exact for a small graph, else from its ends alone."""
    sweep = plan_sweep(graph, positions, np.inf) if graph.size <= _ALWAYS_EXACT else None
    if sweep is None:
        return local_cofactors(graph, positions, weights)
    blocks = node_blocks(graph, positions, weights)
    return finish(exact_cofactors(graph, positions, weights, blocks, sweep, None))[1]


def precision_of(
    graph: Graph,
    positions: Array,
    weights: Array,
    fixed: Mask,
    factor: float,
    random: np.random.Generator,
    workers: Workers,
) -> Steps[Precision]:
    """Cofactors in the anchors' frame, or else in the minimum-trace datum of the `fixed` nodes."""
    positions = _off_flat(graph, positions, weights, factor, random)
    blocks = node_blocks(graph, positions, weights)
    sweep = plan_sweep(graph, positions, _FLOPS + _FLOPS_AN_EDGE * len(weights))
    if sweep is None:
        cofactors = yield from sampled_cofactors(
            graph, positions, weights, blocks, fixed, random, workers
        )
        cofactors[graph.anchor_nodes] = 0.0
        redundancies = 1 - weights * local_cofactors(graph, positions, weights)
        return Precision(cofactors, redundancies, SAMPLES)
    datum = None if len(graph.anchor_nodes) else fixed
    cofactors, lengthwise = yield from exact_cofactors(
        graph, positions, weights, blocks, sweep, datum
    )
    return Precision(cofactors, 1 - weights * lengthwise)


def _off_flat(
    graph: Graph, positions: Array, weights: Array, factor: float, random: np.random.Generator
) -> Array:
    """Positions at which no node has all its edges in one line or plane.

    To first order nothing holds such a node sideways. But a step t lengthens an edge by t² / 2d,
    so its variance is about dσ, not infinite. The stiffness one such step aside gives just that.
    """
    blocks, ends = node_blocks(graph, positions, weights), (graph.first, graph.second)
    curvatures = weights / np.maximum(graph.lengths, 0.05) ** 2
    sums = np.bincount(ends[0], curvatures, graph.size) + np.bincount(
        ends[1], curvatures, graph.size
    )
    least = np.sqrt(factor * sums) / 4
    soft = (least * np.einsum("nii->n", inverted(blocks)) > 1) & ~graph.is_anchor
    if not soft.any():
        return positions
    normals = np.zeros_like(positions)
    normals[soft] = np.linalg.eigh(blocks[soft])[1][:, :, 0]
    near = soft[graph.first] | soft[graph.second]
    leaning = random.normal(size=graph.size) * np.sqrt(least * sums) / 10
    for own, other in (ends, ends[::-1]):
        heights = np.sum(
            (positions[own[near]] - positions[other[near]]) * normals[own[near]], axis=1
        )
        leaning += np.bincount(own[near], curvatures[near] * heights, graph.size)
    steps = np.sqrt(least / np.maximum(sums, 1e-300)) * random.uniform(1.0, 1.5, graph.size)
    return positions + (np.sign(leaning) * steps)[:, None] * normals
