"""Running workers in threads while the caller's thread keeps the clock and reports."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

from hybrid.model.base.arrays import Ints
from hybrid.model.base.thresholds import LEAST_SECONDS
from hybrid.model.result import Progress
from hybrid.solver.mip.feasibility import find_base
from hybrid.solver.options import usable_cores
from hybrid.solver.run.board import Board
from hybrid.solver.run.compiling import load_kernels

Task = Callable[[], object]
Answer = TypeVar("Answer")

TICK = 0.1  # seconds between reports
LOOK = 0.02  # seconds between looks at whether the run is over
PATIENCE, PATIENCE_IF_STOPPED = 0.7, 0.3  # seconds for workers to hand in their best


class Team:
    def __init__(
        self,
        board: Board,
        on_progress: Callable[[Progress], object] | None,
        stop: threading.Event | None,
    ) -> None:
        self.board, self.on_progress, self.stop = board, on_progress, stop
        self.interrupted = False
        self.compile_seconds = 0.0
        self.cpu_began = time.process_time()  # or, once it is prepared, when the search did
        self.late = False  # starting up left so little time that the limit was moved

    def prepare(self, jobs: Iterable[str]) -> None:
        """Load some kernels. Compiling stops the clock."""
        board, began, deadline = self.board, time.monotonic(), self.board.clock.deadline
        compiling, cores = threading.Event(), min(board.options.threads, usable_cores())

        def load() -> None:
            def stop_the_clock() -> None:
                compiling.set()
                board.clock.deadline = math.inf
                phases.enter_context(board.doing("compiling"))

            with board.doing("starting"), ExitStack() as phases:
                load_kernels(jobs, cores, stop_the_clock)

        self._watch([load], lambda: False)
        lost = (time.monotonic() - began) * compiling.is_set()
        self.compile_seconds, board.clock.deadline = self.compile_seconds + lost, deadline + lost

    def leave_some_time(self) -> None:
        """After a slow start."""
        clock, self.cpu_began = self.board.clock, time.process_time()
        least = time.monotonic() + min(self.board.options.time_limit, LEAST_SECONDS) + clock.reserve
        self.late, clock.deadline = least > clock.deadline + TICK, max(clock.deadline, least)

    def find_base(self) -> Ints | None:
        """A schedule that breaks no rule but the side rows, if there is one."""
        board, base = self.board, self.board.choice
        if base is None:
            base = self.call(lambda: find_base(board))
            self.late |= base is None and board.seconds_left < 0
        return base

    def run(self, tasks: Sequence[Task], over: Callable[[], bool] | None = None) -> None:
        """Run the tasks side by side until all return, or the board (or `over`) says to stop."""
        if not self.interrupted:
            self._watch(tasks, over or self.board.finished)

    def call(self, task: Callable[[], Answer], seconds: float = math.inf) -> Answer | None:
        """What the task returns; None if it is interrupted, or takes over `seconds`."""
        answers, end = list[Answer](), time.monotonic() + seconds
        self.run([lambda: answers.append(task())], lambda: time.monotonic() > end)
        return answers[0] if answers else None

    def _watch(self, tasks: Sequence[Task], over: Callable[[], bool]) -> None:
        board, errors, ended = self.board, list[BaseException](), threading.Semaphore(0)

        def guarded(task: Task) -> None:
            try:
                task()
            except MemoryError:
                board.warn("A worker ran out of memory, and the others went on without it.")
            except BaseException as error:
                errors.append(error)
            finally:
                ended.release()

        running, reported, shown = len(tasks), 0.0, board.schedule
        try:
            for task in tasks:
                threading.Thread(target=partial(guarded, task), daemon=True).start()
            while running and not (errors or self.interrupted or over()):
                first = shown is None and board.schedule is not None
                if self.on_progress and (first or time.monotonic() > reported + TICK):
                    reported, shown = time.monotonic(), board.schedule
                    self.on_progress(board.progress())
                running -= ended.acquire(timeout=LOOK)
                self.interrupted = self.stop is not None and self.stop.is_set()
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            if running:
                # Workers hand in their best as they stop. One that is deep in a kernel is left.
                board.halt()
                usual = PATIENCE + 2 * board.clock.check_seconds
                patience = time.monotonic() + (PATIENCE_IF_STOPPED if self.interrupted else usual)
                while running and ended.acquire(timeout=max(patience - time.monotonic(), 0)):
                    running -= 1
        if errors:
            raise errors[0]
