"""Ground distances on a map grid.

A part is solved on the ground: its control is shrunk in plan by the site's combined scale factor.
What is left of the reduction changes from reading to reading, with its place, direction and height,
and is taken off once the points are roughly known.
"""

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.fit import fit
from edmstudio.checks.evidence import deviance
from edmstudio.checks.outliers import adjust
from edmstudio.network.ground import Ground
from edmstudio.pipeline.parts import Part
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

_CLEARLY = 14.0
"""A fall in deviance: odds of 1,000 to 1."""


def reduced(start: Adjustment, part: Part, ground: Ground, workers: Workers) -> Steps[Adjustment]:
    """The adjustment with each reading reduced from the ground to the part's own plane."""
    graph, current = start.graph, start
    for _ in range(2):
        on_ground = ground.lengths(part.to_network(current.positions), graph.first, graph.second)
        rest = np.nan_to_num(on_ground / part.scale - current.fitted)
        start = start.with_lengths(graph.lengths - rest)
        if np.max(rest**2 / current.variances) < 1:
            break
        current = yield from fit(start, workers)
    return start


def fits_only_unreduced(
    on_ground: Adjustment, on_grid: Adjustment, robust: bool, workers: Workers
) -> Steps[bool]:
    """Whether the readings are clearly grid distances already."""
    odds = deviance((yield from adjust(on_ground, robust, workers))[0])
    return odds - deviance((yield from adjust(on_grid, robust, workers))[0]) > _CLEARLY
