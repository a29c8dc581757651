"""The inexact Newton method for a root of φ(τ) − σ, over any affine-minorant oracle.

The next iterate is where the minorant meets σ. Since φ is nowhere under it, no iterate passes the
root: from the right the trace stays at or above the greatest that σ allows, and from the left at
or below the least.
"""

import math
from typing import NamedTuple

from edmstudio.runtime.events import NewtonStep, Steps
from edmstudio.starts.pareto.oracle import Bounds, Oracle

RATIO = 1.8
"""α: the oracle stops when upper − σ ≤ α (lower − σ). Any value between 1 and 2 converges."""


class Target(NamedTuple):
    misfit_bound: float
    """σ"""
    tolerance: float
    """β"""

    def demand(self, upper: float) -> float:
        excess = upper - self.misfit_bound
        return -math.inf if excess <= self.tolerance else self.misfit_bound + excess / RATIO


class Arrival(NamedTuple):
    ending: str
    """Why it ended: "met", "unreachable" or "step-limit"."""
    iterates: list[Bounds]


def newton(oracle: Oracle, trace: float, target: Target, from_right: bool) -> Steps[Arrival]:
    """Follow the minorants from `trace`, at which φ is above σ, until the misfit is σ + β."""
    iterates: list[Bounds] = []
    while True:
        before = oracle.steps
        bounds = yield from oracle.evaluate(trace, target.demand)
        line, ending, following = bounds.minorant, "", None
        if bounds.upper <= target.misfit_bound + target.tolerance:
            ending = "met"
        elif not bounds.closed:
            ending = "step-limit"
        elif line.slope * (1 if from_right else -1) <= 0 or line.reaches(target.misfit_bound) < 0:
            ending = "unreachable"  # The line stays above σ on the side that is left.
        else:
            following = line.reaches(target.misfit_bound)
        found = trace, bounds.lower, bounds.upper, line.slope, following
        yield NewtonStep(len(iterates), *found, *target, oracle.steps - before)
        iterates.append(bounds)
        if following is None:
            return Arrival(ending, iterates)
        trace = following
