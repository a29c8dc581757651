"""What becomes of any start: it is put on the control, refined, repaired and assessed."""

from dataclasses import dataclass, replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import aligned
from edmstudio.network.graph import Graph
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import range_evidence
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Attempt, Positions, Progress, Stage, Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.anchoring import bent_onto_anchors, onto_control, without_held_edges
from edmstudio.search.folds import Assessor, Trial, amounts_to_fold
from edmstudio.search.methods import METHODS, repairs
from edmstudio.search.refinement import Refiner, unweighted_fit
from edmstudio.search.repair import repair
from edmstudio.search.score import ABOUT_AS_WELL
from edmstudio.search.steepest_descent import steepest_descent
from edmstudio.starts.outcomes import ParetoSummary

_SAME_MAP = 0.05
"""In median lengths: how far two fits of one minimum may differ."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A connected graph's layout on its control. Every node has a place, fixed or not."""

    positions: Array
    estimate: Array
    """The winning start, before refinement."""
    noise: NoiseModel | None = None
    """The estimate behind the last weights; None if the graph states its noise."""
    converged: bool = True
    fits: bool = True
    """False when the layout still shows the signs of a fold."""
    attempts: tuple[Attempt, ...] = ()
    pareto: ParetoSummary | None = None
    others: tuple[Array, ...] = ()
    """Different layouts from other starts, which the checks must rule out."""
    placed: Mask | bool = True
    """The nodes that the named method placed itself."""


class Trials:
    """Tries starts on one graph."""

    def __init__(self, graph: Graph, options: Options, workers: Workers) -> None:
        self.graph, self.options = without_held_edges(graph), options
        self.evidence = range_evidence(graph, options.radio_range)
        self.refiner = Refiner(self.graph, options.keep_outliers, workers)
        self.assessor = Assessor(self.refiner, self.evidence)
        self.advantage = self.assessor.advantage

    def run(self, start: Array, mend: bool | None = None, name: str = "") -> Steps[Trial]:
        """Refine a start, with repairs on the way if `mend`. With no `name`, it is the method's."""
        mend = self.options.repair is not False if mend is None else mend
        best, name = None, name or METHODS[self.options.method].label
        for placed in onto_control(self.graph, start):
            estimate = self.graph.control.imposed(placed, only_held=True)
            caption = "The points move until the distances fit as well as they can."
            yield Stage("Refining", caption, name if best is None else f"{name}, placed otherwise")
            yield Positions("estimate", estimate)
            bent = bent_onto_anchors(self.graph, self._unstuck(placed))
            trial = self.assessor((yield from self.refiner.from_start(bent)), estimate)
            if best is None or self.advantage(trial, best) > 0:
                best = trial
            yield Progress()
        assert best is not None
        if mend:
            best = yield from repair(self.assessor, best, self.options.seed)
        return (yield from self.finish(best.layout, best.estimate))

    def finish(self, layout: Adjustment, estimate: Array) -> Steps[Trial]:
        """A map is judged only when fully fitted: a part on a weak hinge swings to the last."""
        yield Stage("Fine fit", "The fit is taken to full precision, weighted by the noise.")
        return self.assessor((yield from self.refiner.finish(layout)), estimate)

    def rivals(self, best: Trial, others: list[Trial]) -> tuple[Array, ...]:
        """The layouts of those trials that differ from the best, and do not fit far worse."""
        kept = [best.positions]
        for trial in others:
            layout = aligned(
                self.graph.control, trial.positions, best.positions, np.arange(self.graph.size)
            )(trial.positions)
            if (
                min(np.abs(layout - each).max() for each in kept) > _SAME_MAP
                and self.advantage(trial, best) > -ABOUT_AS_WELL
            ):
                kept.append(layout)
        return tuple(kept[1:])

    def rms_residual(self, positions: Array) -> float:
        residuals = self.graph.fitted_lengths(positions) - self.graph.lengths
        return float(np.sqrt(np.mean(residuals**2)))

    def conclude(self, trial: Trial, fits: bool) -> Steps[Solution]:
        """End with the winning trial, in the way that the options ask."""
        if not self.options.adjusts:
            mended = trial.positions if repairs(self.options) else None
            return (yield from self.conclude_plainly(trial.estimate, fits, mended))
        layout = trial.layout
        yield Positions("refinement", layout.positions)
        noise = None if layout.is_stated else layout.noise.times(layout.spread)
        return Solution(layout.positions, trial.estimate, noise, layout.converged, fits)

    def conclude_plainly(
        self, start: Array, fits: bool, mended: Array | None = None
    ) -> Steps[Solution]:
        """End with the estimate as it is, or with a refinement of the paper's.

        That begins at the `mended` layout, if there is one.
        """
        estimate = self.graph.control.imposed(onto_control(self.graph, start)[0], only_held=True)
        solution = Solution(estimate, estimate)
        if mended is None:
            yield Positions("estimate", estimate)
        if self.options.refine:
            label = METHODS[self.options.method].label if mended is None else "After repair"
            positions, converged = yield from self._as_the_paper(
                estimate if mended is None else mended, label
            )
            solution = replace(solution, positions=positions, converged=converged)
        layout = self.refiner.measure(solution.positions, NoiseModel(0.5, 1.0))
        # Only intrusions tell here: strain is to be expected of a layout that was not fitted.
        folded = amounts_to_fold(self.assessor(layout, estimate).surrounded)
        return replace(solution, fits=fits and not folded)

    def _as_the_paper(self, start: Array, label: str) -> Steps[tuple[Array, bool]]:
        if self.options.refinement == "steepest-descent":
            yield Stage("Steepest descent", "The fit as printed, on squared distances.", label)
            return (yield from steepest_descent(self.graph, start))
        yield Stage("Refining", "Least squares on plain distances, all of one weight.", label)
        layout = yield from unweighted_fit(self.graph, self._unstuck(start), self.refiner.workers)
        return layout.positions, layout.converged

    def _unstuck(self, start: Array) -> Array:
        """A start with no extent along an axis would never leave that plane: shake it."""
        extents = np.linalg.eigvalsh(np.cov(start[:: 1 + len(start) // 1000].T))
        collapsed = self.graph.fitted_lengths(start).min() < 1e-9
        if not collapsed and (extents[0] > 1e-10 * extents[-1] or self.rms_residual(start) < 1e-9):
            return start
        return start + 1e-2 * np.random.default_rng(0).standard_normal(start.shape)
