"""What the findings need to know beside the fields of a result."""

from dataclasses import dataclass

from edmstudio.runtime.arrays import Indices


@dataclass(frozen=True, eq=False)
class Facts:
    """Nodes and readings are numbered as in the network, and lengths are in its unit."""

    flipping: Indices
    unframed: Indices
    """The nodes of parts with too few anchors."""
    unoriented: bool
    folded: Indices
    by_vicinity: Indices
    undecided: Indices
    blamed: tuple[tuple[int, float, bool], ...]
    """Anchors, how far from them the readings put them, and whether they were let go."""
    offset: tuple[float, float] | None
    stretch: float | None
    offset_unknown: bool
    dimension: int | None
    freedom: float
    samples: int
    exceeds_noise: bool
    too_good: bool
