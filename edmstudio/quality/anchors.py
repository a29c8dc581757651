"""Anchors whose coordinates the readings contradict."""

from dataclasses import dataclass, replace
from math import log

import numpy as np

from edmstudio.geometry.alignment import best_motion
from edmstudio.quality.adjustment import Adjustment, refit, with_fields
from edmstudio.quality.mirrors import anchors_fix_frame
from edmstudio.quality.outliers import adjust
from edmstudio.quality.snooping import score, unknown_score
from edmstudio.quality.stiffness import inverted, node_blocks
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.workers import Workers
from edmstudio.solvers.events import Steps

_WRONG_ANCHOR = 9.0
"""−2 log of the prior odds that some anchor is wrong."""
_STRONG_PULL = 14.0
_MOST_BLAMED = 4


@dataclass(frozen=True, eq=False)
class Blame:
    adjustment: Adjustment
    """With the blamed anchors let go."""
    anchors: tuple[tuple[int, float], ...]
    score: float
    identified: bool
    """False if the anchors disagree with the readings, and no few of them explain it."""


def blame_anchors(adjustment: Adjustment, robust: bool, workers: Workers) -> Steps[Blame | None]:
    """Let go of one anchor after another, and then of all, while that explains the misfit."""
    graph = adjustment.graph
    if len(graph.anchor_nodes) < 2 or adjustment.freedom + np.sum(~adjustment.kept) < 2:
        return None
    if not len(_suspects(adjustment)):
        return None
    best = latest = Blame(adjustment, (), score(adjustment), True)
    for _ in range(min(_MOST_BLAMED, len(graph.anchor_nodes) // 2)):
        blames = []
        for anchor in _suspects(latest.adjustment):
            nodes = np.array([*(node for node, _ in latest.anchors), anchor])
            blames.append((yield from _released(adjustment, latest.adjustment, nodes, robust, workers)))
        if not (possible := [blame for blame in blames if blame is not None]):
            break
        latest = min(possible, key=lambda blame: blame.score)
        if latest.score > best.score + 2 * _WRONG_ANCHOR:
            break
        best = min(best, latest, key=lambda blame: blame.score)
    if len(_suspects(best.adjustment)):
        whole = yield from _released(adjustment, best.adjustment, graph.anchor_nodes, robust, workers)
        if whole is not None and whole.score < best.score:
            return whole
    return best if best.anchors else None


def _suspects(adjustment: Adjustment) -> Indices:
    """The anchors that their readings pull at hardest, all in one direction."""
    graph, positions = adjustment.graph, adjustment.positions
    rows = np.flatnonzero(graph.is_anchor[graph.first] | graph.is_anchor[graph.second])
    near, weights = graph.with_edges(rows), 1 / adjustment.variances[rows]
    along = positions[near.first] - positions[near.second]
    forces = along * (weights * adjustment.residuals[rows] / (adjustment.fitted[rows] + 1e-100))[:, None]
    pulls = np.zeros_like(positions)
    np.add.at(pulls, near.first, forces)
    np.add.at(pulls, near.second, -forces)
    anchors = graph.anchor_nodes[graph.degrees[graph.anchor_nodes] >= 2]
    inverses = inverted(node_blocks(near, positions, weights)[anchors])
    gains = np.einsum("na,nab,nb->n", pulls[anchors], inverses, pulls[anchors])
    gains /= adjustment.tested_factor
    order = np.argsort(-gains, kind="stable")
    # In a small network a wrong anchor inflates the noise by which its pull is judged.
    if adjustment.is_small:
        return anchors[order[gains[order] > 1.0][:3]]
    return anchors[order[gains[order] > _STRONG_PULL + 2 * log(max(len(anchors), 1))][:2]]


def _released(
    original: Adjustment, latest: Adjustment, nodes: Indices, robust: bool, workers: Workers
) -> Steps[Blame | None]:
    given, dim = original.graph, original.graph.dim
    held = ~np.isin(given.anchor_nodes, nodes)
    graph = with_fields(
        given, anchor_nodes=given.anchor_nodes[held], anchor_positions=given.anchor_positions[held]
    )
    if held.any() and not anchors_fix_frame(graph):
        return None
    loose = np.isin(np.arange(graph.size), nodes)
    kept = latest.kept | loose[graph.first] | loose[graph.second]
    fit = yield from refit(replace(latest, graph=graph, kept=kept), workers)
    if not latest.kept.all() or fit.factor < latest.factor / 2:
        fit = (yield from adjust(fit.with_all_edges(), robust, workers))[0]
    if fit.freedom < (not fit.is_stated):
        return None
    places: Array = fit.positions[nodes]
    if not held.any():
        places = best_motion(places, original.positions[nodes])(places)
    distances = np.linalg.norm(places - original.positions[nodes], axis=1)
    unknowns = original.freedom + np.sum(~original.kept) - fit.freedom - np.sum(~fit.kept)
    price = max(unknowns, 1) * unknown_score(fit, float(np.mean(distances)) / np.sqrt(dim))
    price += _WRONG_ANCHOR + held.any() * len(nodes) * (2 * log(len(held)) + 2)
    if not held.any():
        nodes, distances = (rows[distances > distances.max() / 2] for rows in (nodes, distances))
    blamed = tuple(zip(nodes.tolist(), distances.tolist(), strict=True))
    return Blame(fit, blamed, score(fit) + price, bool(held.any()))
