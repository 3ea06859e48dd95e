"""A run's time, and the rule that ends it."""

import math
import threading
import time
from typing import TYPE_CHECKING

from hybrid.model.base.thresholds import OPTIMAL_GAP

if TYPE_CHECKING:
    from hybrid.solver.run.board import Board

LINGER = 2.0  # seconds


class Clock:
    def __init__(self, seconds: float) -> None:
        self.began = time.monotonic()
        self.deadline = self.began + seconds
        self.check_seconds = 0.0  # what the checker took, the last time
        self.reserve = 0.0  # seconds kept back for what follows the search

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def seconds_left(self) -> float:
        """The time for work, which leaves enough to check one last schedule."""
        return self.deadline - time.monotonic() - 2 * self.check_seconds - self.reserve


class StoppingRule:
    """A run ends when it is halted, when its time is up, or when it has proved what was asked."""

    def __init__(self) -> None:
        self.halted = threading.Event()
        self.awaiting_scip = False  # the run goes on until SCIP has answered on its start
        self.may_close = False  # SCIP is running, or is still to have its turn
        self._proved_at = math.inf

    def is_met(self, board: "Board") -> bool:
        if self.halted.is_set() or board.seconds_left <= 0 or board.bound == -math.inf:
            return True
        if self.awaiting_scip or not board.proved:
            return False
        # A gap that counts as optimal may still hide a better schedule, which SCIP may be near.
        self._proved_at = min(self._proved_at, time.monotonic())
        closing = self.may_close and board.options.gap <= OPTIMAL_GAP and board.gap > 1e-7
        return not (closing and time.monotonic() < self._proved_at + LINGER)
