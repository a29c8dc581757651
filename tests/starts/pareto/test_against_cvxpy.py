"""The search and the frontier against the same semidefinite programs, solved by CVXPY."""

import numpy as np
import pytest

from edmstudio.runtime.events import FrontierPoint, NewtonStep
from edmstudio.starts.pareto import certificate, frank_wolfe
from edmstudio.starts.pareto.frontier import trace_frontier
from edmstudio.starts.pareto.search import ORACLES, max_trace, min_trace
from tests.starts.pareto.cases import centred_incidence, only, record, simulated, true_misfit

cp = pytest.importorskip("cvxpy")

ACCURACY = 1e-5
"""Of the reference."""


class Reference:
    def __init__(self, graph):
        rows = centred_incidence(graph)
        gram = cp.Variable((graph.size - 1,) * 2, PSD=True)
        operator = np.einsum("ei,ej->eij", rows, rows).reshape(len(rows), -1)
        self.misfit = cp.norm(operator @ cp.vec(gram, order="C") - graph.lengths**2)
        self.trace = cp.trace(gram)
        self._value = cp.Parameter()
        self._at = cp.Problem(cp.Minimize(self.misfit), [self.trace == self._value])
        tilted = self.misfit - self._value * self.trace
        self._tilted = cp.Problem(cp.Minimize(tilted), [self.trace <= 10 * graph.size])

    def extreme(self, sense, bound):
        return cp.Problem(sense(self.trace), [self.misfit <= bound]).solve("CLARABEL")

    def frontier(self, trace):
        self._value.value = trace
        return self._at.solve("CLARABEL")

    def clearance(self, line):
        """The least height of φ over a minorant, at any trace."""
        self._value.value = line.slope
        return self._tilted.solve("CLARABEL") - (line.lower - line.slope * line.trace)


@pytest.mark.parametrize("seed", range(20))
def test_both_oracles_in_both_directions(seed, monkeypatch):
    if seed % 12 == 3:  # The eigenvalue solvers of large networks.
        monkeypatch.setattr(certificate, "DENSE_SIZE", 0)
        monkeypatch.setattr(frank_wolfe, "DENSE_SIZE", 0)
    graph, points = simulated(10 + seed % 3, 0.1, 0.65, seed)
    reference, bound = Reference(graph), true_misfit(graph, points)
    for method, sense, sign in ((max_trace, cp.Maximize, 1), (min_trace, cp.Minimize, -1)):
        optimum = reference.extreme(sense, bound)
        for oracle in ORACLES:
            events, start = record(method, graph, misfit_bound=bound, oracle=oracle)
            summary = start.pareto
            assert summary.ending == "met" and start.converged
            assert reference.frontier(summary.trace) - ACCURACY <= summary.misfit
            assert summary.misfit <= bound + summary.tolerance
            assert sign * (summary.trace - optimum) >= -ACCURACY
            assert min(map(reference.clearance, only(NewtonStep, events)[:-1])) >= -ACCURACY


@pytest.mark.parametrize(("method", "sense"), [(max_trace, "Maximize"), (min_trace, "Minimize")])
def test_a_fine_tolerance_finds_the_optimum_itself(method, sense):
    graph, points = simulated(16, 0.1, 0.55)
    bound = true_misfit(graph, points)
    summary = record(method, graph, misfit_bound=bound, tolerance=1e-5 * bound)[1].pareto
    assert summary.ending == "met"
    assert summary.trace == pytest.approx(Reference(graph).extreme(getattr(cp, sense), bound), 1e-4)


@pytest.mark.parametrize("oracle", ORACLES)
@pytest.mark.parametrize("method", [max_trace, min_trace])
def test_a_bound_out_of_reach_gives_the_least_misfit(method, oracle):
    graph, _ = simulated(14, 0.2, 0.8)
    least = cp.Problem(cp.Minimize(Reference(graph).misfit)).solve("CLARABEL")
    summary = record(method, graph, misfit_bound=0.5 * least, oracle=oracle)[1].pareto
    assert (summary.ending, summary.misfit_bound) == ("unreachable", 0.5 * least)
    assert summary.misfit == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("oracle", ORACLES)
def test_the_traced_band_holds_both_branches(oracle):
    graph, _ = simulated(12, 0.1, 0.6)
    reference = Reference(graph)
    points = only(FrontierPoint, record(trace_frontier, graph, oracle=oracle)[0])
    for point in points:
        assert point.lower - ACCURACY <= reference.frontier(point.trace) <= point.upper + ACCURACY
    slopes = np.array([point.slope for point in points])
    assert (slopes < 0).sum() > 3 and (slopes > 0).sum() > 3
    assert np.median([point.lower / point.upper for point in points]) > 0.95
