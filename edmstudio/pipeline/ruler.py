"""The distance between any two points of a result, measured or not, with its precision.

Neighbours share most of their error, so this takes the covariance between the two, which a result
does not list. The normal equations are set up again from its weights, and solved for the pair.
"""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.pipeline.phrases import agreeing, length, listed
from edmstudio.pipeline.result import CHECK_FIRST, Result
from edmstudio.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class Between:
    """From the node `first` to `second`. What is not known is NaN."""

    first: int
    second: int
    distance: float
    """As a tape would read it: on the ground, also where the coordinates are on a map grid."""
    sd: float
    height_difference: float
    height_sd: float
    covariance: Array
    """(dim, dim): of the difference of the coordinates. Its ellipse is the relative one."""
    caveat: str = ""
    """Why these figures cannot be taken as they stand."""


def between(result: Result, first: int, second: int) -> Between:
    ends, dim = [first, second], result.dim
    unknown = np.full((dim, dim), np.nan)
    if caveat := _no_distance(result, ends):
        return Between(first, second, np.nan, np.nan, np.nan, np.nan, unknown, caveat)
    on_grid = result.layout[second] - result.layout[first]
    stretch = np.array([result.grid_factor or 1.0] * 2 + [1.0])[:dim]
    distance, caveats = float(np.linalg.norm(on_grid / stretch)), _doubts(result, ends)
    if result.weighting is None:
        covariance = unknown
        caveats.append("Run again for the standard deviation.")
    else:  # The numerical libraries load on first use.
        covariance = import_module("edmstudio.pipeline.differences").covariance_of(result, *ends)
    if result.grid_factor:
        grid = length(result.network, float(np.linalg.norm(on_grid)), 8)
        caveats.append(f"This is on the ground; on the map grid it is {grid}.")
    along = on_grid / stretch**2 / (distance or 1.0)
    variance = along @ covariance @ along if distance else np.trace(covariance)
    height = (float(on_grid[2]), float(covariance[2, 2] ** 0.5)) if dim == 3 else (np.nan, np.nan)
    sd = float(np.sqrt(np.maximum(variance, 0.0)))
    return Between(first, second, distance, sd, *height, covariance, " ".join(caveats))


def _no_distance(result: Result, ends: list[int]) -> str:
    if lost := _with_status(result, ends, Status.UNLOCATED):
        return f"{lost} unlocated, so the distance is unknown."
    if len(set(result.parts[ends])) > 1 and not result.network.has_plan_control:
        return "No chain of readings joins the two, so their distance is unknown."
    return ""


def _doubts(result: Result, ends: list[int]) -> list[str]:
    doubts = []
    if ambiguous := _with_status(result, ends, Status.AMBIGUOUS):
        doubts.append(f"{ambiguous} ambiguous: another layout may give another distance.")
    if result.verdict.startswith(CHECK_FIRST):
        doubts.append("The result is to be checked before use; see its findings.")
    return doubts


def _with_status(result: Result, ends: list[int], status: Status) -> str:
    """As in "A and B are"; empty if neither is."""
    names = [result.ids[node] for node in dict.fromkeys(ends) if result.status[node] == status]
    return f"{listed(names)} {agreeing(len(names), 'is', 'are')}" if names else ""
