"""Refinement: the adjustment of a start, in stages from rough weights to the noise's own.

Unless outliers are kept, readings that are grossly off lose their weight, so that they cannot bend
the layout before the checks see it.
"""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import spare_observations
from edmstudio.adjust.fit import fit
from edmstudio.adjust.losses import redescending_discounts
from edmstudio.adjust.noise import SAMPLE, SHORTEST_KNEE, likeliest_noise, robust_spread
from edmstudio.network.graph import Graph
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.runtime.groups import median
from edmstudio.runtime.workers import Workers

_FIRST, _ROUGH, _GROSS = 3.0, 4.0, 5.0
"""In standard deviations: where a residual begins to lose its weight, stage by stage."""
_FEW_SPARE_READINGS = 1000
_CONSTANT = NoiseModel(1.0, 0.0)


def sizes_of(layout: Adjustment) -> Array:
    """Each residual's size in standard deviations. `layout` is left without cached arrays."""
    copy = replace(layout)
    return np.abs(copy.residuals) / (copy.spread * np.sqrt(copy.variances))


class Refiner:
    """Refines layouts of one graph. Their `noise` is a shape, and their `spread` its size."""

    def __init__(self, graph: Graph, keep_outliers: bool, workers: Workers) -> None:
        self.graph, self.workers, count = graph, workers, len(graph.lengths)
        self.spare = max(spare_observations(graph, np.ones(count, bool)), 1)
        self.is_robust = not keep_outliers and self.spare >= max(20, 0.4 * (count - self.spare))
        self._sample = graph.with_edges(np.arange(0, count, 1 + count // SAMPLE))
        self._median = median(self._sample.lengths)
        self._rough = 0.3 + graph.size / 1000

    def from_start(self, positions: Array) -> Steps[Adjustment]:
        """A rough fit, good enough to tell whether the start was right."""
        # With few readings, weights that favour short ones would fit those closely, and so confirm
        # themselves. Equal weights come first there, and stay unless their residuals object.
        is_few = self.spare < _FEW_SPARE_READINGS
        layout = self.measure(positions, _CONSTANT if is_few else NoiseModel(0.5 * self._median, 1))
        layout = yield from self._fit(layout, _FIRST, 10 * self._rough, 60)
        for turn in range(4):
            before = layout.spread
            layout = yield from self.again(layout.positions, self._shape(layout, leap=turn == 0))
            gross = self.is_robust and np.mean(sizes_of(self._sampled(layout)) > _ROUGH) > 0.005
            if layout.spread > 0.75 * before or not gross:
                break
        return layout

    def again(self, positions: Array, shape: NoiseModel) -> Steps[Adjustment]:
        """A rough fit of a layout whose noise is known."""
        return self._fit(self.measure(positions, shape), _ROUGH, self._rough, 150)

    def finish(self, layout: Adjustment) -> Steps[Adjustment]:
        """The fit to full precision, under the noise that its own residuals show."""
        for turn in range(3):
            shape = self._shape(layout, leap=False)
            if turn and np.isclose(_falloff(shape), _falloff(layout.noise), rtol=0.3):
                break
            layout = yield from self._fit(self.measure(layout.positions, shape), _GROSS, None, 2000)
        return layout

    def measure(self, positions: Array, shape: NoiseModel) -> Adjustment:
        """`positions` with the spread of their residuals under `shape`, or the stated noise."""
        if stated := self.graph.noise:
            knee = SHORTEST_KNEE * self._median
            shape = NoiseModel(max(stated.absolute, knee * stated.relative), stated.relative)
        layout = Adjustment.at(self.graph, positions, shape)
        sample = self._sampled(layout)
        sizes = sizes_of(sample)
        spread = robust_spread(sizes) if self.is_robust else np.sqrt(np.mean(sizes**2))
        spread *= np.sqrt(len(self.graph.lengths) / self.spare)
        return replace(layout, spread=float(max(spread, np.sqrt(sample.least_factor))))

    def _sampled(self, layout: Adjustment) -> Adjustment:
        return replace(layout, graph=self._sample, kept=layout.kept[: len(self._sample.lengths)])

    def _shape(self, layout: Adjustment, leap: bool) -> NoiseModel:
        """The shape of the noise that the residuals show.

        Under rough weights a short edge's residual is mostly its ends' error, which looks like
        absolute noise and fades only slowly from stage to stage. `leap` skips those stages.
        """
        if layout.is_stated:
            return layout.noise
        sample = self._sampled(layout)
        usable = sizes_of(sample) <= (_GROSS if self.is_robust else np.inf)
        noise = likeliest_noise(sample.residuals[usable], sample.fitted[usable])
        if noise.relative == 0:
            return _CONSTANT
        knee = noise.absolute / noise.relative
        return NoiseModel(
            SHORTEST_KNEE * self._median if leap and knee < 0.6 * self._median else knee, 1
        )

    def _fit(
        self, layout: Adjustment, limit: float, tolerance: float | None, most_steps: int
    ) -> Steps[Adjustment]:
        if self.is_robust:
            layout = replace(layout, discounts=redescending_discounts(sizes_of(layout), limit))
        layout = yield from fit(layout, self.workers, tolerance, most_steps, watched=True)
        return replace(self.measure(layout.positions, layout.noise), converged=layout.converged)


def unweighted_fit(graph: Graph, positions: Array, workers: Workers) -> Steps[Adjustment]:
    """What the paper's authors ran: least squares on plain distances, all of one weight."""
    refiner = Refiner(graph.with_values(sigmas=None, noise=None), True, workers)
    for tolerance in (1.0, None):  # The first fit shows the spread, by which a fit ends.
        layout = yield from fit(
            refiner.measure(positions, _CONSTANT), workers, tolerance, 2000, True
        )
        positions = layout.positions
    return layout


def _falloff(shape: NoiseModel) -> float:
    return (shape.relative / shape.absolute) ** 2
