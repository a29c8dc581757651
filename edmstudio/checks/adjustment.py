"""Weighted least squares on a chosen set of edges, with the noise as stated or as estimated."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edmstudio.adjust.large_fit import Fitter
from edmstudio.checks.assessment import Evidence
from edmstudio.checks.precision import length_cofactors
from edmstudio.checks.relaxation import SMALL, relax
from edmstudio.network.graph import Graph
from edmstudio.network.noise import HEDGE_BONUS, HEDGED_KNEE, NoiseModel, estimate_noise
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps, quietly
from edmstudio.runtime.workers import Workers

TESTABLE = 0.05
"""With less redundancy than this, a reading is as good as unchecked."""

_FINEST = 1e-7
"""Residuals below this share of the median length say nothing, as on exact data."""
_COARSEST_ROUNDING = 1e-3
_NOISE_SAMPLE = 20_000
_FEEDBACK = 5_000
"""With more readings than this, the weights no longer sway the estimate of the noise."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A layout together with the readings and the weights that it answers to."""

    graph: Graph
    """With the lengths that were used and the anchors that were held."""
    evidence: Evidence
    positions: Array
    kept: Mask
    noise: NoiseModel | None = None
    """The estimate, if the graph states no noise."""
    discounts: Array | float = 1.0
    """Factors up to 1 on the weights of readings that are distrusted but kept."""
    converged: bool = True
    extra_unknowns: int = 0
    """1 if an offset was estimated."""

    @property
    def is_stated(self) -> bool:
        return self.graph.sigmas is not None or self.graph.noise is not None

    @property
    def is_small(self) -> bool:
        return self.graph.size - len(self.graph.anchor_nodes) <= SMALL

    @cached_property
    def fitted(self) -> Array:
        return self.graph.fitted_lengths(self.positions)

    @cached_property
    def residuals(self) -> Array:
        return self.graph.lengths - self.fitted

    @cached_property
    def variances(self) -> Array:
        if self.graph.sigmas is not None:
            return self.graph.sigmas**2
        noise = self.graph.noise or self.noise or NoiseModel(1.0)
        # Two points that land on one spot must not make their reading infinitely good.
        lengths = np.maximum(self.fitted, np.minimum(0.25 * self.graph.lengths, 0.05))
        return noise.variances(lengths)

    @cached_property
    def weights(self) -> Array:
        return self.kept * self.discounts / self.variances

    @cached_property
    def cofactors(self) -> Array:
        """Of the fitted lengths."""
        return length_cofactors(self.graph, self.positions, self.weights)

    @cached_property
    def redundancies(self) -> Array:
        return np.clip(1 - self.weights * self.cofactors, 0.0, 1.0)

    @cached_property
    def deviates(self) -> Array:
        """Each residual over its own standard deviation, before the variance factor."""
        inside = np.maximum(self.redundancies, TESTABLE) * self.variances
        return self.residuals / np.sqrt(
            np.where(self.kept, inside, self.variances + self.cofactors)
        )

    @cached_property
    def chi_square(self) -> float:
        return float((self.kept / self.variances) @ self.residuals**2)

    @cached_property
    def freedom(self) -> float:
        """The number of spare readings: exact for a small graph, else by counting unknowns."""
        graph, dim = self.graph, self.graph.dim
        degrees = sum(np.bincount(end[self.kept], minlength=graph.size) for end in self.ends)
        unknowns = np.minimum(degrees, dim)[~graph.is_anchor].sum()
        pinned = min(len(graph.anchor_nodes), dim)
        spare = int(self.kept.sum()) - int(unknowns) + (dim - pinned) * (dim - pinned + 1) // 2
        if self.is_small and abs(self.redundancies[self.kept].sum() - spare) > 0.25:
            # Points in one line add a redundancy that vanishes a step away, and checks nothing.
            shaken = self.positions + np.random.default_rng(0).normal(0, 0.1, self.positions.shape)
            leverages = self.kept * length_cofactors(graph, shaken, self.kept.astype(float))
            spare = round(float(self.kept.sum() - leverages.sum()))
        return float(max(spare - self.extra_unknowns, 0))

    @property
    def ends(self) -> tuple[Indices, Indices]:
        return self.graph.first, self.graph.second

    @cached_property
    def least_factor(self) -> float:
        """The variance factor that rounding alone would give."""
        rounding = min(self.evidence.resolution / 2, _COARSEST_ROUNDING)
        return float(max(rounding, _FINEST)) ** 2 * float(
            np.median(1 / self.variances[:: self._stride])
        )

    @property
    def factor(self) -> float:
        """The variance factor, as far as it can be told from rounding; 1 without redundancy."""
        return max(self.chi_square / self.freedom if self.freedom else 1.0, self.least_factor)

    @property
    def _stride(self) -> int:
        return 1 + len(self.kept) // _NOISE_SAMPLE

    @property
    def tested_factor(self) -> float:
        """The factor by which a misfit is judged. Within a stated noise nothing is a fault."""
        return max(self.factor, float(self.is_stated))

    def with_all_edges(self) -> "Adjustment":
        return replace(self, kept=np.ones_like(self.kept), discounts=1.0)

    def with_lengths(self, lengths: Array) -> "Adjustment":
        return replace(self, graph=with_fields(self.graph, lengths=np.maximum(lengths, 1e-9)))

    def with_noise_estimated(self, among: Mask) -> "Adjustment":
        """With the noise model that the residuals of some edges show, unless one is stated."""
        if self.is_stated:
            return self
        rows = np.arange(0, len(among), self._stride)
        rows = rows[among[rows] & (self.redundancies[rows] > TESTABLE)]
        spreads = self.deviates[rows] * np.sqrt(self.variances[rows])
        noise = estimate_noise(spreads, self.fitted[rows])
        if noise.absolute + noise.relative < 10 * _FINEST:
            noise = NoiseModel(_FINEST if len(rows) else 0.01)
        elif noise.relative and len(rows) < _FEEDBACK:
            noise = self._confirmed(noise, rows)
        return replace(self, noise=noise)

    def _confirmed(self, noise: NoiseModel, rows: Indices) -> NoiseModel:
        """Noise that grows with length confirms itself: short readings get the weight to be fitted
        closely. So it must also predict each reading from the others better than a constant does.
        If neither does clearly better, noise that grows half-heartedly loses least either way.
        """
        shares, variances = self.redundancies[rows], self.variances[rows]
        misses = self.residuals[rows] / shares
        doubts = variances * (1 - shares) / shares * np.mean(self.deviates[rows] ** 2)
        own = noise.variances(self.fitted[rows])
        scales = 1.3 ** np.arange(-8, 6)[:, None] * np.mean(own)
        knee = float(np.median(self.fitted[rows])) * HEDGED_KNEE
        half = self.fitted[rows] ** 2 + knee**2
        constant, hedged, growing = (
            np.sum(misses**2 / (total := doubts + scales * shape) + np.log(total), axis=1)
            for shape in (1.0, half / np.mean(half), own / np.mean(own))
        )
        if growing.min() < constant.min() - 5:
            return noise
        if hedged.min() < constant.min() + HEDGE_BONUS:
            relative = float(np.sqrt(scales[np.argmin(hedged), 0] / np.mean(half)))
            return NoiseModel(relative * knee, relative)
        return NoiseModel(float(np.sqrt(scales[np.argmin(constant), 0])))


def with_fields(graph: Graph, **fields: object) -> Graph:
    """A graph with the same edges, which keeps the adjacency that was built for them."""
    changed = replace(graph, **fields)  # type: ignore[arg-type]
    changed.__dict__["adjacency"] = graph.adjacency
    return changed


def refit(adjustment: Adjustment, workers: Workers) -> Steps[Adjustment]:
    """Move the points to the nearest minimum. Weights that follow the lengths do so here too."""
    graph = adjustment.graph
    noise = None if graph.sigmas is not None else graph.noise or adjustment.noise
    follows = noise is not None and noise.relative > 0
    if adjustment.is_small:
        for _ in range(3 if follows else 1):
            positions, _ = relax(graph, adjustment.positions, adjustment.weights, graph.is_anchor)
            adjustment = replace(adjustment, positions=positions)
        yield Progress()
        return replace(adjustment, converged=True)
    weights, falloff = adjustment.weights, 0.0
    if noise is not None and follows:
        falloff = (noise.relative / max(noise.absolute, 0.01 * noise.relative)) ** 2
        weights = weights * (1 + falloff * adjustment.fitted**2)
    fit = yield from quietly(Fitter(graph, workers).run(adjustment.positions, weights, falloff))
    return replace(adjustment, positions=fit.positions, converged=fit.converged)
