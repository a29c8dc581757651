"""One connected graph, from a method's start to its refined layout."""

from dataclasses import replace

import numpy as np

from edmstudio.geometry.alignment import rmsd
from edmstudio.network.graph import Graph
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.network.subgraphs import Subgraph
from edmstudio.network.unmeasured import range_evidence
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import (
    Attempt,
    Event,
    Groups,
    Positions,
    Stage,
    Steps,
    quietly,
    translated,
)
from edmstudio.runtime.workers import Workers
from edmstudio.search.anchoring import with_anchor_edges
from edmstudio.search.auto import AT_ONCE
from edmstudio.search.folds import Trial
from edmstudio.search.heights import guessed_heights, in_plan, raised, share_with_heights
from edmstudio.search.methods import METHODS, for_method, repairs, would_repair
from edmstudio.search.plan import LARGE, SMALL, Starts
from edmstudio.search.sampling import sample_of, with_others_placed
from edmstudio.search.trials import Solution, Trials
from edmstudio.starts.outcomes import SolverError
from edmstudio.starts.placement import place_remaining

_DECISIVE_ODDS = 10.0


def solve(graph: Graph, options: Options, workers: Workers) -> Steps[Solution]:
    """Run the chosen method on a connected graph, and refine its estimate.

    With heights for all points it runs in plan. With heights for many, it runs in plan and in
    space, and the better map stands.
    """
    if graph.control.complete.all() and (graph.is_anchor.all() or graph.size <= graph.dim):
        return Solution(graph.control.values, graph.control.values)
    if options.method == "auto" and options.adjusts and (sample := sample_of(graph)):
        return (yield from _from_sample(graph, sample, options, workers))
    share = share_with_heights(graph)
    if not share:
        return (yield from _by_method(graph, options, workers))
    trials = Trials(graph, options, workers)
    if options.method == "auto" and (found := (yield from _at_once(graph, trials, workers))):
        return found
    solution, trial = yield from _from_plan(graph, trials, workers)
    if share < 1 and (graph.size <= LARGE or not solution.fits):
        try:
            other = yield from _by_method(graph, options, workers)
        except SolverError:
            return solution
        layout = trials.refiner.measure(other.positions, trial.layout.noise)
        if trials.advantage(trials.assessor(layout, other.estimate), trial) > 0:
            return other
    return solution


def _from_sample(
    graph: Graph, sample: Subgraph, options: Options, workers: Workers
) -> Steps[Solution]:
    steps = solve(sample.graph, options, workers)
    found = yield from translated(steps, lambda event: _in_whole(event, graph, sample))
    yield Stage("Placing the tags", "A sample has settled the stations, which place the rest.")
    positions = with_others_placed(graph, sample, found.positions)
    yield Positions("refinement", positions)
    estimate = positions.copy()
    estimate[sample.nodes] = found.estimate
    others = tuple(with_others_placed(graph, sample, layout) for layout in found.others)
    return replace(found, positions=positions, estimate=estimate, others=others)


def _in_whole(event: Event, graph: Graph, sample: Subgraph) -> Event:
    if isinstance(event, Groups):
        return replace(event, members=sample.nodes[event.members])
    if not isinstance(event, Positions):
        return event
    positions = np.full((graph.size, event.positions.shape[1]), np.nan)
    positions[sample.nodes] = event.positions
    return replace(event, positions=positions)


def _by_method(graph: Graph, options: Options, workers: Workers) -> Steps[Solution]:
    method, linked = METHODS[options.method], with_anchor_edges(graph)
    if options.method == "auto":
        return (yield from method.load()(graph, options, workers))
    start = yield from method.load()(linked, options, workers)
    trials = Trials(graph, options, workers)
    if options.adjusts or repairs(options):
        trial = yield from trials.run(start.positions, repairs(options))
        fits, others = yield from _tested(linked, trials, trial, workers)
        solution = replace((yield from trials.conclude(trial, fits)), others=others)
    else:
        solution = yield from trials.conclude_plainly(start.positions, True)
        if options.refine and options.refinement == "unweighted" and solution.fits:
            trial = yield from quietly(trials.run(solution.positions, False))
            fits, others = yield from _tested(linked, trials, trial, workers)
            solution = replace(solution, fits=fits, others=others)
    converged = solution.converged and start.converged
    return replace(solution, converged=converged, pareto=start.pareto, placed=start.placed)


def _at_once(graph: Graph, trials: Trials, workers: Workers) -> Steps[Solution | None]:
    """The first start in plan, where a map that shows no fold in space needs no confirming.

    A tall site overlaps itself in plan, so a search there would take every map for folded.
    """
    options, heights = trials.options, guessed_heights(graph)
    if (
        graph.size <= SMALL
        or Starts(graph, options, trials.evidence, workers).confirmations_wanted()
    ):
        return None
    plan, options = in_plan(graph, heights), replace(options, radio_range=None)
    starts = Starts(with_anchor_edges(plan), options, range_evidence(plan, None), workers)
    name, start = starts.plan()[0]
    try:
        flat = yield from translated(start(), lambda event: raised(event, heights))
    except SolverError:
        return None
    trial = yield from trials.run(np.c_[flat, heights], name=f"{name} in plan")
    if trial.is_folded:
        return None
    attempt = Attempt(f"{name} in plan", trials.rms_residual(trial.positions), True, AT_ONCE)
    yield attempt
    return replace((yield from trials.conclude(trial, True)), attempts=(attempt,))


def _from_plan(graph: Graph, trials: Trials, workers: Workers) -> Steps[tuple[Solution, Trial]]:
    heights, known, options = guessed_heights(graph), graph.control.known[:, 2:], trials.options
    steps = _by_method(in_plan(graph, heights), replace(options, radio_range=None), workers)
    flat = yield from translated(steps, lambda event: raised(event, heights))
    positions, estimate = np.c_[flat.positions, heights], np.c_[flat.estimate, heights]
    if known.all():
        layout = trials.refiner.measure(positions, flat.noise or NoiseModel(1.0))
        trial = yield from trials.finish(layout, estimate)
    else:
        positions = place_remaining(graph, np.where(known, positions, np.nan), trials.evidence)
        trial = yield from trials.run(positions, would_repair(options))
    # Steep and guessed slopes strain a plan, so the automatic search is judged in space alone.
    fits = not trial.is_folded and (flat.fits or options.method == "auto" or not known.all())
    solution = yield from trials.conclude(trial, fits)
    others = tuple(np.c_[layout, trial.positions[:, 2]] for layout in flat.others)
    converged = solution.converged and (flat.converged or not flat.pareto)
    solution = replace(solution, attempts=flat.attempts, pareto=flat.pareto, placed=flat.placed)
    return replace(solution, converged=converged, others=others), trial


def _tested(
    graph: Graph, trials: Trials, trial: Trial, workers: Workers
) -> Steps[tuple[bool, tuple[Array, ...]]]:
    """Whether a named method's map fits, and its rivals. Another map tests it where intrusions
    would not reveal a fold.

    The other map never replaces it. Against a method that tends to fold, it is the automatic one.
    """
    options, starts = trials.options, Starts(graph, trials.options, trials.evidence, workers)
    is_sure = trials.evidence.is_strong and not starts.confirmations_wanted()
    is_reliable = METHODS[options.method].repairs and repairs(options)
    if trial.is_folded or (is_sure and is_reliable):
        return not trial.is_folded, ()
    yield Stage("Testing the map", "A fit from another start shows whether this one is folded.")
    if is_reliable:
        first, second = (start for _, start in starts.plan()[:2])
        is_alike = graph.size <= SMALL or options.method == "stitch"
        start = yield from quietly(second() if is_alike else first())
    else:
        usual = replace(for_method(options, "auto"), repair=None, refinement="least-squares")
        start = (yield from quietly(solve(graph, usual, workers))).positions
    rival = yield from quietly(trials.run(start, True))
    differs = rmsd(rival.positions, trial.positions) > 0.3 * np.median(trials.evidence.reach)
    outdone = trials.advantage(rival, trial) > _DECISIVE_ODDS + (
        0.0 if differs else 0.02 * graph.size
    )
    return not outdone, trials.rivals(trial, [rival])
