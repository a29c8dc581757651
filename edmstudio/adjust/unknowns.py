"""The one vector of unknowns: all coordinates, a delay for each device, an offset and a scale.

Each scalar is free or held. A free one may also be observed directly, with a weight: a coordinate
by control that has a sigma, a calibration term by its prior of zero.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Mask

OFFSET, SCALE = -2, -1
"""Their places, in the whole vector and in the calibration terms that end it."""


class Priors(NamedTuple):
    """The standard deviations of the calibration terms before any reading. 0 holds a term."""

    offset: float = 0.0
    scale: float = 0.0
    delays: float = 0.0

    def of_terms(self, graph: Graph) -> Array:
        """Each node has a place for a delay. Of one device's positions, only the first uses it."""
        holds = graph.delay_nodes == np.arange(graph.size)
        return np.concatenate([self.delays * holds, (self.offset, self.scale)])


class Unknowns(NamedTuple):
    """Which scalars are free, and their direct observations: a weight of 0 means none."""

    free: Mask
    targets: Array
    weights: Array


def unknowns_of(graph: Graph, priors: Priors, control_weight: float = 1.0) -> Unknowns:
    """`control_weight` multiplies the weights 1/σ² of the control."""
    control = graph.control
    count, deviations = control.values.size, priors.of_terms(graph)
    sigmas = np.concatenate([(control.sigmas * control.known).ravel(), deviations])
    weights = np.divide(1.0, sigmas**2, out=np.zeros(len(sigmas)), where=sigmas > 0)
    weights[:count] *= control_weight
    targets = np.zeros(len(sigmas))
    np.copyto(targets[:count], control.values.ravel(), where=control.known.ravel())
    return Unknowns(np.concatenate([~control.held.ravel(), deviations > 0]), targets, weights)


def joined(positions: Array, terms: Array | None = None) -> Array:
    return np.concatenate(
        [positions.ravel(), np.zeros(len(positions) + 2) if terms is None else terms]
    )


def parted(vector: Array, dim: int) -> tuple[Array, Array]:
    """Views of a vector, or of an array with a row for each unknown: coordinates, then terms."""
    nodes = (len(vector) - 2) // (dim + 1)
    return vector[: nodes * dim].reshape(nodes, dim, *vector.shape[1:]), vector[nodes * dim :]
