"""What the checks tell the user."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from edmstudio.runtime.arrays import Array, Indices


class Status(StrEnum):
    ANCHOR = "anchor"
    LOCATED = "located"
    AMBIGUOUS = "ambiguous"
    UNLOCATED = "unlocated"


def _none() -> Indices:
    return np.zeros(0, dtype=np.int32)


@dataclass(frozen=True, eq=False)
class Finding:
    """One thing to know, in plain words. Nodes and readings are numbered as in the network."""

    code: str | None
    """A warning code of the command line's contract; None for a remark that is no warning."""
    message: str
    remedy: str = ""
    nodes: Indices = field(default_factory=_none)
    readings: Indices = field(default_factory=_none)
    length_ends: tuple[int, ...] = ()
    """Where in the message each length ends, with its unit if it has one."""


@dataclass(frozen=True, eq=False)
class Alternative:
    """Other positions for some nodes, which fit about as well: the map's ghosts."""

    nodes: Indices
    positions: Array
    whole_map: bool = False
    """True for the mirror image of a whole part, False for a flip inside one."""


@dataclass(frozen=True)
class Suggestion:
    """A new distance that is worth measuring."""

    first: int
    second: int
    reason: str
