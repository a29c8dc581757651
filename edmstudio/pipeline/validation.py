"""Refuse options and networks that no run could use, before any work is done."""

import math
from numbers import Integral, Real

import numpy as np

from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points
from edmstudio.network.options import TERMS, Options
from edmstudio.runtime.arrays import Array
from edmstudio.search.methods import METHODS

_CHOICES: dict[str, tuple[object, ...]] = {
    "method": tuple(METHODS),
    "dim": (None, 2, 3),
    "refinement": ("least-squares", "unweighted", "steepest-descent"),
    "clique_weights": ("noise", "paper", "equal"),
    "oracle": ("low-rank", "frank-wolfe"),
}
_POSITIVE = ("radio_range", "tolerance")
_NOT_NEGATIVE = ("noise_abs", "noise_rel", "misfit_bound", "anchor_sigma", "height_sigma")
_LEAST_COUNTS = {"seed": 0, "threads": 1, "clique_size": 4, "step_limit": 1}


def in_dimension(positions: Array, dim: int) -> Array:
    """Positions without their heights, or with heights of 0."""
    return np.pad(positions[:, :dim], ((0, 0), (0, max(dim - positions.shape[1], 0))))


def by_node(network: Network, points: Points, dim: int) -> Array:
    """(nodes, dim): the positions of those `points` that name a node, and NaN for other nodes."""
    given = in_dimension(points.positions, dim).astype(float)
    if points.ids == network.ids:
        return given
    nodes = np.array([network.index.get(name, -1) for name in points.ids], dtype=np.int64)
    positions = np.full((len(network.ids), dim), np.nan)
    positions[nodes[nodes >= 0]] = given[nodes >= 0]
    return positions


def rough_by_node(network: Network, rough: Points, dim: int) -> Array:
    """As `by_node`, but a rough position of a moving point serves for all its positions."""
    positions = by_node(network, rough, dim)
    if rough.dim == 2 and (network.heights or network.has_plan_control):
        positions[:, 2:] = np.nan
    for point, rows in network.tracks.rows_by_point().items() if network.tracks else ():
        if network.tracks and point in rough.ids:
            nodes = np.array([network.index.get(network.tracks.ids[row], -1) for row in rows])
            nodes = nodes[(nodes >= 0) & np.isnan(positions[nodes, 0])]
            axes = min(rough.dim, dim)
            positions[nodes, :axes] = rough.positions[rough.ids.index(point), :axes]
    return positions


def validate(network: Network, options: Options) -> None:
    """Raise InputError unless a run can start."""
    validate_options(options)
    if not len(network.distances):
        raise InputError("there is no reading", "Enter or open some distances first.")
    distances = network.distances if network.enabled is None else network.distances[network.enabled]
    if not len(distances):
        raise InputError("every reading is switched off", "Switch at least one on.")
    if not (np.isfinite(distances).all() and distances.min() > 0):
        raise InputError("a distance is not a positive number")
    if (network.pairs[:, 0] == network.pairs[:, 1]).any():
        raise InputError("a reading joins a point to itself")
    if options.offset not in ("auto", 0.0) and float(options.offset) >= np.median(distances):
        raise InputError(
            f"an offset of {options.offset:g} leaves nothing of most readings",
            "Give it in the unit of the distances.",
        )
    for kind, given in (("height", network.heights), ("delay", network.delays)):
        for name in sorted(set(given.ids if given else ()) - network.index.keys()):
            cause = f"{name!r} has a {kind}, but is in no measurement"
            raise InputError(cause, "Check its spelling.")
    for known in (network.anchors, network.heights):
        if known and known.sigmas is not None and (known.sigmas < 0).any():
            name = known.ids[np.argwhere(known.sigmas < 0)[0, 0]]
            raise InputError(f"the sigma of {name!r} is negative", "Give 0 to hold it exactly.")
    if options.frame and network.has_plan_control:
        raise InputError("the anchors already define the frame", "Leave out the frame, or them.")


def validate_names(network: Network, options: Options) -> None:
    """Raise InputError for options that miss the points, once those that moved are taken apart."""
    moved = set(network.tracks.points if network.tracks else ())
    if options.rough and not any(
        name in network.index or name in moved for name in options.rough.ids
    ):
        raise InputError("no rough position names a point of the network", "Check the ids.")
    named = [("the frame's point", name) for name in options.frame or ()]
    named += [("the distance's end", name) for pair in options.between for name in pair]
    for role, name in named:
        if network.tracks and name in moved:
            one = network.tracks.ids[network.tracks.points.index(name)]
            remedy = f"Name a point that stood still, or one of its positions, such as {one!r}."
            raise InputError(f"{role} {name!r} moved", remedy)
        if name not in network.index:
            raise InputError(f"{role} {name!r} is in no measurement", "Check its spelling.")


def validate_options(options: Options) -> None:
    """Raise InputError for an option that suits no network."""
    for name, choices in _CHOICES.items():
        if getattr(options, name) not in choices:
            listed = ", ".join(str(choice) for choice in choices if choice is not None)
            raise _refusal(options, name, f"Choose one of {listed}.")
    for name in _POSITIVE + _NOT_NEGATIVE:
        value = getattr(options, name)
        if value is None:
            continue
        if name in _POSITIVE and not (_is_finite(value) and value > 0):
            raise _refusal(options, name, "Give a positive number.")
        if not (_is_finite(value) and value >= 0):
            raise _refusal(options, name, "Give a positive number, or 0.")
    if options.repair not in (None, True, False):
        raise _refusal(options, "repair", "Give true or false.")
    if options.as_published and "as_published" not in METHODS[options.method].options:
        papers = ", ".join(name for name in METHODS if "as_published" in METHODS[name].options)
        cause = f"the method {options.method} is not the paper's, and cannot be run as published"
        raise InputError(cause, f"Choose a method (--method) among {papers}.")
    terms = {name.strip() for name in str(options.calibrate).split(",")}
    if options.calibrate not in (None, "auto", "none") and not terms <= set(TERMS):
        raise _refusal(options, "calibrate", f"Give auto, none, or some of {','.join(TERMS)}.")
    if options.frame is not None and not len(options.frame) == len(set(options.frame)) == 3:
        raise _refusal(options, "frame", "Name three different points.")
    if not (options.moving in ("auto", "none") or isinstance(options.moving, tuple)):
        raise _refusal(options, "moving", "Give auto, none, or the ids of the points that moved.")
    for name, least in _LEAST_COUNTS.items():
        value = getattr(options, name)
        if value is not None and not (isinstance(value, Integral) and int(value) >= least):
            raise _refusal(options, name, f"Give a whole number, {least} or more.")
    if options.offset != "auto" and not _is_finite(options.offset):
        raise _refusal(options, "offset", "Give a number, or 'auto'.")


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _refusal(options: Options, name: str, remedy: str) -> InputError:
    return InputError(f"{name.replace('_', ' ')} cannot be {getattr(options, name)!r}", remedy)
