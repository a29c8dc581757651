"""What the findings need to know beside the fields of a result."""

from dataclasses import dataclass

from edmstudio.network.control import Control
from edmstudio.network.ground import Ground
from edmstudio.runtime.arrays import Indices


@dataclass(frozen=True, eq=False)
class Facts:
    """Nodes and readings are numbered as in the network, and lengths are in its unit."""

    flipping: Indices
    swinging: Indices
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
    exchanges: tuple[tuple[tuple[Indices, ...], bool], ...]
    """For each part: pairs of anchors, of which one is exchanged; whether the first was undone."""
    stretch: float | None
    bias: tuple[float, float] | None
    """An offset and a scale that were not applied."""
    unreliable: bool
    dimension: int | None
    samples: int
    exceeds_noise: bool
    too_good: bool
    blurred: Indices
    """Points that seem to have moved, but were said to stand still."""
    sampled_nodes: int
    trilaterated: Indices
    """Points that the named method left to be placed from their neighbours."""
    resolution: float
    """The step to which the readings are rounded."""
