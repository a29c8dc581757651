"""One connected graph, from a method's start to its refined layout."""

from dataclasses import replace

import numpy as np

from edmstudio.geometry.alignment import rmsd
from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.runtime.events import Stage, Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.anchoring import into_anchor_frame, with_anchor_edges
from edmstudio.search.methods import METHODS
from edmstudio.search.plan import SMALL, Starts
from edmstudio.search.trials import Trial, Trials
from edmstudio.starts.outcomes import Solution

_DECISIVE_ODDS = 10.0


def solve(graph: Graph, options: Options, workers: Workers) -> Steps[Solution]:
    """Run the chosen method on a connected graph, and refine its estimate."""
    if graph.is_anchor.all():
        positions = np.empty((graph.size, graph.dim))
        positions[graph.anchor_nodes] = graph.anchor_positions
        return Solution(positions, positions, None, True, True)
    graph = with_anchor_edges(graph)
    method = METHODS[options.method]
    start = yield from method.load()(graph, options, workers)
    if isinstance(start, Solution):
        return start
    trials = Trials(graph, options, workers)
    if options.refine and options.refinement == "least-squares":
        # A method that is offered for its faults shows them unrepaired.
        trial = yield from trials.run(start.positions, mend=not method.caution)
        outdone = yield from _is_outdone(graph, trials, trial, workers)
        solution = yield from trials.conclude(trial, not (trial.state.is_folded or outdone))
    else:
        solution = yield from trials.conclude_plainly(
            into_anchor_frame(graph, start.positions), True
        )
    return replace(solution, converged=solution.converged and start.converged, pareto=start.pareto)


def _is_outdone(graph: Graph, trials: Trials, trial: Trial, workers: Workers) -> Steps[bool]:
    """Whether another start fits far better, where intrusions alone would not reveal a fold.

    This only tests the method's map. It never replaces it.
    """
    starts = Starts(graph, trials.options, trials.evidence, workers)
    if trial.state.is_folded or (trials.evidence.is_strong and not starts.confirmations_wanted()):
        return False
    yield Stage("Testing the map", "A fit from another start shows whether this one is folded.")
    plan = starts.plan()
    _, start = plan[1 if graph.size <= SMALL or trials.options.method == "stitch" else 0]
    rival = yield from quietly(trials.run((yield from quietly(start()))))
    odds = trials.advantage(rival, trial)
    differs = rmsd(rival.positions, trial.positions) > 0.3 * np.median(trials.evidence.reach)
    return bool(odds > _DECISIVE_ODDS + (0.0 if differs else 0.02 * graph.size))
