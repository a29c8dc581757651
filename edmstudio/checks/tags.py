"""Blunders among the few readings of each of many tags.

One tag's readings seldom show which of them is wrong, but all tags together show how often a
reading is too long or too short. With those odds, each way of leaving readings out has a
probability. The likeliest is taken, and the others widen the tag's ellipse.
"""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.alone import Surroundings, tags_of
from edmstudio.adjust.unknowns import parted
from edmstudio.checks.explanations import Explained, explain
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.workers import Workers, spans

MANY_TAGS = 30
"""Fewer do not show the odds."""
RARE_BLUNDERS = 1e-4, 1e-4
"""The odds to begin with where a sample has shown no blunder."""
_FIRST_ODDS = 0.03, 0.005
_LEARNERS, _LESSONS = 1000, 4
"""On how many tags, and in how many rounds, the odds are estimated."""


def is_mostly_tags(fit: Adjustment) -> bool:
    tags = tags_of(fit.graph)
    return bool(tags.sum() >= MANY_TAGS and 2 * fit.graph.degrees[tags].sum() > len(fit.kept))


def with_odds_learnt(fit: Adjustment, factor: float, workers: Workers) -> Adjustment:
    """With the odds of a long and of a short blunder, by expectation and maximization."""
    tags = np.flatnonzero(tags_of(fit.graph))
    tags = tags[:: 1 + len(tags) // _LEARNERS].copy()
    odds, count = fit.blunder_odds or _FIRST_ODDS, fit.graph.degrees[tags].sum()
    for _ in range(_LESSONS):
        found = _explained(fit, factor, odds, tags, workers).blunders.sum(axis=0) + 0.5
        long, short = found / max(count - found.sum(), count / 2)
        odds = float(long), float(short)
    return replace(fit, blunder_odds=odds)


def with_tags_explained(fit: Adjustment, factor: float, workers: Workers) -> Adjustment:
    """Each tag at its likeliest place, without the readings that this leaves out."""
    assert fit.blunder_odds is not None
    graph, tags = fit.graph, np.flatnonzero(tags_of(fit.graph))
    found = _explained(fit, factor, fit.blunder_odds, tags, workers)
    positions, kept, counts = fit.positions.copy(), fit.kept.copy(), graph.degrees[tags]
    positions[tags] = found.places
    bits = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    kept[graph.links_of(tags)[1]] = np.repeat(found.left_out, counts) >> bits & 1 == 0
    return replace(fit, positions=graph.control.imposed(positions, only_held=True), kept=kept)


def doubts_of_tags(fit: Adjustment, workers: Workers) -> Array | float:
    """(nodes, dim, dim): the cofactors that the tags' other explanations add."""
    if fit.blunder_odds is None:
        return 0.0
    tags, dim = np.flatnonzero(tags_of(fit.graph)), fit.graph.dim
    doubts = np.zeros((fit.graph.size, dim, dim))
    doubts[tags] = _explained(fit, fit.tested_factor, fit.blunder_odds, tags, workers).scatter
    return doubts / fit.factor


def _explained(
    fit: Adjustment, factor: float, odds: tuple[float, float], tags: Indices, workers: Workers
) -> Explained:
    graph, springs = fit.graph, parted(fit.unknowns.weights, fit.graph.dim)[0]
    weights = fit.discounts / (factor * fit.variances)
    around = Surroundings.of(graph, fit.corrected, weights, springs / factor, fit.positions)
    trusted = np.array(np.broadcast_to(fit.trusted, fit.kept.shape))
    pieces = workers.map(
        lambda span: explain(around, trusted, odds, tags[slice(*span)]), spans(len(tags), 2000)
    )
    return Explained(*(np.concatenate(columns) for columns in zip(*pieces, strict=True)))
