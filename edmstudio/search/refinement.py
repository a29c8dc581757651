"""Refinement: least squares on plain distances, in stages from rough weights to the noise's own.

Weights follow fitted lengths, never readings, which would favour those that came out short and
shrink the map. Unless outliers are kept, readings that are grossly off lose their weight, so that
they cannot bend the layout before the checks see it.
"""

from dataclasses import dataclass

import numpy as np

from edmstudio.adjust.large_fit import Fitter
from edmstudio.network.graph import Graph
from edmstudio.network.noise import SHORTEST_KNEE, NoiseModel, estimate_noise
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

GROSS = 5.0
"""A residual of this many standard deviations is no longer noise."""

_SAMPLE = 20_000
_LEAST_WEIGHT = 0.01
"""The pull that the grossest residual keeps, in standard deviations."""
_LEAST_SCALE = 1e-10
_FEW_SPARE_READINGS = 1000


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions, with the noise under which they were fitted."""

    positions: Array
    shape: NoiseModel
    """The noise up to a factor. Stated sigmas, where the graph has them, take its place."""
    scale: float
    """That factor, from the residuals."""
    converged: bool = True


def variances(graph: Graph, shape: NoiseModel, lengths: Array) -> Array:
    """Each edge's variance up to the common factor."""
    return shape.variances(lengths) + 1e-200 if graph.sigmas is None else graph.sigmas**2


def scores(graph: Graph, layout: Layout) -> Array:
    """Each edge's reading less its length, in standard deviations."""
    fitted = graph.fitted_lengths(layout.positions)
    return (graph.lengths - fitted) / (
        layout.scale * np.sqrt(variances(graph, layout.shape, fitted))
    )


class Refiner:
    """Refines layouts of one graph, whose anchors are already in place."""

    def __init__(self, graph: Graph, keep_outliers: bool, workers: Workers) -> None:
        self.graph, self.workers = graph, workers
        self._fitter = Fitter(graph, workers)
        unknowns = graph.dim * (graph.size - len(graph.anchor_nodes))
        unknowns -= 0 if len(graph.anchor_nodes) else 3 * (graph.dim - 1)
        self.freedom = max(len(graph.lengths) - unknowns, 1)
        self.is_robust = not keep_outliers and self.freedom >= max(20, 0.4 * unknowns)
        stride = 1 + len(graph.lengths) // _SAMPLE
        self._sample = graph.with_edges(np.arange(0, len(graph.lengths), stride))
        self._median = float(np.median(self._sample.lengths))
        self._rough = 0.3 + graph.size / 1000

    def from_start(self, positions: Array) -> Steps[Layout]:
        """A rough fit, good enough to tell whether the start was right."""
        # With few readings, weights that favour short ones would fit those closely, and so confirm
        # themselves. Equal weights come first there, and stay unless their residuals object.
        is_few = self.freedom < _FEW_SPARE_READINGS
        shape = NoiseModel(1.0, 0.0) if is_few else NoiseModel(0.5 * self._median, 1.0)
        layout = self.measure(positions, shape)
        layout = yield from self._fit(layout, 3.0, 10 * self._rough, 60)
        for turn in range(4):
            before = layout.scale
            layout = self.measure(layout.positions, self._shape(layout, leap=turn == 0))
            layout = yield from self._fit(layout, 4.0, self._rough, 150)
            if layout.scale > 0.75 * before or not self._has_gross_residuals(layout):
                break
        return layout

    def again(self, layout: Layout, positions: Array) -> Steps[Layout]:
        """A rough fit of `positions`, a changed copy of `layout`."""
        return self._fit(self.measure(positions, layout.shape), 4.0, self._rough, 150)

    def finish(self, layout: Layout) -> Steps[Layout]:
        """The fit to full precision, under the noise that its own residuals show."""
        for turn in range(3):
            shape = self._shape(layout, leap=False)
            if turn and np.isclose(self._falloff(shape), self._falloff(layout.shape), rtol=0.3):
                break
            layout = yield from self._fit(self.measure(layout.positions, shape), GROSS, None, 2000)
        return layout

    def measure(self, positions: Array, shape: NoiseModel) -> Layout:
        """`positions` with the scale of their residuals under `shape`, or the stated noise."""
        shape = self.graph.noise or shape
        sizes = np.abs(scores(self._sample, Layout(positions, shape, 1.0)))
        mean = float(sizes.mean())
        if self.is_robust:
            mean = float(np.median(sizes)) + 0.01 * mean
            for _ in range(4):
                mean = float(sizes[sizes <= 4.5 * mean].mean())
        scale = 1.2533 * mean * np.sqrt(len(self.graph.lengths) / self.freedom)
        typical = float(np.sqrt(np.mean(variances(self._sample, shape, np.array([self._median])))))
        return Layout(positions, shape, max(scale, _LEAST_SCALE / typical))

    def _has_gross_residuals(self, layout: Layout) -> bool:
        return self.is_robust and bool(np.mean(np.abs(scores(self._sample, layout)) > 4) > 0.005)

    def _shape(self, layout: Layout, leap: bool) -> NoiseModel:
        """The shape of the noise that the residuals show.

        Under rough weights a short edge's residual is mostly its ends' error, which looks like
        absolute noise and fades only slowly from stage to stage. `leap` skips those stages.
        """
        graph = self._sample
        if graph.noise is not None or graph.sigmas is not None:
            return layout.shape
        fitted = graph.fitted_lengths(layout.positions)
        residuals = graph.lengths - fitted
        limit = (GROSS if self.is_robust else np.inf) * layout.scale
        usable = np.abs(residuals) <= limit * np.sqrt(layout.shape.variances(fitted))
        noise = estimate_noise(residuals[usable], fitted[usable])
        if noise.relative == 0:
            return NoiseModel(1.0, 0.0)
        knee = noise.absolute / noise.relative
        if leap and knee < 0.6 * self._median:
            knee = SHORTEST_KNEE * self._median
        return NoiseModel(knee, 1.0)

    def _falloff(self, shape: NoiseModel) -> float:
        if self.graph.sigmas is not None:
            return 0.0
        knee = shape.absolute or SHORTEST_KNEE * self._median * shape.relative
        return (shape.relative / knee) ** 2

    def _fit(
        self, layout: Layout, limit: float, tolerance: float | None, most_steps: int
    ) -> Steps[Layout]:
        graph = self.graph
        weights = np.ones(len(graph.lengths)) if graph.sigmas is None else graph.sigmas**-2.0
        if self.is_robust:
            sizes = np.abs(scores(graph, layout))
            gross = np.flatnonzero(sizes > limit)
            weights[gross] *= np.maximum((limit / sizes[gross]) ** 4, _LEAST_WEIGHT / sizes[gross])
        falloff = self._falloff(layout.shape)
        fit = yield from self._fitter.run(layout.positions, weights, falloff, tolerance, most_steps)
        measured = self.measure(fit.positions, layout.shape)
        return Layout(fit.positions, measured.shape, measured.scale, fit.converged)
