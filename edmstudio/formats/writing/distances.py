"""The ruler's figures in words, for the map, the command line and the report."""

import math

from edmstudio.pipeline.phrases import pair_name, quantity
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.ruler import Between

_ROUNDING = 1e-9
"""In distances. A smaller deviation is that of arithmetic, and sets no number of decimals."""
_DIGITS = 7
"""Of a distance that has no deviation to go by: the millimetre, up to 10 km."""


def between_lines(result: Result, found: Between) -> list[str]:
    """The distance, and in 3-D the height difference, each with one standard deviation."""
    if math.isnan(found.distance):
        return []
    unit, finest = result.network.unit, _ROUNDING * found.distance
    kind = "" if math.isnan(found.sd) else " (1σ)" if found.sd > finest else " (exact)"
    lines = [f"Distance {_with_deviation(found.distance, found.sd, finest, unit)}{kind}"]
    if math.isfinite(rise := found.height_difference):
        first, second = result.ids[found.first], result.ids[found.second]
        height = _with_deviation(abs(rise), found.height_sd, finest, unit)
        is_level = not (abs(rise) > finest or found.height_sd > finest)
        where = "level with" if is_level else f"{height} {'below' if rise < 0 else 'above'}"
        lines.append(f"{second} is {where} {first}")
    return lines


def between_facts(result: Result) -> list[tuple[str, str]]:
    """The name of each pair that the run was asked for, and its figures with any caveat."""
    facts = []
    for found in result.between:
        sentences = [*(f"{line}." for line in between_lines(result, found)), found.caveat]
        name = pair_name(result.network, found.first, found.second)
        facts.append((name, " ".join(sentences).strip()))
    return facts


def _with_deviation(value: float, deviation: float, finest: float, unit: str | None) -> str:
    """As in "12.346 ± 0.021 m": to two digits of the deviation."""
    if not deviation > finest:
        return quantity(value if value > finest else 0.0, unit, _DIGITS)
    decimals = max(1 - math.floor(math.log10(deviation)), 0)
    return f"{value:.{decimals}f} ± {deviation:.{decimals}f} {unit or ''}".rstrip()
