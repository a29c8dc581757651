"""The best of two layouts: each patch is cut from the one that fits better there, and stitched.

Two starts seldom go wrong in the same place, so this mends folds that no local repair can reach.
"""

from dataclasses import replace

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Progress, Steps, quietly
from edmstudio.starts.patches.layout import judge, local_readings
from edmstudio.starts.patches.making import Patches
from edmstudio.starts.stitching import stitch


def crossover(
    graph: Graph, patches: Patches, layouts: tuple[Array, Array], evidence: RangeEvidence
) -> Steps[Array | None]:
    """A layout from the better pieces of both, or None if the second has none to offer."""
    cover = patches.cover
    positions, strains = np.empty_like(patches.positions), np.empty_like(patches.strains)
    gained = False
    for patch in range(len(cover)):
        rows = slice(cover.starts[patch], cover.starts[patch + 1])
        members = cover.members[rows]
        readings = local_readings(*graph.adjacency, graph.lengths, members)
        setting = evidence.reach[members], evidence.penalty, patches.noise
        own_strains, links = np.empty((2, len(members))), np.empty(len(members), np.int32)
        costs = [
            sum(judge(readings, layout[members], *setting, own, links))
            for layout, own in zip(layouts, own_strains, strict=True)
        ]
        winner = int(costs[1] < costs[0])
        gained |= costs[1] < costs[0] - 2.0
        points = layouts[winner][members]
        positions[rows], strains[rows] = points - points.mean(axis=0), own_strains[winner]
        if patch % 200 == 0:
            yield Progress(patch / len(cover))
    if not gained:
        return None
    chosen = replace(patches, positions=positions, strains=strains)
    return (yield from quietly(stitch(graph, chosen, evidence))).positions
