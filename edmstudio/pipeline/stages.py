"""The course of a run: merge the readings, then solve and check each part, then assemble."""

import time
from dataclasses import replace

import numpy as np

from edmstudio.checks.assessment import Evidence
from edmstudio.checks.checks import assess
from edmstudio.checks.freedom import LITTLE_REDUNDANCY
from edmstudio.checks.mirrors import spans_space
from edmstudio.geometry.alignment import Motion, best_motion
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.assembly import Solved, assemble
from edmstudio.pipeline.blas import one_blas_thread
from edmstudio.pipeline.clock import Clock
from edmstudio.pipeline.frames import arranged, natural_frame
from edmstudio.pipeline.pairs import Pairs, merge_readings, resolution_of
from edmstudio.pipeline.parts import Part, known_positions, split
from edmstudio.pipeline.relay import relay
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.single_pair import pair_layout, solve_pair
from edmstudio.pipeline.validation import by_node, dimension_of
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Positions, Progress, Stage, Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.solve import solve
from edmstudio.starts.landmarks import sketch
from edmstudio.starts.outcomes import SolverError

_SHOWN_PARTS = 6
"""Smaller parts than these are solved without being drawn."""


def run(
    network: Network, options: Options, start: Array | None, live: bool, load_seconds: float
) -> Steps[Result]:
    """The work behind `run.stream`, on validated input."""
    began = time.perf_counter()
    with one_blas_thread(), Workers(options.threads) as workers:
        clock = Clock(load_seconds + time.perf_counter() - began)
        job = _Job(network, options, start, workers, clock)
        result = yield from clock.run(job.run(live))
    return replace(result, seconds=clock.seconds)


def frontier(network: Network, options: Options) -> Steps[None]:
    """The work behind `run.stream_frontier`."""
    from edmstudio.starts.pareto.frontier import trace_frontier

    with one_blas_thread(), Workers(options.threads) as workers:
        known = known_positions(network, dimension_of(network, options))
        part = split(merge_readings(network, options), known)[0]
        part = part.shortened(0.0 if options.offset == "auto" else options.offset)
        scaled = part.scaled(options, len(part.pairs))
        yield from relay(trace_frontier(part.graph, scaled, workers), part, None)


def preview(network: Network, options: Options) -> Array:
    """The work behind `run.preview`."""
    known = known_positions(network, dimension_of(network, options))
    in_use = len(network.distances) if network.enabled is None else network.enabled.sum()
    with one_blas_thread():
        return _sketched(split(merge_readings(network, options), known) if in_use else [], known)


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
        self.dim = dimension_of(network, options)
        self.known = known_positions(network, self.dim)
        self.rough = by_node(network, options.rough, self.dim) if options.rough else None
        self.start = start if start is not None and start.shape == self.known.shape else None
        self.resolution = resolution_of(network.distances)

    def run(self, live: bool) -> Steps[Result]:
        yield Stage("Preparing", "Merging repeated readings and finding the connected parts.")
        pairs = merge_readings(self.network, self.options)
        yield Progress()
        parts = split(pairs, self.known)
        yield Progress()
        canvas = None
        if live:
            canvas = _sketched(parts, self.known, self.start)
            yield Positions("sketch", canvas.copy())
        solved: list[Solved] = []
        for number, part in enumerate(parts):
            steps = self._solve_part(part, pairs, solved[0] if solved else None)
            if number < _SHOWN_PARTS:
                solved.append((yield from relay(steps, part, canvas)))
            else:
                solved.append((yield from quietly(steps)))
        self.clock.switch("quality")
        yield Progress()
        return assemble(self.network, self.options, pairs, solved, self.known)

    def _solve_part(self, part: Part, pairs: Pairs, largest: Solved | None) -> Steps[Solved]:
        self.clock.switch("solve")
        options = part.scaled(self.options, len(pairs.lengths))
        offset = 0.0 if self.options.offset == "auto" else float(self.options.offset)
        if largest is not None:
            offset, options = largest.offset, replace(options, offset=0.0)
            part = _with_noise_of(largest, part)
        part = part.shortened(offset)
        graph = part.graph
        if graph.size == 2:
            solution, assessment = solve_pair(graph)
            return Solved(part, solution, assessment, offset)
        try:
            solution = yield from solve(graph, options, self.workers)
        except SolverError:
            if largest is None:
                raise
            # A scrap on which the named method cannot work must not sink the run.
            solution = yield from solve(graph, replace(options, method="auto"), self.workers)
        self.clock.switch("quality")
        rough, earlier = (
            None if hint is None else part.to_graph(hint[part.nodes])
            for hint in (self.rough, self.start)
        )
        evidence = Evidence(
            pairs.trusted[part.pairs],
            pairs.gaps[part.pairs] / part.scale,
            self.resolution / part.scale,
            rough,
            earlier,
        )
        assessment = yield from assess(graph, solution, evidence, options, self.workers)
        offset += (assessment.offset or 0.0) * part.scale
        solved = Solved(part, solution, assessment, offset)
        if len(graph.anchor_nodes):
            return solved
        if not self.network.anchors and (frame := _frame_of(assessment.positions, rough)):
            return replace(solved, frame=frame, oriented=True)
        frame = _frame_of(assessment.positions, earlier)
        return replace(solved, frame=frame or natural_frame(graph, assessment.positions))


def _with_noise_of(largest: Solved, part: Part) -> Part:
    """A part with too few spare readings to show its own noise takes that of the largest."""
    graph, noise = part.graph, largest.assessment.noise
    redundancy = len(graph.lengths) - graph.dim * (graph.size - len(graph.anchor_nodes))
    if noise is None or redundancy >= LITTLE_REDUNDANCY:
        return part
    noise = NoiseModel(noise.absolute * largest.part.scale / part.scale, noise.relative)
    return replace(part, graph=replace(graph, noise=noise))


def _frame_of(positions: Array, hint: Array | None) -> Motion | None:
    """The motion onto the rows of `hint` that are known, if they fix a frame."""
    if hint is None:
        return None
    rows = np.isfinite(hint).all(axis=1)
    return best_motion(positions[rows], hint[rows]) if spans_space(hint[rows]) else None


def _sketched(parts: list[Part], known: Array, start: Array | None = None) -> Array:
    if start is not None and np.isfinite(start).all():
        return start.copy()
    layouts = []
    for part in parts:
        graph = part.graph
        positions = pair_layout(graph) if graph.size == 2 else sketch(graph)
        frame = _frame_of(positions, None if start is None else part.to_graph(start[part.nodes]))
        if len(graph.anchor_nodes):
            frame = frame or best_motion(positions[graph.anchor_nodes], graph.anchor_positions)
        elif graph.size > 2:
            frame = frame or natural_frame(graph, positions)
        layouts.append(frame(positions) if frame else positions)
    return arranged(parts, layouts, known)[0]
