"""The test of a refined start: how well it fits, and where it shows the signs of a fold."""

from dataclasses import dataclass

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.confidence import cautious_factor
from edmstudio.adjust.losses import TAIL
from edmstudio.network.unmeasured import RangeEvidence, intrusions
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.search.refinement import Refiner, sizes_of
from edmstudio.search.score import Score

# A node is a suspect beyond the first of each pair, and a strong one beyond the second.
_INTRUSIONS = 0.7, 2.0
_STRAINS = 4.0, 6.0


@dataclass(frozen=True, eq=False)
class Trial:
    layout: Adjustment
    estimate: Array
    """The start that it came from, on the control."""
    crowding: Array
    """For each node, its intrusions beyond what missing readings explain."""
    overlap: Array
    """Those that surround the node, beyond the most that missing readings bring by chance."""
    strain: Array
    """For each node, how far the χ² of its edges exceeds the usual, in standard deviations."""
    intrusion_cost: float

    @property
    def positions(self) -> Array:
        return self.layout.positions

    @property
    def suspects(self) -> Mask:
        """Nodes that are worth placing again."""
        return (self.crowding > _INTRUSIONS[0]) | (self.strain > _STRAINS[0])

    @property
    def surrounded(self) -> Mask:
        """Nodes that lie among several to which they were never measured."""
        return self.overlap > _INTRUSIONS[1]

    @property
    def strong_suspects(self) -> Mask:
        """Nodes whose signs seldom arise by chance."""
        return self.surrounded | (self.strain > _STRAINS[1])

    @property
    def is_folded(self) -> bool:
        faint = (self.overlap > _INTRUSIONS[0]) | (self.strain > _STRAINS[0])
        return amounts_to_fold(self.strong_suspects) or faint.sum() >= max(8, 0.03 * len(faint))


def amounts_to_fold(nodes: Mask) -> bool:
    """Whether so many nodes with strong signs mean a fold, not just a few misplaced points."""
    return bool(nodes.sum() >= max(5, 0.01 * len(nodes)))


class Assessor:
    """Assesses and compares the layouts of one graph."""

    def __init__(self, refiner: Refiner, evidence: RangeEvidence) -> None:
        self.refiner, self.evidence, self.graph = refiner, evidence, refiner.graph

    def __call__(self, layout: Adjustment, estimate: Array) -> Trial:
        graph, evidence = self.graph, self.evidence
        depths = intrusions(graph, layout.positions, evidence, self.refiner.workers)
        usual = float(np.median(depths[:, 0])) if evidence.missing > 0.03 else 0.0
        crowding = (depths[:, 0] - usual) / (1.0 + 12 * evidence.missing)
        overlap = depths[:, 1] - evidence.chance_intrusions
        squares = np.minimum(sizes_of(layout), TAIL) ** 2
        excess = graph.at_nodes(squares) - squares.mean() * graph.degrees
        strain = excess / (max(squares.std(), 1.0) * np.sqrt(graph.degrees + 1))
        # Among more nodes, the largest strain that chance brings is larger.
        strain -= 0.9 * max(np.log10(graph.size / 500), 0.0)
        return Trial(layout, estimate, crowding, overlap, strain, evidence.cost(depths))

    def advantage(self, challenger: Trial, holder: Trial) -> float:
        """The log-odds in favour of `challenger`, at the noise of whichever fits better."""
        refiner, both = self.refiner, (challenger, holder)
        layouts = [refiner.measure(each.positions, holder.layout.noise) for each in both]
        better = min(layouts, key=lambda layout: layout.spread)
        factor = cautious_factor(better.spread**2 * refiner.spare, refiner.spare)
        score = Score(better, factor, refiner.is_robust)
        ours, theirs = (score.misfit(each.positions) + each.intrusion_cost for each in both)
        return 0.5 * (theirs - ours)
