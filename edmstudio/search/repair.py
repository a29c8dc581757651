"""Repair of flips and local folds: suspect nodes and regions are placed again.

A region is a few suspects and the nodes around them. Its rim is held, and its inside is laid out
afresh: grown from the rim, mirrored across it, and lifted and pressed flat with unmeasured pairs
kept apart. The best of these replaces the old inside if it is clearly better.
"""

import numpy as np

from edmstudio.geometry.alignment import nearest_plane, reflection
from edmstudio.network.graph import Graph
from edmstudio.network.subgraphs import ball
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Groups, Progress, Stage, Steps
from edmstudio.search.folds import Assessor, Trial
from edmstudio.starts.descent import PENALTIES, descend, flatten
from edmstudio.starts.lifting import lift
from edmstudio.starts.patches.layout import (
    judge,
    local_adjacency,
    local_readings,
    measured_pairs,
    polish,
)
from edmstudio.starts.placement import grow, relative_misfit, relocate

_REGION_SIZES = (12, 30, 70)
_MOST_RIM = 150
_CLEARLY_BETTER = 1.0
_NODES_A_CALL = 5000


def repair(assessor: Assessor, state: Trial, seed: int) -> Steps[Trial]:
    """Move flipped nodes, then place ever larger regions again while suspects remain."""
    graph, evidence = assessor.graph, assessor.evidence
    generator = np.random.default_rng(seed)
    announced = False
    for size in (0, *_REGION_SIZES):
        if size and not state.suspects.any():
            break
        positions = state.layout.positions.copy()
        noise = (
            relative_misfit(graph, positions) * (len(graph.lengths) / assessor.refiner.spare) ** 0.5
        )
        if size:
            changed = yield from _repair_regions(
                graph, evidence, state, positions, size, noise, generator
            )
        else:
            changed = yield from _repair_nodes(graph, evidence, state, positions, noise)
        if not changed:
            continue
        if not announced:
            yield Stage("Repairing", "Points that look flipped or folded are placed again.")
            announced = True
        starts = np.r_[0, np.cumsum([len(nodes) for nodes in changed])]
        yield Groups("repair", starts, np.concatenate(changed))
        repaired = assessor(
            (yield from assessor.refiner.again(positions, state.layout.noise)), state.estimate
        )
        if assessor.advantage(repaired, state) > 0:
            state = repaired
    return state


def _repair_nodes(
    graph: Graph, evidence: RangeEvidence, state: Trial, positions: Array, noise: float
) -> Steps[list[Indices]]:
    waiting = (state.crowding > 0.3) | (state.strain > 1.7) | (graph.degrees <= 4 * graph.dim)
    moved = np.zeros(graph.size, dtype=bool)
    for _ in range(3):
        nodes = np.flatnonzero(waiting & ~graph.is_anchor)
        just_moved = np.zeros(graph.size, dtype=bool)
        for start in range(0, len(nodes), _NODES_A_CALL):
            chosen = np.zeros(graph.size, dtype=bool)
            chosen[nodes[start : start + _NODES_A_CALL]] = True
            just_moved |= relocate(
                *graph.adjacency, graph.lengths, positions, chosen, evidence.reach,
                evidence.penalty, noise,
            )  # fmt: skip
            yield Progress()
        moved |= just_moved
        waiting = np.zeros(graph.size, dtype=bool)
        waiting[graph.links_of(np.flatnonzero(just_moved))[0]] = True
    return [np.array([node]) for node in np.flatnonzero(moved)]


def _repair_regions(
    graph: Graph, evidence: RangeEvidence, state: Trial, positions: Array, size: int,
    noise: float, generator: np.random.Generator,
) -> Steps[list[Indices]]:  # fmt: skip
    suspects = state.suspects & ~graph.is_anchor
    nodes = np.flatnonzero(suspects)
    if size > _REGION_SIZES[0]:  # A fold too large for a small region has more than one suspect.
        paired = suspects[graph.first] & suspects[graph.second]
        nodes = np.union1d(graph.first[paired], np.flatnonzero(suspects & state.strong_suspects))
    nodes = nodes[np.argsort(-(state.strain + 2 * state.crowding)[nodes], kind="stable")]
    budget = 10 + graph.size // (3 * size)
    changed = []
    for centre in nodes:
        if not suspects[centre] or budget == 0:
            continue
        budget -= 1
        inside = ball(graph, np.array([centre]), size * (graph.dim - 1), state.suspects)
        inside = inside[~graph.is_anchor[inside]]
        suspects[inside] = False
        members = ball(graph, inside, len(inside) + min(_MOST_RIM, 3 * size + 30))
        readings = local_readings(*graph.adjacency, graph.lengths, members.astype(np.int32))
        held = np.arange(len(members)) >= len(inside)
        region = _Region(readings, held, evidence.reach[members], evidence.penalty, noise)
        better = region.improve(positions[members], generator)
        if better is not None:
            positions[members] = better
            changed.append(inside)
        yield Progress()
    return changed


class _Region:
    """A matrix of readings whose last members are held."""

    def __init__(
        self, readings: Array, held: Mask, reach: Array, penalty: float, noise: float
    ) -> None:
        readings[np.ix_(held, held)] = 0.0
        self.readings, self.held, self.reach = readings, held, reach
        self.penalty, self.noise = penalty, noise
        self.adjacency = local_adjacency(readings)

    def improve(self, points: Array, generator: np.random.Generator) -> Array | None:
        """A clearly better layout of the inside, if one is found."""
        best, lowest = None, self._settle(points.copy()) - _CLEARLY_BETTER
        trials = [self._lifted(points, generator)]
        if self.readings[self.held].any():
            trials += [self._grown(points), self._mirrored(points)]
        for trial in trials:
            cost = self._settle(trial)
            if cost < lowest:
                best, lowest = trial, cost
        return best

    def _settle(self, points: Array) -> float:
        """Fit `points` in place, and return their cost."""
        setting = self.reach, self.penalty, self.noise
        polish(self.readings, points, self.held, self.reach, self.noise, 2)
        strains, links = np.empty(len(points)), np.empty(len(points), np.int32)
        return sum(judge(self.readings, points, *setting, strains, links))

    def _relocated(self, points: Array) -> Array:
        polish(self.readings, points, self.held, self.reach, self.noise, 1)
        relocate(*self.adjacency, points, ~self.held, self.reach, self.penalty, self.noise)
        return points

    def _grown(self, points: Array) -> Array:
        points = points.copy()
        grow(*self.adjacency, points, self.held.copy(), self.reach, self.penalty, 1.5 * self.noise)
        return self._relocated(points)

    def _mirrored(self, points: Array) -> Array:
        ends = np.nonzero(self.readings)[1]
        image = reflection(*nearest_plane(points[ends[self.held[ends]]]))(points)
        return self._relocated(np.where(self.held[:, None], points, image))

    def _lifted(self, points: Array, generator: np.random.Generator) -> Array:
        bounds = np.where(
            self.readings > 0, self.readings, -np.minimum.outer(self.reach, self.reach)
        )
        bounds[np.ix_(self.held, self.held)] = 0.0
        first, second, lengths = measured_pairs(bounds, len(bounds))
        weights = np.where(lengths > 0, 1.0, 0.1 * self.penalty) / self.reach[first]
        dim = points.shape[1]
        lifted = lift(points, 0.5 * self.reach * ~self.held, generator)
        flatten(first, second, lengths, weights, lifted, self.held, dim, PENALTIES, 12)
        points = lifted[:, :dim].copy()
        descend(first, second, lengths, weights, points, self.held, dim, 0.0, 20, 2e-3)
        return self._relocated(points)
