"""An explanation of the misfit by a fault of the control."""

from dataclasses import dataclass

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.runtime.arrays import Array, Indices

WRONG_CONTROL = 9.0
"""−2 log of the prior odds that some control is wrong."""


@dataclass(frozen=True, eq=False)
class Blame:
    fit: Adjustment
    """With the blamed control let go, or put right."""
    deviance: float
    nodes: Indices
    distances: Array
    """From where the readings put each of them."""
    identified: bool = True
    """False if the anchors disagree with the readings, and no few of them explain it."""
    stretch: float | None = None
    """How many times too far apart the anchors are, if their shape is right."""
    exchanges: tuple[Indices, ...] = ()
    """If two anchors are exchanged: those two, and any other two that would explain as much."""
