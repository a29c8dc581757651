"""EDM Studio and its peers. Each takes a simulated network, and returns a layout and its seconds.

The clock covers the solving, and our checks: not the imports, and not building a library's input.
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from benchmarks.isolation import in_fresh_process, peak_megabytes
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.generators import Recipe, Simulation, generate, simulate
from edmstudio.network.noise import NoiseModel
from edmstudio.runtime.arrays import Array
from edmstudio.studies.determined import determined_nodes
from edmstudio.studies.floor import floor_positions

Contender = Callable[[Simulation], tuple[Array, float]]


def studio(made: Simulation, threads: int | None = None) -> tuple[Array, float]:
    from edmstudio import localize

    result = localize(made.network, threads=threads)
    return result.layout, result.seconds["solve"] + result.seconds["quality"]


def gtsam_from(made: Simulation, start: Array, weighted: bool = True) -> tuple[Array, float]:
    import gtsam

    pairs, truth = made.network.pairs, made.truth.positions
    sigmas = made.recipe.noise * np.linalg.norm(truth[pairs[:, 0]] - truth[pairs[:, 1]], axis=1)
    if not weighted:
        sigmas[:] = sigmas.mean()
    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for pair, distance, sigma in zip(pairs.tolist(), made.network.distances, sigmas, strict=True):
        graph.add(gtsam.RangeFactor2(*pair, distance, gtsam.noiseModel.Isotropic.Sigma(1, sigma)))
    for node, position in enumerate(start):
        values.insert(node, position)
    optimizer = gtsam.LevenbergMarquardtOptimizer(graph, values)
    began = time.perf_counter()
    values = optimizer.optimize()
    seconds = time.perf_counter() - began
    return np.array([values.atPoint2(node) for node in range(len(start))]), seconds


def gtsam_from_truth(made: Simulation) -> tuple[Array, float]:
    return gtsam_from(made, made.truth.positions)


def gtsam_with_equal_weights(made: Simulation) -> tuple[Array, float]:
    return gtsam_from(made, made.truth.positions, weighted=False)


def gtsam_from_landmarks(made: Simulation) -> tuple[Array, float]:
    """De Silva and Tenenbaum's landmark MDS on shortest paths, from 50 random landmarks."""
    began = time.perf_counter()
    landmarks = np.random.default_rng(0).permutation(len(made.truth.ids))[:50]
    squares = _path_lengths(made, landmarks) ** 2
    among = squares[:, landmarks]
    centring = np.eye(len(among)) - 1 / len(among)
    values, vectors = np.linalg.eigh(-centring @ among @ centring / 2)
    start = (among.mean(axis=1) - squares.T) @ (vectors[:, -2:] / np.sqrt(values[-2:])) / 2
    starting = time.perf_counter() - began
    layout, seconds = gtsam_from(made, start)
    return layout, starting + seconds


def smacof(made: Simulation) -> tuple[Array, float]:
    from sklearn import manifold

    began = time.perf_counter()
    layout = manifold.smacof(_path_lengths(made), n_init=1, random_state=0)[0]
    return layout, time.perf_counter() - began


def stochastic_descent(made: Simulation) -> tuple[Array, float]:
    import s_gd2

    first, second = np.ascontiguousarray(made.network.pairs.T)
    began = time.perf_counter()
    if len(made.truth.ids) <= 2000:
        layout = s_gd2.layout(first, second, made.network.distances, random_seed=0)
    else:
        layout = s_gd2.layout_sparse(first, second, 200, made.network.distances, random_seed=0)
    return layout, time.perf_counter() - began


def _path_lengths(made: Simulation, sources: np.ndarray | None = None) -> Array:
    size = len(made.truth.ids)
    links = sparse.csr_array((made.network.distances, made.network.pairs.T), (size, size))
    return dijkstra(links, directed=False, indices=sources)


@dataclass(frozen=True)
class Outcome:
    layout: Array
    seconds: float
    megabytes: float


def race(contender: Contender, recipe: Recipe) -> Outcome:
    """In a fresh process, after a small network that loads the code. A quick one runs 3 times."""
    return in_fresh_process(_race, contender, recipe)


def _race(contender: Contender, recipe: Recipe) -> Outcome:
    contender(generate(200, 0.2, 0.1))
    made = simulate(recipe)
    layout, seconds = contender(made)
    megabytes = peak_megabytes()
    if seconds < 1.5:
        seconds = statistics.median([seconds, contender(made)[1], contender(made)[1]])
    return Outcome(layout, seconds, megabytes)


class Judge:
    """Errors in %R, over the nodes that the data determine."""

    def __init__(self, recipe: Recipe) -> None:
        self.made = made = simulate(recipe)
        self.nodes = determined_nodes(made.network, made.truth, NoiseModel(0, recipe.noise))
        self.floor = self.error(floor_positions(made.network, made.truth))

    def error(self, layout: Array) -> float:
        truth, reach = self.made.truth.positions, self.made.radio_range
        return 100 * rmsd(layout[self.nodes], truth[self.nodes]) / reach
