"""What a start returns."""

from dataclasses import dataclass

from edmstudio.runtime.arrays import Array, Mask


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
    placed: Mask | bool = True
    """The nodes that the method placed itself. The others were placed from their neighbours."""
