"""Put the solved parts together into one result, in the network's numbering and unit."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.geometry.alignment import Motion, best_motion
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.pipeline.frames import arranged
from edmstudio.pipeline.pairs import Pairs
from edmstudio.pipeline.parts import Part
from edmstudio.pipeline.relay import in_unit
from edmstudio.pipeline.reporting import Facts, findings_of
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.verdict import with_verdict
from edmstudio.quality.assessment import Assessment
from edmstudio.quality.findings import Alternative, Status, Suggestion
from edmstudio.quality.freedom import ellipse_scale, exceeds_noise
from edmstudio.quality.mirrors import anchors_fix_frame
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.solvers.options import Options
from edmstudio.solvers.outcomes import ParetoSummary, Solution

_STRAY = 5.0
"""One of a pair's readings is rejected this many standard deviations from the others."""
_PARETO_ENDINGS = ("met", "collapsed", "unreachable", "step-limit")


@dataclass(frozen=True, eq=False)
class Solved:
    part: Part
    solution: Solution
    assessment: Assessment
    offset: float
    """In the network's unit."""
    frame: Motion | None = None
    """Of a part without anchors: from the solver's frame into its own."""
    oriented: bool = False
    """Whether rough positions settle which way round that frame is."""

    def framed(self, positions: Array) -> Array:
        return self.frame(positions) if self.frame else positions


def assemble(
    network: Network, options: Options, pairs: Pairs, solved: list[Solved], known: Array
) -> Result:
    """The result of a run whose parts, the largest first, are solved and assessed."""
    size, dim = known.shape
    parts = [piece.part for piece in solved]
    layouts = [piece.framed(piece.assessment.positions) for piece in solved]
    layout, shifts = arranged(parts, layouts, known)
    estimate = layout.copy()
    status = np.full(size, Status.UNLOCATED.value, dtype="U9")
    covariances = np.full((size, dim, dim), np.nan)
    numbers = np.zeros(size, dtype=np.int32)
    flipping = np.zeros(size, dtype=bool)
    alternatives: list[Alternative] = []
    suggestions: list[Suggestion] = []
    counted = []
    for number, (piece, positions) in enumerate(zip(solved, layouts, strict=True), 1):
        part, found, nodes = piece.part, piece.assessment, piece.part.nodes
        numbers[nodes] = number
        first = piece.solution.estimate
        if piece.frame:
            first = best_motion(first, positions)(first) if options.refine else positions
        estimate[nodes] = part.to_network(first) + shifts[nodes]
        if network.anchors and not len(part.graph.anchor_nodes):
            continue
        counted.append(piece)
        status[nodes[found.fixed]] = Status.LOCATED
        flipping[nodes[found.ambiguous]] = True
        if found.mirror is not None:
            status[nodes[found.mirror.nodes[found.fixed[found.mirror.nodes]]]] = Status.AMBIGUOUS
        turn = (piece.frame.rotation if piece.frame else np.eye(dim)) * part.scale
        covariances[nodes] = np.einsum("ai,nab,bj->nij", turn, found.cofactors, turn, optimize=True)
        for other in filter(None, (found.mirror, *found.flips)):
            places = part.to_network(piece.framed(other.positions)) + shifts[nodes[other.nodes]]
            alternatives.append(replace(other, nodes=nodes[other.nodes], positions=places))
        suggestions += [
            replace(hint, first=int(nodes[hint.first]), second=int(nodes[hint.second]))
            for hint in found.suggestions
        ]
    anchors = np.isfinite(known[:, 0])
    status[flipping], status[anchors] = Status.AMBIGUOUS, Status.ANCHOR
    numbers[numbers == 0] = len(solved) + 1 + np.arange(np.sum(numbers == 0))
    estimate[anchors] = known[anchors]

    chi_square, freedom = _pooled(counted, pairs)
    factor = chi_square / freedom if freedom >= 1 else np.nan
    covariances *= factor if freedom >= 1 else 1.0
    covariances[status == Status.UNLOCATED], covariances[anchors] = np.nan, 0.0
    largest = solved[0]
    samples = largest.assessment.samples
    noise = largest.assessment.noise
    residuals, rejected, unchecked, undecided = _readings(network, options, pairs, solved, status)
    used = residuals[np.isfinite(residuals) & ~rejected & (pairs.pair_of >= 0)]
    result = Result(
        network=network,
        options=options,
        layout=layout,
        status=status,
        covariances=covariances,
        ellipse_scale=ellipse_scale(dim, min(freedom, 4 * samples or freedom)),
        parts=numbers,
        residuals=residuals,
        rejected=rejected,
        unchecked=unchecked,
        verdict="",
        converged=all(piece.solution.converged and piece.assessment.converged for piece in solved),
        rms_residual=float(np.sqrt(np.mean(used**2))) if len(used) else 0.0,
        variance_factor=float(factor),
        offset=largest.offset,
        noise=noise and NoiseModel(noise.absolute * largest.part.scale, noise.relative),
        alternatives=tuple(alternatives),
        suggestions=tuple(suggestions),
        attempts=tuple(in_unit(tried, largest.part.scale) for tried in largest.solution.attempts),
        estimate=estimate,
        pareto=_pareto(solved),
    )
    facts = _facts(result, solved, flipping, undecided, freedom)
    stated = pairs.sigmas is not None or pairs.noise is not None
    facts = replace(facts, exceeds_noise=stated and exceeds_noise(chi_square, freedom))
    return with_verdict(replace(result, findings=findings_of(result, facts)))


def _pooled(solved: list[Solved], pairs: Pairs) -> tuple[float, float]:
    """χ² and its degrees of freedom. The scatter within pairs joins in unless it is far smaller
    than that between them, which shows that a pair's readings share their error.
    """
    chi_square = sum(piece.assessment.chi_square for piece in solved)
    freedom = sum(piece.assessment.freedom for piece in solved)
    within, repeats = pairs.scatter
    if (
        repeats >= 10
        and freedom >= 1
        and exceeds_noise(chi_square * repeats / (within or 1e-300), freedom)
    ):
        return chi_square, freedom
    return chi_square + within, freedom + repeats


def _readings(
    network: Network, options: Options, pairs: Pairs, solved: list[Solved], status: np.ndarray
) -> tuple[Array, Mask, Mask, Mask]:
    """Each reading's residual, and whether it is rejected, unchecked or in an open dispute."""
    rows = np.concatenate([piece.part.pairs for piece in solved])
    scales = np.repeat([p.part.scale for p in solved], [len(p.part.pairs) for p in solved])

    def by_reading(name: str) -> np.ndarray:
        values = np.concatenate([getattr(piece.assessment, name) for piece in solved])
        by_pair = np.zeros(len(rows) + 1, dtype=values.dtype)
        by_pair[rows] = values if values.dtype == bool else values * scales
        return by_pair[pairs.pair_of]

    readings = network.distances - solved[0].offset
    rejected, undecided = by_reading("rejected"), by_reading("undecided")
    on = pairs.pair_of >= 0
    if pairs.spreads is not None and options.refine:
        reach = _STRAY * np.fmax(by_reading("sigmas"), pairs.spreads[pairs.pair_of])
        stray = on & ~undecided & (np.abs(readings - by_reading("lengths")) > reach)
        agreeing = np.bincount(pairs.pair_of[on & ~stray], minlength=len(rows))
        rejected |= stray & (agreeing > 0)[pairs.pair_of]
    if network.trusted is not None:
        rejected &= ~network.trusted
    residuals = readings - by_reading("fitted")
    lost = status == Status.UNLOCATED
    if lost.any() or not on.all():
        residuals[lost[network.pairs].any(axis=1) | ~on] = np.nan
    return residuals, rejected, by_reading("unchecked") & np.isfinite(residuals), undecided


def _pareto(solved: list[Solved]) -> ParetoSummary | None:
    """The parts' searches as one: traces add up, and so do the squares of misfits."""
    ends = [(p.solution.pareto, p.part.scale**2) for p in solved if p.solution.pareto is not None]
    if not ends:
        return None

    def norm(name: str) -> float:
        return float(np.linalg.norm([getattr(end, name) * area for end, area in ends]))

    return ParetoSummary(
        trace=float(sum(end.trace * area for end, area in ends)),
        misfit=norm("misfit"),
        misfit_bound=norm("misfit_bound"),
        tolerance=norm("tolerance"),
        newton_steps=sum(end.newton_steps for end, _ in ends),
        oracle_steps=sum(end.oracle_steps for end, _ in ends),
        ending=max((end.ending for end, _ in ends), key=_PARETO_ENDINGS.index),
    )


def _facts(
    result: Result, solved: list[Solved], flipping: Mask, undecided: Mask, freedom: float
) -> Facts:
    def nodes_of(chosen: list[Solved]) -> Indices:
        return np.concatenate([np.zeros(0, np.int32), *(piece.part.nodes for piece in chosen)])

    largest, anchored = solved[0], result.network.anchors is not None
    offset = largest.assessment.diagnosis.offset
    return Facts(
        part_count=len(solved),
        flipping=np.flatnonzero(flipping),
        unframed=nodes_of([p for p in solved if anchored and not anchors_fix_frame(p.part.graph)]),
        unoriented=not anchored
        and any(p.part.graph.size > result.dim and not p.oriented for p in solved),
        folded=nodes_of([piece for piece in solved if piece.assessment.folded]),
        by_vicinity=np.concatenate([p.part.nodes[p.assessment.by_vicinity] for p in solved]),
        undecided=np.flatnonzero(undecided),
        blamed=tuple(
            (
                int(piece.part.nodes[node]),
                distance * piece.part.scale,
                piece.assessment.diagnosis.released,
            )
            for piece in solved
            for node, distance in piece.assessment.diagnosis.anchors
        ),
        offset=offset and (offset[0] * largest.part.scale, offset[1] * largest.part.scale),
        stretch=largest.assessment.diagnosis.stretch,
        offset_unknown=result.options.offset == "auto" and largest.assessment.offset is None,
        dimension=largest.assessment.diagnosis.dimension,
        freedom=freedom,
        samples=largest.assessment.samples,
    )
