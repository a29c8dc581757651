"""The search for points and groups that can flip.

Candidates are single nodes mirrored across their neighbours, groups mirrored in a hinge, joints
that snap through, and, where the network is sparse, fresh starts. Each is fitted and then judged.
Firm bodies are not searched.
"""

from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.alone import Surroundings, tags_of
from edmstudio.adjust.fit import fit
from edmstudio.adjust.unknowns import parted
from edmstudio.network.subgraphs import around, ball
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.workers import SERIAL, Workers, spans
from edmstudio.search.others.bodies import firm_bodies
from edmstudio.search.others.flips import Flip, FlipJudge
from edmstudio.search.others.gathering import Stiffness
from edmstudio.search.others.hinges import hinged_groups
from edmstudio.search.others.single_nodes import second_places
from edmstudio.search.others.snaps import snapped_layouts
from edmstudio.search.others.tracks import on_tracks, track_sides
from edmstudio.search.score import ABOUT_AS_WELL, Score
from edmstudio.starts.descent import PENALTIES, flatten
from edmstudio.starts.lifting import lift

_UNFITTED = 20.0
"""Before its fit, a candidate may cost this many times the limit."""
_ANCHOR_GIVE = 0.005
"""A thin network bends to meet an anchor, at about this share of what its own edges would cost."""
_CROWDED = 4 * ABOUT_AS_WELL
"""No fit frees a group whose unmeasured pairs cost this much."""
_MOST_GROUPS, _ALIKE, _MOST_TURNS = 2000, 0.15, 4
"""Groups that differ by that share of their nodes are of one kind, which gets so many fits."""
_CLOSE = 2 * ABOUT_AS_WELL
"""A kind that has led to such a layout gets every turn: its others often lead to a better one."""
_FEW_REJECTED = 0.015
"""Up to this share, rejections may be the trace of a fold rather than of blocked paths."""
_FIRM_BODY = 20
"""A smaller body is searched for hinges throughout."""
_WHOLE_WORK = 2e6
"""Up to here each candidate is fitted with the whole network, and beyond with its surroundings."""
_SURROUNDINGS, _LARGEST_AREA = 30, 62
"""A restart moves twice its area, and no group of that size needs a large network's whole fit."""
_FEW_MEMBERS, _DENSE, _BY_THE_REST = 10, 7, 4.0
"""So few nodes, in a network with so many readings a node for each axis, meet their surroundings
first. What then costs so many times the limit is not brought within it by the rest giving way."""
_EFFORT, _EFFORT_A_NODE = 250, 0.05
"""How many candidates are fitted. One that needs a large network's whole fit counts as many."""
_WHOLE_EFFORT = 800
"""Enough for all the kinds of a sparse site, where the one that counts may come last."""
_MOST_RESTARTS = 24


class FlipSearch:
    """Brings candidates before a judge, as many as the network's size pays for."""

    def __init__(self, judge: FlipJudge, random: np.random.Generator, workers: Workers) -> None:
        self.judge, self.random, self.workers = judge, random, workers
        self.fit, self.graph, self.positions = judge.fit, judge.fit.graph, judge.fit.positions
        self.limit = ABOUT_AS_WELL * judge.score.factor
        self._has_local_rejections = np.mean(~self.fit.kept) < _FEW_REJECTED
        self._whole = self.fit.envelope.work + 200 * len(self.fit.kept) <= _WHOLE_WORK
        self._effort = (
            _WHOLE_EFFORT if self._whole else _EFFORT
        ) + _EFFORT_A_NODE * self.graph.size

    def run(self, rivals: list[Adjustment], others: tuple[Array, ...]) -> Steps[None]:
        """Adjustments that blame other readings, and the layouts of other starts, count too."""
        graph = self.graph
        if not self.judge.movable.any() or (
            graph.size <= graph.dim + 1 and not len(graph.control.nodes)
        ):
            return
        for rival in rivals:
            self.judge.record(np.arange(graph.size), rival.positions, 0.0)
        for layout in others:
            layout = track_sides(replace(self.fit, positions=layout), self.judge.score.factor).best(
                layout
            )
            yield from self._try(np.arange(graph.size), layout)
        self._stretches()
        is_searched = graph.control.complete | (tags_of(graph) & (not self._whole))
        is_searched |= on_tracks(graph)
        helpers = SERIAL if is_searched.all() else self.workers.on(len(graph.lengths))
        weak_nodes = helpers.ahead(self._weak_nodes)
        yield from self._single_nodes()
        if not is_searched.all() and (weak := weak_nodes()).any():
            yield from self._groups(weak)
            # With every pair measured there is no joint, and a fit has no trap to fall into.
            if graph.degrees.min() < graph.size - 1:
                yield from self._restarts(weak)
                yield from self._snaps()

    def quickly(self) -> Steps[None]:
        """Only single nodes, each among neighbours that stand still."""
        self._whole, self._effort = False, 0
        if self.graph.size > self.graph.dim + 1 or len(self.graph.control.nodes):
            yield from self._single_nodes()

    def _springs(self, held: Array) -> Array:
        """The control's weights, with those of the nodes in `held` for its held coordinates."""
        springs = parted(self.fit.unknowns.weights, self.graph.dim)[0]
        return np.where(self.graph.control.held, held[:, None], springs)

    def _stretches(self) -> None:
        """Of tracks. One that only follows the mirror image of the whole shows nothing new."""
        judge = self.judge
        for nodes, places, rise in track_sides(self.fit, judge.score.factor).stretches():
            far = judge.leaves_ellipse(nodes, places)
            if judge.mirror and rise >= -1.0:
                far &= judge.leaves_ellipse(nodes, judge.mirror(places))
            if far.any():
                judge.keep(Flip(nodes, places, rise, nodes[far]))

    def _single_nodes(self) -> Steps[None]:
        graph, base = self.graph, self.fit
        if not len(nodes := np.flatnonzero(self.judge.movable & ~on_tracks(graph))):
            return
        ceiling = self.limit * (2 * _UNFITTED if self._whole else 6.0)
        springs = parted(base.unknowns.weights, graph.dim)[0]
        nearby = Surroundings.of(graph, graph.lengths, base.weights, springs, self.positions)
        pieces = self.workers.map(
            lambda span: second_places(nearby, nodes[slice(*span)], ceiling),
            spans(len(nodes), 2500),
        )
        places, rises = (np.concatenate(columns) for columns in zip(*pieces, strict=True))
        places = np.where(graph.control.held[nodes], self.positions[nodes], places)
        rows = np.flatnonzero(np.isfinite(rises) & self.judge.leaves_ellipse(nodes, places))
        doubted, alone = graph.at_nodes(~base.kept) > 0, tags_of(graph) & (not self._whole)
        reserve = self._effort - _EFFORT / 2 - _EFFORT_A_NODE * graph.size  # For the groups.
        for row in rows[np.argsort(rises[rows], kind="stable")]:
            node, place = nodes[row : row + 1], places[row : row + 1]
            if not self._whole and rises[row] < self.limit and (alone[node] or not doubted[node]):
                self.judge.keep(Flip(node, place, rises[row] / self.judge.score.factor, node))
            elif self._effort > max(reserve, 0) and not alone[node]:
                yield from self._try(node, place)

    def _weak_nodes(self) -> Mask:
        """The nodes outside large firm bodies, and those at which two bodies meet."""
        graph, base = self.graph, self.fit
        positions = self.positions[:, : 2 if graph.control.has_all_heights else None]
        bar = 20 * self.limit
        if not base.is_cheap:
            # Where noise is so high that few would pass, the bar is set by what is usual here.
            usual = np.median(graph.degrees) * np.median((base.weights * base.fitted**2)[::7])
            bar = min(2 * self.limit, 0.03 * usual / positions.shape[1])
        bodies = firm_bodies(graph, base.weights, np.ascontiguousarray(positions), bar)
        bodies[np.bincount(bodies + 1)[bodies + 1] < _FIRM_BODY] = -1
        one, other = bodies[graph.first], bodies[graph.second]
        return (bodies < 0) | (graph.at_nodes((one != other) & (one >= 0) & (other >= 0)) > 0)

    def _groups(self, weak: Mask) -> Steps[None]:
        graph, base = self.graph, self.fit
        # A strain costs less by the share of it that the fit takes up.
        edges = base.weights * base.redundancies
        give = graph.at_nodes(edges) * (_ANCHOR_GIVE / graph.dim)
        control = np.minimum(self._springs(give), give[:, None])
        softness = 1 / np.sqrt(edges + 1e-200)
        stiffness = Stiffness(graph.adjacency, self.positions, base.fitted, softness, control)
        near, ceiling = np.flatnonzero(weak), _UNFITTED * self.limit
        groups = yield from hinged_groups(
            graph, stiffness, near, ceiling, self.random, self.workers
        )
        judge, factor = self.judge, self.judge.score.factor
        waiting, crowded = [], []
        for nodes, places, cost in islice(groups, _MOST_GROUPS):
            if len(nodes) + graph.dim == graph.size and not len(graph.control.nodes):
                continue  # All but the hinge: the mirror image of the whole.
            crowding = judge.least_crowding(nodes, places)
            if crowding < _CROWDED:
                waiting.append((cost / factor + crowding, nodes, places))
            elif cost < self.limit:
                judge.by_unmeasured[nodes[judge.leaves_ellipse(nodes, places)]] = True
            else:
                crowded.append((cost, nodes, places))
        if crowded and base.is_cheap:  # It will not count, but the user is told what ruled it out.
            yield from self._try(*min(crowded, key=lambda group: np.float32(group[0]))[1:])
        yield Progress()
        # Many hinges give nearly the same group. Each kind gets its turn before any gets another.
        waiting.sort(key=lambda group: np.float32(group[0]))
        kinds: list[set[int]] = []
        turns: list[tuple[int, int, int]] = []
        counts, close = Counter[int](), set()
        for _, nodes, _ in waiting:
            own = set(nodes.tolist())
            alike = (k for k, kind in enumerate(kinds) if len(own ^ kind) <= _ALIKE * len(own))
            if (kind := next(alike, len(kinds))) == len(kinds):
                kinds.append(own)
            counts[kind] += 1
            turns.append((counts[kind], len(turns), kind))
        for turn, row, kind in sorted(turns):
            _, nodes, places = waiting[row]
            if self._effort <= 0:
                break
            if turn > _MOST_TURNS and kind not in close:
                continue
            is_new = judge.leaves_ellipse(nodes, places) & ~judge.shown[nodes]
            if (turn == 1 or is_new.any()) and (yield from self._try(nodes, places)) < _CLOSE:
                close.add(kind)

    def _restarts(self, weak: Mask) -> Steps[None]:
        """Areas shaken in spare dimensions and pressed flat, where points can pass each other."""
        graph = self.graph
        thin = np.flatnonzero(weak & self.judge.movable & (graph.degrees <= 3 * graph.dim))
        for _ in range(min(_MOST_RESTARTS + graph.size // 500, 2 * len(thin))):
            size = int(np.exp(self.random.uniform(0.7, np.log(min(graph.size + 2, _LARGEST_AREA)))))
            area = ball(graph, self.random.choice(thin, 1), size)
            cut, nodes, edges = around(graph, ball(graph, area, 2 * size), self.positions)
            held, start = cut.control.complete, self.positions[nodes]
            if len(cut.control.nodes) and not held.any():
                held = ~np.isin(nodes, area)
            shaken = 0.7 * np.isin(nodes, area) * ~held
            start = start + self.random.normal(size=start.shape) * shaken[:, None]
            lifted, weights = lift(start, shaken, self.random), self.fit.kept[edges].astype(float)
            flatten(
                cut.first, cut.second, cut.lengths, weights, lifted, held, cut.dim, PENALTIES, 10
            )
            yield from self._try(nodes[~held], lifted[~held, : cut.dim])

    def _snaps(self) -> Steps[None]:
        judge, everyone = self.judge, np.arange(self.graph.size)
        if not (self.fit.is_cheap and (judge.unique & judge.movable & ~judge.shown).any()):
            return
        for layout in snapped_layouts(judge, _UNFITTED * self.limit):
            if (judge.leaves_ellipse(everyone, layout) & judge.unique & ~judge.shown).any():
                yield from self._try(everyone, layout)

    def _try(self, members: Indices, places: Array) -> Steps[float]:
        """Returns the rise in χ² of the other layout that this leads to, if there is one."""
        graph, score = self.graph, self.judge.score
        nodes, first = np.arange(graph.size), score
        if self._is_firm(members) if self._whole else len(members) <= 2 * _LARGEST_AREA:
            inside = ball(graph, members, len(members) + _SURROUNDINGS)
            subgraph = around(graph, inside, self.positions)
            nodes, first = subgraph.nodes, Score(self.fit.on(subgraph), score.factor)
        self._effort -= 1 if first.fit.is_cheap else _EFFORT / 10
        found = yield from self._fitted(first, nodes, members, places)
        if found and self._whole and first is not score and found[1] < _BY_THE_REST * ABOUT_AS_WELL:
            members, nodes = nodes, np.arange(graph.size)
            found = yield from self._fitted(score, nodes, members, found[0])
        if found:
            self.judge.record(nodes, *found)
        return found[1] if found else np.inf

    def _fitted(
        self, score: Score, nodes: Indices, members: Indices, places: Array
    ) -> Steps[tuple[Array, float] | None]:
        """The layout of `nodes` to which `places` lead, and its rise; None if it is nothing new."""
        begin = score.fit.positions.copy()
        begin[np.searchsorted(nodes, members)] = places
        if len(members) > 1 and not score.fit.kept.all() and self._has_local_rejections:
            # It may be the fold that got them rejected, and only they can pull the map right.
            begin = (
                yield from fit(score.fit.with_all_edges(), self.workers, 1.0, 10, begin=begin)
            ).positions
        layout = (yield from fit(score.fit, self.workers, 0.02, 40, begin=begin)).positions
        yield Progress()
        # Where only rounds have changed sides, their track has the say.
        if on_tracks(self.graph)[nodes[self.judge.leaves_ellipse(nodes, layout)]].all():
            return None
        return layout, score.rise(layout)

    def _is_firm(self, members: Indices) -> bool:
        """Whether a group's surroundings stand for the whole network, at least for a first fit."""
        graph, enough = self.graph, _DENSE * self.graph.dim
        if len(members) > _FEW_MEMBERS or graph.size <= 3 * _SURROUNDINGS:
            return False
        nearby = graph.degrees[graph.links_of(members)[0]]
        return 2 * len(graph.lengths) >= enough * graph.size and nearby.mean() >= enough / 2
