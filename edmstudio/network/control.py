"""Control: the coordinates that are known beforehand, axis by axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Control:
    """A value and a sigma for each axis of each node. Anchors and heights are both control."""

    values: Array
    """(nodes, dim): NaN where a coordinate is not known."""
    sigmas: Array
    """(nodes, dim): 0 where a coordinate is held exactly."""

    @classmethod
    def exact(cls, values: Array) -> "Control":
        return cls(values, np.zeros(values.shape))

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def held(self) -> Mask:
        return self.known & (self.sigmas == 0)

    @cached_property
    def weighted(self) -> Mask:
        return self.known & (self.sigmas > 0)

    @cached_property
    def nodes(self) -> Indices:
        """Those with any known coordinate."""
        return np.flatnonzero(self.known.any(axis=1))

    @cached_property
    def complete(self) -> Mask:
        """The nodes with every axis given."""
        return np.all(self.known, axis=1)

    @cached_property
    def in_plan(self) -> bool:
        """Whether any x or y is known. Heights alone leave the plan to a frame of our choice."""
        return bool(self.known[:, :2].any())

    @property
    def free_axes(self) -> int:
        """In how many axes the frame is ours to choose: none with anchors, and two with heights."""
        return 0 if self.in_plan else 2 if len(self.nodes) else self.values.shape[1]

    @cached_property
    def has_all_heights(self) -> bool:
        return self.values.shape[1] == 3 and bool(self.known[:, 2].all())

    def imposed(self, positions: Array, only_held: bool = False) -> Array:
        """A layout with the known coordinates put in place."""
        return np.where(self.held if only_held else self.known, self.values, positions)

    def take(self, nodes: Indices) -> "Control":
        return Control(self.values[nodes], self.sigmas[nodes])

    def without(self, nodes: Indices) -> "Control":
        values = self.values.copy()
        values[nodes] = np.nan
        return Control(values, self.sigmas)

    def in_dimension(self, dim: int) -> "Control":
        """Without the heights, or with complete nodes held at 0 on the further axes."""
        more = ((0, 0), (0, max(dim - self.values.shape[1], 0)))
        values = np.pad(self.values[:, :dim], more)
        values[~self.complete, self.values.shape[1] :] = np.nan
        return Control(values, np.pad(self.sigmas[:, :dim], more))


def dimension_of(network: Network, options: Options) -> int:
    """The dimension that was asked for, else 3 with heights, else the anchors', else 2."""
    given = 3 if network.heights else network.anchors.dim if network.anchors else 2
    return int(options.dim or given)


def control_of(network: Network, options: Options) -> Control:
    """The anchors and the heights, node by node. Where both give a z, the anchor's counts."""
    dim, anchors, heights = dimension_of(network, options), network.anchors, network.heights
    values, sigmas = np.full((len(network.ids), 3), np.nan), np.zeros((len(network.ids), 3))
    if heights:
        nodes = [network.index[name] for name in heights.ids]
        values[nodes, 2] = heights.values
        sigmas[nodes, 2] = _sigmas(heights.sigmas, options.height_sigma)
    if anchors:
        given = np.pad(anchors.positions, ((0, 0), (0, 3 - anchors.dim)), constant_values=np.nan)
        if not heights and np.isnan(given[:, 2]).all():
            given[:, 2] = 0.0
        own = np.zeros(given.shape)
        own[:, : anchors.dim] = _sigmas(anchors.sigmas, options.anchor_sigma)
        rows, axes = np.nonzero(~np.isnan(given))
        values[network.anchor_nodes[rows], axes] = given[rows, axes]
        sigmas[network.anchor_nodes[rows], axes] = own[rows, axes]
    return Control(values[:, :dim].copy(), sigmas[:, :dim].copy())


def _sigmas(own: Array | None, stated: float | None) -> Array | float:
    return stated if stated is not None else 0.0 if own is None else np.nan_to_num(own)


def complete_anchors(network: Network, dim: int) -> Mask:
    """For each anchor, whether every axis of a run in `dim` is given, by it or by a height."""
    return control_of(network, Options(dim=dim)).complete[network.anchor_nodes]
