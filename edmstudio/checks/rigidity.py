"""Which nodes the pattern of readings fixes, whatever their values.

Both tests are made at random positions, where a graph shows its generic behaviour.

A node is *fixed* if it stands still in a random flex, a motion that keeps all lengths to first
order. It is *unique* if also no other layout has the same lengths. Any such layout lies in the
kernel of every equilibrium stress matrix (Connelly; Gortler, Healy and Thurston), so the nodes on
which a random vector of that kernel is an affine map can have no other place.

Bodies grown by trilateration need no test, so each is first replaced by a light bracing of the
nodes at which it meets the rest. In a well-connected network that leaves next to nothing.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from edmstudio.adjust.alone import tags_of
from edmstudio.adjust.datum import is_placed
from edmstudio.geometry.factorization import factorize
from edmstudio.network.control import Control
from edmstudio.network.graph import Graph
from edmstudio.network.subgraphs import Subgraph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import Progress, Steps
from edmstudio.search.others.bodies import generic_bodies
from edmstudio.search.sampling import sample_of

_RIDGE = 1e-11
_STILL = 1e-6
_MOST_SEEDS = 200
_MOST_NODES = {2: 150_000, 3: 8_000}
"""Beyond this many nodes outside bodies, only the main body counts as fixed."""


class Rigidity(NamedTuple):
    fixed: Mask
    unique: Mask
    """Apart from the placings of the whole."""


def rigidity_of(graph: Graph, weights: Array, positions: Array) -> Steps[Rigidity]:
    """Judge the edges of positive weight: against control that is placed at these positions, or
    without any in plan, against the largest part that holds together.
    """
    if sample := sample_of(graph):
        return (yield from _from_sample(graph, weights, positions, sample))
    if graph.control.has_all_heights:
        graph, positions = graph.in_dimension(2), positions[:, :2]
    control, complete = graph.control, graph.control.complete
    fixed, unique = yield from _with_far_points(graph, weights)
    partial = np.flatnonzero(control.known[:, :2].any(axis=1) & ~complete)
    if len(partial):
        # Single coordinates often leave the whole a few placings. That is no flip of its shape.
        values = control.values.copy()
        values[partial, :2] = np.nan
        if not is_placed(Control.exact(values), positions):
            values[:, :2] = np.nan
        shape = yield from _with_far_points(
            graph.with_values(control=Control.exact(values)), weights
        )
        unique = unique | (shape.unique & fixed)
    return Rigidity(fixed | complete, unique | complete)


def _from_sample(
    graph: Graph, weights: Array, positions: Array, sample: Subgraph
) -> Steps[Rigidity]:
    """Any further tag is fixed by as many stations as it has unknowns, and unique by one more."""
    found = yield from rigidity_of(sample.graph, weights[sample.edges], positions[sample.nodes])
    masks, unknown = np.zeros((2, graph.size), dtype=bool), (~graph.control.known).sum(axis=1)
    for spare, mask in enumerate(masks):
        mask[sample.nodes] = found[spare]
        stations = mask & ~tags_of(graph)
        links = graph.at_nodes((weights > 0) & (stations[graph.first] | stations[graph.second]))
        mask |= tags_of(graph) & (links >= unknown + spare)
    return Rigidity(*masks)


def _with_far_points(graph: Graph, weights: Array) -> Steps[Rigidity]:
    """A known coordinate is a distance to a point infinitely far along its axis. Generic rigidity
    does not care where that point lies (coning), so it joins the graph as one more node.
    """
    control, size = graph.control, graph.size
    nodes, axes = np.nonzero(control.known & ~control.complete[:, None])
    if not len(nodes):
        return (yield from _generic(graph, weights))
    used, far = np.unique(axes, return_inverse=True)
    anchors = np.r_[control.complete, np.full(len(used), control.in_plan)]
    values = np.where(anchors[:, None], np.zeros(graph.dim), np.nan)
    # The weights travel as lengths, which keeps them in step with the sorted edges.
    coned = Graph(len(values), graph.dim, graph.first, graph.second, weights, Control.exact(values))
    coned = coned.with_links(nodes, size + far, np.ones(len(nodes)))
    fixed, unique = yield from _generic(coned, coned.lengths)
    return Rigidity(fixed[:size], unique[:size])


def _generic(graph: Graph, weights: Array) -> Steps[Rigidity]:
    anchors = graph.control.complete
    labels = generic_bodies(graph, weights)
    if labels.min() == labels.max() >= 0:
        return Rigidity(labels >= 0, labels >= 0)
    yield Progress()
    frame = _Skeleton(graph, weights, labels)
    if frame.size > _MOST_NODES[graph.dim]:
        main = labels == np.argmax(np.bincount(labels + 1, minlength=2)[1:])
        if anchors.any() and (main & anchors).sum() <= graph.dim:
            main = labels == 0
        return Rigidity(main, main)
    random = np.random.default_rng(0)
    places = random.normal(size=(frame.size, graph.dim))
    flex, stress = _flex_and_stress(frame, places, random)
    yield Progress()
    fixed = frame.largest(_rigid_sets(frame, places, flex))
    field = _stress_kernel_vector(frame, stress, random)
    yield Progress()
    unique = frame.largest(_affine_sets(frame, places, field, fixed))
    return Rigidity(fixed[frame.stand_in], unique[frame.stand_in])


class _Skeleton:
    """The graph with each body cut down to dim + 1 base nodes and those that meet the rest."""

    def __init__(self, graph: Graph, weights: Array, labels: Indices) -> None:
        self.dim = dim = graph.dim
        outer = (weights > 0) & (
            (labels[graph.first] != labels[graph.second]) | (labels[graph.first] < 0)
        )
        first, second = graph.first[outer], graph.second[outer]
        members = np.flatnonzero(labels >= 0)
        members = members[np.lexsort((~graph.control.complete[members], labels[members]))]
        heads = np.searchsorted(labels[members], labels[members])
        ranks = np.arange(len(members)) - heads
        kept = labels < 0
        kept[first] = kept[second] = kept[members[ranks <= dim]] = True
        number = np.cumsum(kept) - 1
        self.size = int(kept.sum())
        braced = [kept[members] & (ranks > base) for base in range(dim + 1)]
        bases = [members[heads[rows] + base] for base, rows in enumerate(braced)]
        self.first = number[np.concatenate([first, *(members[rows] for rows in braced)])]
        self.second = number[np.concatenate([second, *bases])]
        # An inner node shares the fate of its body, for which its last base node stands.
        self.stand_in = number.copy()
        inner = ~kept[members]
        self.stand_in[members[inner]] = number[members[heads[inner] + dim]]
        self.inner = np.bincount(self.stand_in, minlength=self.size) - 1
        self.bodies = labels[kept]
        self.anchors = number[members[(labels[members] == 0) & (ranks <= dim)]]
        ones = np.ones(len(self.first), dtype=bool)
        links = sparse.csr_array((ones, (self.first, self.second)), (self.size, self.size))
        self.links = links + links.T
        masses = np.bincount(labels + 1)[self.bodies + 1] * (self.bodies >= 0)
        self.busiest = np.lexsort((-graph.degrees[kept], -masses))

    def neighbours(self, node: int) -> Indices:
        return self.links.indices[self.links.indptr[node] : self.links.indptr[node + 1]]

    def largest(self, sets: Iterator[Mask]) -> Mask:
        """The set that stands for the most nodes. A body's inner nodes need all of it."""
        best, most = np.zeros(self.size, dtype=bool), 0
        for chosen in islice(sets, _MOST_SEEDS):
            whole = ~np.isin(self.bodies, self.bodies[~chosen])
            chosen = chosen & (whole | (self.inner == 0))
            if (count := chosen.sum() + self.inner[chosen].sum()) > most:
                best, most = chosen, count
            if 2 * most > self.size + self.inner.sum() + self.dim:
                break
        return best


def _flex_and_stress(
    frame: _Skeleton, places: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Random vectors of the rigidity matrix's two kernels."""
    count, dim = len(frame.first), frame.dim
    along = places[frame.first] - places[frame.second]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    columns = np.column_stack([frame.first, frame.second])[:, :, None] * dim + np.arange(dim)
    rows = np.hstack([along, -along]).ravel(), columns.ravel(), np.arange(count + 1) * 2 * dim
    matrix = sparse.csr_array(rows, (count, places.size))
    solve = factorize(matrix.T @ matrix + _RIDGE * sparse.eye_array(places.size))
    flex, stress = random.normal(size=places.size), random.normal(size=count)
    for _ in range(4):
        flex -= solve(matrix.T @ (matrix @ flex))
        stress -= matrix @ solve(matrix.T @ stress)
    return flex.reshape(places.shape), stress


def _stress_kernel_vector(frame: _Skeleton, stress: Array, random: np.random.Generator) -> Array:
    stress = np.where(np.abs(stress) > 1e-11, stress, 0.0)
    half = sparse.csc_array((stress, (frame.first, frame.second)), (frame.size, frame.size))
    matrix = sparse.diags_array(half.sum(axis=0) + half.sum(axis=1) + 1e-9) - half - half.T
    solve = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
    field = random.normal(size=frame.size)
    for _ in range(4):
        field = 1e-9 * solve(field)
    return field


def _rigid_sets(frame: _Skeleton, places: Array, flex: Array) -> Iterator[Mask]:
    """Rigid components: the one that holds the anchors, or else one after another."""

    def locked_to(node: int) -> Mask:
        rates = np.einsum("na,na->n", places - places[node], flex - flex[node])
        return np.abs(rates) < _STILL

    if len(frame.anchors):
        yield np.all([locked_to(node) for node in frame.anchors], axis=0)
        return
    covered = np.zeros(frame.size, dtype=bool)
    rank = np.argsort(frame.busiest)
    for node in frame.busiest:
        near = frame.neighbours(node)
        for other in [] if covered[node] else near[np.argsort(rank[near])][:3]:
            together = locked_to(node) & locked_to(other)
            thirds = np.setdiff1d(np.flatnonzero(together), [node, other])
            if frame.dim == 3 and len(thirds):
                together &= locked_to(thirds[np.argmin(rank[thirds])])
            covered |= together
            yield together


def _affine_sets(frame: _Skeleton, places: Array, field: Array, fixed: Mask) -> Iterator[Mask]:
    """For simplices of fixed nodes, the nodes on which `field` is the same affine map."""
    dim, rank = frame.dim, np.argsort(frame.busiest)
    homogeneous = np.column_stack([places, np.ones(frame.size)])
    covered = ~fixed

    def simplices() -> Iterator[list[int]]:
        if len(frame.anchors) > dim:
            yield list(frame.anchors)
            return
        covered[frame.anchors] = True
        for node in (node for node in frame.busiest if not covered[node]):
            near = frame.anchors if len(frame.anchors) else frame.neighbours(node)
            near = near[fixed[near]]
            for others in combinations(near[np.argsort(rank[near])][: dim + 2], dim):
                yield [node, *others]

    for corners in simplices():
        slopes = np.linalg.solve(homogeneous[corners], field[corners])
        together = fixed & (
            np.abs(homogeneous @ slopes - field) < _STILL * (1 + np.abs(slopes).max())
        )
        covered |= together
        yield together
    yield fixed & (fixed.sum() <= dim + 1)
