"""Which points the data fix, and which of those have a second position."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.quality.adjustment import Adjustment, refit
from edmstudio.quality.flips import ABOUT_AS_WELL, Flip, FlipSearch
from edmstudio.quality.freedom import cautious_factor
from edmstudio.quality.mirrors import EXACTLY_FLAT, mirror_image, on_preferred_side, spans_space
from edmstudio.quality.outliers import adjust
from edmstudio.quality.precision import Precision, precision_of
from edmstudio.quality.rigidity import rigidity_of
from edmstudio.quality.sides import MOVE, OPEN, STAY, by_nearness, by_range, grown
from edmstudio.quality.vicinity import WELL_INSIDE, Vicinity
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.workers import Workers
from edmstudio.solvers.events import Steps
from edmstudio.solvers.options import Options

_PASSES = 4


@dataclass(frozen=True, eq=False)
class Ambiguity:
    adjustment: Adjustment
    precision: Precision
    fixed: Mask
    ambiguous: Mask
    flips: list[Flip]
    mirror: Flip | None
    by_vicinity: Mask
    """Nodes whose other position is ruled out only by the pairs that were not measured."""


def examine(
    fit: Adjustment,
    rivals: list[Adjustment],
    options: Options,
    workers: Workers,
    *,
    may_move: bool,
    range_inferred: bool,
) -> Steps[Ambiguity]:
    """Search for other layouts. If one is better and `may_move`, take it and search again.

    With `range_inferred` the solver has already picked the likelier of two sides that fit alike.
    """
    graph, evidence = fit.graph, fit.evidence
    anchored = len(graph.anchor_nodes) > 0
    if may_move and anchored and not spans_space(graph.anchor_positions, EXACTLY_FLAT):
        fit = replace(fit, positions=on_preferred_side(graph, fit.positions))
    for passes_left in reversed(range(_PASSES if fit.is_small else 2)):
        random, positions, factor = np.random.default_rng(options.seed), fit.positions, _factor(fit)
        rigidity = yield from rigidity_of(graph, fit.weights)
        precision = yield from precision_of(
            graph, positions, fit.weights, rigidity.fixed, fit.factor, random, workers
        )
        mirror = None
        if anchored and not graph.is_anchor.all():
            mirror = yield from mirror_image(fit, ABOUT_AS_WELL * factor, workers)
        search = FlipSearch(fit, rigidity, precision.cofactors, factor, mirror is not None, random)
        if mirror is not None:
            far = mirror.nodes[search.leaves_ellipse(mirror.nodes, mirror.positions)]
            mirror = search.weighed(replace(mirror, far=far)) if len(far) else None
        flips = yield from search.run(rivals, workers)

        shown = _marked(flips, graph.size)
        spreads = np.sqrt(factor * np.abs(np.einsum("nii->n", precision.cofactors)))
        everything = [mirror, *flips] if mirror else flips
        rulings = [by_nearness(flip, positions, evidence.rough) for flip in everything]
        if options.radio_range and flips:
            reach = np.minimum(WELL_INSIDE * options.radio_range, options.radio_range - 3 * spreads)
            vicinity = Vicinity(graph, positions, rigidity.unique & ~shown, reach)
            rulings = [
                ruling or (OPEN if flip is mirror else by_range(flip, vicinity))
                for flip, ruling in zip(everything, rulings, strict=True)
            ]
        clearly = -factor * (ABOUT_AS_WELL if range_inferred else 1.0)
        moves = [
            flip
            for flip, ruling in zip(everything, rulings, strict=True)
            if flip.rise < -ABOUT_AS_WELL * factor
            or (ruling or by_nearness(flip, positions, evidence.earlier) or flip.rise < clearly)
            == MOVE
        ]
        if not (moves and may_move and passes_left):
            break
        moved = replace(fit, positions=_taken(moves, positions))
        if fit.kept.all():
            fit, rivals = (yield from refit(moved, workers)), []
        else:
            fit, *rivals = yield from adjust(moved.with_all_edges(), True, workers)

    settled = [flip for flip, ruling in zip(everything, rulings, strict=True) if ruling == STAY]
    flips = [flip for flip in flips if flip not in settled]
    doubtful = _marked(flips, graph.size) | _outvoted(fit)
    sure = rigidity.unique & ~doubtful
    if settled:
        chosen = _marked([flip for flip in settled if flip is not mirror], graph.size)
        sure = grown(graph, fit.kept, sure, chosen, doubtful)
    # An ellipse as large as the map says that the geometry, if not the count, leaves a point loose.
    extent = np.linalg.norm(np.ptp(positions[rigidity.fixed], axis=0))
    fixed = rigidity.fixed & ~(spreads * np.sqrt(fit.factor / factor) > extent) | graph.is_anchor
    mirror = None if mirror in settled else mirror
    return Ambiguity(fit, precision, fixed, fixed & ~sure, flips, mirror, search.by_vicinity & sure)


def _factor(fit: Adjustment) -> float:
    """A variance factor that errs on the large side where few readings tell it."""
    if fit.freedom < 1:
        return 1.0
    cautious = max(cautious_factor(fit.chi_square, fit.freedom), fit.least_factor)
    if not fit.is_stated or fit.factor > 2 or fit.freedom >= 10:
        return cautious
    return max(fit.factor, 1.0)


def _marked(flips: list[Flip], size: int) -> Mask:
    marked = np.zeros(size, dtype=bool)
    for flip in flips:
        marked[flip.far] = True
    return marked


def _taken(moves: list[Flip], positions: Array) -> Array:
    """The layout after those of the flips that do not overlap."""
    positions, touched = positions.copy(), np.zeros(len(positions), dtype=bool)
    for flip in moves:
        if not touched[flip.nodes].any():
            positions[flip.nodes], touched[flip.nodes] = flip.positions, True
    return positions


def _outvoted(fit: Adjustment) -> Mask:
    """Nodes with more readings against their position than spare ones for it."""
    graph = fit.graph
    against = sum(np.bincount(end[~fit.kept], minlength=graph.size) for end in fit.ends)
    return (against > np.maximum(graph.degrees - against - graph.dim, 0)) & ~graph.is_anchor
