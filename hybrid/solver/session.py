"""A solver that outlives one solve."""

import math
import threading
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from hybrid.model.base.errors import InputError, refuse
from hybrid.model.locks import Lock
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, Result
from hybrid.model.schedule import Schedule
from hybrid.solver.memory import Memory, Watch
from hybrid.solver.options import Options
from hybrid.solver.revise import SECONDS, Request, revise_in


class Solver:
    """Holds a problem open: each run goes on from the schedules, the LP and the bounds of the last.

    `schedule` is the plan as it stands, from the last run that had one. It is what `revise` departs
    from, and may break a lock that has been added since. Use a solver from one thread at a time.
    """

    def __init__(self, problem: Problem) -> None:
        self._memory = Memory(problem)
        self.schedule: Schedule | None = None

    @property
    def problem(self) -> Problem:
        """The problem with the locks that are in force, as `check` and `write_result` need it."""
        return self._memory.problem

    @property
    def locks(self) -> tuple[Lock, ...]:
        """Those that `lock` has added."""
        return self._memory.locks

    @property
    def bound(self) -> float | None:
        """The best that is known under the locks in force; -inf if no schedule is legal."""
        return bound if (bound := self._memory.bound) < math.inf else None

    def lock(self, *locks: Lock) -> None:
        self._memory.hold((*self.locks, *locks))

    def unlock(self, *locks: Lock) -> None:
        """Lift locks that `lock` has added. Bounds that rested on them no longer count."""
        refuse(f"no lock was added that asks for {own}" for own in locks if own not in self.locks)
        self._memory.hold(lock for lock in self.locks if lock not in locks)

    def solve(
        self,
        *,
        start: Schedule | ArrayLike | None = None,
        on_progress: Callable[[Progress], object] | None = None,
        stop: threading.Event | None = None,
        **options: Any,
    ) -> Result:
        """The best schedule, however much it changes. The keywords are those of `hybrid.solve`."""
        watch = Watch(on_progress, stop)
        return self._adopted(self._memory.solve(Options.given(**options), watch, start))

    def revise(
        self,
        plan: Result | Schedule | None = None,
        *,
        change_cost: float | None = None,
        keep: int = 0,
        improve: bool = False,
        time_limit: float = SECONDS,
        on_progress: Callable[[Progress], object] | None = None,
        stop: threading.Event | None = None,
        **options: Any,
    ) -> Result:
        """As `hybrid.revise`, from `plan` or else from the plan as it stands."""
        if (plan := self.schedule if plan is None else plan) is None:
            raise InputError("there is no plan to revise yet: solve first, or give one")
        request = Request(plan, change_cost, keep, improve)
        given = Options.given(time_limit=time_limit, **options)
        return self._adopted(revise_in(self._memory, request, given, Watch(on_progress, stop)))

    def _adopted(self, result: Result) -> Result:
        self.schedule = self.schedule if result.schedule is None else result.schedule
        return result
