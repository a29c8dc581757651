"""Everything that a user can set for a run."""

from dataclasses import dataclass
from typing import Literal

from edmstudio.network.model import Points


@dataclass(frozen=True)
class Options:
    """Lengths are in the network's unit; a solver gets them in its graph's scale."""

    method: str = "auto"
    dim: int | None = None
    """None: 3 with heights, else the anchors' dimension, else 2."""
    refine: bool = True
    refinement: Literal["least-squares", "steepest-descent"] = "least-squares"
    radio_range: float | None = None
    noise_abs: float | None = None
    noise_rel: float | None = None
    keep_outliers: bool = False
    offset: float | Literal["auto"] = 0.0
    rough: Points | None = None
    anchor_sigma: float | None = None
    """For every coordinate of the anchors, in place of their own sigmas. 0 holds them exactly."""
    height_sigma: float | None = None
    """The same for the heights."""
    frame: tuple[str, str, str] | None = None
    """The ids of the origin, of a point on +x, and of one at y > 0."""
    grid_distances: bool = False
    """Whether the distances are already reduced to the grid of the coordinate system."""
    seed: int = 0
    threads: int | None = None
    """None: all cores."""

    clique_size: int = 60
    clique_union: bool = True
    clique_weights: Literal["noise", "paper", "equal"] = "noise"

    misfit_bound: float | None = None
    """σ, a squared length."""
    tolerance: float | None = None
    """β, a squared length."""
    oracle: Literal["low-rank", "frank-wolfe"] = "low-rank"
    step_limit: int | None = None
    """The most oracle steps that a Pareto search may take."""
