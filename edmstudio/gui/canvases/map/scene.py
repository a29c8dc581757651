"""What the map shows at one moment, as plain data."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edmstudio.checks.findings import Status
from edmstudio.geometry.alignment import Motion
from edmstudio.gui.canvases.map.arrangement import Aside, set_aside
from edmstudio.gui.canvases.map.edges import Edges
from edmstudio.gui.canvases.map.numbers import decimals_for, round_below
from edmstudio.gui.state import known
from edmstudio.network.control import Control, complete_anchors, dimension_of
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.truth import Comparison, compare_with_truth
from edmstudio.pipeline.wording.statistics import standing_out
from edmstudio.runtime.arrays import Array, Indices, Mask

_SUGGESTED = 30
Source = Literal[
    "ring", "truth", "sketch", "estimate", "projection", "refinement", "result", "plan"
]


class Role(IntEnum):
    """How a point is marked. Later roles are drawn on top."""

    BACKDROP = 0
    MOVING = 1
    LOCATED = 2
    AMBIGUOUS = 3
    UNLOCATED = 4
    ANCHOR = 5


@dataclass(frozen=True, eq=False)
class Ghosts:
    """The other positions of all alternatives, one row each."""

    alternatives: Indices
    nodes: Indices
    positions: Array


@dataclass(frozen=True, eq=False)
class Scene:
    """A network and one layout of it. All that is derived is worked out on first use."""

    edges: Edges
    source: Source
    layout: Array
    result: Result | None = None
    stale: bool = False
    advises: bool = False
    """Whether to show the result's ghosts and suggestions, which invite a click."""
    truth: Points | None = None
    rival: str | None = None
    """The name of another run, when `truth` holds that run's positions."""
    motion: Motion | None = None
    """Turns a result onto another one's frame."""
    enlargement: float | None = None
    """Of the ellipses. None: whatever suits the view."""

    @property
    def network(self) -> Network:
        return self.edges.network

    @property
    def dim(self) -> int:
        return int(self.layout.shape[1])

    @property
    def is_backdrop(self) -> bool:
        """Whether the layout is only something to draw on, and no estimate."""
        return self.source in ("ring", "truth", "sketch")

    @cached_property
    def _arrangement(self) -> tuple[Array, list[Aside]]:
        if self.result is None:
            return np.zeros_like(self.layout), []
        return set_aside(self.result, self._turned(self.layout))

    @property
    def asides(self) -> list[Aside]:
        return self._arrangement[1]

    def _turned(self, positions: Array) -> Array:
        return positions if self.motion is None else self.motion(positions)

    @cached_property
    def positions(self) -> Array:
        """Where each node is drawn; NaN if nowhere."""
        positions = self._turned(self.layout) + self._arrangement[0]
        positions[~np.isfinite(positions)] = np.nan
        return positions

    @cached_property
    def roles(self) -> NDArray[np.uint8]:
        role = Role.BACKDROP if self.is_backdrop else Role.MOVING
        roles = np.full(len(self.layout), role, np.uint8)
        if self.result is None:
            network, is_of_the_run = self.network, self.source not in ("ring", "truth")
            dim = self.dim if is_of_the_run else dimension_of(network, Options())
            roles[network.anchor_nodes[complete_anchors(network, dim)]] = Role.ANCHOR
        else:
            for status in Status:
                roles[self.result.status == status] = Role[status.name]
        return roles

    @cached_property
    def in_doubt(self) -> Mask:
        return (self.roles == Role.AMBIGUOUS) | (self.roles == Role.UNLOCATED)

    @cached_property
    def given(self) -> Control:
        """The x, y and z that were given, with the sigmas that the result used."""
        return known.given(self.network, self.result.options if self.result else None)

    @cached_property
    def delays(self) -> tuple[Array, Array, Mask]:
        return known.delays(self.network, self.result)

    @cached_property
    def roles_present(self) -> list[Role]:
        return [Role(role) for role in np.flatnonzero(np.bincount(self.roles)).tolist()]

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The least and the greatest coordinate on each axis."""
        axes = self.positions.T
        low, high = np.array([[np.fmin.reduce(axis), np.fmax.reduce(axis)] for axis in axes]).T
        return np.nan_to_num(low), np.nan_to_num(high)

    @cached_property
    def extent(self) -> float:
        low, high = self.corners
        return float(np.max(high - low)) or self.edges.typical_length

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """In 3-D: two corners around the points, at round coordinates. Its bottom is the floor."""
        low, high = self.corners
        level = round_below(max((high[2] - low[2]) / 4, self.extent / 40))
        steps = np.array([*2 * [round_below(self.extent / 16)], level])
        # A point that noise has put a hair beyond a round number does not add a whole step.
        low, high = np.floor(low / steps + 0.1), np.ceil(high / steps - 0.1)
        return low * steps, np.maximum(high, low + 1) * steps

    @cached_property
    def edge_length(self) -> float:
        """How long a typical edge is drawn."""
        sample = slice(None, None, len(self.edges) // 500 + 1)
        steps = self.positions[self.edges.first[sample]] - self.positions[self.edges.second[sample]]
        lengths = np.linalg.norm(steps, axis=1)
        return float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else self.extent

    @cached_property
    def spacing(self) -> float:
        """About how far apart neighbouring points are drawn. A track's rounds do not count."""
        tracks = self.edges.tracks
        size = max(int(np.sum(~tracks.rounds)), 1) if tracks else len(self.layout)
        width, height = np.sort(self.corners[1] - self.corners[0])[-2:]
        by_area = max(float(np.sqrt(width * height / size)), self.extent / size)
        if self.source == "ring":
            return float(np.pi * self.extent / size)
        if size < 60 or tracks or not len(self.edges):
            return max(by_area, self.extent / 20)
        return min(by_area, 1.3 * self.edge_length * np.sqrt(np.pi * size / len(self.edges)))

    @cached_property
    def decimals(self) -> int:
        """Enough to show a tenth of the noise, or a thousandth of a typical reading."""
        length = self.edges.typical_length
        noise = self.result.rms_residual if self.result else 0.0
        noisy = noise > 1e-9 * length
        return decimals_for(min(noise / 10, length / 1e3) if noisy else length / 1e3)

    @cached_property
    def covariances(self) -> Array | None:
        if self.result is None:
            return None
        if self.motion is None:
            return self.result.covariances
        return self.motion.rotation.T @ self.result.covariances @ self.motion.rotation

    @cached_property
    def uncertainties(self) -> Array | None:
        """Each point's √(sx² + sy² [+ sz²]); NaN for exact anchors and where unknown."""
        if self.result is None:
            return None
        spread = np.sqrt(np.maximum(np.einsum("nii->n", self.result.covariances), 0))
        estimated = (self.roles == Role.LOCATED) | (self.roles == Role.AMBIGUOUS)
        estimated |= (self.roles == Role.ANCHOR) & (spread > 0)
        return np.where(estimated & np.isfinite(spread), spread, np.nan)

    @cached_property
    def reference(self) -> Comparison | None:
        """The truth, or the rival run, as it is drawn."""
        if self.truth is None or self.is_backdrop:
            return None
        counted = np.isfinite(self.layout[:, 0]) & (self.roles != Role.UNLOCATED)
        parts = self.result.parts if self.result else None
        found = compare_with_truth(self.network, self.layout, self.truth, counted, parts)
        if not np.isfinite(found.rmsd):
            return None
        positions = self._turned(found.truth) + self._arrangement[0]
        positions[~counted] = np.nan
        return Comparison(found.rmsd, positions, found.errors)

    @cached_property
    def ghosts(self) -> Ghosts | None:
        if self.result is None or not self.advises or not self.result.alternatives:
            return None
        others = self.result.alternatives
        which = np.repeat(np.arange(len(others)), [len(other.nodes) for other in others])
        nodes = np.concatenate([other.nodes for other in others])
        positions = np.concatenate([other.positions for other in others])
        # The mirror image of a free map is no other position of any point in particular.
        shown = self.roles[nodes] == Role.AMBIGUOUS
        shown |= ~np.array([other.whole_map for other in others])[which]
        shown &= np.abs(positions - self.layout[nodes]).max(axis=1) > 1e-9 * self.extent
        positions = self._turned(positions) + self._arrangement[0][nodes]
        return Ghosts(which[shown], nodes[shown], positions[shown]) if shown.any() else None

    @cached_property
    def suggested(self) -> Indices:
        """(suggestions, 2): the first pairs worth measuring. Hundreds would bury the map."""
        suggestions = self.result.suggestions[:_SUGGESTED] if self.result and self.advises else ()
        return np.array([(one.first, one.second) for one in suggestions], np.intp).reshape(-1, 2)

    @cached_property
    def rejected(self) -> Indices:
        """The edges of which at least half the readings were rejected."""
        if self.result is None:
            return np.zeros(0, np.intp)
        enabled = True if self.network.enabled is None else self.network.enabled
        return self.edges.where(self.result.rejected & enabled, 0.5)

    @cached_property
    def standing_out(self) -> Indices:
        """The edges that were kept, though a reading's standardized residual is large."""
        if self.result is None:
            return np.zeros(0, np.intp)
        edges = np.unique(self.edges.of_reading[standing_out(self.result)])
        return edges[~self.left_out[edges]]

    @cached_property
    def unchecked(self) -> Indices:
        """The edges to mark because a blunder on them would not show. Only a plan marks them."""
        return np.zeros(0, np.intp)

    @cached_property
    def left_out(self) -> NDArray[np.bool_]:
        """For each edge, whether it is rejected or switched off."""
        mask = np.zeros(len(self.edges), bool)
        mask[self.rejected] = mask[self.edges.switched_off] = True
        return mask

    @cached_property
    def edge_residuals(self) -> Array | None:
        if self.result is None:
            return None
        used = np.isfinite(self.result.residuals) & ~self.result.rejected
        if self.network.enabled is not None:
            used &= self.network.enabled
        return self.edges.mean(self.result.residuals, used)
