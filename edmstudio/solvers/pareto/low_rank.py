"""The low-rank oracle: X = PPᵀ with a few columns, by descent on the sphere ‖P‖² = τ.

At a stationary P, the columns are eigenvectors of A*(r) for the multiplier ρ = ⟨A*(r), X⟩ / τ, and
the gap between the bounds is τ(ρ − λ) / ‖r‖. An eigenvalue λ far under ρ thus shows a direction
that P lacks, and its vector becomes a new column (Burer and Monteiro's method).
"""

import math
from collections.abc import Iterator

import numpy as np

from edmstudio.geometry.operator import WIDTH
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.solvers.events import Steps
from edmstudio.solvers.pareto.descent import Descent
from edmstudio.solvers.pareto.eigenpairs import Pairs
from edmstudio.solvers.pareto.oracle import Demand, Oracle
from edmstudio.solvers.pareto.problem import principal

STALL = 0.005
"""A step that gains less than this share of the gap allowed has stalled."""
PUSH_SHARES = (0.3, 0.12)
MOST_COLUMNS = 48
MOST_ROUND_STEPS = 100


class LowRank(Oracle):
    STEP_LIMIT = 10_000

    def _begin(self, start: Array) -> None:
        self._start = start
        self._descent: Descent | None = None
        graph = self.problem.graph
        # Some optimal X has a rank under √(2m) (Barvinok, Pataki).
        self._most_columns = min(graph.size, math.isqrt(2 * len(graph.lengths)) + 2, MOST_COLUMNS)

    def _rescale(self, trace: float) -> None:
        factor = self._start if self._descent is None else self._descent.factor
        self._restart(factor * np.sqrt(trace / np.vdot(factor, factor)))
        self._stall, self._stalled = STALL, False

    def _restart(self, factor: Array) -> None:
        self._descent = Descent(self.problem, factor, hold_trace=True)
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
        lower = demand(descent.misfit)
        allowed = descent.misfit - max(lower, self._best(trace)(trace))
        self._round_steps += 1
        self._slow_steps = self._slow_steps + 1 if gain <= self._stall * allowed else 0
        if self._slow_steps < 2 and self._round_steps < MOST_ROUND_STEPS:
            return
        self._stalled = True
        if self._best(trace)(trace) >= lower:
            return
        guess = descent.factor[:, :WIDTH]
        for dual in _duals(self.problem.graph, descent):
            needed = self.problem.eigenvalue_for(dual, trace, lower)
            # No eigenvalue bound can exceed X's own Rayleigh quotient.
            quotient = float(dual @ descent.residual + dual @ self.problem.squares) / trace
            if quotient > needed or dual is descent.residual:
                spare = 0.15 * (quotient - needed)
                pairs = yield from self._certify(dual, guess, needed, spare, descent.spreading)
                if self._best(trace)(trace) >= lower:
                    return
        self._escape(pairs, trace)

    def _escape(self, pairs: Pairs, trace: float) -> None:
        """Go on more carefully, and with more columns if P lacks the least eigenvector."""
        descent = self._descent
        self._stall *= 0.5
        values, factor = principal(descent.factor)
        used = values > 1e-9 * trace
        factor = factor[:, used]
        inside = np.sum((pairs.vectors[:, 0] @ factor) ** 2 / values[used])
        fresh = pairs.vectors[:, pairs.values < descent.multiplier]
        if inside > 0.5 or factor.shape[1] >= self._most_columns or not fresh.size:
            self._restart(descent.factor)
            return
        operator, residual = self.problem.operator, descent.residual
        fresh = fresh * np.sqrt(trace / fresh.shape[1])
        change = operator.apply(fresh) - self.problem.squares - residual
        share = float(np.clip(-(residual @ change) / (change @ change or 1.0), 0, 1))
        self._restart(np.hstack([np.sqrt(1 - share) * factor, np.sqrt(share) * fresh]))


def _duals(graph: Graph, descent: Descent) -> Iterator[Array]:
    """Vectors on which to base a minorant; the last is the residual itself."""
    if descent.spreading:
        pulls = np.maximum(descent.residual, 0)
        pushes = pulls - descent.residual
        pull, push = (
            np.bincount(graph.first, part, graph.size) + np.bincount(graph.second, part, graph.size)
            for part in (pulls, pushes)
        )
        for share in PUSH_SHARES:
            kept = np.divide(share * pull, push, out=np.ones(graph.size), where=push > share * pull)
            if kept.min() < 1:
                yield pulls - pushes * np.minimum(kept[graph.first], kept[graph.second])
    yield descent.residual
