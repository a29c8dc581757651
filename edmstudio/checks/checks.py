"""Run every check on one connected part."""

from dataclasses import replace

import numpy as np
from scipy import special

from edmstudio.checks.adjustment import TESTABLE, Adjustment
from edmstudio.checks.ambiguity import Ambiguity, examine
from edmstudio.checks.assessment import Assessment, Evidence
from edmstudio.checks.explanation import Explanation, explain
from edmstudio.checks.findings import Alternative
from edmstudio.checks.flips import Flip
from edmstudio.checks.mirrors import anchors_fix_frame, spans_space
from edmstudio.checks.precision import Precision
from edmstudio.checks.suggestions import suggest
from edmstudio.geometry.alignment import best_motion
from edmstudio.network.graph import Graph
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Stage, Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.methods import METHODS
from edmstudio.starts.outcomes import Solution

_MOST_REJECTED = 0.3
_MOST_SCATTER = 0.55
"""Residuals of this share of the readings themselves are no longer noise."""
_NEARLY_RIGHT = 0.25
"""In median lengths."""


def assess(
    graph: Graph, solution: Solution, evidence: Evidence, options: Options, workers: Workers
) -> Steps[Assessment]:
    """Adjust a solution, and say which of its positions can be trusted.

    If the user asked for a method's own estimate, or for the paper's steepest descent, that layout
    is returned as it is, and its distance from the adjusted one counts as uncertainty.
    """
    untouched = not options.refine or options.refinement != "least-squares"
    if untouched:
        options = replace(options, keep_outliers=True)
        evidence = replace(evidence, gaps=np.zeros_like(evidence.gaps))
    yield Stage("Checking the readings", "Testing each reading and anchor against the others.")
    every_edge = np.ones(len(graph.lengths), dtype=bool)
    start = Adjustment(graph, evidence, np.ascontiguousarray(solution.positions), every_edge)
    if not start.is_stated:
        start = replace(start, noise=solution.noise or start.with_noise_estimated(every_edge).noise)
    explanation = yield from explain(start, solution.fits, options, workers)
    fit = _with_released_as_rough(explanation.adjustment, graph)
    fit = _with_solvers_sides(fit, solution)

    yield Stage("Checking the positions", "Looking for points that can move or flip.")
    if len(graph.anchor_nodes) and not anchors_fix_frame(graph):
        unknown = Precision(np.zeros((graph.size, graph.dim, graph.dim)), fit.redundancies)
        none = np.zeros(graph.size, dtype=bool)
        found = Ambiguity(fit, unknown, graph.is_anchor, none, [], None, none)
    else:
        # A method that is here to show how maps fold must not have its folds mended.
        may_move = not untouched and not METHODS[options.method].caution
        found = yield from examine(
            fit,
            explanation.rivals,
            options,
            workers,
            may_move=may_move,
            range_inferred=solution.radio_range is not None,
        )
        if may_move and not options.keep_outliers:
            found = _with_suspects(found, solution)
    assessment = _summed_up(graph, explanation, found)
    return _around(assessment, graph, solution.positions) if untouched else assessment


def _with_released_as_rough(fit: Adjustment, given: Graph) -> Adjustment:
    """An anchor that is somewhat off still tells on which side the map lies."""
    distances = np.linalg.norm(fit.positions[given.anchor_nodes] - given.anchor_positions, axis=1)
    released = ~fit.graph.is_anchor[given.anchor_nodes] & (distances < _NEARLY_RIGHT)
    if not released.any():
        return fit
    rough = fit.evidence.rough
    rough = np.full_like(fit.positions, np.nan) if rough is None else rough.copy()
    rough[given.anchor_nodes[released]] = given.anchor_positions[released]
    return replace(fit, evidence=replace(fit.evidence, rough=rough))


def _with_solvers_sides(fit: Adjustment, solution: Solution) -> Adjustment:
    """Rejecting readings may leave a point two positions. The solver chose with them all."""
    anchors = fit.graph.anchor_positions
    if fit.kept.all() or not solution.fits or (len(anchors) and not spans_space(anchors)):
        return fit
    earlier = solution.positions if fit.evidence.earlier is None else fit.evidence.earlier
    return replace(fit, evidence=replace(fit.evidence, earlier=earlier))


def _with_suspects(found: Ambiguity, solution: Solution) -> Ambiguity:
    """Nodes that the solver could not mend are in doubt, unless they have moved since."""
    if solution.suspects is None or not solution.fits:
        return found
    unmoved = np.linalg.norm(found.adjustment.positions - solution.positions, axis=1) < 0.1
    return replace(found, ambiguous=found.ambiguous | (solution.suspects & unmoved & found.fixed))


def _summed_up(graph: Graph, explanation: Explanation, found: Ambiguity) -> Assessment:
    fit, offset, undecided = found.adjustment, explanation.offset, explanation.undecided
    cofactors, noise, unit = found.precision.cofactors, None, 1.0
    hints = suggest(
        fit.graph, fit.positions, fit.weights, cofactors, found.fixed, found.ambiguous, found.flips
    )
    if offset is not None:
        cofactors = (
            cofactors + offset.cofactor * offset.drift[:, :, None] * offset.drift[:, None, :]
        )
    for end in fit.ends:
        doubts = fit.evidence.gaps[undecided] ** 2 / fit.factor
        np.add.at(cofactors, end[undecided], doubts[:, None, None] * np.eye(graph.dim))
    if not fit.is_stated:
        # An estimated noise is scaled so that the variance factor is 1.
        unit, shape = fit.factor if fit.freedom else np.nan, fit.noise or NoiseModel(1.0)
        if fit.freedom:
            noise = NoiseModel(shape.absolute * unit**0.5, shape.relative * unit**0.5)
    positions = fit.positions.copy()
    positions[graph.anchor_nodes] = graph.anchor_positions
    mirror = found.mirror
    if mirror and not (found.fixed & ~graph.is_anchor)[mirror.nodes].any():
        mirror = None
    flips = [_ghosts(graph, flip, whole_map=False) for flip in found.flips]
    return Assessment(
        positions=positions,
        fixed=found.fixed | graph.is_anchor,
        ambiguous=found.ambiguous & ~graph.is_anchor,
        cofactors=cofactors * unit,
        lengths=fit.graph.lengths,
        fitted=fit.fitted,
        sigmas=np.sqrt(fit.variances * fit.tested_factor),
        rejected=~fit.kept,
        unchecked=fit.kept & (found.precision.redundancies < TESTABLE),
        undecided=undecided,
        chi_square=fit.chi_square if fit.is_stated else fit.freedom,
        freedom=fit.freedom,
        noise=noise,
        offset=None if offset is None else offset.value,
        flips=tuple(filter(None, flips)),
        mirror=_ghosts(graph, mirror, whole_map=True) if mirror else None,
        suggestions=hints,
        by_vicinity=np.flatnonzero(found.by_vicinity & ~graph.is_anchor),
        diagnosis=explanation.diagnosis,
        folded=not explanation.fits or _is_strained(fit),
        converged=fit.converged,
        samples=found.precision.samples,
    )


def _ghosts(graph: Graph, flip: Flip, whole_map: bool) -> Alternative | None:
    """An anchor that was let go is listed as given, and has no ghost."""
    free = ~graph.is_anchor[flip.nodes]
    return Alternative(flip.nodes[free], flip.positions[free], whole_map) if free.any() else None


def _is_strained(fit: Adjustment) -> bool:
    """Signs of a wrong map: huge residuals, too many rejected readings, or all in one place."""
    graph, rejected = fit.graph, ~fit.kept
    if fit.freedom < 1 and not fit.is_stated:
        return bool(np.abs(fit.residuals).max() > 0.02)
    scatter = np.sum(fit.residuals[fit.kept] ** 2) / max(fit.freedom, 1.0)
    if scatter > _MOST_SCATTER**2 * np.mean(graph.lengths**2):
        return True
    if not rejected.any():
        return False
    counts = sum(np.bincount(end[rejected], minlength=graph.size) for end in fit.ends)
    chances = special.bdtrc(counts - 1, graph.degrees, max(float(rejected.mean()), 0.01))
    crowded = np.count_nonzero(chances < 0.01 / graph.size)
    return bool(crowded >= 3 or (rejected.mean() > _MOST_REJECTED and rejected.sum() > 3))


def _around(assessment: Assessment, graph: Graph, positions: Array) -> Assessment:
    """The same findings about a layout that was not adjusted."""
    adjusted, cofactors = assessment.positions, assessment.cofactors
    others = [other for other in (assessment.mirror, *assessment.flips) if other is not None]
    if not len(graph.anchor_nodes):
        rows = assessment.fixed | ~assessment.fixed.any()
        motion = best_motion(adjusted[rows], positions[rows])
        adjusted, cofactors = motion(adjusted), motion.rotation.T @ cofactors @ motion.rotation
        others = [replace(other, positions=motion(other.positions)) for other in others]
    factor = assessment.chi_square / assessment.freedom if assessment.freedom else 1.0
    misses = positions - adjusted
    return replace(
        assessment,
        positions=positions,
        cofactors=cofactors + misses[:, :, None] * misses[:, None, :] / max(factor, 1e-30),
        fitted=graph.fitted_lengths(positions),
        flips=tuple(other for other in others if not other.whole_map),
    )
