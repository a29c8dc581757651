"""The whole frontier: bounds on φ along both of its branches."""

from edmstudio.network.graph import Graph
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.solvers.events import FrontierPoint, Progress, Stage, Steps, quietly
from edmstudio.solvers.options import Options
from edmstudio.solvers.pareto.ends import left_end, right_end
from edmstudio.solvers.pareto.problem import Problem
from edmstudio.solvers.pareto.search import ORACLES

POINTS = 12


def trace_frontier(graph: Graph, options: Options, workers: Workers = SERIAL) -> Steps[None]:
    yield Stage("Tracing the frontier")
    problem = Problem(graph, options.seed)
    end = yield from right_end(problem)
    left = yield from left_end(problem)
    yield FrontierPoint(0.0, problem.norm, problem.norm, left.minorant.slope)
    oracle = ORACLES[options.oracle](problem, end.start, end.minorant)
    for point in range(POINTS, 0, -1):
        trace = end.minorant.reaches(0.7 * problem.norm) * point / POINTS
        oracle.step_limit = oracle.steps + 100
        bounds = yield from quietly(oracle.evaluate(trace, lambda u: u - 0.02 * problem.norm))
        yield FrontierPoint(trace, bounds.lower, bounds.upper, bounds.minorant.slope)
        yield Progress(1 - point / POINTS)
