"""Everything that a user can set for a run."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from edmstudio.network.errors import InputError
from edmstudio.network.model import Points
from edmstudio.network.sides import Sides

TERMS = ("offset", "scale", "delays")


@dataclass(frozen=True)
class Options:
    """Lengths are in the network's unit; a solver gets them in its graph's scale."""

    method: str = "auto"
    dim: int | None = None
    """None: 3 with heights, else the anchors' dimension, else 2."""
    refine: bool = True
    refinement: Literal["least-squares", "unweighted", "steepest-descent"] = "least-squares"
    radio_range: float | None = None
    noise_abs: float | None = None
    noise_rel: float | None = None
    keep_outliers: bool = False
    offset: float | Literal["auto"] = 0.0
    rough: Points | None = None
    anchor_sigma: float | None = None
    """For every coordinate of the anchors, in place of their own sigmas. 0 holds them exactly."""
    height_sigma: float | None = None
    """The same for the heights."""
    frame: tuple[str, str, str] | None = None
    """The ids of the origin, of a point on +x, and of one at y > 0."""
    sides: Sides | None = None
    """The mirror and the flips that were chosen in the window."""
    grid_distances: bool = False
    """Whether the distances are already reduced to the grid of the coordinate system."""
    calibrate: str | None = None
    """Either "auto", "none", or some of "offset,scale,delays". None: see `calibration_terms`."""
    moving: Literal["auto", "none"] | tuple[str, ...] = "auto"
    """The points that moved during the log, or "auto" to tell them from the readings."""
    between: tuple[tuple[str, str], ...] = ()
    """Pairs of ids whose distances are to be reported, measured or not."""
    seed: int = 0
    threads: int | None = None
    """None: all cores."""

    clique_size: int = 60
    clique_union: bool = True
    clique_weights: Literal["noise", "paper", "equal"] = "noise"

    misfit_bound: float | None = None
    """σ, a squared length."""
    tolerance: float | None = None
    """β, a squared length."""
    oracle: Literal["low-rank", "frank-wolfe"] = "low-rank"
    step_limit: int | None = None
    """The most oracle steps that a Pareto search may take."""

    repair: bool | None = None
    """Whether folds are mended after the method. None: as is usual for the method."""
    as_published: bool = False
    """The paper's own choices, wherever no other option says otherwise."""

    @property
    def adjusts(self) -> bool:
        """False if the layout is to be a method's own, or that of a refinement of the paper's."""
        return self.refine and self.refinement == "least-squares" and not self.as_published

    @property
    def calibration_terms(self) -> tuple[str, ...] | Literal["auto"]:
        """The terms that are estimated whatever the evidence, or "auto" to go by it."""
        if self.calibrate is None and self.offset != "auto":
            return "auto" if self.adjusts and not (self.keep_outliers or self.offset) else ()
        if self.calibrate == "auto" and self.offset != "auto":
            return "auto"
        named = {name.strip() for name in (self.calibrate or "").split(",")}
        named |= {"offset"} if self.offset == "auto" else set()
        return tuple(name for name in TERMS if name in named)


def frame_ids(text: str) -> tuple[str, str, str]:
    """The ids in "O,X,Y"."""
    ids = _ids_in(text)
    if len(ids) != 3 or len(set(ids) - {""}) != 3:
        remedy = 'Write O,X,Y, with an id that holds a comma in double quotes: A,"B,2",C.'
        raise InputError(f"a frame needs three different points, not {text!r}", remedy)
    return ids[0], ids[1], ids[2]


def pair_ids(given: object) -> tuple[str, str]:
    """The ids in "A,B", or in a sequence of two."""
    if isinstance(given, str):
        ids = _ids_in(given)
    else:
        ids = list(map(str, given)) if isinstance(given, Iterable) else []
    if len(ids) != 2 or len(set(ids) - {""}) != 2:
        remedy = 'Write A,B, with an id that holds a comma in double quotes: A,"B,2".'
        raise InputError(f"a distance needs two different points, not {given!r}", remedy)
    return ids[0], ids[1]


def between_ids(given: object) -> tuple[tuple[str, str], ...]:
    """The option `between`, from a list of pairs, or from one pair."""
    if given is None:
        return ()
    pairs = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    are_ids = (
        "," not in each if isinstance(each, str) else not isinstance(each, Iterable)
        for each in pairs
    )
    return (pair_ids(pairs),) if len(pairs) == 2 and all(are_ids) else tuple(map(pair_ids, pairs))


def moving_ids(given: str | Iterable[object] | None) -> Literal["auto", "none"] | tuple[str, ...]:
    """The option `moving`, from "auto", "none", "ID[,ID…]" or a list of ids."""
    if given is None or (isinstance(given, str) and given == "auto"):
        return "auto"
    if not isinstance(given, str):
        if not isinstance(given, Iterable):
            raise InputError(f"moving cannot be {given!r}", "Give auto, none, or a list of ids.")
        return tuple(dict.fromkeys(map(str, given))) or "none"
    if given == "none":
        return "none"
    if not (ids := _ids_in(given)) or "" in ids:
        raise InputError(f"moving cannot be {given!r}", "Give auto, none, or ids such as T1,T2.")
    return tuple(dict.fromkeys(ids))


def _ids_in(text: str) -> list[str]:
    """As in CSV, quotes keep a comma or a leading space in an id."""
    try:
        return next(csv.reader([text], skipinitialspace=True, strict=True))
    except csv.Error:
        return []
