"""Max-trace and min-trace: the greatest or least tr X with ‖A(X) − d‖ ≤ σ, projected to rank r."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.workers import SERIAL, Workers
from edmstudio.solvers.events import Positions, Stage, Steps
from edmstudio.solvers.options import Options
from edmstudio.solvers.outcomes import ParetoSummary, Start
from edmstudio.solvers.pareto.ends import left_end, right_end
from edmstudio.solvers.pareto.frank_wolfe import FrankWolfe
from edmstudio.solvers.pareto.low_rank import LowRank
from edmstudio.solvers.pareto.misfit import expected_misfit
from edmstudio.solvers.pareto.newton import Target, newton
from edmstudio.solvers.pareto.oracle import Oracle, project
from edmstudio.solvers.pareto.problem import Problem

ORACLES: dict[str, type[Oracle]] = {"low-rank": LowRank, "frank-wolfe": FrankWolfe}


def max_trace(graph: Graph, options: Options, workers: Workers = SERIAL) -> Steps[Start]:
    return (yield from _search(graph, options, from_right=True))


def min_trace(graph: Graph, options: Options, workers: Workers = SERIAL) -> Steps[Start]:
    return (yield from _search(graph, options, from_right=False))


def _search(graph: Graph, options: Options, from_right: bool) -> Steps[Start]:
    problem = Problem(graph, options.seed)
    bound = options.misfit_bound
    if bound is None:
        bound = yield from expected_misfit(graph, options.seed)
    target = Target(bound, options.tolerance or max(0.1 * bound, 0.003 * problem.norm))
    yield Stage("Searching the frontier")
    end = yield from (right_end if from_right else left_end)(problem)
    oracle = ORACLES[options.oracle](problem, end.start, end.minorant, options.step_limit)
    trace = end.minorant.reaches(bound + 2 * target.tolerance) if from_right else 0.0
    ending, iterates = yield from newton(oracle, trace, target, from_right)
    last = iterates[-1]
    positions = project(last.factor, graph.dim)[1]
    summary = ParetoSummary(last.trace, last.upper, *target, len(iterates), oracle.steps, ending)
    return Start(positions, ending == "met", summary)
