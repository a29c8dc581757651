"""A network as the user gave it: named points, every reading, and the anchors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmstudio.network.errors import InputError
from edmstudio.runtime.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Points:
    """Named positions, one row each: anchors, true positions or rough ones."""

    ids: tuple[str, ...]
    positions: Array
    """Of an anchor, a coordinate that is not known is NaN."""
    sigmas: Array | None = None
    """Of anchors: each coordinate's standard deviation, 0 where it is exact. None: all are."""

    @classmethod
    def from_mapping(
        cls, points: Mapping[str, Sequence[float | None]], gaps: bool = False
    ) -> "Points":
        """Points from `{id: (x, y[, z])}`. With `gaps`, None or NaN is an unknown coordinate."""
        if {len(position) for position in points.values()} not in ({2}, {3}):
            raise InputError("points need two coordinates each, or three each")
        positions = np.array(list(points.values()), dtype=float)
        if not (np.isfinite(positions) | (gaps & np.isnan(positions))).all():
            raise InputError("a coordinate is not a finite number")
        for row in np.flatnonzero(np.isnan(positions).all(axis=1)):
            raise InputError(f"{list(points)[row]!r} has no coordinate", "Give it at least one.")
        return cls(tuple(map(str, points)), positions)

    @property
    def dim(self) -> int:
        return int(self.positions.shape[1])


@dataclass(frozen=True, eq=False)
class Heights:
    """The z of some points, measured apart from the distances. A depth is −z."""

    ids: tuple[str, ...]
    values: Array
    sigmas: Array | None = None
    """Each height's standard deviation, 0 where it is exact. None: all are."""


def lengths_by_id(lengths: Mapping[str, float], kind: str) -> tuple[tuple[str, ...], Array]:
    """The ids and values of `{id: length}`. `kind` says what they are, as in "heights"."""
    try:
        values = np.array([float(value) for value in lengths.values()])
    except (AttributeError, TypeError, ValueError) as error:
        remedy = "Give a mapping {id: number}, or a file to read_network."
        raise InputError(f"the {kind} are not one number for each point", remedy) from error
    if not np.isfinite(values).all():
        raise InputError(f"one of the {kind} is not a finite number", "Leave that point out.")
    return tuple(map(str, lengths)), values


@dataclass(frozen=True, eq=False)
class Delays:
    """By how much each of some devices is known to lengthen every reading that it takes part in."""

    ids: tuple[str, ...]
    values: Array


@dataclass(frozen=True, eq=False)
class Tracks:
    """The points that stand for a moving one, at a stop or in a round each, in order of time."""

    ids: tuple[str, ...]
    """NAME@TIME."""
    points: tuple[str, ...]
    """The NAME of each."""
    times: tuple[str, ...]
    """As the log writes it; else the round's number from 1, or the name of a spot's own file."""
    until: tuple[str, ...]
    """The time of a stop's last round. Empty for a single round."""
    asked: Literal["auto", "none"] | tuple[str, ...] = "auto"
    """The option `moving` under which they were found."""

    def rows_by_point(self) -> dict[str, list[int]]:
        """For each point that moved, its rows here."""
        rows: dict[str, list[int]] = {}
        for row, point in enumerate(self.points):
            rows.setdefault(point, []).append(row)
        return rows


@dataclass(frozen=True)
class SkippedRow:
    """A reading that could not be used, and why."""

    source: str
    line: int
    reason: str


READING_COLUMNS: dict[str, Any] = {
    "sigmas": np.nan,
    "enabled": True,
    "trusted": False,
    "lines": 0,
    "source_of": 0,
    "times": np.nan,
    "stamps": b"",
}
"""The optional columns of a reading, and what a network without the column means by it."""


@dataclass(frozen=True, eq=False)
class Network:
    """Readings between named points. A pair may be read many times, in either direction.

    Arrays hold one row a reading. Distances are plain, finite and positive, and share one unit
    with the sigmas and the anchors.
    """

    ids: tuple[str, ...]
    pairs: Indices
    """(readings, 2): from and to, as positions in `ids`."""
    distances: Array
    sigmas: Array | None = None
    """Stated standard deviations; NaN where a reading has none."""
    anchors: Points | None = None
    enabled: Mask | None = None
    """False where the user switched a reading off. None: all are on."""
    trusted: Mask | None = None
    """True where the user restored a reading, which is then never rejected."""
    lines: Indices | None = None
    """Each reading's line in its file, from 1; 0 for one that was typed in."""
    sources: tuple[str, ...] = ()
    source_of: Indices | None = None
    """Each reading's file, as a position in `sources`. None: the first."""
    unit: str | None = None
    crs: str | None = None
    """The coordinate system of the anchors' x and y, in a form that pyproj reads."""
    skipped: tuple[SkippedRow, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    """What the reader noticed and the user should know."""
    heights: Heights | None = None
    """Where an anchor has a z of its own, that counts."""
    shift_accuracy: float | None = None
    """How good the change of geodetic datum is that brought the anchors into `crs`, if any did."""
    delays: Delays | None = None
    times: Array | None = None
    """When each reading was taken, in seconds from any origin; NaN where that is not known."""
    stamps: NDArray[np.bytes_] | None = None
    """Each of the `times` as its file writes it, in UTF-8; empty where there is none."""
    tracks: Tracks | None = None
    """None until the points that moved have been taken apart, and if none did."""
    used_columns: tuple[str, ...] = ()
    """Each column that was read with its role, in words: "'Range (mm)' as the distance"."""
    unused_columns: tuple[str, ...] = ()
    """The headings of the other columns; "column 5" for one that has none."""

    @classmethod
    def from_arrays(
        cls,
        from_ids: Iterable[object],
        to_ids: Iterable[object],
        distances: ArrayLike,
        sigmas: ArrayLike | None = None,
        anchors: Points | Mapping[str, Sequence[float | None]] | None = None,
        heights: Heights | Mapping[str, float] | None = None,
    ) -> "Network":
        """Build a network from columns. Unusable readings are skipped, and listed by row."""
        starts, ends = list(map(str, from_ids)), list(map(str, to_ids))
        try:
            values = np.asarray(distances, dtype=float).ravel()
            spreads = None if sigmas is None else np.asarray(sigmas, dtype=float).ravel()
        except (TypeError, ValueError) as error:
            raise InputError(f"distances and sigmas must be numbers ({error})") from error
        if spreads is not None and spreads.size == 1:
            spreads = np.full(len(values), spreads[0])
        if (
            len({len(starts), len(ends), len(values), len(values if spreads is None else spreads)})
            > 1
        ):
            raise InputError("the columns differ in length", "Give one entry for each reading.")
        if spreads is not None and ((spreads <= 0) | np.isinf(spreads)).any():
            raise InputError("a sigma is not a positive number", "Use NaN where none is known.")
        index: dict[str, int] = {}
        ends_in_turn = (name for pair in zip(starts, ends, strict=True) for name in pair)
        codes = [index.setdefault(name, len(index)) for name in ends_in_turn]
        pairs = np.array(codes, dtype=np.int32).reshape(-1, 2)
        usable = np.isfinite(values) & (values > 0) & (pairs[:, 0] != pairs[:, 1])
        if not usable.any():
            raise InputError("there is no usable reading", "Give at least one positive distance.")
        if anchors is not None and not isinstance(anchors, Points):
            anchors = Points.from_mapping(anchors, gaps=True) if anchors else None
        if heights is not None and not isinstance(heights, Heights):
            heights = Heights(*lengths_by_id(heights, "heights")) if heights else None
        for kind, known in (("anchor {!r}", anchors), ("{!r} has a height, but", heights)):
            for name in known.ids if known else ():
                if name not in index:
                    cause = f"{kind.format(name)} is in no measurement"
                    raise InputError(cause, "Check its spelling.")
        reason = "not a positive distance between two points"
        return cls(
            ids=tuple(index),
            pairs=pairs[usable],
            distances=values[usable],
            sigmas=None if spreads is None else spreads[usable],
            anchors=anchors,
            heights=heights,
            lines=np.flatnonzero(usable) + 1,
            skipped=tuple(SkippedRow("", int(row) + 1, reason) for row in np.flatnonzero(~usable)),
        )

    @cached_property
    def index(self) -> dict[str, int]:
        """Each id's position in `ids`."""
        return {name: node for node, name in enumerate(self.ids)}

    @property
    def has_plan_control(self) -> bool:
        """Whether an anchor gives an x or a y. Heights alone leave the plan's frame free."""
        return self.anchors is not None and bool(np.isfinite(self.anchors.positions[:, :2]).any())

    @property
    def is_on_earth(self) -> bool:
        """Whether coordinates in this network can be turned into longitude and latitude."""
        return bool(self.crs) and self.has_plan_control

    @cached_property
    def anchor_nodes(self) -> Indices:
        """The anchors' positions in `ids`, in the order of `anchors`."""
        names = self.anchors.ids if self.anchors else ()
        return np.array([self.index[name] for name in names], dtype=np.int32)
