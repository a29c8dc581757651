"""A short list of distances that makes every point unambiguous, checked and precise enough.

It starts from each point's nearest links, and adds the link that helps most until the ellipses and
the redundancy numbers are met. Then it drops what it can, and adds links against the flips that
remain. Each goal has a margin, since the survey will draw its own errors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from edmstudio.adjust.adjustment import TESTABLE
from edmstudio.adjust.confidence import ellipse_scale
from edmstudio.checks.findings import Status
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.blas import one_blas_thread
from edmstudio.pipeline.phrases import agreeing, counted, length, named, named_readings
from edmstudio.pipeline.result import Result
from edmstudio.planning.design import Change, Design
from edmstudio.planning.forecast import Site, forecasting
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Stage, Steps

MOST_POINTS = 2000
"""Links are weighed one at a time, so the wait grows with the square of the points."""
_CHECKED = 2 * TESTABLE
_NEAR_BEST = 1.1
"""A point that all links do not bring within the tolerance may be this much worse than with all."""
_FLIP_MARGIN = 2.5
"""Flips are also sought at this many times the noise. Their χ² then rises by some 60, of which
chance takes away less than 50 in 999 surveys of 1,000."""
_CONCERNS = 6
"""A link is chosen for what it does for this many of the points and links that miss most."""
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Proposal:
    chosen: Mask
    """For each reading of the candidates."""
    result: Result
    """The forecast for the chosen ones."""
    is_reached: bool
    message: str


def propose(
    network: Network, positions: Array, options: Options, tolerance: float, kept: Mask | None = None
) -> Steps[Proposal]:
    """Choose among a network's readings; the `kept` ones stay.

    The tolerance is for the long semi-axis of each 95% ellipse.
    """
    if not (np.isfinite(tolerance) and tolerance > 0):
        raise InputError(f"the tolerance cannot be {tolerance!r}", "Give a positive length.")
    if len(network.ids) > MOST_POINTS:
        cause = f"a list can be proposed for up to {MOST_POINTS:,} points"
        raise InputError(cause, "Plan the site in parts, or take all links in range.")
    yield Stage("Choosing the distances", "Adding the link that helps most, one after another.")
    with one_blas_thread():
        choice = _Choice(Site(network, positions, options), tolerance)
        result = yield from choice.run(kept)
    is_reached, message = _outcome(result, choice.with_all, tolerance)
    return Proposal(choice.chosen, result, is_reached, message)


def semi_axes(result: Result) -> Array:
    """The long semi-axis of each point's 95% ellipse; NaN for an unlocated point."""
    variances = np.linalg.eigvalsh(np.nan_to_num(result.covariances))[:, -1]
    axes = result.ellipse_scale * np.sqrt(np.maximum(variances, 0.0))
    return np.where(result.status == Status.UNLOCATED, np.nan, axes)


class _Choice:
    def __init__(self, site: Site, tolerance: float) -> None:
        self.site, self.tolerance = site, tolerance
        self.parts: list[_PartChoice] = []

    @property
    def chosen(self) -> Mask:
        pairs = self.site.pairs
        of_pairs = np.zeros(len(pairs.lengths) + 1, dtype=bool)
        for own in self.parts:
            of_pairs[own.part.pairs] = own.design.chosen
        return of_pairs[pairs.pair_of] | self._kept

    def run(self, kept: Mask | None) -> Steps[Result]:
        site, every = self.site, np.ones(len(self.site.network.distances), dtype=bool)
        self._kept = ~every if kept is None else kept
        self.with_all = yield from self._forecast(every, 1.0)
        is_kept = np.bincount(site.pairs.pair_of + 1, self._kept)[1:] > 0
        for number, part in enumerate(site.parts):
            if np.isin(self.with_all.status[part.nodes], (Status.LOCATED, Status.AMBIGUOUS)).any():
                own = _PartChoice(site, number, self.with_all, is_kept[part.pairs], self.tolerance)
                self.parts.append(own)
                yield from own.complete()
                yield from own.prune()
        if not self.chosen.any():
            self._kept = every
        can_be_sure = {
            1.0: self.with_all.status == Status.LOCATED,
            _FLIP_MARGIN: (yield from self._forecast(every, _FLIP_MARGIN)).status == Status.LOCATED,
        }
        for _ in range(_MOST_ROUNDS):
            for times, sure in can_be_sure.items():
                result = yield from self._forecast(self.chosen, times)
                if sum([own.settle(result, sure) for own in self.parts]):
                    break
            else:
                break
            for own in self.parts:
                yield from own.complete()
        return (yield from self._forecast(self.chosen, 1.0))

    def _forecast(self, rows: Mask, times: float) -> Steps[Result]:
        """Of some readings, at a multiple of their noise."""
        network, options = self.site.network, self.site.options
        sigmas = None if network.sigmas is None else times * network.sigmas[rows]
        rows_only = Network(network.ids, network.pairs[rows], network.distances[rows], sigmas)
        network = replace(
            rows_only,
            **{name: getattr(network, name) for name in ("anchors", "heights", "unit", "crs")},
        )
        options = replace(
            options,
            noise_abs=options.noise_abs and times * options.noise_abs,
            noise_rel=options.noise_rel and times * options.noise_rel,
        )
        return forecasting(network, self.site.positions, options)


class _PartChoice:
    """The choice within one connected part of the candidates."""

    def __init__(
        self, site: Site, number: int, with_all: Result, kept: Mask, tolerance: float
    ) -> None:
        self.part = part = site.parts[number]
        self.kept, self.graph, self.tolerance = kept, part.graph, tolerance / part.scale
        fit, fixed = site.adjustment_of(part), with_all.status[part.nodes] != Status.UNLOCATED
        full = Design(fit, np.ones_like(kept), fixed, site.frames.get(number))
        best, redundancies = np.sqrt(np.abs(full.variances())), full.redundancies()
        self._is_judged = fixed & ~part.graph.control.complete
        self._has_room = best * self._reach(redundancies, full.chosen) <= self.tolerance
        room = self.tolerance / (best * with_all.ellipse_scale + 1e-300)
        self._near_best = best * np.where(room >= 1, np.minimum(room, _NEAR_BEST), _NEAR_BEST)
        self._least_redundancies = np.minimum(_CHECKED, 0.9 * redundancies)
        self._least_redundancies[redundancies < TESTABLE] = -1.0
        self.design = Design(fit, kept | self._nearest(), fixed, site.frames.get(number))

    def complete(self) -> Steps[None]:
        """Add links until no point and no link misses its goal."""
        design, size = self.design, self.graph.size
        while not design.chosen.all():
            misses = self._misses(None)
            worst = np.argsort(-np.float32(misses), kind="stable")[:_CONCERNS]
            if misses[worst[0]] <= 1:
                return
            gains, variances = np.zeros(len(design.chosen)), design.variances()
            for row in (row for row in worst if misses[row] > 1):
                if row < size:
                    shares = design.gains(design.load_on_node(row)) / variances[row]
                    gains += np.minimum(shares, 1 - 1 / misses[row])
                else:
                    link = row - size
                    rises = design.gains(design.load_on_link(link)) * design.weights[link]
                    gains += np.minimum(rises / _CHECKED, 1 - 1 / misses[row])
            self._add_best(gains)
            yield Progress()

    def prune(self) -> Steps[None]:
        """Drop the links that the goals do not need, the best checked first."""
        design = self.design
        order = np.lexsort((-self.graph.lengths, -np.float32(design.redundancies())))
        for link in order[(design.chosen & ~self.kept)[order]]:
            if design.redundancies()[link] > TESTABLE:
                change = design.toggled(link)
                if self._misses(change).max() <= 1:
                    design.take(change)
                yield Progress()

    def settle(self, result: Result, can_be_sure: Mask) -> int:
        """Add a link against each flip of a forecast that all links rule out; return how many."""
        design, graph, nodes = self.design, self.graph, self.part.nodes
        doubtful = (can_be_sure & (result.status != Status.LOCATED))[nodes]
        left, count = doubtful.copy(), 0
        for other in sorted(result.alternatives, key=lambda other: len(other.nodes)):
            layout = result.layout.copy()
            layout[other.nodes] = other.positions
            moved = np.isin(nodes, other.nodes)
            if (left & moved).any() and (left == doubtful)[moved].all():
                lengths = graph.fitted_lengths(self.part.to_graph(layout[nodes]))
                count += self._add_best(design.worth(lengths - graph.lengths))
                left &= ~moved
        if left.any() and not count:  # No second layout is known: tie them to the sure points.
            ties = left[graph.first] != left[graph.second]
            within = left[graph.first] & left[graph.second]
            count += self._add_best(design.worth(design.of_links**0.5) * (ties + 1e-3 * within))
        return count

    def _add_best(self, gains: Array) -> bool:
        """Among links that help about alike, the shortest."""
        gains = np.where(self.design.chosen, -1.0, np.nan_to_num(gains))
        if gains.max() >= 0:
            alike = np.flatnonzero(gains >= 0.95 * gains.max())
            link = alike[np.argmin(np.float32(self.graph.lengths[alike]))]
            self.design.take(self.design.toggled(int(link)))
        return bool(gains.max() >= 0)

    def _misses(self, change: Change | None) -> Array:
        """For each node and then each link, a ratio that is over 1 while it misses its goal."""
        design = self.design
        redundancies, chosen = design.redundancies(change), (change or design).chosen
        limit = self.tolerance / self._reach(redundancies, chosen)
        limits = np.where(self._has_room, limit, self._near_best * (1 + 1e-6))
        nodes = self._is_judged * design.variances(change) / (limits**2 + 1e-300)
        return np.r_[nodes, self._least_redundancies / np.maximum(redundancies, _CHECKED / 4)]

    def _reach(self, redundancies: Array, chosen: Mask) -> float:
        """The semi-axis in planned standard deviations that hardly any survey exceeds."""
        freedom = max(float(redundancies[chosen].sum()), 1.0)
        return ellipse_scale(self.graph.dim, freedom) * _unlucky(freedom)

    def _nearest(self) -> Mask:
        """For each point its shortest links: one more than it has unknown coordinates."""
        graph, chosen = self.graph, np.zeros(len(self.kept), dtype=bool)
        for node in np.flatnonzero(~graph.control.complete):
            links: Indices = graph.links_of(np.array([node]))[1]
            order = np.argsort(np.float32(graph.lengths[links]), kind="stable")
            chosen[links[order[: 1 + np.sum(~graph.control.known[node])]]] = True
        return chosen


def _unlucky(freedom: float) -> float:
    """By how much the errors of one survey in 500 widen its ellipses."""
    return float(np.sqrt(special.chdtri(freedom, 0.002) / freedom))


def _outcome(result: Result, with_all: Result, tolerance: float) -> tuple[bool, str]:
    network, axes = result.network, semi_axes(result)
    axes[result.status == Status.ANCHOR] = 0.0
    count = f"{len(network.distances):,} of the {counted(len(with_all.residuals), 'distance')}"
    within = length(network, tolerance, 3)
    faults = []
    if len(nodes := np.flatnonzero(np.isin(result.status, (Status.AMBIGUOUS, Status.UNLOCATED)))):
        faults.append(
            f"{named(network, nodes)} {agreeing(len(nodes), 'stays', 'stay')} ambiguous or "
            "unlocated."
        )
    if len(nodes := np.flatnonzero(axes > tolerance * (1 + 1e-3))):
        faults.append(
            f"{named(network, nodes)} {agreeing(len(nodes), 'misses', 'miss')} {within}, with "
            f"{'up to ' * (len(nodes) > 1)}{length(network, float(np.nanmax(axes)), 3)}."
        )
    if len(rows := np.flatnonzero(result.unchecked)):
        faults.append(f"Nothing checks {named_readings(network, rows)}.")
    if faults:
        return False, (
            f"The goal cannot be reached with these links; {count} come close to the best. "
            f"{' '.join(faults)} Add points or control there, or allow longer links."
        )
    message = f"With {count}, every point is unambiguous, checked and within {within}."
    if result.freedom and axes.max() * _unlucky(result.freedom) > 1.02 * tolerance:
        message += " That leaves little margin: a survey with unlucky errors may miss it."
    return True, message
