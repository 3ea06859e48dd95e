"""When each stand is cut."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.arrays import Ints, assign, frozen
from hybrid.model.errors import InputError, listing
from hybrid.model.problem import Problem


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """The harvest period of each stand, in stand order: 1 to T, or 0 for uncut."""

    periods: Ints

    def __init__(self, periods: ArrayLike) -> None:
        assign(self, periods=frozen("a schedule", periods, int, (-1,)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and np.array_equal(self.periods, other.periods)

    def __hash__(self) -> int:
        return hash(self.periods.tobytes())

    def __len__(self) -> int:
        return len(self.periods)


def periods_of(problem: Problem, schedule: Schedule | ArrayLike) -> Ints:
    """The periods of `schedule`, once it is known to be a schedule of this problem."""
    periods = (schedule if isinstance(schedule, Schedule) else Schedule(schedule)).periods
    forest, last = problem.forest, problem.plan.periods
    if len(periods) != len(forest):
        raise InputError(f"the schedule has {len(periods):,} stands, the forest {len(forest):,}")
    outside = (periods < 0) | (periods > last)
    if outside.any():
        names = listing(forest.names(outside))
        raise InputError(f"stand {names}: the period must be 1 to {last}, or 0 for uncut")
    return periods
