"""The test of a layout: how well it fits, and where it shows the signs of a fold."""

from dataclasses import dataclass

import numpy as np

from edmstudio.network.unmeasured import RangeEvidence, intrusions
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.search.refinement import Layout, Refiner, scores, variances

_TAIL = 3.5


@dataclass(frozen=True, eq=False)
class Assessment:
    layout: Layout
    crowding: Array
    """For each node, its intrusions beyond what missing readings explain."""
    overlap: Array
    """Those that surround the node, beyond the most that missing readings bring by chance."""
    stress: Array
    """For each node, how far the χ² of its edges exceeds the usual, in standard deviations."""
    intrusion_cost: float

    @property
    def suspects(self) -> Mask:
        """Nodes that are worth placing again."""
        return (self.crowding > 0.7) | (self.stress > 4.0)

    @property
    def surrounded(self) -> Mask:
        """Nodes that lie among several to which they were never measured."""
        return self.overlap > 2.0

    @property
    def strong_suspects(self) -> Mask:
        """Nodes whose signs seldom arise by chance."""
        return self.surrounded | (self.stress > 6.0)

    @property
    def is_folded(self) -> bool:
        size = len(self.stress)
        return bool(
            amounts_to_fold(self.strong_suspects)
            or np.sum((self.overlap > 0.7) | (self.stress > 4.0)) >= max(8, 0.03 * size)
        )


def amounts_to_fold(nodes: Mask) -> bool:
    """Whether so many nodes with strong signs mean a fold, not just a few misplaced points."""
    return bool(nodes.sum() >= max(5, 0.01 * len(nodes)))


class Assessor:
    """Assesses and compares the layouts of one graph."""

    def __init__(self, refiner: Refiner, evidence: RangeEvidence) -> None:
        self.refiner, self.evidence, self.graph = refiner, evidence, refiner.graph

    def __call__(self, layout: Layout) -> Assessment:
        graph, evidence = self.graph, self.evidence
        depths = intrusions(graph, layout.positions, evidence, self.refiner.workers)
        usual = float(np.median(depths[:, 0])) if evidence.missing > 0.03 else 0.0
        crowding = (depths[:, 0] - usual) / (1.0 + 12 * evidence.missing)
        overlap = depths[:, 1] - evidence.chance_intrusions
        squares = np.minimum(scores(graph, layout) ** 2, _TAIL**2)
        mean, spread = squares.mean(), squares.std() + 1e-9
        sums = np.bincount(graph.first, squares, graph.size)
        sums += np.bincount(graph.second, squares, graph.size)
        stress = (sums - mean * graph.degrees) / (max(spread, 1.0) * np.sqrt(graph.degrees + 1))
        # Among more nodes, the largest stress that chance brings is larger.
        stress -= 0.9 * max(np.log10(graph.size / 500), 0.0)
        cost = 0.5 * evidence.penalty * float(depths.sum(axis=0).mean())
        return Assessment(layout, crowding, overlap, stress, cost)

    def advantage(self, challenger: Assessment, holder: Assessment) -> float:
        """The log-odds in favour of `challenger`, with the size of the noise left open."""
        refiner = self.refiner
        both = [
            refiner.measure(each.layout.positions, holder.layout.shape)
            for each in (challenger, holder)
        ]
        scale = min(layout.scale for layout in both)
        misfits = [self._misfit(layout, scale) for layout in both]
        gain = 0.5 * refiner.freedom * np.log(misfits[1] / misfits[0])
        return float(gain) + holder.intrusion_cost - challenger.intrusion_cost

    def _misfit(self, layout: Layout, scale: float) -> float:
        graph = self.graph
        fitted = graph.fitted_lengths(layout.positions)
        # Halfway between length and reading, the variance favours neither a small map nor a large.
        spreads = variances(graph, layout.shape, 0.5 * (fitted + graph.lengths))
        squares = (graph.lengths - fitted) ** 2 / (spreads * scale**2)
        if self.refiner.is_robust:
            gross = squares > _TAIL**2
            squares[gross] = _TAIL**2 * (1 + 0.5 * np.log(squares[gross] / _TAIL**2))
        return max(float(squares.sum()), 0.3 * self.refiner.freedom)
