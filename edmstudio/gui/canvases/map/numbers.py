"""Round numbers, and lengths as people read them."""

import math

import numpy as np

from edmstudio.runtime.arrays import Array

_SMALLER_UNITS = {"km": (("m", 1e3), ("mm", 1e6)), "m": (("mm", 1e3),), "cm": (("mm", 10.0),)}


def round_below(value: float) -> float:
    """The greatest of ..., 1, 2, 5, 10, ... that does not exceed a positive `value`."""
    power = 10.0 ** math.floor(math.log10(value * (1 + 1e-12)))
    return max(step * power for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def multiples(step: float, low: float, high: float) -> Array:
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step


def decimals_for(resolution: float) -> int:
    """How many decimals show a positive `resolution`."""
    return min(12, max(0, math.ceil(-math.log10(resolution) - 1e-9)))


def fixed(value: float, decimals: int, unit: str | None = None) -> str:
    """A coordinate or a reading, with every digit before the point."""
    return f"{round(value, decimals) + 0.0:.{decimals}f} {unit or ''}".rstrip().replace("-", "−")


def brief(length: float, unit: str | None, sign: str = "") -> str:
    """A length to three digits, in a smaller metric unit when it is tiny. `sign` may be "+"."""
    size = abs(length)
    for smaller, factor in _SMALLER_UNITS.get(unit or "", ()):
        if 0 < abs(length) < 0.1:
            length, unit = math.copysign(size * factor, length), smaller
    digits = f"{length:{sign}.0f}" if abs(length) >= 999.5 else f"{length:{sign}.3g}"
    if 1e-7 <= abs(length) < 1e-4:
        digits = f"{float(digits):{sign}.9f}".rstrip("0")
    return f"{digits} {unit or ''}".rstrip().replace("-", "−")
