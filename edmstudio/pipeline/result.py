"""The outcome of a run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edmstudio.checks.assessment import Weighting
from edmstudio.checks.findings import Alternative, Finding, Status, Suggestion
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Attempt
from edmstudio.starts.outcomes import ParetoSummary

if TYPE_CHECKING:
    from edmstudio.pipeline.ruler import Between

CHECK_FIRST = "Check before use"
"""How the verdict on a doubtful result begins."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """A distance d between i and j reads scale × d + offset + delays[i] + delays[j].

    Known terms are included. A standard deviation is NaN for a term that was not estimated.
    """

    offset: float
    offset_sd: float
    scale: float
    scale_sd: float
    delays: Array
    """For each node; 0 where there is none."""
    delay_sds: Array


@dataclass(frozen=True, eq=False)
class Statistics:
    """A value for each reading; NaN where there is none."""

    redundancies: Array
    standardized: Array
    detectable: Array


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Coordinates and how far they can be trusted, in the network's order and unit."""

    network: Network
    options: Options
    layout: Array
    """(nodes, dim): a finite place to draw each node, also one that the data do not fix."""
    status: NDArray[np.str_]
    """One `Status` value a node."""
    covariances: Array
    """(nodes, dim, dim): zero for an anchor, NaN where unknown."""
    ellipse_scale: float
    """Standard deviations times this give the semi-axes of the 95% ellipse."""
    parts: Indices
    """Each node's connected part, from 1, the largest first."""
    residuals: Array
    """For each reading, measured less predicted; NaN where an end is unlocated."""
    rejected: Mask
    """For each reading, whether it was left out as an outlier."""
    unchecked: Mask
    """For each reading, whether it has too little redundancy for a blunder to show."""
    verdict: str
    converged: bool
    rms_residual: float
    variance_factor: float
    """NaN when there is no redundancy."""
    offset: float = 0.0
    noise: NoiseModel | None = None
    """The estimated noise, when none was stated."""
    findings: tuple[Finding, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    attempts: tuple[Attempt, ...] = ()
    estimate: Array | None = None
    """(nodes, dim): the method's own layout, before refinement."""
    pareto: ParetoSummary | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    """Time spent on "load", "solve" and "quality"."""
    freedom: float = np.nan
    """The degrees of freedom; NaN if they are not known."""
    grid_factor: float | None = None
    """The factor by which ground distances were reduced to the grid; None if they were not."""
    calibration: Calibration | None = None
    """None if no term was estimated and no delay is known."""
    statistics: Statistics | None = None
    weighting: Weighting | None = None
    """For the ruler. Like `statistics`, it is None in a result of version 0.1.0."""
    placed_by_method: int | None = None
    """How many points the named method placed itself. None in a result of version 0.1.0."""

    @property
    def redundancies(self) -> Array:
        """For each reading, the share of its error that shows in its residual."""
        return self.statistics.redundancies if self.statistics else self.residuals * np.nan

    @property
    def standardized(self) -> Array:
        """For each reading, its residual over the standard deviation of that residual."""
        return self.statistics.standardized if self.statistics else self.residuals * np.nan

    @property
    def detectable(self) -> Array:
        """For each reading, the least blunder that a test at 0.1% finds four times in five."""
        return self.statistics.detectable if self.statistics else self.residuals * np.nan

    @cached_property
    def between(self) -> "tuple[Between, ...]":
        """The distance of each pair in the option `between`, worked out on first use."""
        from edmstudio.pipeline.ruler import between

        pairs = ([self.network.index[name] for name in pair] for pair in self.options.between)
        return tuple(between(self, *pair) for pair in pairs)

    @property
    def fitted(self) -> Array:
        """For each reading, the distance between its points; NaN where an end is unlocated."""
        lengths, terms = self.network.distances - self.offset - self.residuals, self.calibration
        if terms is None:
            return lengths
        return (lengths - terms.delays[self.network.pairs].sum(axis=1)) / terms.scale

    @property
    def ids(self) -> tuple[str, ...]:
        return self.network.ids

    @property
    def method(self) -> str:
        return self.options.method

    @property
    def dim(self) -> int:
        return int(self.layout.shape[1])

    @property
    def positions(self) -> Array:
        """(nodes, dim): the coordinates; NaN for an unlocated node."""
        return np.where((self.status == Status.UNLOCATED)[:, None], np.nan, self.layout)

    @property
    def deviations(self) -> Array:
        """(nodes, dim): the standard deviations sx, sy[, sz]."""
        return np.sqrt(np.maximum(np.diagonal(self.covariances, axis1=1, axis2=2), 0.0))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The findings that carry a warning code."""
        return tuple(finding for finding in self.findings if finding.code)

    def __repr__(self) -> str:
        return f"<Result of {len(self.ids)} points: {self.verdict}>"
