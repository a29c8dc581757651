"""What a survey program's file holds, and how it becomes distances of one kind between marks.

A network is solved in a plane or in space, so horizontal and slope distances cannot stand side by
side. With S the slope distance from instrument to target, H the horizontal distance, dz the rise
from mark to mark and e the target's height less the instrument's,

    S² = H² + (dz + e)²,    and the distance between the marks is √(H² + dz²).
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from edmstudio.formats.reading.distances.readings import network_of
from edmstudio.formats.reading.journal import Journal, Row, quoted
from edmstudio.formats.reading.made import Extras, KnownPoint, MadeTable, number_cell
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.ids import IdTable
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, SkippedRow
from edmstudio.pipeline.phrases import counted

NAN = math.nan
_LARGEST = 1e15  # Far beyond any length on Earth, and its square is still finite.
_HEADER = ("from", "to", "distance", "sigma")


class Shot(NamedTuple):
    """A distance as it was observed."""

    line: int
    start: str
    end: str
    length: float
    sigma: float = NAN
    is_slope: bool = False
    zenith: float = NAN
    """In radians."""
    rise: float = NAN
    """From instrument to target, where it is observed beside a horizontal distance."""
    excess: float = 0.0
    """The target's height above its mark, less the instrument's."""


@dataclass
class Survey:
    source: Source
    journal: Journal
    unit: str | None = None
    shots: list[Shot] = field(default_factory=list)
    control: dict[str, KnownPoint] = field(default_factory=dict)
    positions: dict[str, KnownPoint] = field(default_factory=dict)
    """The control, and the approximate coordinates of other points."""
    others: Counter[str] = field(default_factory=Counter)
    """The observations that are no distances, by kind."""
    skipped: list[SkippedRow] = field(default_factory=list)

    def error(self, cause: str, remedy: str, line: int | None) -> InputError:
        return InputError(cause, remedy, self.source.name, line)

    def note(self, message: str) -> None:
        self.journal.note(f"{self.source.short_name}: {message}")

    def skip(self, line: int, reason: str) -> None:
        self.skipped.append(SkippedRow(self.source.name, line, reason))

    def number(self, text: str, what: str, line: int) -> float:
        try:
            value = float(text.replace("_", "?"))
        except ValueError:
            value = NAN
        if not abs(value) < _LARGEST:
            remedy = "Write it with a decimal point, and with no unit."
            raise self.error(f"the {what} {quoted(text)} is not a number", remedy, line)
        return value

    def sigma(self, text: str, line: int) -> float:
        if (value := self.number(text, "standard deviation", line)) < 0:
            raise self.error("the standard deviation is negative", "Correct it.", line)
        return value

    def place(self, line: int, name: str, position: list[float], sigmas: list[float]) -> None:
        """Add coordinates to a point. A sigma of 0 holds one, and NaN leaves it free."""
        held = [NAN if math.isnan(s) else value for value, s in zip(position, sigmas, strict=True)]
        for points, values in ((self.positions, position), (self.control, held)):
            old = points.get(name) or KnownPoint(line, name, (NAN, NAN, NAN))
            new, spreads = list(old.position), list(old.sigmas)
            for axis in (axis for axis in range(3) if math.isfinite(values[axis])):
                if points is self.control:
                    if math.isfinite(new[axis]) and new[axis] != values[axis]:
                        cause = f"{quoted(name)} is held twice, at different positions"
                        raise self.error(cause, f"Delete this one or line {old.line}.", line)
                    spreads[axis] = sigmas[axis]
                new[axis] = values[axis]
                (x, y, z), (sx, sy, sz) = new, spreads
                points[name] = KnownPoint(old.line, name, (x, y, z), (sx, sy, sz))


def _rise(points: dict[str, KnownPoint], shot: Shot) -> float:
    start, end = points.get(shot.start), points.get(shot.end)
    return end.position[2] - start.position[2] if start and end else NAN


def _root(square: float) -> float:
    return math.sqrt(square) if square >= 0 else NAN


def _horizontal(survey: Survey, shot: Shot) -> float:
    """NaN where the file does not say enough."""
    if not shot.is_slope:
        return shot.length
    if math.isfinite(shot.zenith):
        return shot.length * abs(math.sin(shot.zenith))
    return _root(shot.length**2 - (_rise(survey.control, shot) + shot.excess) ** 2)


def _between_marks(survey: Survey, shot: Shot) -> float:
    if shot.is_slope and not shot.excess:
        return shot.length
    observed = shot.length * math.cos(shot.zenith) if shot.is_slope else shot.rise
    if math.isfinite(observed):
        return math.hypot(_horizontal(survey, shot), observed - shot.excess)
    if not shot.is_slope:
        return math.hypot(shot.length, _rise(survey.control, shot))
    # An error in this rise counts only e / S times, so approximate heights will do.
    rise = _rise(survey.positions, shot)
    return _root(shot.length**2 - (rise + shot.excess) ** 2 + rise**2)


def _reduced(survey: Survey) -> tuple[list[float], bool]:
    """Each shot's length, and whether they are horizontal: the kind that more of them can be."""
    shots = survey.shots
    flat, sloped = (
        [reduce(survey, shot) if shot.length > 0 else shot.length for shot in shots]
        for reduce in (_horizontal, _between_marks)
    )
    lost_flat, lost_sloped = (sum(map(math.isnan, each)) for each in (flat, sloped))
    has_heights = any(math.isfinite(point.position[2]) for point in survey.control.values())
    is_spatial = has_heights and any(shot.is_slope or math.isfinite(shot.rise) for shot in shots)
    is_horizontal = (lost_flat, is_spatial) < (lost_sloped, True)
    lengths = flat if is_horizontal else sloped
    changed = [s for s, new in zip(shots, lengths, strict=True) if new != s.length and new > 0]
    if changed:
        target = "the horizontal" if is_horizontal else "slope distances from mark to mark"
        survey.note(f"reduced to {target}: {counted(len(changed), 'distance')}.")
    if any(
        shot.is_slope and math.isnan(shot.zenith) and math.isnan(_rise(survey.control, shot))
        for shot in changed
    ):
        survey.note(
            "instrument and target heights were allowed for with the file's approximate heights. "
            "If the result's differ from those, put them into the file and solve again."
        )
    if not is_horizontal and not has_heights:
        survey.note("these are slope distances, and no height is held. Solve in 3-D (--dim 3).")
    return lengths, is_horizontal


def _lack(shot: Shot, is_horizontal: bool) -> tuple[str, str]:
    """Why a shot cannot be reduced, and what would help."""
    if is_horizontal:
        return "it is a slope distance among horizontal ones", "Add its zenith angle."
    if not shot.is_slope:
        return "it is a horizontal distance among slope ones", "Give it as a slope distance."
    cause = "its instrument and target heights differ, and the heights of its marks are not given"
    return cause, "Give both points an approximate height, or add the zenith angle."


def _note_the_rest(survey: Survey, extras: Extras) -> None:
    if survey.others:
        kinds = ", ".join(counted(count, kind) for kind, count in survey.others.most_common())
        survey.note(f"only distances are adjusted. Not used as observations: {kinds}.")
    if rough := sum(point.name not in survey.control for point in extras.whole_positions()):
        survey.note(
            f"the approximate coordinates of {counted(rough, 'point')} can settle mirror images, "
            "but count only if this file is given as rough positions too (--rough)."
        )


def tables_of(survey: Survey, options: ReadOptions) -> list[Table]:
    lengths, is_horizontal = _reduced(survey)
    shots = []
    for shot, length in zip(survey.shots, lengths, strict=True):
        if math.isnan(length):
            cause, remedy = _lack(shot, is_horizontal)
            survey.skip(shot.line, f"{cause}. {remedy}".rstrip("."))
        else:
            shots.append(shot._replace(length=length, sigma=shot.sigma or NAN))
    control, positions = list(survey.control.values()), list(survey.positions.values())
    extras = Extras(control, positions, survey.unit, is_horizontal and bool(shots), survey.skipped)
    _note_the_rest(survey, extras)
    rows = [Row(s.line, [s.start, s.end, *map(number_cell, (s.length, s.sigma))]) for s in shots]
    table = MadeTable(
        survey.source, options, survey.journal, _HEADER, lambda: rows, len(rows), extras
    )
    table.preview.roles = {role: at for at, role in enumerate(_HEADER)}
    if survey.unit:
        table.preview.detected["unit"] = survey.unit

    def read() -> Network:
        ids = IdTable()
        pairs = np.array([(ids.number(s.start), ids.number(s.end)) for s in shots], dtype=np.int32)
        values, sigmas, lines = np.array([(s.length, s.sigma, s.line) for s in shots]).T.copy()
        network = network_of(
            table, ids.ids, pairs, values, lines.astype(np.int32), survey.unit, sigmas
        )
        kind = "horizontal" if is_horizontal else "slope"
        return replace(network, used_columns=(f"the file's {kind} distances",))

    table.read = read
    return [table]
