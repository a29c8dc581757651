"""Put the solved parts together into one result, in the network's numbering and unit."""

from dataclasses import replace
from itertools import compress

import numpy as np

from edmstudio.adjust.confidence import ellipse_scale, exceeds_noise, too_good
from edmstudio.adjust.frame import frame_zeros
from edmstudio.checks.assessment import Weighting
from edmstudio.checks.findings import Alternative, Status, Suggestion
from edmstudio.geometry.alignment import best_motion
from edmstudio.network.control import Control
from edmstudio.network.ground import Ground
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.frames import arranged
from edmstudio.pipeline.pairs import Pairs
from edmstudio.pipeline.parts import Solved
from edmstudio.pipeline.readings import Readings
from edmstudio.pipeline.relay import in_unit
from edmstudio.pipeline.result import Calibration, Result
from edmstudio.pipeline.wording.facts import Facts
from edmstudio.pipeline.wording.verdict import with_findings
from edmstudio.runtime.arrays import Indices
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.starts.outcomes import ParetoSummary
from edmstudio.tracking.following import restless

_FREEDOM_A_SAMPLE = 4
"""A sampled covariance is about as sure as one with this many degrees of freedom a sample."""
_PARETO_ENDINGS = ("met", "collapsed", "unreachable", "step-limit")


def assemble(
    network: Network, options: Options, pairs: Pairs, solved: list[Solved], control: Control,
    terms: Calibration, ground: Ground | None, is_reduced: bool, workers: Workers = SERIAL,
) -> Result:  # fmt: skip
    """The result of a run whose parts, the largest first, are solved and assessed."""
    counted = [_counts(piece, control.in_plan) for piece in solved]
    prepared = workers.ahead(lambda: Readings(network, options, pairs, solved, counted))
    nodes = _Nodes(solved, control, options.refine)
    blurred = restless(network, options)
    nodes.status[blurred[nodes.status[blurred] == Status.LOCATED]] = Status.AMBIGUOUS
    chi_square, freedom, are_independent = _pooled(list(compress(solved, counted)), pairs)
    factor = chi_square / freedom if freedom >= 1 else np.nan
    stated = pairs.sigmas is not None or pairs.noise is not None
    lucky = stated and not options.keep_outliers and too_good(chi_square, freedom)
    largest, scale = solved[0].assessment, solved[0].part.scale
    trust = 0.0 if lucky else min(freedom, _FREEDOM_A_SAMPLE * largest.samples or freedom)
    readings = prepared()
    residuals = readings.residuals(nodes.layout, nodes.status, nodes.parts, nodes.anchored, terms)
    rejected, widening = readings.rejected, factor if trust >= 1 else 1.0
    statistics = workers.ahead(lambda: readings.statistics(residuals, factor, are_independent))
    used = residuals[np.isfinite(residuals) & ~rejected & (pairs.pair_of >= 0)]
    placed, left = np.zeros((2, len(network.ids)), dtype=bool)
    for piece in solved:
        placed[piece.part.nodes], left[piece.part.nodes] = piece.solution.placed, True
    result = Result(
        network=network,
        options=options,
        layout=nodes.layout,
        status=nodes.status,
        covariances=nodes.cofactors * widening,
        ellipse_scale=ellipse_scale(control.values.shape[1], trust),
        parts=nodes.parts,
        residuals=residuals,
        rejected=rejected,
        unchecked=readings.unchecked & np.isfinite(residuals),
        verdict="",
        converged=all(piece.solution.converged and piece.assessment.converged for piece in solved),
        rms_residual=float(np.sqrt(np.mean(used**2))) if len(used) else 0.0,
        variance_factor=float(factor),
        offset=terms.offset,
        calibration=terms
        if network.delays or any(p.assessment.terms is not None for p in solved)
        else None,
        noise=largest.noise and NoiseModel(largest.noise.absolute * scale, largest.noise.relative),
        alternatives=tuple(nodes.alternatives),
        suggestions=tuple(nodes.suggestions),
        attempts=tuple(in_unit(attempt, scale) for attempt in solved[0].solution.attempts),
        estimate=nodes.estimate,
        pareto=_pareto(solved),
        freedom=float(freedom),
        grid_factor=ground.factor if ground and is_reduced else None,
        weighting=_weighting(readings, solved, len(network.ids), widening),
        statistics=statistics(),
        placed_by_method=int(placed.sum()),
    )
    anchored, diagnosis = control.in_plan, largest.diagnosis
    swinging = _joined([p.part.nodes[p.assessment.swinging] for p in solved])
    facts = Facts(
        flipping=np.setdiff1d(np.flatnonzero(nodes.flipping), swinging),
        swinging=np.sort(swinging[nodes.flipping[swinging]]),
        folded=np.flatnonzero(nodes.folded),
        unframed=_joined([p.part.nodes for p in solved if anchored and not nodes.is_placed(p)]),
        unlevelled=np.flatnonzero(nodes.unlevelled),
        on_doubtful_frame=np.flatnonzero(nodes.on_doubtful_frame),
        control=control,
        ground=ground,
        unoriented=not anchored
        and any(
            p.part.graph.size > p.part.graph.control.free_axes and not p.oriented for p in solved
        ),
        by_unmeasured=_joined([p.part.nodes[p.assessment.by_unmeasured] for p in solved]),
        undecided=np.flatnonzero(readings.undecided),
        blamed=tuple(
            (int(p.part.nodes[node]), distance * p.part.scale, p.assessment.diagnosis.released)
            for p in solved
            for node, distance in p.assessment.diagnosis.control
            if not p.assessment.diagnosis.exchanges
        ),
        exchanges=tuple(
            (tuple(p.part.nodes[pair] for pair in found.exchanges), found.released)
            for p in solved
            if (found := p.assessment.diagnosis).exchanges
        ),
        stretch=diagnosis.stretch,
        bias=diagnosis.bias and (diagnosis.bias[0] * scale, 1 + diagnosis.bias[1]),
        unreliable=any(piece.assessment.diagnosis.unreliable for piece in solved),
        dimension=diagnosis.dimension,
        samples=largest.samples,
        exceeds_noise=stated and exceeds_noise(chi_square, freedom),
        too_good=lucky,
        blurred=blurred,
        resolution=pairs.resolution,
        sampled_nodes=largest.sampled_nodes,
        trilaterated=np.flatnonzero(left & ~placed & ~control.complete),
    )
    return with_findings(result, facts)


class _Nodes:
    """All that the result says about nodes, gathered from the parts."""

    def __init__(self, solved: list[Solved], control: Control, refined: bool) -> None:
        (size, dim), anchors, self.anchored = (
            control.values.shape,
            control.complete,
            control.in_plan,
        )
        layouts = [piece.framed(piece.assessment.positions) for piece in solved]
        staying = int(np.argmax([piece.frame_nodes is not None for piece in solved]))
        self.layout, self._shifts = arranged([p.part for p in solved], layouts, control, staying)
        self.estimate = self.layout.copy()
        self.status = np.full(size, Status.UNLOCATED.value, dtype="U9")
        self.cofactors = control.sigmas[:, :, None] ** 2 * np.eye(dim)
        self.parts = np.zeros(size, dtype=np.int32)
        self.flipping, self.folded, self.unlevelled, self.on_doubtful_frame = np.zeros(
            (4, size), bool
        )
        self.alternatives: list[Alternative] = []
        self.suggestions: list[Suggestion] = []
        held = control.held.copy()
        for number, (piece, positions) in enumerate(zip(solved, layouts, strict=True), 1):
            nodes, first = piece.part.nodes, piece.solution.estimate
            self.parts[nodes] = number
            if refined and first is not piece.assessment.positions:
                first = best_motion(first, positions)(first) if piece.frame else first
                self.estimate[nodes] = piece.part.to_network(first) + self._shifts[nodes]
            if _counts(piece, self.anchored):
                self._add(piece)
                held[nodes] &= positions == piece.part.graph.control.values  # Unless it was let go.
            held[nodes] &= self._shifts[nodes] == 0
        self.layout[held] = self.estimate[held] = control.values[held]
        self.folded &= ~anchors
        doubtful = self.flipping | self.folded | self.unlevelled | self.on_doubtful_frame
        self.status[doubtful], self.status[anchors] = Status.AMBIGUOUS, Status.ANCHOR
        self.cofactors[held[:, :, None] | held[:, None, :]] = 0.0
        self.cofactors[self.status == Status.UNLOCATED] = np.nan
        self.parts[self.parts == 0] = len(solved) + 1 + np.arange(np.sum(self.parts == 0))

    def is_placed(self, piece: Solved) -> bool:
        return _counts(piece, self.anchored) and piece.assessment.placed

    def _add(self, piece: Solved) -> None:
        part, found, nodes = piece.part, piece.assessment, piece.part.nodes
        doubtful = found.diagnosis.voids_positions
        self.status[nodes[found.fixed]] = Status.AMBIGUOUS if doubtful else Status.LOCATED
        turn = (piece.frame.rotation if piece.frame else np.eye(part.graph.dim)) * part.scale
        flat = found.cofactors.reshape(len(nodes), -1) @ np.kron(*[turn * part.stretch] * 2)
        self.cofactors[nodes] = flat.reshape(found.cofactors.shape)
        if piece.frame_nodes is not None:
            rows, axes = np.nonzero(frame_zeros(part.graph.control, piece.frame_nodes))
            self.layout[nodes[rows], axes] = 0.0
            self.cofactors[nodes[rows], axes] = self.cofactors[nodes[rows], :, axes] = 0.0
            self.on_doubtful_frame[nodes[found.fixed]] = found.ambiguous[piece.frame_nodes].any()
        self.unlevelled[nodes[found.fixed]] = not (self.anchored or found.placed)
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


def _counts(piece: Solved, anchored: bool) -> bool:
    """In a network with anchors, a part without any is only drawn."""
    return not anchored or piece.part.graph.control.in_plan


def _joined(groups: list[Indices]) -> Indices:
    return np.concatenate([np.zeros(0, np.int32), *groups])


def _pooled(solved: list[Solved], pairs: Pairs) -> tuple[float, float, bool]:
    """χ², its degrees of freedom, and whether the scatter within pairs joins in. It does unless
    it is far smaller than that between them, which shows that a pair's readings share their error.
    """
    chi_square = sum(piece.assessment.chi_square for piece in solved)
    freedom = sum(piece.assessment.degrees_of_freedom for piece in solved)
    within, repeats = pairs.scatter
    if (
        repeats >= 10
        and freedom >= 1
        and exceeds_noise(chi_square * repeats / (within or 1e-300), freedom)
    ):
        return chi_square, freedom, False
    return chi_square + within, freedom + repeats, repeats > 0


def _weighting(readings: Readings, solved: list[Solved], size: int, factor: float) -> Weighting:
    """In the network's unit, with the variance factor."""
    factors, doubts, scale = np.ones(size), np.zeros(size), solved[0].part.scale
    for piece in solved:
        part, own = piece.part, piece.assessment.weighting
        factors[part.nodes], doubts[part.nodes] = own.factors, own.doubts * part.scale**2
    priors = solved[0].assessment.weighting.priors * [scale, 1.0, scale]
    return Weighting(readings.weights(), priors, factors * factor, doubts * factor)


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
