"""From the edges that were adjusted back to the readings that the user gave."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from edmstudio.adjust.adjustment import TESTABLE
from edmstudio.adjust.confidence import DETECTABLE
from edmstudio.checks.findings import Status
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.pairs import STRAY, Pairs
from edmstudio.pipeline.parts import Solved
from edmstudio.pipeline.result import Calibration, Statistics
from edmstudio.runtime.arrays import Array, Indices, Mask

_NO_REDUNDANCY = 1e-6
"""A smaller redundancy number is the trace of the ridge that keeps N invertible."""


class Readings:
    """What the parts' assessments say of each reading. Only the parts that `count` have freedom."""

    def __init__(
        self, network: Network, options: Options, pairs: Pairs, solved: list[Solved],
        count: list[bool],
    ) -> None:  # fmt: skip
        self.network, self.pairs, self.solved = network, pairs, solved
        edges = np.full(len(pairs.lengths) + 1, len(pairs.lengths))
        edges[np.concatenate([piece.part.pairs for piece in solved])] = np.arange(len(edges) - 1)
        self._edges = edges.take(pairs.pair_of)
        """Each reading's place among all parts' edges, or their number if it is switched off."""
        self._on = on = pairs.pair_of >= 0
        self._counted = self._by_reading([np.repeat(count, [len(p.part.pairs) for p in solved])])
        stood = np.append(pairs.lengths, 0.0)[pairs.pair_of] + self._lengths("shifts")
        self._excess = network.distances - stood
        """Each reading less the length that stood for its pair in the adjustment."""
        self.undecided, self._left_out = self._field("undecided"), self._field("rejected")
        self.rejected = self._left_out.copy()
        if pairs.spreads is not None and options.refine:
            reach = STRAY * np.fmax(self._lengths("sigmas"), pairs.spreads[pairs.pair_of])
            stray = on & ~self.undecided & (np.abs(self._excess) > reach)
            agreeing = np.bincount(pairs.pair_of[on & ~stray], minlength=len(pairs.lengths))
            self.rejected |= stray & (agreeing > 0)[pairs.pair_of]
        if network.trusted is not None:
            self.rejected &= ~network.trusted
        self._redundancies = self._field("redundancies")
        self.unchecked = on & (self._redundancies < TESTABLE)

    def residuals(
        self, layout: Array, status: NDArray[np.str_], parts: Indices, anchored: bool,
        terms: Calibration,
    ) -> Array:  # fmt: skip
        """Measured less predicted, also where a reading is switched off."""
        network, off = self.network, ~self._on
        residuals = self._excess + self._lengths("residuals")
        one, other = network.pairs[off].T
        apart = np.linalg.norm((layout[one] - layout[other]) / self.solved[0].part.stretch, axis=1)
        predicted = terms.scale * apart + terms.offset + terms.delays[one] + terms.delays[other]
        comparable = anchored or parts[one] == parts[other]
        residuals[off] = np.where(comparable, network.distances[off] - predicted, np.nan)
        if (lost := status == Status.UNLOCATED).any():
            residuals[lost[network.pairs[:, 0]] | lost[network.pairs[:, 1]]] = np.nan
        return residuals

    def statistics(self, residuals: Array, factor: float, are_independent: bool) -> Statistics:
        """Unless the repeats of a pair `are_independent`, they are one measurement: they divide
        its redundancy number among them, and have its other figures in common.
        """
        ratios, sigmas, kept = self._redundancies, self._lengths("nominal_sigmas"), ~self.rejected
        if are_independent and (shares := self.pairs.shares) is not None:
            ratios = redundancies = 1 - shares * (1 - ratios)
            sigmas = sigmas / np.sqrt(shares)
        else:
            redundancies = ratios * self._shares()
            residuals = residuals - self._excess * kept
            ratios = np.where(
                kept | self._left_out, ratios, 2 - ratios
            )  # Beside its pair's others.
        roots = np.sqrt(np.where(self._counted & (ratios > _NO_REDUNDANCY), ratios, np.nan))
        spreads = sigmas * np.sqrt(factor or np.nan) * roots
        return Statistics(
            np.where(self._counted & kept, redundancies * np.isfinite(roots), np.nan),
            residuals / spreads,
            np.where(kept, DETECTABLE * sigmas / roots, np.nan),
        )

    def weights(self) -> Array:
        """Those of a pair's readings add up to the weight that it had in the adjustment."""
        weights = (p.assessment.weighting.weights / p.part.scale**2 for p in self.solved)
        return self._by_reading(weights) * self._shares()

    def _shares(self) -> Array | Mask:
        """1 over the number of kept readings of each reading's pair; 0 if it is not one of them."""
        kept, pair_of = self._on & ~self.rejected, self.pairs.pair_of
        if self._on.sum() == (count := len(self.pairs.lengths)):
            return kept
        return kept / np.maximum(np.bincount(pair_of[kept], minlength=count), 1)[pair_of]

    def _field(self, name: str) -> np.ndarray:
        return self._by_reading(getattr(piece.assessment, name) for piece in self.solved)

    def _lengths(self, name: str) -> Array:
        return self._by_reading(
            getattr(p.assessment, name) * (p.part.scale * p.part.known_scale) for p in self.solved
        )

    def _by_reading(self, by_edge: Iterable[np.ndarray]) -> np.ndarray:
        """A reading that is switched off gets 0."""
        values = list(by_edge)
        if len(values) == 1 and self._on.all():
            return values[0].take(self._edges)
        return np.concatenate([*values, np.zeros(1, values[0].dtype)]).take(self._edges)
