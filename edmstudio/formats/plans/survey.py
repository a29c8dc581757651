"""A planned survey: where its points will be, which are control, and what will be measured."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from edmstudio.network.model import Heights, Network, Points
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array, Indices, Mask


def no_links() -> Indices:
    return np.zeros((0, 2), dtype=np.int32)


@dataclass(frozen=True, eq=False)
class SurveyPlan:
    """Links are (links, 2) positions in `ids`. The other arrays are (points, dim)."""

    ids: tuple[str, ...]
    positions: Array
    given: Mask
    """The coordinates that the survey will take as given: those of control, and heights."""
    known: Mask
    """Those of them whose values are at hand. The others are only planned, like any position."""
    sigmas: Array
    """Of the given coordinates; 0 where one will be held exactly."""
    options: Options = field(default_factory=Options)
    unit: str | None = None
    crs: str | None = None
    chosen: Indices = field(default_factory=no_links)
    """The user's own links, which always stay. A pair that is to be read twice is here twice."""
    barred: Indices = field(default_factory=no_links)
    """The pairs that the user took out, which neither the range nor a proposal brings back."""
    proposed: Indices = field(default_factory=no_links)
    radio_range: float | None = None
    links_all_in_range: bool = False
    """If so, the links follow the points as they move, and `proposed` is not used."""
    tolerance: float | None = None
    """For the major semi-axis of each point's 95% ellipse."""

    @classmethod
    def of_points(cls, ids: tuple[str, ...], positions: Array, unit: str | None) -> "SurveyPlan":
        nothing = np.zeros(positions.shape, dtype=bool)
        return cls(ids, positions, nothing, nothing, np.zeros(positions.shape), unit=unit)

    @classmethod
    def blank(cls) -> "SurveyPlan":
        """With settings under which the first few points already have a forecast."""
        plan = cls.of_points((), np.zeros((0, 2)), "m")
        return replace(plan, options=Options(noise_abs=0.01), links_all_in_range=True)

    @property
    def dim(self) -> int:
        return int(self.positions.shape[1])

    @property
    def run_options(self) -> Options:
        return replace(self.options, dim=self.dim)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    @property
    def is_control(self) -> Mask:
        return np.any(self.given[:, :2], axis=1)

    @property
    def has_height(self) -> Mask:
        """The points, other than control, whose z will be given."""
        return np.any(self.given[:, 2:], axis=1) & ~self.is_control

    def among(self, links: Indices, others: Indices) -> Mask:
        """Which links are among the others, in either direction."""
        if not len(others):
            return np.zeros(len(links), dtype=bool)
        keys, other_keys = (np.sort(each, axis=1) @ [len(self.ids), 1] for each in (links, others))
        return np.isin(keys, other_keys)

    def in_range(self) -> Indices:
        """The pairs that could be measured; all of them if there is no range."""
        from edmstudio.planning.forecast import links_in_range

        if self.radio_range is None or len(self.ids) < 2:
            return np.column_stack(np.triu_indices(len(self.ids), 1)).astype(np.int32)
        return links_in_range(self.positions, self.radio_range)

    @cached_property
    def network(self) -> Network:
        """What will be measured. Its distances are the planned lengths."""
        return self.network_with(self.in_range() if self.links_all_in_range else self.proposed)

    def network_with(self, further: Indices) -> Network:
        """The chosen links, and after them those of some more that are not barred."""
        further = further[~self.among(further, np.vstack([self.chosen, self.barred]))]
        pairs = np.vstack([self.chosen, further]).astype(np.int32)
        lengths = np.linalg.norm(self.positions[pairs[:, 0]] - self.positions[pairs[:, 1]], axis=1)
        return Network(
            self.ids,
            pairs[lengths > 0],
            lengths[lengths > 0],
            anchors=self._anchors(),
            heights=self._heights(),
            unit=self.unit,
            crs=self.crs if self.is_control.any() else None,
        )

    def _anchors(self) -> Points | None:
        if not len(nodes := np.flatnonzero(self.is_control)):
            return None
        values, sigmas = np.where(self.given, self.positions, np.nan)[nodes], self.sigmas[nodes]
        return Points(self.names(nodes), values, sigmas if sigmas.any() else None)

    def _heights(self) -> Heights | None:
        if not len(nodes := np.flatnonzero(self.has_height)):
            return None
        values, sigmas = self.positions[nodes, 2], self.sigmas[nodes, 2]
        return Heights(self.names(nodes), values, sigmas if sigmas.any() else None)

    def names(self, nodes: Indices) -> tuple[str, ...]:
        return tuple(self.ids[node] for node in nodes.tolist())
