"""What a study is made of: cases, each of which is run once for each of its seeds."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from edmstudio.network.generators import Recipe, simulate
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Mask
from edmstudio.search.methods import repairs


@dataclass(frozen=True)
class Files:
    """A measured network. `name` is how the study's tables call it."""

    name: str
    measurements: Path
    anchors: Path | None = None
    truth: Path | None = None
    read: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def fingerprint(self) -> list[str]:
        """It changes with the contents, so that a mended file is solved again."""
        return [self.name, *map(_digest, (self.measurements, self.anchors, self.truth))]


@dataclass(frozen=True, eq=False)
class Case:
    """One row of the summary: a kind of network, and a way to solve it."""

    method: str
    recipe: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `Recipe`, for a simulated network."""
    files: Files | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    seeds: tuple[int, ...] = (0,)
    compare: str = "determined"
    """The nodes over which a simulated network's errors are taken: "determined" or "all"."""
    published: Mapping[str, float] = field(default_factory=dict)
    """Another's "initial", "refined", "steps" and "seconds", to show beside ours."""

    @property
    def settings(self) -> dict[str, Any]:
        """All that tells this case from others, by column name."""
        source = {"file": self.files.name} if self.files else {}
        options = {f"options.{name}": value for name, value in self.options.items()}
        return {**source, **self.recipe, "method": self.method, **options}

    @property
    def repairs(self) -> bool:
        return repairs(Options(method=self.method, **self.options))

    def with_repair(self, repair: bool | None) -> "Case":
        """None leaves it unsaid."""
        options = {**self.options, "repair": repair}
        return replace(self, options={name: v for name, v in options.items() if v is not None})

    def runs(self) -> list["Run"]:
        return [Run(self, seed) for seed in self.seeds]


@dataclass(frozen=True, eq=False)
class Subject:
    """A run's network, and what is known of it that the solver must not see."""

    title: str
    network: Network
    truth: Points | None
    radio_range: float | None
    sound: Mask | None = None
    """The readings that were not made outliers, from which the floor is taken."""


@dataclass(frozen=True, eq=False)
class Run:
    case: Case
    seed: int

    @cached_property
    def key(self) -> str:
        """The same for the same run in any study. It is how a study finds its finished runs."""
        case = self.case
        if case.repairs == (unsaid := case.with_repair(None)).repairs:
            case = unsaid
        source = [case.files.fingerprint, case.files.read] if case.files else case.compare
        text = json.dumps([case.settings, source, self.seed], sort_keys=True, default=str)
        return "r" + hashlib.sha256(text.encode()).hexdigest()[:15]

    @property
    def options(self) -> Options:
        case = self.case
        dim = case.recipe.get("dim", 3 if case.recipe.get("shape") == "box" else None)
        return Options(**{"method": case.method, "seed": self.seed, "dim": dim, **case.options})

    def subject(self) -> Subject:
        """Read or simulate the network."""
        if (files := self.case.files) is None:
            made = simulate(Recipe(**self.case.recipe, seed=self.seed))
            title = f"{len(made.truth.ids):,} simulated nodes, seed {self.seed}"
            return Subject(title, made.network, made.truth, made.radio_range, ~made.outliers)
        from edmstudio.formats.reading.api import read_network, read_points

        network = read_network(files.measurements, files.anchors, **files.read)
        truth = read_points(files.truth, network) if files.truth else None
        return Subject(files.name, network, truth, self.options.radio_range)


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    title: str
    cases: tuple[Case, ...]
    uneven: "Study | None" = None
    """The same with each method's default repair, as version 0.1.0 ran it, if that differs."""

    @property
    def mixed_cases(self) -> list[Case]:
        """The cases that leave repair to their methods, if those differ in it."""
        unsaid = [
            case
            for case in self.cases
            if "repair" not in case.options and Options(**case.options).adjusts
        ]
        return unsaid if len({case.repairs for case in unsaid}) > 1 else []

    def evened(self) -> "Study":
        """A fair comparison: where some of its methods get repair by default, all do."""
        if not (mixed := set(self.mixed_cases)):
            return self
        cases = tuple(case.with_repair(True) if case in mixed else case for case in self.cases)
        return replace(self, cases=cases, uneven=self)

    @cached_property
    def runs(self) -> dict[str, Run]:
        """By key, in order. A run that two cases share is made once."""
        return {run.key: run for case in self.cases for run in case.runs()}


def _digest(path: Path | None) -> str:
    if path is None:
        return ""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # The run will fail, and say why.
        return "unreadable"
