"""Simulated graphs with their true positions, for testing solvers without the pipeline."""

import numpy as np
from scipy.spatial.distance import pdist

from edmstudio.network.control import Control
from edmstudio.network.graph import Graph


def graph_of(truth, keep, noise=0.0, seed=0, anchors=0):
    """The pairs that `keep(lengths, first, second)` picks, scaled to a median length of 1."""
    first, second = np.triu_indices(len(truth), 1)
    lengths = pdist(truth)
    kept = keep(lengths, first, second)
    scale = np.median(lengths[kept])
    readings = lengths[kept] * np.abs(
        1 + noise * np.random.default_rng(seed).normal(size=kept.sum())
    )
    truth = (truth - truth.mean(axis=0)) / scale
    ends = first[kept].astype(np.int32), second[kept].astype(np.int32)
    control = Control.exact(np.where(np.arange(len(truth))[:, None] < anchors, truth, np.nan))
    return Graph(len(truth), truth.shape[1], *ends, readings / scale, control), truth


def field(nodes, radio_range, noise=0.0, seed=0, dim=2, anchors=0):
    """The paper's kind of network."""
    truth = np.random.default_rng(seed + 1000).random((nodes, dim))
    return graph_of(truth, lambda lengths, *_: lengths <= radio_range, noise, seed, anchors)
