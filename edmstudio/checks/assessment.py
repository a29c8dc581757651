"""What the checks need to know about one connected part, and what they find."""

from dataclasses import dataclass, field

import numpy as np

from edmstudio.checks.findings import Alternative, Suggestion
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known beside the graph, in its numbering and scale."""

    trusted: Mask
    """Edges that are never rejected."""
    gaps: Array
    """Where the two sides of an edge's readings disagree, they read length ± gap."""
    resolution: float = 0.0
    """The step to which the readings are rounded."""
    rough: Array | None = None
    """Rough positions, NaN for most nodes. They settle mirrors."""
    earlier: Array | None = None
    """An earlier layout. It picks among positions that fit alike, and settles nothing."""


@dataclass(frozen=True)
class Diagnosis:
    """Faults of the data or of the set-up that the residuals point to."""

    offset: tuple[float, float] | None = None
    """A common offset that was not applied, and its standard deviation."""
    dimension: int | None = None
    """The dimension that the data call for, if it is not the one asked for."""
    anchors: tuple[tuple[int, float], ...] = ()
    """Anchors that the readings contradict, each with how far away they put it."""
    released: bool = False
    """Whether the adjustment let go of those anchors."""
    stretch: float | None = None
    """How many times too far apart the anchors are, if their shape is right."""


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
    lengths: Array
    """Each edge's reading as it was used: less the offset, and one side of a dispute."""
    fitted: Array
    sigmas: Array
    """The size of each edge's noise as the residuals show it."""
    rejected: Mask
    unchecked: Mask
    undecided: Mask
    """Edges whose readings disagree, where the others do not tell which side is right."""
    chi_square: float = 0.0
    freedom: float = 0.0
    noise: NoiseModel | None = None
    offset: float | None = None
    """The estimated offset, if one was asked for and the data show its size."""
    flips: tuple[Alternative, ...] = ()
    mirror: Alternative | None = None
    """The mirror image of the whole part, if its anchors allow that too."""
    suggestions: tuple[Suggestion, ...] = ()
    by_vicinity: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    """Nodes whose other position is ruled out only by the pairs that were not measured."""
    diagnosis: Diagnosis = Diagnosis()
    folded: bool = False
    converged: bool = True
    samples: int = 0
    """How many simulated errors the covariances rest on; 0 if they are exact."""
