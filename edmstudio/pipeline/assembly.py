"""Put the solved parts together into one result, in the network's numbering and unit."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.checks.assessment import Assessment
from edmstudio.checks.findings import Alternative, Status, Suggestion
from edmstudio.checks.freedom import ellipse_scale, exceeds_noise, too_good
from edmstudio.checks.mirrors import anchors_fix_frame
from edmstudio.geometry.alignment import Motion, best_motion
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.frames import arranged
from edmstudio.pipeline.pairs import Pairs
from edmstudio.pipeline.parts import Part
from edmstudio.pipeline.relay import in_unit
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.facts import Facts
from edmstudio.pipeline.wording.verdict import with_findings
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.starts.outcomes import ParetoSummary, Solution

_STRAY = 5.0
"""One of a pair's readings is rejected this many standard deviations from the others."""
_FREEDOM_A_SAMPLE = 4
"""A sampled covariance is about as sure as one with this many degrees of freedom a sample."""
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
    nodes = _Nodes(solved, known, options.refine)
    chi_square, freedom = _pooled([piece for piece in solved if nodes.counts(piece)], pairs)
    factor = chi_square / freedom if freedom >= 1 else np.nan
    stated = pairs.sigmas is not None or pairs.noise is not None
    lucky = stated and not options.keep_outliers and too_good(chi_square, freedom)
    largest, scale = solved[0].assessment, solved[0].part.scale
    trust = 0.0 if lucky else min(freedom, _FREEDOM_A_SAMPLE * largest.samples or freedom)
    residuals, rejected, unchecked, undecided = _readings(network, options, pairs, solved, nodes)
    used = residuals[np.isfinite(residuals) & ~rejected & (pairs.pair_of >= 0)]
    result = Result(
        network=network,
        options=options,
        layout=nodes.layout,
        status=nodes.status,
        covariances=nodes.cofactors * (factor if trust >= 1 else 1.0),
        ellipse_scale=ellipse_scale(known.shape[1], trust),
        parts=nodes.parts,
        residuals=residuals,
        rejected=rejected,
        unchecked=unchecked,
        verdict="",
        converged=all(piece.solution.converged and piece.assessment.converged for piece in solved),
        rms_residual=float(np.sqrt(np.mean(used**2))) if len(used) else 0.0,
        variance_factor=float(factor),
        offset=solved[0].offset,
        noise=largest.noise and NoiseModel(largest.noise.absolute * scale, largest.noise.relative),
        alternatives=tuple(nodes.alternatives),
        suggestions=tuple(nodes.suggestions),
        attempts=tuple(in_unit(attempt, scale) for attempt in solved[0].solution.attempts),
        estimate=nodes.estimate,
        pareto=_pareto(solved),
    )
    anchored, diagnosis = network.anchors is not None, largest.diagnosis
    facts = Facts(
        flipping=np.flatnonzero(nodes.flipping),
        folded=np.flatnonzero(nodes.folded),
        unframed=_joined(
            [p.part.nodes for p in solved if anchored and not anchors_fix_frame(p.part.graph)]
        ),
        unoriented=not anchored
        and any(p.part.graph.size > result.dim and not p.oriented for p in solved),
        by_vicinity=_joined([p.part.nodes[p.assessment.by_vicinity] for p in solved]),
        undecided=np.flatnonzero(undecided),
        blamed=tuple(
            (int(p.part.nodes[node]), distance * p.part.scale, p.assessment.diagnosis.released)
            for p in solved
            for node, distance in p.assessment.diagnosis.anchors
        ),
        offset=diagnosis.offset and (diagnosis.offset[0] * scale, diagnosis.offset[1] * scale),
        stretch=diagnosis.stretch,
        offset_unknown=options.offset == "auto" and largest.offset is None,
        dimension=diagnosis.dimension,
        freedom=freedom,
        samples=largest.samples,
        exceeds_noise=stated and exceeds_noise(chi_square, freedom),
        too_good=lucky,
    )
    return with_findings(result, facts)


class _Nodes:
    """All that the result says about nodes, gathered from the parts."""

    def __init__(self, solved: list[Solved], known: Array, refined: bool) -> None:
        (size, dim), anchors = known.shape, np.isfinite(known[:, 0])
        self._anchored = bool(anchors.any())
        layouts = [piece.framed(piece.assessment.positions) for piece in solved]
        self.layout, self._shifts = arranged([piece.part for piece in solved], layouts, known)
        self.estimate = self.layout.copy()
        self.status = np.full(size, Status.UNLOCATED.value, dtype="U9")
        self.cofactors = np.full((size, dim, dim), np.nan)
        self.parts = np.zeros(size, dtype=np.int32)
        self.flipping, self.folded = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
        self.alternatives: list[Alternative] = []
        self.suggestions: list[Suggestion] = []
        for number, (piece, positions) in enumerate(zip(solved, layouts, strict=True), 1):
            nodes, first = piece.part.nodes, piece.solution.estimate
            self.parts[nodes] = number
            if refined and first is not piece.assessment.positions:
                first = best_motion(first, positions)(first) if piece.frame else first
                self.estimate[nodes] = piece.part.to_network(first) + self._shifts[nodes]
            if self.counts(piece):
                self._add(piece)
        self.folded &= ~anchors
        self.status[self.flipping | self.folded] = Status.AMBIGUOUS
        self.status[anchors], self.estimate[anchors] = Status.ANCHOR, known[anchors]
        self.cofactors[self.status == Status.UNLOCATED], self.cofactors[anchors] = np.nan, 0.0
        self.parts[self.parts == 0] = len(solved) + 1 + np.arange(np.sum(self.parts == 0))

    def counts(self, piece: Solved) -> bool:
        """In a network with anchors, a part without any is only drawn."""
        return not self._anchored or len(piece.part.graph.anchor_nodes) > 0

    def _add(self, piece: Solved) -> None:
        part, found, nodes = piece.part, piece.assessment, piece.part.nodes
        self.status[nodes[found.fixed]] = Status.LOCATED
        turn = (piece.frame.rotation if piece.frame else np.eye(part.graph.dim)) * part.scale
        flat = found.cofactors.reshape(len(nodes), -1) @ np.kron(turn, turn)
        self.cofactors[nodes] = flat.reshape(found.cofactors.shape)
        if found.folded:
            self.folded[nodes[found.fixed]] = True
            return
        self.flipping[nodes[found.ambiguous]] = True
        if found.mirror is not None:
            moved = found.mirror.nodes[found.fixed[found.mirror.nodes]]
            self.status[nodes[moved]] = Status.AMBIGUOUS
        for other in filter(None, (found.mirror, *found.flips)):
            members = nodes[other.nodes]
            places = part.to_network(piece.framed(other.positions)) + self._shifts[members]
            self.alternatives.append(replace(other, nodes=members, positions=places))
        self.suggestions += [
            replace(hint, first=int(nodes[hint.first]), second=int(nodes[hint.second]))
            for hint in found.suggestions
        ]


def _joined(groups: list[Indices]) -> Indices:
    return np.concatenate([np.zeros(0, np.int32), *groups])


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
    network: Network, options: Options, pairs: Pairs, solved: list[Solved], nodes: _Nodes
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
    one, other = network.pairs[~on].T
    apart = np.linalg.norm(nodes.layout[one] - nodes.layout[other], axis=1)
    comparable = network.anchors is not None or nodes.parts[one] == nodes.parts[other]
    residuals[~on] = np.where(comparable, readings[~on] - apart, np.nan)
    if (lost := nodes.status == Status.UNLOCATED).any():
        residuals[lost[network.pairs[:, 0]] | lost[network.pairs[:, 1]]] = np.nan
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
