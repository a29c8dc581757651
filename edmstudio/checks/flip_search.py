"""The search for points and groups that can flip.

Candidates are single nodes mirrored across their neighbours, groups mirrored in a nearly straight
hinge, and, where the network is sparse, fresh starts. Each is fitted together with its
surroundings and then judged. A large network is searched only outside its firm bodies, and for
hinges between them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edmstudio.checks.adjustment import Adjustment, refit
from edmstudio.checks.bodies import firm_bodies
from edmstudio.checks.flips import Flip, FlipJudge, misfit_of
from edmstudio.checks.hinges import hinged_groups, mirrored, nearest_plane, second_places
from edmstudio.checks.relaxation import relax, relax_lifted
from edmstudio.checks.stiffness import node_blocks
from edmstudio.checks.windows import Window, ball, components, window_on
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.workers import Workers, spans

_UNFITTED = 30.0
"""Before its fit, a candidate may cost this many times the limit."""
_FIRM_BODY = 20


class _Effort(NamedTuple):
    hinges: int
    groups: int
    restarts: int


_WHOLE_NETWORK = _Effort(2200, 40, 24)
_WEAK_AREA = _Effort(400, 8, 1)


class FlipSearch:
    """Brings candidates before a judge, as many as the network's size pays for."""

    def __init__(
        self, adjustment: Adjustment, judge: FlipJudge, random: np.random.Generator
    ) -> None:
        self.adjustment, self.judge, self.random = adjustment, judge, random
        self.graph, self.positions = adjustment.graph, adjustment.positions
        self.limit, self.movable = judge.limit, judge.movable
        self._trials = 300 + self.graph.size // 20

    def run(self, rivals: list[Adjustment], workers: Workers) -> Steps[None]:
        """`rivals` are adjustments that blame other readings, and so are candidates too."""
        graph = self.graph
        if graph.size <= graph.dim + 1 or not self.movable.any():
            return
        if self.adjustment.is_small:
            whole = window_on(graph, np.flatnonzero(~graph.is_anchor))
            for rival in rivals:
                self.judge.record(whole, rival.positions[whole.nodes], 0.0)
            yield from self._single_nodes(whole, workers)
            yield from self._search(whole, _WHOLE_NETWORK)
        else:
            yield from self._single_nodes(None, workers)
            yield from self._weak_areas(workers)

    def _single_nodes(self, whole: Window | None, workers: Workers) -> Steps[None]:
        graph, adjustment, nodes = self.graph, self.adjustment, np.flatnonzero(self.movable)
        ceiling = self.limit * (_UNFITTED if whole else 6.0)
        pieces = workers.map(
            lambda span: second_places(
                graph, self.positions, adjustment.weights, nodes[slice(*span)], ceiling
            ),
            spans(len(nodes), 20_000) or [(0, 0)],
        )
        places, rises = (np.concatenate(columns) for columns in zip(*pieces, strict=True))
        rows = np.flatnonzero(np.isfinite(rises) & self.judge.leaves_ellipse(nodes, places))
        doubted = np.zeros(graph.size, dtype=bool)
        doubted[graph.first[~adjustment.kept]] = doubted[graph.second[~adjustment.kept]] = True
        for row in rows[np.argsort(rises[rows], kind="stable")]:
            node = nodes[row : row + 1]
            if whole is None and rises[row] < self.limit and not doubted[node]:
                self.judge.keep(Flip(node, places[row : row + 1], float(rises[row]), node))
            elif self._trials > 0:
                window = whole or window_on(graph, ball(graph, node, 16, ~graph.is_anchor))
                layout = self.positions[window.nodes]
                layout[window.nodes == node] = places[row]
                self._try(window, layout)
                yield Progress()

    def _weak_areas(self, workers: Workers) -> Steps[None]:
        graph, weights = self.graph, self.adjustment.weights
        bodies = firm_bodies(graph, weights, self.positions, self._bar())
        sizes = np.bincount(bodies + 1)
        sizes[0] = 0
        weak = self.movable & (sizes < _FIRM_BODY)[bodies + 1]
        yield Progress()
        for body in np.argsort(-sizes, kind="stable")[: min(np.sum(sizes >= _FIRM_BODY), 12)] - 1:
            yield from self._beyond(bodies == body, workers)
        # Nodes that are ambiguous in any case only lack a ghost, so they come last.
        waiting = weak.copy()
        for node in np.flatnonzero(weak)[np.argsort(~self.judge.unique[weak], kind="stable")]:
            if not waiting[node] or self._trials <= 0:
                continue
            area = ball(graph, np.array([node]), 24, weak)
            waiting[area] = False
            if len(area) > 1:
                self._trials -= 8
                window = window_on(graph, ball(graph, area, len(area) + 12, ~graph.is_anchor))
                yield from self._search(window, _WEAK_AREA)

    def _bar(self) -> float:
        """How clearly a node's supports must span space. Where noise is so high that few would
        pass, the bar is set by what is usual in this network.
        """
        graph, adjustment = self.graph, self.adjustment
        free = np.flatnonzero(~graph.is_anchor)
        sample = window_on(graph, free[:: 1 + len(free) // 200])
        levers = adjustment.weights[sample.edges] * adjustment.fitted[sample.edges] ** 2
        scatters = node_blocks(sample.graph, self.positions[sample.nodes], levers)[~sample.held]
        return min(2 * self.limit, 0.05 * float(np.median(np.linalg.eigvalsh(scatters)[:, 0])))

    def _beyond(self, body: Mask, workers: Workers) -> Steps[None]:
        """Mirror each large group that meets `body`, across the nodes at which it does."""
        graph, adjustment = self.graph, self.adjustment
        if np.sum(~body) < _FIRM_BODY:
            return
        inside, beyond = body[graph.first], body[graph.second]
        groups = components(graph, ~inside & ~beyond & adjustment.kept)
        crossing = np.flatnonzero((inside != beyond) & adjustment.kept)
        near = np.where(inside, graph.first, graph.second)[crossing]
        owners = groups[np.where(inside, graph.second, graph.first)[crossing]]
        for group in np.flatnonzero(np.bincount(groups) >= _FIRM_BODY):
            side, hinge = groups == group, np.unique(near[owners == group])
            if len(hinge) < graph.dim:
                continue
            anchored = side[graph.anchor_nodes].sum(), (~side)[graph.anchor_nodes].sum()
            if (anchored[0], side.sum()) > (anchored[1], np.sum(~side)):
                side = ~side
            image = mirrored(self.positions, *nearest_plane(self.positions[hinge]))
            layout = np.where((side & ~graph.is_anchor)[:, None], image, self.positions)
            before = misfit_of(adjustment, adjustment.fitted)
            unfitted = misfit_of(adjustment, graph.fitted_lengths(layout)) - before
            if unfitted < _UNFITTED * self.limit:
                fit = yield from refit(replace(adjustment, positions=layout), workers)
                everything = Window(graph, np.arange(graph.size), np.arange(0), graph.is_anchor)
                self.judge.record(
                    everything, fit.positions, misfit_of(adjustment, fit.fitted) - before
                )
        yield Progress()

    def _search(self, window: Window, effort: _Effort) -> Steps[None]:
        positions, weights = self.positions[window.nodes], self.adjustment.weights[window.edges]
        movable = self.movable[window.nodes] & ~window.held
        tried = 0
        ceiling = _UNFITTED * self.limit
        groups = hinged_groups(window, positions, weights, ceiling, effort.hinges, self.random)
        for group, layout in groups:
            nodes = window.nodes[group & movable]
            if not self.judge.shown[nodes].all() and tried < effort.groups:
                tried += 1
                self._try(window, layout)
                yield Progress()
        degrees = window.graph.degrees
        thin = np.flatnonzero(movable & (degrees <= 3 * self.graph.dim))
        if degrees.min() == window.graph.size - 1:
            return  # With every pair measured, a fit has no trap to fall into.
        for _ in range(min(effort.restarts, 2 * len(thin))):
            size = int(np.exp(self.random.uniform(0.7, np.log(movable.sum() + 2))))
            area = ball(window.graph, self.random.choice(thin, 1), size, ~window.held)
            lifted = np.column_stack([positions, np.zeros(len(positions))])
            lifted[area] += self.random.normal(0.0, 0.7, lifted[area].shape)
            layout, _ = relax_lifted(window.graph, lifted, weights, window.held)
            self._try(window, layout)
            yield Progress()

    def _try(self, window: Window, layout: Array) -> None:
        self._trials -= 1
        adjustment, edges = self.adjustment, window.edges
        layout, _ = relax(window.graph, layout, adjustment.weights[edges], window.held, 1e-4)
        before = misfit_of(adjustment, adjustment.fitted[edges], edges)
        after = misfit_of(adjustment, window.graph.fitted_lengths(layout), edges)
        self.judge.record(window, layout, after - before)
