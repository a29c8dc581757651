"""The clock by which runs are paced in the tests."""

import math

from edmstudio.gui.running.pace import WallClock


class Clock(WallClock):
    """It moves only when it is waited on, at `rate` times real time, and never past `limit`.

    As it is made, waiting takes no time at all.
    """

    def __init__(self):
        self.time, self.limit, self.rate = 0.0, math.inf, math.inf
        self.held_at = None
        """The last limit at which a solver was held."""

    def now(self):
        return self.time

    def wait(self, condition, seconds):
        limit = self.limit
        if self.time >= limit:
            self.held_at = limit
            condition.wait(0.002)
        elif self.rate == math.inf or not condition.wait(seconds / self.rate):
            self.time = min(self.time + seconds, limit)
