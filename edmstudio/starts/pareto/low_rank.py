"""The low-rank oracle: X = PPᵀ with a few columns, by descent on the sphere ‖P‖² = τ.

At a stationary P, the columns are eigenvectors of A*(r) for the multiplier ρ = ⟨A*(r), X⟩ / τ, and
the gap between the bounds is τ(ρ − λ) / ‖r‖. An eigenvalue λ far under ρ thus shows a direction
that P lacks, and its vector becomes a new column (Burer and Monteiro's method).
"""

import math

import numpy as np

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.starts.pareto.descent import Descent
from edmstudio.starts.pareto.dual import shifted_dual
from edmstudio.starts.pareto.oracle import Demand, Oracle
from edmstudio.starts.pareto.problem import column_dots, principal

STALL = 0.005
"""A step that gains less than this share of the gap allowed has stalled."""
LEAST_STALL = 1e-5
FLAT = 0.02
"""X is flat if its eigenvalues after the r-th sum to less than this share of that one."""
MOST_COLUMNS = 48
MOST_ROUND_STEPS = 100


class LowRank(Oracle):
    STEP_LIMIT = 10_000
    FINEST = 0.002

    def _begin(self, start: Array) -> None:
        self._columns = start
        graph = self.problem.graph
        # Some optimal X has a rank under √(2m) (Barvinok, Pataki).
        self._most_columns = min(graph.size, math.isqrt(2 * len(graph.lengths)) + 2, MOST_COLUMNS)

    def _rescale(self, trace: float) -> None:
        self._restart(self._columns, trace)
        self._stall, self._stalled = STALL, False

    def _restart(self, factor: Array, trace: float) -> None:
        self._columns = factor * np.sqrt(trace / np.vdot(factor, factor))
        self._descent = Descent(self.problem, self._columns, hold_trace=True)
        self._round_steps = self._slow_steps = 0

    @property
    def _misfit(self) -> float:
        return self._descent.misfit

    @property
    def _factor(self) -> Array:
        return self._descent.factor

    @property
    def _settled(self) -> bool:
        return self._stalled

    def _improve(self, trace: float, demand: Demand) -> Steps[None]:
        descent = self._descent
        gain = descent.step()
        self._columns = descent.factor
        lower = demand(descent.misfit)
        allowed = descent.misfit - max(lower, self._best(trace)(trace))
        self._round_steps += 1
        self._slow_steps = self._slow_steps + 1 if gain <= self._stall * allowed else 0
        if self._slow_steps < 2 and self._round_steps < MOST_ROUND_STEPS:
            return
        if self._best(trace)(trace) >= lower:
            self._settle(trace, is_final=lower == -math.inf)
            return
        self._stalled = True
        subspace = descent.factor
        for tried in range(2):
            dual, least = shifted_dual(self.problem, descent.residual, subspace, trace, lower)
            needed = self.problem.eigenvalue_for(dual, trace, lower)
            spare = 0.1 * allowed * descent.misfit / trace
            if tried and least <= needed + 2 * spare:
                break
            pairs = yield from self._certify(dual, subspace, needed, spare, descent.spreading)
            if self._best(trace)(trace) >= lower:
                return
            subspace = np.hstack([descent.factor, pairs.vectors])
        self._escape(pairs.vectors, trace)

    def _settle(self, trace: float, is_final: bool) -> None:
        """Stop, unless this X is to be projected and is not flat.

        A twist of a long layout into the spare dimensions unwinds slowly and hardly changes the
        misfit, yet it projects to a fold.
        """
        values, dim = principal(self._columns)[0], self.problem.graph.dim
        twisted = values[dim:].sum() > FLAT * values[dim - 1]
        self._stalled = not (is_final and twisted) or self._stall < LEAST_STALL
        if not self._stalled:
            self._stall *= 0.2
            self._restart(self._columns, trace)

    def _escape(self, vectors: Array, trace: float) -> None:
        """Go on more carefully, with those of the vectors as new columns that P lacks and needs."""
        problem, descent = self.problem, self._descent
        self._stall *= 0.5
        values, factor = principal(descent.factor)
        used = values > 1e-9 * trace
        factor = factor[:, used]
        outside = vectors - factor @ (factor.T @ vectors / values[used, None])
        sizes = column_dots(outside, outside)
        energies = column_dots(outside, problem.operator.adjoint_product(descent.residual, outside))
        wanted = (sizes > 0.25) & (energies < descent.multiplier * sizes)
        if wanted.any() and factor.shape[1] < self._most_columns:
            fresh = outside[:, wanted] * np.sqrt(trace / sizes[wanted].sum())
            share = problem.blend(descent.residual, fresh)[0]
            factor = np.hstack([np.sqrt(1 - share) * factor, np.sqrt(share) * fresh])
        self._restart(factor, trace)
