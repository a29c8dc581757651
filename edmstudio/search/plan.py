"""The starts that `auto` chooses from, and the order in which they suit a graph."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Stage, Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.methods import METHODS
from edmstudio.starts.branching import branch_and_prune
from edmstudio.starts.facial_reduction import facial_reduction
from edmstudio.starts.landmarks import landmark_layout, path_lengths
from edmstudio.starts.lifting import SPARE_DIMENSIONS, press_flat, scatter
from edmstudio.starts.patches.cliques import PatchRecipe
from edmstudio.starts.patches.making import Patches, make_patches
from edmstudio.starts.placement import place_remaining
from edmstudio.starts.stitching import stitch

SMALL = 150
"""Up to this many nodes, random starts in lifted dimensions are cheap and reliable."""

LARGE = 20_000
"""Beyond this many nodes, only the starts whose cost is linear are tried."""

_THIN = 1.75
"""Readings for each coordinate, below which only branch and prune finds the map with any surety."""
_FEWEST_BRANCHED, _MOST_BRANCHED = 20, 300
"""Lifted starts serve fewer nodes. More would take too long: the time grows with their square."""

Plan = list[tuple[str, Callable[[], Steps[Array]]]]


def _hubs(graph: Graph) -> Mask:
    """The stations, where a few of them hold most of the readings of very many tags; else none."""
    hubs = graph.degrees > max(100, 15 * np.median(graph.degrees))
    among_tags = np.mean(~hubs[graph.first] & ~hubs[graph.second]) if hubs.any() else 1.0
    return hubs & bool(among_tags < 0.2 and hubs.sum() < graph.size / 25)


class Starts:
    """Each start is a generator that returns positions, in any frame."""

    def __init__(
        self, graph: Graph, options: Options, evidence: RangeEvidence, workers: Workers
    ) -> None:
        self.graph, self.evidence, self.workers = graph, evidence, workers
        self.options = Options(radio_range=options.radio_range, seed=options.seed)
        self.patches: Patches | None = None
        """Those of the first stitching."""
        self.hubs = _hubs(graph)
        self._generator = np.random.default_rng(options.seed)

    def plan(self) -> Plan:
        """The starts by name, the cheapest that suits the graph first."""
        plan = self._by_fitting()
        if self.is_thin:
            for turn, (place, width) in enumerate(((1, 32), (3, 128), (6, 128), (12, 384)), 1):
                width = min(width, width * SMALL // self.graph.size)
                start = partial(self.branching, width)
                plan.insert(place, (f"branch and prune, round {turn}", start))
        return plan

    @property
    def is_thin(self) -> bool:
        graph = self.graph
        is_sparse = graph.size < len(graph.lengths) < _THIN * graph.dim * graph.size
        return is_sparse and _FEWEST_BRANCHED < graph.size <= _MOST_BRANCHED and not self.hubs.any()

    def _by_fitting(self) -> Plan:
        graph = self.graph
        stitching = ("stitching", lambda: self.stitching(1))
        landmarks = ("landmark MDS", self.landmarks)
        anchored = len(graph.anchor_nodes) > graph.dim
        outward: Plan = [("outward from the anchors", self.from_anchors)] if anchored else []
        if graph.size <= SMALL:
            lifted = [(f"lifted starts, round {turn}", self.lifted) for turn in range(1, 5)]
            return [stitching, lifted[0], *outward, landmarks, *lifted[1:]]
        if self.hubs.any():
            return [*outward, ("the stations first", self.from_hubs), landmarks]
        large = ("stitching of large patches", lambda: self.stitching(2))
        plan: Plan = [stitching, large, landmarks]
        if not self.evidence.is_strong:
            plan = [landmarks, large]
        plan += outward
        if graph.size <= LARGE:
            plan += [
                ("stitching of very large patches", lambda: self.stitching(4)),
                ("lifted landmark MDS", self.lifted_landmarks),
                ("max-trace", self.max_trace),
                ("robust facial reduction", self.facial_reduction),
            ]
        return plan

    def confirmations_wanted(self) -> int:
        """How many other starts must fail to improve on a clean map before it stands."""
        graph = self.graph
        if graph.size <= graph.dim + 1 or len(graph.lengths) < graph.size or graph.size > LARGE:
            return 0
        if graph.size <= SMALL or self.is_thin:
            return 1 if len(graph.lengths) == graph.size * (graph.size - 1) // 2 else 3
        if self.hubs.any():
            return 1
        low, high = np.quantile(self.evidence.reach, [0.1, 0.9])
        if high > 2 * low or not self.evidence.is_strong:
            return 2
        return int(np.mean(graph.degrees <= 3 * (graph.dim + 1)) > 0.02)

    def stitching(self, scale: int) -> Steps[Array]:
        """Patches take in any linked node: weak ones cost less than the gaps that they close."""
        graph = self.graph
        recipe = PatchRecipe(self.options.clique_size, 20 * graph.dim * scale, 1)
        seed = int(self._generator.integers(2**31))
        patches = yield from make_patches(
            graph, self.evidence, self.workers, recipe, recipe, 2 if scale == 1 else 3, seed
        )
        self.patches = self.patches or patches
        return (yield from stitch(graph, patches, self.evidence, self.workers)).positions

    def landmarks(self) -> Steps[Array]:
        yield Stage("Landmark MDS", "A map from the shortest paths to a few far-apart points.")
        return (yield from landmark_layout(self.graph, self.graph.dim, 40))

    def branching(self, width: int) -> Steps[Array]:
        yield Stage("Branch and prune", "Each point is tried on both sides, until a loop decides.")
        return (yield from branch_and_prune(self.graph, width, self._generator))

    def from_anchors(self) -> Steps[Array]:
        yield Stage("Working outward", "Point after point is placed, beginning at the anchors.")
        positions = np.full((self.graph.size, self.graph.dim), np.nan)
        positions[self.graph.anchor_nodes] = self.graph.anchor_positions
        return place_remaining(self.graph, positions, self.evidence)

    def from_hubs(self) -> Steps[Array]:
        """The hubs and a sample of their neighbours as a network of their own, then the rest."""
        yield Stage(
            "Stations first", "The much-measured points are placed, and the rest from them."
        )
        graph = self.graph
        starts, neighbours, _ = graph.adjacency
        chosen = self.hubs.copy()
        for hub in np.flatnonzero(self.hubs):
            chosen[self._generator.choice(neighbours[starts[hub] : starts[hub + 1]], 10)] = True
        nodes = np.flatnonzero(chosen)
        core = graph.subgraph(nodes)[0]
        joined = np.isfinite(
            path_lengths(*core.adjacency, core.lengths, int(core.degrees.argmax()))
        )
        nodes = nodes[joined]
        core = graph.subgraph(nodes)[0]
        positions = np.full((graph.size, graph.dim), np.nan)
        search = METHODS["auto"].load()(core, self.options, self.workers)
        positions[nodes] = (yield from quietly(search)).positions
        return place_remaining(graph, positions, self.evidence)

    def lifted(self) -> Steps[Array]:
        """The best fit among a few random starts in lifted dimensions."""
        yield Stage("Lifted starts", "Random layouts in spare dimensions are pressed flat.")
        graph = self.graph
        layouts = []
        for _ in range(5):
            lifted = scatter(graph, graph.dim + SPARE_DIMENSIONS, self._generator)
            layouts.append((yield from press_flat(graph, lifted, np.ones(len(graph.lengths)), 80)))
        misfits = [np.sum((graph.fitted_lengths(each) - graph.lengths) ** 2) for each in layouts]
        return layouts[int(np.argmin(np.round(misfits, 10)))]

    def lifted_landmarks(self) -> Steps[Array]:
        yield Stage("Lifted landmark MDS", "A map in spare dimensions is pressed flat.")
        graph, reach = self.graph, self.evidence.reach
        lifted = yield from landmark_layout(graph, graph.dim + SPARE_DIMENSIONS, 40)
        return (
            yield from press_flat(graph, lifted, 1 / (reach[graph.first] * reach[graph.second]), 60)
        )

    def max_trace(self) -> Steps[Array]:
        yield Stage("Max-trace", METHODS["pareto-max"].description)
        options = replace(self.options, step_limit=2000)
        search = METHODS["pareto-max"].load()(self.graph, options, self.workers)
        return (yield from quietly(search)).positions

    def facial_reduction(self) -> Steps[Array]:
        return (yield from facial_reduction(self.graph, self.options, self.workers)).positions
