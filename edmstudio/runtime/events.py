"""What a solver reports while it works.

A solver yields these in its graph's numbering and scale, and never changes an array that it has
yielded. The pipeline passes them on in the network's numbering and unit.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from edmstudio.runtime.arrays import Array, Indices


@dataclass(frozen=True)
class Stage:
    """A new stage begins."""

    name: str
    """A few words, such as "Finding cliques"."""
    caption: str = ""
    """One plain sentence on what the stage does."""
    start: str = ""
    """The name of the start whose refinement begins here, if one does."""
    part: int = 1
    """The connected part that it works on, from 1, the largest first."""


@dataclass(frozen=True)
class Progress:
    """The stage goes on: a place to pause or stop, with nothing new to draw."""

    fraction: float | None = None


@dataclass(frozen=True, eq=False)
class PatchLayouts:
    """A batch of patches, each laid out alone. Its first members are its clique."""

    clique_sizes: Indices
    misfits: Array
    """The paper's ν of each clique, a length to the fourth power."""
    positions: Array
    """One row for each member, in its patch's own frame."""


@dataclass(frozen=True, eq=False)
class Groups:
    """A batch of new groups of nodes: group k is members[starts[k]:starts[k + 1]]."""

    kind: Literal["clique", "union", "repair"]
    starts: Indices
    members: Indices
    fraction: float | None = None
    layouts: PatchLayouts | None = None


@dataclass(frozen=True, eq=False)
class Weights:
    """The weight of each patch that was laid out, in the order in which they came."""

    values: Array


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
    cost: float = 1.0
    """What is left of the sum that the fit minimizes, as a share of its first value."""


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
    oracle_steps: int = 0
    """Those that this iterate took."""
    positions: Array | None = field(default=None, compare=False)
    """The iterate's projection, which the pipeline adds for those who watch. None at τ = 0."""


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
    | Weights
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


def cost_ratio(cost: float, gain: float) -> float:
    """The share of a cost that a step has left, given the `cost` after it and what it gained.

    Where weights follow the fitted lengths, only the two ends of one step can be compared.
    """
    return float(cost / (cost + gain)) if gain > 0 else 1.0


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
