"""What the checks find about one connected part."""

from dataclasses import dataclass, field, replace

import numpy as np

from edmstudio.checks.findings import Alternative, Suggestion
from edmstudio.network.noise import NoiseModel
from edmstudio.network.units import mixed_up_units
from edmstudio.runtime.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Diagnosis:
    """Faults of the data or of the set-up that the residuals point to."""

    dimension: int | None = None
    """The dimension that the data call for, if it is not the one asked for."""
    control: tuple[tuple[int, float], ...] = ()
    """Nodes whose control the readings contradict, each with how far away they put it."""
    released: bool = False
    """Whether the adjustment let go of that control, or put it right."""
    stretch: float | None = None
    """How many times too far apart the anchors are, if their shape is right."""
    exchanges: tuple[Indices, ...] = ()
    """Two anchors that are exchanged, and any other two that would explain as much."""
    bias: tuple[float, float] | None = None
    """The offset and the scale, less 1, that the readings call for and the options forbid."""
    unreliable: bool = False

    def renumbered(self, nodes: Indices) -> "Diagnosis":
        """The diagnosis of a subgraph, in the numbers of its graph."""
        return replace(
            self,
            control=tuple((int(nodes[node]), distance) for node, distance in self.control),
            exchanges=tuple(nodes[pair] for pair in self.exchanges),
        )

    @property
    def voids_positions(self) -> bool:
        """Whether the map rests on anchors that are mixed up, or on a guess of how."""
        return (self.stretch is not None and mixed_up_units(self.stretch) is not None) or (
            len(self.exchanges) > self.released
        )


@dataclass(frozen=True, eq=False)
class Weighting:
    """What it takes, beside the layout and the control, to set an adjustment's N up again.

    A node's covariance is its factor times its block of N⁻¹, and its doubt on top.
    """

    weights: Array
    """For each edge or reading, beside weights of 1/σ² on the control. Repeats share theirs."""
    priors: Array
    """Of the offset, the scale and the delays, in the same terms; 0 for one that was held."""
    factors: Array
    doubts: Array
    """For each node, the trace of what its covariance has beyond the linear model."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """A part's final layout and how far it can be trusted, in its graph's numbering and scale."""

    positions: Array
    fixed: Mask
    """Nodes that cannot move without a misfit."""
    ambiguous: Mask
    """Fixed nodes with another position that fits, apart from the mirror image of the whole."""
    cofactors: Array
    """Covariances before the variance factor; NaN where unknown."""
    shifts: Array
    """For each edge, what was added to its length to take one side of a dispute."""
    residuals: Array
    sigmas: Array
    """The size of each edge's noise as the residuals show it."""
    rejected: Mask
    redundancies: Array
    """Each residual's variance over its edge's: for a kept edge, the redundancy number."""
    nominal_sigmas: Array
    """Each edge's standard deviation as stated, or else as estimated; NaN if it is unknown."""
    weighting: Weighting
    undecided: Mask
    """Edges whose readings disagree, where the others do not tell which side is right."""
    chi_square: float = 0.0
    degrees_of_freedom: float = 0.0
    noise: NoiseModel | None = None
    terms: Array | None = None
    """The delays, the offset and the scale, if any was estimated."""
    term_cofactors: Array | None = None
    """NaN for a term that was not estimated."""
    flips: tuple[Alternative, ...] = ()
    swinging: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    """The ambiguous nodes that have no flip, but move too far for an ellipse."""
    mirror: Alternative | None = None
    """The mirror image of the whole part, if its control allows that too."""
    suggestions: tuple[Suggestion, ...] = ()
    by_unmeasured: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    """Nodes whose other position is ruled out only by the pairs that were not measured."""
    diagnosis: Diagnosis = Diagnosis()
    placed: bool = True
    """False if the control is too little to stop the part from turning or tilting."""
    folded: bool = False
    converged: bool = True
    samples: int = 0
    """How many simulated errors the covariances rest on; 0 if they are exact."""
    sampled_nodes: int = 0
    """On how many nodes the diagnosis rests; 0 if on all."""

    @property
    def factor(self) -> float:
        """The variance factor of this part alone; 1 without redundancy."""
        return self.chi_square / self.degrees_of_freedom if self.degrees_of_freedom >= 0.5 else 1.0
