"""The affine-minorant oracle: bounds on φ(τ), and a line under φ through the lower one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import OracleStep, Positions, Spectrum, Steps
from edmstudio.starts.pareto.certificate import certify
from edmstudio.starts.pareto.eigenpairs import Pairs
from edmstudio.starts.pareto.problem import Minorant, Problem, principal

Demand = Callable[[float], float]
"""From an upper bound to the lower bound that would be close enough to it."""

STEPS_PER_PICTURE = 4


class Bounds(NamedTuple):
    trace: float
    minorant: Minorant
    upper: float
    factor: Array
    """P, for the X = PPᵀ whose misfit is `upper`, or for its leading part."""
    closed: bool
    """False if the steps ran out first."""

    @property
    def lower(self) -> float:
        return min(self.minorant(self.trace), self.upper)


class Oracle(ABC):
    """Each evaluation goes on from the last one's X, scaled to the new trace.

    A subclass says how X is held and improved.
    """

    STEP_LIMIT: ClassVar[int]
    FINEST: ClassVar[float]
    """The least default β, as a share of ‖d‖: what exact data are solved to."""

    def __init__(
        self, problem: Problem, start: Array, known: Minorant, step_limit: int | None = None
    ) -> None:
        """`start` holds a few columns along which to spread, the best one first."""
        self.problem = problem
        self.steps = 0
        self.step_limit = self.STEP_LIMIT if step_limit is None else step_limit
        self._minorants = [known, Minorant(0.0, 0.0)]
        self._begin(start)

    @abstractmethod
    def _begin(self, start: Array) -> None: ...

    @abstractmethod
    def _rescale(self, trace: float) -> None: ...

    @abstractmethod
    def _improve(self, trace: float, demand: Demand) -> Steps[None]:
        """Take one step, and try for a minorant that meets the demand if one seems in reach."""

    @property
    @abstractmethod
    def _misfit(self) -> float: ...

    @property
    @abstractmethod
    def _factor(self) -> Array: ...

    @property
    def _settled(self) -> bool:
        """False while cheap steps still make X much better."""
        return True

    def evaluate(self, trace: float, demand: Demand) -> Steps[Bounds]:
        """Close the bounds on φ(trace) until the lower one meets the demand."""
        if trace == 0:
            origin = np.zeros((self.problem.graph.size, 1))
            return Bounds(0.0, self._best(0.0), self.problem.norm, origin, True)
        self._rescale(trace)
        first = self.steps
        while True:
            upper, minorant = self._misfit, self._best(trace)
            lower = min(minorant(trace), upper)
            yield OracleStep(self.steps - first, trace, lower, upper)
            closed = lower >= demand(upper)
            if (closed and self._settled) or self.steps >= self.step_limit:
                yield from picture(self._factor, self.problem.graph.dim)
                return Bounds(trace, minorant, upper, self._factor, closed)
            if (self.steps - first) % STEPS_PER_PICTURE == 0:
                yield from picture(self._factor, self.problem.graph.dim)
            self.steps += 1
            yield from self._improve(trace, demand)

    def _best(self, trace: float) -> Minorant:
        return max(self._minorants, key=lambda minorant: minorant(trace))

    def _certify(
        self, residual: Array, guess: Array, needed: float, spare: float, spreading: bool
    ) -> Steps[Pairs]:
        """Try to show that A*(residual) ⪰ `needed`, unless it would hold by less than `spare`."""

        def slack(least: float) -> float:
            return least - needed if least - needed > spare else 0.0

        bound, pairs = yield from certify(self.problem, residual, guess, slack, spreading)
        if bound is not None:
            self._minorants.append(self.problem.minorant(residual, bound))
        return pairs


def picture(factor: Array, dim: int) -> Steps[None]:
    """Show how flat PPᵀ is, and its projection."""
    values, positions = project(factor, dim)
    yield Spectrum("gram", values, dim)
    yield Positions("projection", positions)


def project(factor: Array, dim: int) -> tuple[Array, Array]:
    """The eigenvalues of PPᵀ, and the layout of the nearest matrix of rank `dim`."""
    values, turned = principal(factor)
    positions = np.zeros((len(factor), dim))
    positions[:, : turned.shape[1]] = turned[:, :dim]
    return values, positions
