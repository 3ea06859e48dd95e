"""The one loop that runs every method: each thread takes the first task that applies."""

import enum
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.solver.run.board import Board

LINGER = 2.0  # seconds for which a gap that counts as optimal may still be closed
IDLE_SECONDS = 0.01  # between looks for a task, by a thread that has none

Shared = TypeVar("Shared")


class Turns(enum.Enum):
    ONCE = enum.auto()
    IN_LINE = enum.auto()  # once, and never beside another that is in line
    EACH_THREAD = enum.auto()  # once for each
    ALWAYS = enum.auto()


@dataclass(frozen=True, eq=False)
class Task(Generic[Shared]):
    """`run` is given what the threads share, its thread's number, and the seconds it may take.

    Those are its `share` of the time left, or `share_alone` if it holds up the search meanwhile.
    It waits for the end of the task that it comes `after`.
    A run that has proved its gap lingers for a task that `closes` gaps, and waits for SCIP's answer
    from one that `was_asked` for.
    """

    run: Callable[[Shared, int, float], object]
    turns: Turns
    applies: Callable[[Shared], bool] = lambda shared: True
    share: float = 1.0
    share_alone: float | None = None
    after: "Task[Shared] | None" = None
    closes: bool = False
    was_asked: bool = False


class Loop(Generic[Shared]):
    """`tasks` are in order of precedence. `is_alone` says whether no other thread is searching."""

    def __init__(
        self,
        board: Board,
        tasks: Sequence[Task[Shared]],
        shared: Shared,
        threads: int,
        is_alone: Callable[[], bool],
    ) -> None:
        self.board, self.tasks, self.shared, self._is_alone = board, tasks, shared, is_alone
        self._threads = threads
        self._running: dict[int, Task[Shared]] = {}
        self._begun: dict[Task[Shared], set[int]] = {task: set() for task in tasks}
        self._ends = dict.fromkeys(tasks, 0)
        self._changed = threading.Condition()
        self._proved_at = math.inf
        board.goes_on = self._goes_on

    def work(self, thread: int) -> None:
        """Run tasks until the run is over, or none is left."""
        while task := self._take(thread):
            share = task.share_alone if task.share_alone and self._is_alone() else task.share
            try:
                task.run(self.shared, thread, share * self.board.seconds_left)
            finally:
                with self._changed:
                    self._ends[self._running.pop(thread)] += 1
                    self._changed.notify_all()

    def _take(self, thread: int) -> Task[Shared] | None:
        with self._changed:
            while not self.board.finished():
                for task in self.tasks:
                    if self._has_turn(task, thread) and task.applies(self.shared):
                        self._running[thread] = task
                        self._begun[task].add(thread)
                        return task
                if not self._running:
                    break
                self._changed.wait(IDLE_SECONDS)
        return None

    def _has_turn(self, task: Task[Shared], thread: int) -> bool:
        if task.after is not None and not self._has_ended(task.after):
            return False
        if task.turns is Turns.IN_LINE and task.turns in (t.turns for t in self._running.values()):
            return False
        if task.turns is Turns.EACH_THREAD:
            return thread not in self._begun[task]
        return task.turns is Turns.ALWAYS or not self._begun[task]

    def _has_ended(self, task: Task[Shared]) -> bool:
        return self._ends[task] >= (self._threads if task.turns is Turns.EACH_THREAD else 1)

    def _goes_on(self) -> bool:
        """Whether a run that has proved its gap is to go on."""
        board, waiting = self.board, [task for task in self.tasks if not self._has_ended(task)]
        if not board.scip_answered and any(task.was_asked for task in waiting):
            return True
        self._proved_at = min(self._proved_at, now := board.clock.now())
        is_open = board.options.gap <= OPTIMAL_GAP and board.gap > 1e-7
        return is_open and any(task.closes for task in waiting) and now < self._proved_at + LINGER
