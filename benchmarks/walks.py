"""Simulated logs of a tag among anchors."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from edmstudio import Network
from edmstudio.geometry.alignment import rmsd

ROOM = np.array([(0, 0), (12, 0), (12, 8), (0, 8), (6, -0.5), (12.5, 4), (6, 8.5), (-0.5, 4)])
HEIGHTS = np.array([2.5, 0.5, 2.6, 0.4, 2.9, 1.0, 0.3, 2.2])
STOPS = np.array([(2.0, 2.0), (9.0, 3.0), (5.0, 6.5)])


def stops_and_walks(dwell=100, step=0.1, stops=STOPS):
    path = [np.repeat(stops[:1], dwell, axis=0)]
    for start, end in pairwise(stops):
        count = int(np.linalg.norm(end - start) / step)
        path += [np.linspace(start, end, count + 1)[1:-1], np.repeat([end], dwell, axis=0)]
    return np.vstack(path)


def tour(rounds, step=0.1, seed=0):
    """A smooth walk all over the room, of about `step` a round."""
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 2)
    turns = np.arange(rounds)[:, None] * step / 4 * np.array([1.0, 1.37]) + phases
    return (6, 4) + np.sin(turns) * (5, 3.2)


def log_of(path, anchors=ROOM, noise=0.05, long=0.0, lost=0.0, seed=0, known=True, tag="T"):
    """A round for each row of `path`, ten a second, with a share of readings long or lost."""
    random = np.random.default_rng(seed)
    ranges = np.linalg.norm(path[:, None] - anchors, axis=2)
    ranges += random.normal(0, 1, ranges.shape) * noise
    ranges += (random.random(ranges.shape) < long) * random.uniform(0.3, 2.0, ranges.shape)
    rounds, ends = np.nonzero((random.random(ranges.shape) >= lost) & (ranges > 0))
    names = [f"A{number}" for number in range(len(anchors))]
    network = Network.from_arrays(
        [tag] * len(ends),
        [names[end] for end in ends],
        ranges[rounds, ends],
        anchors=dict(zip(names, anchors.tolist(), strict=True)) if known else None,
    )
    return timed(network, rounds / 10)


def timed(network, times):
    return replace(network, times=np.asarray(times, float), stamps=np.asarray(times).astype("S"))


def truth_of(result, path):
    """The nodes of the tag's positions, and where it was at their times."""
    tracks = result.network.tracks
    nodes = np.array([result.network.index[name] for name in tracks.ids])
    return nodes, path[[round(10 * float(time)) for time in tracks.times]]


def true_layout(result, path, anchors=ROOM):
    """In the result's order."""
    truth, (nodes, places) = np.empty(result.layout.shape), truth_of(result, path)
    truth[nodes] = places
    truth[[result.network.index[f"A{number}"] for number in range(len(anchors))]] = anchors
    return truth


def survey_errors(result, path, anchors):
    """The RMS error of the anchors after the best rigid motion, and the same for the floor.

    The floor is plain least squares from the truth, by Gauss-Newton, with any heights held.
    """
    network, truth = result.network, true_layout(result, path, anchors)
    free = np.ones(truth.shape, dtype=bool)
    if network.heights:
        free[[network.index[name] for name in network.heights.ids], 2] = False
    floor, (count, dim) = truth.copy(), (len(network.distances), truth.shape[1])
    columns = (network.pairs[:, :, None] * dim + np.arange(dim)).ravel()
    for _ in range(8):
        arms = floor[network.pairs[:, 0]] - floor[network.pairs[:, 1]]
        lengths = np.linalg.norm(arms, axis=1)
        slopes = (np.hstack([arms, -arms]) / lengths[:, None]).ravel()
        starts = np.arange(count + 1) * 2 * dim
        rows = sparse.csr_array((slopes, columns, starts), (count, truth.size))[:, free.ravel()]
        normal = rows.T @ rows + 1e-8 * sparse.eye_array(free.sum())
        floor[free] += spsolve(normal.tocsc(), rows.T @ (network.distances - lengths))
    nodes = [network.index[f"A{number}"] for number in range(len(anchors))]
    return rmsd(result.layout[nodes], anchors), rmsd(floor[nodes], anchors)
