"""What solvers return."""

from dataclasses import dataclass

from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Attempt


class SolverError(RuntimeError):
    """A method cannot work on this network. The message tells the user why, and what to try."""


@dataclass(frozen=True)
class ParetoSummary:
    """Where a Pareto search ended. The first four are squared lengths."""

    trace: float
    misfit: float
    misfit_bound: float
    tolerance: float
    newton_steps: int
    oracle_steps: int
    ending: str = "met"
    """Why it ended: "met", "unreachable" (σ too small), "collapsed" or "step-limit"."""


@dataclass(frozen=True, eq=False)
class Start:
    """A method's own estimate: finite positions for every node, in any frame."""

    positions: Array
    converged: bool = True
    pareto: ParetoSummary | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A connected graph's layout: every node has a place, whether or not the data fix it.

    With anchors it is in their frame, and they are exactly where they were given.
    """

    positions: Array
    estimate: Array
    """The winning start, before refinement."""
    noise: NoiseModel | None
    """The estimate behind the last weights; None if the graph states its noise."""
    converged: bool
    fits: bool
    """False when the layout still shows the signs of a fold."""
    radio_range: float | None = None
    """Unmeasured pairs lie farther apart than this, if it was given or the data bear it out."""
    attempts: tuple[Attempt, ...] = ()
    pareto: ParetoSummary | None = None
    suspects: Mask | None = None
    """Nodes that repair left stressed, or close to several that they were never measured to."""
