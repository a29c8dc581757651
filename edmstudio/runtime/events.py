"""What a solver reports while it works.

A solver yields these in its graph's numbering and scale, and never changes an array that it has
yielded. The pipeline passes them on in the network's numbering and unit.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Literal, TypeVar

from edmstudio.runtime.arrays import Array, Indices


@dataclass(frozen=True)
class Stage:
    """A new stage begins."""

    name: str
    """A few words, such as "Finding cliques"."""
    caption: str = ""
    """One plain sentence on what the stage does."""


@dataclass(frozen=True)
class Progress:
    """The stage goes on: a place to pause or stop, with nothing new to draw."""

    fraction: float | None = None


@dataclass(frozen=True, eq=False)
class Groups:
    """A batch of new groups of nodes: group k is members[starts[k]:starts[k + 1]]."""

    kind: Literal["clique", "union", "repair"]
    starts: Indices
    members: Indices
    fraction: float | None = None


@dataclass(frozen=True, eq=False)
class Positions:
    """The current layout, one row a node; NaN where a node has no place yet.

    A "sketch" is only a backdrop on which to draw cliques before any estimate exists.
    """

    kind: Literal["sketch", "estimate", "projection", "refinement"]
    positions: Array


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenvalues, of which the first `rank` should stand apart from the rest.

    The least ones, ascending, of the "exposing" matrix or of the "connection" Laplacian; or the
    greatest, descending, of the "gram" matrix X.
    """

    kind: Literal["exposing", "connection", "gram"]
    values: Array
    rank: int


@dataclass(frozen=True)
class RefinementStep:
    """One iteration of a least-squares fit. Each fit counts from 0."""

    iteration: int
    rms_residual: float


@dataclass(frozen=True)
class NewtonStep:
    """Bounds on the least misfit φ at the trace τ, and the minorant lower + slope × (t − τ).

    Traces and misfits are squared lengths; the slope has no unit.
    """

    iteration: int
    trace: float
    lower: float
    upper: float
    slope: float
    next_trace: float | None
    misfit_bound: float
    """σ"""
    tolerance: float
    """β"""


@dataclass(frozen=True)
class OracleStep:
    """The oracle's bounds on φ(τ) as they close."""

    iteration: int
    trace: float
    lower: float
    upper: float


@dataclass(frozen=True)
class FrontierPoint:
    """One point of the traced frontier: bounds on φ(τ), and a minorant's slope."""

    trace: float
    lower: float
    upper: float
    slope: float


@dataclass(frozen=True)
class Attempt:
    """A start that was tried, and what came of it."""

    start: str
    rms_residual: float
    chosen: bool
    reason: str


Event = (
    Stage
    | Progress
    | Groups
    | Positions
    | Spectrum
    | RefinementStep
    | NewtonStep
    | OracleStep
    | FrontierPoint
    | Attempt
)

Outcome = TypeVar("Outcome")
Steps = Generator[Event, None, Outcome]


def finish(steps: Steps[Outcome]) -> Outcome:
    """Run a solver to its end, and return what it returns."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def translated(steps: Steps[Outcome], translate: Callable[[Event], Event]) -> Steps[Outcome]:
    """Run a solver, and pass each of its events on as `translate` makes it."""
    with closing(steps):
        while True:
            try:
                event = next(steps)
            except StopIteration as end:
                return end.value
            yield translate(event)


def quietly(steps: Steps[Outcome]) -> Steps[Outcome]:
    """Run a solver whose events mean nothing outside it, keeping its places to pause."""
    return translated(steps, lambda _: Progress())
