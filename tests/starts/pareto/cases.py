"""Simulated graphs, and dense references that share no code with the solver."""

import numpy as np
from scipy import linalg

from edmstudio.network.control import Control
from edmstudio.network.generators import generate
from edmstudio.network.graph import Graph
from edmstudio.network.options import Options


def graph_of(points, pairs, lengths=None):
    pairs = np.sort(np.array(pairs), axis=1)
    order = np.lexsort(pairs.T[::-1])
    first, second = np.ascontiguousarray(pairs[order].T, dtype=np.int32)
    true = np.linalg.norm(points[first] - points[second], axis=1)
    return Graph(
        *points.shape,
        first,
        second,
        true if lengths is None else lengths[order],
        Control.exact(points * np.nan),
    )


def simulated(nodes, noise, radio_range, seed=0, **recipe):
    """A graph and its true positions."""
    made = generate(nodes, radio_range, noise, seed=seed, **recipe)
    points = made.truth.positions
    return graph_of(points, made.network.pairs, made.network.distances), points


def true_misfit(graph, points):
    return np.linalg.norm(graph.fitted_lengths(points) ** 2 - graph.lengths**2)


def centred_incidence(graph):
    """The edges' differences, in an orthonormal basis of e⊥."""
    basis = linalg.null_space(np.ones((1, graph.size)))
    return basis[graph.first] - basis[graph.second]


def spectrum(graph, weights):
    """The eigenvalues of the weighted Laplacian on e⊥."""
    incidence = centred_incidence(graph)
    return np.linalg.eigvalsh(incidence.T @ (weights[:, None] * incidence))


def record(method, graph, **options):
    """A method's events and its outcome."""
    steps, events = method(graph, Options(**options)), []
    while True:
        try:
            events.append(next(steps))
        except StopIteration as end:
            return events, end.value


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]
