"""What the user has chosen to see, and the colours that follow from it."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor

from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.runtime.arrays import Array


class Layer(StrEnum):
    EDGES = "Measurements"
    DISTANCES = "Measured distances"
    LABELS = "Point names"
    TRACKS = "Tracks"
    ELLIPSES = "95% ellipses"
    GHOSTS = "Other positions"
    SUGGESTIONS = "Suggested measurements"
    LEFT_OUT = "Rejected and switched off"
    ERRORS = "Errors to the truth"
    FLOOR_PLAN = "Floor plan"
    DROPS = "Drop lines"
    GRID = "Grid"
    LEGEND = "Legend"


class PointColour(StrEnum):
    STATUS = "Status"
    UNCERTAINTY = "Uncertainty"
    ERROR = "Error to the truth"


@dataclass(frozen=True)
class Look:
    theme: Theme = LIGHT
    point_colour: PointColour = PointColour.STATUS
    colour_residuals: bool = False
    hidden: frozenset[Layer] = frozenset({Layer.DISTANCES})

    def shows(self, layer: Layer) -> bool:
        return layer not in self.hidden


def tint(colour: str | QColor, opacity: float = 1.0) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def paled(colour: str, background: str, strength: float) -> QColor:
    """An opaque colour between the two: the first at a strength of 1."""
    ours, theirs = (np.array(QColor(each).getRgb())[:3] for each in (colour, background))
    return QColor(*np.rint(theirs + strength * (ours - theirs)).astype(int).tolist())


@dataclass(frozen=True, eq=False)
class Ramp:
    """Values sorted into equal classes from `low` to `high`, each with a colour."""

    low: float
    high: float
    colours: list[QColor]
    classes: NDArray[np.int8]
    """−1 where there is no value."""


def ramp(values: Array | None, stops: tuple[str, ...], *, signed: bool) -> Ramp | None:
    """Colours over the range of all but the most extreme values; None if there is no value."""
    if values is None:
        return None
    known = np.isfinite(values)
    sizes = np.abs(values[known])
    if not len(sizes):
        return None
    sizes = sizes[:: len(sizes) // 20_000 + 1]
    high = float(np.quantile(sizes, 0.995 if signed else 0.98, method="higher")) or 1.0
    high = float(f"{high:.2g}")
    low, count = (-high, 11) if signed else (0.0, 16)
    steps = np.clip((values - low) * (count / (high - low)), 0, count - 1)
    classes = np.where(known, steps, -1).astype(np.int8)
    channels = np.array([QColor(stop).getRgb() for stop in stops]).T[:3]
    places = np.linspace(0, len(stops) - 1, count)
    mixed = np.array([np.interp(places, range(len(stops)), channel) for channel in channels])
    return Ramp(low, high, [QColor(*rgb) for rgb in mixed.T.astype(int).tolist()], classes)
