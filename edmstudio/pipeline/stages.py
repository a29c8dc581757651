"""The course of a run: merge the readings, then solve and check each part, then assemble."""

import time
from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.checks.sides import Hints
from edmstudio.network.control import Control, control_of
from edmstudio.network.ground import ground_of
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.assembly import assemble
from edmstudio.pipeline.blas import one_blas_thread
from edmstudio.pipeline.clock import Clock
from edmstudio.pipeline.decisions import hints_of
from edmstudio.pipeline.frames import arranged, frame_nodes, hinted_frame, natural_frame, with_frame
from edmstudio.pipeline.grid import fits_only_unreduced, reduced
from edmstudio.pipeline.pairs import Pairs, merge_readings
from edmstudio.pipeline.parts import Part, Solved, split
from edmstudio.pipeline.relay import relay
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.shared_noise import pooled_noise, with_noise
from edmstudio.pipeline.single_pair import is_plain_pair, pair_layout, solve_pair
from edmstudio.pipeline.solving import Checking, first_adjustment
from edmstudio.pipeline.terms import known_terms, with_estimates
from edmstudio.pipeline.validation import validate_names
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Positions, Progress, Stage, Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.anchoring import onto_control
from edmstudio.search.methods import for_method
from edmstudio.search.solve import solve
from edmstudio.search.trials import Solution
from edmstudio.starts.landmarks import sketch
from edmstudio.starts.outcomes import SolverError
from edmstudio.tracking.following import followed

_SHOWN_PARTS = 6
"""Smaller parts than these are solved without being drawn."""


def run(
    network: Network, options: Options, start: Array | None, live: bool, load_seconds: float
) -> Steps[Result]:
    """The work behind `run.stream`, on validated input."""
    began = time.perf_counter()
    with one_blas_thread(), Workers(options.threads) as workers:
        clock = Clock(load_seconds + time.perf_counter() - began)
        result = yield from clock.run(_run(network, options, start, live, workers, clock))
    return replace(result, seconds=clock.seconds)


def _run(
    network: Network, options: Options, start: Array | None, live: bool, workers: Workers,
    clock: Clock,
) -> Steps[Result]:  # fmt: skip
    yield Stage("Preparing", "Merging repeated readings and finding the connected parts.")
    network = followed(network, options)
    validate_names(network, options)
    return (yield from _Job(network, options, start, workers, clock).run(live))


def frontier(network: Network, options: Options) -> Steps[None]:
    """The work behind `run.stream_frontier`."""
    from edmstudio.starts.pareto.frontier import trace_frontier

    with one_blas_thread(), Workers(options.threads) as workers:
        part = split(merge_readings(network, options), control_of(network, options), network)[0]
        part = part.corrected(known_terms(network, options))
        scaled = part.scaled(options, len(part.pairs))
        yield from relay(trace_frontier(part.graph, scaled, workers), part, None)


def preview(network: Network, options: Options) -> Array:
    """The work behind `run.preview`."""
    control = control_of(network, options)
    in_use = len(network.distances) if network.enabled is None else network.enabled.sum()
    with one_blas_thread():
        parts = split(merge_readings(network, options), control, network) if in_use else []
        return _sketched(parts, control)


class _Job:
    def __init__(
        self,
        network: Network,
        options: Options,
        start: Array | None,
        workers: Workers,
        clock: Clock,
    ) -> None:
        self.network, self.options, self.workers, self.clock = network, options, workers, clock
        self.control = control_of(network, options)
        self.hints = hints_of(network, options, self.control, start)
        self.ground = None if options.grid_distances else ground_of(network)
        self.is_reduced = self.ground is not None
        self.terms = known_terms(network, options)
        self.shared_noise: NoiseModel | None = None
        """For the parts that are too small to show their own."""

    def run(self, live: bool) -> Steps[Result]:
        pairs = merge_readings(self.network, self.options)
        yield Progress()
        parts = split(pairs, self.control, self.network)
        frames = frame_nodes(self.network, self.options, parts)
        yield Progress()
        canvas = None
        if live:
            canvas = _sketched(parts, self.control, self.hints.earlier)
            yield Positions("sketch", canvas.copy())
        solved: list[Solved] = []
        self.shared_noise = yield from pooled_noise(parts, self.options, self.terms, self.workers)
        for number, part in enumerate(parts):
            steps = self._solve_part(part, pairs, solved[0] if solved else None, frames.get(number))
            if number < _SHOWN_PARTS:
                solved.append((yield from relay(steps, part, canvas, number + 1)))
            else:
                solved.append((yield from quietly(steps)))
        self.clock.switch("quality")
        yield Progress()
        rest = self.ground, self.is_reduced, self.workers.on(len(pairs.lengths))
        return assemble(self.network, self.options, pairs, solved, self.control, self.terms, *rest)

    def _solve_part(
        self, part: Part, pairs: Pairs, largest: Solved | None, frame: Indices | None
    ) -> Steps[Solved]:
        self.clock.switch("solve")
        options = part.scaled(self.options, len(pairs.lengths))
        if largest is not None:  # It has settled the offset and the scale for all.
            own = "delays" if "delays" in options.calibration_terms else "none"
            options = replace(options, offset=0.0, calibrate=own)
        part = with_noise(part, self.shared_noise).corrected(self.terms)
        if self.ground and self.is_reduced:
            part = part.on_grid(self.ground.factor)
        if is_plain_pair(part.graph):
            solution, assessment = solve_pair(part.graph)
            return Solved(part, replace(solution, placed=options.method == "auto"), assessment)
        part, solution, start = yield from self._first_fit(part, pairs, options, largest is None)
        self.clock.switch("quality")
        hints = Hints(*(None if at is None else part.to_graph(at[part.nodes]) for at in self.hints))
        checking = Checking(start, solution, options, self.workers)
        assessment = yield from checking.run(pairs.gaps[part.pairs] / part.scale, hints, frame)
        if largest is None and self.shared_noise:
            assessment = replace(assessment, noise=part.graph.noise)  # It is an estimate.
        elif largest is None and (noise := assessment.noise):
            self.shared_noise = NoiseModel(noise.absolute * part.scale, noise.relative)
        solved = Solved(part, solution, assessment)
        self.terms = with_estimates(self.terms, solved)
        return with_frame(solved, self.network, hints, frame, self.control.in_plan)

    def _first_fit(
        self, part: Part, pairs: Pairs, options: Options, is_largest: bool
    ) -> Steps[tuple[Part, Solution, Adjustment]]:
        """Solve a part, and reduce its readings unless the largest shows that they already are."""
        try:
            solution = yield from solve(part.graph, options, self.workers)
        except SolverError:
            if is_largest:
                raise
            # A scrap on which the named method cannot work must not sink the run.
            solution = yield from solve(part.graph, for_method(options, "auto"), self.workers)
            solution = replace(solution, placed=False)
        start = first_adjustment(part.graph, solution, pairs.trusted[part.pairs])
        if not (self.ground and self.is_reduced and part.graph.control.in_plan):
            return part, solution, start
        start, as_read = (
            (yield from reduced(start, part, self.ground, self.workers)),
            part.on_grid(1.0),
        )
        other = replace(start, graph=as_read.graph, positions=start.positions * part.stretch)
        robust = not options.keep_outliers
        if is_largest and (yield from fits_only_unreduced(start, other, robust, self.workers)):
            self.is_reduced = False
            return (yield from self._first_fit(as_read, pairs, options, is_largest))
        return part, solution, start


def _sketched(parts: list[Part], control: Control, start: Array | None = None) -> Array:
    if start is not None and np.isfinite(start).all():
        return start.copy()
    layouts = []
    for part in parts:
        graph = part.graph
        positions = (
            pair_layout(graph) if is_plain_pair(graph) else onto_control(graph, sketch(graph))[0]
        )
        if graph.size > 2 and not graph.control.in_plan:
            earlier = None if start is None else part.to_graph(start[part.nodes])
            positions = (
                hinted_frame(graph, positions, earlier) or natural_frame(graph, positions)
            )(positions)
        layouts.append(graph.control.imposed(positions))
    return np.where(control.complete[:, None], control.values, arranged(parts, layouts, control)[0])
