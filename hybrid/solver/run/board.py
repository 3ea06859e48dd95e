"""What the workers of one run share: the clock, the incumbent and the best bound."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from hybrid.exact.process import ScipProcess
from hybrid.instance.encoding import Encoding
from hybrid.model.base.arrays import Ints
from hybrid.model.base.thresholds import OPTIMAL_GAP, ROUNDING, gap_percent
from hybrid.model.check.checker import check_rows
from hybrid.model.check.verdict import Verdict
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, TracePoint, WarmStart
from hybrid.model.schedule import Schedule, schedule_of
from hybrid.solver.options import Options
from hybrid.solver.run.clock import Clock

DISCARDED = "A bound below a legal schedule's value was discarded as a numerical error."


class Board:
    """The incumbent is a `choice` of the instance to workers, and a `schedule` to the user.

    `offer` is the only way in for a schedule, and it asks the independent checker.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        clock: Clock | None = None,
        encoding: Encoding | None = None,
    ) -> None:
        self.problem, self.options, self.clock = problem, options, clock or Clock(options)
        self.encoding = encoding or Encoding(problem)
        self.instance = self.encoding.instance
        self.goes_on: Callable[[], bool] = lambda: False  # asked once the gap is proved
        self.objective: float | None = None  # the incumbent's, with the encoding's bonus
        self.choice: Ints | None = None
        self.schedule: Schedule | None = None
        self.verdict: Verdict | None = None
        self.nearest: tuple[float, Ints] | None = None  # least excess among illegal schedules
        self.trace: list[TracePoint] = []
        self.warnings = list(problem.warnings)
        self.formulation: str | None = None
        self.warm_start: WarmStart | None = None
        self.scip_answered = False
        self._halted = threading.Event()
        self._bounds: dict[str, float] = {}  # the best from each source
        self._refuted: set[str] = set()
        self._phases: dict[int, str] = {}
        self._processes: list[ScipProcess] = []
        self._lock = threading.RLock()
        self._sealed = False

    @property
    def bound(self) -> float | None:
        """The best bound; -inf if none is legal. Only rounding can put one under the objective."""
        with self._lock:
            best = min(self._bounds.values(), default=None)
            return best if best is None or self.objective is None else max(best, self.objective)

    @cached_property
    def idleness(self) -> Ints | None:
        """The choice with no cut that is not forced; None if stands have a choice of such cuts."""
        instance = self.instance
        is_forced = instance.may_rest() | (instance.choices.sizes == 1)
        return instance.passive() if is_forced.all() else None

    @property
    def gap(self) -> float:
        gap = gap_percent(self.objective, self.bound)
        return math.inf if gap is None else gap

    @property
    def proved(self) -> bool:
        """Whether the gap that was asked for is proved."""
        return self.gap <= self.options.gap + 1e-7

    @property
    def settled(self) -> bool:
        """Whether the answer is known: an optimum, the gap that was asked for, or no schedule."""
        return self.proved or self.gap <= OPTIMAL_GAP or self.bound == -math.inf

    @property
    def seconds_left(self) -> float:
        return self.clock.seconds_left

    def finished(self) -> bool:
        """A run ends when it is halted, when its time is up, or when it has its answer."""
        if self._halted.is_set() or self.seconds_left <= 0 or self.bound == -math.inf:
            return True
        return self.proved and not self.goes_on()

    def expand(self, choice: Ints) -> Schedule:
        return schedule_of(self.problem, self.encoding.rows(choice))

    def check(self, choice: Ints) -> Verdict:
        return check_rows(self.problem, self.encoding.rows(choice))

    def offer(self, choice: Ints, source: str) -> bool:
        """Keep a schedule if it is legal and the best. Ties do not depend on who came first."""
        choice = choice.astype(np.int32)
        estimate, best = self.instance.objective(choice), self.objective
        same = self.choice is not None and np.array_equal(choice, self.choice)
        if same or (best is not None and estimate < best - ROUNDING * abs(best)):
            return False
        began = time.monotonic()
        verdict, schedule = self.check(choice), self.expand(choice)
        self.clock.check_seconds = time.monotonic() - began
        with self._lock:
            if self._sealed or not verdict.feasible:
                return False
            value = verdict.objective + self.encoding.bonus(choice)
            if self.objective is not None and self.choice is not None:
                held = self.objective, self.choice.tobytes()
                if (value, choice.tobytes()) <= held:
                    return False
            better, self.objective = value != self.objective, value
            self.choice, self.schedule, self.verdict = choice, schedule, verdict
            self._drop_false_bounds()
            if better:
                self._record(source)
        return True

    def offer_illegal(self, choice: Ints) -> None:
        """Keep the schedule that misses the side rows by least."""
        hard = np.isinf(self.instance.rows.charge)
        excess = float(self.instance.excess(choice)[hard].clip(0).sum())
        is_whole = UNKNOWN not in self.encoding.rows(choice)
        with self._lock:
            if is_whole and (self.nearest is None or excess < self.nearest[0]):
                self.nearest = excess, choice.copy()

    def prove(self, bound: float, source: str) -> None:
        """Record a bound on the whole problem. NaN proves nothing."""
        with self._lock:
            trusted = not self._sealed and source not in self._refuted
            if trusted and bound < self._bounds.get(source, math.inf):
                before, self._bounds[source] = self.bound, float(bound)
                self._drop_false_bounds()
                if self.bound != before:
                    self._record(source)

    def _drop_false_bounds(self) -> None:
        """A source that a legal schedule proves wrong loses all its bounds, past and to come."""
        if self.verdict is None or self.choice is None or self.objective is None:
            return
        least = self.objective - ROUNDING * np.abs(self.instance.values(self.choice)).sum()
        least -= ROUNDING * (self.verdict.flow_cost + self.verdict.limit_cost)
        false = {source for source, bound in self._bounds.items() if bound < least}
        if false:
            self._refuted |= false
            self._bounds = {s: bound for s, bound in self._bounds.items() if s not in false}
            left = min(self._bounds.values(), default=math.inf)
            self.trace = [
                replace(point, bound=None)
                if point.bound is not None and point.bound < left
                else point
                for point in self.trace
            ]
            self.warn(DISCARDED)

    def _record(self, source: str) -> None:
        point = TracePoint(self.clock.elapsed, *self.shown(), source)
        crowded = len(self.trace) > 2 and point.seconds < 1.01 * self.trace[-2].seconds
        if crowded and self.trace[-1].source == source:
            self.trace.pop()
        self.trace.append(point)

    def shown(self) -> tuple[float | None, float | None]:
        """The objective and the bound, as the user is told them."""
        return self.objective, self.bound if self.bound != -math.inf else None

    def warn(self, message: str) -> None:
        with self._lock:
            if message not in self.warnings:
                self.warnings.append(message)

    @contextmanager
    def doing(self, phase: str) -> Iterator[None]:
        """Name what this thread is doing, for the display."""
        thread = threading.get_ident()
        with self._lock:
            outer, self._phases[thread] = self._phases.get(thread, ""), phase
        try:
            yield
        finally:
            self._phases[thread] = outer

    def progress(self) -> Progress:
        with self._lock:
            left, (objective, bound) = self.clock.deadline - time.monotonic(), self.shown()
            phases = dict.fromkeys(filter(None, self._phases.values()))
            return Progress(
                phase=" + ".join(phases) or "solving",
                seconds=self.clock.elapsed,
                seconds_left=max(left, 0) if left < math.inf else None,
                objective=objective,
                bound=bound,
                schedule=self.schedule,
                warnings=tuple(self.warnings),
            )

    def new_process(self) -> ScipProcess:
        """A SCIP process that ends with the run."""
        process = ScipProcess(self.clock.timer)
        with self._lock:
            self._processes.append(process)
            if self._halted.is_set():
                process.close()
        return process

    def halt(self) -> None:
        """Tell the workers to stop, and kill their SCIP processes."""
        with self._lock:
            self._halted.set()
        for process in self._processes:
            process.close()

    def seal(self) -> None:
        """Take nothing more, from a worker that is late to stop."""
        with self._lock:
            self._sealed = True
