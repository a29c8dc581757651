"""What the checks find about one connected part."""

from dataclasses import dataclass, field

import numpy as np

from edmstudio.checks.findings import Alternative, Suggestion
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Diagnosis:
    """Faults of the data or of the set-up that the residuals point to."""

    offset: tuple[float, float] | None = None
    """A common offset that was not applied, and its standard deviation."""
    dimension: int | None = None
    """The dimension that the data call for, if it is not the one asked for."""
    control: tuple[tuple[int, float], ...] = ()
    """Nodes whose control the readings contradict, each with how far away they put it."""
    released: bool = False
    """Whether the adjustment let go of that control."""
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
    shifts: Array
    """For each edge, what was added to its length to take one side of a dispute."""
    residuals: Array
    sigmas: Array
    """The size of each edge's noise as the residuals show it."""
    rejected: Mask
    unchecked: Mask
    undecided: Mask
    """Edges whose readings disagree, where the others do not tell which side is right."""
    chi_square: float = 0.0
    degrees_of_freedom: float = 0.0
    noise: NoiseModel | None = None
    offset: float | None = None
    """The estimated offset, if one was asked for and the data show its size."""
    flips: tuple[Alternative, ...] = ()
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
