"""The misfit that the true layout is expected to have, which is the default σ."""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Progress, Stage, Steps
from edmstudio.starts.landmarks import sketch
from edmstudio.starts.pareto.descent import Descent
from edmstudio.starts.pareto.problem import Problem, principal

SAMPLE_NODES = 60
SAMPLES = 6
MOST_STEPS = 60
LEVERAGE = 1.4
"""Long edges have both the most noise and the most pull, so a fit absorbs about this many times
the share of the misfit that its degrees of freedom alone would."""


def expected_misfit(graph: Graph, seed: int) -> Steps[float]:
    """‖A(X) − d‖ at the truth: from the stated noise, or else from the data.

    Sigmas that come with the readings are often too small, so the data may overrule them.
    """
    if graph.noise is not None:
        return _from_variances(graph.lengths, graph.noise.variances(graph.lengths))
    stated = 0.0 if graph.sigmas is None else _from_variances(graph.lengths, graph.sigmas**2)
    return max(stated, (yield from _from_samples(graph, seed)))


def _from_samples(graph: Graph, seed: int) -> Steps[float]:
    """Fit a few small neighbourhoods, each on its own, and scale their misfit up."""
    yield Stage("Estimating the noise", "A few neighbourhoods show how well the readings agree.")
    random = np.random.default_rng(seed)
    count = min(SAMPLES, -(-graph.size // SAMPLE_NODES))
    rows = []
    for centre in random.choice(graph.size, count, replace=False):
        sample = graph.subgraph(_neighbourhood(graph, int(centre), random))[0]
        rows.append((yield from _fit(sample, seed)))
    misfits, norms = np.array(rows).T
    if not norms.any():
        return 0.0
    return float(np.sqrt(misfits.sum() / norms.sum()) * np.linalg.norm(graph.lengths**2))


def _from_variances(lengths: Array, variances: Array) -> float:
    """The square of a length l that is read with the variance s² has the mean square error
    4l²s² + 3s⁴. The divisor undoes the bias of putting the reading in the place of l."""
    ratios = variances / lengths**2
    errors = lengths**4 * ratios * (4 + 3 * ratios) / (1 + 6 * ratios + 3 * ratios**2)
    return float(np.sqrt(errors.sum()))


def _neighbourhood(graph: Graph, centre: int, random: np.random.Generator) -> Indices:
    """The first nodes of a breadth-first search."""
    starts, neighbours, _ = graph.adjacency
    nodes, seen = [centre], {centre}
    for node in nodes:
        around = random.permutation(neighbours[starts[node] : starts[node + 1]]).tolist()
        fresh = [other for other in around if other not in seen][: SAMPLE_NODES - len(nodes)]
        nodes += fresh
        seen.update(fresh)
        if len(nodes) == SAMPLE_NODES:
            break
    return np.array(nodes)


def _fit(sample: Graph, seed: int) -> Steps[tuple[float, float]]:
    """The squared misfit of a flat layout, and ‖d‖² less the share that the fit has absorbed."""
    dim, edges = sample.dim, len(sample.lengths)
    spare = edges - (np.minimum(sample.degrees, dim).sum() - dim * (dim + 1) // 2)
    if spare <= 0 or sample.size <= dim + 1:
        return 0.0, 0.0
    problem, factor = Problem(sample, seed), sketch(sample.in_dimension(dim + 1))
    for columns in (dim + 1, dim):
        descent = Descent(problem, principal(factor)[1][:, :columns], hold_trace=False)
        descent.spreading = False  # A neighbourhood is too small to repay the coarse level.
        for _ in range(MOST_STEPS):
            if descent.step() <= 1e-3 * descent.misfit:
                break
        yield Progress()
        factor = descent.factor
    return descent.misfit**2, problem.norm**2 * (spare / edges) ** LEVERAGE
