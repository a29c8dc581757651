"""What becomes of any start: it is anchored, refined, repaired and assessed."""

from dataclasses import dataclass

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import observed_range, range_evidence
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Attempt, Positions, Progress, Stage, Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.anchoring import (
    bent_onto_anchors,
    into_anchor_frame,
    mirror_choices,
    without_anchor_edges,
)
from edmstudio.search.folds import Assessment, Assessor, amounts_to_fold
from edmstudio.search.refinement import Refiner
from edmstudio.search.repair import repair
from edmstudio.search.steepest_descent import steepest_descent
from edmstudio.starts.outcomes import Solution


@dataclass(frozen=True, eq=False)
class Trial:
    estimate: Array
    """The start, in the anchors' frame."""
    state: Assessment

    @property
    def positions(self) -> Array:
        return self.state.layout.positions


class Trials:
    """Tries starts on one graph."""

    def __init__(self, graph: Graph, options: Options, workers: Workers) -> None:
        self.graph, self.options = without_anchor_edges(graph), options
        self.evidence = range_evidence(graph, options.radio_range)
        self.refiner = Refiner(self.graph, options.keep_outliers, workers)
        self.assessor = Assessor(self.refiner, self.evidence)

    def run(self, start: Array, mend: bool = True) -> Steps[Trial]:
        """Refine a start, with repairs on the way if `mend`.

        It is judged only when fully fitted: a part on a weak hinge can swing far in the last steps.
        """
        best = None
        for mirrored in mirror_choices(self.graph):
            estimate = into_anchor_frame(self.graph, start, mirrored)
            yield Stage("Refining", "The points move until the distances fit as well as they can.")
            yield Positions("estimate", estimate)
            bent = bent_onto_anchors(self.graph, self._unstuck(start), mirrored)
            layout = yield from self.refiner.from_start(bent)
            trial = Trial(estimate, self.assessor(layout))
            if best is None or self.advantage(trial, best) > 0:
                best = trial
            yield Progress()
        assert best is not None
        state = best.state
        if mend:
            state = yield from repair(self.assessor, state, self.options.seed)
        yield Stage("Fine fit", "The fit is taken to full precision, weighted by the noise.")
        return Trial(best.estimate, self.assessor((yield from self.refiner.finish(state.layout))))

    def advantage(self, challenger: Trial, holder: Trial) -> float:
        return self.assessor.advantage(challenger.state, holder.state)

    def rms_residual(self, positions: Array) -> float:
        return float(
            np.sqrt(np.mean((self.graph.fitted_lengths(positions) - self.graph.lengths) ** 2))
        )

    def conclude(
        self, trial: Trial, fits: bool, attempts: tuple[Attempt, ...] = ()
    ) -> Steps[Solution]:
        """End with the winning trial, in the way that the options ask."""
        if not self.options.refine or self.options.refinement == "steepest-descent":
            return (yield from self.conclude_plainly(trial.estimate, fits, attempts))
        layout = trial.state.layout
        yield Positions("refinement", layout.positions)
        noise = None
        if self.graph.noise is None and self.graph.sigmas is None:
            shape = layout.shape
            noise = NoiseModel(shape.absolute * layout.scale, shape.relative * layout.scale)
        radio_range = self.options.radio_range or observed_range(self.graph, layout.positions)
        return Solution(
            layout.positions, trial.estimate, noise, layout.converged, fits, radio_range, attempts,
            suspects=trial.state.strong_suspects,
        )  # fmt: skip

    def conclude_plainly(
        self, estimate: Array, fits: bool, attempts: tuple[Attempt, ...] = ()
    ) -> Steps[Solution]:
        """End with the estimate as it is, or with the paper's steepest descent from it."""
        positions, converged = estimate, True
        yield Positions("estimate", estimate)
        if self.options.refine:
            yield Stage("Steepest descent", "The paper's refinement, on squared distances.")
            fit = yield from steepest_descent(self.graph, estimate)
            positions, converged = fit.positions, fit.converged
        layout = self.refiner.measure(positions, NoiseModel(0.5, 1.0))
        state = self.assessor(layout)
        # Only intrusions tell here: stress is to be expected of a layout that was not fitted.
        fits &= not amounts_to_fold(state.surrounded)
        return Solution(
            positions, estimate, None, converged, fits, self.options.radio_range, attempts,
            suspects=state.surrounded,
        )  # fmt: skip

    def _unstuck(self, start: Array) -> Array:
        """A start with no extent along an axis would never leave that plane: shake it."""
        extents = np.linalg.eigvalsh(np.cov(start[:: 1 + len(start) // 1000].T))
        collapsed = self.graph.fitted_lengths(start).min() < 1e-9
        if not collapsed and (extents[0] > 1e-10 * extents[-1] or self.rms_residual(start) < 1e-9):
            return start
        return start + 1e-2 * np.random.default_rng(0).standard_normal(start.shape)
