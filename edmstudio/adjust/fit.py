"""The one least-squares fit: direct where a factoring is cheap, and iterative where it is not."""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.iterative import IterativeNormals
from edmstudio.adjust.direct_fit import FIRST_DAMPING, SETTLED, descend
from edmstudio.adjust.large_fit import LargeFit
from edmstudio.adjust.observations import distance_rows
from edmstudio.adjust.unknowns import joined, parted
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Positions, Progress, RefinementStep, Steps, cost_ratio, quietly
from edmstudio.runtime.workers import SERIAL, Workers

_FULL_PRECISION = 1e-10
_WORK_A_CALL = 5e7
"""Some 20 ms, after which a run must be able to pause."""
_SHARP_STEPS, _CREEPING = 20, 1e-4
"""A fit that takes more steps has a loose part creeping on, and ends at ever larger gains in χ²."""
_GAUSS_NEWTON_STEPS = 8


def fit(
    start: Adjustment,
    workers: Workers = SERIAL,
    tolerance: float | None = None,
    most_steps: int = 1000,
    watched: bool = False,
    begin: Array | None = None,
) -> Steps[Adjustment]:
    """Move to the nearest minimum, until steps gain less than `tolerance` in χ².

    The default is full precision for a direct fit, and else a small fraction of a standard
    deviation in the softest direction. A `watched` fit shows every step. It may `begin` elsewhere.
    """
    graph = start.graph
    positions = graph.control.imposed(start.positions if begin is None else begin, only_held=True)
    if start.is_cheap:
        return (yield from _directly(start, positions, tolerance, most_steps, watched))
    # Among very many nodes a few always creep on, long after the map has settled.
    tolerance = tolerance or 5e-7 * graph.size * float(np.clip(graph.size / 10_000, 1, 10))
    springs = parted(start.unknowns.weights, graph.dim)[0]
    for _ in range(_GAUSS_NEWTON_STEPS):
        distances = start.distances._replace(readings=start.corrected)
        steps = LargeFit(graph, distances, springs, workers).run(positions, tolerance, most_steps)
        positions, converged = yield from (steps if watched else quietly(steps))
        start = replace(start, positions=positions, converged=converged)
        if not any(start.priors):
            break
        # The fast path holds the terms, so they move by a step on all unknowns together.
        step, gain = yield from IterativeNormals(start, workers=workers).newton_step()
        if gain < max(tolerance, 0.1) * start.factor:
            break
        positions, terms = parted(start.vector + step, graph.dim)
        start = replace(start, positions=positions, terms=terms)
    return start


def _directly(
    start: Adjustment, positions: Array, tolerance: float | None, most_steps: int, watched: bool
) -> Steps[Adjustment]:
    dim, vector, envelope = start.graph.dim, joined(positions, start.terms), start.envelope
    rows = distance_rows(start.distances, vector, dim, start.has_terms)
    problem = start.distances, start.unknowns, envelope, vector, rows, dim
    stride = int(np.clip(_WORK_A_CALL / (envelope.work + 200 * len(rows.weights)), 1, _SHARP_STEPS))
    stride, damping = 1 if watched else stride, FIRST_DAMPING
    cost, gain = 1.0, 0.0
    for step in range(0, most_steps, stride):
        if watched:
            squares = rows.residuals**2
            cost *= cost_ratio(float(rows.weights @ squares), gain)
            yield RefinementStep(step, float(np.sqrt(squares.mean())), cost)
        least = _FULL_PRECISION if step < _SHARP_STEPS else _CREEPING * step / _SHARP_STEPS
        count = min(stride, most_steps - step)
        damping, gain = descend(*problem, damping, max(tolerance or 0.0, least), count)
        yield Positions("refinement", parted(vector, dim)[0].copy()) if watched else Progress()
        if damping == SETTLED:
            break
    positions, terms = parted(vector, dim)
    return replace(
        start,
        positions=positions,
        terms=terms if start.has_terms else None,
        converged=damping == SETTLED,
    )
