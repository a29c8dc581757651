"""Choices that the user makes on a finished result. None of them changes the fit.

Each is recorded in the options of the result that it returns, for later runs to take as input.
"""

from dataclasses import replace

import numpy as np

from edmstudio.checks.findings import Alternative, Finding, Status
from edmstudio.geometry.alignment import Motion, reflection
from edmstudio.network.control import control_of
from edmstudio.network.errors import InputError
from edmstudio.pipeline.decisions import sides_of
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.verdict import with_verdict
from edmstudio.runtime.arrays import Array, Indices

PICKED = "The readings also allow the mirror image. This side was picked by the user."


def take_alternative(result: Result, index: int) -> Result:
    """Move some points to their other position, which leaves the present one as the alternative.

    Taking the mirror image of a whole map picks its side. After a flip the points stay
    ambiguous, since the readings still allow both positions.
    """
    if not 0 <= index < len(result.alternatives):
        raise InputError("there is no such alternative position")
    taken = result.alternatives[index]
    nodes, before = taken.nodes, result.layout[taken.nodes]
    layout, covariances = result.layout.copy(), result.covariances.copy()
    layout[nodes] = taken.positions
    moves = taken.positions - before
    normals = moves / np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 1e-300)
    reflections = np.eye(result.dim) - 2 * normals[:, :, None] * normals[:, None, :]
    covariances[nodes] = reflections @ covariances[nodes] @ reflections
    alternatives = [_carried(other, taken, result.layout) for other in result.alternatives]
    alternatives[index] = replace(taken, positions=before)
    residuals = result.residuals + _lengths(result, result.layout) - _lengths(result, layout)
    used = np.isfinite(residuals) & ~result.rejected
    used &= True if result.network.enabled is None else result.network.enabled
    result = replace(
        result,
        rms_residual=float(np.sqrt(np.mean(residuals[used] ** 2))) if used.any() else 0.0,
        layout=layout,
        covariances=covariances,
        residuals=residuals,
        alternatives=tuple(alternatives),
    )
    return _side_picked(result, nodes) if taken.whole_map else _recorded(result)


def mirror(result: Result) -> Result:
    """The mirror image of the map, where no anchors forbid it."""
    network, frame = result.network, result.options.frame
    images = [index for index, other in enumerate(result.alternatives) if other.whole_map]
    free = control_of(network, result.options).free_axes
    if not images and free > (2 if frame else 0):
        normal = np.eye(result.dim)[2 if frame else 1]
        return _recorded(_moved(result, reflection(np.zeros(result.dim), normal)))
    if not images:
        settles = "the frame settles" if frame else "the anchors settle"
        raise InputError(f"{settles} which way round the map is, so it cannot be mirrored")
    for index in images:
        result = take_alternative(result, index)
    return result


def keep_side(result: Result) -> Result:
    """Confirm that the map is the right way round as it stands."""
    return _side_picked(result, np.arange(len(result.ids)))


def _lengths(result: Result, layout: Array) -> Array:
    pairs = result.network.pairs
    return np.linalg.norm(layout[pairs[:, 0]] - layout[pairs[:, 1]], axis=1)


def _carried(other: Alternative, taken: Alternative, layout: Array) -> Alternative:
    """An alternative that lies inside the group that was mirrored goes along with it."""
    inside, around = np.isin(other.nodes, taken.nodes), np.isin(taken.nodes, other.nodes)
    if other is taken or not inside.any():
        return other
    if other.whole_map or (around.all() and not inside.all()):
        positions = other.positions.copy()
        rows = np.flatnonzero(inside)[np.argsort(other.nodes[inside])]
        moved = taken.positions[around][np.argsort(taken.nodes[around])]
        positions[rows] = _reflection(layout[other.nodes], other.positions)(moved)
        return replace(other, positions=positions)
    if inside.all() and (taken.whole_map or not around.all()):
        motion = _reflection(layout[taken.nodes], taken.positions)
        return replace(other, positions=motion(other.positions))
    return other


def _reflection(before: Array, after: Array) -> Motion:
    """The reflection that comes nearest to turning one set of positions into the other."""
    normal = np.linalg.eigh((after - before).T @ (after - before))[1][:, -1]
    return reflection((before + after).mean(axis=0) / 2, normal)


def _moved(result: Result, motion: Motion) -> Result:
    return replace(
        result,
        layout=motion(result.layout),
        estimate=None if result.estimate is None else motion(result.estimate),
        covariances=motion.rotation.T @ result.covariances @ motion.rotation,
        alternatives=tuple(
            replace(other, positions=motion(other.positions)) for other in result.alternatives
        ),
    )


def _side_picked(result: Result, nodes: Indices) -> Result:
    status, findings = result.status.copy(), []
    for finding in result.findings:
        if finding.code == "mirror" and np.isin(finding.nodes, nodes).all():
            status[finding.nodes] = Status.LOCATED
            finding = Finding(None, PICKED, nodes=finding.nodes)
        findings.append(finding)
    for finding in findings:
        if finding.code in ("flip", "poor-fit", "underdetermined"):
            status[finding.nodes[result.status[finding.nodes] == Status.AMBIGUOUS]] = (
                Status.AMBIGUOUS
            )
    result = with_verdict(replace(result, status=status, findings=tuple(findings)))
    return _recorded(result, whole=not any(finding.code == "mirror" for finding in findings))


def _recorded(result: Result, whole: bool = False) -> Result:
    return replace(result, options=replace(result.options, sides=sides_of(result, whole)))
