"""A whole part on the other side of its control, or turned to another place on it."""

import numpy as np

from edmstudio.adjust.datum import aligned
from edmstudio.adjust.fit import fit
from edmstudio.adjust.noise import SAMPLE
from edmstudio.adjust.placing import mirror_of, placings
from edmstudio.geometry.alignment import reflection
from edmstudio.network.graph import Graph
from edmstudio.network.subgraphs import components
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.others.flips import Flip, FlipJudge
from edmstudio.search.score import ABOUT_AS_WELL

_RELIEF = 300.0
"""A fit is not expected to lower a rise in χ² by more than this factor."""
_MOST_PLACINGS = 8


def on_preferred_side(graph: Graph, positions: Array) -> Array:
    """Each group that meets the others only at anchors, on the preferred side if that is open."""
    if (mirror := mirror_of(graph.control)) is None:
        return positions
    anchors = graph.control.complete
    groups = components(graph, ~(anchors[graph.first] | anchors[graph.second]))
    astray = (np.bincount(groups, (positions - mirror[0]) @ mirror[1]) < 0)[groups] & ~anchors
    return np.where(astray[:, None], reflection(*mirror)(positions), positions)


def other_placings(judge: FlipJudge, workers: Workers, is_quick: bool) -> Steps[Flip | None]:
    """The mirror image of the whole, if it fits. Any further placing is recorded as a flip."""
    base, control, positions, mirror = judge.fit, judge.graph.control, judge.positions, None
    nodes, everyone = np.flatnonzero(~control.complete), np.arange(len(positions))
    if not (len(control.nodes) and len(nodes)):
        return None
    for motion, _ in placings(control, positions)[:_MOST_PLACINGS]:
        image = motion(positions)
        turn = aligned(control, image, positions, judge.movable | control.complete)
        image = control.imposed(turn(image), only_held=True)
        if not judge.leaves_deviations(everyone, image).any():
            continue
        is_costly = is_quick or not base.is_cheap or len(base.kept) > SAMPLE
        if is_costly and judge.score.rise(image) > _RELIEF * ABOUT_AS_WELL:
            continue
        begun = (image - positions) * judge.movable[:, None]  # A loose point goes anywhere.
        image = (yield from fit(base, workers, begin=image)).positions
        far, rise = everyone[judge.leaves_deviations(everyone, image)], judge.score.rise(image)
        if rise >= ABOUT_AS_WELL or not len(far):
            continue
        is_whole = np.vdot(image - positions, begun) > 0.5 * np.vdot(begun, begun)
        # Where the anchors would move as far as the points, only a flip has come of it.
        slip = np.abs(motion(positions) - positions)[control.complete].max(initial=0.0)
        if (
            mirror is None
            and is_whole
            and slip < 0.5 * np.abs(begun).max()
            and (np.linalg.det(motion.rotation) < 0 or not control.in_plan)
        ):
            mirror = judge.weighed(Flip(nodes, image[nodes], rise, far))
            judge.mirror = motion if mirror else None
        else:
            judge.record(everyone, image, rise)
    return mirror
