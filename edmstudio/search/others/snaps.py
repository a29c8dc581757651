"""Layouts that a soft joint snaps through to, as a nearly straight knee bends either way.

No mirroring leads there: a body on an anchor and one narrow neck turns until the neck fits again.
Pulling on a node bends the map by some u. A step t u lengthens each edge by t J u + t² b / 2, with
b from the step across it. The part of b along J u cancels the first term at one t, and the twin
lies there if the rest of the network can take up what is left of b.
"""

from collections.abc import Iterator

import numpy as np

from edmstudio.adjust.covariance.direct import DirectNormals
from edmstudio.adjust.datum import datum_over
from edmstudio.adjust.unknowns import joined, parted
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import finish
from edmstudio.search.others.flips import FlipJudge

_MOST_PULLS = 24
"""Each is at the node that the earlier ones explain least, so the softest joints come first."""


def snapped_layouts(judge: FlipJudge, ceiling: float) -> Iterator[Array]:
    """Those that are expected to raise χ² by less than `ceiling`. The fit must be cheap."""
    fit, graph, dim = judge.fit, judge.graph, judge.graph.dim
    rows, datum = fit.rows(), datum_over(graph.control, fit.positions, judge.unique)
    normals = finish(DirectNormals(fit.envelope, fit.unknowns, dim).run(rows, invert=False))
    unexplained = np.einsum("nii->n", judge.covariances) / judge.score.factor

    def response(loads: Array) -> Array:
        return datum.taken_out(parted(normals.solve(joined(loads)), dim)[0])

    for _ in range(_MOST_PULLS):
        unexplained *= judge.unique & ~judge.shown
        if unexplained[node := unexplained.argmax()] <= 0:
            return
        pull = np.zeros_like(fit.positions)
        pull[node] = np.linalg.eigh(judge.covariances[node])[1][:, -1]
        pull -= datum.constraints @ (pull[node] @ datum.motions[node])
        bend = response(pull)
        give = float(np.vdot(pull, bend)) + 1e-200
        unexplained -= np.sum(bend**2, axis=1) / give
        unexplained[node] = 0.0
        steps = bend[graph.first] - bend[graph.second]
        along = np.sum(steps * rows.slopes[:, :dim], axis=1)
        across = (np.sum(steps**2, axis=1) - along**2) / np.maximum(fit.fitted, 1e-9)
        if abs(curvature := (rows.weights * along) @ across / give) < 1e-100:
            continue
        strains = across * (2 / curvature**2)
        loads, forces = np.zeros_like(pull), (rows.weights * strains)[:, None] * rows.slopes
        np.add.at(loads.ravel(), rows.unknowns.ravel(), forces.ravel())
        moves = response(loads)
        if rows.weights @ strains**2 - np.vdot(loads, moves) < ceiling:
            yield fit.positions - moves
