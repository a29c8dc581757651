"""What lies under the pointer, and what there is to say about it."""

import textwrap
from typing import Literal, NamedTuple

import numpy as np

from edmstudio.gui.canvases.map.frame import Frame, Lines
from edmstudio.gui.canvases.map.look import Layer, Look
from edmstudio.gui.canvases.map.numbers import brief, fixed
from edmstudio.gui.canvases.map.scene import Role, Scene
from edmstudio.runtime.arrays import Array

_POINT_REACH = 9.0
_LINE_REACH = 4.0
_GHOST_FAVOUR = 2.0

_STANDING = {
    Role.BACKDROP: "Not placed yet",
    Role.MOVING: "Estimate, not checked yet",
    Role.LOCATED: "Located",
    Role.UNLOCATED: "Not located: the measurements do not fix it",
    Role.AMBIGUOUS: "Ambiguous: another position fits about as well",
    Role.ANCHOR: "Anchor",
}


class Target(NamedTuple):
    kind: Literal["node", "ghost", "suggestion", "edge"]
    number: int


def _nearest_point(pixels: Array, x: float, y: float) -> tuple[float, int]:
    near = np.flatnonzero(np.abs(pixels[0] - x) <= _POINT_REACH)
    gaps = np.hypot(pixels[0, near] - x, pixels[1, near] - y)
    return (float(gaps.min()), int(near[gaps.argmin()])) if len(near) else (np.inf, -1)


def _nearest_node(scene: Scene, look: Look, frame: Frame, x: float, y: float) -> tuple[float, int]:
    """A point with a mark of its own comes before the rounds that make up a track's line."""
    if frame.hidden is None:
        return _nearest_point(frame.pixels, x, y)
    on_line = frame.hidden & (scene.roles != Role.UNLOCATED) & look.shows(Layer.TRACKS)
    for nodes in (frame.visible, np.flatnonzero(on_line)):
        gap, place = _nearest_point(frame.pixels[:, nodes], x, y)
        if gap <= _POINT_REACH:
            return gap, int(nodes[place])
    return np.inf, -1


def _nearest_line(lines: Lines, x: float, y: float) -> tuple[float, int]:
    if not len(lines.numbers):
        return np.inf, -1
    starts = lines.segments[:, :2] - (x, y)
    steps = lines.segments[:, 2:] - lines.segments[:, :2]
    along = np.clip(-np.sum(starts * steps, axis=1) / (lines.lengths**2 + 1e-12), 0, 1)
    gaps = np.hypot(*(starts + along[:, None] * steps).T)
    return float(gaps.min()), int(lines.numbers[gaps.argmin()])


def pick(
    scene: Scene, look: Look, frame: Frame, edge_lines: list[Lines], x: float, y: float
) -> Target | None:
    """Points and ghosts come before lines, and among lines the marked ones before the plain."""
    gap, node = _nearest_node(scene, look, frame, x, y)
    if scene.ghosts and look.shows(Layer.GHOSTS):
        # A click that was meant for a point must not move it, so its ghost has to stand clear.
        rows = frame.marked(scene.ghosts.nodes)
        ghosts = frame.to_pixels(scene.ghosts.positions[rows])
        gaps = np.hypot(*(ghosts - frame.pixels[:, scene.ghosts.nodes[rows]]))
        ghosts[:, gaps < _POINT_REACH] = np.nan
        ghost_gap, ghost = _nearest_point(ghosts, x, y)
        if ghost_gap <= _POINT_REACH and ghost_gap < gap + _GHOST_FAVOUR:
            return Target("ghost", int(rows[ghost]))
    if gap <= _POINT_REACH:
        return Target("node", node)
    if look.shows(Layer.SUGGESTIONS):
        gap, suggestion = _nearest_line(frame.between(*scene.suggested.T), x, y)
        if gap <= _LINE_REACH:
            return Target("suggestion", suggestion)
    for lines in reversed(edge_lines):
        gap, edge = _nearest_line(lines, x, y)
        if gap <= _LINE_REACH:
            return Target("edge", edge)
    return None


def describe(scene: Scene, target: Target) -> list[str]:
    """Lines of plain text, the first of which names the target."""
    ids = scene.network.ids
    if target.kind == "node":
        return _describe_node(scene, target.number)
    if target.kind == "edge":
        return _describe_edge(scene, target.number)
    assert scene.result is not None
    is_plan = scene.source == "plan"
    if target.kind == "suggestion":
        suggestion = scene.result.suggestions[target.number]
        heading = f"Measure {ids[suggestion.first]} – {ids[suggestion.second]}"
        click = "Click to link them." if is_plan else "Click to enter the distance."
        return [heading, *textwrap.wrap(suggestion.reason, 48), click]
    assert scene.ghosts is not None
    node = scene.ghosts.nodes[target.number]
    other = scene.result.alternatives[scene.ghosts.alternatives[target.number]]
    place = _coordinates(scene, other.positions[np.argmax(other.nodes == node)])
    moves = f", which moves {len(other.nodes):,} points" if len(other.nodes) > 1 else ""
    words = "The readings would fit here too." if is_plan else f"Click to take it{moves}."
    return [f"Other position of {ids[node]}", place, words]


def _coordinates(scene: Scene, position: Array) -> str:
    values = (fixed(value, scene.decimals) for value in position)
    words = "   ".join(f"{axis} {value}" for axis, value in zip("xyz", values, strict=False))
    return f"{words} {scene.network.unit or ''}".rstrip()


def _given(scene: Scene, node: int) -> str:
    words = [
        f"{axis} {fixed(value, scene.decimals)}" + (f" ± {sigma:.3g}" if sigma else "")
        for axis, value, sigma in zip(
            "xyz", scene.given.values[node], scene.given.sigmas[node], strict=True
        )
        if np.isfinite(value)
    ]
    return f"Given: {'   '.join(words)} {scene.network.unit or ''}".rstrip()


def _describe_node(scene: Scene, node: int) -> list[str]:
    network, role = scene.network, Role(scene.roles[node])
    lines = [network.ids[node], _STANDING[role] + (" (out of date)" if scene.stale else "")]
    is_exact = role is Role.ANCHOR and not scene.given.weighted[node].any()
    is_drawn_as_given = is_exact and scene.result is not None and not scene.stale
    if role not in (Role.BACKDROP, Role.UNLOCATED) and (scene.result or role is not Role.ANCHOR):
        lines.append(_coordinates(scene, scene.layout[node]))
    if scene.result and scene.uncertainties is not None and scene.uncertainties[node] >= 0:
        spreads = np.sqrt(np.maximum(np.diagonal(scene.result.covariances[node]), 0))
        named = zip("xyz", spreads, strict=False)
        lines.append("   ".join(f"s{axis} {brief(value, network.unit)}" for axis, value in named))
    if scene.given.known[node].any() and not is_drawn_as_given:
        lines.append(_given(scene, node))
    delays, deviations, _ = scene.delays
    if np.isfinite(delays[node]):
        spread = deviations[node]
        source = f" ± {brief(spread, network.unit)}" if np.isfinite(spread) else ", as given"
        lines.append(f"Delay {brief(delays[node], network.unit, '+')}{source}")
    if scene.reference and np.isfinite(error := scene.reference.errors[node]):
        lines.append(f"{brief(error, network.unit)} from {scene.rival or 'the truth'}")
    count = np.count_nonzero(network.pairs == node)
    return [*lines, f"{count:,} reading{'' if count == 1 else 's'}"]


def _describe_edge(scene: Scene, edge: int) -> list[str]:
    network, result, readings = scene.network, scene.result, scene.edges.readings(edge)
    first, second = network.pairs[readings[0]]
    several, unit = len(readings) > 1, network.unit
    measured = fixed(float(network.distances[readings].mean()), scene.decimals, unit)
    if several:
        measured += f", mean of {len(readings):,} readings"
    elif network.sigmas is not None and np.isfinite(network.sigmas[readings[0]]):
        measured += f" ± {brief(network.sigmas[readings[0]], unit)}"
    lines = [f"{network.ids[first]} – {network.ids[second]}", f"Measured {measured}"]
    if scene.source == "plan":
        length = fixed(network.distances[readings[0]], scene.decimals, unit)
        lines[1] = f"To measure{f' {len(readings):,} times' * several}: about {length}"
    elif result and np.isfinite(residual := float(result.residuals[readings].mean())):
        lines.append(f"Residual {brief(residual, unit, '+')}")
        if (
            not several
            and result.statistics
            and np.isfinite(size := result.standardized[readings[0]])
        ):
            lines[-1] += f", standardized {fixed(size, 2)}"
    for marked, words in (
        (None if network.enabled is None else ~network.enabled[readings], "Switched off"),
        (result.rejected[readings] if result else None, "Rejected"),
        (result.unchecked[readings] if result else None, "Too few others to check it"),
    ):
        if marked is not None and marked.any():
            lines.append(words if marked.all() else f"{words}: {marked.sum()} of {len(readings)}")
    if not several and network.lines is not None and network.lines[readings[0]]:
        lines.append(f"Line {network.lines[readings[0]]}")
    return lines
