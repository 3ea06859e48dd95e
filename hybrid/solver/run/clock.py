"""A run's time."""

import time

from hybrid.model.base.thresholds import LEAST_SECONDS
from hybrid.runtime.timers import WALL, Timer, WorkTimer
from hybrid.search.search import MOVE_SECONDS
from hybrid.solver.options import Options


class Clock:
    """Tasks share out the run's `length`, as its `timer` tells it. The `deadline` is the wall's.

    In a counted run the timer counts work, and the deadline can only cut the run short.
    """

    def __init__(self, options: Options) -> None:
        self.began = time.monotonic()
        self.deadline = self.began + options.time_limit
        self.timer: Timer = WALL
        self.length = options.time_limit
        if options.counts_work and options.iterations:
            self.timer, self.length = WorkTimer(), LEAST_SECONDS + options.iterations * MOVE_SECONDS
        self.check_seconds = 0.0  # what the checker took, the last time
        self.reserve = 0.0  # seconds kept back for what follows the search
        self._origin = self.now()

    def shorten(self, share: float) -> None:
        """Leave all but this share of the run to another."""
        self.length *= share
        self.deadline = self.began + share * (self.deadline - self.began)

    def now(self) -> float:
        return self.timer.now()

    @property
    def elapsed(self) -> float:
        """By the wall."""
        return time.monotonic() - self.began

    @property
    def spent(self) -> float:
        """By the timer."""
        return self.now() - self._origin

    @property
    def seconds_left(self) -> float:
        """The time for work, which leaves enough to check one last schedule."""
        if self.timer.counts_work:
            return self.length - self.spent if not self.is_overdue else 0.0
        return self._before_deadline

    @property
    def is_overdue(self) -> bool:
        return self._before_deadline <= 0

    @property
    def _before_deadline(self) -> float:
        return self.deadline - time.monotonic() - 2 * self.check_seconds - self.reserve
