"""The paper's oracle: Frank-Wolfe, with Lanczos on e⊥ and an exact line search.

X is a mixture of the matrices τvvᵀ. Only A(X) is kept exactly; the coordinates come from a factor
that is cut back to its leading columns whenever it grows.
"""

import numpy as np

from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps
from edmstudio.starts.pareto.eigenpairs import DENSE_SIZE, dense_pairs, lanczos
from edmstudio.starts.pareto.oracle import Demand, Oracle
from edmstudio.starts.pareto.problem import principal

KEPT_COLUMNS = 16
ACCURACY = 0.1
"""The residual of an eigenpair, as a share of the gap that is allowed."""


class FrankWolfe(Oracle):
    STEP_LIMIT = 50_000
    FINEST = 0.01

    def _begin(self, start: Array) -> None:
        self._trace = 1.0
        self._columns = start[:, :1] / np.linalg.norm(start[:, 0])
        self._residual = self.problem.operator.apply(self._columns) - self.problem.squares

    def _rescale(self, trace: float) -> None:
        ratio, self._trace = trace / self._trace, trace
        self._columns = self._columns * np.sqrt(ratio)
        self._residual = ratio * (self._residual + self.problem.squares) - self.problem.squares

    @property
    def _misfit(self) -> float:
        return float(np.linalg.norm(self._residual))

    @property
    def _factor(self) -> Array:
        return self._columns

    def _improve(self, trace: float, demand: Demand) -> Steps[None]:
        problem, residual = self.problem, self._residual
        needed = problem.eigenvalue_for(residual, trace, demand(self._misfit))
        multiplier = problem.eigenvalue_for(residual, trace, self._misfit)
        accuracy = ACCURACY * (multiplier - needed)
        if problem.graph.size <= DENSE_SIZE:
            pairs = dense_pairs(problem, residual, 1)
        else:
            pairs = yield from lanczos(problem, residual, accuracy)
        if pairs.values[0] - accuracy > needed:
            pairs = yield from self._certify(
                residual, pairs.vectors, needed, accuracy, multiplier >= 0
            )
        vertex = np.sqrt(trace) * pairs.vectors[:, :1]
        share, self._residual = problem.blend(residual, vertex)
        self._columns = np.hstack([np.sqrt(1 - share) * self._columns, np.sqrt(share) * vertex])
        if self._columns.shape[1] >= 2 * KEPT_COLUMNS:
            self._columns = principal(self._columns)[1][:, :KEPT_COLUMNS]
