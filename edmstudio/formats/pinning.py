"""Where a floor plan lies on a map, and how it follows when the map is turned or mirrored."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from edmstudio.checks.findings import Status
from edmstudio.formats.contents import FloorPlan
from edmstudio.geometry.alignment import NARROWEST, Motion, best_motion, spans_space
from edmstudio.network.model import Points
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array

_MOST_LANDMARKS = 200
_OFF_LINE = 0.1
"""Pins are set by eye, so they tell the image's side only if they are this far from one line."""
_UPWARD = np.array([1.0, -1.0])
"""Rows count downward, where y counts upward."""


@dataclass(frozen=True, eq=False)
class Placing:
    """An image is scaled, turned and perhaps mirrored onto the map, but never skewed."""

    scale: float
    motion: Motion

    def to_map(self, pixels: ArrayLike) -> Array:
        return self.motion(self.scale * _UPWARD * np.asarray(pixels))

    def to_image(self, places: ArrayLike) -> Array:
        turned = (np.asarray(places) - self.motion.shift) @ self.motion.rotation.T
        return _UPWARD * turned / self.scale


def pins_tell_side(plan: FloorPlan) -> bool:
    return all(spans_space(np.array(at), _OFF_LINE) for at in (plan.pixel_points, plan.map_points))


def settles_mirror(plan: FloorPlan, result: Result) -> bool:
    """Whether the pins show which way round all of a map is. They cannot say which way is up."""
    nodes = [result.network.index.get(name or "", -1) for name in plan.names or [None]]
    return (
        pins_tell_side(plan)
        and all(node >= 0 and result.status[node] == Status.LOCATED for node in nodes)
        and bool((result.parts[result.status != Status.UNLOCATED] == 1).all())
        and not any(other.whole_map for other in result.alternatives)
    )


def placing(plan: FloorPlan) -> Placing:
    """The least-squares fit of the pins. Two are met exactly."""
    pixels, places = _UPWARD * plan.pixel_points, np.array(plan.map_points, dtype=float)
    turn = best_motion(pixels, places, None if pins_tell_side(plan) else plan.mirrored).rotation
    arms = (pixels - pixels.mean(axis=0)) @ turn
    scale = float(np.vdot(arms, places - places.mean(axis=0)) / np.vdot(arms, arms))
    return Placing(scale, Motion(turn, places.mean(axis=0) - scale * pixels.mean(axis=0) @ turn))


def misses(plan: FloorPlan) -> Array:
    """How far each pin lies from its place, on the map."""
    return np.linalg.norm(placing(plan).to_map(plan.pixel_points) - plan.map_points, axis=1)


def landmarks_of(result: Result) -> Points | None:
    """The anchors and a sample of the largest part, by which a plan can follow the map."""
    placed = result.status != Status.UNLOCATED
    anchors, others = result.network.anchor_nodes, np.flatnonzero(placed & (result.parts == 1))
    groups = anchors[placed[anchors]], others
    nodes = np.unique(np.concatenate([at[:: 1 + len(at) // _MOST_LANDMARKS] for at in groups]))
    ids = tuple(result.ids[node] for node in nodes)
    return Points(ids, result.layout[nodes, :2]) if ids else None


def on_map(plan: FloorPlan, result: Result | None) -> FloorPlan:
    """The plan with each pin on its point of a result. Other pins move as the map has moved."""
    if result is None:
        return plan
    motion, index = _map_motion(plan, result), result.network.index
    places = motion(np.array(plan.map_points, dtype=float))
    for pin, name in enumerate(plan.names):
        if name in index and result.status[index[name]] != Status.UNLOCATED:
            places[pin] = result.layout[index[name], :2]
    if not np.ptp(places, axis=0).any():
        return plan
    return replace(
        plan,
        map_points=tuple((x, y) for x, y in places.tolist()),
        mirrored=placing(plan).motion.mirrors != motion.mirrors,
        landmarks=None,
    )


def _map_motion(plan: FloorPlan, result: Result) -> Motion:
    """Judged by the anchors if the plan hangs on nothing else, and else by the surest points."""
    network, unmoved = result.network, Motion(np.eye(2), np.zeros(2))
    if plan.landmarks is None:
        return unmoved
    nodes = np.array([network.index.get(name, -1) for name in plan.landmarks.ids])
    then, nodes = plan.landmarks.positions[nodes >= 0], nodes[nodes >= 0]
    now, status = result.layout[nodes, :2], result.status[nodes]
    placed = status != Status.UNLOCATED
    rows = placed & np.isin(nodes, network.anchor_nodes)
    anchors = {None, *(network.anchors.ids if network.anchors else ())}
    if network.has_plan_control and rows.sum() > 1 and anchors.issuperset(plan.names):
        has_side = spans_space(then[rows])
    else:
        sure = placed & (status != Status.AMBIGUOUS)
        rows = sure if spans_space(then[sure]) else placed
        has_side = spans_space(then[rows], NARROWEST)
    if rows.sum() < 2:
        return unmoved
    return best_motion(then[rows], now[rows], None if has_side else False)


def upright(plan: FloorPlan, height: float) -> Motion:
    """The motion of the map that puts the bottom left corner of an image, `height` pixels high, at
    the origin, with its rows along x and its face up."""
    lying = placing(plan)
    back = lying.motion.rotation.T
    return Motion(back, -lying.to_map([0.0, height]) @ back)
