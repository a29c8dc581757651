"""The precision of a network as links are taken into it and out of it, one at a time.

Each change is a term of rank one on N⁻¹ (Sherman and Morrison), so N is seldom factored anew. A
link that is not taken keeps a trace of its weight: what is still loose then has a large variance,
which shows where a link is wanted.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.direct import DirectNormals
from edmstudio.adjust.covariance.precision import normals_of
from edmstudio.adjust.datum import datum_over, free_motions
from edmstudio.adjust.frame import frame_datum
from edmstudio.adjust.unknowns import joined, parted
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.events import finish
from edmstudio.runtime.workers import SERIAL

_TRACE = 1e-6
_MOST_TERMS = 40


class Change(NamedTuple):
    """A link taken in or out, and the figures after it. N⁻¹ gains `factor` × z zᵀ."""

    link: int
    factor: float
    response: Array
    """z, for each unknown."""
    of_nodes: Array
    of_links: Array
    chosen: Mask


class Design:
    """The `chosen` edges of an adjustment of all candidates. `fixed` nodes are fixed by all."""

    def __init__(self, fit: Adjustment, chosen: Mask, fixed: Mask, frame: Indices | None) -> None:
        self.fit, self.chosen, self.weights, control = fit, chosen, fit.weights, fit.graph.control
        positions = finish(normals_of(fit, fixed, 1.0, True, 0, SERIAL, invert=False)).positions
        self._rows = fit.rows(positions)
        self._motions = free_motions(control, positions, fixed) * fixed[:, None, None]
        self._datum = datum_over(control, positions, fixed)
        if frame is not None:
            self._datum = frame_datum(control, positions, frame)
        self._factor_anew()

    def redundancies(self, change: Change | None = None) -> Array:
        """Of the chosen links, now or after a change; 1 for the others."""
        state = change or self
        return np.where(state.chosen, 1 - self.weights * state.of_links, 1.0)

    def variances(self, change: Change | None = None) -> Array:
        """Of each node, along the long axis of its ellipse."""
        return np.asarray(np.linalg.eigvalsh((change or self).of_nodes)[:, -1], dtype=float)

    def load_on_node(self, node: int) -> Array:
        """The loads l for which lᵀN⁻¹l is that variance."""
        loads = np.zeros_like(self.fit.positions)
        loads[node] = np.linalg.eigh(self.of_nodes[node])[1][:, -1]
        motions, constraints = self._datum
        return joined(loads - constraints @ (loads[node] @ motions[node]))

    def load_on_link(self, link: int) -> Array:
        loads = np.zeros(len(self.fit.vector))
        loads[self._rows.unknowns[link]] = self._rows.slopes[link]
        return loads

    def gains(self, loads: Array) -> Array:
        """By how much each link that is not chosen would lower lᵀN⁻¹l."""
        return self.worth(self._stretches(self._solve(loads)))

    def worth(self, stretches: Array) -> Array:
        """For each link that is not chosen, the χ² with which it would resist that stretch."""
        return ~self.chosen * stretches**2 / (1 / self.weights + self.of_links)

    def toggled(self, link: int) -> Change:
        """What would come of taking a link in, or out if it is in."""
        weight = self.weights[link] * (1 - _TRACE) * (-1 if self.chosen[link] else 1)
        response = self._solve(self.load_on_link(link))
        stretches, chosen = self._stretches(response), self.chosen.copy()
        factor, chosen[link] = -weight / (1 + weight * stretches[link]), not chosen[link]
        moves = self._datum.taken_out(parted(response, self.fit.graph.dim)[0])
        of_nodes = self.of_nodes + factor * moves[:, :, None] * moves[:, None, :]
        return Change(
            link, factor, response, of_nodes, self.of_links + factor * stretches**2, chosen
        )

    def take(self, change: Change) -> None:
        self.chosen, self.of_nodes, self.of_links = change.chosen, change.of_nodes, change.of_links
        self._terms.append((change.factor, change.response))
        if len(self._terms) > _MOST_TERMS:
            self._factor_anew()

    def _factor_anew(self) -> None:
        fit, weights = self.fit, self.weights * np.where(self.chosen, 1.0, _TRACE)
        self._normals = DirectNormals(fit.envelope, fit.unknowns, fit.graph.dim)
        finish(self._normals.run(self._rows._replace(weights=weights), self._motions))
        self.of_nodes, self.of_links = self._normals.of_nodes(self._datum), self._normals.of_rows()
        self._terms: list[tuple[float, Array]] = []

    def _solve(self, loads: Array) -> Array:
        vector = self._normals.solve(loads)
        for factor, response in self._terms:
            vector += factor * (response @ loads) * response
        return vector

    def _stretches(self, vector: Array) -> Array:
        return np.einsum("ek,ek->e", self._rows.slopes, vector[self._rows.unknowns])
