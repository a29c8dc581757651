"""What the ellipses allow for errors that the residuals cannot show.

Least squares takes every reading's error to be its own. Real errors go with the device, its
direction and the length, and the part of them that looks like a shift of the point leaves no
residual. A bias that does show is the sign of that, so the allowance is made only then.
"""

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import Datum
from edmstudio.network.graph import edge_order
from edmstudio.runtime.arrays import Array
from edmstudio.search.others.tracks import on_tracks

_SHARED = 0.1
"""The correlation between the errors of one point's readings. With k readings the variance is
1 + k times this larger than for independent ones (the design effect)."""
_MOST_BIAS = 2.0
"""Bias that was found counts once more as unseen noise, up to this many times the noise's variance.
Both figures are set by the benchmark `field`."""
_COARSE = 0.15
"""Noise of this share of the median length. Ranges from signal strength have about twice that."""
_BATCH, _FEWEST_BATCHES = 3, 40
_CHANCE = 4.0
"""In standard deviations: by how much the batches must scatter more, to count."""
_UNSEEN = 3.0
"""Batches show neither the share that moved the points, nor that a walk passes a place again."""


def widening_for_bias(fit: Adjustment, best: Adjustment) -> Array:
    """For each node, the factor on its cofactors. `best` has the terms that the readings show."""
    graph = fit.graph
    bias = np.mean((graph.lengths - best.corrected) ** 2) / (best.factor * best.typical_variance)
    widening = 1 + min(bias, _MOST_BIAS) + _SHARED * graph.at_nodes(fit.kept)
    return np.where(graph.control.complete, 1.0, widening)


def doubts_of_terms(fit: Adjustment, best: Adjustment, datum: Datum) -> Array:
    """Where the user chose other terms than `best`, the difference counts as error too."""
    control = fit.graph.control
    unseen = 0.0 if fit.priors.scale or control.in_plan else best.priors.scale
    changes = (fit.positions - best.positions) / np.sqrt(fit.factor)
    moves = np.array(
        [datum.taken_out(m) for m in (changes, unseen * fit.positions * ~control.known)]
    )
    return np.einsum("kna,knb->nab", moves, moves)


def serial_factor(fit: Adjustment) -> float:
    """How many rounds of a track count as one, since a path's error changes slowly as a tag moves.

    By batch means: the sums of successive residuals scatter more than independent ones would.
    """
    graph, moving = fit.graph, on_tracks(fit.graph)
    edges = np.flatnonzero(fit.kept & (moving[graph.first] | moving[graph.second]))
    if graph.devices is None or not len(edges):
        return 1.0
    first, second = graph.first[edges], graph.second[edges]
    tags, stations = np.where(moving[first], [first, second], [second, first])
    turns = graph.devices[tags, 1]
    order = edge_order(max(graph.size, int(turns.max()) + 1), stations, turns)
    scores = (fit.residuals * np.sqrt(fit.weights))[edges[order]]
    factor, size = 1.0, _BATCH
    while (count := len(scores) // size) >= _FEWEST_BATCHES:
        sums = scores[: count * size].reshape(count, size).sum(axis=1)
        ratio = float(np.mean(sums**2) / (size * np.mean(scores**2) + 1e-300))
        if ratio > 1 + _CHANCE * np.sqrt(2 / count):
            factor = max(factor, _UNSEEN * ratio)
        size *= _BATCH
    return factor


def widening_for_walk(fit: Adjustment) -> Array:
    """The stations that a walk surveyed rest on fewer independent rounds than it has."""
    return np.where(on_tracks(fit.graph) | fit.graph.control.complete, 1.0, serial_factor(fit))


def is_unreliable(fit: Adjustment) -> bool:
    """Whether the errors are coarse and not independent normal ones, so that no ellipse holds."""
    is_coarse = fit.factor * fit.typical_variance > _COARSE**2
    return bool(is_coarse and (fit.has_terms or np.ndim(fit.discounts)))
