"""What happens to the stands when each follows one prescription."""

from functools import cached_property

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of


class Outcome:
    """`rows` has each stand's row of the catalogue. One that is UNKNOWN does and yields nothing.

    `stand`, `step` and `period`, and what is worked out from them, have an entry for each step
    that is taken, in order of stand and then of time. Amounts are whole-stand totals.
    """

    def __init__(self, problem: Problem, rows: Ints) -> None:
        self.problem, self.rows, self._steps = problem, rows, problem.catalogue.steps
        known = np.flatnonzero(rows != UNKNOWN)
        paths = problem.catalogue.paths.take(rows[known])
        self.stand, self.step = known[paths.owners()], paths.items
        self.period = self._steps.period[self.step]
        self.is_clearcut = self._steps.clearcut[self.step]
        self._scale = problem.catalogue.scale[self.stand]

    @cached_property
    def is_action(self) -> Flags:
        """The steps in which something is done."""
        return self._steps.action[self.step] > 0

    @cached_property
    def is_work(self) -> Flags:
        """The actions that are someone's work, as a stand's death is not."""
        natural = self._steps.natural
        return self.is_action if natural is None else self.is_action & ~natural[self.step]

    @cached_property
    def clearcut(self) -> Flags:
        """(stands, T + 1): where a stand is clear-cut. Period 0 has none."""
        cut = np.zeros((len(self.rows), self.problem.plan.periods + 1), bool)
        cut[self.stand, self.period] = self.is_clearcut
        return cut

    @cached_property
    def latest_cut(self) -> Ints:
        """(stands, T + 1): the last clear-cut up to each period, or 0."""
        periods = np.arange(self.clearcut.shape[1], dtype=np.int16)
        return np.maximum.accumulate(self.clearcut * periods, axis=1)

    @cached_property
    def value(self) -> Floats:
        """What each step earns, discounted."""
        return self.problem.step_value[self.step] * self._scale

    @cached_property
    def end_value(self) -> Floats:
        """What plan.end_price adds to each step."""
        return self.problem.step_end_value[self.step] * self._scale

    def amounts(self, output: str) -> Floats:
        """Each step's amount of an output: 0 if the problem has none of that name."""
        given = self._steps.outputs.get(output)
        return 0 * self._scale if given is None else given[self.step] * self._scale

    def by_period(self, amounts: Floats) -> Floats:
        """The steps' amounts, summed for periods 1 to T."""
        return np.bincount(self.period - 1, amounts, self.problem.plan.periods).astype(float)

    def by_stand(self, amounts: Floats) -> Floats:
        return np.bincount(self.stand, amounts, len(self.rows)).astype(float)

    @property
    def age_at_step(self) -> Floats:
        """The stand's age as each step begins; NaN where that is not known."""
        return self._ages[0]

    @property
    def ending_age(self) -> Floats:
        """Each stand's age at the horizon; NaN where that is not known."""
        return self._ages[1]

    @cached_property
    def age_at_end(self) -> Floats:
        """(stands, T): each stand's age at the end of each period; NaN where it is not known."""
        plan, age = self.problem.plan, self.problem.forest.age
        born = np.full(len(self.rows), np.nan) if age is None else -age
        ages, next_age = np.empty((plan.periods, len(born))), self._steps.next_age[self.step]
        resets = np.flatnonzero(~np.isnan(next_age))
        for t, year in enumerate(plan.years_to_cut, 1):
            now = resets[self.period[resets] == t]
            born[self.stand[now]] = year - next_age[now]
            ages[t - 1] = t * plan.period_years - born
        return ages.T

    @cached_property
    def age_at_first_cut(self) -> Floats:
        """By stand; NaN where there is no clear-cut."""
        ages, cuts = np.full(len(self.rows), np.nan), np.flatnonzero(self.is_clearcut)[::-1]
        ages[self.stand[cuts]] = self.age_at_step[cuts]
        return ages

    def names(self, asked: Schedule) -> list[str]:
        """Each stand's prescription, as the schedule names it if it does."""
        if asked.prescriptions is not None:
            return [*asked.prescriptions]
        names = self.problem.catalogue.names_of(self.rows.clip(0))
        return [
            name * (row != UNKNOWN) for name, row in zip(names, self.rows.tolist(), strict=True)
        ]

    @cached_property
    def _ages(self) -> tuple[Floats, Floats]:
        plan, age = self.problem.plan, self.problem.forest.age
        born = np.full(len(self.rows), np.nan) if age is None else -age
        ages, next_age = np.empty(len(self.step)), self._steps.next_age[self.step]
        for t, year in enumerate(plan.years_to_cut, 1):
            now = np.flatnonzero(self.period == t)
            ages[now] = year - born[self.stand[now]]
            reset = now[~np.isnan(next_age[now])]
            born[self.stand[reset]] = year - next_age[reset]
        return ages, plan.horizon - born


def does_nothing(problem: Problem, schedule: Schedule) -> bool:
    """Whether a schedule has no clear-cut, and no other action either."""
    if schedule.periods.any():
        return False
    return not Outcome(problem, rows_of(problem, schedule)).is_work.any()
