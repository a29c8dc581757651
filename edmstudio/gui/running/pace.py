"""How long each event of a watched run stays on show, so that the run takes about 15 seconds.

Nobody knows beforehand how many events a stage will have. So a stage has a budget for what it
shows, and each event takes a share of what is left: a few events are slow, and many never overrun.
The `watching` benchmark set these figures.
"""

import threading
import time

from edmstudio.runtime import events

RUN_SECONDS = 15
LEAST_STAGE_SECONDS = 1.25
"""A second, and the time that the window may need to show it."""
_BUDGETS = {"clique": 3.6, "union": 2.6, "repair": 1.5, "newton": 8.0, "fit": 2.0, "frontier": 6.0}
_ESTIMATE_SECONDS = 1.0
_LONGEST_SECONDS = 0.7
"""For one clique or step. Any longer, and the run seems to hang."""
_LEAST_ITERATE_SECONDS = 0.3
_SEARCH_SCALE = 0.7
"""A search tries start after start, and so has twice as many stages."""
_FULL_REPEATS, _REPEAT_SCALE, _REPEAT_DECAY = 2, 0.45, 0.88
"""Stages that come again and again get ever shorter. In a search, they do so at once."""


class WallClock:
    """The time by which a run is paced."""

    def now(self) -> float:
        return time.perf_counter()

    def wait(self, condition: threading.Condition, seconds: float) -> None:
        """Return after so many seconds, or sooner."""
        condition.wait(seconds)


class Pace:
    """Takes the events of one run, in their order."""

    def __init__(self, is_search: bool = False) -> None:
        self._names: set[str] = set()
        self._usual, self._repeats = (_SEARCH_SCALE, 0) if is_search else (1.0, -_FULL_REPEATS)
        self._begin(1.0)

    @property
    def stage_seconds(self) -> float:
        """The least that the present stage lasts, however little it shows."""
        return self._scale * LEAST_STAGE_SECONDS

    def seconds(self, event: events.Event) -> float:
        """How long after this event the next may be shown."""
        if isinstance(event, events.Stage):
            is_new = event.name not in self._names
            is_full = is_new or self._repeats < 0
            self._begin(1.0 if is_full else _REPEAT_SCALE * _REPEAT_DECAY**self._repeats)
            self._names.add(event.name)
            self._repeats += not is_new
        return self._scale * self._unscaled(event)

    def _begin(self, scale: float) -> None:
        self._scale, self._left = self._usual * scale, dict(_BUDGETS)
        self._fraction, self._steps = 0.0, 0

    def _unscaled(self, event: events.Event) -> float:
        match event:
            case events.Groups() if len(event.starts) > 1:
                return self._spend(event.kind, self._share_of(event), len(event.starts) - 1)
            case events.OracleStep():
                # The shares of endless steps sum to 0.4, which leaves time for later iterates.
                return self._spend("newton", 3 / (event.iteration + 8) ** 2)
            case events.NewtonStep():
                return max(self._spend("newton", 0.25), _LEAST_ITERATE_SECONDS)
            case events.RefinementStep():
                self._steps += 1  # The first steps move the points the most.
                return self._spend("fit", 1 / (self._steps + 4))
            case events.FrontierPoint():
                return self._spend("frontier", 0.04)
            case events.Positions(kind="estimate") | events.Spectrum("exposing" | "connection"):
                return _ESTIMATE_SECONDS
        return 0.0

    def _share_of(self, groups: events.Groups) -> float:
        """In step with the stage's progress. A tenth is kept for batches after its end."""
        before, now = self._fraction, groups.fraction or 0.0
        self._fraction = max(before, now)
        return (now - before) / (1.1 - before) if now > before else 0.3

    def _spend(self, budget: str, share: float, things: int = 1) -> float:
        seconds = min(share * self._left[budget], things * _LONGEST_SECONDS)
        self._left[budget] -= seconds
        return seconds
