"""The Pareto problem of a graph: φ(τ) = min ‖A(X) − d‖ over centred X ⪰ 0 of trace τ.

Here d holds the squared lengths, so misfits and traces are squared lengths too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edmstudio.geometry.operator import EdmOperator
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.starts.pareto.preconditioner import TwoLevel


@dataclass(frozen=True)
class Minorant:
    """A line that is nowhere above φ."""

    intercept: float
    slope: float

    def __call__(self, trace: float) -> float:
        return self.intercept + self.slope * trace

    def reaches(self, misfit: float) -> float:
        """The trace at which the line has this height."""
        return (misfit - self.intercept) / self.slope


class Problem:
    def __init__(self, graph: Graph, seed: int) -> None:
        self.graph = graph
        self.operator = EdmOperator(graph)
        self.squares = graph.lengths**2
        self.norm = float(np.linalg.norm(self.squares))
        self._random = np.random.default_rng(seed)

    @cached_property
    def _inverse(self) -> TwoLevel:
        return TwoLevel(self.graph)

    def precondition(self, block: Array, spreading: bool) -> Array:
        """Roughly invert the graph's Laplacian on e⊥.

        The slow modes of a layout that is being spread are smooth. Those of one that is being
        drawn together are not, and the Laplacian's diagonal serves it better.
        """
        if spreading:
            return centred(self._inverse(block))
        return centred(block / self.graph.degrees[:, None])

    def random_block(self, columns: int) -> Array:
        """Standard normal columns on e⊥."""
        return centred(self._random.standard_normal((self.graph.size, columns)))

    def blend(self, residual: Array, factor: Array) -> tuple[float, Array]:
        """The share γ of PPᵀ that makes (1 − γ)X + γPPᵀ fit best, and the residual then."""
        change = self.operator.apply(factor) - self.squares - residual
        share = float(np.clip(-(residual @ change) / (change @ change or 1.0), 0, 1))
        return share, residual + share * change

    def minorant(self, residual: Array, eigenvalue: float) -> Minorant:
        """Weak duality: φ(τ) ≥ (τλ − d·r) / ‖r‖ for any r, if A*(r) ⪰ λ on e⊥."""
        norm = float(np.linalg.norm(residual))
        return Minorant(-float(self.squares @ residual) / norm, eigenvalue / norm)

    def eigenvalue_for(self, residual: Array, trace: float, lower: float) -> float:
        """The λ with which the minorant of this residual has the height `lower` at `trace`."""
        return float(lower * np.linalg.norm(residual) + self.squares @ residual) / trace


def centred(block: Array) -> Array:
    return block - np.full(len(block), 1 / len(block)) @ block


def column_dots(one: Array, other: Array) -> Array:
    return (one.T @ other).diagonal()


def principal(factor: Array) -> tuple[Array, Array]:
    """The eigenvalues of PPᵀ, descending, and the factor turned so that its columns match."""
    values, axes = np.linalg.eigh(factor.T @ factor)
    return np.maximum(values[::-1], 0), factor @ np.ascontiguousarray(axes[:, ::-1])
