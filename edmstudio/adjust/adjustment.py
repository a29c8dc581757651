"""An adjustment: a layout with the observations and weights that it answers to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edmstudio.adjust.covariance.direct import DirectNormals
from edmstudio.adjust.covariance.local import inverted, local_cofactors, node_blocks
from edmstudio.adjust.datum import spare_observations
from edmstudio.adjust.envelope import Envelope, envelope_of
from edmstudio.adjust.observations import Distances, Rows, distance_rows
from edmstudio.adjust.unknowns import OFFSET, SCALE, Priors, Unknowns, joined, parted, unknowns_of
from edmstudio.network.graph import Graph
from edmstudio.network.noise import NoiseModel
from edmstudio.network.subgraphs import Subgraph
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import finish
from edmstudio.runtime.groups import median

TESTABLE = 0.05
"""With a redundancy number below this, a reading is as good as unchecked."""
CHEAP_WORK, CHEAP_WORK_AN_EDGE = 5e6, 400.0
"""Up to here a factoring takes no longer than the iterations that would replace it."""

_FINEST = 1e-7
"""Residuals below this share of the median length say nothing, as on exact data."""
_COARSEST_ROUNDING = 1e-3
_FINEST_BESIDE_CONTROL = 1e-3
"""Readings count as no better than this share of the control's sigma, or N would be singular."""
_LEAST_KNEE = 0.01
"""In median lengths. Under purely relative noise, a length of 0 would have an infinite weight."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Its statistics are worked out on first use. Any change makes a new one."""

    graph: Graph
    """With the lengths and the control that are used."""
    positions: Array
    kept: Mask
    noise: NoiseModel
    """As stated, or as estimated. The graph's sigmas, if it has any, take its place."""
    spread: float = 1.0
    """The readings' size in units of that noise, where it is known to be wrong in scale."""
    discounts: Array | float = 1.0
    """Factors up to 1, from a robust loss, on the weights of readings that are kept."""
    trusted: Mask | bool = False
    """The readings that are never rejected."""
    priors: Priors = Priors()  # noqa: RUF009
    terms: Array | None = None
    """The delays, the offset and the scale. None: all are 0."""
    converged: bool = True
    blunder_odds: tuple[float, float] | None = None
    """Of a reading of a tag being too long, and too short, where many tags have shown them."""

    @classmethod
    def at(cls, graph: Graph, positions: Array, noise: NoiseModel | None = None) -> "Adjustment":
        """A layout with all its readings, under the stated noise if none is given."""
        noise = noise or graph.noise or NoiseModel(1.0)
        return cls(graph, np.ascontiguousarray(positions), np.ones(len(graph.first), bool), noise)

    def with_all_edges(self) -> "Adjustment":
        return replace(self, kept=np.ones_like(self.kept), discounts=1.0)

    def with_lengths(self, lengths: Array) -> "Adjustment":
        return replace(self, graph=self.graph.with_values(lengths=np.maximum(lengths, 1e-9)))

    def with_terms_held(self) -> "Adjustment":
        """The adjustment of the corrected readings, as if the calibration were known."""
        if not self.has_terms:
            return self
        return replace(self.with_lengths(self.corrected), priors=Priors(), terms=None)

    def on(self, subgraph: Subgraph) -> "Adjustment":
        """The part of an adjustment without calibration terms that lies on a subgraph."""
        graph, nodes, edges = subgraph
        discounts = np.broadcast_to(self.discounts, self.kept.shape)[edges]
        positions, kept = self.positions[nodes], self.kept[edges]
        return Adjustment(graph, positions, kept, self.noise, self.spread, discounts)

    @property
    def is_stated(self) -> bool:
        return self.graph.sigmas is not None or self.graph.noise is not None

    @property
    def offset(self) -> float:
        return 0.0 if self.terms is None else float(self.terms[OFFSET])

    @property
    def has_terms(self) -> bool:
        return self.terms is not None or any(self.priors)

    # The observations.

    @cached_property
    def fitted(self) -> Array:
        return self.graph.fitted_lengths(self.positions)

    @cached_property
    def corrected(self) -> Array:
        """The readings without what the calibration terms add to them."""
        graph, terms = self.graph, self.terms
        if terms is None:
            return graph.lengths
        delays = terms[graph.delay_nodes]
        lengths = graph.lengths - terms[OFFSET] - delays[graph.first] - delays[graph.second]
        return lengths - terms[SCALE] * self.fitted

    @cached_property
    def residuals(self) -> Array:
        return self.corrected - self.fitted

    def variances_at(self, lengths: Array) -> Array:
        if self.graph.sigmas is not None:
            return self.graph.sigmas**2
        return self._floored_noise.variances(lengths)

    @property
    def _floored_noise(self) -> NoiseModel:
        relative = self.noise.relative
        return NoiseModel(max(self.noise.absolute, _LEAST_KNEE * relative), relative)

    @cached_property
    def variances(self) -> Array:
        return self.variances_at(self.fitted)

    @cached_property
    def typical_variance(self) -> float:
        return median(self.variances[:: 1 + len(self.kept) // 5000]) if len(self.kept) else 1.0

    @cached_property
    def weights(self) -> Array:
        return self.kept * self.discounts / self.variances

    @cached_property
    def distances(self) -> Distances:
        graph, noise = self.graph, self._floored_noise
        falloff = 0.0 if graph.sigmas is not None else (noise.relative / noise.absolute) ** 2
        weights = self.kept * (self.discounts / self.variances_at(np.zeros(1)))
        return Distances(
            graph.first, graph.second, graph.lengths, weights, float(falloff), graph.delay_nodes
        )

    @cached_property
    def unknowns(self) -> Unknowns:
        return unknowns_of(self.graph, self.priors, self.spread**2)

    @cached_property
    def vector(self) -> Array:
        return joined(self.positions, self.terms)

    def rows(self, positions: Array | None = None) -> Rows:
        """The readings' rows of the Jacobian, here or at other positions, with these weights."""
        vector = self.vector if positions is None else joined(positions, self.terms)
        rows = distance_rows(self.distances, vector, self.graph.dim, self.has_terms)
        return rows._replace(weights=self.weights)

    @cached_property
    def envelope(self) -> Envelope:
        graph = self.graph
        key = graph.control, *(prior > 0 for prior in self.priors)
        if key not in graph.memo:
            graph.memo[key] = envelope_of(graph, self.unknowns.free)
        return graph.memo[key]

    @property
    def is_cheap(self) -> bool:
        """Whether the normal matrix can be factored again and again."""
        return self.envelope.work <= CHEAP_WORK + CHEAP_WORK_AN_EDGE * len(self.kept)

    # The statistics.

    @cached_property
    def _cofactors(self) -> tuple[Array, Array]:
        """Of the predicted readings and of the unknowns: exact where that is cheap, else local."""
        graph = self.graph
        if self.is_cheap:
            normals = finish(
                DirectNormals(self.envelope, self.unknowns, graph.dim).run(self.rows())
            )
            return normals.of_rows(), normals.diagonal()
        inverses = inverted(self.node_blocks(), graph.control.held)
        terms = self.term_stiffness() + parted(self.unknowns.weights, graph.dim)[1]
        diagonal = joined(np.einsum("nii->ni", inverses), 1 / (terms + 1e-200))
        return local_cofactors(graph, self.positions, self.weights, inverses), diagonal

    def node_blocks(self, positions: Array | None = None) -> Array:
        """(nodes, dim, dim): the stiffness of each node among fixed neighbours."""
        springs = parted(self.unknowns.weights, self.graph.dim)[0]
        at = self.positions if positions is None else positions
        return node_blocks(self.graph, at, self.weights, springs)

    def term_stiffness(self) -> Array:
        """The readings' part of N's diagonal at the calibration terms; 0 if there are none."""
        if not any(self.priors):
            return np.zeros(self.graph.size + 2)
        weights = self.weights
        return np.r_[self.graph.at_devices(weights), weights.sum(), weights @ self.fitted**2]

    @property
    def cofactors(self) -> Array:
        """Of the predicted readings."""
        return self._cofactors[0]

    @cached_property
    def redundancies(self) -> Array:
        """The redundancy numbers: the share of each reading's error that shows in its residual."""
        return self.redundancies_by(self.cofactors)

    def redundancies_by(self, cofactors: Array) -> Array:
        """The same from other cofactors of the predicted readings."""
        shares = self.weights * cofactors
        return np.subtract(1.0, shares, out=shares).clip(0.0, 1.0, out=shares)

    @cached_property
    def standardized(self) -> Array:
        """Each residual over its own standard deviation, before the variance factor."""
        variances, out = np.maximum(self.redundancies, TESTABLE), ~self.kept
        variances *= self.variances
        variances[out] = self.variances[out] + self.cofactors[out]
        return np.divide(self.residuals, np.sqrt(variances, out=variances), out=variances)

    @cached_property
    def direct_squares(self) -> tuple[float, float]:
        """The χ² of the control, and that of the calibration terms against their priors."""
        if not (any(self.priors) or self.graph.control.weighted.any()):
            return 0.0, 0.0
        squares = self.unknowns.weights * (self.vector - self.unknowns.targets) ** 2
        control, terms = parted(squares, self.graph.dim)
        return float(control.sum()), float(terms.sum())

    @cached_property
    def chi_square(self) -> float:
        """Of the kept readings and the control."""
        return float((self.kept / self.variances) @ self.residuals**2) + self.direct_squares[0]

    @cached_property
    def spare(self) -> int:
        """The observations beyond those that the coordinates need."""
        count, graph = spare_observations(self.graph, self.kept), self.graph
        if not self.is_cheap:
            return count
        direct = self.unknowns.weights * self._cofactors[1]
        total = self.redundancies[self.kept].sum() + np.count_nonzero(direct) - direct.sum()
        if abs(total - count) < 0.25:
            return count
        # The count misses loose joints. The sum sees points in one line, which check nothing.
        shaken = self.positions + np.random.default_rng(0).normal(0, 0.1, self.positions.shape)
        held = graph.with_values(control=graph.control.exact(graph.control.values), sigmas=None)
        generic = replace(Adjustment.at(held, shaken, NoiseModel(1.0)), kept=self.kept)
        return round(float(generic.redundancies[self.kept].sum()))

    @property
    def term_shares(self) -> Array:
        """For each calibration term, how much of it the readings fix rather than its prior."""
        shares = parted(self.unknowns.weights * self._cofactors[1], self.graph.dim)[1]
        return np.where(shares > 0, np.maximum(1 - shares, 0.0), 0.0)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The spare observations, less as much of each calibration term as the readings fix."""
        if not any(self.priors):
            return float(self.spare)
        return max(self.spare - float(self.term_shares.sum()), 0.0)

    @cached_property
    def finest(self) -> float:
        """The size of residual below which there is only rounding."""
        control = self.graph.control
        rounding = max(min(self.graph.resolution / 2, _COARSEST_ROUNDING), _FINEST)
        if not control.weighted.any():
            return rounding
        return max(rounding, _FINEST_BESIDE_CONTROL * np.median(control.sigmas[control.weighted]))

    @property
    def least_factor(self) -> float:
        return self.finest**2 / self.typical_variance

    @property
    def factor(self) -> float:
        """The variance factor, as far as it can be told from rounding; 1 without redundancy."""
        count = self.degrees_of_freedom
        return max(self.chi_square / count if count > 0.5 else 1.0, self.least_factor)

    @property
    def tested_factor(self) -> float:
        """The factor by which a misfit is judged. Within a stated noise nothing is a fault."""
        return max(self.factor, float(self.is_stated))
