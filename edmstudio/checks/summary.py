"""An adjustment and its ambiguity, summed up as the assessment of a part."""

from dataclasses import replace

import numpy as np
from scipy import special

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import aligned, is_placed
from edmstudio.adjust.frame import frame_datum
from edmstudio.adjust.unknowns import parted
from edmstudio.checks.allowance import doubts_of_terms, widening_for_bias, widening_for_walk
from edmstudio.checks.ambiguity import Ambiguity
from edmstudio.checks.assessment import Assessment, Weighting
from edmstudio.checks.findings import Alternative
from edmstudio.checks.suggestions import suggest
from edmstudio.checks.tags import doubts_of_tags
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.workers import SERIAL
from edmstudio.search.others.flips import Flip

_MOST_REJECTED = 0.3
_MOST_SCATTER = 0.55
"""Residuals of this share of the readings themselves are no longer noise."""
_LEAST_SCATTER = 0.2
"""Below this share they may be, also where all lengths are alike."""


def summed_up(
    given: Graph,
    fit: Adjustment,
    found: Ambiguity | None,
    best: Adjustment | None,
    doubts: Array,
    frame: Indices | None,
    allows: bool,
) -> Assessment:
    """`found` is None if the anchors are too few, and `best` if the readings show no bias.

    `doubts` are the gaps of undecided disputes. A classical adjustment `allows` for nothing.
    """
    graph, anchors, count = fit.graph, given.control.complete, fit.degrees_of_freedom
    # An estimated noise is scaled so that the variance factor is 1.
    unit = 1.0 if fit.is_stated else fit.factor if count >= 0.5 else np.nan
    released = anchors & np.any(graph.control.values != given.control.values, axis=1)
    helpers = found.workers.on(len(fit.kept)) if found else SERIAL
    redundancies = helpers.ahead(
        lambda: _redundancies(fit, found.normals.of_rows() if found else fit.cofactors)
    )
    weighting, folded = _weighting(fit, anchors, unit), _is_strained(fit)
    assessment = Assessment(
        positions=np.where(released[:, None], given.control.values, fit.positions),
        fixed=anchors,
        ambiguous=np.zeros(graph.size, dtype=bool),
        cofactors=given.control.sigmas[:, :, None] ** 2 * np.eye(graph.dim),
        shifts=graph.lengths - given.lengths,
        residuals=fit.residuals,
        sigmas=np.sqrt(fit.variances * fit.tested_factor),
        rejected=~fit.kept,
        nominal_sigmas=np.sqrt(fit.variances * unit),
        redundancies=redundancies(),
        weighting=weighting,
        undecided=doubts > 0,
        chi_square=(fit.chi_square if fit.spread == 1 else fit.factor * count)
        if fit.is_stated
        else count,
        degrees_of_freedom=count,
        noise=None if fit.is_stated or np.isnan(unit) else fit.noise.times(unit**0.5),
        terms=fit.terms,
        placed=is_placed(given.control, fit.positions),
        folded=folded,
        converged=fit.converged,
    )
    if found is None:
        return assessment
    cofactors, normals, mirror, datum = found.cofactors, found.normals, found.mirror, found.datum
    if frame is not None:
        datum = frame_datum(graph.control, normals.positions, frame)
        cofactors = normals.of_nodes(datum)
    widening = widening_for_walk(fit) if allows and best is None else np.ones(graph.size)
    disputed = graph.at_nodes(doubts**2) if doubts.any() else np.zeros(graph.size)
    added = (disputed / fit.factor)[:, None, None] * np.eye(graph.dim)
    added += doubts_of_tags(fit, found.workers)
    if best is not None:
        widening = widening_for_bias(fit, best)
        added += 0.0 if best is fit else doubts_of_terms(fit, best, datum)
    cofactors = (cofactors * widening[:, None, None] + added) * unit
    term_cofactors = parted(normals.diagonal(), graph.dim)[1]
    as_given = released | given.control.held.all(axis=1)
    if mirror and not (found.fixed & ~anchors)[mirror.nodes].any():
        mirror = None
    return replace(
        assessment,
        fixed=found.fixed | anchors,
        ambiguous=found.ambiguous & ~anchors,
        swinging=np.flatnonzero(found.swinging & found.ambiguous & ~anchors),
        cofactors=np.where(as_given[:, None, None], assessment.cofactors, cofactors),
        weighting=replace(
            weighting,
            factors=weighting.factors * widening,
            doubts=np.einsum("nii->n", added) * unit,
        ),
        flips=tuple(filter(None, (_ghosts(anchors, flip, False) for flip in found.flips))),
        mirror=_ghosts(anchors, mirror, True) if mirror else None,
        suggestions=suggest(fit, found.cofactors, found.fixed, found.ambiguous, found.flips),
        by_unmeasured=np.flatnonzero(found.by_unmeasured & ~anchors),
        samples=normals.samples,
        term_cofactors=np.where(fit.priors.of_terms(graph), term_cofactors * unit, np.nan),
    )


def _redundancies(fit: Adjustment, cofactors: Array) -> Array:
    """From the cofactors of the predicted readings. A rejected one has its residual's variance."""
    redundancies, out = fit.redundancies_by(cofactors), ~fit.kept
    redundancies[out] = 1 + cofactors[out] / fit.variances[out]
    return redundancies


def _weighting(fit: Adjustment, anchors: Mask, unit: float) -> Weighting:
    """An anchor that was let go is listed where it was given, so its readings hold nothing."""
    graph, loose = fit.graph, anchors & ~fit.graph.control.complete
    return Weighting(
        weights=fit.weights * ~(loose[graph.first] | loose[graph.second]) / fit.spread**2,
        priors=np.array(fit.priors) * fit.spread,
        factors=np.full(graph.size, unit / fit.spread**2),
        doubts=np.zeros(graph.size),
    )


def _ghosts(anchors: Mask, flip: Flip, whole_map: bool) -> Alternative | None:
    """An anchor has no ghost, even if it was let go."""
    free = ~anchors[flip.nodes]
    return Alternative(flip.nodes[free], flip.positions[free], whole_map) if free.any() else None


def _is_strained(fit: Adjustment) -> bool:
    """Signs of a wrong map: huge residuals, too many rejected readings, or all in one place."""
    graph, rejected = fit.graph, ~fit.kept
    if fit.spare < 1 and not fit.is_stated:
        return bool(np.abs(fit.residuals).max() > 0.02)
    scatter = np.sum(fit.residuals[fit.kept] ** 2) / max(fit.degrees_of_freedom, 1.0)
    if graph.control.complete.all():
        return False
    # A map that explains the readings no better than their mean does, explains nothing.
    limit = np.clip(
        np.var(graph.lengths) / np.mean(graph.lengths**2), _LEAST_SCATTER**2, _MOST_SCATTER**2
    )
    if scatter > limit * np.mean(graph.lengths**2):
        return True
    if not rejected.any():
        return False
    counts = graph.at_nodes(rejected).astype(int)
    chances = special.bdtrc(counts - 1, graph.degrees, max(float(rejected.mean()), 0.01))
    crowded = np.count_nonzero(chances < 0.01 / graph.size)
    return bool(crowded >= 3 or (rejected.mean() > _MOST_REJECTED and rejected.sum() > 3))


def around(assessment: Assessment, fit: Adjustment, positions: Array) -> Assessment:
    """The same findings about a layout that was not adjusted."""
    rows = assessment.fixed | ~assessment.fixed.any()
    motion = aligned(fit.graph.control, assessment.positions, positions, rows)
    cofactors = motion.rotation.T @ assessment.cofactors @ motion.rotation
    factor = max(assessment.factor, 1e-30)
    misses = positions - motion(assessment.positions)
    doubts = assessment.weighting.doubts + np.sum(misses**2, axis=1) / factor
    return replace(
        assessment,
        positions=positions,
        cofactors=cofactors + misses[:, :, None] * misses[:, None, :] / factor,
        weighting=replace(assessment.weighting, doubts=doubts),
        residuals=fit.corrected - fit.graph.fitted_lengths(positions),
        flips=tuple(replace(flip, positions=motion(flip.positions)) for flip in assessment.flips),
    )
