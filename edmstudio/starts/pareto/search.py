"""Max-trace and min-trace: the greatest or least tr X with ‖A(X) − d‖ ≤ σ, projected to rank r."""

from collections.abc import Sequence

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Progress, Stage, Steps
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.starts.outcomes import ParetoSummary, Start
from edmstudio.starts.pareto.descent import Descent
from edmstudio.starts.pareto.ends import left_end, right_end
from edmstudio.starts.pareto.frank_wolfe import FrankWolfe
from edmstudio.starts.pareto.low_rank import LowRank
from edmstudio.starts.pareto.misfit import expected_misfit
from edmstudio.starts.pareto.newton import Target, newton
from edmstudio.starts.pareto.oracle import Bounds, Oracle, picture, project
from edmstudio.starts.pareto.paper_scale import paper_tolerance
from edmstudio.starts.pareto.problem import Problem

ORACLES: dict[str, type[Oracle]] = {"low-rank": LowRank, "frank-wolfe": FrankWolfe}

TOLERANCE = 0.1
"""β as a share of σ."""
HEADROOM = 1.1
"""A σ of our own choosing that proves too small becomes this times the least misfit."""
MOST_LEAST_STEPS = 300

_STAGES = {
    True: Stage("Spreading the points", "Newton's method seeks the widest layout that still fits."),
    False: Stage("Drawing the points in", "Newton's method seeks the tightest layout that fits."),
}


def max_trace(graph: Graph, options: Options, workers: Workers = SERIAL) -> Steps[Start]:
    """Unfold a connected graph. A pass over its edges is too short to share among `workers`."""
    return _search(graph, options, from_right=True)


def min_trace(graph: Graph, options: Options, workers: Workers = SERIAL) -> Steps[Start]:
    """The usual trace heuristic for low rank, which tends to fold the graph."""
    return _search(graph, options, from_right=False)


def _search(graph: Graph, options: Options, from_right: bool) -> Steps[Start]:
    problem = Problem(graph, options.seed)
    bound = options.misfit_bound
    if bound is None:
        bound = yield from expected_misfit(graph, options.seed)
    start = yield from _reach(problem, options, bound, from_right)
    stated = options.misfit_bound is not None or graph.noise is not None
    if start.pareto and start.pareto.ending == "unreachable" and not stated:
        bound = max(bound, start.pareto.misfit) * HEADROOM
        start = yield from _reach(problem, options, bound, from_right)
    return start


def _reach(problem: Problem, options: Options, bound: float, from_right: bool) -> Steps[Start]:
    yield _STAGES[from_right]
    kind, tolerance = ORACLES[options.oracle], options.tolerance
    if tolerance is None and options.as_published:
        tolerance = paper_tolerance(problem.graph)
    elif tolerance is None:
        tolerance = max(TOLERANCE * bound, kind.FINEST * problem.norm)
    target = Target(bound, tolerance)
    end = yield from (right_end if from_right else left_end)(problem)
    oracle = kind(problem, end.start, end.minorant, options.step_limit)
    trace = end.minorant.reaches(bound + 2 * tolerance) if from_right else 0.0
    ending, iterates = yield from newton(oracle, trace, target, from_right)
    trace, _, misfit, factor, _ = iterates[-1]
    if ending == "unreachable":
        factor, misfit = yield from _least_misfit(problem, iterates, tolerance)
        trace = float(np.vdot(factor, factor))
        # The bottom of the frontier is crumpled by the noise; an earlier iterate maps better.
        candidates = [factor, *(bounds.factor for bounds in iterates)]
        factor = max(candidates, key=lambda each: _likeness(problem, each))
    elif ending == "met" and (bound >= problem.norm or trace == 0):
        ending = "collapsed"  # All points in one place would meet the bound.
    summary = ParetoSummary(trace, misfit, bound, tolerance, len(iterates), oracle.steps, ending)
    return Start(project(factor, problem.graph.dim)[1], ending != "step-limit", summary)


def _likeness(problem: Problem, factor: Array) -> float:
    """How well the projection fits at its best scale: ‖d‖ times the cosine between the two."""
    squares = problem.operator.apply(project(factor, problem.graph.dim)[1])
    return float(squares @ problem.squares / (np.linalg.norm(squares) or 1.0))


def _least_misfit(
    problem: Problem, iterates: Sequence[Bounds], tolerance: float
) -> Steps[tuple[Array, float]]:
    """Let go of the trace, and descend from the best iterate to the bottom of the frontier."""
    yield Stage("Finding the least misfit", "No layout meets σ; this one comes closest.")
    factor = min(iterates, key=lambda bounds: bounds.upper).factor
    spare = 1e-3 * problem.graph.lengths.mean() * problem.random_block(4)
    descent = Descent(problem, np.hstack([factor, spare]), hold_trace=False)
    misfits = [descent.misfit]
    for _ in range(MOST_LEAST_STEPS):
        descent.step()
        misfits.append(descent.misfit)
        if len(misfits) > 20 and misfits[-20] - misfits[-1] < 1e-3 * min(tolerance, misfits[-1]):
            break
        yield Progress()
    yield from picture(descent.factor, problem.graph.dim)
    return descent.factor, descent.misfit
