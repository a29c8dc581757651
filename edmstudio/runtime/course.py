"""The course of a run: what its plots show, gathered from its events into bounded memory."""

from dataclasses import dataclass, field, replace

import numpy as np

from edmstudio.runtime import events
from edmstudio.runtime.arrays import Array

MOST_ROWS = 200_000
"""Of the patches' layouts, and again of the iterates': some 5 MB each. Later ones are not kept."""
_STEPS_A_POINT = 200
"""A curve gets a new point for each so many steps that it has, so that it grows as their log."""


@dataclass(eq=False)
class Curve:
    """A quantity step by step. A long one is thinned, and keeps its ends."""

    label: str
    steps: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def add(self, step: int, value: float) -> None:
        if len(self.steps) > 1 and step - self.steps[-2] < (step - self.steps[0]) / _STEPS_A_POINT:
            del self.steps[-1], self.values[-1]
        self.steps.append(step)
        self.values.append(value)


@dataclass(eq=False)
class Refinement:
    """The fits of one start, end to end.

    A cost means the same at any scale. So that of each fit, whose weights are new, is scaled to go
    on where the last one ended. In `fits`, the first begins at 1.
    """

    start: str
    fits: list[Curve] = field(default_factory=list)
    """Each is labelled with its stage."""
    rms_residual: float = np.nan
    """After the last step."""
    chosen: bool = False

    def costs(self) -> list[Curve]:
        """The fits, scaled to end at the mean squared residual, by which starts can be compared."""
        last = self.fits[-1].values[-1] if self.fits else 0.0
        scale = self.rms_residual**2 / last if last > 0 else 1.0
        return [replace(fit, values=[scale * value for value in fit.values]) for fit in self.fits]

    def add(self, event: events.RefinementStep, stage: str) -> None:
        last = self.fits[-1] if self.fits else Curve(stage, [0], [1.0])
        # A thinned replay may have left out a step 0, but the count still falls back.
        if (
            not self.fits
            or event.iteration == 0
            or last.steps[0] + event.iteration < last.steps[-1]
        ):
            last = Curve(stage, last.steps[-1:], last.values[-1:])
            self.fits.append(last)
        if event.iteration:
            last.add(last.steps[0] + event.iteration, last.values[0] * event.cost)
        self.rms_residual = event.rms_residual


@dataclass(eq=False)
class Course:
    """Of a network's largest part. A new search for cliques, or for a root, replaces the last."""

    clique_sizes: list[int] = field(default_factory=list)
    """In the order in which they were found."""
    patches: list[events.Groups] = field(default_factory=list)
    """The same cliques as they were laid out. Past `MOST_ROWS`, a batch has no members."""
    weights: Array | None = None
    spectrum: events.Spectrum | None = None
    iterates: list[events.NewtonStep] = field(default_factory=list)
    gaps: list[Curve] = field(default_factory=list)
    """The oracle's upper less its lower bound, a curve for each iterate that it worked on."""
    frontier: list[events.FrontierPoint] = field(default_factory=list)
    refinements: list[Refinement] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._stage = events.Stage("")
        self._rows = 0

    def add(self, event: events.Event) -> bool:
        """Returns whether the event is one that is plotted."""
        if isinstance(event, events.Stage):
            self._stage = event
        if self._stage.part > 1:
            return False
        match event:
            case events.Stage(start=start) if start:
                self.refinements.append(Refinement(start))
            case events.RefinementStep():
                self.refinements = self.refinements or [Refinement("")]
                self.refinements[-1].add(event, self._stage.name)
            case events.Attempt(chosen=True):
                for each in self.refinements:
                    each.chosen = each.start == event.start
            case events.Groups(kind="clique"):
                if self.patches:
                    self.clique_sizes, self.patches, self.weights, self._rows = [], [], None, 0
                self.clique_sizes += np.diff(event.starts).tolist()
            case events.Groups(layouts=events.PatchLayouts() as layouts):
                self._add_patches(event, layouts)
            case events.Weights():
                self.weights = event.values
            case events.Spectrum():
                self.spectrum = event
            case events.OracleStep() | events.NewtonStep():
                self._add_to_search(event)
            case events.FrontierPoint():
                self.frontier = sorted([*self.frontier, event], key=lambda point: point.trace)
            case _:
                return False
        return True

    def _add_patches(self, batch: events.Groups, layouts: events.PatchLayouts) -> None:
        """With copies, since a view would keep the solver's whole array alive."""
        kept = slice(None if self._rows < MOST_ROWS else 0)
        self._rows += len(batch.members)
        layouts = replace(layouts, positions=layouts.positions[kept].copy())
        self.patches.append(replace(batch, members=batch.members[kept].copy(), layouts=layouts))

    def _add_to_search(self, event: events.OracleStep | events.NewtonStep) -> None:
        if self.iterates and self.iterates[-1].next_trace is None:
            self.iterates, self.gaps = [], []
        if isinstance(event, events.NewtonStep):
            rows = 0 if event.positions is None else len(event.positions)
            is_kept = rows * (len(self.iterates) + 1) <= MOST_ROWS
            self.iterates.append(event if is_kept else replace(event, positions=None))
            return
        label = f"Iterate {len(self.iterates)}"
        if not self.gaps or self.gaps[-1].label != label:
            self.gaps.append(Curve(label))
        before = sum(iterate.oracle_steps for iterate in self.iterates)
        self.gaps[-1].add(before + event.iteration, event.upper - event.lower)
