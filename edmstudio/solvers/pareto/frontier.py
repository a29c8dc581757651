"""The whole frontier: bounds on φ along both of its branches."""

from edmstudio.network.graph import Graph
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.solvers.events import FrontierPoint, Progress, Stage, Steps, quietly
from edmstudio.solvers.options import Options
from edmstudio.solvers.pareto.ends import left_end, right_end
from edmstudio.solvers.pareto.oracle import Oracle
from edmstudio.solvers.pareto.problem import Problem
from edmstudio.solvers.pareto.search import ORACLES

POINTS = 24
"""On the right, at even steps."""
LEFT_GROWTH = 1.5
"""The left branch is steep near τ = 0, so its points lie at traces that grow by this factor."""
WIDTH = 0.005
"""The band's width that is aimed at, as a share of ‖d‖."""
STEPS_A_POINT = 80


def trace_frontier(graph: Graph, options: Options, workers: Workers = SERIAL) -> Steps[None]:
    """Yield points of the frontier: down the right branch, and then down the left one.

    Each point gets a fixed budget of steps, so the band is wider where φ is hard to bound.
    """
    yield Stage("Tracing the frontier", "The least misfit at each spread, between its bounds.")
    problem = Problem(graph, options.seed)
    right, left = (yield from right_end(problem)), (yield from left_end(problem))
    yield FrontierPoint(0.0, problem.norm, problem.norm, left.minorant.slope)

    spacing = right.minorant.reaches(0.75 * problem.norm) / POINTS
    oracle = ORACLES[options.oracle](problem, right.start, right.minorant)
    for done in range(POINTS):
        point = yield from _point(oracle, spacing * (POINTS - done), 0.7 * done / POINTS)
        if point.slope < 0:
            break

    oracle = ORACLES[options.oracle](problem, left.start, left.minorant)
    trace = left.minorant.reaches(0.8 * problem.norm)
    while trace < point.trace:
        yield from _point(oracle, trace, 0.7 + 0.3 * trace / point.trace)
        trace += min((LEFT_GROWTH - 1) * trace, spacing)


def _point(oracle: Oracle, trace: float, fraction: float) -> Steps[FrontierPoint]:
    yield Progress(fraction)
    oracle.step_limit = oracle.steps + STEPS_A_POINT
    width = WIDTH * oracle.problem.norm
    bounds = yield from quietly(oracle.evaluate(trace, lambda upper: upper - width))
    point = FrontierPoint(trace, bounds.lower, bounds.upper, bounds.minorant.slope)
    yield point
    return point
