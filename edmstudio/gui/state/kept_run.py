"""A finished run, as the window keeps it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from edmstudio.checks.findings import Status
from edmstudio.gui.running.recording import Recording
from edmstudio.network.errors import InputError
from edmstudio.network.model import Points
from edmstudio.pipeline.result import Result

if TYPE_CHECKING:
    from edmstudio.pipeline.truth import Comparison


@dataclass(eq=False)
class KeptRun:
    label: str
    result: Result
    recording: Recording | None = None
    """None for a run from a project file, and for one whose replay gave way to newer ones."""
    is_stored: bool = False
    """Whether it came from a project file."""
    _compared: "tuple[Result, Points, Comparison | None] | None" = field(default=None, init=False)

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

    def comparison(self, truth: Points | None) -> "Comparison | None":
        """How the result lies against the truth, if the two share enough points."""
        if truth is None:
            return None
        if self._compared is None or self._compared[:2] != (self.result, truth):
            self._compared = (self.result, truth, _compare(self.result, truth))
        return self._compared[2]


def _compare(result: Result, truth: Points) -> "Comparison | None":
    from edmstudio.pipeline.truth import compare_with_truth

    try:
        located = result.status != Status.UNLOCATED
        return compare_with_truth(result.network, result.layout, truth, located, parts=result.parts)
    except InputError:
        return None
