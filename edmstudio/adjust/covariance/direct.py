"""The normal equations by Cholesky's factor: exact solutions, and exact cofactors."""

from typing import Self

import numpy as np
from scipy import linalg

from edmstudio.adjust import envelope as stored
from edmstudio.adjust.covariance.local import ridges
from edmstudio.adjust.datum import Datum
from edmstudio.adjust.envelope import Envelope
from edmstudio.adjust.observations import Rows
from edmstudio.adjust.unknowns import Unknowns, parted
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Progress, Steps
from edmstudio.runtime.workers import spans

_WORK_A_STEP = 5e7


class DirectNormals:
    """N of any rows of a Jacobian and of the direct observations. `run` comes first."""

    samples = 0
    positions: Array
    """Where the rows were taken, for whoever needs a datum to go with them."""

    def __init__(self, envelope: Envelope, unknowns: Unknowns, dim: int) -> None:
        self.envelope, self.unknowns, self.dim = envelope, unknowns, dim
        self._free = np.flatnonzero(unknowns.free)
        self._columns = envelope.columns[self._free]
        self._diagonal = envelope.bases[self._columns] + self._columns
        count = len(self._free)
        self._spans = spans(count, max(1, int(count * _WORK_A_STEP / (envelope.work + 1))))

    def run(self, rows: Rows, motions: Array | None = None, invert: bool = True) -> Steps[Self]:
        """Factor N. Springs on just enough coordinates stop the free `motions`, if given."""
        envelope, self._rows = self.envelope, rows
        self._factor, loads = np.zeros(envelope.entries), np.zeros(len(self._free))
        stored.add_rows(envelope, rows, self._factor, loads)
        self.loads = self._spread(loads[self._columns])
        """JᵀW times the residuals, of the rows alone."""
        own = parted(self._spread(self._factor[self._diagonal]), self.dim)[0]
        added = self.unknowns.weights.copy()
        parted(added, self.dim)[0][:] += ridges(own)
        if motions is not None and (count := motions.shape[2]):
            pins = linalg.qr(motions.reshape(-1, count).T, mode="r", pivoting=True)[1][:count]
            added[pins] += own.sum() / len(own)
        self._factor[self._diagonal] += added[self._free]
        for span in self._spans:
            stored.factor_rows(envelope, self._factor, *span)
            yield Progress()
        self._inverse = self._factor.copy() if invert else self._factor[:0]
        for span in reversed(self._spans if invert else []):
            stored.invert_columns(envelope, self._inverse, *span)
            yield Progress()
        return self

    def log_determinant(self) -> float:
        return -2 * float(np.log(self._factor[self._diagonal]).sum())

    def solve(self, loads: Array) -> Array:
        """N⁻¹ times a vector with an entry for each unknown."""
        vector = np.empty(len(self._free))
        vector[self._columns] = loads[self._free]
        stored.solve(self.envelope, self._factor, vector)
        return self._spread(vector[self._columns])

    def of_rows(self) -> Array:
        """The cofactor of what each row predicts."""
        return np.maximum(stored.quadratic_forms(self.envelope, self._rows, self._inverse), 0.0)

    def diagonal(self) -> Array:
        return self._spread(self._inverse[self._diagonal])

    def of_nodes(self, datum: Datum) -> Array:
        """(nodes, dim, dim): the coordinates' cofactors in a datum, by the S-transformation."""
        columns: Indices = parted(self.envelope.columns, self.dim)[0]  # type: ignore[arg-type,assignment]
        one, other = columns[:, :, None], columns[:, None, :]
        low, high = np.minimum(one, other), np.maximum(one, other)
        blocks = np.zeros(low.shape)
        blocks[low >= 0] = self._inverse[self.envelope.bases[high[low >= 0]] + low[low >= 0]]
        motions, constraints = datum
        responses = np.empty_like(constraints)
        for motion in range(motions.shape[2]):
            loads = np.zeros(len(self.unknowns.free))
            parted(loads, self.dim)[0][:] = constraints[:, :, motion]
            responses[:, :, motion] = parted(self.solve(loads), self.dim)[0]
        mixed = motions @ responses.transpose(0, 2, 1)
        common = motions @ np.einsum("nak,nal->kl", constraints, responses)
        return blocks + common @ motions.transpose(0, 2, 1) - mixed - mixed.transpose(0, 2, 1)

    def _spread(self, values: Array) -> Array:
        vector = np.zeros(len(self.unknowns.free))
        vector[self._free] = values
        return vector
