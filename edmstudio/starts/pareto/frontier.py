"""The whole frontier: bounds on φ along both of its branches."""

from functools import partial

from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.runtime.events import FrontierPoint, Progress, Stage, Steps, quietly
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.starts.pareto.ends import left_end, right_end
from edmstudio.starts.pareto.oracle import Bounds, Oracle
from edmstudio.starts.pareto.problem import Problem
from edmstudio.starts.pareto.search import ORACLES

POINTS = 24
"""On the right, at even steps."""
LEFT_GROWTH = 1.5
"""The left branch is steep near τ = 0, so its points lie at traces that grow by this factor."""
WIDTHS = (0.04, 0.3)
"""The band's width as a share of φ: the aim, and what will do if the steps run out."""
LEAST_WIDTH = 0.005
"""As a share of ‖d‖."""
STEPS_A_WIDTH = 100


def trace_frontier(graph: Graph, options: Options, workers: Workers = SERIAL) -> Steps[None]:
    """Yield points of the frontier: down the right branch, and then down the left one.

    The flat bottom needs a high rank and is slow to bound, so a branch ends at the first point
    whose bounds stay far apart.
    """
    yield Stage("Tracing the frontier", "The least misfit at each spread, between its bounds.")
    problem = Problem(graph, options.seed)
    right, left = (yield from right_end(problem)), (yield from left_end(problem))
    yield FrontierPoint(0.0, problem.norm, problem.norm, left.minorant.slope)

    spacing = right.minorant.reaches(0.4 * problem.norm) / POINTS
    oracle = ORACLES[options.oracle](problem, right.start, right.minorant)
    for done in range(POINTS):
        reached = spacing * (POINTS - done)
        bounds = yield from _point(oracle, reached, 0.6 * done / POINTS)
        if bounds.minorant.slope < 0 or not bounds.closed:
            break

    oracle = ORACLES[options.oracle](problem, left.start, left.minorant)
    trace = left.minorant.reaches(0.8 * problem.norm)
    while trace < reached:
        bounds = yield from _point(oracle, trace, 0.6 + 0.4 * (trace / reached) ** 0.25)
        if not bounds.closed:
            break
        trace += min((LEFT_GROWTH - 1) * trace, spacing)


def _point(oracle: Oracle, trace: float, fraction: float) -> Steps[Bounds]:
    yield Progress(fraction)
    for share in WIDTHS:
        oracle.step_limit = oracle.steps + STEPS_A_WIDTH
        demand = partial(_within, share, LEAST_WIDTH * oracle.problem.norm)
        bounds = yield from quietly(oracle.evaluate(trace, demand))
        if bounds.closed:
            break
    yield FrontierPoint(trace, bounds.lower, bounds.upper, bounds.minorant.slope)
    return bounds


def _within(share: float, width: float, upper: float) -> float:
    return upper - max(share * upper, width)
