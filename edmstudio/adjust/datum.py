"""The datum: which rigid motions the control leaves free, and what that makes of the counts.

Distances never notice a shift or a turn of the whole. Whether control does is one test: the rank
of those motions on the known coordinates. With no control all motions are free, with heights those
in plan, and with enough anchors none.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.geometry.alignment import Motion, best_motion
from edmstudio.network.control import Control
from edmstudio.network.graph import Adjacency, Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

_UNSEEN = 1e-6
"""A motion is free if it moves the control by less than this share of what it might."""


class Datum(NamedTuple):
    """The free motions G and as many constraints C, both (nodes, dim, motions), with CᵀG = I."""

    motions: Array
    constraints: Array

    def taken_out(self, moves: Array) -> Array:
        """Small moves, changed by the free motion that makes them meet the constraints."""
        count = self.motions.shape[2]
        if not count:
            return moves
        shares = moves.ravel() @ self.constraints.reshape(-1, count)
        return moves - (self.motions.reshape(-1, count) @ shares).reshape(moves.shape)


def rigid_motions(positions: Array) -> Array:
    """(..., dim, motions): how each point moves in the shifts, and in turns about the origin."""
    dim = positions.shape[-1]
    motions = np.zeros((*positions.shape, dim * (dim + 1) // 2))
    for axis in range(dim):
        motions[..., axis, axis] = 1.0
    for column, (a, b) in enumerate([(0, 1), (0, 2), (1, 2)][: 2 * dim - 3], dim):
        motions[..., a, column], motions[..., b, column] = -positions[..., b], positions[..., a]
    return motions


def free_motions(control: Control, positions: Array, nodes: Mask | None = None) -> Array:
    """(nodes, dim, motions): those that change no known coordinate, orthonormal over `nodes`."""
    given = control.nodes
    positions = np.where(control.complete[:, None], control.values, positions)
    kinds = np.eye(3 * positions.shape[1] - 3)
    centre = positions[given if len(given) else slice(None)].mean(axis=0)
    if len(given):
        seen = rigid_motions(positions[given] - centre)[control.known[given]]
        values, axes = np.linalg.eigh(seen.T @ seen)
        kinds = axes[:, values <= _UNSEEN**2 * values[-1]]
        if not kinds.size:
            return np.zeros((*positions.shape, 0))
    motions = rigid_motions(positions - centre).reshape(positions.size, -1) @ kinds
    rows = motions if nodes is None or nodes.all() else motions[np.repeat(nodes, len(centre))]
    values, axes = np.linalg.eigh(rows.T @ rows)
    real = values > 1e-13 * max(values[-1], 1.0)
    return (motions @ (axes[:, real] / np.sqrt(values[real]))).reshape(*positions.shape, -1)


def is_placed(control: Control, positions: Array) -> bool:
    """Whether control does its job: anchors stop every motion, and heights alone every tilt."""
    if not len(control.nodes):
        return True
    motions = free_motions(control, positions)
    if control.in_plan:
        return not motions.size
    return bool(np.abs(motions[:, 2]).max(initial=0.0) < _UNSEEN)


def datum_over(control: Control, positions: Array, nodes: Mask) -> Datum:
    """The datum in which the covariances of `nodes` have the least trace (inner constraints)."""
    motions = free_motions(control, positions, nodes)
    return Datum(motions, motions if nodes.all() else motions * nodes[:, None, None])


def aligned(control: Control, layout: Array, target: Array, rows: Indices | Mask) -> Motion:
    """The motion or mirroring that control allows and that best takes some rows to `target`."""
    free, motion = control.free_axes, Motion(np.eye(0), np.zeros(0))
    if free:
        wanted = target[rows, :free]
        motion = best_motion(layout[rows, :free], np.where(np.isnan(wanted), 0.0, wanted))
    return motion.in_dimension(layout.shape[1])


def spare_observations(graph: Graph, kept: Mask) -> int:
    """The kept readings less the unknown coordinates that they fix, by counting.

    Control with a sigma adds as many observations as unknowns. Nodes that use up all their readings
    are peeled off first. Loose joints in what remains make the count too small, never too large.
    """
    control = graph.control
    unknown = graph.dim - control.known.sum(axis=1)
    degrees = graph.degrees.copy() if kept.all() else graph.at_nodes(kept).astype(np.int64)
    core = _peel(graph.adjacency, kept, unknown, degrees)
    if not core.any():
        return 0
    nodes = np.flatnonzero(core)
    motions = 3 * graph.dim - 3
    if len(control.nodes):
        generic = np.random.default_rng(0).normal(size=(len(nodes), graph.dim))
        motions = free_motions(control.take(nodes), generic).shape[2]
    return max(int(degrees[nodes].sum() // 2 - unknown[nodes].sum() + motions), 0)


@kernel
def _peel(adjacency: Adjacency, kept: Mask, unknown: Indices, degrees: Indices) -> Mask:
    starts, neighbours, edges = adjacency
    core, waiting, count = np.ones(len(degrees), np.bool_), np.empty(len(degrees), np.int64), 0
    for node in range(len(degrees)):
        if degrees[node] <= unknown[node]:
            core[node], waiting[count] = False, node
            count += 1
    while count:
        count -= 1
        node = waiting[count]
        for link in range(starts[node], starts[node + 1]):
            other = neighbours[link]
            degrees[other] -= kept[edges[link]]
            if core[other] and degrees[other] <= unknown[other]:
                core[other], waiting[count] = False, other
                count += 1
    return core
