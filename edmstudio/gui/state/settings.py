"""The settings and decisions that name points follow an edit of the network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from edmstudio.formats.contents import FloorPlan
from edmstudio.gui.state.moving import as_read
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.network.sides import Sides
from edmstudio.pipeline.phrases import listed


def renamed_settings(
    options: Options, network: Network, renamed: Mapping[str, str]
) -> tuple[dict[str, Any], list[str]]:
    """The changes that suit the options to an edited network, and what to tell the user of them."""
    changes: dict[str, Any] = {}
    remarks = []
    if frame := options.frame:
        names = tuple(renamed.get(name, name) for name in frame)
        if obstacle := _frame_obstacle(names, network):
            remarks.append(f"The frame was dropped, since {obstacle}.")
        if obstacle or names != frame:
            changes["frame"] = None if obstacle else names
    if not isinstance(moving := options.moving, str):
        names = tuple(dict.fromkeys(renamed.get(name, name) for name in moving))
        names = tuple(name for name in names if name in as_read(network).index)
        if names != moving:
            changes["moving"] = names or "auto"
        if not names:
            remarks.append("The points set as moving are gone, so that is automatic again.")
    if (
        options.sides
        and (sides := _renamed_sides(options.sides, network, renamed)) is not options.sides
    ):
        changes["sides"] = sides
    return changes, remarks


def _frame_obstacle(frame: tuple[str, ...], network: Network) -> str | None:
    if network.has_plan_control:
        return "the anchors now define it"
    for name in frame:
        if name not in network.index:
            return f"its point “{name}” is gone"
    return "two of its points became one" if len(set(frame)) < 3 else None


def renamed_plan(
    plan: FloorPlan | None, network: Network, renamed: Mapping[str, str]
) -> tuple[FloorPlan | None, list[str]]:
    """The floor plan that suits an edited network. A pin whose point is gone keeps its place."""
    if plan is None:
        return None, []
    names = tuple(name and _name_now(name, network, renamed) for name in plan.names)
    gone = [old for old, new in zip(plan.names, names, strict=True) if old and not new]
    marks = plan.landmarks and _renamed_points(plan.landmarks, network, renamed)
    remarks = [f"The floor plan keeps its place without {listed(gone)}."] if gone else []
    return replace(plan, names=names, landmarks=marks), remarks


def _renamed_sides(sides: Sides, network: Network, renamed: Mapping[str, str]) -> Sides | None:
    layout = _renamed_points(sides.layout, network, renamed)
    if layout is sides.layout or layout is None:
        return sides if layout else None
    merged = set(renamed.values()) & set(sides.layout.ids)
    names = (
        _name_now(name, network, renamed)
        for name in sides.points
        if renamed.get(name) not in merged
    )
    return replace(sides, layout=layout, points=tuple(filter(None, names)))


def _renamed_points(points: Points, network: Network, renamed: Mapping[str, str]) -> Points | None:
    """The same object if no name changes. Of two that are merged, the one not renamed stays."""
    if not renamed and network.index.keys() >= set(points.ids):
        return points
    rows: dict[str, int] = {}
    for row, old in enumerate(points.ids):
        if (name := _name_now(old, network, renamed)) and (name == old or name not in rows):
            rows[name] = row
    if tuple(rows) == points.ids:
        return points
    return Points(tuple(rows), points.positions[list(rows.values())]) if rows else None


def _name_now(name: str, network: Network, renamed: Mapping[str, str]) -> str | None:
    """A moving point's positions go by its name, however it is taken apart at present."""
    whole, new = as_read(network).index, renamed.get(name, name)
    if new in network.index or new in whole:
        return new
    point, at, time = name.rpartition("@")
    point = renamed.get(point, point)
    return point + at + time if at and point in whole else None
