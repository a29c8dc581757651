"""What a project holds."""

from dataclasses import dataclass, field
from typing import Any

from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Result
from edmstudio.runtime.course import Course


@dataclass(frozen=True)
class FloorPlan:
    """An image under the map, pinned to it at two or more places."""

    image: bytes = field(repr=False)
    """The content of the image's file."""
    pixel_points: tuple[tuple[float, float], ...]
    """(column, row) of each pin, from the image's top left corner."""
    map_points: tuple[tuple[float, float], ...]
    opacity: float = 0.6
    names: tuple[str | None, ...] = ()
    """The point that each pin is on; None, or no entry at all, for typed coordinates."""
    mirrored: bool = False
    """Whether the image lies face down. Three pins off a line decide that themselves."""
    landmarks: Points | None = None
    """Some points of the map as it lay at the pinning, which tell how it has moved since."""


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run. Its result holds the network as it was then."""

    label: str
    result: Result
    course: Course | None = None
    """What its plots show."""


@dataclass(frozen=True, eq=False)
class Project:
    """All that the window needs to go on where the user left off."""

    network: Network
    options: Options = field(default_factory=Options)
    truth: Points | None = None
    radio_range: float | None = None
    """That of a simulated network, in which its RMSD is stated."""
    runs: tuple[Run, ...] = ()
    floor_plan: FloorPlan | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """Anything that JSON can hold."""
    plan: SurveyPlan | None = None
    """With a plan the network is empty, so that no planned length is ever solved as a reading."""

    @property
    def shown(self) -> Run | None:
        """The run that the window had on show, else the last."""
        named = [run for place, run in enumerate(self.runs) if place == self.settings.get("shown")]
        return (named or self.runs)[-1] if self.runs else None
