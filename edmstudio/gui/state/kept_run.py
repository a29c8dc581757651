"""A finished run, as the window keeps it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from edmstudio.checks.findings import Status
from edmstudio.gui.running.recording import Recording
from edmstudio.network.errors import InputError
from edmstudio.network.model import Points
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.course import Course

if TYPE_CHECKING:
    from edmstudio.pipeline.truth import Comparison


@dataclass(eq=False)
class KeptRun:
    label: str
    result: Result
    recording: Recording | None = None
    """None for a run from a project file, and for one whose replay gave way to newer ones."""
    course: Course | None = None
    """What its plots show. None for a run from a project of an earlier version."""
    is_stored: bool = False
    """Whether it came from a project file."""
    _compared: "dict[bool, tuple[Result, Points, Comparison | None]]" = field(
        default_factory=dict, init=False
    )

    @property
    def seconds(self) -> float:
        """The time spent solving and checking."""
        return sum(self.result.seconds.get(part, 0.0) for part in ("solve", "quality"))

    @cached_property
    def may_mirror(self) -> bool:
        """Whether control and the frame leave a mirror image open. No revision changes that."""
        from edmstudio.pipeline.revisions import mirror

        try:
            mirror(self.result)
        except InputError:
            return False
        return True

    def comparison(self, truth: Points | None, *, refined: bool = True) -> "Comparison | None":
        """How the result, or its first estimate, lies against the truth, if the two share enough
        points."""
        result = self.result
        layout = result.layout if refined else result.estimate
        if truth is None or layout is None:
            return None
        if refined not in self._compared or self._compared[refined][:2] != (result, truth):
            self._compared[refined] = (result, truth, _compare(result, layout, truth))
        return self._compared[refined][2]


def _compare(result: Result, layout: Array, truth: Points) -> "Comparison | None":
    from edmstudio.pipeline.truth import compare_with_truth

    try:
        located = result.status != Status.UNLOCATED
        return compare_with_truth(result.network, layout, truth, located, parts=result.parts)
    except InputError:
        return None
