"""The 95% ellipses, or in three dimensions the ellipsoids: how large they show, and their lines."""

from dataclasses import dataclass

import numpy as np

from edmstudio.gui.canvases.map.frame import Frame
from edmstudio.gui.canvases.map.ink import pen
from edmstudio.gui.canvases.map.look import Layer, Look, tint
from edmstudio.gui.canvases.map.numbers import round_below
from edmstudio.gui.canvases.map.scene import Role, Scene
from edmstudio.gui.canvases.map.sheet import Key, Sheet
from edmstudio.runtime.arrays import Array, Indices

_MOST_ELLIPSES = 500
_MOST_FILLED_ELLIPSES = 120
_MOST_WAISTS = 40
_GREATEST_MAGNIFICATION = 1e6
"""Anything that needs more is rounding error."""


def magnification(sizes: Array, scene: Scene, frame: Frame) -> float:
    """A round factor that makes typical sizes, in pixels, visible without swamping the map."""
    wanted = min(24.0, 0.4 * scene.spacing * frame.scale)
    typical, large = np.quantile(sizes, [0.5, 0.98]) + 1e-300
    if typical >= 0.4 * wanted:
        return 1.0
    factor = min(wanted / typical, 0.15 * min(frame.width, frame.height) / large)
    return round_below(max(factor, 1.0)) if factor <= _GREATEST_MAGNIFICATION else 1.0


def enlarged(factor: float) -> str:
    return f", enlarged {factor:,.0f}×" if factor > 1 else ""


@dataclass(frozen=True, eq=False)
class Ellipses:
    nodes: Indices
    semi_axes: Array
    """(nodes, 2, 2): the minor and the major one as columns, in pixels with y upward."""
    factor: float
    """By which they are enlarged."""


def _are_wanted(scene: Scene, look: Look) -> bool:
    return scene.result is not None and not scene.rival and look.shows(Layer.ELLIPSES)


def ellipses_in(frame: Frame, scene: Scene, look: Look) -> Ellipses | None:
    """Those that this view shows."""
    if not _are_wanted(scene, look) or len(frame.visible) > _MOST_ELLIPSES:
        return None
    assert scene.result and scene.uncertainties is not None and scene.covariances is not None
    nodes = frame.visible[scene.uncertainties[frame.visible] > 0]
    if not len(nodes) or not np.isfinite(scene.result.ellipse_scale):
        return None
    pixels = scene.result.ellipse_scale * frame.scale
    semi_axes = pixels * principal_axes(frame.axes @ scene.covariances[nodes] @ frame.axes.T)
    sizes = np.linalg.norm(semi_axes[:, :, 1], axis=1)
    if scene.edges.tracks:  # About the radii of all, so that it stays as the time slider moves.
        spreads = scene.uncertainties[scene.uncertainties > 0]
        sizes = spreads[:: len(spreads) // 2000 + 1] / np.sqrt(scene.dim) * pixels
    factor = scene.enlargement or magnification(sizes, scene, frame)
    return Ellipses(nodes, factor * semi_axes, factor)


def principal_axes(covariances: Array) -> Array:
    """As columns, the shortest first, each as long as the standard deviation along it."""
    variances, directions = np.linalg.eigh(covariances)
    return directions * np.sqrt(np.maximum(variances, 0))[..., None, :]


def _outlines(frame: Frame, nodes: Indices, semi_axes: Array, corners: int) -> Array:
    turns = np.linspace(0, 2 * np.pi, corners)
    outlines = semi_axes @ [np.cos(turns), np.sin(turns)]
    outlines[:, 1] *= -1
    return outlines + frame.pixels.T[nodes, :, None]


def _segments(outlines: Array) -> Array:
    ends = np.concatenate([outlines[:, :, :-1], outlines[:, :, 1:]], axis=1)
    return ends.transpose(0, 2, 1).reshape(-1, 4)


def _waists(sheet: Sheet, ellipses: Ellipses) -> Array:
    """Where the level plane through each point cuts its ellipsoid, which makes that look solid."""
    scene, frame = sheet.scene, sheet.frame
    assert scene.result and scene.covariances is not None
    whole = scene.covariances[ellipses.nodes]
    given_z = whole[:, :2, 2:] * whole[:, 2:, :2] / np.maximum(whole[:, 2:, 2:], 1e-300)
    pixels = ellipses.factor * scene.result.ellipse_scale * frame.scale
    semi_axes = pixels * frame.axes[:, :2] @ principal_axes(whole[:, :2, :2] - given_z)
    return _outlines(frame, ellipses.nodes, semi_axes, 25)


def draw_ellipses(sheet: Sheet) -> None:
    scene, frame = sheet.scene, sheet.frame
    noun = "ellipse" if scene.dim == 2 else "ellipsoid"
    if _are_wanted(scene, sheet.look) and len(frame.visible) > _MOST_ELLIPSES:
        sheet.hints.append(f"{noun}s")
    if (ellipses := ellipses_in(frame, scene, sheet.look)) is None:
        return
    nodes, reach = ellipses.nodes, np.linalg.norm(ellipses.semi_axes[:, :, 1], axis=1)
    filled = len(nodes) <= _MOST_FILLED_ELLIPSES
    corners = (65 if len(nodes) < 40 else 25) if filled else 17
    outlines = _outlines(frame, nodes, ellipses.semi_axes, corners)
    waists = _waists(sheet, ellipses) if frame.is_turned and len(nodes) <= _MOST_WAISTS else None
    shown = (reach > 1) & (reach < 50 * frame.width)
    overlapping = len(nodes) > 5 and np.median(reach) > 0.6 * sheet.room
    for role, colour in (
        (Role.LOCATED, sheet.theme.located),
        (Role.AMBIGUOUS, sheet.theme.ambiguous),
        (Role.ANCHOR, sheet.theme.anchor),
    ):
        chosen = shown & (scene.roles[nodes] == role)
        stroke = tint(colour, 0.4 if overlapping else 0.7)
        if filled:
            for outline, size in zip(outlines[chosen], reach[chosen], strict=True):
                fill = None if overlapping else tint(colour, 0.13 if size < 60 else 0.05)
                sheet.ink.area(outline, fill, pen(stroke, 1 if len(nodes) < 60 else 0))
        else:
            sheet.ink.lines(_segments(outlines[chosen]), stroke)
        if waists is not None:
            sheet.ink.lines(_segments(waists[chosen]), tint(colour, 0.45))
    if shown.any():
        label = f"95% {noun}{enlarged(ellipses.factor)}"
        sheet.keys.append(Key(label, sheet.theme.located, area=True))


def draw_relative_ellipse(sheet: Sheet, ends: Indices, covariance: Array) -> None:
    """Halfway between two points. It is enlarged as theirs are, so that the three compare."""
    scene, frame = sheet.scene, sheet.frame
    assert scene.result is not None
    pixels = scene.result.ellipse_scale * frame.scale
    if not (np.trace(covariance) > 0 and np.isfinite(pixels)):
        return
    semi_axes = pixels * principal_axes(frame.axes @ covariance @ frame.axes.T)
    size, others = np.linalg.norm(semi_axes[:, 1]), ellipses_in(frame, scene, sheet.look)
    factor = others.factor if others else magnification(np.array([size]), scene, frame)
    if 1 < factor * size < 50 * frame.width:
        outline = _outlines(frame, ends, factor * semi_axes[None], 65).mean(axis=0)
        colour = sheet.theme.selection
        sheet.ink.area(outline, tint(colour, 0.15), pen(colour, 1.3))
        is_told = any(key.label.startswith("95%") for key in sheet.keys)
        label = "Relative" if is_told else f"95% relative ellipse{enlarged(factor)}"
        sheet.keys.append(Key(label, colour, area=True))
