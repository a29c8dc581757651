"""Points that swing too far for an ellipse to describe them.

An ellipse comes from the linearized model. A part on a weak joint moves on an arc instead, or snaps
through. So wherever ellipses are long, they are put to the test: the readings are drawn again
around the fitted lengths, the network is fitted to them, and each point should stay inside.
"""

import numpy as np

from edmstudio.adjust.datum import aligned
from edmstudio.adjust.fit import fit
from edmstudio.adjust.noise import SAMPLE
from edmstudio.runtime.arrays import Mask
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.others.flips import FlipJudge

_LONG = 0.1
"""A standard deviation, in median lengths, below which no arc parts from its tangent."""
_HARMLESS_SAG = 2.0
_DRAWS, _COSTLY_DRAWS, _MOST_NODES = 20, 6, 20_000
_EXAGGERATION = 1.5
"""The noise is drawn this much too large, so that a few draws reach the ellipses' rims."""
_STRAY = 25.0
"""A squared Mahalanobis distance, for that noise, which one draw in 100,000 reaches by chance."""


def swinging(judge: FlipJudge, datum: Mask, workers: Workers) -> Steps[Mask]:
    """`datum` are the nodes on which two layouts are compared if no anchor gives the frame."""
    base, graph, everyone = judge.fit, judge.graph, np.arange(judge.graph.size)
    tested = judge.movable & (np.einsum("nii->n", judge.covariances) > _LONG**2)
    # No arc is flatter than one about a pivot at the far side of the map.
    widths = np.sqrt(np.abs(np.linalg.eigvalsh(judge.covariances[tested])))
    narrowest = widths[everyone[: len(widths)], graph.control.held[tested].sum(axis=1)]
    sags = (2 * widths[:, -1]) ** 2 / (2 * narrowest + 1e-200)  # In widths, at a radius of 1.
    strays, doubted = np.zeros(graph.size, bool), tested.copy()
    strays[tested] = sags > np.sqrt(_STRAY) * np.linalg.norm(np.ptp(base.positions, axis=0))
    if not base.is_cheap or len(base.kept) > SAMPLE:
        # Nor is any much tighter than one about a neighbour, so a round ellipse needs no draws.
        doubted[tested] = sags > _HARMLESS_SAG
    if not (doubted & judge.unique & ~judge.shown & ~strays).any() or graph.size > _MOST_NODES:
        return strays
    sigmas = base.kept * np.sqrt(judge.score.factor / np.maximum(base.weights, 1e-300))
    for _ in range(0, _DRAWS if base.is_cheap else _COSTLY_DRAWS, 2):
        errors = _EXAGGERATION * sigmas * judge.random.normal(size=len(sigmas))
        errors = np.clip(errors, -base.fitted / 2, base.fitted / 2)
        for sign in (1.0, -1.0):
            drawn = yield from fit(
                base.with_lengths(base.fitted + sign * errors), workers, 0.05, 40
            )
            layout = aligned(graph.control, drawn.positions, base.positions, datum)(drawn.positions)
            strays |= judge.mahalanobis(everyone, layout) > _STRAY * _EXAGGERATION**2
    return strays & tested
