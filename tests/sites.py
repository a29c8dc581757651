"""Small networks with known answers, for the tests of the pipeline and its checks."""

from itertools import combinations

import numpy as np

from edmstudio.network.control import control_of
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.pairs import merge_readings
from edmstudio.pipeline.parts import split

CORNERS = {"A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6)}
SITE = "AP=3.606 BP=5.385 CP=6.403 DP=5"
"""The corners' distances to a point P at (3, 2)."""


def typed(text, anchors=None):
    """A network from readings such as "AB=4 AC=3", with one letter for each point."""
    rows = [word.split("=") for word in text.split()]
    starts, ends = zip(*(pair for pair, _ in rows), strict=True)
    return Network.from_arrays(starts, ends, [float(value) for _, value in rows], anchors=anchors)


def measured(places, pairs=None, anchors=(), noise=0.0, offset=0.0, seed=0):
    """Simulated readings between named places: of the given pairs, or of all."""
    pairs = list(pairs or combinations(places, 2))
    lengths = np.array([np.linalg.norm(np.subtract(places[a], places[b])) for a, b in pairs])
    lengths += offset + noise * np.random.default_rng(seed).normal(size=len(pairs))
    known = {name: places[name] for name in anchors}
    return Network.from_arrays(*zip(*pairs, strict=True), lengths, anchors=known)


def scattered(count, dim=2, seed=0):
    """Places named 0, 1, ... in a room of 20 × 14 × 8."""
    points = np.random.default_rng(seed).random((count, dim)) * [20, 14, 8][:dim]
    return {str(number): point for number, point in enumerate(points)}


def graph_at_truth(simulation):
    """The largest part's graph, and the true positions in its numbering and scale."""
    network, truth = simulation.network, simulation.truth
    part = split(
        merge_readings(network, Options()), control_of(network, Options(dim=truth.dim)), network
    )[0]
    rows = [truth.ids.index(network.ids[node]) for node in part.nodes]
    return part.graph, part.to_graph(truth.positions[rows])


def codes(result):
    return {finding.code for finding in result.warnings}


def status(result, name):
    return result.status[result.network.index[name]]


def place(result, name):
    return result.positions[result.network.index[name]]


def names(result, nodes):
    return {result.ids[node] for node in nodes}
