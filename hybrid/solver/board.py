"""What the workers of one run share: the clock, the best schedule and the best bound."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hybrid.core.instance import make_instance
from hybrid.exact.process import ScipProcess
from hybrid.model.arrays import Floats, Ints
from hybrid.model.checker import check
from hybrid.model.limits import OPTIMAL_GAP, ROUNDING, gap_percent
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, TracePoint, WarmStart
from hybrid.model.schedule import Schedule
from hybrid.model.verdict import Verdict
from hybrid.solver.options import Options

LINGER = 2.0  # seconds
DISCARDED = "A bound below a legal schedule's value was discarded as a numerical error."


class Board:
    """Workers speak of the instance's stands; `schedule` is in the forest's own order.

    `offer` is the only way in for a schedule, and it asks the independent checker.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.began = time.monotonic()
        self.deadline = self.began + options.time_limit
        self.problem, self.options = problem, options
        self.instance, self.stands = make_instance(problem)
        self.periods: Ints | None = None
        self.schedule: Schedule | None = None
        self.verdict: Verdict | None = None
        self.base: Ints | None = None  # the forced cuts in legal blocks, which searches start from
        self.nearest: tuple[float, Ints] | None = None  # least excess among illegal schedules
        self.prices: Floats | None = None  # of the side rows, from the LP
        self.area_cost: float | None = None  # the LP without the area rule, less the LP
        self.trace: list[TracePoint] = []
        self.warnings = list(problem.warnings)
        self.formulation: str | None = None
        self.warm_start: WarmStart | None = None
        self.awaiting_scip = False  # the run goes on until SCIP has answered on its start
        self.scip_running = False
        self.check_seconds = 0.0
        self.reserve = 0.0  # seconds kept back for what follows the search
        self._proved_at = math.inf
        self.halted = threading.Event()
        self._bounds: dict[str, float] = {}  # the best from each source
        self._refuted: set[str] = set()
        self._phases: dict[int, str] = {}
        self._processes: list[ScipProcess] = []
        self._lock = threading.RLock()
        self._sealed = False

    @property
    def objective(self) -> float | None:
        return None if self.verdict is None else self.verdict.objective

    @property
    def bound(self) -> float | None:
        """The best bound; -inf if none is legal. Only rounding can put one under the objective."""
        with self._lock:
            best = min(self._bounds.values(), default=None)
            return best if best is None or self.objective is None else max(best, self.objective)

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
        """The time for work, which leaves enough to check one last schedule."""
        return self.deadline - time.monotonic() - 2 * self.check_seconds - self.reserve

    def finished(self) -> bool:
        """Whether the workers should stop."""
        if self.halted.is_set() or self.seconds_left <= 0 or self.bound == -math.inf:
            return True
        if self.awaiting_scip or not self.proved:
            return False
        # A gap that counts as optimal may still hide a better schedule, which SCIP may be near.
        self._proved_at = min(self._proved_at, time.monotonic())
        closing = self.scip_running and self.options.gap <= OPTIMAL_GAP and self.gap > 1e-7
        return not (closing and time.monotonic() < self._proved_at + LINGER)

    def expand(self, periods: Ints) -> Schedule:
        whole = np.zeros(len(self.problem.forest), int)
        whole[self.stands] = periods
        return Schedule(whole)

    def offer(self, periods: Ints, source: str) -> bool:
        """Keep a schedule if it is legal and the best. Ties do not depend on who came first."""
        periods = periods.astype(np.int32)
        estimate, best = self.instance.objective(periods), self.objective
        same = self.periods is not None and np.array_equal(periods, self.periods)
        if same or (best is not None and estimate < best - ROUNDING * abs(best)):
            return False
        began, schedule = time.monotonic(), self.expand(periods)
        verdict = check(self.problem, schedule)
        self.check_seconds = time.monotonic() - began
        with self._lock:
            if self._sealed or not verdict.feasible:
                return False
            if self.verdict is not None and self.periods is not None:
                held = self.verdict.objective, self.periods.tobytes()
                if (verdict.objective, periods.tobytes()) <= held:
                    return False
            better = verdict.objective != self.objective
            self.periods, self.schedule, self.verdict = periods, schedule, verdict
            self._drop_false_bounds()
            if better:
                self._record(source)
        return True

    def offer_illegal(self, periods: Ints) -> None:
        """Keep the schedule that misses the side rows by least."""
        hard = np.isinf(self.instance.rows["charge"])
        excess = float(self.instance.excess(periods)[hard].clip(0).sum())
        with self._lock:
            if self.nearest is None or excess < self.nearest[0]:
                self.nearest = excess, periods.copy()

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
        if self.verdict is None or self.periods is None:
            return
        values = self.instance.options["value"][np.arange(len(self.periods)), self.periods]
        least = self.verdict.objective - ROUNDING * np.abs(values).sum()
        least -= ROUNDING * self.verdict.flow_cost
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
        bound = self.bound if self.bound != -math.inf else None
        point = TracePoint(time.monotonic() - self.began, self.objective, bound, source)
        crowded = len(self.trace) > 2 and point.seconds < 1.01 * self.trace[-2].seconds
        if crowded and self.trace[-1].source == source:
            self.trace.pop()
        self.trace.append(point)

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
            now, bound = time.monotonic(), self.bound
            phases = dict.fromkeys(filter(None, self._phases.values()))
            return Progress(
                phase=" + ".join(phases) or "solving",
                seconds=now - self.began,
                seconds_left=max(self.deadline - now, 0) if self.deadline < math.inf else None,
                objective=self.objective,
                bound=bound if bound != -math.inf else None,
                schedule=self.schedule,
                warnings=tuple(self.warnings),
            )

    def new_process(self) -> ScipProcess:
        """A SCIP process that ends with the run."""
        process = ScipProcess()
        with self._lock:
            self._processes.append(process)
            if self.halted.is_set():
                process.close()
        return process

    def halt(self) -> None:
        """Tell the workers to stop, and kill their SCIP processes."""
        with self._lock:
            self.halted.set()
        for process in self._processes:
            process.close()

    def seal(self) -> None:
        """Take nothing more, from a worker that is late to stop."""
        with self._lock:
            self._sealed = True
