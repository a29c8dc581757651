"""What the findings need to know beside the fields of a result."""

from dataclasses import dataclass

from edmstudio.network.control import Control
from edmstudio.network.ground import Ground
from edmstudio.runtime.arrays import Indices


@dataclass(frozen=True, eq=False)
class Facts:
    """Nodes and readings are numbered as in the network, and lengths are in its unit."""

    flipping: Indices
    unframed: Indices
    """The nodes of parts with too few anchors."""
    unlevelled: Indices
    """The nodes of parts without anchors whose heights are too few to stop a tilt."""
    on_doubtful_frame: Indices
    control: Control
    ground: Ground | None
    unoriented: bool
    folded: Indices
    by_unmeasured: Indices
    undecided: Indices
    blamed: tuple[tuple[int, float, bool], ...]
    """Nodes with control, how far from it the readings put them, and whether they were let go."""
    offset: tuple[float, float] | None
    stretch: float | None
    offset_unknown: bool
    dimension: int | None
    samples: int
    exceeds_noise: bool
    too_good: bool
