"""The automatic method: start after start, until one gives a map that can be believed.

A dense network with a clear radio range shows every fold as strain or as intrusions, so its first
clean map stands. Any other can hide a fold at a thin spot, and its map stands only once a different
start has failed to improve on it.
"""

from dataclasses import replace

from edmstudio.adjust.preconditioner import Preconditioner
from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.runtime.events import Attempt, Stage, Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.anchoring import with_anchor_edges
from edmstudio.search.folds import Trial
from edmstudio.search.plan import SMALL, Starts
from edmstudio.search.trials import Solution, Trials
from edmstudio.starts.crossover import crossover
from edmstudio.starts.outcomes import SolverError

AT_ONCE = "fits at once, with no sign of a fold"

_CLEAR_ODDS = 2.0
"""Log-odds below this count as a tie, which the earlier map wins."""
_WEAK = 0.2
"""What a rival far behind confirms on a thin network, where most starts end so."""


def search(graph: Graph, options: Options, workers: Workers) -> Steps[Solution]:
    """Try the starts of the plan in turn, and end with the best map."""
    trials = Trials(graph, options, workers)
    starts = Starts(with_anchor_edges(graph), options, trials.evidence, workers)
    Preconditioner.prepare(trials.graph, workers.on(len(graph.lengths)))
    wanted = starts.confirmations_wanted()
    tie = _CLEAR_ODDS if graph.size > SMALL else 0.05
    tried: list[tuple[str, Trial]] = []
    winner, confirmations, all_folded = 0, 0.0, True
    for name, start in starts.plan():
        try:
            positions = yield from start()
        except SolverError:
            continue
        tried.append((name, (yield from trials.run(positions, name=name))))
        all_folded &= tried[-1][1].is_folded
        holder, newest = winner, len(tried) - 1
        if newest > 0:
            odds = trials.advantage(tried[newest][1], tried[holder][1])
            winner, loser = (newest, holder) if odds > tie else (holder, newest)
            blend = yield from _blend(trials, starts, tried[winner][1], tried[loser][1])
            if blend is not None and trials.advantage(blend, tried[winner][1]) > tie:
                tried.append((f"the best patches of all maps up to {name}", blend))
                winner = newest + 1
            gain = trials.advantage(tried[winner][1], tried[holder][1])
            # A rival that ends far behind says less than one that finds the same map.
            near = odds > -(5 * tie if graph.size > SMALL else 0.5)
            afar = _WEAK if starts.is_thin else 0.5
            confirmations = 0.0 if gain > 2.5 * tie else confirmations + (1.0 if near else afar)
        # Strain that every start runs into comes from the data, and no further start will mend it.
        # A blend of folded maps may have lost no more than the signs of its fold.
        is_doubtful = all_folded or tried[winner][1].is_folded
        if confirmations >= (max(wanted, 2.5) if is_doubtful else wanted):
            break
    attempts = _attempts(trials, tried, winner)
    yield from attempts
    best = tried[winner][1]
    solution = yield from trials.conclude(best, not best.is_folded)
    others = trials.rivals(best, [trial for _, trial in tried if trial is not best])
    return replace(solution, attempts=attempts, others=others)


def _blend(trials: Trials, starts: Starts, best: Trial, other: Trial) -> Steps[Trial | None]:
    if starts.patches is None or starts.graph.size <= 20 * starts.graph.dim:
        return None
    layouts = best.positions, other.positions
    positions = yield from crossover(starts.graph, starts.patches, layouts, trials.evidence)
    if positions is None:
        return None
    yield Stage("Blending", "Each patch is taken from the map that fits better there.")
    return (yield from trials.run(positions, name="the best patches of all maps"))


def _attempts(trials: Trials, tried: list[tuple[str, Trial]], winner: int) -> tuple[Attempt, ...]:
    attempts = []
    best = tried[winner][1]
    for number, (name, trial) in enumerate(tried):
        if number != winner:
            is_close = trials.advantage(trial, best) > -_CLEAR_ODDS
            reason = "fits about as well" if is_close else "fits worse"
            reason = "shows a fold" if trial.is_folded and not is_close else reason
        elif best.is_folded:
            reason = "fits best, though it still shows strain or a fold"
        elif len(tried) == 1:
            reason = AT_ONCE
        else:
            reason = "shows no fold, and no other start fits clearly better"
        attempts.append(
            Attempt(name, trials.rms_residual(trial.positions), number == winner, reason)
        )
    return tuple(attempts)
